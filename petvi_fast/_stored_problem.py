"""Rebuild a problem from the JSON and the arrays of a wave's file.

This is the reverse of _output/stored_model.py. docs/formats.md describes the entries.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from ._basis import Basis, Source
from ._expression import Background, Matrix, Terms, unpack_formula, unpack_graph
from ._model import Flow, Freedom, MissingFlow, Model, checked_flow, on_background, states_near
from ._output import SAME_EQUATION, Info, coordinates, unpack_text, unpacked_numbers, weights_of
from ._support.arrays import Array, finite_array, number, positive
from ._text import freedom_of
from .grid import Grid, RadialGrid, UnboundedGrid, basis_of
from .models import CATALOGUE
from .nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Power, Sum
from .problem import AnyProblem, MatrixProblem, Problem, model_of, problem_of

_POWERS = {"power": Power, "modulus": ModulusPower}
#: The first syntax misread some texts. Each has a character outside ASCII, LaTeX, a square bracket,
#: a quotient such as du/dx, or an argument that is no common function's, as in u(x)^2.
_MAY_BE_MISREAD = re.compile(r"[^\x00-\x7f]|[\\{\[]|/\s*d|(?<!sin|cos|ech|anh|osh)\(\s*x\s*\)")
#: A stored residual is measured in another norm, so the largest one may be this many times more.
_RESIDUAL_MARGIN = 1000
#: Machines round Bessel's zeros differently, but by far less than this share of a point or weight.
_SAME_POINTS = 1e-9
#: Polishing a stored state again moves it by far less than this share, even at a double root.
_SAME_STATES = 1e-5


class _MissingFunction:
    """Stands in for an untraced N or a matrix-free L, which a file cannot hold.

    A new problem tries its functions out, so this returns zeros until `is_loaded` is set. After
    that, a call raises an error that explains what is missing.
    """

    dtype = np.dtype(float)
    is_loaded = False

    def __init__(self, size: int) -> None:
        self.shape = (size, size)

    def __call__(self, u: Array) -> Array:
        if self.is_loaded:
            raise ValueError(
                "this wave's equation uses a Python function that is not in its file: build the "
                "problem again for the loaded u (petvi analyze: --model module:function)"
            )
        return np.zeros_like(np.asarray(u))

    matvec = __matmul__ = __call__


def unpack_problem(info: Info, arrays: Mapping[str, Array]) -> AnyProblem:
    """Return the problem of a file of any version. Version 1 has no graph, formula or text."""
    if ("background" in info) != ("background" in arrays):
        raise ValueError("its entries do not agree on whether it has a background")
    problem = _plain_problem(info, arrays)
    if "background" not in info:
        return problem
    plain = model_of(problem).changed(problem=None)
    background = _unpack_background(info["background"], arrays["background"], plain)
    return problem_of(_on_its_background(plain, background, info))


def unpack_freedom(info: Info, problem: AnyProblem) -> Freedom | None:
    """Return the `free` and `where` of the solve, if the file has any."""
    if "freedom" not in info:
        return None
    given = info["freedom"]
    return freedom_of(
        given["free"], given["where"], model_of(problem), unpacked_numbers(given["own"])
    )


def _unpack_background(info: Info, states: Array, plain: Model) -> Background:
    most = 2 if plain.basis.dimension == 1 and not plain.periodic else 1
    fits = states.shape[1:] == (plain.components,) and 1 <= len(states) <= most
    turns = np.array([number(turn, "a turn") for turn in info["turns"]])
    if not (fits and plain.basis.is_grid and len(turns) in (1, plain.components)):
        raise ValueError("the background does not fit its problem")
    return Background(
        finite_array(states, "the background").copy(),
        number(info["center"], "the step's center"),
        positive(info["width"], "the step's width"),
        turns,
        number(info["leak"], "the leak"),
        is_given=bool(info["is_given"]),
    )


def _on_its_background(plain: Model, background: Background, info: Info) -> Model:
    """Return the model for u less the background, or a stand-in if the file lacks a function.

    A symbol's values on the grid do not say how it acts on a step, nor on a dense grid a constant.
    """
    states, statement = background.states, plain.statement
    terms = () if plain.definition else info["terms"]
    if all(term["kind"] != "callable" for term in terms):
        try:
            near, model = states_near(plain, states), on_background(plain, background)
        except ValueError:
            if plain.definition:
                raise
        else:
            if near is None or abs(near - states).max() > _SAME_STATES * abs(states).max():
                raise ValueError("its background is not a constant solution of its equation")
            return model
    missing = _MissingFunction(plain.basis.size)
    N = Terms(Nonlinearity(missing), plain.basis, plain.shape)
    missing.is_loaded = True
    return plain.changed(
        statement=replace(statement, terms=N, background=background, plain=statement), plain=plain
    )


def _plain_problem(info: Info, arrays: Mapping[str, Array]) -> AnyProblem:
    if info.keys().isdisjoint(("length", "grid", "components")):
        return _matrix_problem(info, arrays)
    grid = _unpack_grid(info, arrays)
    if info["model"] in CATALOGUE:
        return _catalogue_problem(info, grid)
    flow = MissingFlow(str(info["missing_flow"])) if "missing_flow" in info else info.get("flow")
    if info.get("text"):
        try:
            model = unpack_text(info, arrays, basis_of(grid))
            problem = cast(Problem, problem_of(model.changed(flow=checked_flow(flow))))
            if "syntax" in info or _is_as_solved(problem, info, arrays, grid):
                return problem
        except ValueError as error:  # an earlier release may have read a text that is now refused
            if "time" in info:
                flow = MissingFlow(f"its text is refused ({str(error).splitlines()[0]})")
    return _problem_from_arrays(info, arrays, grid, flow)


def _unpack_grid(info: Info, arrays: Mapping[str, Array]) -> Grid:
    """Return the file's grid. One with uneven points must have those that are stored."""
    if ("grid" in info) == ("length" in info) or ("grid" in info) != ("weights" in arrays):
        raise ValueError("its entries do not agree on the kind of its grid")
    if "length" in info:
        return Grid(info["shape"], info["length"], center=info["center"])
    own = info["grid"]
    grid: Grid
    if own["kind"] == "radial" and len(info["shape"]) == 1:
        grid = RadialGrid(info["shape"][0], own["radius"], own["ndim"], own["charge"])
    elif own["kind"] == "unbounded":
        grid = UnboundedGrid(info["shape"], own["scale"])
    else:
        raise ValueError(f"no grid is of the kind {own['kind']!r} and the shape {info['shape']}")
    basis = basis_of(grid)
    for name, values in (coordinates(basis) | weights_of(basis)).items():
        stored = arrays.get(name, np.empty(0))
        if stored.shape != values.shape or not np.allclose(stored, values, _SAME_POINTS, 0):
            raise ValueError(f"its entry {name} is not that of its grid, {grid!r}")
    return grid


