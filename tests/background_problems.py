"""Random typed equations with free parameters or on a background, each with its waves.

Each kind is a function of a generator and of whether the problem is to be hopeless. It returns the
problem with the waves of the nearest one that has any, which set the sizes of a grid and a start.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from background_truth import Truth, bubble, fisher_front, quartic_pulse, sech
from scipy.special import beta, expit
from typed_problems import RESCALED, log_uniform, pick

#: Each family's share of the seeds. The last two take their kinds from the others.
FAMILIES = {"condition": 0.17, "isolated": 0.17, "background": 0.14, "kink": 0.17}
FAMILIES |= {"hopeless": 0.2, "poor grid": 0.15}
#: The range of a rescaled problem's units.
UNITS = (0.01, 100)
#: How often a grid is given, and a start.
WITH_A_GRID, WITH_A_START = 0.4, 0.3
#: A rough state is off by up to this share of the wave's range.
ROUGHNESS = 0.02
#: A hopeless speed, tilt or condition is off by such a share of its natural size.
MISS = (0.01, 0.5)
#: A good grid has so many decay lengths, and so many points to the wave's finest feature.
GOOD_LENGTH, GOOD_DENSITY = 50, 5
#: The same for a short grid and for a coarse one.
SHORT_LENGTH, COARSE_DENSITY = (4, 20), (0.3, 1.5)


@dataclass
class Case:
    """`values` go to `equation`, and `options` to `solve`. `grid` is a class and arguments."""

    kind: str
    text: str
    values: dict
    waves: list
    options: dict = field(default_factory=dict)
    grid: tuple = ()
    has_poor_grid: bool = False
    may_warn = True

    def __str__(self):
        values, options = (
            "".join(f", {name}={np.array(value).tolist()!r}" for name, value in given.items())
            for given in (self.values, self.options)
        )
        values = values.replace("[", "(").replace("]", ")")
        grid = f", pv.{self.grid[0]}{self.grid[1:]}" if self.grid else ""
        return f'pv.solve(pv.equation("{self.text}"{grid}{values}){options})'


def short(value):
    """A number as a user would type it."""
    return (
        complex(short(value.real), short(value.imag)) if value.imag else float(f"{value.real:.3g}")
    )


def units(rng):
    """The units of u, of x and of a rate."""
    return (
        [short(log_uniform(rng, *UNITS)) for _ in "uxt"] if rng.random() < RESCALED else [1.0] * 3
    )


def sign(rng):
    return pick(rng, [1, -1])


def miss(rng):
    return sign(rng) * log_uniform(rng, *MISS)


def rough(rng, states, size):
    """The states as a `background`, and half of the time only roughly."""
    errors = pick(rng, [0, ROUGHNESS * size]) * rng.uniform(-1, 1, len(states))
    return tuple(states + errors) if len(states) > 1 else states[0] + errors[0]


def power_law(rng, hopeless):
    """gKdV's or NLS's height * sech(x / width)^(2 / p), under one condition or two."""
    height, length, rate = units(rng)
    is_kdv, both = rng.random() < 0.5, not hopeless and rng.random() < 0.3
    moments = {"power": 2, "integral(u)": 1, "integral(u^4)": 4}
    if not is_kdv:
        moments = {"power": 2, "integral(|u|^4)": 4}
    measure = pick(rng, [name for name, m in moments.items() if m < 4 or not hopeless])
    m = moments[measure]
    # At p = 2m every wave has the same integral, so no other value of it can be met.
    p = 2 * m if hopeless else pick(rng, {1, 2, 3, 4, 6} - {2 * m})
    b, name = short(rate * length**2), "speed" if is_kdv else "frequency"
    a = rate * (p + 2) / 2 * (p + 1 if is_kdv else 1) / height**p
    width = 2 / p * np.sqrt(b / rate)
    integral = height**m * width * beta(m / p, 0.5) * np.exp(hopeless * miss(rng))
    conditions = [f"{measure} = {integral:.12g}", f"peak = {height}"]
    where = "; ".join(conditions) if both else conditions[0 if hopeless else rng.integers(2)]
    found = {name: (rate, rate)} | ({"a": (a, a)} if both else {})
    values = {"a": short(a * log_uniform(rng, 0.2, 5)) if both else a, "b": b}
    values[name] = short(rate * log_uniform(rng, 0.03, 30))
    truth = Truth(lambda x: height * sech(x / width) ** (2 / p), (0,), width, p * width / 2, found)
    if p == 1:
        truth.core /= 1.5
    if not is_kdv or (p % 2 == 0 and "integral(u) " not in where):
        truth.turn = np.pi
    text = f"u_t + a*u^{p}*u_x + b*u_xxx = 0" if is_kdv else f"I*u_t + b*u_xx + a*|u|^{p}*u = 0"
    kind = ("gKdV" if is_kdv else "NLS") + ", two conditions" * both
    return Case(kind, text, values, [truth], {"free": list(found), "where": where})


def gardner(rng, hopeless):
    """Its waves widen to a plateau, and none is taller than that."""
    height, length, rate = units(rng)
    share = short(rng.uniform(0.05, 0.97))
    c, speed = share * (2 - share), rate * share * (2 - share)
    mass = 2 * height * length * np.arctanh(np.sqrt(c))
    where = pick(rng, [f"peak = {share * height:.12g}", f"integral(u) = {mass:.12g}"])
    if hopeless:
        where = f"peak = {height * (1 + abs(miss(rng))):.4g}"
    truth = Truth(
        lambda x: height * quartic_pulse(x / length, c, 1, 1),
        (0,),
        length / np.sqrt(c),
        length / np.sqrt(c) * (1 + share / 4),
        {"speed": (speed, speed)},
    )
    values = {"a": 6 * rate / height, "h": height, "b": rate * length**2}
    values["speed"] = short(rate * rng.uniform(0.05, 0.95))
    text = "u_t + a*u*(1 - u/h)*u_x + b*u_xxx = 0"
    return Case("Gardner", text, values, [truth], {"free": "speed", "where": where})


def cubic_roots(rng, height, middle):
    """Three roots. The second lies at this share of the way from the first to the third."""
    first, span = pick(rng, [0, short(height * rng.uniform(-3, 3))]), sign(rng) * height
    return {"p": first, "q": first + middle * span, "s": first + span}


def front(rng, kind, text, values, truth, hopeless, size):
    """A front whose speed is free, or else is given, and wrong if the problem is hopeless."""
    speed = truth.found["speed"][0]
    if hopeless:
        return Case(kind, text, values | {"speed": speed + size * miss(rng)}, [truth])
    if rng.random() < 0.2:
        return Case(kind, text, values | {"speed": speed}, [truth])
    guess = pick(rng, [{}, {"speed": short(speed + size * rng.normal())}])
    return Case(kind, text, values | guess, [truth], {"free": "speed"})


def nagumo(rng, hopeless):
    height, length, rate = units(rng)
    at_rest = hopeless and rng.random() < 0.5
    middle = short(0.5 + 0.9 * miss(rng) if at_rest else rng.uniform(0.03, 0.97))
    roots, unit = cubic_roots(rng, height, middle), rate * length
    left, right = roots["p"], roots["s"]
    truth = Truth(
        lambda x: left + (right - left) * expit(x / length / np.sqrt(2)),
        (left, right),
        2 * length,
        np.sqrt(2) * length,
        {"speed": (unit * (2 * middle - 1) / np.sqrt(2), unit)},
    )
    values = roots | {"d": rate * length**2, "g": rate / height**2}
    values["background"] = rough(rng, truth.states, height * min(middle, 1 - middle))
    terms = "d*u_xx - g*(u - p)*(u - q)*(u - s)"
    if at_rest:
        return Case("unequal wells", f"0 = {terms}", values, [truth])
    return front(rng, "Nagumo", f"u_t = {terms}", values, truth, hopeless, unit)


def shock(rng, hopeless):
    """Burgers's shock, or with dispersion an orbit of Fisher's equation, which may oscillate."""
    height, length, rate = units(rng)
    right, unit = pick(rng, [0, short(height * rng.uniform(-3, 3))]), rate * length
    values = {"a": 2 * unit / height, "d": unit * length, "background": (right + height, right)}
    kind, text = "Burgers", "u_t + a*u*u_x = d*u_xx"
    truth = Truth(
        lambda x: right + height * expit(-x / length), (right + height, right), length, length
    )
    if rng.random() < 0.5:
        damping = short(log_uniform(rng, 0.5, 4))
        (orbit, tail), width = fisher_front(damping), length / damping
        kind, text = "KdV-Burgers", "u_t + a*u*u_x + b*u_xxx = d*u_xx"
        values["b"] = unit * width**2
        truth.profile = lambda x: right + height * (1 - orbit(-x / width))
        truth.core, truth.tail = max(width, length / 2), tail * width
    truth.found = {"speed": (unit * (1 + 2 * right / height), unit)}
    if hopeless and rng.random() < 0.4:  # these states spread apart, and no front joins them
        values["background"], hopeless = values["background"][::-1], False
    return front(rng, kind, text, values, truth, hopeless, unit)


def ginzburg_landau(rng, hopeless):
    """The chirped pulse sech^(1 + i chirp) of Hocking and Stewartson, or Pereira and Stenflo."""
    height, length, rate = units(rng)
    m = complex(1, short(sign(rng) * rng.uniform(0.1, 2)))
    spread = short(np.exp(1j * rng.uniform(-1.5, 1.5)))
    linear, cubic = rate * spread * m**2, rate * spread * m * (m + 1) / height**2
    truth = Truth(
        lambda x: height * sech(x / length) ** m,
        (0,),
        length / abs(m),
        length,
        {"frequency": (linear.imag, abs(linear))},
        np.pi,
    )
    frequency = linear.imag + abs(linear) * (miss(rng) if hopeless else rng.uniform(-0.2, 0.2))
    values = {"g": -linear.real, "b": rate * length**2 * spread.real}
    values |= {"c": rate * length**2 * spread.imag, "p": cubic.real, "q": cubic.imag}
    values["frequency"] = frequency if hopeless else short(frequency)
    text = "A_t = g*A + (b + I*c)*A_xx + (p + I*q)*|A|^2*A"
    return Case("Ginzburg-Landau", text, values, [truth], {} if hopeless else {"free": "frequency"})


def false_vacuum(rng, hopeless):
    """A bubble of the deeper well in the shallower one. The deeper one has no bubbles."""
    height, length, _ = units(rng)
    ndim = pick(rng, [1, 1, 2, 3])
    middle = short(rng.uniform(0.03, 0.49)) if ndim == 1 else pick(rng, [0.2, 0.3, 0.4])
    roots, shape = cubic_roots(rng, height, middle), bubble(middle, ndim)
    level, span = roots["p"], roots["s"] - roots["p"]
    tail = length / np.sqrt(middle) * (1 + middle * (ndim - 1) * 1.5)
    truth = Truth(lambda x: level + span * shape(x / length), (level,), 1.5 * length, tail)
    values = roots | {"d": (length * height) ** 2}
    values["background"] = rough(rng, [roots["s"] if hopeless else level], height * middle)
    if ndim > 1:
        values |= {"ndim": ndim, "radial": True}
    text = "d*lap(u) = (u - p)*(u - q)*(u - s)"
    return Case("bubble" + ", radial" * (ndim > 1), text, values, [truth])


def pedestal(rng, hopeless):
    """KdV's soliton on a level, at a given speed or height. None is slower than the long waves."""
    height, length, unit = units(rng)
    level, height = sign(rng) * short(height * log_uniform(rng, 0.03, 10)), sign(rng) * height
    a = 3 * unit / height
    speed, options = a * level + (-unit if hopeless else unit), {}
    truth = Truth(
        lambda x: level + height * sech(x / length / 2) ** 2,
        (level,),
        length,
        length,
        {"speed": (speed, unit)},
    )
    if not hopeless and rng.random() < 0.5:
        speed = a * level + unit * short(log_uniform(rng, 0.1, 10))
        options = {"free": "speed", "where": f"peak = {abs(height)}"}
    values = {"a": a, "b": unit * length**2, "speed": speed, "background": level}
    return Case("pedestal", "u_t + a*u*u_x + b*u_xxx = 0", values, [truth], options)


