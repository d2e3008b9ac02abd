"""Starts at a fixed power: one in each valley of the energy that the equation suggests."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._basis import Basis
from .._engine import (
    START_SLACK,
    Equation,
    energy,
    energy_meter,
    ray,
    reflection_of,
    symmetry_factor,
)
from .._expression import Statement
from .._model import Powers
from .._support.arrays import Array
from .profiles import Profile, Site, chain_mode, one_site, unbounded
from .start import single_site_starts
from .wells import site_of, wells

#: By dimension, the points along an axis of the coarse grid on which a width is chosen.
_SKETCH_POINTS = {1: 2048, 2: 128, 3: 32}
#: Energies on that grid are only compared, so they need no more accuracy than this.
_SKETCH_ACCURACY = 1e-4
#: The widths that are tried, as shares of the box. The widest is 4% of its peak at the faces.
_WIDTHS = 0.2 / 1.6 ** np.arange(20)
#: If the energy has no minimum among them, the width with this index is taken.
_MIDDLING = 3
#: The share of the box for a bump whose width is not chosen. It decays to 1e-22 at the faces.
_PLAIN_WIDTH = 0.05
#: Each rival costs a descent, and the components' choices multiply, so these counts are capped.
_MOST_COMBINATIONS, _MOST_ORDERS, _MOST_EXTREMES, _MOST_VORTICES = 48, 24, 3, 2000
#: The height of the other components, when one is nearly alone. At zero they would stay there.
_TRACE = 0.05
#: Energies that differ by less than this share show no preferred sense of rotation.
_NO_PREFERENCE = 1e-6
#: In radians. Points that each turn by the golden angle lie evenly, and have no symmetry.
_GOLDEN_ANGLE = 2.4
#: A lattice leaves room for so many more vortices, which keeps the outermost inside the cloud.
_SPARE_VORTICES = 3
#: The square of a vortex core's radius, as a share of the square of the distance between cores.
_CORE = 0.1
#: Each lattice has more vortices than the last, by one and by one in so many.
_VORTEX_STRIDE = 5

Series = tuple[Iterator[Array], bool]
"""Starts, and whether they are in order, and so worth following only while they gain."""


def at_powers(u: Array, powers: Powers, basis: Basis) -> Array:
    """Return u scaled to the powers."""
    if not powers:
        return u
    rows = u.reshape(len(powers), -1)
    scales = np.sqrt(np.array(powers) / basis.powers(u, len(powers)))
    return np.asarray(rows * scales[:, None]).reshape(u.shape)


def _bump(site: Site, share: float, basis: Basis) -> Profile:
    """Describe a Gaussian whose width is this share of the box."""
    return Profile(site, tuple([share * length for length in basis.length]))


def _cost(statement: Statement, component: int = 0) -> Array:
    """Return a component's real potential, measured from its least value."""
    if statement.potential is None:
        return np.zeros((1,) * statement.basis.ndim)
    values = statement.potentials[component].values.real
    return np.asarray(values - values.min())


def excited_start(statement: Statement, nodes: int) -> Array:
    """Return a start for the state with this many nodes."""
    basis = statement.basis
    if not basis.is_grid:
        return chain_mode(basis, nodes)
    site, cost = site_of(statement, basis), _cost(statement)
    if statement.potential is not None:
        # Between twin wells the states are even or odd, and the start must be too.
        mirrors = [reflection_of(basis, axis) for axis in range(basis.ndim)]
        twin = [symmetry_factor(mirror, cost, START_SLACK) == 1 for mirror in mirrors]
        site = tuple(c if t else s for c, s, t in zip(basis.center, site, twin, strict=True))
    bump = _bump(site, _PLAIN_WIDTH, basis)
    start = bump._replace(nodes=nodes).on(basis)
    if nodes and basis.ndim > 1:
        # In more dimensions the next state's parity is unknown. A bump off centre has every one.
        beside = tuple(x + width / 2 for x, width in zip(site, bump.widths, strict=True))
        start += _bump(beside, _PLAIN_WIDTH / math.sqrt(2), basis).on(basis)
    return np.broadcast_to(start, statement.shape).copy()


def rival_starts(equation: Equation, powers: Powers) -> list[Series]:
    """Return the series of starts that compete for the ground state. The first is never empty."""
    if not equation.basis.is_grid:
        starts = [chain_mode(equation.basis), *single_site_starts(equation.statement)]
        return [(iter(starts), False)]
    return _Rivals(equation, powers).series()


