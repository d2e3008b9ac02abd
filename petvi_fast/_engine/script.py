"""Work that a workspace repeats for many rows of data, in one spell without the GIL."""

from __future__ import annotations

from typing import Self

import numpy as np

from .. import _core
from .._support.arrays import Array
from .workspace import ProgramWorkspace


class Script:
    """A list of orders for each of `count` rows. Each method adds one, and returns the script.

    Every array has a first dimension with an entry for each row.
    """

    def __init__(self, work: ProgramWorkspace, count: int) -> None:
        self.work, self.count, self.core = work, count, _core.Script(work.machine, count)

    def put(self, name: str, rows: Array) -> Self:
        """Set a variable that holds grid values."""
        places, origin = self.work.program.variables.get(name, ()), self.work.reflection.origin
        self.core.field(places, np.ascontiguousarray(rows), origin)
        return self

    def get(self, name: str, rows: Array) -> Self:
        """Write a variable's grid values to `rows`."""
        self.core.field(self.work.program.variables[name], rows, self.work.reflection.origin, True)
        return self

    def assign(self, name: str, rows: Array) -> Self:
        """Set a number that the program recalls."""
        self.core.number(self.work.program.slots[name,], np.ascontiguousarray(rows, float))
        return self

    def report(self, name: str, rows: Array) -> Self:
        """Write a number that the program reports to `rows`."""
        self.core.number(self.work.program.slots[name,], rows, True)
        return self

    def then(self, phase: str, exact: bool = False) -> Self:
        """Run a phase. If it is `exact`, it takes the transforms with the least rounding error."""
        if phase in self.work.program.phases:
            self.core.phase(self.work.program.phases[phase], exact)
        return self

    def run(self) -> None:
        """Carry out the orders for every row."""
        self.core.run()

    def iterate(self, rules: _core.Rules) -> int:
        """Run the loop after each row's orders. Return the first row at which it breaks down."""
        return _core.run_each(self.work.step, self.core, rules)


def run_feed(
    feed: _core.Feed, rules: _core.Rules, u: Array, waves: Array
) -> tuple[int, dict[str, Array]]:
    """Solve a chain from the wave u of its first row, which its step holds, and fill `waves`.

    Returns how many rows have a wave, and their `CHAIN_COLUMNS`, which are zero for the first.
    """
    table = np.zeros((feed.count, len(_core.CHAIN_COLUMNS)))
    waves[0] = u
    count = _core.run_chain(feed, rules, waves, table)
    return count, dict(zip(_core.CHAIN_COLUMNS, table[:count].T, strict=True))
