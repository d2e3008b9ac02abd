import enum
import threading
from collections.abc import Callable
from typing import Protocol, TypeVar

from ._arrays import Array

MAX_TERMS: int
CHAIN_COLUMNS: tuple[str, ...]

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

class Survey:
    least: float
    most: float
    smallest: float
    largest: float
    squares: float
    edge: float
    summit: int
    undefined: bool
    asymmetry: tuple[float, ...]
    def __init__(
        self, array: Array, origin: tuple[int, ...] | None = None, threads: int = 1
    ) -> None: ...
    def even(self, slack: float) -> tuple[bool, ...]: ...

def folded(array: Array, even: tuple[bool, ...]) -> Array: ...

class Mesh:
    shape: tuple[int, ...]
    def __init__(
        self, shape: tuple[int, ...], even: tuple[bool, ...], width: int, threads: int
    ) -> None: ...
    def pack(self, symbol: Array) -> Array: ...
    def forward(self, u: Array) -> Array: ...
    def backward(self, spectrum: Array, out: Array) -> None: ...
    def tails_of(self, spectrum: Array) -> tuple[float, ...]: ...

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
    ) -> None: ...
    def changed(self, tol: float, maxiter: int, engage: float, patience: int) -> Rules: ...

class Step:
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
        terms: tuple[tuple[float, float | Array, bool], ...],
        real: bool,
        gamma: float,
        order: float,
    ) -> None: ...

class FusedStep(Step):
    shape: tuple[int, ...]
    def __init__(
        self, shape: tuple[int, ...], even: tuple[bool, ...], width: int, threads: int
    ) -> None: ...
    def bind(self, equation: Equation, tol: float) -> None: ...
    def unbind(self) -> None: ...
    def load(self, u: Array, origin: tuple[int, ...]) -> None: ...
    def take(self, other: FusedStep) -> None: ...
    def store(self, out: Array, origin: tuple[int, ...]) -> None: ...
    def tails(self) -> tuple[float, ...]: ...

class _Stepper(Protocol):
    def measure(self, state: Array) -> tuple[float, float, float, float, float]: ...
    def advance(self) -> Array | None: ...

class GeneralStep(Step):
    def __init__(self, stepper: _Stepper, start: Array) -> None: ...

_Workspace = TypeVar("_Workspace", Mesh, FusedStep)

def acquire(
    kind: type[_Workspace], shape: tuple[int, ...], even: tuple[bool, ...], width: int, threads: int
) -> _Workspace: ...
def release(workspace: Mesh | FusedStep) -> None: ...
def clear_cache() -> None: ...
def cached() -> tuple[int, int]: ...
def watch(event: threading.Event | None) -> None: ...
def instructions() -> str: ...
def use_instructions(name: str | None = None) -> None: ...
def run_chain(
    step: FusedStep,
    equations: tuple[Equation, ...],
    cold: Rules,
    warm: Rules,
    reach: float,
    waves: Array,
    table: Array,
) -> int: ...
