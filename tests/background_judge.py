"""Are the wave, its speed and its states right? python tests/background_judge.py COUNT FIRST

The outcomes are those of typed_judge.py, but a success with a warning is never false. On a grid
that is coarse or short on purpose, an error counts as a refusal, and a warning is not listed.
"""

import background_problems
import numpy as np
import typed_judge

import petvi_fast as pv

#: With no grid a wave is promised to 1e-6 of its range. That is an estimate, so this is allowed.
TOLERANCE = 3e-6
#: On a poor grid, an error above this is promised a warning.
UNWARNED = 3e-3
#: A parameter may err by this many times as much as u, since it varies as up to u's sixth power.
MAGNIFICATION = 6


def solve(case):
    grid = getattr(pv, case.grid[0])(*case.grid[1:]) if case.grid else None
    return pv.solve(pv.equation(case.text, grid, **case.values), **case.options)


def compare(case, wave):
    """Whether the solution is one of the case's waves, and its errors from the nearest."""
    states = np.atleast_1d(wave.problem.background or 0)

    def errors_from(truth):
        errors = truth.errors(wave.x[0], wave.u, states, "radial" in case.kind)
        for name, (value, size) in truth.found.items():
            errors[name] = abs(wave.parameters[name] - value) / size / MAGNIFICATION
        return errors

    errors = min(map(errors_from, case.waves), key=lambda errors: errors["u"], default={})
    limit = UNWARNED if case.has_poor_grid else TOLERANCE
    found = "".join(f", error of {name} {error:.1e}" for name, error in errors.items())
    is_right = bool(errors) and all(error < limit for error in errors.values())
    return is_right, f"peak {wave.peak:.10g} on {wave.problem.background}, {wave.grid}{found}"


def judge(case, limit=typed_judge.TIME_LIMIT, solver=solve):
    return typed_judge.judge(case, limit, solver, compare)


def verdict(seed, limit=typed_judge.TIME_LIMIT):
    typed_judge.warm_up()
    one = judge(background_problems.draw(seed), limit)
    one.case.waves = [str(wave) for wave in one.case.waves]  # no closure can leave a worker
    return one


if __name__ == "__main__":
    typed_judge.main(__doc__, verdict, background_problems.FAMILIES, background_problems.family_of)
