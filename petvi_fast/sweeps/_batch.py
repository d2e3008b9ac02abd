"""Solving one block of points: in compiled chains where that is safe, and else one by one."""

import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import _engine
from .._arrays import Array, as_array, part
from .._engine import Equation, Mixing, Rules
from .._survey import Survey
from ..factors import checked_factor
from ..problem import AnyProblem, origin_of, require_problem, statement_of
from ..solvers import (
    DECAY_LIMIT,
    PATIENCE,
    History,
    Job,
    Settings,
    Solution,
    Status,
    attempt,
    chooses_its_grid,
    scaling,
    worth_coarsening,
)
from ._space import snake
from ._table import Measures, Table

_REACH = 0.3  # a neighbour that leaves a larger relative residual may be on another branch

Index = tuple[int, ...]


@dataclass(frozen=True)
class Recipe:
    """How to solve and record any point. It travels to the workers."""

    family: Callable[..., AnyProblem]
    u0: Array | None
    settings: Settings
    measures: Measures
    axes: int
    profile: tuple[tuple[int, ...], type] | None

    def table(self, shape: tuple[int, ...], profiles: bool = True) -> Table:
        """A blank table."""
        like: Array | None = np.empty(*self.profile) if self.profile and profiles else None
        return Table(shape, self.measures, self.axes, like)


class _Link(NamedTuple):
    place: Index
    problem: AnyProblem
    length: tuple[float, ...]
    equation: _engine.Link
    sign: float  # of the start, or 0 for the default one
    kind: tuple[object, ...]


