"""The paper's two tables and its other numbers, each beside the value that it prints."""

import numpy as np

from .. import Analysis, Solution, analyze, fit_orbit, solve
from ._experiments import GAMMAS, LINE, Experiments, double_well, moving_soliton

#: The eigenvalues as the paper prints them. It cuts digits off, so its 2.9999 stands for 3.
PRINTED = {
    "single S": "2.9999 0.70640 0.32731 0.19060 0.12518 0.088644",
    "single F": "0.70640 0.32731 0.19060 0.12518 0.088644 0.066133",
    "double S": "8.0032 -5.6760 2.9999 -1.5841 1.1350 -0.97207",
    "double F": "8.0032 -5.6760 -1.5841 1.1350 -0.97207 -0.57730",
    "sigma 1": "2.9999 0.99999 0.99999 0.49999 0.33333 0.29999",
    "sigma 2": "4.9999 0.99999 0.99999 0.42857 0.23810 0.19999",
}
#: The phase is fitted where the wave exceeds this share of its peak. In the tails it is noise.
_BODY = 1e-2


def table(title: str, columns: dict[str, list[str]]) -> str:
    """Lay out columns of text under their names."""
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join([title, *("".join(f"{cell:>14}" for cell in row) for row in rows)])


def _eigenvalue_table(
    title: str, analysis: Analysis, printed_S: str | None = None, printed_F: str | None = None
) -> str:
    """Tabulate the eigenvalues of S and F', beside the rows of `PRINTED` that are named."""
    columns = {}
    for name, values, printed in (
        ("S", analysis.iteration_eigenvalues, printed_S),
        ("F'", analysis.jacobian_eigenvalues, printed_F),
    ):
        columns[name] = [f"{value:.6f}" for value in values]
        if printed:
            columns[f"{name}, paper"] = PRINTED[printed].split()
    return table(f"{title}: {analysis.verdict}", columns)


def phase_line(wave: Solution) -> tuple[float, float]:
    """Return the slope and the intercept of a straight line fitted to the wave's phase."""
    body = abs(wave.u) > _BODY * wave.peak
    slope, intercept = np.polyfit(LINE.x[0][body], np.unwrap(np.angle(wave.u[body])), 1)
    return float(slope), float(np.angle(np.exp(1j * intercept)))


def _table_1(runs: Experiments) -> list[str]:
    """Tabulate the wells. The paper names mu = 1.43, but prints the eigenvalues of mu = 0.9994."""
    odd = runs.odd_state
    single = analyze(runs.single_well.problem, runs.single_well.u)
    wave = solve(double_well(0.9994), odd.u, method="newton")
    as_printed = analyze(wave.problem, wave.u)
    as_named = analyze(double_well(odd.shift), odd.u)
    return [
        _eigenvalue_table("Table 1, single well, mu = 1.3", single, "single S", "single F"),
        _eigenvalue_table("Table 1, double well, mu = 0.9994", as_printed, "double S", "double F"),
        _eigenvalue_table(
            "Table 1, double well, mu = 1.43 (the value that the paper names)", as_named
        ),
    ]


def _table_2(sigma: int) -> str:
    analysis = analyze(*moving_soliton(sigma))
    return _eigenvalue_table(f"Table 2, NLS, sigma = {sigma}", analysis, f"sigma {sigma}")


def _other_numbers(runs: Experiments) -> str:
    single = runs.single_well
    residual = single.history.residual[25]
    lines = [f"Single well: peak {single.peak:.10f}, residual {residual:.1e} at step 25"]
    _, exact = moving_soliton(1)
    for start, slope, printed in (
        ("U + 0.2iU", 0.0, "0.19751"),
        ("U + 0.2iU + 0.2U'", 0.2, "0.28553"),
    ):
        wave = runs.perturbed_soliton(slope)
        centre = -fit_orbit(LINE, wave.u, exact).shift[0]
        _, phase = phase_line(wave)
        lines.append(
            f"NLS from {start}: centre {centre:z.6f}, phase at x = 0 {phase:.6f} (paper: {printed})"
        )
    return "\n".join(lines)


def tables(runs: Experiments) -> str:
    """Return all the tables and numbers as text."""
    lumps = {
        "Gamma": [f"{gamma:g}" for gamma in GAMMAS],
        "peak": [f"{peak:.8f}" for peak in runs.lumps.peak],
    }
    parts = [*_table_1(runs), _table_2(1), _table_2(2), table("Benjamin lumps", lumps)]
    return "\n\n".join([*parts, _other_numbers(runs)]) + "\n"
