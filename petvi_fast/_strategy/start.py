"""The start at a fixed frequency for a user who gives none: a bump that suits the equation."""

import math
from functools import reduce
from typing import cast

import numpy as np

from .._basis import RadialAxis
from .._engine import Equation
from .._expression import Statement
from .._support.arrays import Array, dot
from .balance import USUAL_DEGREE, WEAK, balanced
from .kink_starts import a_tanh
from .profiles import Profile, chain_mode, one_site
from .wells import diagonal_of, levelled, site_of, wells

#: Competing terms may balance only on a bump this many times wider, which costs L less.
_STRETCHES = (1, 2, 4, 8)
#: The peak of the wave of ``u - u'' = u**2``. Under other powers it lies between 1 and 1.65.
_SOLITON_PEAK = 1.5
#: The square of a height must lie within the range of doubles.
_LEAST_HEIGHT, _GREATEST_HEIGHT = 1e-150, 1e150
#: A ring starts within this share of the ball's radius, to leave room for its outer side.
_LARGEST_RING = 0.75


def default_start(equation: Equation) -> Array:
    """Return a Gaussian as wide as the symbol suggests, scaled so that Lu and N(u) balance."""
    statement, basis, terms = equation.statement, equation.basis, equation.statement.terms
    with np.errstate(all="ignore"):
        if statement.background and statement.background.is_kink:
            return a_tanh(statement, equation.is_complex)
        if not basis.is_grid:
            broad = chain_mode(basis)
            start = balanced(equation, broad)
            return broad if start is None else start
        if len(terms.parts) == len(terms.powers) == statement.components == 1:
            return _under_one_power(statement)
        profiles = [natural_profile(statement, i)[0] for i in range(statement.components)]
        for stretch in _STRETCHES:
            start = balanced(equation, _stacked(profiles, statement, stretch))
            if start is not None:
                return _of_the_edges_sign(equation, start, profiles)
        return _stacked(profiles, statement, 1)


def _of_the_edges_sign(equation: Equation, start: Array, profiles: list[Profile]) -> Array:
    """Return the start, or a wide one of the other sign if its wave would grow from the edge.

    On a line that is so if N spreads a weak wave of this sign, and balances an opposite constant.
    """
    if equation.basis.dimension > 1 or not equation.is_plainly_gradient:
        return start
    if equation.basis.dot(equation.nonlinear(WEAK * start), start) >= 0:
        return start
    level = balanced(equation, np.ones(start.shape))
    if level is None or dot(level, start) > 0:
        return start
    return _SOLITON_PEAK * level * _stacked(profiles, equation.statement, _STRETCHES[2])


def _under_one_power(statement: Statement) -> Array:
    """Return the start for ``N(u) = c u**p``, with no search for a balance.

    The iteration's first step corrects the height, so an estimate from ``min|L| u = c u**p``
    is enough to keep that step within the range of numbers.
    """
    profile, least_symbol = natural_profile(statement)
    start, term = profile.on(statement.basis), statement.terms.powers[0]
    c = term.coefficient
    strength = abs(c) if type(c) is float else np.abs(c).max()
    height = 1.0
    if strength and least_symbol:
        # The exponent is capped, since it grows without bound as p nears 1.
        height = (least_symbol / strength) ** min(1 / (term.degree - 1), 2)
    if _LEAST_HEIGHT < height < _GREATEST_HEIGHT:
        start *= _SOLITON_PEAK * height
    return start


def _stacked(profiles: list[Profile], statement: Statement, stretch: float) -> Array:
    """Return a field with one profile in each component, each `stretch` times as wide."""
    basis = statement.basis
    if stretch != 1:
        profiles = [
            profile._replace(widths=tuple(stretch * width for width in profile.widths_on(basis)))
            for profile in profiles
        ]
    parts = [profile.on(basis) for profile in profiles]
    return parts[0] if len(parts) == 1 else np.array(parts)


