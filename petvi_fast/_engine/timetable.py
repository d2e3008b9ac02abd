"""Decide in which pass over the data each symbolic value is computed.

A pass visits the whole grid once, a tile at a time, on either the points or the modes. A transform
begins at the end of one pass and finishes at the start of the next. A sum is known only when its
pass is over. So transforms and sums cut each phase into passes, which follow the cycle `_ROUND`.

Passes are limited by the speed of memory, so the aim is to have few, and to store little between
them. Transforms and sums start as early as they can. Pointwise work waits for the first pass that
needs it, so that its result can stay in a register.
"""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Hashable

from .values import MODES, POINTS, PYTHON, SCALARS, Builder, Value

#: The operations that reduce a field to a scalar.
SUMS = ("dot", "top")
#: The order in which the kinds of pass take turns. Time t is of the kind `_ROUND[t % len(_ROUND)]`.
_ROUND = (SCALARS, MODES, SCALARS, PYTHON, SCALARS, POINTS)
#: The values that no pass computes.
_GIVEN = ("input", "constant")

#: A value is computed again, and not stored, if that takes only these operations, nested at most
#: `_MOST_CHEAP_STEPS` deep, on at most `_MOST_SOURCES` arrays. Storing it would also move two
#: arrays' worth of memory, one out and one back.
_CHEAP = ("add", "subtract", "multiply", "maximum")
_MOST_CHEAP_STEPS = 3
_MOST_SOURCES = 2

When = tuple[int, int]  # a phase, and a time within it
Users = dict[Value, list[Value]]
Timetable = tuple[dict[Value, When], Users]
"""For each value that leads to a write: when it is computed, and which values use it."""


def kind_of(value: Value) -> int:
    """Return the kind of pass that computes a value. That of a sum is its operand's domain."""
    return value.args[0].domain if value.op in (*SUMS, "result") else value.domain


def _next(time: int, kind: int) -> int:
    """Return the first time, from this one on, at which a pass is of this kind."""
    return next(t for t in itertools.count(time) if _ROUND[t % len(_ROUND)] == kind)


def _phases(builder: Builder) -> tuple[dict[Value, int], Users]:
    """Find the values that lead to a write, with the phase of each, from the last to the first.

    A value belongs to the first phase that uses it, unless an eager phase can compute it sooner.
    """
    users: Users = defaultdict(list)
    phase: dict[Value, int] = {}
    for value in reversed(builder.values.values()):
        if value.op == "write" or value in users:
            if value.op in ("write", *_GIVEN) or builder.phases[value.phase].eager:
                phase[value] = value.phase
            else:
                phase[value] = min(phase[user] for user in users[value])
            for arg in value.args:
                users[arg].append(value)
    return phase, users


def _earliest_times(phase: dict[Value, int]) -> dict[Value, When]:
    """Give each value the first pass of its kind in which all its operands are ready."""
    when: dict[Value, When] = {}
    for value in reversed(phase):
        if value.op == "result":
            when[value] = when[value.args[0]]
        elif value.op not in _GIVEN:
            ready = 0
            for arg in value.args:
                if arg in when and when[arg][0] == phase[value]:
                    # A sum or a call must be over first. A mirror reads other tiles of its operand.
                    needs_whole_pass = arg.op in (*SUMS, "result") or value.op == "mirror"
                    ready = max(ready, when[arg][1] + (1 if needs_whole_pass else 0))
            when[value] = phase[value], _next(ready, kind_of(value))
    return when


def _delay_pointwise_work(when: dict[Value, When], users: Users) -> None:
    """Move each pointwise value to the first pass that uses it, if all its users allow that."""
    for value in reversed(when):
        if value.domain in (POINTS, MODES) and value.op not in ("send", "write", "result"):
            earliest = when[value]
            deadlines = []
            for user in users[value]:
                if when[user][0] == earliest[0]:
                    can_share_pass = kind_of(user) == value.domain and user.op != "mirror"
                    deadlines.append(when[user] if can_share_pass else earliest)
            when[value] = min(deadlines, default=earliest)


def _delay_writes(builder: Builder, when: dict[Value, When], users: Users) -> None:
    """Hold back each write until the variable's old value has been read for the last time."""
    for write in when:
        if write.op != "write":
            continue
        old = builder.values.get(("input", (), write.datum, write.domain, write.odd, write.phase))
        if old is None:
            continue
        for reader in users.get(old, ()):
            phase, time = when[reader]
            assert phase == write.phase, "a later phase reads a replaced value"
            if reader.op == "mirror":  # it reads other tiles, so its whole pass must be over
                time += 1
            when[write] = max(when[write], (phase, _next(time, write.domain)))


def _times(builder: Builder) -> Timetable:
    phase, users = _phases(builder)
    when = _earliest_times(phase)
    _delay_pointwise_work(when, users)
    _delay_writes(builder, when, users)
    return when, users


def _recompute(builder: Builder, when: dict[Value, When]) -> None:
    """Give a later pass its own copy of each value that is cheaper to recompute than to store."""
    writes = [value for value in when if value.op == "write"]
    rewritten = {(write.datum, write.phase) for write in writes}
    written = {write.args[0] for write in writes}
    values: dict[Hashable, Value] = {}

    def is_kept(value: Value) -> bool:
        """Whether a value is in memory anyway."""
        return value in written or (
            value.op == "input" and (value.datum, value.phase) not in rewritten
        )

    def sources(value: Value, steps: int) -> set[Value] | None:
        """Return the kept arrays that give a value in so many cheap steps, or None if none do."""
        if value.domain == SCALARS:
            return set()
        if is_kept(value):
            return {value}
        if steps == 0 or value.op not in _CHEAP:
            return None
        found: set[Value] = set()
        for arg in value.args:
            arrays = sources(arg, steps - 1)
            if arrays is None:
                return None
            found |= arrays
        return found

    def copy(value: Value, now: When) -> Value:
        if value.domain == SCALARS or is_kept(value):
            return value
        if (value, now) not in values:
            args = tuple(copy(arg, now) for arg in value.args)
            values[value, now] = dataclasses.replace(value, args=args, phase=now[0])
        return values[value, now]

    for key, user in builder.values.items():
        if user in when and user.op != "mirror":
            now = when[user]
            for arg in dict.fromkeys(user.args):
                if arg.domain == kind_of(user) and when.get(arg, now) != now:
                    needed = sources(arg, _MOST_CHEAP_STEPS)
                    if needed is not None and len(needed) <= _MOST_SOURCES:
                        user.args = tuple(copy(a, now) if a is arg else a for a in user.args)
        values[key] = user
    builder.values = values


def timetable(builder: Builder) -> Timetable:
    """Assign the builder's values to passes.

    This rewrites the builder's graph, so only constants and inputs may be made afterwards.
    """
    _recompute(builder, _times(builder)[0])
    return _times(builder)
