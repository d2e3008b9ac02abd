"""Put brackets round the argument of a function, as in sin u, and move its power: sech²x."""

import re
from collections.abc import Mapping

from .latex import is_fraction
from .tokens import BRACKETS, LEFT_BAR, Kind, Source, Token, after_bracket, kind_at
from .tree import FUNCTIONS

#: An argument without brackets is clear only if one of these follows it.
_AFTER_AN_ARGUMENT = ("+", "-", "=", ",", "end", "function", *BRACKETS.values())


def _after_exponent(line: list[Token], i: int) -> int:
    """Return the index after the exponent whose ^ is at i, or i if there is none."""
    if kind_at(line, i) != "^":
        return i
    first = i + 1 + (kind_at(line, i + 1) == "-")
    return after_bracket(line, first) if kind_at(line, first) in ("number", "name", "(", "{") else i


def _after_bare_argument(source: Source, line: list[Token], i: int) -> int:
    """Return the index after an argument such as u, 2πx or |u|², or i if none starts there.

    Only a number and π may lead it, since cos θ u is as likely to be cos(θ) u.
    """
    start = i
    if kind_at(line, i) == "number" and kind_at(line, i + 1) in ("name", "|", LEFT_BAR):
        i += source.touches(line[i].end, line[i + 1].start)
    if kind_at(line, i + 1) == "name" and line[i].value == "pi":
        i += 1
    if kind_at(line, i) == "|":
        bars = [j for j in range(i + 1, len(line)) if line[j].kind == "|"]
        if not bars or line[bars[0] - 1].kind not in ("name", "suffix", *BRACKETS.values()):
            return start
        i = bars[0]
    elif kind_at(line, i) not in ("number", "name", LEFT_BAR):
        return start
    i = after_bracket(line, i)
    while kind_at(line, i) == "suffix":
        i += 1
    return _after_exponent(line, i)


def _braced(tokens: list[Token], start: int, end: int) -> list[Token]:
    return [Token("{", start, start), *tokens, Token("}", end, end)]


def _check_end(source: Source, line: list[Token], i: int, first: int, last: int) -> None:
    """Refuse the argument line[first:last] of the function at i, if it may take in what follows."""
    if kind_at(line, last) not in _AFTER_AN_ARGUMENT:
        f = source.shown(line[i].start, line[first - 1].end)
        a = source.shown(line[first].start, line[last - 1].end)
        message = f"the end of this argument is ambiguous: write {f}({a}) ... or {f}({a} ...)"
        source.refuse(line[i].start, line[last].end, message)


def _bracket(source: Source, line: list[Token], i: int, first: int) -> bool:
    """Bracket the argument that starts at `first` of the function at i. Say if there is one."""
    last = _after_bare_argument(source, line, first)
    # A plain Re may be a Reynolds number whose value was forgotten.
    if last == first or source.text[line[i].start : line[i].end] == "Re":
        return False
    _check_end(source, line, i, first, last)
    line[first:last] = _braced(line[first:last], line[first].start, line[last - 1].end)
    return True


def bracket_arguments(source: Source, line: list[Token], kinds: Mapping[str, Kind]) -> None:
    """Rewrite a line so that each function's name is followed at once by its bracket."""
    for i, function in reversed(list(enumerate(line))):
        if function.kind != "function":
            continue
        first = _after_exponent(line, i + 1)
        is_given = function.value in kinds
        if kind_at(line, first) not in ("(", "[", "{"):
            is_pointwise = function.value in FUNCTIONS and not is_given
            if not (is_pointwise and _bracket(source, line, i, first)):
                continue
        elif line[first].start == line[first].end or is_fraction(source, line[first]):
            # This bracket was not typed, as in \sin\frac{u}{2} or \ln\cosh^2(x).
            _check_end(source, line, i, first, after_bracket(line, first))
        if first == i + 1:
            continue
        f = source.shown(function.start, function.end)
        span = function.start, line[first - 1].end
        exponent = source.text[line[i + 2].start : span[1]]
        if re.fullmatch(r"[({\s]*-\s*1[)}\s]*", exponent):
            source.refuse(
                *span, f"this is ambiguous: write 1/{f}(...), or name the inverse function"
            )
        if not is_given and function.value not in FUNCTIONS:
            source.refuse(*span, f"this is ambiguous: write {f}({f}(...)) or {f}(...)^{exponent}")
        last = after_bracket(line, first)
        moved = [function, *line[first:last], *line[i + 1 : first]]
        line[i:last] = _braced(moved, function.start, line[last - 1].end)
