"""The eigensolver's three selections, against numpy.linalg on seeded matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import petvi_fast as pv
from petvi_fast._engine import Lowest, Subspace, TooManyError, eigenpairs, lowest
from petvi_fast.analysis import _eigen
from petvi_fast.analysis._eigen import leading
from petvi_fast.dynamics._eigenpairs import dense_modes, iterated_modes


def pair(real, imag):
    """Return a block with the eigenvalues real ± i imag."""
    return [[real, imag], [-imag, real]]


def disguised(*blocks, seed=0):
    """Return a full matrix, not normal, that is similar to a block diagonal one."""
    matrix = block_diag(*blocks)
    size = len(matrix)
    change = np.eye(size) + 0.3 * np.random.default_rng(seed).normal(size=(size, size)) / size**0.5
    return change @ matrix @ np.linalg.inv(change)


def tail(size, first):
    """Return a block whose eigenvalues fall to zero from `first`, as a compact operator's do."""
    return np.diag(first / np.arange(1, size + 1))


def assert_same_values(found, expected, atol):
    """Each expected value has a found one of its own, in any order."""
    left = list(found)
    assert len(left) == len(expected)
    for value in expected:
        nearest = left.pop(np.argmin(abs(np.array(left) - value)))
        assert abs(nearest - value) < atol


def largest(matrix, count):
    values = np.linalg.eigvals(matrix)
    return values[np.argsort(-abs(values))[:count]]


def test_a_deep_krylov_space_stays_orthonormal():
    diagonal = np.linspace(0, 2, 300)
    space = Subspace(lambda v: diagonal * v, 300, 100)
    space.extend_krylov(np.ones(300), 100)
    assert_allclose(space.basis @ space.basis.T, np.eye(100), atol=1e-13)


def test_a_subspace_takes_no_dependent_vector():
    rows = np.random.default_rng(0).normal(size=(2, 30))
    space = Subspace(lambda v: v, 30, 10)
    space.extend(np.array(space.parts([rows[0], rows[1], rows[0] + rows[1]])))
    space.extend_krylov(rows[0] - rows[1], 5)
    assert space.count == 2


@pytest.mark.parametrize("size", [40, 240])
def test_largest_moduli_with_repeated_and_complex_values(size):
    matrix = disguised(3, *[1] * 3, -0.9, -0.9, pair(0.6, 0.5), pair(0.6, 0.5), tail(size, 0.5))
    found = leading(matrix.dot, len(matrix), 10)
    assert_same_values(found.values[:10], largest(matrix, 10), 1e-9)
    assert_allclose(found.vectors @ matrix.T, found.values[:, None] * found.vectors, atol=1e-9)


@pytest.mark.parametrize("size", [40, 240])
def test_all_values_on_the_unit_circle_are_found_beyond_the_count(size):
    matrix = disguised(2, *[1] * 12, -1, pair(0, 0.9999), tail(size, 0.8))
    assert_same_values(leading(matrix.dot, len(matrix), 2).values, largest(matrix, 16), 1e-9)


@pytest.mark.parametrize("gap", [1e-3, 3e-2])
def test_a_probe_finds_a_copy_just_above_the_rest(gap):
    diagonal = np.concatenate([[2, 0.8, 0.8], np.linspace(0.8 - gap, -0.7, 3000)])
    size = len(diagonal)
    all_but_the_copy = list(np.eye(4, size)[[0, 1, 3]])
    space = Subspace(lambda v: diagonal * v, size, 10)
    found = eigenpairs(space, _eigen._LargestModulus(size, 3), all_but_the_copy)
    assert_allclose(found.values[:3], [2, 0.8, 0.8], atol=1e-9)


def test_a_double_real_value_is_not_reported_as_complex():
    matrix = block_diag(pair(1, 1e-15), 0.5)
    found = leading(matrix.dot, 3, 3)
    assert np.isrealobj(found.values)
    assert np.linalg.matrix_rank(found.vectors) == 3


@pytest.mark.parametrize("diagonal", [[2, 0.97, 0.1], [0.5 + 1e-5, 0.5 - 1e-5, 0.1]])
def test_the_dense_solver_keeps_values_near_one_and_whole_clusters(diagonal):
    assert_allclose(leading(np.diag(diagonal).dot, 3, 1).values, diagonal[:2])


