"""Translate what physicists write on a field's name: ψ₊, ψ_↑, and the position in ψ(r, t)."""

import re
from collections.abc import Mapping

from .tokens import AXIS, GREEK, JOINT, Kind, Source, letters_of, spelled
from .tree import FUNCTIONS

#: The word for each sign that tells the components of a field apart.
_WORDS = dict.fromkeys("+₊", "plus") | dict.fromkeys("-−₋", "minus")
_WORDS |= {"↑": "up", "↓": "down", "\\uparrow": "up", "\\downarrow": "down"}
_ARROW = r"[↑↓]|\\(?:up|down)arrow(?![A-Za-z])"
_SIGN = rf"[-−+]|{_ARROW}"
#: A name's last letter, which may have been put in braces for an accent.
_AFTER_A_LETTER = rf"(?:(?<=[A-Za-z{GREEK}])|(?<=[A-Za-z{GREEK}]\}}))"

#: A pattern for the position vector in brackets, as in (\mathbf{r}), or with time after it.
POSITION_ARGUMENT = (
    r"\(\s*(?:\\(?:mathbf|boldsymbol|bm|vec)\s*(?:\{\s*[rxⓡ]\s*\}|[rxⓡ])|\{\s*\\bf\s+[rxⓡ]\s*\})"
    r"\s*(?P<time>[,;]\s*(?:[tzτ]|\\tau)\s*)?\)"
)
#: The name that ends a text, and any star or square on it.
_LAST_NAME = (
    r"(?P<name>(?P<letters>\\?[^\W\d_]+)(?:[0-9]|_[^\W_]+|_\{\w+\})*)"
    r"(?:\s|_\{\w+\}|\^\{?[*2]\}?)*\Z"
)
#: No name is looked for further back than this, which bounds the work of a search.
_LONGEST_NAME = 40


def translate_signs(source: Source) -> None:
    r"""Write ψ_+, ψ₋ and g_{\uparrow\downarrow} as the names psi_plus, psi_minus and g_updown."""
    for match in source.matches(r"_\{?(?:[±∓]|\\(?:pm|mp)(?![A-Za-z]))"):
        source.refuse(
            *match.span(), "this stands for two equations: write one with _+, one with _-"
        )
    braced = rf"_\{{\s*((?:(?:{_SIGN})\s*){{1,2}})(?:,\s*)?((?:(?:{AXIS})\s*)*)\}}"
    lowered = r"([₊₋]{1,2}(?![₀-₉₊₋ᵢⱼₖₗₘₙ])|[↑↓]{1,2})"
    for match in source.matches(rf"{_AFTER_A_LETTER}(?:{braced}|_({_SIGN})|{lowered})"):
        signs = re.findall(rf"{_SIGN}|[₊₋]", match[1] or match[3] or match[4])
        derivative = f"_{{{letters_of(match[2])}}}" if match[2] else ""
        source.replace(
            *match.span(), f"_{{{''.join(map(_WORDS.__getitem__, signs))}}}{JOINT}", derivative
        )


def drop_positions(source: Source, kinds: Mapping[str, Kind]) -> None:
    r"""Write \psi(\mathbf{r}, t) as \psi, and V(\mathbf{r}) as V, which takes every coordinate."""
    for match in source.matches(POSITION_ARGUMENT):
        before = re.search(_LAST_NAME, source.text[: match.start()][-_LONGEST_NAME:])
        if before is None or spelled(before["letters"]).lower().endswith((*FUNCTIONS, "ln", "sgn")):
            continue
        kind = kinds.get(spelled(before["name"]))
        if kind == "number" or (kind and match["time"]):
            cause = "is a number" if kind == "number" else "may not depend on time"
            cure = "leave its arguments out, and give a function of the coordinates if it varies"
            source.refuse(*match.span(), f"{before['name']} {cause}: {cure}")
        source.replace(*match.span(), JOINT)
