"""Whether and how fast the iteration converges to a wave, and to which copy of it."""

from ._analyze import AnalysisWarning, analyze
from ._analyze import analyze_with as analyze_with
from ._orbit import OrbitFit, fit_orbit
from ._report import Analysis, Component, Hypothesis

__all__ = [
    "Analysis",
    "AnalysisWarning",
    "Component",
    "Hypothesis",
    "OrbitFit",
    "analyze",
    "fit_orbit",
]