def _catalogue_problem(info: Info, grid: Grid) -> Problem:
    problem = CATALOGUE[info["model"]].build(grid, **info["parameters"])
    problem.periodic = bool(info["periodic"])
    problem.flow = info.get("flow") or problem.flow
    return problem


@np.errstate(all="ignore")
def _is_as_solved(problem: Problem, info: Info, arrays: Mapping[str, Array], grid: Grid) -> bool:
    """Whether a text of the first syntax still gives the equation that the file's arrays hold."""
    u = arrays["u"]
    if u.shape != problem.shape:  # "c = 1" was an equation for a second unknown
        return False
    if not _MAY_BE_MISREAD.search(info["text"]):
        return True
    stored = _problem_from_arrays(info, arrays, grid, None)
    left, tolerance = stored.linear(u), SAME_EQUATION
    if all(term["kind"] != "callable" for term in info["terms"]):
        right = stored.nonlinear(u)
    else:  # the file lacks N, whose values are then known only as well as the wave solved it
        right = left + (arrays["shift"] * u.T).T
        tolerance += _RESIDUAL_MARGIN * float(arrays["relative_residual"])
    change = problem.linear(u) - problem.nonlinear(u) - (left - right)
    return bool(abs(change).max() <= tolerance * (abs(left).max() + abs(right).max()))


