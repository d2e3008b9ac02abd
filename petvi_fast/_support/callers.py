"""Point a warning at the user's own line, from any depth in the package."""

import inspect
import warnings

_PACKAGE = __name__.partition(".")[0]


def warn_the_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn in the name of the nearest caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
