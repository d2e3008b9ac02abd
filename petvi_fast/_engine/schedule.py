"""Turn a builder's symbolic values into a program for the kernel's machine.

`timetable.py` has put each value in a pass. This module writes the instructions of each pass, in
the format of kernel/program.h, and chooses where each value is held. There are four places:

- a register, for a value that is used only within its pass;
- a tile, through which a transform enters or leaves a pass;
- an array of the grid's size, for a variable or for a field that a later pass needs;
- a scalar.

An instruction names a value by an operand, which packs its place and its slot there into one
integer. Registers and temporary arrays are reused as soon as their values are no longer needed.
"""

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
from .values import MODES, NUMBER_RESULT, PYTHON, SCALARS, Builder, Key, Value

#: The places, numbered as in kernel/program.h.
_PLACES = 4
_REGISTER, _TILE, _ARRAY, _SCALAR = range(_PLACES)
#: The variables that the loop itself uses. They take the first arrays, in this order.
_GROUPS = ("state", "image", "metric")
#: The kinds of input that come from the equation's graph. Any other input is a named number.
_OF_THE_GRAPH = ("symbol", "field", "number")

Instruction = tuple[int, int, int, int, int]
"""An operation's code, the operand that receives its result, and the operands a, b and c."""

Places = tuple[tuple[int, int, int, int], ...]
"""Where the parts of a field are, as `Machine.exchange` takes them.

Each entry is the array's slot, the odd axes, the component, and 0 if real or 1 if imaginary.
"""


def _operand(place: int, slot: int) -> int:
    return _PLACES * slot + place


def _place(operand: int) -> int:
    return operand % _PLACES


def _slot(operand: int) -> int:
    return operand // _PLACES


class _Stage(NamedTuple):
    """One pass, as the kernel's `pv_stage`. For a call of Python, `first` numbers the call."""

    kind: int
    first: int  # the index of its first instruction
    receives: int = 0
    operations: int = 0
    sends: int = 0
    sums: int = 0


class Call(NamedTuple):
    """A call of Python from a program.

    Each argument is a field, or the slot of a scalar. The results go to `field` and `number`.
    """

    name: Hashable
    arguments: tuple[Places | int, ...]
    field: Places
    number: int | None


@dataclass(eq=False)
class Program:
    """What `_core.Machine` runs, with the amount of each kind of memory that it needs."""

    code: Array  # a row for each instruction
    stages: Array  # a row for each pass
    starts: Array  # the index of each phase's first pass, and then the number of passes
    scalars: Array  # their initial values
    phases: dict[str, int]  # the index of each phase, but for those with nothing to do
    slots: dict[Key, int]  # where each named array and scalar is
    variables: dict[Hashable, Places]
    calls: list[Call]
    parts: int  # the number of real parts in u
    arrays: int
    tiles: int
    registers: int
    sums: int
    transforms: bool  # false for a matrix problem
    given: list[tuple[str, int, int, int]]  # the graph's inputs: each kind, index, part and slot
    named: tuple[tuple[str, ...], tuple[int, ...]]  # the other inputs' names, and their slots


def kernel_axes(mask: int, ndim: int) -> int:
    """Convert a mask of the grid's axes to the kernel's, in which the last axis is always bit 2."""
    if ndim == 0:
        return mask
    last = ndim - 1
    leading = mask & ((1 << last) - 1)
    return leading | ((mask >> last) << 2)


