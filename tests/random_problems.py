"""Random equations, each with what is known of the wave that it asks for."""

from dataclasses import dataclass, field

import numpy as np

import petvi_fast as pv


@dataclass
class Case:
    """`symbol` and `potential` are functions of the axes, and `nonlinear` of u, x and k.

    `solvable` is None where theory does not say. `expected` holds what the judge is to ask:
    "nodes", "winding", "crests", "pulses", "parity" and "lowest" (of all the energy's minima).
    """

    kind: str
    shape: tuple
    length: float
    symbol: object
    nonlinear: object
    potential: object = None
    start: object = None
    power: object = None
    density: object = None  # of N's part of the energy
    powers: object = None  # N as the package's powers, in place of the function
    components: int = 1
    periodic: bool = False
    solvable: object = True
    expected: dict = field(default_factory=dict)

    def solve(self):
        grid = pv.Grid(self.shape, self.length)
        problem = pv.Problem(
            grid,
            self.symbol,
            self.powers or (lambda u: self.nonlinear(u, grid.x, grid.derivative)),
            potential=self.potential,
            components=self.components,
            periodic=self.periodic,
        )
        if self.power is None:
            return pv.solve(problem, self.start, check=False)
        return pv.solve_at_power(problem, self.power, self.start, check=False)


def squared(axes):
    return sum(a * a for a in axes)


def kinetic(*k):
    return squared(k) / 2


def cubic(beta):
    return {
        "nonlinear": lambda u, *_: -beta * abs(u) ** 2 * u,
        "density": lambda u, *_: beta / 2 * abs(u) ** 4,
    }


def solitary(rng):
    """One equation, rescaled at random in height and width."""
    kind = rng.choice(
        ["power", "power", "gardner", "quintic", "saturable", "defocusing", "resonant", "mixed"]
    )
    ndim = 2 if rng.random() < 0.12 else 1
    height, width = 10 ** rng.uniform(-3, 3, 2)
    alpha, dip, solvable = 2, 0, True
    if kind == "power":
        alpha, dip = rng.uniform(1.5, 3), rng.choice([0, 0.7])
        terms = (
            [(2, rng.choice([-1.0, 1.0]))] if rng.random() < 0.4 else [(rng.uniform(1.5, 4), 1.0)]
        )
    elif kind == "gardner":
        beta = rng.choice([rng.uniform(-0.995, 2), rng.uniform(-2, -1.02)], p=[0.75, 0.25])
        terms = [(2, 3.0), (3, 2 * beta)]
        solvable = bool(beta > -1) if ndim == 1 or abs(beta + 0.9) > 0.1 else None
    elif kind == "quintic":
        top = 0.186 if ndim == 1 else 0.16
        mu = rng.choice([rng.uniform(0.02, top), rng.uniform(0.19, 0.4)], p=[0.75, 0.25])
        terms, solvable = [(3, 1.0), (5, -mu)], bool(mu < 3 / 16)
    elif kind == "defocusing":
        terms, solvable = [(rng.choice([3, 5, 2.5]), -1.0)], False
    elif kind == "resonant":
        dip, terms, solvable = rng.uniform(2.1, 3), [(2, 1.0)], False
    elif kind == "mixed":
        degrees = rng.choice([2, 3, 4, 5], 3, replace=False)
        terms, solvable = [(p, rng.normal()) for p in degrees], None
    else:
        mu = rng.choice([rng.uniform(0.05, 0.9), rng.uniform(1.05, 2)], p=[0.75, 0.25])
        terms, solvable = [], bool(mu < 1)
    scaled = [(float(p), c * height ** (1 - p)) for p, c in terms]
    powers = [pv.Power(*term) for term in scaled]

    def nonlinear(u, *_):
        if not scaled:
            return u**3 / (height**2 + mu * u**2)
        return sum(c * (u**p if p.is_integer() else abs(u) ** (p - 1) * u) for p, c in scaled)

    def symbol(*k):
        size = width * np.sqrt(squared(k))
        return 1 + size**alpha - dip * size

    spread, tall = width * rng.uniform(0.5, 3), height * rng.uniform(0.2, 3)
    if kind == "power":
        tall *= terms[0][1]
    return Case(
        str(kind),
        (int(rng.integers(300, 700) if ndim == 1 else rng.integers(96, 140)),) * ndim,
        width * (80 if ndim == 1 else 50),
        symbol,
        nonlinear,
        start=(lambda *x: tall * np.exp(-squared(x) / spread**2)) if rng.random() < 0.4 else None,
        powers=sum(powers[1:], powers[0]) if powers else None,
        solvable=solvable,
        expected={"pulses": 1} | ({"nodes": 0} if alpha == 2 and not dip else {}),
    )


