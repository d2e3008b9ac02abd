"""The table of actions, the fold, and the traits by which a wave is compared with its start."""

import numpy as np
import pytest
from cases import LINE, X, gkdv, helmholtz, sech
from numpy.testing import assert_allclose

import petvi_fast as pv
from petvi_fast._basis import Basis
from petvi_fast._engine import Equation, actions, directions, symmetries
from petvi_fast._engine.actions import commutes, probe_near, symmetric_part, symmetry_factor
from petvi_fast._engine.symmetry import find_reflection, real_parts
from petvi_fast._strategy.traits import Lack, Trait, lost
from petvi_fast.grid import basis_of
from petvi_fast.problem import model_of

BOX = Basis.periodic((512,), (60.0,), (0.0,))
RING = Basis.periodic((64,), (2 * np.pi,), (0.0,))
PLANE = Basis.periodic((32, 32), (12.0, 12.0), (0.0, 0.0))
(T,), (PX, PY) = RING.x, PLANE.x
BUMP = np.exp(-(PX**2 + PY**2) / 4)  # 1e-4 on the faces
VORTEX = (PX + 1j * PY) * BUMP


def equation_of(problem, is_complex=False):
    return Equation(model_of(problem).statement, is_complex)


@pytest.mark.parametrize(
    ("action", "u", "factor"),
    [
        (actions.reflection_of(PLANE, 0), PX * BUMP, -1),
        (actions.reflection_of(PLANE, 1), PX * BUMP, 1),
        (actions.reflection_of(PLANE, 0), VORTEX, None),
        (actions.reflection_of(PLANE, 0, 1), VORTEX, -1),
        (actions.combined(actions.reflection_of(PLANE, 1), actions.CONJUGATION), VORTEX, 1),
        (actions.swap_of(PLANE, 0, 1), (PX - PY) * BUMP, -1),
        (actions.quarter_turn_of(PLANE, 0, 1), VORTEX, -1j),
        (actions.quarter_turn_of(PLANE, 0, 1), VORTEX.conj(), 1j),
        (actions.quarter_turn_of(PLANE, 0, 1), VORTEX**2, -1),
        (actions.reflection_about(RING, 0, np.pi / 4), np.sin(T - np.pi / 4), -1),
        (actions.flip_of(Basis.identity(4).as_grid, 0), np.array([1.0, 2, -2, -1]), -1),
        (actions.signs_of([1, -1]), np.array([0 * T, T]), -1),
        (actions.signs_of([1], [-1]), 1j * T, -1),
        (actions.shift_of(RING, 0), np.cos(32 * T), -1),
    ],
)
def test_an_action_multiplies_a_symmetric_field_by_its_known_factor(action, u, factor):
    assert symmetry_factor(action, u, 1e-12) == factor


def test_the_slack_is_a_share_of_the_norm():
    mirror, u = actions.reflection_of(RING, 0), 1e6 * (np.cos(T) + 1e-8 * np.sin(T))
    assert (symmetry_factor(mirror, u, 3e-8), symmetry_factor(mirror, u, 1e-8)) == (1, None)


def test_the_symmetric_parts_of_a_field_add_up_to_it():
    turn = actions.quarter_turn_of(PLANE, 0, 1)
    u = np.random.default_rng(0).normal(size=PLANE.shape) + 0j
    parts = {factor: symmetric_part(turn, factor, u) for factor in (1, 1j, -1, -1j)}
    assert_allclose(sum(parts.values()), u, atol=1e-14)
    assert all(symmetry_factor(turn, part, 1e-14) == factor for factor, part in parts.items())


def test_a_map_commutes_with_its_own_symmetries():
    table = [actions.NEGATION, actions.reflection_of(RING, 0), actions.shift_of(RING, 0)]
    u = probe_near(np.cos(T))
    assert commutes(table, [lambda v: v**3], u, 1e-13) == [True, True, True]
    assert commutes(table, [lambda v: v**3, np.square], u, 1e-13) == [False, True, True]
    assert commutes(table, [RING.derivative], u, 1e-13) == [True, False, True]
    assert commutes(table, [lambda v: np.cos(T) * v], u, 1e-13) == [True, True, False]


