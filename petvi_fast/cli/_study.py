"""Read a TOML study file. docs/sweeps.md describes its keys."""

import itertools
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
from .._text import TextFamily, uses_the_name
from ..sweeps import require_points
from ._backgrounds import read_background
from ._families import NamedFamily, is_only_in_where, is_text, takes_a_list, text_family
from ._grids import GridOptions
from ._toml import read_toml

_NUMBER = (int, float)
#: The type of each key's value. A nested dict lists the keys of a table. An `object` has several
#: forms, and is checked where it is read.
_KEYS: dict[str, Any] = {
    "version": int,
    "model": str,
    "equation": str,
    "grid": {
        "shape": (int, list),
        "length": (*_NUMBER, list),
        "radius": _NUMBER,
        "scale": (*_NUMBER, list),
        "ndim": int,
        "periodic": bool,
        "radial": bool,
        "charge": int,
        "unbounded": bool,
    },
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
        "background": object,
        "free": object,
        "where": object,
    },
    "output": {"store": str, "csv": str, "plot": str, "keep_profiles": bool},
}
_RANGE_KEYS = {"start": _NUMBER, "stop": _NUMBER, "num": int, "step": _NUMBER, "log": bool}
_TYPE_NAMES = {dict: "a table", str: "text", bool: "true or false", int: "an integer"}

#: A range includes its stop if a whole number of steps misses it by less than this share of a
#: step, as rounding may make it do.
_STEP_ROUNDING = 1e-9
#: Every whole number below this is exactly a double.
_EXACT_INTEGERS = 2**53


@dataclass
class Study:
    """A checked study file. Each path in `output` has been joined to the file's folder."""

    family: NamedFamily | TextFamily
    parameters: dict[str, Any]
    options: dict[str, Any]
    output: dict[str, Path]


def read_study(path: Path) -> Study:
    """Read and check a study. Every error names the file."""
    table = read_toml(path)
    try:
        return _study(table, path)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def _study(table: dict[str, Any], path: Path) -> Study:
    _gather_the_frame(table)
    _gather_options(table)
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
    family, implied_options = _family(table, str(path.resolve().parent))

    swept = table["sweep"]
    counts = {name: _count(name, given) for name, given in swept.items()}
    require_points(math.prod(counts.values()))  # before a huge range is written out
    parameters = {name: _values(name, given, counts[name]) for name, given in swept.items()}

    output = dict(table.get("output", {}))
    options = implied_options | table["options"]
    options.pop("background", None)  # which the family has taken
    # Without a store, the command line has nowhere to put profiles.
    options["keep_profiles"] = output.pop("keep_profiles", True) and "store" in output
    return Study(family, parameters, options, _output_paths(output, path))


def _gather_the_frame(table: dict[str, Any]) -> None:
    """Move a PDE's keywords to [fixed], from beside the equation or from [options]."""
    options, fixed = table.get("options", {}), table.setdefault("fixed", {})
    if not ("equation" in table and isinstance(options, dict) and isinstance(fixed, dict)):
        return
    for given, name in itertools.product((table, options), ("time", "speed", "frequency")):
        if name in given:
            if name in fixed:
                raise ValueError(f"{name} is given twice")
            fixed[name] = given.pop(name)


def _gather_options(table: dict[str, Any]) -> None:
    """Move background, free and where to [options], from the top of the file or from [fixed]."""
    options, fixed = table.setdefault("options", {}), table["fixed"]
    model = str(table.get("equation", table.get("model", "")))
    if not (isinstance(options, dict) and isinstance(fixed, dict)):
        return
    for given, name in itertools.product((table, fixed), ("background", "free", "where")):
        may_be_a_parameter = uses_the_name(model, name) if is_text(model) else ":" in model
        if name in given and not (given is fixed and may_be_a_parameter):
            if name in options:
                raise ValueError(f"{name} is given twice")
            options[name] = given.pop(name)
    for name, between in (("free", ", "), ("where", "; ")):
        if name in options:
            texts = _as_list(options[name])
            if not all(isinstance(text, str) for text in texts):
                raise ValueError(f"{name} must be text, or a list of texts, not {options[name]!r}")
            options[name] = between.join(texts)


def _is_for_the_frame(name: str, value: Any) -> bool:
    """Whether a fixed value is the letter of a PDE's time, or a list of speeds or frequencies."""
    if isinstance(value, list):
        return takes_a_list(name) and all(isinstance(each, _NUMBER) for each in value)
    return name == "time" and isinstance(value, str)


def _check_keys(table: Mapping[str, Any], keys: Mapping[str, Any], where: str) -> None:
    """Refuse an unknown key, or a value of the wrong type, in a table and the tables within it."""
    for key, value in table.items():
        if key not in keys:
            for name, section in _KEYS.items():
                if isinstance(section, dict) and key in section:
                    raise ValueError(f"{key!r} belongs in [{name}]")
            raise ValueError(unknown(f"key{where}", key, keys))
        kind = dict if isinstance(keys[key], dict) else keys[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind not in (bool, object)):
            wanted = _TYPE_NAMES.get(kind, "a number")
            raise ValueError(f"{key}{where} must be {wanted}, not {value!r}")
        if isinstance(keys[key], dict):
            _check_keys(value, keys[key], f" in [{key}]")


