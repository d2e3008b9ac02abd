"""The symmetries that give a flow a moving frame, or a conserved quantity."""

import numpy as np

from .._engine import Equation, Symmetry, plain_symmetries, symmetries
from .._expression import Background
from .._methods import coarse
from .._support.arrays import Array

#: Symmetries are the equation's and not the field's, so a grid that holds the field's spectrum
#: down to this level shows them.
_OUTLINE = 1e-3
#: A field with no more values than this keeps its own grid. That costs little, and a frame that is
#: fitted there follows a steady wave exactly, which can save nearly all of the steps.
_FEW_VALUES = 4096
#: A multiple of a phase is a simple fraction, and is rounded to so many decimals.
_DECIMALS = 12
#: A state is left as it is if it moves by less than this share, as polishing may leave a zero.
_UNMOVED = 1e-9


def _leaves_in_place(symmetry: Symmetry, background: Background) -> bool:
    if symmetry.axes:
        return not background.is_kink
    states = background.states
    return bool(abs(symmetry.move(states.T + 0j)).max() < _UNMOVED * abs(states).max())


class Invariance:
    """An equation's continuous symmetries near a field, found on few points where that is safe.

    Any that would move a background are left out.

    Attributes
    ----------
    equation, u
        The equation and the field, on the grid on which the symmetries were tested.
    """

    def __init__(self, equation: Equation, u: Array) -> None:
        # A coarser grid could step over a narrow potential, and so show a false translation.
        if u.size > _FEW_VALUES and not equation.has_fields:
            equation, u = coarse(equation, u, _OUTLINE)
        self.equation, self.u = equation, u
        if background := equation.statement.background:
            every = plain_symmetries(equation.statement, u)[0]
            found = [each for each in every if _leaves_in_place(each, background)]
        else:
            found = symmetries(equation, equation.basis, u)
        self._exact = [each for each in found if each.is_exact]

    def has_translation(self, axis: int) -> bool:
        """Whether the equation is the same after a shift along an axis."""
        return any(symmetry.axes == 1 << axis for symmetry in self._exact)

    def has_phase(self, multiples: Array | int = 1) -> bool:
        """Whether it is the same after each component is turned by its multiple of one angle."""
        phases = self.phases()
        wanted = np.broadcast_to(multiples, phases.shape[1:])
        return bool(np.linalg.matrix_rank(np.vstack([phases, wanted])) == len(phases))

    def phases(self) -> Array:
        """Return `phases_among` the symmetries."""
        return phases_among(self._exact, self.equation.statement.components)


def common_phase(phases: Array) -> Array:
    """Return the mixture of these rows of multiples that turns the components most nearly alike.

    That is how a PDE's wave turns with its frequency. The slowest component has the multiple ±1.
    All are zero if there is no such mixture, as when two fields turn in opposite senses.
    """
    multiples = (np.linalg.pinv(phases) @ phases).sum(1)
    slowest = abs(multiples)[abs(multiples) > 10.0**-_DECIMALS].min(initial=np.inf)
    return np.asarray((multiples / slowest).round(_DECIMALS))


def phases_among(found: list[Symmetry], components: int) -> Array:
    """Return independent rows of multiples, by which symmetries turn the components."""
    rows = np.zeros((0, components))
    for symmetry in found:
        if symmetry.axes:
            continue
        # A symmetry that leaves space alone mixes the components, so it can be tried on a matrix.
        generator = symmetry.move(np.eye(components, dtype=complex))
        more = np.vstack([rows, np.diag(generator).imag])
        if np.linalg.matrix_rank(more) == len(more):
            rows = more
    return rows
