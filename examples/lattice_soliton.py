"""A soliton in an optical lattice, checked by Pohozaev's identity."""

import numpy as np

import petvi_fast as pv

problem = pv.equation("-lap(u) + depth*(sin(x)^2 + sin(y)^2)*u - mu*u = u^3", depth=6, mu=4.0)
wave = pv.solve(problem, accuracy=1e-8)
wave.plot("lattice_soliton.png")

grid, u = wave.problem.grid, wave.u
stretch = sum(
    2 * grid.derivative(u, i) ** 2 - 6 * x * np.sin(2 * x) * u**2 for i, x in enumerate(grid.x)
)
print("error:", abs(grid.integrate(stretch - u**4)))