def offset_bump(rng, chance):
    at, width = rng.uniform(-1, 1), rng.uniform(0.7, 2)
    if rng.random() < chance:
        return lambda *x: np.exp(-squared([a - at for a in x]) / (2 * width**2))
    return None


def trap(rng):
    """At a fixed power, or at a chemical potential."""
    ndim, beta = 1 + (rng.random() < 0.15), 10 ** rng.uniform(-1, 4)
    steep, at = rng.uniform(0.7, 1.5, ndim), rng.choice([0, rng.uniform(-1, 1)])
    mu = (1.06 * beta) ** (2 / 3) / 1.3 if ndim == 1 else (beta / np.pi) ** 0.5
    length = 2 * (2 * mu) ** 0.5 / steep.min() + 14
    case = Case(
        "trap",
        (int(rng.integers(200, 600) if ndim == 1 else rng.integers(48, 72)),) * ndim,
        length,
        kinetic,
        potential=lambda *x: squared([s * (a - at) for s, a in zip(steep, x, strict=True)]) / 2,
        start=offset_bump(rng, 0.4),
        power=1.0,
        expected={"nodes": 0, "lowest": True},
        **cubic(beta),
    )
    if rng.random() < 0.35:
        case.power, case.symbol = None, lambda *k: kinetic(*k) - mu - steep.sum() / 2
    return case


def lattice(rng):
    """A condensate in a trap and a lattice, or a soliton in a lattice alone."""
    depth, spacing = 10 ** rng.uniform(0, 2), rng.uniform(1.5, 4)
    phase = rng.choice([0, np.pi / 2, rng.uniform(0, 3)])
    if rng.random() < 0.3:
        level = rng.uniform(0.1, 2)
        return Case(
            "lattice soliton",
            (int(rng.integers(600, 900)),),
            16 * spacing,
            lambda k: level + k * k,
            cubic(-1)["nonlinear"],
            potential=lambda x: depth / 10 * np.sin(np.pi * x / spacing + phase) ** 2,
            expected={"nodes": 0, "in a well": True},
        )
    return Case(
        "lattice",
        (int(rng.integers(300, 500)),),
        32.0,
        kinetic,
        potential=lambda x: x * x / 2 + depth * np.sin(np.pi * x / spacing + phase) ** 2,
        start=offset_bump(rng, 0.4),
        power=1.0,
        expected={"nodes": 0, "lowest": True},
        **cubic(10 ** rng.uniform(0, 2.5)),
    )


def wells(rng):
    """An attractive condensate, which has a minimum in each well."""
    twins = rng.random() < 0.4
    count = 2 if twins else rng.integers(2, 5)
    sites = (np.arange(count) - (count - 1) / 2) * rng.uniform(2, 4)
    depths, widths = (rng.uniform(*r, 1 if twins else count) for r in ((2, 5), (0.5, 1.2)))
    start = offset_bump(rng, 0.3)
    return Case(
        "wells",
        (int(rng.integers(256, 400)),),
        32.0,
        kinetic,
        potential=lambda x: (
            x * x / 20 - (depths * np.exp(-(((x[:, None] - sites) / widths) ** 2))).sum(1)
        ),
        start=start,
        power=1.0,
        expected={"nodes": 0, "lowest": start is None},
        **cubic(-(10 ** rng.uniform(-1.5, 0.6))),
    )


def mixture(rng):
    own, cross = 10 ** rng.uniform(0.5, 2.3) * rng.uniform(0.8, 1.2, (2, 1)), rng.uniform(0.3, 1.8)
    cross *= own.prod() ** 0.5
    share, rabi = rng.choice([0.5, rng.uniform(0.1, 0.9)]), 0.0
    each = rng.random() < 0.6
    if not each:
        rabi = rng.choice([0, rng.uniform(-2, 2)])
    return Case(
        "mixture",
        (int(rng.integers(200, 320)),),
        26.0,
        lambda k: [[k * k / 2, rabi + 0 * k], [rabi + 0 * k, k * k / 2]],
        lambda w, *_: -(own * w * w + cross * w[::-1] ** 2) * w,
        density=lambda w, *_: (own * w * w + cross * w[::-1] ** 2) * w * w / 2,
        potential=kinetic,
        power=[share, 1 - share] if each else 1.0,
        components=2,
        expected={"nodes": 0, "lowest": True},
    )


