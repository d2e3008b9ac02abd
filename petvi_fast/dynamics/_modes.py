"""From a flow's eigenvectors to the perturbations of u that are reported."""

import numpy as np

from .._engine import shaped
from .._model import Model
from .._support.arrays import Array, norm
from ._bloch import Bloch
from ._eigenpairs import Pairs
from ._linear_flow import LinearFlow

#: Below this share of the flow's rate an eigenvalue is zero: a double zero errs by about 1e-8.
_ZERO = 1e-6
#: A mode at zero ends a Jordan block if the flow turns it into a symmetry's direction at this share
#: of its rate. An eigenvector's share would be about `_ZERO`, and a block's about 1.
_JORDAN_COUPLING = 1e-3
#: An oscillation is a standing one if the lesser part of its mode is below this share of the other,
#: which is above the error of a mode that does not grow.
_STANDING = 1e-4
#: The step of a central difference, over u's peak. Its error is then about 1e-10.
_DIFFERENCE_STEP = 1e-5


def ends_of_jordan_blocks(flow: LinearFlow, pairs: Pairs) -> Array:
    """Return which pairs are second zeros that belong to a symmetry.

    Even without a Hamiltonian a symmetry's direction g may head a Jordan block, ``J H w = g``, as
    under a Galilean boost. Projecting g out then leaves w as an eigenvector at zero.
    """
    is_end = np.zeros(len(pairs.values), bool)
    if flow.is_hamiltonian:  # its blocks were projected out whole
        return is_end
    zeros = np.flatnonzero(abs(pairs.values) < _ZERO * flow.rate)
    ends = [
        i
        for i in zeros
        if norm(flow.neutral @ flow.J(flow.H(pairs.vectors[i]))) > _JORDAN_COUPLING * flow.rate
    ]
    is_end[ends[: len(flow.neutral)]] = True
    return is_end


def perturbations(
    flow: LinearFlow, value: complex, vector: Array, bloch: Bloch | None
) -> list[Array]:
    """Return the two perturbations of u in an eigenvector, each with a peak of 1."""
    if abs(value) >= _ZERO * flow.rate:
        vector = flow.completed(value if value.imag else value.real, vector)
    vector = flow.change_of_u(flow.with_real_fields(vector))
    # Fix the eigenvector's free phase by making its largest entry positive.
    vector = vector * np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
    a, b = shaped(vector.real, flow.u), shaped(vector.imag, flow.u)
    if bloch:  # the parts of (a + ib) exp(iκx)
        angle = bloch.shift * flow.equation.basis.x[0]
        a, b = a * np.cos(angle) - b * np.sin(angle), a * np.sin(angle) + b * np.cos(angle)
    elif norm(b) < _STANDING * norm(a):  # a quarter of a period later it is all in the velocity
        b = a
    return [field / (abs(field).max() or 1.0) for field in (a, b)]


def with_eliminated_fields(model: Model, u: Array, change: Array, bloch: Bloch | None) -> Array:
    """Return a perturbation of u together with that of the fields that follow it, with a peak of 1.

    A field is known only as a function of a u with the box's period. So under a Floquet factor its
    row is NaN.
    """
    assert model.eliminated is not None
    step = _DIFFERENCE_STEP * (abs(u).max() or 1.0)
    whole = (model.whole(u + step * change) - model.whole(u - step * change)) / (2 * step)
    if bloch:
        whole[:] = np.nan
    whole[list(model.eliminated.kept)] = change
    return np.asarray(whole / (np.nanmax(abs(whole)) or 1.0))
