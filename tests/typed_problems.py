"""Random typed equations with no start and no grid, each with its fundamental waves.

An equation is drawn as lists of terms that sum to zero, and then spelled as a user might.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from typed_lattices import Lattice, gap_solitons
from typed_truth import (
    UnknownWaveError,
    bragg_waves,
    pseudo_potential_waves,
    soler_waves,
    turning_point,
)

#: Each family's share of the seeds.
FAMILIES = {"potential": 0.35, "lattice": 0.25, "system": 0.25, "hopeless": 0.15}
#: How often u and x are rescaled, and over what range.
RESCALED, SCALES = 0.6, (0.02, 50)
#: How often an equation is multiplied through by a function of u.
MULTIPLIED = 0.15
#: The shares of a range of waves that count as near the linear edge, and as between its ends.
NEAR_THE_EDGE, BETWEEN = (2e-3, 0.1), (0.1, 0.9)
#: How far a hopeless problem lies outside a range of waves, as a share of that range.
OUTSIDE = (0.01, 0.9)
#: The halvings that find the end of a range of waves.
BISECTIONS = 18
#: The functions that a text may use.
FUNCTIONS = {f.__name__: f for f in (np.cos, np.exp, np.log, np.sin, np.sqrt, np.tanh)}
FUNCTIONS |= {"abs": np.abs, "conj": np.conj}


@dataclass
class Case:
    """`waves` holds the invariants of each wave that is right. It is empty if no wave exists."""

    kind: str
    text: str
    values: dict
    waves: list
    #: No grid is given, so no warning excuses a success where there is no wave.
    has_poor_grid = may_warn = False

    def __str__(self):
        values = "".join(f", {name}={value!r}" for name, value in self.values.items())
        return f'pv.solve(pv.equation("{self.text}"{values}))'


def evaluate(formula, **values):
    """The value of one of this file's formulas, by Python and NumPy."""
    return eval(formula.replace("^", "**"), {"I": 1j, **FUNCTIONS}, values)


def pick(rng, options):
    return list(options)[rng.integers(len(options))]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def share_of_range(rng, nearest):
    """A place between the linear edge, at 0, and the limiting wave, at 1, up to 1 - `nearest`."""
    near_the_limit = 1 - log_uniform(rng, nearest, 1 - BETWEEN[1])
    return pick(rng, [log_uniform(rng, *NEAR_THE_EDGE), near_the_limit, *rng.uniform(*BETWEEN, 2)])


def scales(rng):
    """The units of u and of x."""
    if rng.random() < RESCALED:
        return log_uniform(rng, *SCALES), log_uniform(rng, *SCALES)
    return 1.0, 1.0


def negated(term):
    return term[1:] if term.startswith("-") else "-" + term


def times(factor, term):
    return f"-{factor}*{term[1:]}" if term.startswith("-") else f"{factor}*{term}"


def summed(terms):
    return " + ".join(terms).replace("+ -", "- ") or "0"


def spelled(rng, terms, factor):
    """The terms in any order, on either side and of either sign, and perhaps times the factor."""
    terms = [terms[i] for i in rng.permutation(len(terms))]
    if rng.random() < 0.5:
        terms = [negated(term) for term in terms]
    if rng.random() < MULTIPLIED:
        terms = [times(factor, term) for term in terms]
    cut = rng.integers(1, len(terms) + 1)
    return f"{summed(terms[:cut])} = {summed(map(negated, terms[cut:]))}"


def typed(rng, kind, rows, values, waves, factor):
    """The case whose equations are these rows, in any order. Factors of 1 are left out."""
    text = "; ".join(spelled(rng, rows[i], factor) for i in rng.permutation(len(rows)))
    for name in [name for name, value in values.items() if value == 1]:
        text = re.sub(rf"(?<![/^])\b{name}\*|[/^]{name}\b(?!\^)", "", text)
    text = re.sub(r"(?<!\w)\(u\)", "u", text)
    used = set(re.findall(r"\w+", text))
    values = {name: float(f"{value:.10g}") for name, value in values.items() if name in used}
    return Case(kind, text, values, waves)