def vortex(rng):
    """From a start that winds, or in a trap that turns."""
    charge, width = int(rng.choice([1, -1, 1, 2])), rng.uniform(1.3, 2.2)
    at, phase = rng.choice([0, rng.uniform(-1, 1)]), rng.choice([1, np.exp(2j)])

    def start(x, y):
        z = x - at + 1j * np.sign(charge) * y
        return phase * z ** abs(charge) * np.exp(-(abs(z) ** 2) / (2 * width**2))

    n, which = int(rng.integers(56, 72)), rng.random()
    if which < 0.5:
        soft = rng.choice([0, rng.uniform(0, 0.3)])
        return Case(
            "vortex",
            (n + 50,) * 2,
            30.0,
            lambda *k: 1 + squared(k),
            lambda u, *_: abs(u) ** 2 * u / (1 + soft * abs(u) ** 2),
            start=start,
            expected={"winding": charge},
        )
    if which < 0.8:
        mu, at = rng.uniform(3.5, 8), 0
        return Case(
            "trapped vortex",
            (n, n),
            15.0,
            lambda *k: kinetic(*k) - mu,
            cubic(1)["nonlinear"],
            potential=kinetic,
            start=start,
            expected={"winding": charge},
        )
    omega, terms = rng.uniform(-0.7, 0.7), cubic(rng.uniform(10, 100))

    def turning(u, x, derivative):
        return -1j * omega * (x[0] * derivative(u, 1) - x[1] * derivative(u, 0))

    return Case(
        "rotation",
        (48, 48),
        14.0,
        kinetic,
        lambda u, *rest: terms["nonlinear"](u) + turning(u, *rest),
        density=lambda u, *rest: terms["density"](u) - (u.conj() * turning(u, *rest)).real,
        potential=kinetic,
        power=1.0,
        expected={"lowest": False},
    )


def periodic(rng):
    """Cnoidal, dn, cn and sn waves, with so many crests in a box of 2 pi."""
    kind, given = rng.choice(["cnoidal", "below", "dn", "cn", "sn"]), rng.random() < 0.6
    crests = int(rng.integers(1, 4)) if given else 1
    c = crests**2 * (rng.uniform(0.1, 0.9) if kind == "cn" else rng.uniform(1.1, 8))
    symbol, power, sign, mean = {
        "cnoidal": (lambda k: c + k * k, 2, 1, c),
        "below": (lambda k: c + 1e-3 - k * k, 2, -1, 0),
        "dn": (lambda k: c / 2 + k * k, 3, 1, (c / 2) ** 0.5),
        "cn": (lambda k: k * k - c, 3, 1, 0),
        "sn": (lambda k: k * k - c - 1e-3, 3, -1, 0),
    }[kind]
    height, at = rng.uniform(0.3, 0.7) * c ** (1 / (power - 1)), rng.choice([0, rng.uniform(0, 6)])
    return Case(
        str(kind),
        (int(rng.integers(128, 300)),),
        2 * np.pi,
        symbol,
        lambda u, *_: sign * u**power,
        start=(lambda x: mean + height * np.cos(crests * (x - at))) if given else None,
        periodic=True,
        expected={"crests": crests},
    )


def pulses(rng):
    """Two pulses near a distance at which their oscillating tails bind them."""
    dip, power = rng.uniform(0.8, 1.6), int(rng.choice([2, 3]))
    parity = int(rng.choice([1, -1])) if power == 3 else 1
    half, height = (
        rng.uniform(5, 11),
        rng.uniform(0.9, 1.2) * (1.1 - dip / 2.6) ** (1 / (power - 1)),
    )

    def pulse(x):
        return 1.5 * height * np.exp(-x * x / 10) * np.cos(0.7 * x)

    return Case(
        "pulses",
        (int(rng.integers(400, 800)),),
        120.0,
        lambda k: 1 - dip * k * k + k**4,
        lambda u, *_: u**power,
        start=lambda x: pulse(x - half) + parity * pulse(x + half),
        expected={"pulses": 2, "parity": parity},
    )


def draw(seed):
    rng = np.random.default_rng(seed)
    kinds = [solitary, trap, lattice, wells, mixture, vortex, periodic, pulses]
    return kinds[rng.choice(8, p=[0.35, 0.1, 0.1, 0.1, 0.1, 0.05, 0.12, 0.08])](rng)
