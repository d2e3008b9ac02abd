"""A vortex of the cubic Schrödinger equation. The start's winding number selects it."""

import numpy as np

import petvi_fast as pv

problem = pv.equation("u - lap(u) = |u|^2*u", ndim=2)
wave = pv.solve(problem, lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 4), accuracy=1e-9)
wave.plot("vortex.png")
print("error:", abs(wave.power - 48.29834986))
