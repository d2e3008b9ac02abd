from ._support.arrays import Array

class Survey:
    least: float
    most: float
    smallest: float
    largest: float
    total: float
    squares: float
    edge: float
    summit: int
    undefined: bool
    asymmetry: tuple[float, ...]
    def __init__(
        self, array: Array, origin: tuple[int, ...] | None = None, threads: int = 1, mirror: int = 0
    ) -> None: ...
    def even(self, slack: float) -> int: ...

def fingerprints(rows: Array) -> Array: ...
def folded(array: Array, even: int, mirror: int) -> Array: ...
def instructions() -> str: ...
def use_instructions(name: str | None = None) -> None: ...