@dataclass(frozen=True)
class Force:
    """The equation `coefficient*u_xx = terms`, whose terms are set apart by commas.

    The linear waves end at c = `edge`. Solitary waves are drawn from there to the limiting wave, or
    to c = `far` if that comes first. `nearest` keeps them from a limit that no grid could resolve.
    """

    terms: str
    edge: str
    far: str
    ranges: dict = field(default_factory=dict)
    domain: str = "-inf, inf"
    coefficient: str = "1"
    nearest: float = 1e-3

    def at(self, values):
        """The force as a function of u, and the ends of its domain."""
        formula = f"({summed(self.terms.split(', '))})/({self.coefficient})"
        code = compile(formula.replace("^", "**"), "force", "eval")
        names = FUNCTIONS | values
        return lambda u: eval(code, names, {"u": u}), evaluate(self.domain, inf=np.inf, **values)

    def range_of_waves(self, values):
        """The ends of the range of c, for waves of the sign that is the smaller near the edge."""
        edge, far = evaluate(f"{self.edge}, {self.far}", **values)
        force, domain = self.at(values | {"c": edge + NEAR_THE_EDGE[0] * (far - edge)})
        side = np.argmin([abs(turning_point(force, end) or np.inf) for end in domain])
        inside, outside = edge, far
        for _ in range(BISECTIONS):
            middle = (inside + outside) / 2
            force, domain = self.at(values | {"c": middle})
            exists = turning_point(force, domain[side])
            inside, outside = (middle, outside) if exists else (inside, middle)
        return edge, inside


_IONS = {"domain": "-inf, c^2/2", "nearest": 0.04}
_COLD_IONS = "-1/sqrt(1 - 2*u/c^2)"
_MAGMA = {"edge": "n", "far": "6*n", "ranges": {"n": [2, 2.5, 3, 3, 4, 5]}, "domain": "-1, inf"}
_MEMS = {"edge": "2", "far": "20", "domain": "-inf, 1"}
#: A range is a pair of bounds, or a list of choices.
FORCES = {
    "Boltzmann": Force(f"exp(u), {_COLD_IONS}", "1", "2", **_IONS),
    "kappa": Force(
        f"(1 - u/(kappa - 1.5))^(0.5 - kappa), {_COLD_IONS}",
        "sqrt((kappa - 1.5)/(kappa - 0.5))",
        "2",
        {"kappa": (2, 12)},
        "-inf, min(c^2/2, kappa - 1.5)",
        nearest=0.04,
    ),
    "two temperatures": Force(
        f"f*exp(r*u), (1 - f)*exp(u), {_COLD_IONS}",
        "1/sqrt(f*r + 1 - f)",
        "2",
        {"f": (0.02, 0.6), "r": (2, 15)},
        **_IONS,
    ),
    "dust ion-acoustic": Force(
        f"f*exp(u), (1 - f), {_COLD_IONS}", "1/sqrt(f)", "1.6/sqrt(f)", {"f": (0.15, 0.9)}, **_IONS
    ),
    "dust-acoustic": Force(
        "f*exp(r*u)/(1 - f), -exp(-u)/(1 - f), 1/sqrt(1 + 2*u/c^2)",
        "sqrt((1 - f)/(1 + f*r))",
        "2",
        {"f": (0.05, 0.7), "r": (0.05, 1)},
        "-c^2/2, inf",
        nearest=0.04,
    ),
    "magma": Force("(u - ((1 + u)^n - 1)/c)/(1 + u)^n", **_MAGMA),
    "magma, cleared": Force("c*u, -(1 + u)^n, 1", coefficient="c*(1 + u)^n", **_MAGMA),
    "MEMS": Force("c*u, -1/(1 - u)^2, 1", **_MEMS),
    "MEMS, cleared": Force("(c*u + 1)*(1 - u)^2, -1", coefficient="(1 - u)^2", **_MEMS),
    "logarithm": Force("c*u, log(1 - u)", "1", "3", domain="-inf, 1", nearest=0.02),
    "saturable": Force("c*u, -u^3/(1 + u^2)", "0", "2", nearest=0.01),
    "photorefractive": Force("u/(1 + u^2), -(1 - c)*u", "0", "2", nearest=0.01),
    "tanh": Force("tanh(u), -(1 - c)*u", "0", "2", nearest=0.02),
    "tanh of the intensity": Force("c*u, -u*tanh(u^2)", "0", "2", nearest=0.01),
    "1 - exp": Force("c*u, -u*(1 - exp(-u^n))", "0", "2", {"n": [1, 2]}, nearest=0.01),
    "exponential": Force("c*u, -exp(u), 1", "1", "10"),
    "sine": Force("sin(u), -(1 - c)*u", "0", "2"),
    "Gardner": Force("c*u, -r*u^2, u^3", "0", "3", {"r": [-3, -1, 1, 2, 3]}, nearest=1e-5),
    "Gardner, both signs": Force("c*u, -r*u^2, -u^3", "0", "5", {"r": (-3, 3)}),
    "cubic-quintic": Force("c*u, -u^3, u^5", "0", "1", nearest=1e-5),
    "quintic-cubic": Force("c*u, r*u^3, -u^5", "0", "5", {"r": (-2, 2)}),
    "two powers": Force("c*u, -abs(u)^n*u, abs(u)^(2*n)*u", "0", "1", {"n": (0.5, 4)}),
}
#: These have no wave for any c.
DEFOCUSING = {
    "defocusing": Force("c*u, u^n", "0", "5", {"n": [3, 5]}),
    "defocusing, saturable": Force("c*u, u^3/(1 + u^2)", "0", "5"),
    "defocusing, singular": Force("c*u, u/(1 - u^2), -u", "0", "5", domain="-1, 1"),
}