class _Rivals:
    """The rival starts for one equation on a grid.

    A *shape* here is an array on the grid, which has not yet been scaled to the powers. Shapes
    are compared by their energy on `sketch`, which is the equation on a coarse grid. Where a
    method takes a `component`, the shape is put in that one alone, or in all if it is None.
    """

    def __init__(self, equation: Equation, powers: Powers) -> None:
        self.equation, self.basis, self.powers = equation, equation.basis, powers
        self.components = equation.statement.components
        self.fields = [field.values.real for field in equation.graph.without_potential().fields]
        self.sketch = equation
        if equation.can_coarsen:
            most = _SKETCH_POINTS[self.basis.ndim]
            halved = [n >> ((n - 1) // most).bit_length() for n in self.basis.shape]
            self.sketch = equation.coarsened(tuple(halved))

    def series(self) -> list[Series]:
        """Return the starts that are all to be tried, and then the vortex lattices in order."""
        potentials = self.equation.statement.potentials
        shapes: Iterator[Array]
        if all(np.array_equal(V.values, potentials[0].values) for V in potentials[1:]):
            shared = list(self._shapes(None))
            first, shapes = shared[0], iter(shared)
        else:
            choices = [list(self._shapes(component)) for component in range(self.components)]
            combinations = map(np.array, itertools.product(*choices))
            first, shapes = choices[0][0], itertools.islice(combinations, _MOST_COMBINATIONS)
        shapes = itertools.chain(shapes, self._carriers(first), self._mixtures(first))
        return [(map(self._start, shapes), False), (map(self._start, self._vortices(first)), True)]

    # Scaling and comparing shapes.

    def _scaled(self, equation: Equation, shape: Array, component: int | None = None) -> Array:
        """Return a shape as a field of the equation or of its sketch, scaled to the powers."""
        u: Array = np.empty(equation.shape, equation.dtype)
        u[...] = shape
        powers = self.powers
        if component is not None:
            u[np.arange(len(u)) != component] = 0.0
            powers = (powers[component % len(powers)],)
        return at_powers(u, powers, equation.basis)

    def _sketched(self, shape: Array, component: int | None = None) -> Array:
        """Return a shape on either grid as a field of the sketch, scaled to the powers."""
        if shape.shape[-self.basis.ndim :] != self.sketch.basis.shape:
            shape = self.basis.sample(shape, self.sketch.basis)
        return self._scaled(self.sketch, shape, component)

    def _energy(self, shape: Array) -> float:
        return energy(self.sketch, self._sketched(shape), _SKETCH_ACCURACY)

    def _start(self, shape: Array) -> Array:
        """Scale a shape to the powers, and give each component the sign that lowers the energy."""
        u = self._scaled(self.equation, shape)
        for component in range(1, self.components):
            before = self._energy(u)
            u[component] *= -1
            if not self._energy(u) < before:
                u[component] *= -1
        return u

    def _best_of(self, family: list[Profile], component: int | None) -> Array:
        """Of profiles from wide to narrow, build the first with less energy than its neighbours.

        Narrower ones may have less energy still, but they are on the way to a collapse.
        """
        cost = _cost(self.sketch.statement, component or 0)
        best = family[min(_MIDDLING, len(family) - 1)]
        energies = []
        with energy_meter(self.sketch, _SKETCH_ACCURACY) as energy_of:
            for i, profile in enumerate(family):
                trial = self._sketched(profile.on(self.sketch.basis, cost), component)
                energies.append(energy_of(trial))
                if i >= 2 and energies[i - 2] > energies[i - 1] < energies[i]:
                    best = family[i - 1]
                    break
            shape = best.on(self.basis, _cost(self.equation.statement, component or 0))
            u = self._sketched(shape, component)
            return -shape if energy_of(-u) < energy_of(u) else shape

    # Clouds and bumps.

    def _focuses(self, site: Site, component: int | None) -> bool:
        """Return whether N gathers a bump of either sign at this site."""
        bump = _bump(site, _PLAIN_WIDTH, self.basis).on(self.sketch.basis)
        with ray(self.sketch, self._scaled(self.sketch, bump, component)) as at:
            return at(1.0)[0] > 0 or at(-1.0)[0] > 0

    def _sites(self, component: int | None) -> list[Site]:
        """Return where N may gather the wave: in a well, or at an extreme of a coefficient."""
        if not (self.fields or self._focuses(self.basis.center, component)):
            return []
        sites = wells(_cost(self.equation.statement, component or 0), self.basis)
        for field, sign in itertools.product(self.fields, (1, -1)):
            sites += wells(sign * field, self.basis)[:_MOST_EXTREMES]
        return [site for site in dict.fromkeys(sites) if self._focuses(site, component)]

    def _shapes(self, component: int | None) -> Iterator[Array]:
        """Yield a cloud over all the wells, and a bump wherever N may gather the wave."""
        cost, sites = _cost(self.sketch.statement, component or 0), self._sites(component)
        if not cost.any():
            sites = sites or [self.basis.center]
        elif len(sites) != 1 or self.fields:  # in a single well, the bump serves as the cloud
            yield self._best_of(self._clouds(cost), component)
        shares = [share for share in _WIDTHS if share * max(self.basis.shape) > 1] or [_WIDTHS[0]]
        if self.basis.ball:  # its wall would cut the widest off, and so make the next seem best
            shares = shares[1:] or shares
        for site in sites:
            yield self._best_of([_bump(site, share, self.basis) for share in shares], component)
            if self.equation.statement.diagonal[0].is_finite_difference_symbol:
                yield one_site(site).on(self.basis)

    def _clouds(self, cost: Array) -> list[Profile]:
        """Describe thermal clouds that fill the whole box, half of it, a quarter, and so on."""
        levels = np.sort(cost[cost > 0])
        counts = levels.size >> np.arange(levels.size.bit_length())
        temperatures = np.unique(levels[counts - 1])[::-1]
        return [unbounded(self.basis.center)._replace(temperature=T) for T in temperatures]

    # Variations on the first shape.

    def _scaled_offsets(self, shape: Array) -> list[Array]:
        """Return the offsets from a shape's centroid, in units of two standard deviations."""
        density = abs(shape) ** 2
        density /= self.basis.integrate(density)
        offsets = [x - self.basis.integrate(density * x) for x in self.basis.x]
        radii = [2 * math.sqrt(self.basis.integrate(density * d * d)) for d in offsets]
        return [d / (radius or 1.0) for d, radius in zip(offsets, radii, strict=True)]

    def _carriers(self, shape: Array) -> Iterator[Array]:
        """Yield the shape on the wavenumber at which the symbol is least, unless that is zero."""
        symbol = self.equation.statement.diagonal[0].values.real
        index = np.unravel_index(symbol.argmin(), symbol.shape)
        if any(index):
            carrier = tuple(k.flat[i] for k, i in zip(self.basis.k, index, strict=True))
            wave = unbounded(self.basis.center)._replace(carrier=carrier).on(self.basis)
            can_travel = self.equation.is_complex and not self.basis.ball
            yield shape * (wave if can_travel else wave.real)

    def _mixtures(self, shape: Array) -> Iterator[Array]:
        """Yield a system's components side by side, and nested, and then each nearly alone."""
        count = self.components
        if count == 1:
            return
        offsets = self._scaled_offsets(shape)
        outward = 2 * np.sqrt(sum(d * d for d in offsets)) - 1
        orders = itertools.islice(itertools.permutations(np.linspace(-1, 1, count)), _MOST_ORDERS)
        for places, d in itertools.product(orders, [*offsets, outward]):
            # Each component's weight is a Gaussian in tanh(d) about its place, but for a factor
            # that all of them share.
            yield np.array([shape * np.exp(2 * at * np.tanh(d) - at * at) for at in places])
        if len(self.powers) == 1:  # only the total is fixed, so one component may take it all
            for i in range(count):
                yield np.array([shape if j == i else _TRACE * shape for j in range(count)])

    def _vortices(self, shape: Array) -> Iterator[Array]:
        """Yield ever more vortices, in each plane in which the equation prefers one rotation."""
        if not self.equation.is_complex:
            return
        for x, y in itertools.combinations(self._scaled_offsets(shape), 2):
            left, right = (self._energy(shape * z) for z in (x + 1j * y, x - 1j * y))
            if abs(left - right) > _NO_PREFERENCE * abs(left):
                z = x + 1j * y if left < right else x - 1j * y
                count = 1
                while count < _MOST_VORTICES:
                    yield _with_vortices(shape, z, count)
                    count += 1 + count // _VORTEX_STRIDE


def _with_vortices(shape: Array, z: Array, count: int) -> Array:
    """Put vortices in a shape, spread over the disc |z| < 1 as a sunflower's seeds are."""
    ranks, room = np.arange(count), count + _SPARE_VORTICES
    radii = np.sqrt((ranks + 0.5) / room) if count > 1 else np.zeros(1)
    u = shape + 0j
    for core in radii * np.exp(1j * _GOLDEN_ANGLE * ranks):
        u = u * ((z - core) / np.sqrt(abs(z - core) ** 2 + _CORE / room))
    return u