class _Assembler:
    """Assembles the passes into a program, and allots the memory that outlasts a pass."""

    def __init__(self, builder: Builder, ndim: int, parts: int, width: int) -> None:
        self.builder, self.ndim, self.parts, self.width = builder, ndim, parts, width
        self.when, self.users = timetable(builder)
        self.slots: dict[Key, int] = {(name,): i for i, name in enumerate(_core.STEP_SCALARS)}
        self.scalars = [1.0] * len(self.slots)
        self.arrays = len(_GROUPS) * parts
        self.tiles = self.registers = self.sums = 0  # the most that any pass needs
        self.kept: dict[Value, int] = {}  # the operand of each value that outlasts its pass
        self.spare: list[int] = []  # the slots of the temporary arrays that are free
        self.lent: dict[Value, When] = {}  # the values that hold a spare array, and until when
        self.code: list[tuple[int, ...]] = []
        self.calls: list[Call] = []
        self.given: list[tuple[str, int, int, int]] = []
        self.variables: dict[Hashable, dict[int, tuple[int, int]]] = defaultdict(dict)

    def new(self, domain: int, number: float = 0.0) -> int:
        """Return the slot of a new array, or of a new scalar that starts as `number`."""
        if domain == SCALARS:
            self.scalars.append(number)
            return len(self.scalars) - 1
        self.arrays += 1
        return self.arrays - 1

    def named(self, value: Value) -> int:
        """Return the operand of an input, or of the variable that a write sets."""
        key = cast(Key, value.datum)
        if key not in self.slots:
            if key[0] in _GROUPS:
                self.slots[key] = _GROUPS.index(key[0]) * self.parts + cast(int, key[1])
            else:
                self.slots[key] = self.new(value.domain)
            if value.op == "input" and value.phase == 0:
                # A named number has no index and no part, so its key is padded with zeros.
                kind, index, part = cast(tuple[str, int, int], (*key, 0, 0)[:3])
                self.given.append((kind, index, part, self.slots[key]))
        slot = self.slots[key]
        if value.domain == SCALARS:
            return _operand(_SCALAR, slot)
        if len(key) == 2:  # the key of a variable is its name and its part
            self.variables[key[0]][cast(int, key[1])] = slot, value.odd
        return _operand(_ARRAY, slot)

    def operand(self, value: Value) -> int:
        """Return the operand of an input, a constant, or a value from an earlier pass."""
        if value.op == "constant" and value not in self.kept:
            self.kept[value] = _operand(_SCALAR, self.new(SCALARS, cast(float, value.datum)))
        return self.named(value) if value.op == "input" else self.kept[value]

    def last_use(self, value: Value) -> When:
        return max(self.when[user] for user in self.users[value])

    def variable_of(self, value: Value) -> Value | None:
        """Find a write of this value whose variable holds it until its last use, if there is one.

        The value then needs no array of its own. "image" never serves, since the loop may let it
        share the state's memory.
        """
        now = self.when[value]
        last = self.last_use(value)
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
        """Give a value memory that outlasts its pass, and return its operand.

        A field that is needed only within its own phase borrows a temporary array.
        """
        last = self.last_use(value)
        if value.domain == SCALARS or last[0] > self.when[value][0]:
            slot = self.new(value.domain)
        else:
            slot = self.spare.pop() if self.spare else self.new(value.domain)
            self.lent[value] = last
        self.kept[value] = _operand(_SCALAR if value.domain == SCALARS else _ARRAY, slot)
        return self.kept[value]

    def give_back(self, values: list[Value]) -> None:
        """Free the temporary arrays of these values."""
        for value in values:
            del self.lent[value]
            self.spare.append(_slot(self.kept[value]))

    def places(self, parts: dict[int, tuple[int, int]]) -> Places:
        """Describe a field for the machine, given the slot and odd axes of each part."""
        return tuple(
            (slot, kernel_axes(odd, self.ndim), *divmod(i, self.width))
            for i, (slot, odd) in parts.items()
        )

    def call(self, value: Value) -> _Stage:
        """Assemble a call of Python."""
        name, sizes = cast(tuple[Hashable, tuple[int, ...]], value.datum)
        given = iter([(_slot(self.operand(arg)), arg.odd) for arg in value.args])
        arguments: list[Places | int] = []
        for size in sizes:
            if size:
                arguments.append(self.places(dict(enumerate(itertools.islice(given, size)))))
            else:
                slot, _ = next(given)
                arguments.append(slot)
        results = {cast(int, r.datum): (_slot(self.keep(r)), r.odd) for r in self.users[value]}
        number = results.pop(NUMBER_RESULT)[0] if NUMBER_RESULT in results else None
        self.calls.append(Call(name, tuple(arguments), self.places(results), number))
        return _Stage(PYTHON, len(self.calls) - 1)

    def stage(self, now: When, values: list[Value]) -> _Stage:
        """Assemble the pass that computes these values."""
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
        # The last entry of a row is the array to fetch ahead. A transform has none.
        self.code += [(*op, 0) for op in stage.receives]
        self.code += stage.prefetching()
        self.code += [(*op, 0) for op in sends]
        self.tiles = max(self.tiles, len(stage.receives) + len(sends))
        self.registers = max(self.registers, stage.registers)
        self.sums = max(self.sums, stage.sums)
        kind = kind_of(values[0])
        return _Stage(kind, first, len(stage.receives), len(stage.code), len(sends), stage.sums)

    def program(self) -> Program:
        passes: dict[When, list[Value]] = defaultdict(list)
        for value, now in self.when.items():
            passes[now].append(value)
        stages: list[_Stage] = []
        counts = [0] * (len(self.builder.phases) + 1)  # phase i has counts[i + 1] passes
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
    """Writes the instructions of one pass, and allots its registers."""

    def __init__(self, assembler: _Assembler, now: When) -> None:
        self.assembler, self.now = assembler, now
        self.receives: list[Instruction] = []
        self.code: list[Instruction] = []
        self.sent: dict[Value, int] = {}  # the tile of each transform that begins here
        self.here: dict[Value, int] = {}  # the operand of each value that is computed here
        self.waiting: dict[Value, int] = {}  # its uses in this pass that are still to come
        self.free: list[int] = []  # the registers that can be used again
        self.registers = self.sums = 0

    def take(self, value: Value) -> int:
        """Return the operand for one use of a value. The last use frees its register."""
        if value not in self.here:
            return self.assembler.operand(value)
        self.waiting[value] -= 1
        if not self.waiting[value] and _place(self.here[value]) == _REGISTER:
            self.free.append(self.here[value])
        return self.here[value]

    def add(self, op: str, to: int, *operands: int) -> None:
        """Append an instruction. It always has three operands, so the first fills any gaps."""
        a, b, c = (*operands, operands[0], operands[0])[:3]
        if _place(a) == _SCALAR and op in ("add", "multiply", "multiply_add"):
            a, b = b, a  # the kernel's fastest loops take a scalar second
        self.code.append((_core.OPERATIONS[op], to, a, b, c))

    def prefetching(self) -> list[tuple[int, ...]]:
        """Return the code, with each array that it uses given to one instruction to fetch ahead."""
        used = []
        for op, to, a, b, c in self.code:
            operands = (to, a, b, c) if op == _core.OPERATIONS["multiply_add"] else (to, a, b)
            used += [x for x in operands if _place(x) == _ARRAY]
        ahead = itertools.chain(dict.fromkeys(used), itertools.repeat(0))
        return [(*instruction, next(ahead)) for instruction in self.code]

    def is_fused(self, value: Value) -> bool:
        """Whether a product is merged with the one sum that uses it, into a "multiply_add"."""
        when = self.assembler.when
        users = self.assembler.users[value]
        if value.op != "multiply" or len(users) > 1 or users[0].op != "add":
            return False
        total = users[0]
        earlier_terms = total.args[: total.args.index(value)]  # only one term can be merged
        return when[total] == when[value] == self.now and not any(map(self.is_fused, earlier_terms))

    def emit(self, value: Value) -> None:
        """Write the instructions for one value."""
        if self.is_fused(value):
            return
        assembler = self.assembler
        builder = assembler.builder
        op, args = value.op, value.args
        for product in filter(self.is_fused, args):
            addend = args[1] if args[0] is product else args[0]
            op, args = "multiply_add", (*product.args, addend)
        operands = [self.take(arg) for arg in args]
        tile = _operand(_TILE, len(self.receives) + len(self.sent))  # the next one that is free
        if op == "send":
            if value.domain == MODES:  # the backward transform carries the factor 1/n
                scale = builder.given(("per_point",), SCALARS)
            else:
                scale = builder.constant(1)
            self.sent[value] = tile
            self.add("store", tile, operands[0], assembler.operand(scale))
        elif op == "write":
            one = assembler.operand(builder.constant(1))
            instruction = "copy" if value.domain == SCALARS else "store"
            self.add(instruction, assembler.named(value), operands[0], one)
        elif op in SUMS:
            self.add(op, assembler.keep(value), operands[0], operands[-1], self.sums)
            self.sums += 1
        else:
            self.compute(value, op, operands, tile)

    def register(self) -> int:
        """Return the operand of a register that is not in use."""
        if self.free:
            return self.free.pop()
        self.registers += 1
        return _operand(_REGISTER, self.registers - 1)

    def compute(self, value: Value, op: str, operands: list[int], tile: int) -> None:
        """Write a pointwise operation or a "receive", and choose where its result goes."""
        assembler = self.assembler
        uses = sum(assembler.when[user] == self.now for user in assembler.users[value])
        lasting = uses < len(assembler.users[value]) or value.domain == SCALARS  # needs memory
        if lasting and value.domain != SCALARS:
            write = assembler.variable_of(value)
            if write is not None:  # later passes can read it from that variable
                assembler.kept[value] = assembler.named(write)
                lasting = False
        if op == "receive":
            odd = kernel_axes(value.odd, assembler.ndim)
            self.receives.append((_core.OPERATIONS[op], tile, operands[0], 0, odd))
            if lasting:
                self.add("copy", assembler.keep(value), tile)
            to = tile
        else:
            to = assembler.keep(value) if lasting else self.register()
            if op == "mirror":
                operands += [operands[0], kernel_axes(cast(int, value.datum), assembler.ndim)]
            self.add(op, to, *operands)
        self.here[value] = to
        self.waiting[value] = uses


def schedule(builder: Builder, ndim: int, parts: int, width: int) -> Program:
    """Return the program that performs a builder's writes.

    A field has `parts` real parts in all, and `width` of them in each component.
    """
    return _Assembler(builder, ndim, parts, width).program()
