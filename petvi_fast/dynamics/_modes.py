"""From a flow's eigenvectors to the perturbations of u that are reported."""

from typing import cast

import numpy as np

from .._engine import field_of
from .._model import Model, Motion
from .._support.arrays import Array, norm
from ._bloch import Bloch
from ._eigenpairs import Pairs
from ._linear_flow import LinearFlow, slope_of_whole

#: Below this share of the flow's rate an eigenvalue is zero: a double zero errs by about 1e-8.
ZERO = 1e-6
#: A mode at zero ends a Jordan block if the flow turns it into a symmetry's direction at this share
#: of its rate. An eigenvector's share would be about `ZERO`, and a block's about 1.
JORDAN_COUPLING = 1e-3
#: An oscillation is a standing one if the lesser part of its mode is below this share of the other,
#: which is above the error of a mode that does not grow.
STANDING = 1e-4
#: The step of a central difference, over u's peak. Its error is then about 1e-10.
_DIFFERENCE_STEP = 1e-5
#: A mode at the seam is apart from the kink if it has fallen to this share there. One that only
#: fills a short box has not.
_APART = 0.1


def ends_of_jordan_blocks(flow: LinearFlow, pairs: Pairs) -> Array:
    """Return which pairs are second zeros that belong to a symmetry.

    Even without a Hamiltonian a symmetry's direction g may head a Jordan block, ``J H w = g``, as
    under a Galilean boost. Projecting g out then leaves w as an eigenvector at zero.
    """
    is_end = np.zeros(len(pairs.values), bool)
    if flow.is_hamiltonian:  # its blocks were projected out whole
        return is_end
    zeros = np.flatnonzero(abs(pairs.values) < ZERO * flow.rate)
    ends = [
        i
        for i in zeros
        if norm(flow.neutral @ flow.J(flow.H(pairs.vectors[i]))) > JORDAN_COUPLING * flow.rate
    ]
    is_end[ends[: len(flow.neutral)]] = True
    return is_end


def perturbations(
    flow: LinearFlow, value: complex, vector: Array, bloch: Bloch | None
) -> list[Array]:
    """Return the two perturbations of u in an eigenvector, each with a peak of 1."""
    if abs(value) >= ZERO * flow.rate:
        vector = flow.completed(value if value.imag else value.real, vector)
    vector = flow.change_of_u(flow.with_real_fields(vector))
    # Fix the eigenvector's free phase by making its largest entry positive.
    vector = vector * np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
    a, b = (field_of(part, flow.u, flow.equation.basis) for part in (vector.real, vector.imag))
    if bloch:  # the parts of (a + ib) exp(iκx)
        angle = bloch.shift * flow.equation.basis.x[0]
        a, b = a * np.cos(angle) - b * np.sin(angle), a * np.sin(angle) + b * np.cos(angle)
    elif norm(b) < STANDING * norm(a):  # a quarter of a period later it is all in the velocity
        b = a
    return [field / (abs(field).max() or 1.0) for field in (a, b)]


def _with_eliminated_fields(model: Model, u: Array, change: Array, is_like_u: bool) -> Array:
    """Return a perturbation of u together with that of the fields that follow it, with a peak of 1.

    A field is known only as a function of a u with the box's period, or of a radial one. So its row
    is NaN unless the change `is_like_u`, that is, has no Floquet factor and no angular order.
    """
    assert model.eliminated is not None
    step = _DIFFERENCE_STEP * (abs(u).max() or 1.0)
    whole = (model.whole(u + step * change) - model.whole(u - step * change)) / (2 * step)
    if not is_like_u:
        whole[:] = np.nan
    whole[list(model.eliminated.kept)] = change
    return np.asarray(whole / (np.nanmax(abs(whole)) or 1.0))


def whole_modes(modes: Array, model: Model, u: Array, is_like_u: Array) -> Array:
    """Return the modes of a typed PDE with rows for its eliminated fields. Others pass."""
    if not (cast(Motion, model.motion).is_typed and model.eliminated):
        return modes
    whole = [
        [_with_eliminated_fields(model, u, part, is_like) for part in mode]
        for mode, is_like in zip(modes, is_like_u, strict=True)
    ]
    return np.reshape(whole, (-1, 2, *model.whole_shape))


def lives_at_the_seam(modes: Array, model: Model, w: Array) -> Array:
    """Return whether each mode belongs to the place where a kink's two states meet round the box.

    One of the kink's own that outgrows all linear waves falls off on both sides of the kink.
    """
    basis = model.basis
    slope = abs(slope_of_whole(w, model.statement)).reshape(-1, basis.size).max(0)
    sizes = abs(np.nan_to_num(modes)).reshape(len(modes), -1, basis.size).max(1)
    at_the_kink = (sizes * slope).max(1) / slope.max()
    at_the_seam = np.array([basis.edge(size) for size in sizes])
    return np.asarray((at_the_seam > sizes.max(1) / 2) & (at_the_kink < _APART * at_the_seam))
