"""The warnings that a converged wave may deserve."""


class ResolutionWarning(UserWarning):
    """The grid is too coarse for the wave."""


class DomainWarning(UserWarning):
    """The box is too short for the wave."""


class StartWarning(UserWarning):
    """The wave lacks something that the given start had, such as its sign, parity or period."""