def driven(rng, _):
    """The two solitons of the driven NLS, on a background that has the drive's complex phase."""
    height, length, _ = units(rng)
    level, phase = short(rng.uniform(0.03, 0.38)), np.exp(1j * rng.uniform(-np.pi, np.pi))
    gap, unit = 1 - 6 * level**2, height * phase
    waves = [
        Truth(
            lambda x, s=s: unit * (level + quartic_pulse(x / length, gap, 2 * level, -1, s)),
            (unit * level,),
            length / 1.5,
            length / np.sqrt(gap),
        )
        for s in (1, -1)
    ]
    drive = unit * level * (1 - 2 * level**2)
    values = {"d": length**2, "g": 2 / height**2, "p": drive.real, "q": drive.imag}
    values["background"] = rough(rng, waves[0].states, height * gap)
    return Case("driven NLS", "u - d*u_xx - g*|u|^2*u = p + I*q", values, waves)


#: Each field's force, its kink at rest, that kink's states, and two with a well between them.
KLEIN_GORDON = {
    "phi^4": ("2*u*((u/h)^2 - 1)", np.tanh, (-1, 1), None),
    "phi^6": ("u*(1 - (u/h)^2)*(1 - 3*(u/h)^2)", lambda x: expit(2 * x) ** 0.5, (0, 1), (-1, 1)),
    "sine-Gordon": (
        "h*sin(u/h)",
        lambda x: np.pi + 4 * np.arctan(np.tanh(x / 2)),
        (0, 2 * np.pi),
        (0, 4 * np.pi),
    ),
}