def test_largest_moduli_of_a_crowded_spectrum():
    matrix = 0.9 * np.random.default_rng(5).normal(size=(400, 400)) / 20
    found = leading(matrix.dot, 400, 6)
    assert_allclose(abs(found.values[:6]), abs(largest(matrix, 6)), atol=1e-9)


@pytest.mark.parametrize("size", [40, 240])
def test_a_jordan_block_keeps_its_multiplicity(size):
    matrix = block_diag(2, [[-1, 1], [0, -1]], tail(size, 0.9))
    assert_allclose(leading(matrix.dot, len(matrix), 4).values, [2, -1, -1, 0.9], atol=1e-6)


@pytest.mark.parametrize("rank", [0, 2])
def test_an_operator_of_low_rank_gives_zeros(rank):
    matrix = disguised(np.diag([2.0, -0.5][:rank]), np.zeros((240, 240)))
    found = leading(matrix.dot, len(matrix), 5)
    assert_allclose(found.values[:5], largest(matrix, 5), atol=1e-8)


def test_a_search_that_runs_out_of_steps_raises(monkeypatch):
    monkeypatch.setattr(_eigen._LargestModulus, "max_steps", 2)
    diagonal = np.linspace(0, 0.9, 300)
    with pytest.raises(RuntimeError, match="did not converge"):
        leading(lambda v: diagonal * v, 300, 3)


def near_identity(*blocks, size=150):
    return disguised(*blocks, np.eye(size) - tail(size, 0.7))


def lowest_of(matrix, before=None):
    rng = np.random.default_rng(1)
    return lowest(matrix.dot, lambda: rng.normal(size=len(matrix)), before)


@pytest.mark.parametrize("size", [30, 150])
def test_negative_real_parts_with_repeated_and_complex_values(size):
    matrix = near_identity(-2, *[-0.5] * 4, pair(-0.1, 0.4), -1e-4, 1e-4, size=size)
    found = lowest_of(matrix)
    expected = np.sort_complex(np.linalg.eigvals(matrix))
    assert found.negative == 8
    assert_allclose(found.values[:7], expected[:7], rtol=0.1)
    assert_allclose(found.values[7:9], [-1e-4, 1e-4], atol=1e-7)


@pytest.mark.parametrize("value", [-1e-5, -0.3])
def test_residuals_are_smaller_the_nearer_a_value_is_to_zero(value):
    matrix = np.diag([value, *np.linspace(0.5, 4, 100)])
    found = lowest_of(matrix)
    residuals = np.linalg.norm(
        found.vectors @ matrix - found.values[:, None] * found.vectors, axis=1
    )
    assert (residuals <= np.minimum(0.1 * abs(found.values), 3 * found.values**2)).all()
    assert len(found.values) == 3


def test_a_warm_start_finds_values_that_have_crossed_since():
    before = lowest_of(near_identity(-2, 0.9, 0.9, 0.9))
    assert before.negative == 1
    assert lowest_of(near_identity(-2, -0.1, -0.1, -0.1), before).negative == 4


def test_a_wide_spectrum_is_probed_deeply():
    rest = np.linspace(0.05, 8, 300)
    exact = Lowest(np.array([0.02, 0.03]), np.eye(303)[1:3])
    assert lowest_of(np.diag([-0.02, 0.02, 0.03, *rest]), exact).negative == 1


def test_too_many_negative_values_are_refused():
    with pytest.raises(TooManyError):
        lowest_of(np.diag(np.linspace(-1, 1, 200)))


class MatrixFlow:
    """The flow v' = J H v of two matrices, with the attributes of a `LinearFlow`."""

    dtype = float
    gain = rate = 1.0
    has_positive_continuum = True
    turn = None
    repeats_every = 0.0

    def __init__(self, J, H, is_hamiltonian):
        self.matrix = J @ H
        self.size = len(H)
        self.is_hamiltonian = is_hamiltonian
        self.J = lambda w: w @ J.T
        self.H = lambda w: w @ H.T
        self.inverse = lambda w: w @ np.linalg.inv(J).T
        self.diagonal = np.diag(H)

    def project(self, w):
        return w

    def preconditioned(self, value, residual):
        return residual / (abs(self.diagonal) + abs(value))


