"""A symbol's zeros between the wavenumbers of an unbounded basis, which lacks even k = 0."""

import numpy as np

from .._support.arrays import Array
from .symbols import Symbol

#: A symbol that may vanish near its least value on the grid rises by more than this factor from
#: there to a neighbouring mode. Even |k|^0.1 does so, from the lowest wavenumber to the next.
_STEEP = 1.1
#: Each round of the search samples this interval, and the next keeps the two cells round the best.
_OFFSETS = np.linspace(-1, 1, 9)
#: These rounds narrow it to the precision of a double.
_ROUNDS = 26
#: It is also sampled at k = 0, and at this share of the interval from it, since it may be 0/0.
_BESIDE_ZERO = 1e-4
#: It vanishes if it falls to this share of its least value on the grid.
_VANISHED = 1e-7


@np.errstate(all="ignore")
def hidden_zero(symbol: Symbol) -> tuple[float, ...] | None:
    """A wavenumber at which a real symbol vanishes, although it keeps one sign on the grid."""
    basis, least, most = symbol.basis, symbol.survey.least, symbol.survey.most
    if not (basis.is_unbounded and symbol.source and symbol.values.dtype.kind == "f"):
        return None
    if not (least > 0 or most < 0):
        return None
    lowest = least if least > 0 else most
    values = symbol.values
    index = np.unravel_index(values.argmin() if least > 0 else values.argmax(), values.shape)
    point, spans, rise = [], [], 1.0
    for a, (axis, i) in enumerate(zip(basis.axes, index, strict=True)):
        k, other = axis.wavenumbers, i + 1 if 2 * i < axis.size else i - 1
        point.append(k[i])
        spans.append(abs(k[other] - k[i]))
        beside = (*index[:a], min(other, values.shape[a] - 1), *index[a + 1 :])
        rise = max(rise, values[beside] / lowest)
    if rise < _STEEP and not any(index):
        return None
    before = 1.0
    for _ in range(_ROUNDS):
        lines = [
            np.append(k + span * _OFFSETS, [0.0, _BESIDE_ZERO * span])
            for k, span in zip(point, spans, strict=True)
        ]
        shares: Array = np.real(symbol.source(*np.ix_(*lines))) / lowest
        shares = np.broadcast_to(np.fmin(shares, np.inf), [len(line) for line in lines])
        best = np.unravel_index(shares.argmin(), shares.shape)
        point = [line[i] for line, i in zip(lines, best, strict=True)]
        if shares[best] < _VANISHED:
            return tuple(map(float, point))
        # It has levelled off above zero, along a valley at least, and the last round gained little.
        alike = np.count_nonzero(shares < _STEEP * shares[best])
        if alike >= len(_OFFSETS) and before < _STEEP * shares[best]:
            break
        before = shares[best]
        spans = [span * (_OFFSETS[1] - _OFFSETS[0]) for span in spans]
    return None
