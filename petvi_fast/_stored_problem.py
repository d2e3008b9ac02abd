"""A problem as JSON and arrays, for `storage`. docs/formats.md describes them."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ._basis import Function, Source
from ._expression import (
    FunctionTerm,
    Graph,
    Matrix,
    PowerTerm,
    pack_formula,
    pack_graph,
    unpack_formula,
    unpack_graph,
)
from ._support.arrays import Array
from ._text import typed
from .grid import Grid
from .models import CATALOGUE
from .nonlinearities import ModulusPower, Nonlinearity, Power, Sum
from .problem import AnyProblem, MatrixProblem, Problem, origin_of, statement_of

Info = dict[str, Any]


def _pack_term(
    term: PowerTerm | FunctionTerm, i: int, grid: Grid | None, arrays: dict[str, Array]
) -> Info:
    if isinstance(term, FunctionTerm):
        return {"kind": "callable", "degree": term.source.degree}
    info: Info = {"kind": "modulus" if term.modulus else "power", "degree": term.degree}
    arrays[f"coefficient_{i}"] = c = np.asarray(term.coefficient)
    info["coefficient"] = pack_formula(term.source.coefficient, grid, c, False)
    if term.symbol is not None:
        arrays[f"multiplier_{i}"] = values = term.symbol.full()
        info["multiplier"] = pack_formula(term.symbol.source, grid, values, True)
    return info


def pack_problem(problem: AnyProblem, graph: Graph | None, arrays: dict[str, Array]) -> Info:
    """Describe a problem, whose N is `graph` if that is given, and add to `arrays`."""
    statement, grid = statement_of(problem), problem.grid
    if graph is None:
        terms = [_pack_term(term, i, grid, arrays) for i, term in enumerate(statement.terms.parts)]
    else:
        terms = [{"kind": "graph", "graph": pack_graph(graph, "graph", arrays)}]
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
    info: Info = {"terms": terms, "shape": grid.shape, "length": grid.length, "center": grid.center}
    info["symbol"] = {
        f"{i},{j}": pack_formula(symbol.source, grid, symbol.full(), True)
        for (i, j), symbol in statement.symbols.items()
    }
    if problem.potential is not None:
        arrays["potential"] = problem.potential
        info["potential"] = pack_formula(statement.potential_source, grid, problem.potential, False)
    info |= {name: getattr(problem, name) for name in ("components", "periodic", "model")}
    info["parameters"] = {
        name: [z.real, z.imag] if isinstance(z, complex) else z
        for name, z in problem.parameters.items()
    }
    flow = problem.flow if isinstance(problem.flow, str) else None
    return info | {"text": origin_of(problem).text, "flow": flow}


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
        return unpack_formula(formulas.get(f"{i},{j}"), grid, values, True)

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
        return typed(info["text"], grid, values, None, bool(info["periodic"]), info["flow"])

    def given(name: str, formula: Info | None, of_k: bool) -> Array | Function | None:
        return unpack_formula(formula, grid, arrays[name], of_k) if name in arrays else None

    missing, terms = _Missing(info["shape"]), list[Power | Nonlinearity]()
    for i, term in enumerate(info["terms"]):
        if term["kind"] == "graph":
            terms.append(
                Nonlinearity(unpack_graph(term["graph"], "graph", arrays, grid, arrays["u"].shape))
            )
        elif term["kind"] == "callable":
            terms.append(Nonlinearity(missing))
        else:
            kind = {"power": Power, "modulus": ModulusPower}[term["kind"]]
            c = unpack_formula(term.get("coefficient"), grid, arrays[f"coefficient_{i}"], False)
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
