"""The paper's two tables, beside its printed figures, and its other numbers."""

import numpy as np

from .. import Analysis, Solution, analyze, fit_orbit, solve
from ._experiments import GAMMAS, LINE, Experiments, double_well, moving_soliton

# As printed: the paper cuts digits off, so its 2.9999 is 3.
PRINTED = {
    "single S": "2.9999 0.70640 0.32731 0.19060 0.12518 0.088644",
    "single F": "0.70640 0.32731 0.19060 0.12518 0.088644 0.066133",
    "double S": "8.0032 -5.6760 2.9999 -1.5841 1.1350 -0.97207",
    "double F": "8.0032 -5.6760 -1.5841 1.1350 -0.97207 -0.57730",
    "sigma 1": "2.9999 0.99999 0.99999 0.49999 0.33333 0.29999",
    "sigma 2": "4.9999 0.99999 0.99999 0.42857 0.23810 0.19999",
}


def _table(title: str, columns: dict[str, list[str]]) -> str:
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join([title, *("".join(f"{cell:>14}" for cell in row) for row in rows)])


def _beside(title: str, analysis: Analysis, S: str | None, F: str | None) -> str:
    columns = {}
    for name, values, printed in (
        ("S", analysis.iteration_eigenvalues, S),
        ("F'", analysis.jacobian_eigenvalues, F),
    ):
        columns[name] = [f"{value:.6f}" for value in values]
        if printed:
            columns[f"{name}, paper"] = PRINTED[printed].split()
    return _table(f"{title}: {analysis.verdict}", columns)


def phase_line(wave: Solution) -> tuple[float, float]:
    """The slope and intercept of the phase, fitted where the wave is not small."""
    body = abs(wave.u) > 1e-2 * wave.peak
    slope, intercept = np.polyfit(LINE.x[0][body], np.unwrap(np.angle(wave.u[body])), 1)
    return float(slope), float(np.angle(np.exp(1j * intercept)))


def tables(runs: Experiments) -> str:
    """All the numbers, as text."""
    single, odd = runs.single_well, runs.odd_state
    printed = solve(double_well(0.9994), odd.u, method="newton")
    parts = [
        _beside(
            "Table 1, single well, mu = 1.3",
            analyze(single.problem, single.u),
            "single S",
            "single F",
        ),
        _beside(
            "Table 1, double well, mu = 0.9994",
            analyze(printed.problem, printed.u),
            "double S",
            "double F",
        ),
        _beside(
            "Table 1, double well, mu = 1.43 (the value that the paper names)",
            analyze(double_well(odd.shift), odd.u),
            None,
            None,
        ),
        *(
            _beside(f"Table 2, NLS, sigma = {s}", analyze(*moving_soliton(s)), f"sigma {s}", None)
            for s in (1, 2)
        ),
        _table(
            "Benjamin lumps",
            {"Gamma": [f"{g:g}" for g in GAMMAS], "peak": [f"{p:.8f}" for p in runs.lumps.peak]},
        ),
    ]
    lines = [
        f"Single well: peak {single.peak:.10f}, "
        f"residual {single.history.residual[25]:.1e} at step 25"
    ]
    for start, slope, paper in (
        ("U + 0.2iU", 0.0, "0.19751"),
        ("U + 0.2iU + 0.2U'", 0.2, "0.28553"),
    ):
        wave = runs.perturbed_soliton(slope)
        centre = round(-fit_orbit(LINE, wave.u, moving_soliton(1)[1]).shift[0], 9) + 0.0
        lines.append(
            f"NLS from {start}: centre {centre:.6f}, "
            f"phase at x = 0 {phase_line(wave)[1]:.6f} (paper: {paper})"
        )
    return "\n\n".join([*parts, "\n".join(lines)]) + "\n"
