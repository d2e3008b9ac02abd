"""Translate the r of a radial equation, as in u_rr, ∂_r and d²u/dr², into the letter `RADIUS`."""

import re
from collections.abc import Container

from .tokens import JOINT, RADIUS, Source, spelled

#: A subscript that has r among its letters, perhaps after an index, as in u_rr, u_{rt} and u_{1,r}.
_SUBSCRIPT = (
    r"(\\?[^\W\d_][^\W_]*)?[ ]*_"
    r"(?:\{[ ]*([0-9]*)[, ]*([tz ]*r[rtz ]*)\}|([0-9]*)([tz]*r[rtz]*)(?![^\W_]))"
)
#: ∂_r may have its operand straight after it.
_PARTIAL = r"(?:(?<=∂)|(?<=∂_)|(?<=\\partial_))r+"
#: The letter on its own, or in the differential dr.
_ALONE = r"(?<![^\W\d])(?<!\\)(d?)r(?![^\W2-9])(?![2-9]\w)"


def states_r(text: str) -> bool:
    """Whether a text gives r a value, as in r = 2."""
    return re.search(r"(?:^|[;,\n&$]|\\\\|\\q?quad)\s*r\s*=(?!=)", text) is not None


def translate_radius(source: Source, parameters: Container[str]) -> None:
    """Translate each r but those in the names of parameters, such as g_r."""
    for match in source.matches(_PARTIAL):
        source.replace(*match.span(), RADIUS * len(match[0]))
    for match in source.matches(_SUBSCRIPT):
        if spelled(match[0]) not in parameters:
            index, letters = match[2] or match[4], (match[3] or match[5]).replace(" ", "")
            start = match.end(1) if match[1] else match.start()
            written = f"_{index}{JOINT}" if index else ""
            source.replace(start, match.end(), written + f"_{{{letters.replace('r', RADIUS)}}}")
    for match in source.matches(_ALONE):
        is_a_name = source.text[match.end() : match.end() + 1].isdigit() and not match[1]
        if not is_a_name and (not match[1] or "dr" not in parameters):
            source.replace(match.end() - 1, match.end(), RADIUS)
