"""Read a background as it is written on the command line, or in a study file."""

import itertools
from typing import Any

from .._text import typed_number

_FORMS = 'as in 0.94, 1,0 or "(1, 0)", and for a system "[1, 0], [0, 1]"'


def _depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    return list(itertools.accumulate((c in "([") - (c in ")]") for c in text))


def _from_text(text: str) -> Any:
    """Read formulas with commas between them, and brackets round any that belong together."""
    text = text.strip().removesuffix(",").rstrip()
    depths = _depths(text)
    if not text or depths[-1] or min(depths) < 0:
        raise ValueError(text)
    commas = [i for i, c in enumerate(text) if c == "," and not depths[i]]
    if commas:
        ends = itertools.pairwise([-1, *commas, len(text)])
        return [_from_text(text[before + 1 : after]) for before, after in ends]
    is_bracketed = text[0] in "([" and all(depths[:-1])
    return _from_text(text[1:-1]) if is_bracketed else typed_number("background", text)


def _from_any(given: Any) -> Any:
    if isinstance(given, list):
        values = list(map(_from_any, given))
        return values[0] if len(values) == 1 else values
    if isinstance(given, str):
        return _from_text(given)
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError(given)
    return given


def read_background(given: Any) -> Any:
    """Return the argument `background` for a number, a text, or a list of these. None stays so."""
    try:
        return None if given is None else _from_any(given)
    except ValueError:
        words = given if isinstance(given, list) else [given]
        shown = " ".join(str(word).strip() for word in words)
        raise ValueError(
            f"background must be a state, or a kink's left and right ones, {_FORMS}, not {shown!r}"
        ) from None
