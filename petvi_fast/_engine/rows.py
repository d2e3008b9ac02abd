"""A stack of equations as the kernel takes them: a row at a time, in one live workspace."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .. import _core
from .._basis import Mirror, Symbol, agree, field_term_sizes
from .._expression import Statement, is_general_exponent
from .._model import ModelStack
from .._support.arrays import Array, leading_run
from .._survey import Survey
from .equation import Equation
from .operator import Operator
from .script import Script, run_feed
from .symmetry import Reflection, field_parity
from .workspace import ProgramWorkspace


def _each_row(values: Array) -> Array:
    """The rows of an array, each as one line."""
    return values.reshape(len(values), -1)


def _real_part_of(values: Array, part: int) -> Array:
    return np.ascontiguousarray(values.imag if part else values.real, float)


class Rows:
    """The equations of a stack that can share a program with the first, which is `equation`.

    Attributes
    ----------
    count : int
        How many can, from the first on. It is 1 if no other can.
    numbers : dict
        The rows of the numbers of `Operator` that a program may read.
    """

    def __init__(
        self, equation: Equation, stack: ModelStack, reflection: Reflection | None, inverts: bool
    ) -> None:
        """A method that `inverts` the preconditioner also needs that to be regular."""
        assert equation.operator is not None
        self.equation, self.stack, self.count = equation, stack, stack.count
        self.reflection, self.operator = reflection or Reflection(), equation.operator
        self.graph_numbers, self.fields = stack.graph_data(stack.like, equation.is_complex)
        self.symbols: dict[int, list[Array]] = {}  # the rows of each part, by the symbol's index
        self.numbers = self._ranges()
        self._keep(self._has_the_graph())
        if self.count > 1:
            self._keep(self._has_the_reflection())
            self._find_symbols(inverts)

    def _keep(self, marks: Array | bool) -> None:
        """End the rows before the first that is not marked."""
        self.count = max(leading_run(np.broadcast_to(marks, self.stack.count)[: self.count]), 1)

    def _ranges(self) -> dict[str, Array]:
        """The numbers of `Operator` for each row. The preconditioner keeps its level."""
        stack, statement = self.stack, self.equation.statement
        lows = [
            np.fmin.reduce(_each_row(rows.real), 1)
            for (i, j), rows in zip(statement.symbols, stack.symbols, strict=True)
            if i == j
        ]
        least = np.min(np.broadcast_arrays(*lows), 0)
        numbers = {"least": least, "edge": least, "lift": 0 * least}
        for potential in stack.potential:
            wells = _each_row(potential.real)
            numbers |= {"deepest": wells.min(1), "highest": wells.max(1)}
            numbers["lift"] = self.operator.split(True)["level"] - least
        return numbers

    def _has_the_graph(self) -> Array | bool:
        stack, graph = self.stack, self.equation.graph
        sizes = len(self.graph_numbers), len(self.fields)
        if sizes != (len(graph.numbers), len(graph.fields)) or not self.operator.bounded_below:
            return False
        if stack.structure is not None:
            return stack.structure == graph.without_potential().structure
        # A whole exponent is part of the graph, and a whole degree keeps no sign.
        exponents = stack.exponents(stack.like, self.equation.is_complex)
        is_general = is_general_exponent(exponents)
        return np.asarray(((exponents == exponents[0]) | (is_general & is_general[0])).all(1))

    def _has_the_reflection(self) -> Array:
        """Marks the rows whose fields have the parity of the first's, along each folded axis."""
        marks, basis = np.ones(self.stack.count, bool), self.equation.basis
        axes = [axis for axis in range(basis.ndim) if self.reflection.axes >> axis & 1]
        for rows, first in zip(self.fields, self.equation.graph.fields, strict=True):
            if len(rows) == 1:
                continue
            parts = (rows.real, rows.imag) if rows.dtype.kind == "c" else (rows,)
            for values, (even, _) in zip(parts, field_parity(first), strict=False):
                for axis in [axis for axis in axes if rows.shape[1 + axis] > 1]:
                    mirror = basis.reflected(values, axis)
                    mirror = mirror if even >> axis & 1 else -mirror
                    if not np.array_equal(values, mirror):
                        sizes = np.array(
                            [field_term_sizes(row, Survey(row), basis.mirror) for row in rows]
                        )
                        marks &= _each_row(agree(values, mirror, sizes)).all(1)
        return marks

    def statement_at(self, row: int) -> Statement:
        """A statement with the L of one row."""
        statement, stack = self.equation.statement, self.stack
        symbols = {
            place: self._symbol_at(rows, row, symbol)
            for (place, symbol), rows in zip(statement.symbols.items(), stack.symbols, strict=True)
        }
        potential = next((rows[row % len(rows)] for rows in stack.potential), None)
        return replace(statement, symbols=symbols, potential=potential)

    def _symbol_at(self, rows: Array, row: int, first: Symbol) -> Symbol:
        return first if len(rows) == 1 else Symbol.of_halved(rows[row], first.basis)

    def _find_symbols(self, inverts: bool) -> None:
        """They are in the order of `Binding.symbols`: N's, and then L's and what comes of those."""
        statement, graph = self.equation.statement, self.equation.graph
        firsts = [*graph.symbols, *statement.symbols.values()]
        given = self.stack.multipliers + self.stack.symbols
        varying = {index: rows for index, rows in enumerate(given) if len(rows) > 1}
        is_diagonal = len(statement.symbols) == statement.components
        if not varying:
            return
        if is_diagonal and not statement.masks and all(symbol.separable for symbol in firsts):
            # The kernel takes real, even symbols as they stand, and inverts them itself.
            self.symbols = {index: [rows] for index, rows in varying.items()}
            for rows in varying.values():
                self._keep(np.isfinite(_each_row(rows).sum(1)))
            if inverts:
                self._keep(self.numbers["least"] + self.numbers["lift"] > 0)
            return
        found: list[list[Symbol]] = []
        for row in range(self.count):
            try:
                symbols = self._symbols_at(row, inverts)
            except ValueError:  # L is singular, which that row's own solve reports
                break
            if found and [s.signature for s in symbols] != [s.signature for s in found[0]]:
                break
            found.append(symbols)
        self.count = max(len(found), 1)
        for index, column in enumerate(zip(*found, strict=True)):
            parts = [[part.values for part in symbol.parts()] for symbol in column]
            self.symbols[index] = [
                _alike(self.equation.basis.mirror, each) for each in zip(*parts, strict=True)
            ]

    def _symbols_at(self, row: int, inverts: bool) -> list[Symbol]:
        statement, lifts = self.statement_at(row), self.numbers["lift"]
        pairs = zip(self.stack.multipliers, self.equation.graph.symbols, strict=True)
        symbols = [self._symbol_at(rows, row, first) for rows, first in pairs]
        symbols += [*statement.finite.values(), *statement.masks.values()]
        inverse = Operator(statement).inverse(float(lifts[row % len(lifts)])) if inverts else {}
        return symbols + list(inverse.values())

    def script(
        self, work: ProgramWorkspace, rows: slice | Array, numbers: Mapping[str, Array] = {}
    ) -> Script:
        """A script that makes a workspace of `equation` take up each of some rows.

        `numbers` are the rows of the method's own. What all the rows share stays as it is. The
        workspace may be on a coarser mesh.
        """
        script, program = Script(work, np.arange(self.count)[rows].size), work.program

        basis = self.equation.basis
        mesh = basis.resized(work.shape)

        def picked(values: Array) -> Array:
            return np.ascontiguousarray(values[: self.count][rows])

        for kind, index, part, slot in program.given:
            if kind == "number" and len(values := self.graph_numbers[index]) > 1:
                script.core.number(slot, _real_part_of(picked(values), part))
            elif kind == "symbol" and index in self.symbols:
                script.core.symbol(slot, picked(self.symbols[index][part]), basis.shape)
            elif kind == "field" and len(values := self.fields[index]) > 1:
                whole = np.broadcast_to(
                    basis.sample(picked(values), mesh), (script.count, *mesh.shape)
                )
                places, origin = ((slot, 0, 0, part),), work.reflection.origin
                script.core.field(places, np.ascontiguousarray(whole), origin)
        cells = self.stack.mean_weights * (basis.size / mesh.size)
        named = {**self.numbers, "cell": cells, **numbers}
        for name, slot in zip(*program.named, strict=True):
            if name in named and len(named[name]) > 1:
                script.core.number(slot, picked(named[name]))
        return script.then("setup")

    def resonates(self, shifts: Array) -> Array:
        """`Operator.resonates` for the first rows, each with its own shift."""
        statement, count = self.equation.statement, len(shifts)
        farthest = -1 if statement.basis.ball else 0
        far = sum(_each_row(rows.real)[:count, farthest] for rows in self.stack.potential)
        # A diagonal L that is positive far from any well has no linear waves there.
        doubtful = ~(self.numbers["least"][:count] + far + shifts > 0)
        doubtful |= len(statement.symbols) > statement.components
        found = np.zeros(count, bool)
        for row in np.flatnonzero(doubtful).tolist():
            found[row] = Operator(self.statement_at(row)).resonates(float(shifts[row]))
        return found


