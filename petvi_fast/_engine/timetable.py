"""Which pass computes each symbolic value.

A phase is a round of passes over the modes and over the points, with work on scalars and calls
of Python between them. Transforms and sums start as early as they can. Pointwise work waits
for the first pass that needs it, so that it stays in registers.
"""

import dataclasses
import itertools
from collections import defaultdict
from collections.abc import Hashable

from .values import MODES, POINTS, PYTHON, SCALARS, Builder, Value

SUMS = ("dot", "top")
_ROUND = (SCALARS, MODES, SCALARS, PYTHON, SCALARS, POINTS)
_GIVEN = ("input", "constant")
_CHEAP = ("add", "subtract", "multiply", "maximum")

When = tuple[int, int]  # a phase, and a time within it
Timetable = tuple[dict[Value, When], dict[Value, list[Value]]]
"""When each value that leads to a write is computed, and the values that use it."""


def kind_of(value: Value) -> int:
    """The kind of pass that computes a value."""
    return value.args[0].domain if value.op in (*SUMS, "result") else value.domain


def _next(time: int, kind: int) -> int:
    return next(t for t in itertools.count(time) if _ROUND[t % len(_ROUND)] == kind)


def _times(builder: Builder) -> Timetable:
    users: dict[Value, list[Value]] = defaultdict(list)
    phase: dict[Value, int] = {}
    for value in reversed(builder.values.values()):
        if value.op == "write" or value in users:
            eager = value.op in ("write", *_GIVEN) or builder.phases[value.phase][1]
            phase[value] = value.phase if eager else min(phase[user] for user in users[value])
            for arg in value.args:
                users[arg].append(value)

    when: dict[Value, When] = {}
    for value in reversed(phase):
        if value.op == "result":
            when[value] = when[value.args[0]]
        elif value.op not in _GIVEN:
            waits = [
                when[arg][1] + (arg.op in (*SUMS, "result") or value.op == "mirror")
                for arg in value.args
                if arg in when and when[arg][0] == phase[value]
            ]
            when[value] = phase[value], _next(max(waits, default=0), kind_of(value))
    for value in reversed(when):
        if value.domain in (POINTS, MODES) and value.op not in ("send", "write", "result"):
            early, near = when[value], [u for u in users[value] if when[u][0] == when[value][0]]
            joined = [
                when[u] if kind_of(u) == value.domain and u.op != "mirror" else early for u in near
            ]
            when[value] = min(joined, default=early)

    for value in when:  # a variable is written only when its old value has been read
        if value.op == "write":
            old = builder.values.get(
                ("input", (), value.datum, value.domain, value.odd, value.phase)
            )
            for reader in users.get(old, ()) if old else ():
                assert when[reader][0] == value.phase, "a later phase reads a replaced value"
                time = _next(when[reader][1] + (reader.op == "mirror"), value.domain)
                when[value] = max(when[value], (value.phase, time))
    return when, users


def _recompute(builder: Builder, when: dict[Value, When]) -> None:
    """Give a later pass its own copy of a value that costs less to compute again than to keep.

    That is one within three cheap operations of two arrays that are in memory anyway.
    """
    writes = [value for value in when if value.op == "write"]
    rewritten = {(write.datum, write.phase) for write in writes}
    written = {write.args[0] for write in writes}
    values: dict[Hashable, Value] = {}

    def is_kept(value: Value) -> bool:
        return value in written or (
            value.op == "input" and (value.datum, value.phase) not in rewritten
        )

    def sources(value: Value, steps: int) -> set[Value] | None:
        if value.domain == SCALARS or is_kept(value):
            return {value} if value.domain != SCALARS else set()
        found = (
            [sources(arg, steps - 1) for arg in value.args]
            if steps and value.op in _CHEAP
            else [None]
        )
        return None if None in found else set().union(*filter(None, found))

    def copy(value: Value, now: When) -> Value:
        if value.domain == SCALARS or is_kept(value):
            return value
        if (value, now) not in values:
            args = tuple(copy(arg, now) for arg in value.args)
            values[value, now] = dataclasses.replace(value, args=args, phase=now[0])
        return values[value, now]

    for key, user in builder.values.items():
        for arg in dict.fromkeys(user.args) if user in when and user.op != "mirror" else ():
            if arg.domain == kind_of(user) and when.get(arg, when[user]) != when[user]:
                needed = sources(arg, 3)
                if needed is not None and len(needed) <= 2:
                    user.args = tuple(copy(a, when[user]) if a is arg else a for a in user.args)
        values[key] = user
    builder.values = values


def timetable(builder: Builder) -> Timetable:
    """Nothing more may be built afterwards, but for constants and inputs."""
    _recompute(builder, _times(builder)[0])
    return _times(builder)