def klein_gordon(rng, hopeless):
    """No kink is faster than light, and none passes through a third well as deep as its own."""
    height, length, rate = units(rng)
    kind = pick(rng, KLEIN_GORDON)
    force, kink, states, apart = KLEIN_GORDON[kind]
    share, way, size = (
        pick(rng, [0, short(rng.uniform(-0.99, 0.99))]),
        sign(rng),
        sign(rng) * height,
    )
    width = length * np.sqrt(1 - share**2)
    ends = tuple(size * np.array(states)[::way])
    truth = Truth(lambda x: size * kink(way * x / width), ends, width, width)
    if hopeless and apart and rng.random() < 0.7:
        kind, ends = "third well", tuple(size * np.array(apart)[::way])
    elif hopeless:
        share = sign(rng) * (1 + abs(miss(rng)))
    values = {"c": rate * length, "m": rate, "h": height, "speed": share * rate * length}
    values["background"] = rough(rng, ends, truth.range)
    return Case(kind, f"u_tt - c^2*u_xx + m^2*{force} = 0", values, [truth])


def grey(rng, hopeless):
    """The speed sets the jump of phase, and the other way round."""
    height, length, rate = units(rng)
    angle = pick(rng, [0, *rng.uniform(-1.3, 1.3, 3)])
    unit = height * pick(rng, [1, np.exp(1j * rng.uniform(-np.pi, np.pi))])
    sound, width = rate * length, length / np.cos(angle)

    def states(angle):
        return -unit * np.exp(-1j * angle), unit * np.exp(1j * angle)

    truth = Truth(
        lambda x: unit * (1j * np.sin(angle) + np.cos(angle) * np.tanh(x / width)),
        states(angle),
        width,
        width / 2,
        {"speed": (sound * np.sin(angle), sound)},
    )
    values = {"b": rate * length**2 / 2, "g": rate / height**2, "frequency": -rate}
    values |= {"speed": sound * np.sin(angle), "background": truth.states}
    options = {}
    if hopeless:  # by far more than a rough state could be
        values["background"] = states(angle - np.copysign(rng.uniform(0.3, 1.2), angle))
    elif rng.random() < 0.4:
        values["speed"], options = (
            short(sound * np.sin(angle + rng.uniform(-0.25, 0.25))),
            {"free": "speed"},
        )
    else:
        values["background"] = rough(rng, truth.states, height * np.cos(angle))
        truth.turn = 2 * ROUGHNESS
    return Case("grey", "I*u_t + b*u_xx = g*|u|^2*u", values, [truth], options)


