"""A front of Nagumo's equation, by which one stable state invades another at a speed of its own."""

import petvi_fast as pv

problem = pv.equation(
    "u_t = u_xx + u*(1 - u)*(u - a)", pv.Grid(512, 100.0), a=0.2, background=(1, 0)
)
wave = pv.solve(problem, free="speed")
wave.plot("front.png")
print("error:", abs(wave.parameters["speed"] - (1 - 2 * 0.2) / 2**0.5))
