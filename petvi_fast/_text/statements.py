"""Divide a text's tokens into its equations, and the statements such as c = 1 that give values."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from . import lexer
from .tokens import Kind, Source, Token, after_bracket, at_commas, kind_at, nesting, spelled

#: A line that ends with one of these goes on.
_UNFINISHED = ("+", "-", "*", "/", "^", "=", "prefix")


def _has_equals(tokens: list[Token]) -> bool:
    return any(token.kind == "=" for token in tokens)


def _without_list(tokens: list[Token]) -> list[Token]:
    """Remove the brackets from a list of equations, such as Mathematica's {a == b, c == d}."""
    kept = [i for i, token in enumerate(tokens) if token.kind not in ("\n", "end")]
    if kept and tokens[kept[0]].kind in ("[", "{") and _has_equals(tokens):
        first, last = kept[0], kept[-1]
        if after_bracket(tokens, first) == last + 1 and tokens[last].kind in ("]", "}"):
            return tokens[first + 1 : last]
    return tokens


def _rows(tokens: list[Token]) -> Iterator[tuple[list[Token], str]]:
    """Yield each row, without its closing comma or full stop, and the kind of break after it."""
    row: list[Token] = []
    depth = 0
    for token in [*tokens, Token("end", 0, 0)]:
        depth += nesting(token.kind)
        if token.kind not in ("end", "\n", "row"):
            row.append(token)
        elif row and (token.kind == "end" or (depth <= 0 and row[-1].kind not in _UNFINISHED)):
            is_closed = row[-1].kind in (",", ".")
            if kept := row[: len(row) - is_closed]:
                yield kept, "end" if is_closed else token.kind
            row = []


def _at_commas(row: list[Token]) -> list[list[Token]]:
    """Divide a row at its commas, if an equation stands on each side of every one."""
    parts = at_commas(row)
    return parts if all(map(_has_equals, parts)) else [row]


def _lines(source: Source, tokens: list[Token]) -> list[list[Token]]:
    """Return the tokens of each equation or statement.

    A semicolon ends one. So does a line break, unless it is inside brackets or next to an operator
    that cannot begin or end an equation. In LaTeX, a row that begins with + or - also goes on from
    the one before, if one of the two has no equals sign.
    """
    found: list[list[Token]] = []
    before, was_loose = "end", False
    for row, after in _rows(_without_list(tokens)):
        is_signed = before == "row" and row[0].kind in ("+", "-") and _has_equals(tokens)
        if is_signed and was_loose and _has_equals(row):
            message = "the row before this may belong to either equation: end the first with ;"
            source.refuse(row[0].start, row[0].end, message)
        was_loose = is_signed and _has_equals(found[-1]) and not _has_equals(row)
        goes_on = is_signed and not (_has_equals(found[-1]) and _has_equals(row))
        if goes_on or (before != "end" and row[0].kind in ("*", "/", "=")):
            found[-1] += row
        else:
            found.append(row)
        before = after
    return [part for row in found for part in _at_commas(row)]


def _stated_name(source: Source, line: list[Token], others: list[Token]) -> str | None:
    """Return the name on the left of a line, if a name stands there alone.

    A word such as ω_x counts as a name, unless the text also has ω itself.
    """
    length = 2 if kind_at(line, 1) == "suffix" and line[1].value.isalpha() else 1
    head = line[0]
    if kind_at(line, length) != "=" or len(line) == length + 1:
        return None
    is_bare = (
        t.value == head.value and kind_at(others, i + 1) != "suffix" for i, t in enumerate(others)
    )
    if length > 1 and any(is_bare):
        return None
    name = spelled(source.text[head.start : line[length - 1].end])
    if head.kind == "name" and length == 1:
        return str(head.value)
    return name if name.isidentifier() else None


def _statements(
    source: Source, found: list[list[Token]], kinds: Mapping[str, Kind]
) -> dict[str, int]:
    """Return each name that a line gives a constant value, with the index of that line.

    A value may use other parameters, and then comes after those that the text states.
    """
    every = [token for line in found for token in line]
    differentiated = {t.value for i, t in enumerate(every) if kind_at(every, i + 1) == "suffix"}
    heads = {i: name for i, line in enumerate(found) if (name := _stated_name(source, line, every))}
    constants = {"I", "pi"} | ({"i", "Pi"} - differentiated)
    constants |= {name for name, kind in kinds.items() if kind == "number"}

    def is_constant(token: Token) -> bool:
        if token.kind == "name":
            return token.value in constants
        return token.kind != "function" or token.value not in kinds

    stated: dict[str, int] = {}
    while ready := [i for i in heads if all(map(is_constant, value_of(found[i])))]:
        for i in ready:
            name = heads.pop(i)
            if name in stated:
                source.refuse(found[i][0].start, found[i][0].end, f"{name} is given two values")
            stated[name] = i
            constants.add(name)
    return stated


def value_of(statement: list[Token]) -> list[Token]:
    """Return the tokens after a statement's equals sign."""
    return statement[[token.kind for token in statement].index("=") + 1 :]


class Division(NamedTuple):
    """A text's lines. `kinds` holds the parameters that are given, and those that it states."""

    source: Source
    kinds: dict[str, Kind]
    equations: list[list[Token]]
    statements: dict[str, list[Token]]


def divided(text: str, given: Mapping[str, Kind]) -> Division:
    """Cut a text into the tokens of its equations and of its statements."""
    kinds = dict(given)
    while True:  # a parameter's name is read differently, so a text that states one is cut again
        source = lexer.translated(text, kinds)
        found = _lines(source, lexer.tokens(source, kinds))
        stated = _statements(source, found, kinds)
        if stated.keys() <= kinds.keys():
            equations = [line for i, line in enumerate(found) if i not in stated.values()]
            return Division(source, kinds, equations, {n: found[i] for n, i in stated.items()})
        kinds |= {name: "number" for name in stated if name not in kinds}
