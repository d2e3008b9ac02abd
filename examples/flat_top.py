"""A flat-topped Gardner soliton, on a grid chosen for nine digits."""

import numpy as np

import petvi_fast as pv

beta = -0.99
wave = pv.solve(pv.equation("u - u'' = 3u^2 + 2*beta*u^3", beta=beta), accuracy=1e-9)
(x,) = wave.problem.grid.x

print(wave.problem, wave, sep="\n")
print("error:", abs(wave.u - 1 / (1 + np.sqrt(1 + beta) * np.cosh(x))).max())