def force_values(rng, force, hopeless):
    values = {
        name: pick(rng, options) if isinstance(options, list) else rng.uniform(*options)
        for name, options in force.ranges.items()
    }
    if force in DEFOCUSING.values():
        return values | {"c": rng.uniform(*BETWEEN) * evaluate(force.far)}
    edge, limit = force.range_of_waves(values)
    if not hopeless:
        return values | {"c": edge + (limit - edge) * share_of_range(rng, force.nearest)}
    outside = log_uniform(rng, *OUTSIDE)
    in_the_band, too_fast = edge - outside * (edge or limit), limit + outside * (limit - edge)
    return values | {"c": pick(rng, [in_the_band, too_fast, too_fast])}


def pseudo_potential(rng, hopeless, as_system=False):
    """u'' = f(u), or the system u' = v, v' = f(u)."""
    forces = FORCES | DEFOCUSING if hopeless else FORCES
    kind = pick(rng, forces)
    force = forces[kind]
    values, (height, width) = force_values(rng, force, hopeless), scales(rng)
    waves = pseudo_potential_waves(*force.at(values), with_slope=as_system)
    highest = "b*v_x" if as_system else "b*u_xx"
    if force.coefficient != "1":
        highest = times(force.coefficient, highest)
    row = [re.sub(r"\bu\b", "(u/a)", term) for term in [negated(highest), *force.terms.split(", ")]]
    values |= {"a": height, "w": width, "b": width ** (1 if as_system else 2) / height}
    return typed(
        rng,
        f"{kind}, as a system" if as_system else kind,
        [row, ["w*u_x", "-v"]] if as_system else [row],
        values,
        [wave.scaled(height, width) for wave in waves],
        pick(rng, ["(1 + (u/a)^2)", "(2 + cos(u/a))"]),
    )


#: Ways to write one lattice, up to a translation, each with its mean over its depth.
SHAPES = {"A*sin(X)^2": 0.5, "A*cos(X)^2": 0.5, "-A*cos(X)^2": -0.5, "A*cos(2*(X))/2": 0.0}
DEPTHS, GAINS = (0.7, 25), (0.1, 0.92)
#: The second harmonic, over the depth. A weak one leaves one well in each period.
WEAK_HARMONIC, STRONG_HARMONIC = (-0.12, 0.12), (0.12, 0.4)
#: The edges from which solitons are drawn, as indices of `Lattice.edges`. Even ones need focusing.
EDGES = [0, 0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 3, 4]
GAPS = ["semi-infinite gap", "first gap", "second gap"]
#: How far below the first band mu may be, the narrowest gap used, and the nearest to its far edge.
DISTANCES, NARROWEST_GAP, NEAREST_FAR_EDGE = (5e-3, 10), 0.2, 0.03
#: How often N saturates. It then does so when it has shifted mu by the distance over this share.
SATURABLE, SATURATIONS = 0.25, (0.05, 0.8)


def random_lattice(rng, index, is_real):
    depth = log_uniform(rng, *DEPTHS)
    options = [Lattice(depth), Lattice(depth), Lattice(depth, depth * rng.uniform(*WEAK_HARMONIC))]
    if index <= 1:
        options.append(Lattice(depth, depth * rng.uniform(*STRONG_HARMONIC)))
    if index <= 1 and not is_real:
        options.append(Lattice(depth, gain=rng.uniform(*GAINS)))
    return pick(rng, options)