def _alike(mirror: Mirror, arrays: tuple[Array, ...]) -> Array:
    """Stack a part of many symbols. One that is halved, unlike the others, is made whole."""
    shape = np.max([array.shape for array in arrays], 0).tolist()
    return np.array([mirror.unfolded(array, shape) for array in arrays])


def program_chain(
    work: ProgramWorkspace, script: Script, u: Array, rules: _core.Rules, reports: list[str]
) -> tuple[Array, dict[str, Array]]:
    """Solve the script's rows in turn, from the first one's wave u, until one does not converge.

    Returns the waves, and columns that describe them: `CHAIN_COLUMNS`, and the numbers that the
    program `reports`. Only the wave of the first row is filled in.
    """
    program, binding = work.program, work.binding
    waves = np.empty((script.count, *u.shape), complex if binding.is_complex else float)
    reported = {name: np.zeros(script.count) for name in reports}
    after = Script(work, script.count).then("finish", exact=True).get("u", waves).then("spectrum")
    for name, column in reported.items():
        after.report(name, column)
    beginning, spectrum = program.phases.get("begin", -1), "spectrum" in program.phases
    width = 1 + binding.is_complex
    feed = _core.ProgramFeed(
        work.step, script.core, after.core, beginning, spectrum, program.parts // width, width
    )
    feed.take(0)
    work.load(u)
    count, columns = run_feed(feed, rules, u, waves)
    return waves[:count], columns | {name: column[:count] for name, column in reported.items()}
