"""The first state that a shallow well binds, which is where the fundamental wave is born.

A small trial wave digs the well ``W = N'(trial) - N'(0)``. As that is deepened by a factor, a bound
state leaves the edge of L's spectrum, and reaches zero when ``L v = depth W v``. So the first to
arrive is the eigenvector of ``W / L`` with the greatest eigenvalue, which is 1 / depth. This is
Birman and Schwinger's principle.

The well takes its sign and its couplings from N. So it picks the right edge of a gap, and the
state's parity and the ratios of its components, whether or not L is definite or symmetric.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from .._basis import Basis, far_share
from .._engine import (
    NEAR_ZERO,
    Equation,
    Form,
    Hook,
    Reflection,
    Ritz,
    Scheme,
    Selection,
    Subspace,
    eigenpairs,
    field_of,
    flat,
    gmres,
    vector_of,
)
from .._support.arrays import Array, norm

#: The trial wave's heights are scanned upwards from 1e-24, which allows for any choice of units.
_HEIGHTS = 4.0 ** np.arange(-40, 41)
#: A well is shallow while it changes L by less than this share, on the trial wave itself.
_SHALLOW = 0.2
#: The well is dug to this share, where N's term of lowest degree leads. That term decides the sign
#: of the wave that grows from the edge of the spectrum.
_FAINT = 1e-4
#: The differences of a function that was not traced need a deeper well, to stand clear of rounding.
_FAINT_BY_DIFFERENCES = 0.02
#: A smaller share than this may be rounding error.
_ROUNDING = 1e-11
#: N is saturating once its well deepens by less than this from one height to the next.
_LEAST_GROWTH = 1.1
#: It has to have deepened over so many heights before that.
_TREND = 3
#: A well is taken to deepen at least as this power of the height. A logarithm's is slower.
_LEAST_ORDER = 0.1
#: The state is given the height at which its own well has this eigenvalue. A wave's is above 1.
_WEAK = 0.3

#: The state is only a start for Newton's method, so this relative residual will do.
_TOLERANCE = 0.01
#: Each product solves with L, to this relative residual and within so many steps of GMRES.
_SOLVE_RTOL, _SOLVE_STEPS = 1e-3, 400
#: Arnoldi's steps before any pair is believed, and in all. The eigenvalues tend to zero, so the
#: outermost ones show within a few.
_FIRST_STEPS, _MOST_STEPS = 4, 24
#: N is taken to bind no state if it repels some other this many times more strongly.
_OUTWEIGHED = 1e3


class BoundState(NamedTuple):
    """A weak state u for which ``L u = depth W u``, where W is the well of `trial`.

    The depth is negative if N repels every weak state, as a defocusing term does.
    """

    u: Array
    trial: Array
    depth: float
    #: The height at which N would begin to hold the state. The less, the more readily it binds.
    needed: float


class UnboundError(Exception):
    """L gives a weak wave a tail that does not decay within the box. `u` has that tail."""

    def __init__(self, u: Array) -> None:
        self.u = u


def _scheme(form: Form, is_banded: bool) -> None:
    """Write maps that act in place on "u". Both are divided by a preconditioner that is like L."""
    divided = form.nearly_solved if is_banded else form.damped
    form.phase("prepare", eager=True)
    trial = form.read("shape") * form.recall("height")

    form.phase("well")
    form.write(u=form.points(divided(form.modes(form.well(trial, form.read("u"))))))

    form.phase("linear")  # which includes any linear part that is left in N
    w = form.read("u")
    local = form.potential(w) - form.slope(trial * NEAR_ZERO, w)
    form.write(u=form.points(divided(form.symbol(form.modes(w)) + form.modes(local))))


class _FirstToBind(Selection):
    """Wants the greatest real eigenvalue, or if none is clearly positive, the most negative.

    The well stands for N only on states whose components have the trial wave's ratios and phases.
    So each eigenvalue is weighted by how nearly its state has them.
    """

    max_steps = _MOST_STEPS - _FIRST_STEPS
    noise: Iterator[Array] = iter(())

    def __init__(self, trial: Array, points: int) -> None:
        # By component, by point, and by real and imaginary part.
        self.trial = flat(trial).reshape(-1, points, 1 + np.iscomplexobj(trial))

    def _alignments(self, states: Array) -> Array:
        """Return each state's mean squared cosine with the trial wave, point by point."""
        states = states.reshape(len(states), *self.trial.shape)
        along = np.square((states * self.trial).sum((1, 3))).sum(1)
        most = np.square(states).sum((1, 3)) @ np.square(self.trial).sum((0, 2))
        return np.asarray(along / most)

    def ritz(self, space: Subspace) -> Ritz:
        values, columns = np.linalg.eig(space.matrix())
        merits = np.maximum(values.real, -values.real / _OUTWEIGHED)
        merits[abs(values.imag) > _TOLERANCE * abs(values)] = 0.0
        if self.trial[:, 0].size > 1:
            merits *= np.nan_to_num(self._alignments(columns.T.real @ space.basis)) ** 2
        best = [merits.argmax()]
        tolerance = _TOLERANCE * abs(values[best]) + math.ulp(0.0)
        return Ritz(values[best].real, columns.T[best].real, tolerance, columns.T, space.room)


