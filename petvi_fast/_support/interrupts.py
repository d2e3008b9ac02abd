"""Ctrl-C: one flag that says that the work must stop, and one rule for who may keep a part of it.

Python raises KeyboardInterrupt once, in the main thread alone, and the user's code may catch it.
So each `interruptible` call works under a `Stop`, which stays set once it is set. The kernel and
the long loops look at it by `check_stop`, and no such call returns a value after it has been set.

Only the outermost call may turn an interrupt into a partial result: see `whole_or_part`.

These are functions and not `with` blocks, since an interrupt can land before the first line of an
`__exit__`. A flag that it left behind would stop every later solve.
"""

import functools
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from types import FrameType
from typing import Any, ParamSpec, TypeVar

from .arrays import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

#: The longest wait for another thread or process, in seconds, between two looks at the flag.
LONGEST_WAIT = 0.1
#: LAPACK finds the eigenvectors of a matrix of up to this order within about a third of a second.
_LARGEST_QUICK_ORDER = 400


class Stop:
    """A flag that says that some work is no longer wanted. It is never cleared.

    Unlike `threading.Event` it has no lock, so a signal's handler can set it, and it pickles.
    """

    _is_set = False

    def set(self) -> None:
        self._is_set = True

    def is_set(self) -> bool:
        return self._is_set


class _ThreadState(threading.local):
    """A thread's flag, how many `interruptible` calls it is in, and whether in `uninterrupted`."""

    stop: Stop | None = None
    depth = 0
    is_deferring = False


_thread = _ThreadState()
# A process pool forks its workers in the middle of a sweep, and they outlive it.
os.register_at_fork(after_in_child=lambda: vars(_thread).clear())


def check_stop() -> None:
    """Raise KeyboardInterrupt if this thread's work is no longer wanted."""
    stop = _thread.stop
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


class _SignalHandler:
    """Stands in front of the program's own handler of SIGINT, and sets the flag if that raises."""

    def __init__(self) -> None:
        self.replaced: Any = signal.getsignal(signal.SIGINT)

    def install(self) -> None:
        if callable(self.replaced):
            with suppress(ValueError):  # only the main thread has signals
                signal.signal(signal.SIGINT, self)

    def remove(self) -> None:
        present: object = signal.getsignal(signal.SIGINT)
        if present is self:
            signal.signal(signal.SIGINT, self.replaced)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.replaced(number, frame)
        except KeyboardInterrupt:
            stop = _thread.stop
            if stop is None:
                raise
            can_wait = _thread.is_deferring and not stop.is_set()
            stop.set()
            if not can_wait:
                raise


def interruptible(
    function: Callable[Arguments, Result], stop: Stop | None = None
) -> Callable[Arguments, Result]:
    """Make a function raise KeyboardInterrupt after Ctrl-C, even if something in it catches that.

    It works under `stop`, or else under the flag of the call that it is in, or else a new one.
    """

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        outer, depth = _thread.stop, _thread.depth
        own = stop or outer or Stop()
        handler = None if outer else _SignalHandler()
        try:
            _thread.stop, _thread.depth = own, depth + 1
            if handler:
                handler.install()
            check_stop()
            result = function(*arguments, **keywords)
            check_stop()
            return result
        except KeyboardInterrupt:
            own.set()
            raise
        except Exception:  # the user's code may have turned the interrupt into another error
            check_stop()
            raise
        finally:
            _thread.stop, _thread.depth = outer, depth
            if handler:
                handler.remove()

    return call


def whole_or_part(whole: Callable[[], Result], part: Callable[[], Result]) -> Result:
    """Return `whole()` for an `interruptible` call, or after Ctrl-C return `part()`.

    If that call is inside another, as a sweep's measurement is, a part could be taken for the
    whole. There the interrupt is passed on. A second Ctrl-C, during `part`, is passed on too.
    """
    try:
        return interruptible(whole)()
    except KeyboardInterrupt:
        if _thread.depth != 1:
            raise
    _thread.stop = Stop()  # the interrupt has been answered, and `part` must be able to run
    return part()


def uninterrupted(function: Callable[..., Result], *arguments: object) -> Result:
    """Make a short call in which a first Ctrl-C only sets the flag, for the caller to check.

    An exception in the middle of an executor's code can leave a lock held, and its workers stuck.
    """
    try:
        _thread.is_deferring = True
        return function(*arguments)
    finally:
        _thread.is_deferring = False


def decomposed(decomposition: Callable[[Array], Result], matrix: Array) -> Result:
    """Return one of LAPACK's decompositions of a matrix, in a way that Ctrl-C can cut short.

    LAPACK itself cannot be stopped. So a large matrix goes to another thread, which an interrupt
    leaves to finish by itself.
    """
    if len(matrix) <= _LARGEST_QUICK_ORDER:
        return decomposition(matrix)
    future: Future[Result] = Future()

    def decompose() -> None:
        try:
            future.set_result(decomposition(matrix))
        except BaseException as error:  # it is raised again in the caller's thread
            future.set_exception(error)

    # Python waits for it at exit, when the linear algebra library frees the memory that it uses.
    uninterrupted(threading.Thread(target=decompose, name="petvi_fast", daemon=False).start)
    while not uninterrupted(wait, [future], LONGEST_WAIT).done:
        check_stop()
    return future.result()
