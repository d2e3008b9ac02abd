import enum
from collections.abc import Callable, Sequence
from typing import Protocol, overload

from ._support.arrays import Array

MAX_TERMS: int
CHAIN_COLUMNS: tuple[str, ...]
STEP_SCALARS: tuple[str, ...]
OPERATIONS: dict[str, int]

class Outcome(enum.IntEnum):
    CONVERGED = 0
    MAXITER = 1
    DIVERGED = 2
    ZERO = 3
    NEGATIVE_FACTOR = 4
    ROUNDOFF = 5
    STALLED = 6
    STOPPED = 7

class Mixing(enum.IntEnum):
    PLAIN = 0
    CAUTIOUS = 1
    BOLD = 2

class Rules:
    tol: float
    maxiter: int
    patience: int
    damping: float
    mixing: Mixing
    def __init__(
        self,
        tol: float,
        maxiter: int,
        mixing: Mixing = ...,
        engage: float = ...,
        patience: int = 0,
        damping: float = 1.0,
        reach: float = ...,
    ) -> None: ...
    def changed(
        self, tol: float, maxiter: int, engage: float, patience: int, reach: float = ...
    ) -> Rules: ...

class Step:
    key: tuple[object, ...]
    nit: int
    relative_residual: float
    first_residual: float
    def run(self, rules: Rules, observer: Callable[[int, float], bool] | None = None) -> int: ...
    def history(self) -> Array: ...

class Equation:
    def __init__(
        self,
        shape: tuple[int, ...],
        symbol: Array,
        multiplier: Array | None,
        terms: Sequence[Sequence[float]],
        real: bool,
        gamma: float,
        order: float,
    ) -> None: ...

class FusedStep(Step):
    shape: tuple[int, ...]
    def __init__(
        self,
        shape: tuple[int, ...],
        even: int,
        width: int,
        threads: int,
        transforms: tuple[object, ...],
    ) -> None: ...
    def bind(self, equation: Equation, tol: float) -> None: ...
    def unbind(self) -> None: ...
    def load(self, u: Array, origin: tuple[int, ...]) -> None: ...
    def take(self, other: FusedStep, matrices: tuple[Array, ...]) -> None: ...
    def store(self, out: Array, origin: tuple[int, ...]) -> None: ...
    def tails(self) -> tuple[float, ...]: ...

class Machine:
    scalars: Array
    hook: Callable[[int], None] | None
    def run(self, phase: int, exact: bool = False) -> None: ...
    def repeat(self, phase: int, count: int) -> None: ...
    def assign(self, slots: tuple[int, ...], values: list[float]) -> None: ...
    def pack(self, slot: int, symbol: Array, shape: tuple[int, ...]) -> None: ...
    def exchange(
        self,
        places: tuple[tuple[int, int, int, int], ...],
        values: Array,
        origin: tuple[int, ...],
        write: bool,
    ) -> None: ...
    def modes(self, group: int) -> Array: ...
    def tails(self, group: int, width: int) -> tuple[float, ...]: ...

class ProgramStep(Step):
    machine: Machine
    def __init__(
        self,
        program: object,
        shape: tuple[int, ...],
        even: int,
        threads: int,
        transforms: tuple[object, ...],
    ) -> None: ...
    def reset(self, tol: float) -> None: ...
    def take(self, other: ProgramStep, matrices: tuple[Array, ...]) -> None: ...

class Trend:
    useful: int
    def __init__(self, count: int, order: int = ...) -> None: ...
    def note(self, vector: Array, at: float) -> None: ...
    def predict(self, at: float) -> Array: ...

class Feed:
    count: int
    def take(self, row: int) -> None: ...

class PowerFeed(Feed):
    def __init__(self, step: FusedStep, equations: tuple[Equation, ...], tol: float) -> None: ...

class Script:
    count: int
    def __init__(self, machine: Machine, count: int) -> None: ...
    def number(self, slot: int, rows: Array, out: bool = False) -> None: ...
    def symbol(self, slot: int, rows: Array, shape: tuple[int, ...]) -> None: ...
    def field(
        self,
        places: tuple[tuple[int, int, int, int], ...],
        rows: Array,
        origin: tuple[int, ...],
        out: bool = False,
    ) -> None: ...
    def phase(self, phase: int, exact: bool = False) -> None: ...
    def run(self) -> None: ...

class ProgramFeed(Feed):
    def __init__(
        self,
        step: ProgramStep,
        before: Script,
        after: Script,
        beginning: int,
        spectrum: int,
        components: int,
        width: int,
    ) -> None: ...

class _Stepper(Protocol):
    def measure(self, state: Array) -> tuple[float, float, float, float, float]: ...
    def advance(self) -> Array | None: ...

class GeneralStep(Step):
    def __init__(self, stepper: _Stepper, start: Array) -> None: ...

@overload
def acquire(
    kind: type[FusedStep],
    shape: tuple[int, ...],
    even: int,
    width: int,
    threads: int,
    transforms: tuple[object, ...],
    /,
) -> FusedStep: ...
@overload
def acquire(
    kind: type[ProgramStep],
    program: object,
    shape: tuple[int, ...],
    even: int,
    threads: int,
    transforms: tuple[object, ...],
    /,
) -> ProgramStep: ...
def release(workspace: FusedStep | ProgramStep) -> None: ...
def clear_cache() -> None: ...
def cached() -> tuple[int, int]: ...
def report_to(
    function: Callable[[int, float, float], None] | None,
) -> Callable[[int, float, float], None] | None: ...
def instructions() -> str: ...
def use_instructions(name: str | None = None) -> None: ...
def run_chain(feed: Feed, rules: Rules, waves: Array, table: Array) -> int: ...
def run_each(step: ProgramStep, script: Script, rules: Rules) -> int: ...
