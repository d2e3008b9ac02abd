"""Tidy the arguments of functions: drop those of u(x), and write sech²x as sech(x)^2."""

import re
from collections.abc import Mapping
from dataclasses import replace

from .conventions import RESERVED
from .latex import is_fraction
from .lexer import OPERATORS
from .tokens import (
    AXES,
    BRACKETS,
    LEFT_BAR,
    RADIUS,
    TIME,
    Kind,
    Lines,
    Source,
    Token,
    after_bracket,
    at_commas,
    kind_at,
)
from .tree import FUNCTIONS

#: An argument without brackets is clear only if one of these follows it.
_AFTER_AN_ARGUMENT = ("+", "-", "=", ",", "end", "function", *BRACKETS.values())
#: The coordinates. In a steady text t is an ordinary name, but c(t) is no plain product even there.
_LISTED = (*AXES, RADIUS, TIME, "t")


def _after_exponent(line: list[Token], i: int) -> int:
    """Return the index after the exponent whose ^ is at i, or i if there is none."""
    if kind_at(line, i) != "^":
        return i
    first = i + 1 + (kind_at(line, i + 1) == "-")
    return after_bracket(line, first) if kind_at(line, first) in ("number", "name", "(", "{") else i


def _arguments(bracket: list[Token]) -> Lines:
    """Return the arguments in a list such as (x, y), [x] or {(x + 1, t)}, and else none."""
    if kind_at(bracket, 0) == "{" and after_bracket(bracket, 1) == len(bracket) - 1:
        bracket = bracket[1:-1]
    is_list = kind_at(bracket, 0) in ("(", "[") and after_bracket(bracket, 0) == len(bracket)
    return at_commas(bracket[1:-1]) if is_list and bracket[-1].kind in (")", "]") else []


def listed_axes(bracket: list[Token]) -> str:
    """Return the axes in a list of arguments that are all coordinates, and else nothing."""
    parts = _arguments(bracket)
    are_axes = all(len(p) == 1 and p[0].kind == "name" and p[0].value in _LISTED for p in parts)
    return "".join(part[0].value for part in parts) if are_axes else ""


def _is_unknown(token: Token, kinds: Mapping[str, Kind]) -> bool:
    return token.kind == "name" and token.value not in (*kinds, *RESERVED)


def drop_arguments(
    source: Source, line: list[Token], kinds: Mapping[str, Kind]
) -> list[tuple[str, Token]]:
    """Remove the arguments from u(x), u''[x] and u^2(x, y). Return each list, with its bracket.

    Several arguments that are not just coordinates, as in u(x + 1, t), become a suffix.
    """
    found = []
    for i, token in reversed(list(enumerate(line))):
        first = i + 1
        while kind_at(line, first) == "suffix":
            first += 1
        is_slope = token.kind == "function" and token.value in kinds and first > i + 1
        is_coordinate = token.kind == "name" and token.value in AXES[1:]
        if not (_is_unknown(token, kinds) or is_slope or is_coordinate):
            continue
        if kind_at(line, first + 1) in ("number", "{"):
            first = _after_exponent(line, first)
        if kind_at(line, first) not in BRACKETS:
            continue
        last = after_bracket(line, first)
        whole = Token("(", line[first].start, line[last - 1].end)
        axes, parts = listed_axes(line[first:last]), _arguments(line[first:last])
        is_plain = bool(axes) and "t" not in axes and kinds.keys().isdisjoint(axes)
        is_shift = len(parts) > 1 and all(parts) and not is_slope and _has_a_coordinate(parts[0])
        if not (is_plain or is_shift) or not source.is_attached(line[first - 1].end, whole.start):
            continue
        if is_coordinate:
            name = source.shown(token.start, token.end)
            message = f"{name} is a coordinate: give the unknown another name"
            source.refuse(token.start, token.end, message)
        del line[first:last]
        if is_plain:
            found.append((axes, whole))
        else:
            line.insert(i + 1, replace(whole, kind="suffix", value=parts))
    return found


def _has_a_coordinate(tokens: list[Token]) -> bool:
    return any(token.kind == "name" and token.value in (*AXES, TIME) for token in tokens)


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


def _is_called(
    source: Source, line: list[Token], i: int, first: int, kinds: Mapping[str, Kind]
) -> bool:
    r"""Whether line[first] opens the arguments of the parameter at i, which is a function.

    It may stand without them, so V\frac12, V²(1 + u) and V^p(1 + x²) are products.
    """
    if kind_at(line, first) not in ("(", "[", "{"):
        return False
    bracket = line[first : after_bracket(line, first)]
    if bracket[0].kind == "{" and not source.shown(bracket[0].start, bracket[0].end).endswith("{"):
        return False  # the brace was not typed
    if first == i + 1 or listed_axes(bracket):
        return True
    if any(_is_unknown(token, kinds) for token in bracket):
        return False
    exponent = source.shown(line[i + 1].start, line[first - 1].end).lstrip("^* ")
    if any(token.kind == "name" and token.value in AXES for token in bracket):
        exponent = exponent.strip("{}")
    return exponent.replace(".", "").isdigit()


def _move_power(source: Source, line: list[Token], i: int, first: int) -> None:
    """Move the power of the function at i behind its bracket, which opens at `first`."""
    function, last = line[i], after_bracket(line, first)
    f = source.shown(function.start, function.end)
    span = function.start, line[first - 1].end
    exponent = source.text[line[i + 2].start : span[1]]
    if re.fullmatch(r"[({\s]*-\s*1[)}\s]*", exponent):
        source.refuse(*span, f"this is ambiguous: write 1/{f}(...), or name the inverse function")
    if function.value in OPERATORS:
        source.refuse(*span, f"this is ambiguous: write {f}({f}(...)) or {f}(...)^{exponent}")
    moved = [function, *line[first:last], *line[i + 1 : first]]
    line[i:last] = _braced(moved, function.start, line[last - 1].end)


def bracket_arguments(source: Source, line: list[Token], kinds: Mapping[str, Kind]) -> None:
    """Rewrite a line so that each function's name is followed at once by its bracket."""
    for i, function in reversed(list(enumerate(line))):
        if function.kind != "function":
            continue
        first = _after_exponent(line, i + 1)
        if function.value in kinds:
            if not _is_called(source, line, i, first, kinds):
                line[i] = replace(function, kind="name")
                continue
        elif kind_at(line, first) not in ("(", "[", "{"):
            if not (function.value in FUNCTIONS and _bracket(source, line, i, first)):
                continue
        elif line[first].start == line[first].end or is_fraction(source, line[first]):
            # This bracket was not typed, as in \sin\frac{u}{2} or \ln\cosh^2(x).
            _check_end(source, line, i, first, after_bracket(line, first))
        if first > i + 1:
            _move_power(source, line, i, first)
