"""The odd state of a double well, and why the plain iteration cannot find it."""

import numpy as np

import petvi_fast as pv

grid = pv.Grid(512, length=60.0)
(x,) = grid.x
wells = -6 / np.cosh(x - 1) ** 2 - 6 / np.cosh(x + 1) ** 2
problem = pv.Problem(grid, lambda k: k**2, pv.Power(3, -1), potential=wells)

ground = pv.solve_at_power(problem, 9.9815766)
odd = pv.solve_at_power(problem, 9.9815766, orthogonal_to=[ground])

print(pv.analyze(problem.shifted(odd.shift), odd.u))
print("error:", abs(odd.shift - 1.43))
