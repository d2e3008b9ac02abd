"""A pulse of the complex Ginzburg-Landau equation, whose gain and loss fix its frequency."""

import petvi_fast as pv

text = "A_t = -A/2 + (1 + I)/2*A_xx + (2.5 + I)*|A|^2*A - (1 + 0.1*I)*|A|^4*A"
problem = pv.equation(text, pv.Grid(512, 50.0), frequency=1)
wave = pv.solve(problem, "1.6*sech(x)", free="frequency")
wave.plot("dissipative_pulse.png")
print("error:", abs(wave.parameters["frequency"] - 1.2295993919))
