"""A steep solitary wave of Whitham's equation, which has the exact dispersion of water."""

import petvi_fast as pv

problem = pv.equation("c*u - op(sqrt(tanh(k)/k), u) = 3*u^2/4", c=1.229)
wave = pv.solve(problem, accuracy=1e-8)
wave.plot("water_wave.png")
print("error:", abs(wave.peak - 0.68552540511))
