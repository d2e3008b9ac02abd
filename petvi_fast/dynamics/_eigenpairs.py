"""The leading eigenpairs of a linearised flow: on the whole space, or on one that Davidson grows.

A Hamiltonian flow is projected as a pencil, which keeps its structure. Then no subspace shows more
growing modes than H has negative directions, so growth is never invented, and every mode of
negative energy is followed until it is known to grow or not.
"""

import itertools
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, norm
from .._support.machine import memory
from ..analysis import Subspace
from ._linear_flow import LinearFlow


class Pairs(NamedTuple):
    """Vectors are rows, and a real flow lists one of each conjugate pair.

    A mode is `exposed` if it grows, or has negative energy and so may. It is `settled` if it has
    converged. `others` are further eigenvalues, for a picture.
    """

    values: Array
    vectors: Array
    exposed: Array
    settled: Array
    others: Array


def _ritz(
    flow: LinearFlow, space: Subspace, count: int, near: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """The leading values, their coordinates as rows, which are exposed, and all the values.

    Without the structure, part of a space has values that mean nothing, so those `near` known ones
    are taken, or else those of a moderate size.
    """
    from scipy.linalg import eig

    matrix, form = space.matrix(), None
    if flow.is_hamiltonian:
        matrix, form = (matrix + matrix.conj().T) / 2, flow.form(space.basis)
    if form is None or flow.is_a_rotation or len(form) > 200:
        values, columns = np.linalg.eig(matrix if form is None else np.linalg.solve(form, matrix))
    else:  # a skew form of odd size is singular
        values, columns = eig(matrix, form)
    usable = np.isfinite(values) & (
        abs(values) < 1e9 * (abs(matrix).max() / flow.gain + 1) * flow.rate
    )
    values, columns = values[usable].astype(complex), columns[:, usable]
    noise = 1e-9 * flow.rate + 1e-14 * abs(values).max(initial=0)
    exposed = np.zeros(len(values), bool)
    if flow.is_hamiltonian:  # only a mode without energy can grow
        images = matrix @ columns
        energy = np.vecdot(columns.T, images.T).real / np.linalg.norm(images, axis=0).clip(1e-300)
        values.real[abs(energy) > 1e-6] = 0.0
        exposed = (energy < -1e-6) & flow.has_a_floor
    values.real[abs(values.real) < noise] = 0.0
    exposed |= values.real > 0
    rounded = np.round(values.real / (100 * noise))
    order = np.lexsort((-values.imag, abs(values.imag), -rounded, ~exposed))
    order = order if flow.dtype is complex else order[values.imag[order] >= 0]
    if near is not None and not flow.is_hamiltonian:
        left, chosen = order.tolist(), []
        for value in near[: len(left)]:
            chosen.append(left.pop(int(abs(values[left] - value).argmin())))
        order, count = order[np.isin(order, chosen)], 2 * len(chosen)
    elif space.count < flow.size / 2 and not flow.is_hamiltonian:
        order = order[abs(values[order]) < max(10 * flow.rate, np.median(abs(values)))]
    weights = np.cumsum(1 + (values.imag[order] > 0) * (flow.dtype is float))
    order = order[: max(np.searchsorted(weights, count) + 1, min(exposed[order].sum(), 60))]
    return values[order], columns.T[order], exposed[order], values


def _space(flow: LinearFlow, room: int) -> Subspace:
    apply = flow.H if flow.is_hamiltonian else lambda w: flow.J(flow.H(w))
    return Subspace(apply, flow.size, room, flow.dtype)


def dense(flow: LinearFlow, count: int) -> Pairs:
    sizes, turn = np.linalg.eigh(flow.project(np.eye(flow.size, dtype=flow.dtype)))
    space = _space(flow, int((sizes > 0.5).sum()))
    space.extend(turn.conj().T[sizes > 0.5])
    if not space.count:
        return Pairs(
            np.zeros(0, complex), space.basis, np.zeros(0, bool), np.zeros(0, bool), np.zeros(0)
        )
    values, rows, exposed, every = _ritz(flow, space, count)
    return Pairs(values, rows @ space.basis, exposed, np.ones(len(values), bool), every)


def _combined(rows: Array, vectors: Array) -> Array:
    """``rows @ vectors``, without a complex copy of real vectors."""
    if vectors.dtype.kind == "c" or not rows.imag.any():
        return (rows if vectors.dtype.kind == "c" else rows.real) @ vectors
    return np.asarray(rows.real @ vectors + 1j * (rows.imag @ vectors))


def davidson(
    flow: LinearFlow, starts: list[Array], count: int, tol: float, near: Array | None = None
) -> Pairs:
    """Each step adds the preconditioned residuals. A neutral value needs only the root of `tol`."""
    share = 4 if flow.is_a_rotation else 2  # real vectors that an eigenpair adds
    room = int(min(max(14 * share, 6 * share * len(starts), 96), memory() / 6 / (24 * flow.size)))
    space = _space(flow, max(room, (len(starts) + 2) * share))

    def add(vectors: list[Array]) -> int:
        parts = vectors if flow.dtype is complex else [p for v in vectors for p in (v.real, v.imag)]
        top = [norm(np.ascontiguousarray(part)) for part in parts]
        rows = np.array(
            [part / size for part, size in zip(parts, top, strict=True) if size > 1e-9 * max(top)]
        )
        rows = np.vstack([rows, flow.J(rows)]) if flow.is_a_rotation else rows
        return space.extend(rows, flow.project)

    add([*map(flow.project, starts)])
    before, history = np.zeros((0, 0)), []
    for step in itertools.count():
        values, rows, exposed, _ = _ritz(flow, space, count, near)
        vectors, images = (_combined(rows, part) for part in (space.basis, space.images))
        steps, errors = [], np.zeros(len(values))
        for i, (value, v, image) in enumerate(zip(values.tolist(), vectors, images, strict=True)):
            v, image, z = (
                (v, image, value)
                if value.imag or flow.dtype is complex
                else (v.real, image.real, value.real)
            )
            miss = flow.project(image - z * (flow.inverse(v) if flow.is_hamiltonian else v))
            change = flow.project(flow.preconditioned(value, miss))
            errors[i] = norm(change) / (tol if value.real else max(tol, 0.1 * tol**0.5))
            steps += [change / norm(change)] if errors[i] > 1 else []
        history.append(errors.max(initial=0) if not exposed.any() else errors[exposed].max())
        is_stuck = step > 40 and min(history[-25:]) > min(history[:-25]) / 2
        if not steps or step == 200 or is_stuck or (step > 60 and history[-1] < 1):
            break
        if space.count + share * len(steps) > space.room:
            last = np.pad(before, [(0, 0), (0, space.count - before.shape[1])])
            kept = np.vstack(
                [rows, last][: 1 + (share * (len(rows) + len(last) + len(steps)) <= space.room)]
            ).T
            if flow.is_a_rotation:
                kept = np.hstack([kept, flow.form(space.basis) @ kept])
            rows = rows @ space.keep(kept).conj()
        before = rows
        if not add(steps[: max((space.room - space.count) // share, 1)]):
            break
    return Pairs(values, vectors, exposed, errors < 1e3, np.zeros(0))