def place_in_a_gap(rng, edges, index):
    """The kind of a soliton beside an edge, and its mu, sign and saturation."""
    sign = (-1) ** index
    gap = abs(edges[index] - edges[index - sign]) if index else np.inf
    if gap < NARROWEST_GAP:
        raise UnknownWaveError("the gap is too narrow")
    distance = (
        gap * share_of_range(rng, NEAREST_FAR_EDGE) if index else log_uniform(rng, *DISTANCES)
    )
    saturation = rng.uniform(*SATURATIONS) / distance if rng.random() < SATURABLE else 0.0
    kind = f"{GAPS[(index + 1) // 2]}, {'focusing' if sign > 0 else 'defocusing'}"
    return kind, edges[index] - sign * distance, sign, saturation


def hopeless_place(rng, edges):
    """The same for a place where no soliton exists."""
    band, distance = 2 * rng.integers(2), log_uniform(rng, *DISTANCES)
    within = edges[band] + rng.uniform(*BETWEEN) * (edges[band + 1] - edges[band])
    too_much = (1 + log_uniform(rng, *OUTSIDE)) / distance
    places = [
        ("lattice, in a band", within, pick(rng, [1, -1]), 0.0),
        ("lattice, defocusing below the bands", edges[0] - distance, -1, 0.0),
        ("lattice, saturated", edges[0] - distance, 1, too_much),
    ]
    return pick(rng, places)


def lattice_soliton(rng, hopeless):
    index = pick(rng, EDGES)
    lattice = random_lattice(rng, index, is_real=hopeless)
    edges = lattice.edges()
    place = hopeless_place(rng, edges) if hopeless else place_in_a_gap(rng, edges, index)
    kind, mu, sign, saturation = place
    waves = gap_solitons(lattice, mu, sign, saturation)

    (height, width), shape, dispersion = scales(rng), pick(rng, SHAPES), pick(rng, [1, 0.5])
    energy, phase = dispersion / width**2, pick(rng, ["q*x", "q*x + p"])
    potential = [shape] + ["-B*cos(4*(X))"] * bool(lattice.second)
    potential += ["I*W*sin(2*(X))"] * bool(lattice.gain)
    potential = [term.replace("*(X)", "*(X)" if "+" in phase else "*X") for term in potential]
    potential = [term.replace("X", phase) for term in potential]
    density = "abs(u)^2" if lattice.gain else pick(rng, ["u^2", "abs(u)^2"])
    nonlinear = f"g*{density}*u".replace("u^2*u", "u^3") + f"/(1 + s*{density})" * bool(saturation)
    row = ["-b*u_xx", "-mu*u", negated(nonlinear) if sign > 0 else nonlinear]
    row += pick(rng, [[f"({summed(potential)})*u"], [f"{term}*u" for term in potential]])
    values = {
        "b": dispersion,
        "mu": energy * (mu + SHAPES[shape] * lattice.depth),
        "A": energy * lattice.depth,
        "B": energy * lattice.second,
        "W": energy * lattice.depth * lattice.gain / 2,
        "q": 1 / width,
        "p": rng.uniform(0, np.pi),
        "g": energy / height**2,
        "s": saturation / height**2,
        "a": height,
    }
    kind += ", PT" * bool(lattice.gain)
    waves = [wave.scaled(height, width) for wave in waves]
    return typed(rng, kind, [row], values, waves, "(1 + abs(u/a)^2)")


#: Each form's rows, whose terms are set apart by commas.
BRAGG = [
    "om*u, I*w*u_x, m*v, (s*abs(u)^2 + g*abs(v)^2)*u",
    "om*v, -I*w*v_x, m*u, (s*abs(v)^2 + g*abs(u)^2)*v",
]
MOVING_BRAGG = [BRAGG[0].replace("w*", "w*(1 - c)*"), BRAGG[1].replace("w*", "w*(1 + c)*")]
REAL_BRAGG = [
    "(om - m)*u, -w*v_x, (s + g)*(u^2 + v^2)*u",
    "(om + m)*v, w*u_x, (s + g)*(u^2 + v^2)*v",
]
#: Forms of Soler's model, each with its S.
SOLER = {
    "real": (["(m - om)*u, w*v_x, -g*S*u", "(m + om)*v, w*u_x, -g*S*v"], "(u^2 - v^2)"),
    "complex": (
        ["(m - om)*u, I*w*v_x, -g*S*u", "(m + om)*v, -I*w*u_x, -g*S*v"],
        "(abs(u)^2 - abs(v)^2)",
    ),
    "Gross-Neveu": (
        ["om*u, I*w*u_x, -m*v, g*S*v", "om*v, -I*w*v_x, -m*u, g*S*u"],
        "(u*conj(v) + v*conj(u))",
    ),
}
SELF_PHASES, SPEEDS, EXPONENTS = (-0.3, 2), (-0.8, 0.8), [1, 1, 1, 2, 3, 1.5]
#: The least size of Bragg's effective Kerr coefficient, and the nearest to the far end of a range.
LEAST_KERR, NEAREST_FAR_END = 0.1, 0.02


