import numpy as np
import pytest
from cases import gaussian
from numpy.testing import assert_allclose

import petvi_fast as pv


@pytest.mark.parametrize("n", [8, 9])
def test_points_and_wavenumbers(n):
    grid = pv.Grid((n, 4), (3.0, 2.0))
    assert_allclose(grid.x[0][:, 0], (np.arange(n) / n - 0.5) * 3, atol=1e-15)
    assert_allclose(grid.k[1][0], [0, np.pi, -2 * np.pi, -np.pi])
    assert (grid.x[0] + grid.x[1]).shape == grid.shape


def test_integral_and_derivative_of_a_gaussian():
    grid = pv.Grid((96, 81), (16.0, 14.0))
    u = gaussian(grid)
    assert grid.integrate(u) == pytest.approx(np.pi, rel=1e-13)
    assert_allclose(grid.derivative(u, axis=1), -2 * grid.x[1] * u, atol=1e-12)
    assert_allclose(grid.integrate(np.array([u, 2 * u])), [np.pi, 2 * np.pi])


@pytest.mark.parametrize(
    "other",
    [
        pv.Grid((128, 75), 16.0),
        pv.Grid((63, 64), 16.0),
        pv.Grid((50, 90), (11.0, 30.0)),
        pv.Grid((80, 81), 16.0, center=0.3),
    ],
)
def test_resampling_is_spectrally_accurate(other):
    grid = pv.Grid((80, 81), 16.0)
    assert_allclose(
        grid.resample(gaussian(grid) * (1 + 2j), other), gaussian(other) * (1 + 2j), atol=1e-11
    )


def test_from_points_keeps_the_points():
    x = np.linspace(3, 7, 33)
    assert_allclose(pv.Grid.from_points(x).x[0], x)


@pytest.mark.parametrize(
    ("shape", "length", "error", "words"),
    [
        (0, 1.0, ValueError, "at least 2"),
        (8.5, 1.0, TypeError, "integer"),
        ([[8]], 1.0, TypeError, "integer"),
        ((), 1.0, ValueError, "1 to 3"),
        ((4,) * 4, 1.0, ValueError, "1 to 3"),
        (8, -1.0, ValueError, "positive"),
        (8, np.nan, ValueError, "finite"),
        ((8, 8), (1.0, 2.0, 3.0), ValueError, "one length"),
        ((10**5,) * 3, 1.0, ValueError, "PiB of memory"),
    ],
)
def test_bad_grids_are_refused(shape, length, error, words):
    with pytest.raises(error, match=words):
        pv.Grid(shape, length)


@pytest.mark.parametrize("x", [[0, 1, 3], [3, 2, 1], [1.0], np.ones((3, 3))])
def test_bad_points_are_refused(x):
    with pytest.raises(ValueError, match="points"):
        pv.Grid.from_points(x)
