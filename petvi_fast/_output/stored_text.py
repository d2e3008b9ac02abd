"""A typed equation in a wave's file: its text, and all that is needed to read that again.

Only the text says how a wave moves in time, since the file's L and N are the solver's own split.
A parameter that is a function is stored as a formula, or else by its values on the grid.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._basis import Basis
from .._expression import on_points, pack_function, unpack_function
from .._model import Model
from .._support.arrays import Array
from .._text import argument_count, text_for_an_array, typed_model

Info = dict[str, Any]
"""A part of the file's JSON entry `info`."""

#: Two forms of one equation differ by less than this share of its sides, through rounding.
SAME_EQUATION = 1e-9


class UnstorableError(Exception):
    """A text could not be read again from a file. The message says why."""


def pack_text(model: Model, arrays: dict[str, Array], has_background: bool) -> Info:
    """Return a typed model's entries, and add its parameters' arrays to those of its wave.

    Raises
    ------
    UnstorableError
        If they would not give the equation that was solved. `arrays` is then as it was.
    """
    assert model.written is not None
    info: Info = {"text": model.written.text, "parameters": packed_numbers(model.numbers)}
    if model.is_pde:
        info["time"] = model.written.time
    if model.eliminated:
        info["eliminated"] = [name for name in model.whole_unknowns if name not in model.unknowns]
    others = [name for name in model.parameters if name not in info["parameters"]]
    if not others:
        return info
    info["given"], own = {}, dict[str, Array]()
    for index, name in enumerate(others):
        value = model.parameters[name]
        if callable(value):
            if formula := pack_function(value, argument_count(model, name), model.shape[-1]):
                info["given"][name] = formula
                continue
            info["text"], value = _as_an_array(model, info["text"], name)
        info["given"][name] = f"given_{index}"
        own[f"given_{index}"] = value
    described = info | {"periodic": model.periodic, "background": has_background}
    if not _gives_the_same_equation(described, arrays | own, model):
        raise UnstorableError(
            f"what a file can hold of {' and '.join(others)} did not give the equation that was "
            "solved, as happens if a function has changed since"
        )
    arrays |= own
    return info


def packed_numbers(numbers: Mapping[str, Any]) -> Info:
    """Return named numbers for JSON. A complex one is a list of its two parts."""
    return {
        name: [z.real, z.imag] if isinstance(z, complex) else float(z)
        for name, z in numbers.items()
    }


def unpacked_numbers(info: Info) -> dict[str, Any]:
    """Undo `packed_numbers`."""
    return {name: complex(*z) if isinstance(z, list) else z for name, z in info.items()}


def _as_an_array(model: Model, text: str, name: str) -> tuple[str, Array]:
    """Return a function's values on the grid, and the text that takes them in its place."""
    changed = text_for_an_array(model, text, name)
    if changed is None:
        raise UnstorableError(f"{name} cannot be traced, and is needed off the grid's points")
    try:
        return changed, on_points(model.parameters[name], model.basis, model.basis.shape, name)
    except ValueError as error:
        raise UnstorableError(f"{name} cannot be traced, and {error}") from None


@np.errstate(all="ignore")
def _gives_the_same_equation(info: Info, arrays: Mapping[str, Array], model: Model) -> bool:
    try:
        again = unpack_text(info, arrays, model.basis)
    except ValueError:
        return False
    if again.shape != model.shape:
        return False
    u = arrays["u"]
    raised = u + abs(u).max()  # which shows the potential where the wave is small too
    stored, solved = again.statement, model.statement
    pairs = (
        (stored.linear(raised), solved.linear(raised)),
        (stored.nonlinear(u), solved.nonlinear(u)),
    )
    return all(abs(a - b).max() <= SAME_EQUATION * abs(b).max() for a, b in pairs)


def unpack_text(info: Info, arrays: Mapping[str, Array], basis: Basis) -> Model:
    """Return the plain model of a file's text, in the form in which it was solved.

    Raises
    ------
    ValueError
        If the text is refused.
    """
    parameters = unpacked_numbers(info["parameters"])
    for name, given in info.get("given", {}).items():
        parameters[name] = arrays[given] if isinstance(given, str) else unpack_function(given)
    periodic, has_fields = bool(info["periodic"]), "eliminated" in info
    text, time = info["text"], info.get("time", "t")
    keeps_its_fields = bool(info.get("background")) and not has_fields
    model = typed_model(
        text, basis, parameters, None, periodic, has_fields, time, has_background=keeps_its_fields
    )
    if model.is_pde != ("time" in info):
        raise ValueError("its text is not read as it was when the wave was solved")
    model = model.changed(periodic=periodic)
    # A steady equation takes a shift as typed, and a PDE in the form that the solver gave it.
    is_shifted_as_typed = np.any(arrays.get("shift", 0)) and not model.is_pde
    was_solved_as_typed = not has_fields and (is_shifted_as_typed or model.eliminated)
    return model.unrewritten() if was_solved_as_typed else model
