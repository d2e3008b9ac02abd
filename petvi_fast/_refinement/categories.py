"""The warnings that a converged wave may deserve."""


class ResolutionWarning(UserWarning):
    """The grid is too coarse for the wave."""


class DomainWarning(UserWarning):
    """The box is too short for the wave."""


class StartWarning(UserWarning):
    """The wave lacks a trait of its start, such as its sign, or is separate copies of a pulse."""
