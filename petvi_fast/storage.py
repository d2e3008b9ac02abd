"""Saving and loading a `Solution`. docs/formats.md describes the files."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array, as_array
from ._files import PathLike, atomic
from ._terms import PowerTerm
from .grid import Grid
from .models import CATALOGUE
from .nonlinearities import ModulusPower, Nonlinearity, Power, Sum
from .problem import AnyProblem, MatrixProblem, Problem
from .solvers import History, Solution, Status

__all__ = ["load", "save"]

_FORMAT, _VERSION = "petvi_fast.solution", 1
_TEXT = ("message", "method", "path")
_NUMBERS = ("relative_residual", "peak", "power", "spectral_tail", "edge", "shift")


def _is_matlab(path: PathLike) -> bool:
    """Whether to write a .mat file. Refuses a suffix that promises another format."""
    suffix = Path(path).suffix.lower()
    if suffix not in ("", ".npz", ".mat"):
        raise ValueError(f"cannot save a wave as {suffix}: name the file .npz, or .mat for MATLAB")
    return suffix == ".mat"


def save(solution: Solution, path: PathLike) -> None:
    """Write a solution and its problem to `.npz` or `.mat`, whole or not at all.

    Python functions are not stored: the nonlinearity of a `Nonlinearity` outside the
    catalogue, and a matrix-free L, are missing after `load`.
    """
    if not isinstance(solution, Solution):
        raise TypeError(f"save takes a Solution, not {type(solution).__name__}")
    matlab, history = _is_matlab(path), solution.history
    arrays = {"u": solution.u, "residual": history.residual, "factor": history.factor}
    arrays |= {f"coarse_{i}": residuals for i, residuals in enumerate(history.coarse)}
    info = {name: getattr(solution, name) for name in (*_TEXT, "status", "shortcuts", "fallbacks")}
    info["problem"] = _pack_problem(solution.problem, arrays)
    arrays |= {name: np.array(getattr(solution, name)) for name in (*_NUMBERS, "nit", "success")}
    info["shapes"] = {name: array.shape for name, array in arrays.items()}
    contents: dict[str, Any] = {
        "format": _FORMAT,
        "version": _VERSION,
        "info": json.dumps(info),
        **arrays,
    }
    with atomic(path) as file:
        if matlab:
            from scipy.io import savemat

            stream: Any = file
            savemat(stream, contents, oned_as="column")
        else:
            np.savez(file, **contents)


def _pack_problem(problem: AnyProblem, arrays: dict[str, Array]) -> dict[str, Any]:
    terms: list[dict[str, Any]] = []
    for i, term in enumerate(problem._terms.parts):
        kind = (
            "callable"
            if not isinstance(term, PowerTerm)
            else "modulus"
            if term.modulus
            else "power"
        )
        terms.append({"kind": kind, "degree": term.degree})
        if isinstance(term, PowerTerm):
            arrays[f"coefficient_{i}"] = np.asarray(term.coefficient)
            if term.symbol is not None:
                arrays[f"multiplier_{i}"] = term.symbol.full()
    if isinstance(problem, MatrixProblem):
        L = problem.L
        if isinstance(L, np.ndarray):
            arrays["L"] = L
        elif not hasattr(L, "matvec"):
            arrays |= {"L_data": L.data, "L_indices": L.indices, "L_indptr": L.indptr}
        return {"terms": terms, "shape": problem.shape}
    grid = problem.grid
    arrays |= {name: x.ravel() for name, x in zip("xyz", grid.x, strict=False)}
    arrays["symbol"] = problem.symbol
    if problem.potential is not None:
        arrays["potential"] = problem.potential
    details = {
        name: getattr(problem, name) for name in ("components", "periodic", "model", "parameters")
    }
    return {
        "terms": terms,
        "shape": grid.shape,
        "length": grid.length,
        "center": grid.center,
        **details,
    }


def load(path: PathLike) -> Solution:
    """Read a file that `save` wrote. Nothing in it is unpickled or imported.

    Raises
    ------
    ValueError
        If the file is damaged, foreign, or from a newer release.
    """
    if Path(path).is_dir():
        raise ValueError(f"{path} is a folder, not a wave: open a sweep with xarray.open_zarr")
    with open(Path(path).expanduser(), "rb") as file:
        try:
            contents = _read(file)
            found = str(np.ravel(contents.get("format", ""))[0])
            version = int(np.ravel(contents["version"])[0]) if found == _FORMAT else None
            if version == _VERSION:
                return _unpack(contents)
        except Exception as error:  # a damaged archive can fail in any of its parsers' ways
            raise ValueError(
                f"{path} is damaged, or is not a wave saved by petvi_fast "
                f"({type(error).__name__}: {error})"
            ) from error
    if version is None:
        raise ValueError(f"{path} is not a wave saved by petvi_fast")
    raise ValueError(
        f"{path} has format version {version}, but this release reads {_VERSION}: upgrade"
    )


def _read(file: Any) -> dict[str, Any]:
    magic = file.read(6)
    file.seek(0)
    if magic == b"MATLAB":
        from scipy.io import loadmat

        return dict(loadmat(file))
    if not magic.startswith(b"PK"):
        return {}
    with np.load(file, allow_pickle=False) as archive:
        return dict(archive)


def _unpack(contents: Mapping[str, Any]) -> Solution:
    info = json.loads(str(np.ravel(contents["info"])[0]))
    # MATLAB has no arrays of fewer than two dimensions.
    arrays = {
        name: as_array(contents[name], name).reshape(shape)
        for name, shape in info["shapes"].items()
    }
    problem, u, status = (
        _unpack_problem(info["problem"], arrays),
        arrays["u"],
        Status(info["status"]),
    )
    if u.shape != problem.shape or (status is Status.CONVERGED and not np.isfinite(u).all()):
        raise ValueError("u does not fit its problem")
    coarse = tuple(array for name, array in arrays.items() if name.startswith("coarse_"))
    fields: dict[str, Any] = {name: str(info[name]) for name in _TEXT} | {
        name: float(arrays[name]) for name in _NUMBERS
    }
    return Solution(
        u=u,
        problem=problem,
        status=status,
        nit=int(arrays["nit"]),
        history=History(arrays["residual"], arrays["factor"], coarse),
        shortcuts=tuple(info["shortcuts"]),
        fallbacks=tuple(info["fallbacks"]),
        **fields,
    )


class _Missing:
    """Stands for a function that a file cannot hold, and refuses to be used once `armed`."""

    dtype = np.dtype(float)
    armed = False

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = (shape[0], shape[0])

    def __call__(self, u: Array) -> Array:
        if self.armed:
            raise ValueError(
                "this wave's equation uses a Python function, which a file cannot hold: build the "
                "problem again for the loaded u (petvi analyze: --model module:function)"
            )
        return np.zeros_like(u)

    matvec = __call__


def _unpack_problem(info: Mapping[str, Any], arrays: Mapping[str, Array]) -> AnyProblem:
    missing = _Missing(info["shape"])
    terms: list[Power | Nonlinearity] = []
    for i, term in enumerate(info["terms"]):
        if term["kind"] == "callable":
            terms.append(Nonlinearity(missing))
        else:
            kind = {"power": Power, "modulus": ModulusPower}[term["kind"]]
            terms.append(
                kind(term["degree"], arrays[f"coefficient_{i}"], arrays.get(f"multiplier_{i}"))
            )
    nonlinearity = terms[0] if len(terms) == 1 else Sum(*terms)

    problem: AnyProblem
    if "length" not in info:
        L: Any = arrays.get("L", missing)
        if "L_data" in arrays:
            from scipy.sparse import csc_array

            parts = (
                arrays["L_data"],
                arrays["L_indices"].astype(int),
                arrays["L_indptr"].astype(int),
            )
            L = csc_array(parts, shape=missing.shape)
            L.check_format()
        problem = MatrixProblem(L, nonlinearity)
    else:
        grid = Grid(info["shape"], info["length"], center=info["center"])
        if info["model"] in CATALOGUE:
            problem = CATALOGUE[info["model"]].build(grid, **info["parameters"])
        else:
            potential, components = arrays.get("potential"), info["components"]
            problem = Problem(
                grid, arrays["symbol"], nonlinearity, potential=potential, components=components
            )
        problem.periodic = bool(info["periodic"])
    missing.armed = True
    return problem