def _linear_sizes(statement: Statement, component: int) -> Array:
    """Return how strongly L resists each mode, relative to any multiplier in N."""
    symbol, parts = statement.symbols[component, component], statement.terms.parts
    sizes: Array
    if len(statement.symbols) > statement.components and not symbol.separable:
        # In a system of first order no one entry has the wave's scales. The determinant does.
        sizes = abs(np.linalg.det(np.moveaxis(statement.symbol_values(), (0, 1), (-2, -1))))
        # On a grid's very shortest wave an odd symbol is zero, as it is on the longest.
        is_shortest = reduce(np.logical_or, [abs(k) == abs(k).max() for k in statement.basis.k])
        sizes[np.isnan(sizes) | is_shortest] = np.inf
    elif len(parts) == 1 and parts[0].symbol is not None:
        sizes = abs(symbol.full() / parts[0].symbol.full())
        sizes[np.isnan(sizes)] = np.inf
    else:
        sizes = abs(symbol.values)
    if statement.potential is None:
        return sizes
    # A well of unit width holds its lowest state about the root of its depth above its floor.
    surveys = [potential.survey for potential in statement.potentials]
    depth = max([s.most for s in surveys]) - min([s.least for s in surveys])
    if statement.basis.is_unbounded:
        depth = np.ptp(levelled(statement.potential.real, statement.basis))
    return sizes + (math.sqrt(depth) if depth else abs(statement.potential).max())


def natural_profile(statement: Statement, component: int = 0) -> tuple[Profile, float]:
    """Describe the bump that L favours on a grid, and return the least size of L's symbol.

    A wave is made mostly of the band of modes on which |L| is within twice its least value. The
    bump's width is the reciprocal of that band's half-width. If the band is off centre and the
    wave is complex, the bump has the band's wavenumber as its carrier.
    """
    basis, symbol = statement.basis, statement.symbols[component, component]
    sizes = _linear_sizes(statement, component)
    lowest = sizes.argmin()
    least = float(sizes.flat[lowest])
    in_band = sizes <= 2 * least
    carrier, widths = [], []
    for axis, wavenumbers in enumerate(basis.k):
        k = wavenumbers.ravel()
        others = tuple([other for other in range(basis.ndim) if other != axis])
        on_axis = np.asarray(in_band.any(others)) if others else in_band
        band = k[on_axis.nonzero()]
        middle = 0.0
        if not (symbol.keeps_real or symbol.even >> axis & 1):
            middle = float(k[np.unravel_index(lowest, sizes.shape)[axis]])
            band -= middle
        reach = abs(band.item(abs(band).argmax())) if band.size else 0.0
        longest_wave = 2 * math.pi / basis.length[axis]  # the band ends between two modes
        carrier.append(middle)
        widths.append(1 / max(reach + longest_wave / 2, longest_wave))
    site = site_of(statement, basis)
    if basis.ball and basis.ball.charge:
        site = (max(site[0], _radius_of_a_vortex(statement, basis.ball, sizes)),)
    return Profile(site, tuple(widths), tuple(carrier)), least


def _radius_of_a_vortex(statement: Statement, ball: RadialAxis, sizes: Array) -> float:
    """Return the radius at which a thin ring's tension balances its spin.

    Under ``kappa**2 + k**2`` and a power p, a ring's action is least where its wavenumber round
    the ring, ``charge / r``, is ``kappa sqrt(p - 1) / 2``. The radius is a slow mode of the
    iteration, so kappa is read from between the modes.
    """
    k, lowest = ball.wavenumbers, int(sizes.argmin())
    if lowest or sizes.size < 2:  # L favours a carrier, so that kappa means nothing
        return 0.0
    at_zero = sizes[0] - (sizes[1] - sizes[0]) * k[0] ** 2 / (k[1] ** 2 - k[0] ** 2)
    kappa = math.sqrt(np.interp(2 * at_zero, sizes, k * k))
    p = statement.degree if (statement.degree or 0) > 1 else USUAL_DEGREE
    radius = 2 * abs(ball.charge) / kappa / math.sqrt(cast(float, p) - 1)
    return min(radius, _LARGEST_RING * ball.radius)


def single_site_starts(statement: Statement) -> list[Array]:
    """Return a start in each of the deepest wells of a matrix's diagonal."""
    basis = statement.basis
    return [one_site(site).on(basis) for site in wells(diagonal_of(statement), basis)]
