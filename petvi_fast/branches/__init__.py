"""Whole branches of waves. Only the names in `__all__` are public."""

from ._branch import branch
from ._events import Event
from ._result import Branch

__all__ = ["Branch", "Event", "branch"]
