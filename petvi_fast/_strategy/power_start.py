"""Starts for `solve_at_power`: one in each valley of the energy that the equation suggests."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._basis import Basis, reflected
from .._engine import Equation, energy, ray
from .._expression import Statement
from .._model import Powers
from .._support.arrays import Array
from .start import MOST_WELLS, matrix_starts, site_of

_SKETCH = {1: 2048, 2: 128, 3: 32}  # points along an axis that suffice to choose a width
_MOST_RIVALS = 48  # of one kind

Shape = Callable[[Basis, Array], Array]
"""A profile on a grid, given the potential there above its least."""

Site = tuple[float, ...]
Series = tuple[Iterator[Array], bool]
"""Starts, and whether they are in order, and so worth following only while they gain."""


def at_powers(u: Array, powers: Powers, cell: float) -> Array:
    """u, scaled to the powers."""
    if not powers:
        return u
    rows = u.reshape(len(powers), -1)
    scales = np.sqrt(np.array(powers) / cell / np.vecdot(rows, rows).real)
    return np.asarray(rows * scales[:, None]).reshape(u.shape)


def _gaussian(site: Site, share: float, basis: Basis, _: object = None) -> Array:
    """A bump that is this share of the box wide, but wider than a cell."""
    axes = zip(basis.x, site, basis.length, basis.resolution, strict=True)
    offsets = [((x - c) / size + 0.5) % 1 * size - size / 2 for x, c, size, _ in axes]
    widths = [
        max(share * size, 1.5 * h) for size, h in zip(basis.length, basis.resolution, strict=True)
    ]
    lines = [
        np.exp(-np.minimum((x / w) ** 2, 400) / 2) for x, w in zip(offsets, widths, strict=True)
    ]
    return np.asarray(math.prod(lines))


def _cloud(temperature: float, basis: Basis, cost: Array) -> Array:
    """A thermal cloud, which fills every well that is low enough."""
    return np.exp(-cost / temperature)


def _cost(statement: Statement, component: int = 0) -> Array:
    """A component's real potential, above its least."""
    if statement.potential is None:
        return np.zeros((1,) * statement.basis.ndim)
    values = statement.potentials[component].values.real
    return np.asarray(values - values.min())


def excited_start(statement: Statement, nodes: int) -> Array:
    """A bump with this many nodes."""
    basis = statement.basis
    if not basis.is_grid:
        n = statement.shape[0]
        return np.sin(np.pi * (nodes + 1) * np.arange(1, n + 1) / (n + 1))
    site, cost = site_of(statement, basis), _cost(statement)
    if statement.potential is not None:
        # Between twin wells the states are even or odd, and the start must be too.
        twin = [
            abs(cost - reflected(cost, a)).max() <= 1e-9 * cost.max() for a in range(basis.ndim)
        ]
        site = tuple(c if t else s for c, s, t in zip(basis.center, site, twin, strict=True))
    offsets = [20 * (x - c) / size for x, c, size in zip(basis.x, site, basis.length, strict=True)]
    # In more dimensions the lower states may have used up the first axis.
    bump = _gaussian(site, 0.05, basis) * sum(0.7**a * x for a, x in enumerate(offsets)) ** nodes
    if nodes and basis.ndim > 1:
        bump = bump + np.exp(-sum((x - 0.5) ** 2 for x in offsets))
    return np.broadcast_to(bump, statement.shape).copy()


def _wells(cost: Array, basis: Basis) -> list[Site]:
    """The deepest minima of a field. Of several alike, the nearest to the middle."""
    from scipy.ndimage import minimum_filter, uniform_filter

    cost = np.broadcast_to(cost - cost.min(), basis.shape)
    if not cost.any():
        return []
    index = np.nonzero(cost == minimum_filter(cost, 3, mode="wrap"))
    sites = np.array([x.flat[i] for x, i in zip(basis.x, index, strict=True)]).T
    depths = np.round(uniform_filter(cost, 3, mode="wrap")[index] / cost.max(), 10)
    order = np.lexsort((((sites - basis.center) ** 2).sum(1), depths))
    first = np.unique(depths[order], return_index=True)[1][:MOST_WELLS]
    return [tuple(site) for site in sites[order[first]]]