def _problem_from_arrays(
    info: Info, arrays: Mapping[str, Array], grid: Grid, flow: Flow | None
) -> Problem:
    basis = basis_of(grid)
    missing = _MissingFunction(basis.size)
    potential = None
    if "potential" in arrays:
        potential = unpack_formula(info.get("potential"), basis, arrays["potential"], of_k=False)
    problem = Problem(
        grid,
        _unpack_symbol(info, arrays["symbol"], basis),
        _unpack_nonlinearity(info, arrays, basis, missing),
        potential=potential,
        components=info["components"],
        periodic=info["periodic"],
        flow=flow,
    )
    missing.is_loaded = True
    return problem


def _matrix_problem(info: Info, arrays: Mapping[str, Array]) -> MatrixProblem:
    basis = Basis.identity(info["shape"][0])
    missing = _MissingFunction(basis.size)
    L = _sparse_matrix(arrays, basis.size) if "L_data" in arrays else arrays.get("L", missing)
    problem = MatrixProblem(L, _unpack_nonlinearity(info, arrays, basis, missing))
    missing.is_loaded = True
    return problem


def _sparse_matrix(arrays: Mapping[str, Array], size: int) -> Matrix:
    from scipy.sparse import csc_array

    parts = arrays["L_data"], arrays["L_indices"].astype(int), arrays["L_indptr"].astype(int)
    L = csc_array(parts, shape=(size, size))
    L.check_format()
    return cast(Matrix, L)


def _unpack_symbol(info: Info, values: Array, basis: Basis) -> Source | list[list[Source]]:
    """Return the symbol of one equation, or the matrix of symbols of a system."""
    count = info["components"]
    formulas = info.get("symbol", {})

    def entry(i: int, j: int, own: Array) -> Source:
        if i != j and not own.any():
            return 0.0
        return unpack_formula(formulas.get(f"{i},{j}"), basis, own, of_k=True)

    rows = range(count)
    if count == 1 and values.shape == basis.shape:
        return entry(0, 0, values)
    if count > 1 and values.shape == (count, *basis.shape):  # only the diagonal is stored
        return [[entry(i, j, values[i]) if i == j else 0.0 for j in rows] for i in rows]
    if count > 1 and values.shape == (count, count, *basis.shape):
        return [[entry(i, j, values[i, j]) for j in rows] for i in rows]
    raise ValueError("the symbol does not fit its problem")


def _unpack_nonlinearity(
    info: Info, arrays: Mapping[str, Array], basis: Basis, missing: _MissingFunction
) -> AnyNonlinearity:
    terms: list[Power | Nonlinearity] = []
    for index, term in enumerate(info["terms"]):
        if term["kind"] == "graph":
            graph = unpack_graph(term["graph"], arrays, basis, arrays["u"].shape)
            terms.append(Nonlinearity(graph))
        elif term["kind"] == "callable":
            terms.append(Nonlinearity(missing))
        else:
            terms.append(_unpack_power(term, index, arrays, basis))
    return terms[0] if len(terms) == 1 else Sum(*terms)


def _unpack_power(term: Info, index: int, arrays: Mapping[str, Array], basis: Basis) -> Power:
    values = arrays[f"coefficient_{index}"]
    coefficient = unpack_formula(term.get("coefficient"), basis, values, of_k=False)
    multiplier = None
    if f"multiplier_{index}" in arrays:
        values = arrays[f"multiplier_{index}"]
        multiplier = unpack_formula(term.get("multiplier"), basis, values, of_k=True)
    return _POWERS[term["kind"]](term["degree"], coefficient, multiplier)