def _as_list(value: Any) -> Any:
    """Wrap a single value in a list. A list, or None, stays as it is."""
    return value if value is None or isinstance(value, list) else [value]


def _family(table: dict[str, Any], folder: str) -> tuple[NamedFamily | TextFamily, dict[str, Any]]:
    """Return the study's family, and the options of `sweep` that [fixed] and [grid] imply."""
    fixed, swept = dict(table.get("fixed", {})), list(table["sweep"])
    is_users_function = ":" in table.get("model", "")
    for name, value in fixed.items():
        if name in swept:
            raise ValueError(f"{name} is in both [fixed] and [sweep]")
        may_be_other = is_users_function or ("equation" in table and _is_for_the_frame(name, value))
        if not (may_be_other or isinstance(value, _NUMBER)):
            raise ValueError(f"{name} in [fixed] must be a number, not {value!r}")
    if "model" in table and is_text(table["model"]):
        raise ValueError('model is a name: write a typed one as equation = "..."')

    options = {}
    if "power" in (*fixed, *swept) and not _has_power_parameter(table, folder):
        swept = [name for name in swept if name != "power"]  # it is the power of the wave
        if "power" in fixed:
            options["power"] = fixed.pop("power")

    model, where = table.get("equation", table.get("model", "")), table["options"].get("where")
    swept = [name for name in swept if not (where and is_only_in_where(name, where, model, folder))]
    background = read_background(table["options"].get("background"))

    grid = GridOptions.of(table.get("grid", {}))
    if "equation" in table:
        if grid.length and not grid.shape:
            options["accuracy"] = DEFAULT_ACCURACY
        return text_family(table["equation"], fixed, grid, swept, background), options
    if grid.leaves_the_points_open:
        options["accuracy"] = DEFAULT_ACCURACY
    if grid.periodic:
        raise ValueError("periodic in [grid] is for an equation: a model knows whether it is")
    family = NamedFamily(table["model"], fixed, folder=folder, background=background)
    family.choose_grid(grid)
    family.check(swept)
    return family, options


def _has_power_parameter(table: dict[str, Any], folder: str) -> bool:
    if "equation" in table:
        return TextFamily(table["equation"]).takes("power")
    return NamedFamily(table["model"], {}, folder=folder).takes("power")


def _count(name: str, given: Any) -> int:
    """Check a parameter's list or range, and return how many values it has."""
    if not isinstance(given, dict):
        return len(_as_list(given))
    _check_keys(given, _RANGE_KEYS, f" in the range of {name}")
    if not {"start", "stop"} <= given.keys() or ("num" in given) == ("step" in given):
        raise ValueError(f"the range of {name} needs start, stop, and either num or step")
    span = number(given["stop"], f"stop of {name}") - number(given["start"], f"start of {name}")
    if "num" in given:
        return integer(given["num"], f"num of {name}", 1)
    step = number(given["step"], f"step of {name}")
    if given.get("log") or step == 0 or span / step < 0:
        raise ValueError(
            f"the step of {name} must lead from start to stop, and a log range takes num"
        )
    # The quotient may be infinite. Such a count is refused later, for the memory it would need.
    return int(min(span / step + _STEP_ROUNDING, _EXACT_INTEGERS)) + 1


def _values(name: str, given: Any, count: int) -> Any:
    """Write out a parameter's list or range, which `_count` has checked."""
    if not isinstance(given, dict):
        return _as_list(given)
    if given.get("log"):
        low, high = (positive(given[end], f"{end} of a log range") for end in ("start", "stop"))
        return np.geomspace(low, high, count)
    if "step" in given:
        return _decimal_steps(given["start"], given["step"], count)
    return np.linspace(given["start"], given["stop"], count)


def _decimal_steps(start: float, step: float, count: int) -> Array:
    """Step in decimal arithmetic, so that 0.1 + 2 * 0.1 gives 0.3. Integers stay integers."""
    kind = type(start + step)
    first, stride = Decimal(str(start)), Decimal(str(step))
    decimals = max(0, *(-int(x.as_tuple().exponent) for x in (first, stride)))
    scale = 10**decimals
    largest = max(abs(first) + count * abs(stride), 1) * scale
    if largest >= _EXACT_INTEGERS:
        return np.array([kind(first + i * stride) for i in range(count)])
    # This is much faster, and gives the same: a quotient of exact doubles is correctly rounded.
    scaled = int(first * scale) + int(stride * scale) * np.arange(count)
    return scaled if kind is int else scaled / float(scale)


def _output_paths(output: Mapping[str, str], study: Path) -> dict[str, Path]:
    """Check the paths of [output], and join them to the study file's folder."""
    folder = study.resolve().parent
    paths = {key: folder / Path(text).expanduser() for key, text in output.items()}
    files = [path.resolve() for path in (study, *paths.values())]
    if len(set(files)) < len(files):
        raise ValueError("each path in [output] must differ from the others and from the study's")
    if not all(text.isprintable() for text in output.values()):
        raise ValueError("a backslash in a path in [output] began an escape: write / instead")
    return paths