def _start_sign(start: Array, shape: tuple[int, ...]) -> float | None:
    """The sign of a start that is one even bump in the middle, and None for any other."""
    u = as_array(start, "the start u0")
    if u.shape != shape or u.dtype.kind == "c":
        return None
    survey, middle = Survey(u, ()), u[tuple([n // 2 for n in shape])]
    centred = (
        survey.even(1e-13 * survey.largest) + 1 == 1 << u.ndim and abs(middle) == survey.largest
    )
    return float(np.sign(middle)) if centred and middle and survey.squares < np.inf else None


class _Batch:
    def __init__(self, recipe: Recipe, shape: Index, guard: AbstractContextManager[object]) -> None:
        self.recipe, self.table, self.guard = recipe, recipe.table(shape), guard
        settings = recipe.settings
        self.chains = settings.method == "auto" and settings.callback is None
        self.cold = Rules(settings.tol, settings.maxiter, Mixing.CAUTIOUS, 0.3, PATIENCE)
        self.warm = self.cold.changed(
            settings.tol, min(settings.maxiter, 60), 2.0, PATIENCE, _REACH
        )

    def link(self, index: Index, problem: AnyProblem) -> _Link | None:
        """The point as part of a chain, if a neighbour's wave leads where its own start would.

        That needs the wave pinned: a real equation, even along every axis, with one centred
        bump for a start. Links join only if their signs and grids agree.
        """
        recipe, statement, grid = self.recipe, statement_of(problem), problem.grid
        if not (self.chains and grid and grid.ndim == recipe.axes) or problem.periodic:
            return None
        if chooses_its_grid(problem, recipe.settings) or origin_of(problem).power:
            return None
        if statement.terms.functions or (recipe.profile and recipe.profile[0] != problem.shape):
            return None
        equation = Equation(statement)
        factor = scaling(checked_factor(recipe.settings.factor, equation.degree), equation.degree)
        link = equation.link(*factor) if factor and not worth_coarsening(grid.size, False) else None
        if link is None or link.width > 1 or link.axes + 1 < 1 << grid.ndim:
            return None
        start = problem.guess if recipe.u0 is None else recipe.u0
        sign = 0.0 if start is None else _start_sign(start, problem.shape)
        if sign is None or not equation.is_plainly_definite(0.0):
            return None
        signs = [term.coefficient.real > 0 for term in statement.terms.powers]
        return _Link(index, problem, grid.length, link, sign, (problem.shape, sign, signs))

    def solve_alone(self, index: Index, problem: AnyProblem) -> None:
        try:
            wave = attempt(problem, self.recipe.u0, self.recipe.settings)
        except Exception as error:
            self.table.fail(index, error)
        else:
            with self.guard:
                self.table.record(index, wave, self.recipe.measures)

    def start_of(self, problem: AnyProblem) -> Array:
        return Job(problem, self.recipe.u0, self.recipe.settings).start

    def solve_chain(self, links: list[_Link]) -> None:
        shape, ends = links[0].problem.shape, (links[0].problem, links[-1].problem)
        # A sum of powers may have a wave of each sign, of which the default start picks one.
        if ends[0].degree is None and len({self.start_of(end).sum() > 0 for end in ends}) > 1:
            self.solve_chain(links[: len(links) // 2])
            self.solve_chain(links[len(links) // 2 :])
            return
        waves, found = _engine.solve_chain(
            [link.equation for link in links],
            shape,
            lambda i: self.start_of(links[i].problem),
            self.cold,
            self.warm,
        )
        plain = found["smallest"] < DECAY_LIMIT * found["largest"]  # the rest need the full verdict
        is_odd = all(t.modulus or t.degree % 2 for t in statement_of(ends[0]).terms.powers)
        if sign := links[0].sign or is_odd:  # the default start is then positive
            plain &= part(waves, [n // 2 for n in shape]) * sign > 0
        self.record_chain(
            [link for link, ok in zip(links, plain, strict=True) if ok],
            waves[plain],
            {name: column[plain] for name, column in found.items()},
        )
        for i in np.flatnonzero(~plain):
            self.solve_alone(links[i].place, links[i].problem)

    def record_chain(self, links: list[_Link], waves: Array, found: Mapping[str, Array]) -> None:
        if not links:
            return
        where, columns = tuple(np.array([link.place for link in links]).T), self.table.columns
        lengths = np.array([link.length for link in links])
        values: dict[str, Array] = {
            "nit": found["nit"].astype(int),
            "relative_residual": found["residual"],
            "peak": found["largest"],
            "power": found["squares"] * (lengths.prod(1) / waves[0].size),
            "spectral_tail": found["tail"],
            "edge": found["edge"] / found["largest"],
        }
        for name, column in values.items():
            columns[name][where] = column
        columns["box_length"][where], columns["status"][where] = (
            lengths,
            np.array(Status.CONVERGED, object),
        )
        self.table.keep(where, waves)

        def wave(i: int) -> Solution:
            return Solution(
                u=waves[i],
                problem=links[i].problem,
                status=Status.CONVERGED,
                message="converged",
                method="anderson",
                history=History(np.empty(0), np.empty(0)),
                path="compiled",
                shortcuts=("anderson", "symmetry"),
                **{name: column[i].item() for name, column in values.items()},
            )

        with self.guard:
            for i in {int(values[name].argmax()) for name in ("spectral_tail", "edge")}:
                self.table.note_doubts(wave(i))
            for i, link in enumerate(links if self.recipe.measures else ()):
                self.table.measure(link.place, wave(i), self.recipe.measures)


def solve_block(
    recipe: Recipe,
    axes: Mapping[str, list[Any]],
    guard: AbstractContextManager[object] | None = None,
    cancel: threading.Event | None = None,
) -> Table:
    """Solve the product of `axes`.

    `guard` is held while the user's functions run. Python code is no faster on two threads,
    so one thread builds its problems while the others are in the compiled loop.
    """
    shape, names, values = tuple(map(len, axes.values())), list(axes), list(axes.values())
    batch = _Batch(recipe, shape, guard or nullcontext())
    chains: list[list[_Link]] = []
    alone: list[tuple[Index, AnyProblem]] = []

    def check_cancelled() -> None:
        if cancel is not None and cancel.is_set():
            raise KeyboardInterrupt

    _engine.watch(cancel)
    try:
        with batch.guard:
            for index in snake(shape):
                check_cancelled()
                try:
                    point = {
                        name: axis[i] for name, axis, i in zip(names, values, index, strict=True)
                    }
                    problem = require_problem(recipe.family(**point))
                    link = batch.link(index, problem)
                except Exception as error:
                    batch.table.fail(index, error)
                    continue
                if link is None:
                    alone.append((index, problem))
                elif chains and chains[-1][-1].kind == link.kind:
                    chains[-1].append(link)
                else:
                    chains.append([link])
        for chain in chains:
            batch.solve_chain(chain)
        while alone:
            check_cancelled()
            batch.solve_alone(*alone.pop(0))  # which frees the problem, and its factorisation
    finally:
        _engine.watch(None)
    return batch.table
