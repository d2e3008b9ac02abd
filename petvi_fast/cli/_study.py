"""Reading a TOML study file. docs/sweeps.md describes its keys."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from .._model import DEFAULT_ACCURACY
from .._support.arrays import Array, integer, number, positive
from .._support.spelling import unknown
from .._text import TextFamily
from ..sweeps import require_points
from ._model import Family, is_text, text_family
from ._toml import read_toml

_NUMBER = (int, float)
_KEYS: dict[str, Any] = {
    "version": int,
    "model": str,
    "equation": str,
    "grid": {"shape": (int, list), "length": (*_NUMBER, list), "ndim": int, "periodic": bool},
    "fixed": dict,
    "sweep": dict,
    "options": {
        "method": str,
        "tol": _NUMBER,
        "accuracy": _NUMBER,
        "power": (*_NUMBER, list),
        "maxiter": int,
        "threads": int,
        "workers": int,
    },
    "output": {"store": str, "csv": str, "plot": str, "keep_profiles": bool},
}
_RANGE = {"start": _NUMBER, "stop": _NUMBER, "num": int, "step": _NUMBER, "log": bool}


@dataclass
class Study:
    """A checked study file. The paths in `output` are relative to the file's folder."""

    family: Family | TextFamily
    parameters: dict[str, Any]
    options: dict[str, Any]
    output: dict[str, Path]


def _check_keys(table: Mapping[str, Any], keys: Mapping[str, Any], where: str) -> None:
    for key, value in table.items():
        if key not in keys:
            homes = [name for name, kind in _KEYS.items() if isinstance(kind, dict) and key in kind]
            misplaced = f"{key!r} belongs in [{homes[0]}]" if homes else None
            raise ValueError(misplaced or unknown(f"key{where}", key, keys))
        kind = dict if isinstance(keys[key], dict) else keys[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            wanted = {dict: "a table", str: "text", bool: "true or false", int: "an integer"}
            raise ValueError(f"{key}{where} must be {wanted.get(kind, 'a number')}, not {value!r}")
        if isinstance(keys[key], dict):
            _check_keys(value, keys[key], f" in [{key}]")


def _count(name: str, given: Any) -> int:
    """How many values a list or a range has."""
    if not isinstance(given, dict):
        return len(given) if isinstance(given, list) else 1
    _check_keys(given, _RANGE, f" in the range of {name}")
    if not {"start", "stop"} <= given.keys() or ("num" in given) == ("step" in given):
        raise ValueError(f"the range of {name} needs start, stop, and either num or step")
    span = number(given["stop"], f"stop of {name}") - number(given["start"], f"start of {name}")
    if "num" in given:
        return integer(given["num"], f"num of {name}", 1)
    if given.get("log") or not number(given["step"], f"step of {name}") or span / given["step"] < 0:
        raise ValueError(
            f"the step of {name} must lead from start to stop, and a log range takes num"
        )
    return int(min(span / given["step"] + 1e-9, 1e30)) + 1


def _steps(start: float, step: float, count: int) -> Array:
    """In decimal, so that the third value from 0.1 is 0.3."""
    first, stride = Decimal(str(start)), Decimal(str(step))
    unit = 10 ** max(0, *(-int(x.as_tuple().exponent) for x in (first, stride)))
    if unit > 10**22 or (abs(first) + count * abs(stride)) * unit >= 2**53:
        return np.array([type(start + step)(first + i * stride) for i in range(count)])
    whole = int(first * unit) + int(stride * unit) * np.arange(count)
    return whole if type(start + step) is int else whole / float(unit)


def _values(name: str, given: Any, count: int) -> Any:
    if not isinstance(given, dict):
        return given if isinstance(given, list) else [given]
    if given.get("log"):
        low, high = (positive(given[end], f"{end} of a log range") for end in ("start", "stop"))
        return np.geomspace(low, high, count)
    if "step" in given:
        return _steps(given["start"], given["step"], count)
    return np.linspace(given["start"], given["stop"], count)


def read_study(path: Path) -> Study:
    """Read and check a study. Every error names the file."""
    table = read_toml(path)
    try:
        return _study(table, path)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _family(table: dict[str, Any], folder: Path) -> Family | TextFamily:
    fixed, swept, grid = table.get("fixed", {}), table["sweep"], table.get("grid", {})
    shape, length = (
        v if isinstance(v := grid.get(key), list | None) else [v] for key in ("shape", "length")
    )
    for name, value in fixed.items():
        if name in swept:
            raise ValueError(f"{name} is in both [fixed] and [sweep]")
        if ":" not in table.get("model", "") and not isinstance(value, _NUMBER):
            raise ValueError(f"{name} in [fixed] must be a number, not {value!r}")
    ndim, periodic = grid.get("ndim"), grid.get("periodic", False)
    bare = (
        TextFamily(table["equation"])
        if "equation" in table
        else Family(table["model"], {}, folder=str(folder))
    )
    if (
        "power" in (*fixed, *swept)
        and not is_text(table.get("model", "name"))
        and not bare.takes("power")
    ):
        swept = [name for name in swept if name != "power"]  # it is the wave's
        if "power" in fixed:
            table.setdefault("options", {}).setdefault("power", fixed.pop("power"))
    if "equation" in table:
        if length and not shape:
            table.setdefault("options", {}).setdefault("accuracy", DEFAULT_ACCURACY)
        return text_family(table["equation"], fixed, shape, length, ndim, periodic, swept)
    if is_text(table["model"]):
        raise ValueError('model is a name: write a typed one as equation = "..."')
    if periodic:
        raise ValueError("periodic in [grid] is for an equation: a model knows whether it is")
    family = Family(table["model"], fixed, folder=str(folder))
    family.choose_grid(shape, length, ndim)
    family.check(swept)
    return family


def _study(table: dict[str, Any], path: Path) -> Study:
    _check_keys(table, _KEYS, "")
    if table.get("version", 1) != 1:
        raise ValueError(
            f"this release reads version 1, not {table['version']}: upgrade petvi_fast"
        )
    if ("model" in table) == ("equation" in table) or not table.get("sweep"):
        raise ValueError(
            "a study needs a model or else an equation, and a [sweep] table with at least one "
            "parameter"
        )
    folder, swept = path.resolve().parent, table["sweep"]
    family = _family(table, folder)
    counts = {name: _count(name, given) for name, given in swept.items()}
    require_points(math.prod(counts.values()))
    output, options = dict(table.get("output", {})), dict(table.get("options", {}))
    # Without a store, the command line has nowhere to put profiles.
    options["keep_profiles"] = output.pop("keep_profiles", True) and "store" in output
    parameters = {name: _values(name, given, counts[name]) for name, given in swept.items()}
    paths = {key: folder / Path(v).expanduser() for key, v in output.items()}
    if len({path.resolve(), *(p.resolve() for p in paths.values())}) <= len(paths):
        raise ValueError("each path in [output] must differ from the others and from the study's")
    if not all(text.isprintable() for text in output.values()):
        raise ValueError("a backslash in a path in [output] began an escape: write / instead")
    return Study(family, parameters, options, paths)