@pytest.mark.parametrize(
    "u", [BUMP, PX * BUMP, PX * PY * BUMP, VORTEX, np.array([PY * BUMP, (1 + PX) * BUMP])]
)
def test_the_fast_form_finds_the_parities_that_the_table_does(u):
    found = find_reflection(u, None, PLANE, 1, may_move=False)
    for axis in range(2):
        factors = [
            symmetry_factor(actions.reflection_of(PLANE, axis), p, 1e-9) for p in real_parts(u, 2)
        ]
        assert bool(found.axes >> axis & 1) == (None not in factors)
        if None not in factors:
            assert [-1 if mask >> axis & 1 else 1 for mask in found.odd] == factors
            assert symmetry_factor(found.action(PLANE, axis), u, 1e-9) == 1


@pytest.mark.parametrize("terms", [pv.Power(3), lambda u: u**3 / (1 + u**2 / 10)])
@pytest.mark.parametrize(("tilt", "is_folded"), [(1e-11, True), (1e-7, False)])
def test_the_hand_written_step_and_a_program_fold_the_same_starts(terms, tilt, is_folded):
    start = np.roll(sech(X) * (1 + tilt * np.tanh(X)), 40)
    wave = pv.solve(pv.Problem(LINE, helmholtz, terms), start)
    assert ("symmetry" in wave.shortcuts) == is_folded
    assert wave.u.argmax() == 296


def test_a_start_that_jumps_at_the_face_is_not_odd():
    assert (
        find_reflection(
            np.tanh(X) * (1 + 3 * sech(X)), None, basis_of(pv.Grid(X.size, 1.0)), 1, may_move=False
        ).axes
        == 0
    )


def test_only_equal_neighbours_put_the_mirror_between_points():
    h = X[1] - X[0]
    assert find_reflection(sech(X - h / 2), None, basis_of(pv.Grid(X.size, 1.0)), 1).between
    assert not find_reflection(
        sech(X - h / 2 + 1e-9), None, basis_of(pv.Grid(X.size, 1.0)), 1
    ).between


def test_a_zero_imaginary_part_is_odd_if_the_wave_moves():
    moving = pv.Problem(LINE, lambda k: 1 + k + k**2, pv.ModulusPower(3))
    assert equation_of(moving).reflection(sech(X)).odd == (0, 1)


@pytest.mark.parametrize(("bias", "axes"), [(0.0, 1), (1e-6, 0)])
def test_an_untraced_function_is_tried_far_from_the_start(bias, axes):
    def terms(u):
        return np.asarray(u) ** 3 * (1 + bias * (X > 20))

    assert equation_of(pv.Problem(LINE, helmholtz, terms)).reflection(sech(X)).axes == axes


def names(problem, u):
    equation = equation_of(problem, np.iscomplexobj(u))
    return list(directions(symmetries(equation, equation.basis, u), u, equation.basis))


def test_a_faint_far_well_breaks_translation():
    assert names(gkdv(), sech(X)) == ["translation along axis 0"]
    well = pv.Problem(LINE, helmholtz, pv.Power(3), potential=1e-7 * sech(X - 25))
    assert names(well, sech(X)) == []


def test_only_a_modulus_has_a_phase_symmetry():
    assert "phase" in names(pv.Problem(LINE, helmholtz, pv.ModulusPower(3)), sech(X) + 0j)
    assert "phase" not in names(pv.Problem(LINE, helmholtz, pv.Power(5)), sech(X) + 0j)


def test_rotation_does_not_move_a_round_wave():
    grid = pv.Grid((48, 48), 16.0)
    u = np.exp(-sum(x**2 for x in grid.x) / 2)
    assert len(names(pv.Problem(grid, helmholtz, pv.Power(3)), u)) == 2


# Traits.


def pulses(*sites, heights=None):
    return sum(h * sech(2 * (X - at)) for h, at in zip(heights or [1] * 9, sites, strict=False))


