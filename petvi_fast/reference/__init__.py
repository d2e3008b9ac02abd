"""The paper's methods in plain NumPy: a slow twin to check the compiled path against.

``import petvi_fast.reference as pv`` runs the same program. Problems, factors and results are
the package's own types; every transform, solve and step here is written apart from it.
"""

from .. import (
    AnalysisWarning,
    ConvergenceError,
    CustomFactor,
    DomainWarning,
    Grid,
    InnerProductFactor,
    MatrixProblem,
    ModulusPower,
    Nonlinearity,
    NormFactor,
    Power,
    Problem,
    ResolutionWarning,
    Solution,
    StartWarning,
    Status,
    Sweep,
    fit_orbit,
    load,
    models,
    save,
)
from ._interface import analyze, continuation, solve, solve_at_power

__all__ = [
    "AnalysisWarning",
    "ConvergenceError",
    "CustomFactor",
    "DomainWarning",
    "Grid",
    "InnerProductFactor",
    "MatrixProblem",
    "ModulusPower",
    "Nonlinearity",
    "NormFactor",
    "Power",
    "Problem",
    "ResolutionWarning",
    "Solution",
    "StartWarning",
    "Status",
    "Sweep",
    "analyze",
    "continuation",
    "fit_orbit",
    "load",
    "models",
    "save",
    "solve",
    "solve_at_power",
]
