"""A problem from the JSON and arrays of a wave's file. docs/formats.md describes them."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ._basis import Basis, Function, Source
from ._expression import Matrix, unpack_formula, unpack_graph
from ._output import Info
from ._support.arrays import Array
from .grid import Grid, basis_of
from .models import CATALOGUE
from .nonlinearities import ModulusPower, Nonlinearity, Power, Sum
from .problem import AnyProblem, MatrixProblem, Problem, typed_problem


class _Missing:
    """Stands for a function that a file cannot hold, and refuses to be used once `armed`."""

    dtype = np.dtype(float)
    armed = False

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = (shape[0], shape[0])

    def __call__(self, u: Array) -> Array:
        if self.armed:
            raise ValueError(
                "this wave's equation uses a Python function that is not in its file: build the "
                "problem again for the loaded u (petvi analyze: --model module:function)"
            )
        return np.zeros_like(np.asarray(u))

    matvec = __matmul__ = __call__


def _unpack_symbol(
    info: Mapping[str, Any], grid: Grid, symbol: Array
) -> Source | list[list[Source]]:
    formulas, rows = info.get("symbol", {}), range(info["components"])

    def entry(i: int, j: int) -> Source:
        values = symbol[(i, j)[: symbol.ndim - grid.ndim]]
        if i != j and (symbol.ndim < grid.ndim + 2 or not values.any()):
            return 0.0
        return unpack_formula(formulas.get(f"{i},{j}"), basis_of(grid), values, True)

    if symbol.shape not in [
        (len(rows),) * n + grid.shape for n in ((1, 2) if len(rows) > 1 else (0,))
    ]:
        raise ValueError("the symbol does not fit its problem")
    return [[entry(i, j) for j in rows] for i in rows] if len(rows) > 1 else entry(0, 0)


def unpack_problem(info: Mapping[str, Any], arrays: Mapping[str, Array]) -> AnyProblem:
    """The problem of a file of any version. Version 1 has no graph and no formulas."""
    grid = Grid(info["shape"], info["length"], center=info["center"]) if "length" in info else None
    if grid is not None and info["model"] in CATALOGUE:
        problem = CATALOGUE[info["model"]].build(grid, **info["parameters"])
        problem.periodic, problem.flow = bool(info["periodic"]), info.get("flow") or problem.flow
        return problem
    if grid is not None and info.get("text"):
        values = {k: complex(*v) if type(v) is list else v for k, v in info["parameters"].items()}
        return typed_problem(info["text"], grid, values, None, bool(info["periodic"]), info["flow"])

    basis = basis_of(grid) if grid else Basis.identity(info["shape"][0])

    def given(name: str, formula: Info | None, of_k: bool) -> Array | Function | None:
        return unpack_formula(formula, basis, arrays[name], of_k) if name in arrays else None

    missing, terms = _Missing(info["shape"]), list[Power | Nonlinearity]()
    for i, term in enumerate(info["terms"]):
        if term["kind"] == "graph":
            terms.append(
                Nonlinearity(unpack_graph(term["graph"], "graph", arrays, basis, arrays["u"].shape))
            )
        elif term["kind"] == "callable":
            terms.append(Nonlinearity(missing))
        else:
            kind = {"power": Power, "modulus": ModulusPower}[term["kind"]]
            c = unpack_formula(term.get("coefficient"), basis, arrays[f"coefficient_{i}"], False)
            terms.append(
                kind(term["degree"], c, given(f"multiplier_{i}", term.get("multiplier"), True))
            )
    nonlinearity = terms[0] if len(terms) == 1 else Sum(*terms)

    result: AnyProblem
    if grid is None:
        result = MatrixProblem(_unpack_matrix(arrays, missing), nonlinearity)
    else:
        result = Problem(
            grid,
            _unpack_symbol(info, grid, arrays["symbol"]),
            nonlinearity,
            potential=given("potential", info.get("potential"), False),
            components=info["components"],
            periodic=info["periodic"],
            flow=info.get("flow"),
        )
    missing.armed = True
    return result


def _unpack_matrix(arrays: Mapping[str, Array], missing: _Missing) -> Matrix:
    if "L_data" not in arrays:
        return arrays.get("L", missing)
    from scipy.sparse import csc_array

    parts = arrays["L_data"], arrays["L_indices"].astype(int), arrays["L_indptr"].astype(int)
    L = csc_array(parts, shape=missing.shape)
    L.check_format()
    return cast(Matrix, L)