def spots(*sites):
    return sum(sign * np.exp(-2 * ((PX - a) ** 2 + (PY - b) ** 2)) for sign, a, b in sites)


def chirped_dipole(x):
    return np.tanh(x) * sech(x) * np.exp(1j * x**2)


def harmonics(*amplitudes):
    return 2 + sum(a * np.cos(k * T) for a, k in zip(amplitudes, (4, 2, 1), strict=True))


SOLITARY = {
    "an odd wave may drift": (chirped_dipole(X), chirped_dipole(X - 9), []),
    "one hump need not stay even": (sech(X), sech(X - 9), []),
    "a pair must": (pulses(-4, 4), pulses(4, 12), [Trait.EVEN_PARITY]),
    "a dipole's sign": (
        pulses(-4, 4, heights=[1, -1]),
        pulses(-4, 4, heights=[-1, 1]),
        [Trait.NODES],
    ),
    "a new node": (
        pulses(0, 4, heights=[1, -0.6]),
        pulses(0, 4, 8, heights=[1, -0.6, 0.6]),
        [Trait.NODES],
    ),
    "a row becomes a pattern": (pulses(-15, 9, 15), pulses(-15, 15), [Trait.PERIOD]),
    "a third pulse": (pulses(-4, 4), pulses(-4, 0, 4), [Trait.NUMBER_OF_HUMPS]),
    "a few sites are no noise": (1.0 * (X == 0), -1.0 * (X == 0), [Trait.SIGN]),
}
PERIODIC = {
    "its own period": (harmonics(1, 0.1, 0.01), harmonics(1, 0.1, 0.01), []),
    "a faint subharmonic is kept": (harmonics(0, 1, 0.1), harmonics(0, 1, 0.01), []),
    "or gained": (harmonics(0, 1, 0), harmonics(0, 1, 0.1), []),
    "a cosine leaves the mean open": (np.cos(T), 2 + np.cos(T), []),
    "it may stand anywhere": (np.cos(T), -np.cos(T), []),
    "a node may cross the face": (np.sin(T), np.tanh(20 * np.sin(T - 0.04)), []),
    "a phase is undefined at a node": (1 + 1.001 * np.exp(1j * T), 2 + np.exp(1j * T), []),
    "or where it jumps": (1 + 1.003 * np.exp(1j * (T + 0.05)), 2 + np.exp(1j * T), []),
    "a winding is lost": (0.5 + np.exp(1j * T), 2 + np.exp(1j * T), [Trait.WINDING]),
}


@pytest.mark.parametrize("case", SOLITARY)
def test_the_traits_of_a_solitary_start(case):
    start, wave, traits = SOLITARY[case]
    assert [lack.trait for lack in lost(start, wave, BOX, False, False)] == traits


@pytest.mark.parametrize("case", PERIODIC)
def test_the_traits_of_a_periodic_start(case):
    start, wave, traits = PERIODIC[case]
    assert [lack.trait for lack in lost(start, wave, RING, True, False)] == traits


def test_a_lobe_off_the_lines_through_the_peak_counts():
    start, wave = spots((1, 0, 0), (-0.4, 3, 3)), spots((1, 0, 0))
    assert lost(start, wave, PLANE, False, False) == [Lack(Trait.NODES)]


def test_a_matrix_has_its_period_read_from_its_modes():
    start, wave = np.zeros((2, 24))
    start[[5, 9]], wave[[6, 12]] = 1.0, 1.0  # neither repeats, though 6 divides the wave's sites
    assert Trait.PERIOD not in [
        lack.trait for lack in lost(start, wave, Basis.identity(24), False, False)
    ]


def test_the_words_are_written_from_the_record():
    assert str(Lack(Trait.WINDING, 2)) == "winding number 2 (it has none)"
    assert str(Lack(Trait.PERIOD, 2, 0)) == "period (it repeats 0 times in the box, not 2)"
    assert str(Lack(Trait.COMPONENT, 1)) == "component 1"
