"""A dense eigensolver for a PDE whose right side is written in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import petvi_fast as pv

HARMONICS = ["I*u_t + u_xx + conj(u)*v = 0", "2*I*v_t + v_xx + 3*v + u^2/2 = 0"]


class Line:
    """A grid, with NumPy's own derivatives on it."""

    def __init__(self, points, length):
        self.grid = pv.Grid(points, length)
        self.x = self.grid.x[0]
        self.k = 2 * np.pi * np.fft.fftfreq(points, length / points)

    def op(self, symbol, u):
        image = np.fft.ifft(symbol * np.fft.fft(u))
        return image if np.iscomplexobj(u) else image.real

    def d(self, u, order=1):
        return self.op((1j * self.k) ** order, u)


def dense_spectrum(rates, fields):
    """The eigenvalues of fields' = rates(*fields) near these fields, which are real or complex."""
    ends = np.cumsum([field.view(float).size for field in fields])

    def on_vectors(vector):
        parts = np.split(vector, ends[:-1])
        given = [p.view(f.dtype).reshape(f.shape) for p, f in zip(parts, fields, strict=True)]
        return np.concatenate([np.ravel(rate).view(float) for rate in rates(*given)])

    at = np.concatenate([field.view(float).ravel() for field in fields])
    assert abs(on_vectors(at)).max() < 1e-6, "the wave is not at rest"

    def slope(step):  # of the fourth order
        near, far = (on_vectors(at + n * step) - on_vectors(at - n * step) for n in (1, 2))
        return (8 * near - far) / 12e-3

    return np.linalg.eigvals([slope(step) for step in 1e-3 * np.eye(at.size)])


def assert_spectrum(wave, verdict, rates, fields, zeros=2e-3, atol=1e-6):
    """The reported eigenvalues are the matrix's, and it has none that grows faster."""
    found = pv.stability(wave)
    assert found.verdict == verdict, found
    assert found.modes.shape == (6, *wave.u.shape)
    every = dense_spectrum(rates, [np.array(field) for field in fields])
    every = every[abs(every) > zeros]
    assert_allclose([abs(every - value).min() for value in found.eigenvalues], 0, atol=atol)
    assert found.growth_rate == pytest.approx(every.real.max(), abs=atol)
    return found


def solved(text, line, start=None, tol=1e-12, **options):
    """The box is made part of the question, so that the spectrum is this grid's own."""
    problem = pv.equation(text, line.grid, periodic=True, **options)
    return pv.solve(problem, start, method="newton", tol=tol)


def real(field):
    return np.array(field.real)
