"""A flat-topped Gardner soliton, typed from its equation: u - u'' = 3u^2 + 2 beta u^3."""

import numpy as np

import petvi_fast as pv

beta, grid = -0.99, pv.Grid(1024, length=80.0)
problem = pv.Problem(grid, lambda k: 1 + k**2, pv.Power(2, 3) + pv.Power(3, 2 * beta))
wave = pv.solve(problem)

print(wave, wave.error_estimate(), sep="\n")
print("error:", abs(wave.u - 1 / (1 + np.sqrt(1 + beta) * np.cosh(grid.x[0]))).max())