def hamiltonian_flow():
    """Return two copies of a system with a real and a complex growing mode, and stable ones."""
    rng = np.random.default_rng(0)
    energies = np.concatenate([[-2, 1, -1.5, -1.5, 1.5, 1.5], np.repeat(np.arange(3, 20), 2)])
    coupling = 0.03 * rng.normal(size=(40, 40))
    H = np.diag(energies) + coupling + coupling.T
    H[2, 4] = H[4, 2] = 0.6
    return MatrixFlow(block_diag(*[pair(0, 1)] * 40), block_diag(H, H), True)


def growing(flow):
    """Return the eigenvalues with a positive real part."""
    values = np.linalg.eigvals(flow.matrix)
    return values[values.real > 1e-8]


@pytest.mark.parametrize("kind", ["dense", "general", "rotation"])
def test_every_growing_mode_of_a_hamiltonian_flow_is_found(kind):
    flow = hamiltonian_flow()
    flow.turn = flow.J if kind == "rotation" else None
    if kind == "dense":
        found = dense_modes(flow, 1)
    else:
        negative_directions = np.linalg.eigh(flow.H(np.eye(80)))[1].T[:6]
        found = iterated_modes(flow, [*negative_directions, *flow.J(negative_directions)], 1, 1e-10)
    listed = found.values[found.values.real > 0]
    assert len(growing(flow)) == 6
    assert_same_values([*listed, *listed[listed.imag > 0].conj()], growing(flow), 1e-8)
    assert found.settled.all()
    assert_allclose(found.vectors @ flow.matrix.T, found.values[:, None] * found.vectors, atol=1e-7)


def test_a_mode_of_negative_energy_is_exposed_though_it_does_not_grow():
    H = np.diag([1.0, 1, 2, 2, -5, -5])
    found = dense_modes(MatrixFlow(block_diag(*[pair(0, 1)] * 3), H, True), 4)
    assert_allclose(found.values, [5j, 1j])
    assert found.exposed.tolist() == [True, False]


def test_growth_at_rounding_error_is_no_growth():
    found = dense_modes(MatrixFlow(np.eye(2), np.array(pair(1e-12, 1)), False), 2)
    assert found.values.real.tolist() == [0]
    assert not found.exposed.any()


@pytest.mark.parametrize("kind", ["dense", "cold", "near"])
def test_rightmost_values_of_a_flow_with_loss(kind):
    H = disguised(-1, -1, pair(-0.3, 0.5), np.diag(np.linspace(1, 4, 100)))
    flow = MatrixFlow(-np.eye(104), H, False)
    starts = list(np.eye(104)[:4])
    if kind == "dense":
        found = dense_modes(flow, 4)
    else:
        near = np.array([1.1, 0.9, 0.3 + 0.4j]) if kind == "near" else None
        found = iterated_modes(flow, starts, 4, 1e-10, near)
    assert_allclose(found.values[found.exposed][-1], 0.3 + 0.5j, atol=1e-8)
    assert_allclose(found.values[0], 1, atol=1e-8)
    assert found.settled.all()


def test_a_search_that_stalls_ends_unsettled():
    flow = MatrixFlow(-np.eye(200), np.diag(np.linspace(-1, 4, 200)), False)
    rng = np.random.default_rng(0)
    steps = []

    def useless(value, residual):
        steps.append(value)
        return rng.normal(size=200)

    flow.preconditioned = useless
    found = iterated_modes(flow, [np.eye(200)[0] + 0.01], 1, 1e-10, np.array([1.0]))
    assert not found.settled.any()
    assert len(steps) < 100


def test_a_single_site_has_no_mode_besides_its_symmetry():
    wave = pv.solve(pv.MatrixProblem([[1.0]], pv.ModulusPower(3)), [1.0])
    found = pv.stability(wave, "schrodinger")
    assert (found.verdict, len(found.eigenvalues)) == ("stable", 0)