class _Starts:
    """The candidates for one equation. Widths are chosen on a coarse `sketch` of it."""

    def __init__(self, equation: Equation, basis: Basis, powers: Powers) -> None:
        self.equation, self.basis, self.powers, self.sketch = equation, basis, powers, equation
        if equation.can_coarsen:
            halvings = [((n - 1) // _SKETCH[basis.ndim]).bit_length() for n in basis.shape]
            shape = tuple([n >> times for n, times in zip(basis.shape, halvings, strict=True)])
            self.sketch = equation.coarsened(shape)
        potentials = equation.statement.potentials
        self.alike = all(np.array_equal(V.values, potentials[0].values) for V in potentials[1:])

    def _field(self, equation: Equation, profile: Array, alone: int | None = None) -> Array:
        """The profile at the powers, in every component or in one `alone`."""
        u: Array = np.broadcast_to(profile, equation.shape).astype(equation.dtype)
        if alone is None:
            return at_powers(u, self.powers, equation.basis.mean_weight)
        u[np.arange(len(u)) != alone] = 0.0
        return at_powers(u, (self.powers[alone % len(self.powers)],), equation.basis.mean_weight)

    def _energy(self, profile: Array, alone: int | None = None) -> float:
        """Of a profile on the sketch's grid, or on the user's."""
        profile = (
            profile
            if profile.shape[-self.basis.ndim :] == self.sketch.basis.shape
            else self.basis.sample(profile, self.sketch.basis)
        )
        return energy(self.sketch, self._field(self.sketch, profile, alone), 1e-4)

    def _fitted(self, family: list[Shape], alone: int | None) -> Array:
        """Of profiles from wide to narrow, the first with less energy than its neighbours.

        Narrower ones may have less still, on the way to a collapse.
        """
        basis, cost, found = self.sketch.basis, _cost(self.sketch.statement, alone or 0), []
        best = min(3, len(family) - 1)
        for i, shape in enumerate(family):
            found.append(self._energy(shape(basis, cost), alone))
            if i > 1 and found[-3] > found[-2] < found[-1]:
                best = i - 1
                break
        profile = family[best](self.basis, _cost(self.equation.statement, alone or 0))
        return -profile if self._energy(-profile, alone) < self._energy(profile, alone) else profile

    def _focuses(self, site: Site, alone: int | None) -> bool:
        bump = _gaussian(site, 0.03, self.sketch.basis)
        with ray(self.sketch, self._field(self.sketch, bump, alone)) as at:
            return at(1.0)[0] > 0 or at(-1.0)[0] > 0

    def _sites(self, alone: int | None) -> list[Site]:
        """Where N may gather the wave: the potential's wells, and its own fields' extremes."""
        equation, basis = self.equation, self.basis
        fields = [field.values.real for field in equation.graph.without_potential().fields]
        if not (fields or self._focuses(basis.center, alone)):
            return []
        sites = _wells(_cost(equation.statement, alone or 0), basis) or [basis.center]
        for field, sign in itertools.product(fields, (1, -1)):
            sites += _wells(sign * field, basis)[:3]
        return [site for site in dict.fromkeys(sites) if self._focuses(site, alone)]

    def _profiles(self, alone: int | None) -> Iterator[Array]:
        """A cloud over all the wells, and a bump wherever N may gather the wave."""
        cost, sites = _cost(self.sketch.statement, alone or 0), self._sites(alone)
        if cost.any() and (len(sites) != 1 or self.equation.graph.without_potential().fields):
            heights = np.sort(cost[cost > 0])[::-1]
            levels = heights[-(heights.size >> np.arange(heights.size.bit_length()))]
            yield self._fitted([partial(_cloud, T) for T in np.unique(levels)[::-1]], alone)
        shares = [s for s in 0.2 / 1.6 ** np.arange(20) if s * max(self.basis.shape) > 1] or [0.2]
        for site in sites or [self.basis.center] * (not cost.any()):
            yield self._fitted([partial(_gaussian, site, s) for s in shares], alone)
            if self.equation.statement.diagonal[
                0
            ].is_finite_difference_symbol:  # one site may hold the wave
                yield _gaussian(site, 0.0, self.basis) ** 12

    def _offsets(self, profile: Array) -> list[Array]:
        """The coordinates from the profile's centre, in units of its radius along each axis."""
        weights = abs(profile) ** 2 / (abs(profile) ** 2).sum()
        offsets = [x - (weights * x).sum() for x in self.basis.x]
        return [x / (2 * np.sqrt((weights * x * x).sum()) + 1e-300) for x in offsets]

    def _mixtures(self, profile: Array) -> Iterator[Array]:
        """The components side by side or nested, and each nearly alone if it may be."""
        count, offsets = self.equation.statement.components, self._offsets(profile)
        places = [*offsets, 2 * np.sqrt(sum(x * x for x in offsets)) - 1]
        orders = itertools.islice(itertools.permutations(np.linspace(-1, 1, count)), 24)
        for order, x in itertools.product(orders, places):
            yield np.array([profile * np.exp(2 * at * np.tanh(x) - at * at) for at in order])
        for i in range(count if len(self.powers) == 1 else 0):
            yield np.array([profile * (1.0 if j == i else 0.05) for j in range(count)])

    def _carriers(self, profile: Array) -> Iterator[Array]:
        """The profile on the wavenumber at which the symbol is least."""
        symbol = self.equation.statement.diagonal[0].values.real
        index = np.unravel_index(symbol.argmin(), symbol.shape)
        if any(index):
            axes = zip(self.basis.k, index, self.basis.x, self.basis.center, strict=True)
            phase = sum(k.flat[i] * (x - c) for k, i, x, c in axes)
            yield profile * (np.exp(1j * phase) if self.equation.is_complex else np.cos(phase))

    def _vortices(self, profile: Array) -> Iterator[Array]:
        """Ever more vortices, if the equation prefers one sense of rotation about some axis."""
        planes = itertools.combinations(self._offsets(profile), 2)
        for x, y in planes if self.equation.is_complex else ():
            left, right = (self._energy(profile * (x + 1j * s * y)) for s in (1, -1))
            if abs(left - right) > 1e-6 * abs(left):
                z, count = x + 1j * math.copysign(1, right - left) * y, 1
                while count < 2000:  # a sunflower's seeds are evenly spread, with no symmetry
                    j, u = np.arange(count), profile + 0j
                    for seed in np.sqrt((j + 0.5 * (count > 1)) / (count + 3)) * np.exp(2.4j * j):
                        u = u * ((z - seed) / np.sqrt(abs(z - seed) ** 2 + 0.1 / (count + 3)))
                    yield u
                    count += 1 + count // 5

    def _start(self, profile: Array) -> Array:
        """At the powers, with the components' signs that their couplings prefer."""
        u = self._field(self.equation, profile)
        for i in range(1, self.equation.statement.components):
            before = self._energy(u)
            u[i] *= -1
            u[i] *= 1 if self._energy(u) < before else -1
        return u

    def series(self) -> list[Series]:
        count = self.equation.statement.components
        each = [list(self._profiles(i)) for i in ([None] if self.alike else range(count))]
        profiles, stacks = each[0], map(np.array, itertools.product(*each))
        kinds = [iter(profiles) if self.alike else itertools.islice(stacks, _MOST_RIVALS)]
        kinds += [self._carriers(profiles[0])] + [self._mixtures(profiles[0])] * (count > 1)
        vortices = map(self._start, self._vortices(profiles[0]))
        return [(map(self._start, itertools.chain(*kinds)), False), (vortices, True)]


def rival_starts(equation: Equation, powers: Powers) -> list[Series]:
    """The first series is never empty."""
    if not equation.basis.is_grid:
        return [(iter(matrix_starts(equation.statement)), False)]
    return _Starts(equation, equation.basis, powers).series()