def dirac_case(rng, kind, rows, values, waves, exponent=1):
    """The case for a system that was solved with a mass and a speed of 1."""
    (height, width), mass = scales(rng), pick(rng, [1, 1, rng.uniform(0.5, 2)])
    values = values | {"om": values["om"] * mass, "m": mass, "w": width * mass, "a": height}
    values |= {
        name: values[name] * mass / height ** (2 * exponent) for name in values.keys() & "sg"
    }
    rows = [row.split(", ") for row in rows]
    waves = [wave.scaled(height, width) for wave in waves]
    return typed(rng, kind, rows, values, waves, "(1 + abs(u/a)^2)")


def bragg_soliton(rng, hopeless):
    """Coupled waves in a grating. Without self-phase modulation this is Thirring's model."""
    sign, self_phase = pick(rng, [1, 1, -1]), pick(rng, [0, 0.5, rng.uniform(*SELF_PHASES)])
    form, rows = pick(rng, [("at rest", BRAGG), ("moving", MOVING_BRAGG), ("real", REAL_BRAGG)])
    speed = rng.uniform(*SPEEDS) if form == "moving" else 0.0
    if self_phase * (1 + speed**2) / (1 - speed**2) + 1 < LEAST_KERR:
        raise UnknownWaveError("the nonlinear terms nearly cancel")
    place = 1 - 2 * share_of_range(rng, NEAREST_FAR_END)
    if hopeless:
        place = pick(rng, [1, -1]) * (1 + log_uniform(rng, *OUTSIDE))
    frequency = sign * place * np.sqrt(1 - speed**2)
    waves = bragg_waves(frequency, sign * self_phase, sign, speed)
    if form == "real":
        # Its fields are the real and imaginary parts of u alone, which has half of the density.
        waves = [wave.scaled(np.sqrt(0.5), 1) for wave in waves]
    if not self_phase:
        rows = [re.sub(r"\(s\*abs\(.\)\^2 \+ (g\*abs\(.\)\^2)\)", r"\1", row) for row in rows]
        rows = [row.replace("(s + g)", "g") for row in rows]
    values = {"om": frequency, "s": sign * self_phase, "g": sign, "c": speed}
    return dirac_case(rng, f"{'Bragg' if self_phase else 'Thirring'}, {form}", rows, values, waves)


def soler_soliton(rng, hopeless):
    """The nonlinear Dirac equation. If it defocuses, its orbit from 0 runs off to infinity."""
    form, exponent = pick(rng, SOLER), pick(rng, EXPONENTS)
    rows, scalar = SOLER[form]
    scalar = f"abs{scalar}^n" if exponent % 1 else f"{scalar}^n"
    frequency, sign = 1 - share_of_range(rng, 2 * NEAREST_FAR_END), 1
    if hopeless:
        frequency, sign = pick(rng, [(frequency, -1), (1 + log_uniform(rng, *OUTSIDE), 1)])
    waves = soler_waves(frequency, exponent) if sign > 0 else []
    rows = [row.replace("S", scalar) for row in rows]
    values = {"om": frequency, "g": sign, "n": exponent}
    return dirac_case(rng, f"Soler, {form}", rows, values, waves, exponent)


def first_order_system(rng, hopeless):
    model = pick(rng, [bragg_soliton, bragg_soliton, soler_soliton, soler_soliton, None])
    return model(rng, hopeless) if model else pseudo_potential(rng, hopeless, as_system=True)


_DRAWS = {"potential": pseudo_potential, "lattice": lattice_soliton, "system": first_order_system}


def family_of(seed):
    return str(np.random.default_rng([seed, 0]).choice(list(FAMILIES), p=list(FAMILIES.values())))


def draw(seed):
    """The seed's case. A draw whose truth is not established is dropped for the seed's next one."""
    rng, family = np.random.default_rng([seed, 1]), family_of(seed)
    hopeless = family == "hopeless"
    model = pick(rng, _DRAWS.values()) if hopeless else _DRAWS[family]
    while True:
        with suppress(UnknownWaveError):
            case = model(rng, hopeless)
            if bool(case.waves) != hopeless:
                return case
