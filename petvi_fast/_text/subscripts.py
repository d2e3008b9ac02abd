"""Read names such as u_t, A_TT, q_{1xx} and ü as derivatives, unless they are unknowns.

A subscript of x, y and z is always a derivative, and the lexer has cut it off. Any other may be
part of a name: n_t is the unknown of n_t - n_t_xx = n_t^2, and E_X and E_Y may be those of a
system. So a name is divided only if the text is known to be a PDE, or has too many names.
"""

import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import replace

from .letters import along
from .tokens import (
    AXES,
    AXIS,
    COUNTED_AXES,
    TIME,
    Kind,
    Lines,
    Source,
    Token,
    counted_letters,
    kind_at,
    letters_of,
    spelled,
)

_SUBSCRIPT = (
    r"(?P<stem>.+?)(?:(?:_[xyzt]+|_\{[xyzt]+\})*_\{?|(?<=_[0-9])|(?<=_\{[0-9]))"
    rf"(?:{AXIS})+\}}?"
)
#: The order of the derivative in time that each accent stands for.
_DOTS = {"\N{COMBINING DOT ABOVE}": 1, "\N{COMBINING DIAERESIS}": 2}

Parts = tuple[str, str]
"""A name, and the letters of its derivative."""


def _parts(source: Source, token: Token) -> Parts | None:
    """Return the name and the derivative that a token may be made of."""
    word = source.text[token.start : token.end]
    stem, letters = token.value, ""
    if "_" in word and (match := re.fullmatch(_SUBSCRIPT, word)):
        stem, letters = spelled(match["stem"]), letters_of(word[match.end("stem") :])
    if not stem.isascii():
        marked = unicodedata.normalize("NFD", stem)
        if len(marked.rstrip("".join(_DOTS))) == 1 or not marked.isalpha():
            letters += TIME * sum(_DOTS.get(c, 0) for c in marked)
            stem = unicodedata.normalize("NFC", "".join(c for c in marked if c not in _DOTS))
    return (stem, letters) if letters and stem != token.value else None


def _candidates(source: Source, lines: Lines, kinds: Mapping[str, Kind]) -> dict[str, Parts]:
    """Return each name without a value that may be the derivative of something that varies."""
    divided = {t.start for line in lines for t in line if t.kind == "suffix"}  # see `divide`
    names = {
        t.value: t for line in lines for t in line if t.kind == "name" and t.start not in divided
    }
    found = {name: _parts(source, token) for name, token in names.items() if name not in kinds}
    return {name: p for name, p in found.items() if p and kinds.get(p[0]) != "number"}


def counted_derivatives(
    source: Source, lines: Lines, kinds: Mapping[str, Kind]
) -> dict[str, Parts]:
    """Return each name such as u_{3x} that may be u_xxx, beside u, but no u_3 or u_1."""
    names = {t.value: t for line in lines for t in line if t.kind == "name"}
    numbered = [name for name in names if name not in kinds and re.search("[0-9].", name)]
    if not numbered:
        return {}
    fields = {*names, *[stem for stem, _ in _candidates(source, lines, kinds).values()]}
    found = {}
    for name in numbered:
        word = source.text[names[name].start : names[name].end]
        if match := re.fullmatch(rf"(.+)_\{{?({COUNTED_AXES})\}}?", word):
            stem = spelled(match[1])
            field = max(filter(stem.endswith, fields - {*AXES}), key=len, default="")
            index = re.sub(r"\D.*", "", match[2])
            if field and f"{field}_1" not in fields and f"{field}_{index}" not in {*names, *kinds}:
                found[name] = stem, counted_letters(match[2])
    return found


def divide(lines: Lines, names: Mapping[str, Parts], kinds: Mapping[str, Kind]) -> None:
    """Replace each of these names by two tokens. Both keep its place, so that errors quote it."""
    for line in lines:
        for i, token in reversed(list(enumerate(line))):
            if token.kind == "name" and token.value in names:
                stem, letters = names[token.value]
                kind = "function" if kinds.get(stem) == "function" else "name"
                suffix = replace(token, kind="suffix", value=letters)
                line[i : i + 1] = [replace(token, kind=kind, value=stem), suffix]


def divide_subscripts(
    source: Source,
    lines: Lines,
    kinds: Mapping[str, Kind],
    time: str,
    has_too_many_names: Callable[[], bool],
) -> None:
    """Divide the derivatives in time from their names, and then those along other letters."""
    found = _candidates(source, lines, kinds)
    if not found:
        return
    tokens = [token for line in lines for token in line]
    names = {token.value for token in tokens if token.kind == "name"}
    in_time = {name: p for name, p in found.items() if time in p[1] or TIME in p[1]}
    is_pde = time != "t" or any({time, TIME} & {*along(token, kinds)} for token in tokens)
    is_pde = is_pde or any(s in names and n.startswith(f"{s}_") for n, (s, _) in in_time.items())
    if in_time and (is_pde or has_too_many_names()):
        divide(lines, in_time, kinds)

    differentiated = {
        token.value
        for line in lines
        for i, token in enumerate(line)
        if token.kind == "name" and kind_at(line, i + 1) == "suffix" and line[i + 1].value != "*"
    }
    stems = [stem for stem, _ in found.values()]
    fields = {*names, *differentiated, *[stem for stem in stems if stems.count(stem) > 1]}
    fields |= {name for name, kind in kinds.items() if kind != "number"}
    in_space = {
        name: (stem, letters)
        for name, (stem, letters) in found.items()
        if name not in in_time
        and name not in differentiated
        and any(stem.endswith(field) for field in fields - {*AXES})  # D_T is a parameter
        and differentiated.isdisjoint(map(spelled, letters))  # u_xT is a product, if T is a field
    }
    if in_space and has_too_many_names():
        divide(lines, in_space, kinds)