_DRAWS = {
    "condition": [power_law, power_law, power_law, gardner],
    "isolated": [nagumo, shock, ginzburg_landau],
    "background": [false_vacuum, false_vacuum, pedestal, driven],
    "kink": [klein_gordon, klein_gordon, grey],
}


def with_a_grid(rng, case, is_poor, is_unbounded):
    truth, lengths, density = case.waves[0], GOOD_LENGTH, GOOD_DENSITY
    if is_poor and rng.random() < 0.5:
        lengths = log_uniform(rng, *SHORT_LENGTH)
    elif is_poor:
        density = log_uniform(rng, *COARSE_DENSITY)
    length = short(lengths * truth.tail * rng.uniform(1, 1.3))
    points, values = max(int(density * length / truth.core), 16), dict(case.values)
    if values.pop("radial", False):
        grid = "RadialGrid", max(points // 2, 16), length / 2, values.pop("ndim")
    elif is_unbounded:
        grid = "UnboundedGrid", 2 * min(points // 2, 200), short(length / 12)
    else:
        grid = "Grid", points, length
    return replace(case, values=values, grid=grid, has_poor_grid=is_poor)


def start(rng, case):
    """A step or a bump of about the wave's size, as a text."""

    def typed(value):
        value = complex(value)
        return f"({value.real:.6g} + {value.imag:.6g}*I)" if value.imag else f"{value.real:.6g}"

    truth = case.waves[0]
    width = short(np.sqrt(truth.core * truth.tail) * log_uniform(rng, 0.7, 2))
    x = "r" if "radial" in case.kind else pick(rng, ["x", f"(x - {short(width * rng.random())})"])
    states = np.atleast_1d(case.values.get("background", 0))
    if len(states) == 2:
        return f"{typed(states.mean())} + {typed(np.diff(states)[0] / 2)}*tanh({x}/{width})"
    height = (truth.profile(np.zeros(1))[0] - truth.states[0]) * rng.uniform(0.8, 1.3)
    return f"{typed(states[0])} + {typed(height)}*sech({x}/{width})"


def family_of(seed):
    return str(np.random.default_rng([seed, 2]).choice(list(FAMILIES), p=list(FAMILIES.values())))


def draw(seed):
    rng, family = np.random.default_rng([seed, 3]), family_of(seed)
    hopeless, is_poor = family == "hopeless", family == "poor grid"
    kinds = _DRAWS.get(family) or pick(rng, _DRAWS.values())
    case = pick(rng, [kind for kind in kinds if not (hopeless and kind is driven)])(rng, hopeless)
    if rng.random() < WITH_A_START:
        case.options["u0"] = start(rng, case)
    is_a_pulse = len(case.waves[0].states) == 1 and "radial" not in case.kind
    is_unbounded = is_a_pulse and rng.random() < 0.2
    if is_poor or rng.random() < WITH_A_GRID:
        case = with_a_grid(rng, case, is_poor or (hopeless and rng.random() < 0.4), is_unbounded)
    elif is_unbounded:
        case.values["unbounded"] = True
    return replace(case, waves=[]) if hopeless else case
