"""Dipoles along z stretch a condensate in a round trap. The virial theorem checks it."""

import petvi_fast as pv

text = "-lap(u)/2 + (x^2 + y^2 + z^2)*u/2 + (beta*u^2 + d*dipolar(u^2))*u = 0"
wave = pv.solve_at_power(pv.equation(text, beta=200, d=170), power=1.0, accuracy=1e-8)
wave.plot("dipolar_condensate.png")

grid, u = wave.problem.grid, wave.u
trap = grid.integrate(sum(x**2 for x in grid.x) * u**2) / 2
interaction = -wave.shift - wave.energy
kinetic = wave.energy - trap - interaction
print("error:", abs(2 * kinetic - 2 * trap + 3 * interaction))
