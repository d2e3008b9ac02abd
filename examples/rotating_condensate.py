"""The ground state of a rotating condensate, which holds a lattice of vortices."""

import petvi_fast as pv

text = "-lap(u)/2 + (x^2 + y^2)*u/2 + beta*|u|^2*u = -I*Omega*(x*u_y - y*u_x)"
problem = pv.equation(text, pv.Grid((64, 64), 16.0), beta=100, Omega=0.8)
wave = pv.solve_at_power(problem, power=1.0)
wave.plot("rotating_condensate.png")
print("error:", abs(wave.energy - 3.19037122))
