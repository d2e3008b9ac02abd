"""Homoclinic snaking in the cubic-quintic Swift-Hohenberg equation, with its ladder."""

import numpy as np

import petvi_fast as pv

text, grid = "op((1 - k^2)^2, u) - r*u = 2*u^3 - u^5", pv.Grid(384, 28 * np.pi)
options = {"bounds": (-0.8, -0.45), "direction": -1, "max_steps": 90, "grid": grid}
even = pv.branch(text, "r", -0.45, lambda x: np.cos(x) / np.cosh(x / 3), **options)
odd = pv.branch(text, "r", -0.45, lambda x: np.sin(x) / np.cosh(x / 3), **options)
points = [event for event in even.events if event.kind == "branch point"]
even.plot("snaking.png", others=[odd, *[even.switch(event) for event in points[1:5]]])
folds = [event.value for event in even.events if event.kind == "fold"]
print("error:", abs(folds[1] + 0.6259623019))
