"""Which wave is it? This asks with NumPy and SciPy alone: python tests/random_judge.py COUNT"""

import os
import sys
import warnings
from collections import Counter
from functools import partial
from multiprocessing import get_context

import numpy as np
from random_problems import draw
from scipy.optimize import minimize
from scipy.signal import resample
from scipy.sparse.linalg import LinearOperator, gmres


class Box:
    """A case's equation, on `finer` times its points in `longer` times its box."""

    def __init__(self, case, finer=1, longer=1):
        self.case, self.axes = case, tuple(range(-len(case.shape), 0))
        shape, length = [n * finer * longer for n in case.shape], case.length * longer
        first = -case.length / 2 - (longer - 1) * (case.shape[0] // 2) * length / shape[0]
        self.x = np.ix_(*[first + np.arange(n) * length / n for n in shape])
        self.k = np.ix_(*[2 * np.pi * np.fft.fftfreq(n, length / n) for n in shape])
        self.cell, self.symbol = (length / shape[0]) ** len(shape), np.array(case.symbol(*self.k))
        self.potential = case.potential(*self.x) if case.potential else 0.0
        self.smoother = 1 / (1 + sum((k * case.length / 30) ** 2 for k in self.k))

    def through(self, symbol, u):
        modes = np.fft.fftn(u, axes=self.axes)
        modes = (symbol * modes).sum(1) if symbol.ndim > u.ndim else symbol * modes
        result = np.fft.ifftn(modes, axes=self.axes)
        return result if np.iscomplexobj(u) else result.real

    def derivative(self, u, axis):
        k = self.k[axis]
        return self.through(1j * np.where(k == k.min(), k * (k.size % 2), k), u + 0j)

    def linear(self, u):
        return self.through(self.symbol, u) + self.potential * u

    def nonlinear(self, u):
        return self.case.nonlinear(u, self.x, self.derivative)

    def imbalance(self, u, shift):
        return (
            self.linear(u)
            + np.reshape(shift, (-1, 1) if np.ndim(shift) else ()) * u
            - self.nonlinear(u)
        )

    def energy(self, u):
        density = self.case.density(u, self.x, self.derivative)
        return (np.vdot(u, self.linear(u)).real + density.sum()) * self.cell

    def lowest(self, start):
        """The energy at which L-BFGS ends. Its unknown is smoothed, and scaled to the powers."""
        powers, root = np.atleast_1d(self.case.power or 0.0)[:, None], self.smoother**0.5

        def objective(flat):
            v = self.through(root, flat.view(start.dtype).reshape(start.shape))
            rows = v.reshape(len(powers), -1)
            squares = (abs(rows) ** 2).sum(1, keepdims=True)
            scale = np.sqrt(powers / self.cell / squares) if powers.any() else 1.0
            u = (rows * scale).reshape(v.shape)
            slope = 2 * self.cell * self.imbalance(u, 0.0).reshape(rows.shape)
            if powers.any():
                slope -= rows * (slope * rows.conj()).real.sum(1, keepdims=True) / squares
            slope = self.through(root, (slope * scale).reshape(v.shape))
            return self.energy(u), np.ascontiguousarray(slope).ravel().view(float)

        flat = np.ascontiguousarray(self.through(1 / root, start)).ravel().view(float)
        options = {"maxiter": 250, "ftol": 1e-11, "gtol": 1e-9}
        return minimize(objective, flat, jac=True, method="L-BFGS-B", options=options).fun

    def correction(self, u, shift):
        """Newton's step from u."""
        own = self.symbol[0, 0] if self.symbol.ndim > u.ndim else self.symbol
        right, size = -self.imbalance(u, shift), abs(u).max()
        level = abs(self.nonlinear(u)).max() / size + 1e-2 * abs(np.max(shift))
        smooth = partial(self.through, 1 / (abs(own - own.flat[0]) + abs(own.flat[0]) + level))
        if abs(smooth(right)).max() < 1e-8 * size:
            return smooth(right)
        unit = u / np.linalg.norm(u) * (self.case.power is not None)

        def tangent(w):
            return w - np.vdot(unit, w).real * unit

        def change(flat):
            return tangent(smooth(np.array(flat).view(u.dtype).reshape(u.shape)))

        def jacobian(flat):
            w = change(flat)
            h = 1e-5 * size / (abs(w).max() or 1)
            slope = (self.imbalance(u + h * w, shift) - self.imbalance(u - h * w, shift)) / (2 * h)
            return tangent(slope).ravel().view(float)

        right = np.ascontiguousarray(tangent(right)).ravel().view(float)
        operator = LinearOperator((right.size,) * 2, jacobian, dtype=float)
        return change(gmres(operator, right, rtol=0.02, restart=25, maxiter=1)[0])


def grid_errors(case, u, shift):
    """Newton's steps on twice the points, and in twice the box, over the peak."""
    finer, n = u, case.shape[0]
    for axis in range(-len(case.shape), 0):
        finer = resample(finer, 2 * n, axis=axis)
    yield "ResolutionWarning", abs(Box(case, finer=2).correction(finer, shift)).max() / abs(u).max()
    if not case.periodic:
        margins = [(0, 0)] * (case.components > 1) + [(n // 2, n - n // 2)] * len(case.shape)
        step = Box(case, longer=2).correction(np.pad(u, margins), shift)
        yield "DomainWarning", abs(step).max() / abs(u).max()


def maxima(line, level):
    return int(((line >= np.roll(line, 1)) & (line > np.roll(line, -1)) & (line > level)).sum())


def measured(box, u):
    """The wave's traits, each as a function."""
    top = np.unravel_index(abs(u).argmax(), u.shape)
    line, peak = u[top[:-1]], abs(u).max()

    def nodes():
        rows = u.reshape(box.case.components, -1)
        return int((np.minimum(rows.max(1), -rows.min(1)) > 2e-3 * peak).sum())

    def winding():
        """The mean angular momentum about the centroid."""
        weights = abs(u) ** 2 / (abs(u) ** 2).sum()
        x, y = (a - (a * weights).sum() for a in box.x)
        turned = x * box.derivative(u, 1) - y * box.derivative(u, 0)
        return round(np.vdot(u, turned).imag / np.vdot(u, u).real, 1)

    return {
        "nodes": nodes,
        "winding": winding,
        "crests": lambda: maxima(line, -np.inf) if np.ptp(line) > 1e-4 * peak else 0,
        "pulses": lambda: (
            maxima(line * np.sign(u[top]), 0.8 * peak) + maxima(-line * np.sign(u[top]), 0.9 * peak)
        ),
        "parity": lambda: round(u @ np.roll(u[::-1], 1) / (u @ u), 6),
        "in a well": lambda: bool(box.potential[top] < 0.1 * box.potential.max()),
    }


def rivals(case, box, u, rng):
    """Starts for L-BFGS: the wave disturbed and, if it is to be the lowest of all, others."""
    noise = rng.normal(size=u.view(float).shape).view(u.dtype)
    yield u + 0.1 * abs(u).max() * box.through(box.smoother, noise)
    if case.expected["lowest"]:
        for _ in range(3):
            at = rng.uniform(-5, 5, (case.components, 1)).reshape(
                [-1, 1] if u.ndim > len(box.x) else ()
            )
            yield abs(u).max() * np.exp(-sum((x - at) ** 2 for x in box.x) / rng.uniform(1, 20))


def faults(case, wave, warned, rng):
    """What is wrong with a success, beyond what it was warned of."""
    u, box = wave.u, Box(case)
    size = max(
        np.linalg.norm(box.nonlinear(u)), 1e-3 * abs(np.mean(wave.shift)) * np.linalg.norm(u)
    )
    rounding = 1e-15 * abs(box.symbol).max() * np.linalg.norm(u)
    if np.linalg.norm(box.imbalance(u, wave.shift)) > 1.2e-10 * size + rounding:
        yield "it does not solve the equation"
    if case.solvable is False or np.ptp(abs(u)) < 1e-3 * abs(u).max():
        yield "it is no wave"
    for warning, error in grid_errors(case, u, wave.shift):
        if error > 3e-3 and not warned & {"ResolutionWarning", "DomainWarning"}:
            yield f"it errs by {error:.1e}, with no {warning}"
    if warned:
        return
    traits = measured(box, u)
    for name, value in case.expected.items():
        if name in traits and traits[name]() != value:
            yield f"its {name} is {traits[name]()}, not {value}"
    if "lowest" in case.expected:
        own = box.energy(u)
        if abs(wave.energy - own) > 1e-10 * abs(own):
            yield f"its energy is {own}, not {wave.energy}"
        least = min(box.lowest(start) for start in rivals(case, box, u, rng))
        if least < own - 1e-7 * abs(own):
            yield f"L-BFGS finds the energy {least}, below {own}"


def verdict(seed):
    """The case's kind, whether it is solvable and solved, and what is wrong."""
    case = draw(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        wave = case.solve()
    warned = {warning.category.__name__ for warning in caught}
    wrong = [f"it raised a {name}" for name in warned if name == "RuntimeWarning"]
    if wave.success:
        wrong += faults(case, wave, warned, np.random.default_rng(seed))
    elif case.solvable and ("no wave." in wave.message or "sign of N" in wave.message):
        wrong.append(f"its message is false: {wave.message}")
    solved = wave.success and "StartWarning" not in warned
    return case.kind, case.solvable is True, solved, [f"{seed} ({case.kind}): {w}" for w in wrong]


def in_parallel(judge, seeds, workers=None):
    """Yield each seed with what `judge` says of it, in order. By default every core works."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which use every core already
    with get_context("spawn").Pool(workers) as pool:
        yield from zip(seeds, pool.imap(judge, seeds, 10), strict=True)


def main(count, first=0):
    totals = {name: Counter() for name in ("problems", "solvable", "solved", "false")}
    for seed, (kind, solvable, solved, wrong) in in_parallel(verdict, range(first, first + count)):
        for total, amount in zip(
            totals.values(), (1, solvable, solvable and solved, bool(wrong)), strict=True
        ):
            total.update({kind: amount, "all": amount})
        for line in wrong or [f"{seed} ({kind}): not solved"] * (solvable and not solved):
            print(line, flush=True)
    for kind in sorted(totals["problems"]):
        print(kind, *(f"{total[kind]} {name}" for name, total in totals.items()), sep=", ")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
