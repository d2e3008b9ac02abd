"""Spectra, verdicts and orbits."""

from ._analyze import AnalysisWarning, analyze
from ._analyze import analyze_with as analyze_with
from ._lowest import Lowest as Lowest
from ._lowest import Subspace as Subspace
from ._lowest import TooManyError as TooManyError
from ._lowest import lowest as lowest
from ._lowest import real_parts as real_parts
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
