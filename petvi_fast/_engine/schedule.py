"""From symbolic values to a program: its instructions, and where each value is kept."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from .. import _core
from .._support.arrays import Array
from .timetable import SUMS, When, kind_of, timetable
from .values import MODES, PYTHON, SCALARS, Builder, Key, Value

_REGISTER, _TILE, _ARRAY, _SCALAR = range(4)  # as in kernel/program.h
_GROUPS = ("state", "image", "metric")  # the variables that the loop knows by their places

Instruction = tuple[int, int, int, int, int]
Places = tuple[tuple[int, int, int, int], ...]
"""The arrays of a field, as `Machine.exchange` takes them."""

_OF_THE_GRAPH = ("symbol", "field", "number")


class Call(NamedTuple):
    """A call of Python. An argument is a field, or the slot of a scalar."""

    name: Hashable
    arguments: tuple[Places | int, ...]
    field: Places
    number: int | None


@dataclass(eq=False)
class Program:
    """What `_core.Machine` runs. `slots` says where each named array and scalar is.

    A phase with nothing to do is missing from `phases`.
    """

    code: Array
    stages: Array
    starts: Array
    scalars: Array
    phases: dict[str, int]
    slots: dict[Key, int]
    variables: dict[Hashable, Places]
    calls: list[Call]
    parts: int
    arrays: int
    tiles: int
    registers: int
    sums: int
    transforms: bool
    given: list[tuple[str, int, int, int]]  # what setup needs: each kind, index, part and slot
    named: tuple[tuple[str, ...], tuple[int, ...]]  # and its named numbers, with their slots


def kernel_axes(mask: int, ndim: int) -> int:
    """A mask of the grid's axes as one of the kernel's, whose last axis is always 2."""
    return mask if ndim in (0, 3) else mask & (1 << ndim - 1) - 1 | (mask >> ndim - 1) << 2


class _Assembler:
    def __init__(self, builder: Builder, ndim: int, parts: int, width: int) -> None:
        self.builder, self.ndim, self.parts, self.width = builder, ndim, parts, width
        self.when, self.users = timetable(builder)
        self.slots: dict[Key, int] = {(name,): i for i, name in enumerate(_core.STEP_SCALARS)}
        self.scalars = [1.0] * len(self.slots)
        self.arrays, self.tiles, self.registers, self.sums = 3 * parts, 0, 0, 0
        self.kept: dict[Value, int] = {}  # the operand of each value that outlasts its pass
        self.spare: list[int] = []
        self.lent: dict[Value, When] = {}  # the values that hold a spare array, and until when
        self.code: list[tuple[int, ...]] = []
        self.calls: list[Call] = []
        self.given: list[tuple[str, int, int, int]] = []
        self.variables: dict[Hashable, dict[int, tuple[int, int]]] = defaultdict(dict)

    def new(self, domain: int, number: float = 0.0) -> int:
        if domain == SCALARS:
            self.scalars.append(number)
            return len(self.scalars) - 1
        self.arrays += 1
        return self.arrays - 1

    def named(self, value: Value) -> int:
        """The operand of an input, or of the variable that is written."""
        key = cast(Key, value.datum)
        if key not in self.slots:
            grouped = key[0] in _GROUPS
            self.slots[key] = (
                _GROUPS.index(key[0]) * self.parts + cast(int, key[1])
                if grouped
                else self.new(value.domain)
            )
            if value.op == "input" and value.phase == 0:
                self.given.append(
                    cast(tuple[str, int, int, int], (*(*key, 0, 0)[:3], self.slots[key]))
                )
        if value.domain == SCALARS:
            return 4 * self.slots[key] + _SCALAR
        if len(key) == 2:
            self.variables[key[0]][cast(int, key[1])] = self.slots[key], value.odd
        return 4 * self.slots[key] + _ARRAY

    def operand(self, value: Value) -> int:
        """Where a value of another pass is."""
        if value.op == "constant" and value not in self.kept:
            self.kept[value] = 4 * self.new(SCALARS, cast(float, value.datum)) + _SCALAR
        return self.named(value) if value.op == "input" else self.kept[value]

    def variable_of(self, value: Value) -> Value | None:
        """A write whose variable goes on holding the value for all its users."""
        now, last = self.when[value], max(self.when[user] for user in self.users[value])
        for write in self.users[value]:
            if (
                write.op == "write"
                and self.when[write] == now
                and cast(Key, write.datum)[0] != "image"
            ):
                others = [w for w in self.when if w.op == "write" and w.datum == write.datum]
                if not any(now < self.when[w] <= last for w in others):
                    return write
        return None

    def keep(self, value: Value) -> int:
        """Give a value memory that outlasts its pass."""
        last = max(self.when[user] for user in self.users[value])
        if value.domain == SCALARS or last[0] > self.when[value][0]:
            slot = self.new(value.domain)
        else:
            slot, self.lent[value] = (
                self.spare.pop() if self.spare else self.new(value.domain),
                last,
            )
        self.kept[value] = 4 * slot + (_SCALAR if value.domain == SCALARS else _ARRAY)
        return self.kept[value]

    def give_back(self, values: list[Value]) -> None:
        for value in values:
            del self.lent[value]
            self.spare.append(self.kept[value] // 4)

    def places(self, parts: dict[int, tuple[int, int]]) -> Places:
        return tuple(
            (slot, kernel_axes(odd, self.ndim), *divmod(i, self.width))
            for i, (slot, odd) in parts.items()
        )

    def call(self, value: Value) -> tuple[int, ...]:
        name, sizes = cast(tuple[Hashable, tuple[int, ...]], value.datum)
        given = iter([(self.operand(arg) // 4, arg.odd) for arg in value.args])
        arguments = [
            self.places(dict(enumerate(itertools.islice(given, n)))) if n else next(given)[0]
            for n in sizes
        ]
        results = {cast(int, r.datum): (self.keep(r) // 4, r.odd) for r in self.users[value]}
        number = results.pop(-1, (None,))[0]
        self.calls.append(Call(name, tuple(arguments), self.places(results), number))
        return PYTHON, len(self.calls) - 1, 0, 0, 0, 0

    def stage(self, now: When, values: list[Value]) -> tuple[int, ...]:
        stage = _Pass(self, now)
        ends = [v for v in values if v.op in ("send", "write")]
        body = [v for v in values if v.op not in ("send", "write")]
        for value in (*body, *ends):
            stage.emit(value)
        # A transform may begin in the array in which another has just ended.
        self.give_back([v.args[0] for v in values if v.op == "receive"])
        sends = [
            (_core.OPERATIONS["send"], self.keep(v), tile, 0, kernel_axes(v.odd, self.ndim))
            for v, tile in stage.sent.items()
        ]
        first = len(self.code)
        self.code += (
            [(*op, 0) for op in stage.receives] + stage.prefetching() + [(*op, 0) for op in sends]
        )
        self.tiles = max(self.tiles, len(stage.receives) + len(sends))
        self.registers, self.sums = max(self.registers, stage.registers), max(self.sums, stage.sums)
        return (
            kind_of(values[0]),
            first,
            len(stage.receives),
            len(stage.code),
            len(sends),
            stage.sums,
        )

    def program(self) -> Program:
        passes: dict[When, list[Value]] = defaultdict(list)
        for value, now in self.when.items():
            passes[now].append(value)
        stages, counts = [], [0] * (len(self.builder.phases) + 1)
        for now, values in sorted(passes.items()):
            if kind_of(values[0]) == PYTHON:
                added = [self.call(value) for value in values if value.op == "call"]
            else:
                added = [self.stage(now, values)]
            self.give_back([value for value, last in self.lent.items() if last == now])
            stages += added
            counts[now[0] + 1] += len(added)
        named = {kind: slot for kind, _, _, slot in self.given if kind not in _OF_THE_GRAPH}
        return Program(
            code=np.array(self.code, np.int32),
            stages=np.array(stages, np.int32),
            starts=np.cumsum(counts, dtype=np.int32),
            scalars=np.array(self.scalars),
            phases={name: i for i, (name, _) in enumerate(self.builder.phases) if counts[i + 1]},
            slots=self.slots,
            variables={name: self.places(parts) for name, parts in self.variables.items()},
            calls=self.calls,
            parts=self.parts,
            arrays=self.arrays,
            tiles=self.tiles,
            registers=self.registers,
            sums=self.sums,
            transforms=self.ndim > 0,
            given=[entry for entry in self.given if entry[0] in _OF_THE_GRAPH],
            named=(tuple(named), tuple(named.values())),
        )


class _Pass:
    """The instructions of one pass, and its registers."""

    def __init__(self, assembler: _Assembler, now: When) -> None:
        self.assembler, self.now = assembler, now
        self.receives: list[Instruction] = []
        self.code: list[Instruction] = []
        self.sent: dict[Value, int] = {}
        self.here: dict[Value, int] = {}
        self.waiting: dict[Value, int] = {}  # uses in this pass that are still to come
        self.free: list[int] = []
        self.registers = self.sums = 0

    def take(self, value: Value) -> int:
        """The operand for one use of a value."""
        if value not in self.here:
            return self.assembler.operand(value)
        self.waiting[value] -= 1
        if not self.waiting[value] and self.here[value] % 4 == _REGISTER:
            self.free.append(self.here[value])
        return self.here[value]

    def add(self, op: str, to: int, *operands: int) -> None:
        a, b, c = (*operands, operands[0], operands[0])[:3]
        if a % 4 == _SCALAR and op in ("add", "multiply", "multiply_add"):
            a, b = b, a  # the kernel's fastest loops take a scalar second
        self.code.append((_core.OPERATIONS[op], to, a, b, c))

    def prefetching(self) -> list[tuple[int, ...]]:
        """The code, with each of its arrays given to one operation to fetch ahead."""
        fused = _core.OPERATIONS["multiply_add"]
        used = [
            x for op in self.code for x in op[1 : 5 if op[0] == fused else 4] if x % 4 == _ARRAY
        ]
        ahead = itertools.chain(dict.fromkeys(used), itertools.repeat(0))
        return [(*op, next(ahead)) for op in self.code]

    def is_fused(self, value: Value) -> bool:
        """Whether a product is left to the one sum that uses it."""
        when, users = self.assembler.when, self.assembler.users[value]
        if value.op != "multiply" or len(users) > 1 or users[0].op != "add":
            return False
        rivals = [arg for arg in users[0].args[: users[0].args.index(value)] if self.is_fused(arg)]
        return when[users[0]] == when[value] == self.now and not rivals

    def emit(self, value: Value) -> None:
        assembler, op, args = self.assembler, value.op, value.args
        builder, tile = assembler.builder, 4 * (len(self.receives) + len(self.sent)) + _TILE
        if self.is_fused(value):
            return
        for product in filter(self.is_fused, args):
            op, args = "multiply_add", (*product.args, args[args[0] is product])
        operands = [self.take(arg) for arg in args]
        if op == "send":
            scale = (
                builder.given(("per_point",), SCALARS)
                if value.domain == MODES
                else builder.constant(1)
            )
            self.sent[value] = tile
            self.add("store", tile, operands[0], assembler.operand(scale))
        elif op == "write":
            one = assembler.operand(builder.constant(1))
            self.add(
                "copy" if value.domain == SCALARS else "store",
                assembler.named(value),
                operands[0],
                one,
            )
        elif op in SUMS:
            self.add(op, assembler.keep(value), operands[0], operands[-1], self.sums)
            self.sums += 1
        else:
            self.compute(value, op, operands, tile)

    def compute(self, value: Value, op: str, operands: list[int], tile: int) -> None:
        assembler = self.assembler
        uses = sum(assembler.when[user] == self.now for user in assembler.users[value])
        lasting = uses < len(assembler.users[value]) or value.domain == SCALARS
        write = assembler.variable_of(value) if lasting and value.domain != SCALARS else None
        if write is not None:
            assembler.kept[value], lasting = assembler.named(write), False
        if op == "receive":
            odd = kernel_axes(value.odd, assembler.ndim)
            self.receives.append((_core.OPERATIONS[op], tile, operands[0], 0, odd))
            if lasting:
                self.add("copy", assembler.keep(value), tile)
            to = tile
        else:
            if not (lasting or self.free):
                self.free.append(4 * self.registers + _REGISTER)
                self.registers += 1
            to = assembler.keep(value) if lasting else self.free.pop()
            if op == "mirror":
                operands += [operands[0], kernel_axes(cast(int, value.datum), assembler.ndim)]
            self.add(op, to, *operands)
        self.here[value], self.waiting[value] = to, uses


def schedule(builder: Builder, ndim: int, parts: int, width: int) -> Program:
    """The program for a builder's writes. A field has `parts` values, `width` to a component."""
    return _Assembler(builder, ndim, parts, width).program()
