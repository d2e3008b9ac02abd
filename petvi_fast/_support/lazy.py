"""An attribute that is computed when it is first read."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

Result = TypeVar("Result")


class lazy(Generic[Result]):
    """`functools.cached_property` without the lock that it has in Python 3.11.

    All instances share that lock, so it would make solves in other threads wait, and a child
    of `fork` could inherit it held.
    """

    def __init__(self, func: Callable[[Any], Result]) -> None:
        self.func = func
        self.__doc__ = func.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> Result: ...
    def __get__(self, instance: object, owner: type) -> Result | Self:
        if instance is None:
            return self
        result = self.func(instance)
        # The stored value hides this descriptor from now on. Storing it through vars() would slow
        # every later use of the instance's attributes.
        object.__setattr__(instance, self.func.__name__, result)
        return result