class _Well:
    """The well of one shape, at any height. Its maps act on the `vector_of` a field."""

    def __init__(self, equation: Equation, shape: Array, reflection: Reflection | None) -> None:
        inverse = equation.near_inverse
        hooks: dict[Hashable, Hook] = {"inner solve": inverse} if inverse else {}
        scheme = Scheme(_scheme, (bool(inverse),), inverts=True)
        self.work = equation.open(scheme, reflection, hooks=hooks, gain=0.0)
        self.basis = equation.basis
        self.shape = self.folded(shape)

    def folded(self, u: Array) -> Array:
        """Return u with the peak 1, and with the reflection's parities exactly."""
        self.work.put("u", u / abs(u).max())
        return self.work.get("u")

    def dig(self, height: float) -> None:
        self.work["height"] = height
        self.work.run("prepare")

    def _apply(self, phase: str, vector: Array) -> Array:
        self.work.put("u", field_of(vector, self.shape, self.basis))
        self.work.run(phase)
        return vector_of(self.work.get("u"), self.basis)

    def shallow_range(self) -> tuple[list[float], list[float]]:
        """Return rising heights at which the well is shallow, and the share of L that it changes.

        They end where N saturates or is not defined. There are none if N is linear.
        """
        heights: list[float] = []
        shares: list[float] = []
        if "shape" not in self.work.program.variables:
            return heights, shares
        self.work.put("shape", self.shape)
        vector = vector_of(self.shape, self.basis)
        for height in _HEIGHTS.tolist():
            self.dig(height)
            share = norm(self._apply("well", vector)) / norm(vector)
            if shares and not _LEAST_GROWTH * shares[-1] < share < math.inf:
                if len(shares) >= _TREND:
                    break
                heights, shares = [], []  # those were rounding error, in a formula that cancels
            if _ROUNDING < share < (math.inf if shares else _SHALLOW):
                heights.append(height)
                shares.append(share)
                if share > _SHALLOW:
                    break
        return heights, shares

    def first_state(self, start: Array, most_far: float) -> tuple[float, Array]:
        """Return the eigenvalue of ``W / L`` that binds first, and its eigenvector."""

        def require_decay(vector: Array) -> Array:
            u = field_of(vector, self.shape, self.basis)
            if far_share(u, self.basis.as_grid) > most_far:
                raise UnboundError(u / abs(u).max() * self.work["height"])
            return u

        def product(vector: Array) -> Array:
            pull = self._apply("well", vector)
            image = gmres(lambda w: self._apply("linear", w), pull, _SOLVE_RTOL, _SOLVE_STEPS)
            image = np.nan_to_num(image, posinf=0.0, neginf=0.0)
            if space.count == 0:  # each further solve would be as slow, and in vain
                require_decay(image)
            return image

        space = Subspace(product, flat(start).size, _MOST_STEPS + 1)
        space.extend_krylov(vector_of(start, self.basis), _FIRST_STEPS)
        found = eigenpairs(space, _FirstToBind(self.shape, self.basis.size), [])
        return float(found.values[0]), require_decay(found.vectors[0])


def _signed_like(u: Array, trial: Array, basis: Basis) -> Array:
    """Return u with the peak 1, and with the sign of the trial wave that bound it.

    If they are orthogonal, by parity, the first large value is made positive. Unlike the largest,
    that one does not depend on rounding.
    """
    overlap, values = basis.dot(u, trial), flat(u)
    if abs(overlap) < 10 * _TOLERANCE * basis.norm(u) * basis.norm(trial):
        overlap = values[np.argmax(abs(values) > abs(values).max() / 2)]
    return u * (math.copysign(1, overlap) / float(abs(u).max()))


@np.errstate(all="ignore")
def bound_state(
    equation: Equation,
    shape: Array,
    start: Array,
    most_far: float,
    reflection: Reflection | None = None,
) -> BoundState | None:
    """Return the first state that the well of a shape binds, or None if N digs no well.

    The search for it begins from the field `start`, and keeps any symmetry that this has.

    Raises
    ------
    UnboundError
        If the state's `far_share` is above `most_far`.
    """
    well = _Well(equation, shape, reflection)
    with well.work:
        heights, shares = well.shallow_range()
        if not heights:
            return None
        faint = _FAINT_BY_DIFFERENCES if equation.graph.functions else _FAINT
        dug = min(int(np.searchsorted(shares, faint)), len(shares) - 1)
        well.dig(heights[dug])
        value, u = well.first_state(well.folded(start), most_far)
    if not 0 < abs(value) < math.inf:
        return None
    # The eigenvalue grows as the height to the degree of N's leading term, less one.
    logs = np.log([heights[: dug + 2], shares[: dug + 2]])
    order = np.polyfit(logs[0], logs[1], 1)[0] if len(heights) > 1 else 1.0
    needed = heights[dug] * float(_WEAK / abs(value)) ** (1 / max(float(order), _LEAST_ORDER))
    height = min(needed, heights[max(len(heights) - 2, 0)])  # well within N's range, of either sign
    return BoundState(
        height * _signed_like(u, well.shape, well.basis),
        heights[dug] * well.shape,
        1 / value,
        needed,
    )
