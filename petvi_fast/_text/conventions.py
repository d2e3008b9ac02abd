"""Apply the conventions that give a meaning to a name without a value: Abs, i, e^u, uu_x.

A convention never takes a name that the text needs as an unknown. So e is an unknown in
e - e_xx = e^2, and the base of the exponential in u - u_xx = e^u - 1.
"""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from .letters import Letters
from .lexer import ALIASES, OPERATORS
from .subscripts import counted_derivatives, divide, divide_subscripts
from .tokens import (
    AXES,
    AXIS_LETTERS,
    BRACKETS,
    GREEK_NAMES,
    RADIUS,
    TIME,
    Kind,
    Lines,
    Source,
    Token,
    kind_at,
    spelled,
)
from .tree import FUNCTIONS

#: The names that have a meaning of their own.
RESERVED = (*AXES, "I", "pi", "k", "kx", "ky", "kz", RADIUS, TIME)
#: What other programs call the functions, in lower case.
FOREIGN_FUNCTIONS = {name: name for name in FUNCTIONS} | ALIASES
FOREIGN_FUNCTIONS |= {"conjugate": "conj", "re": "real", "im": "imag", "signum": "sign"}
#: The derivatives besides dx, dy and dz, whose names are free for other uses.
_DERIVATIVES = {f"d{spelled(letter)}": f"d{letter}" for letter in AXIS_LETTERS[3:]} | {"Dt": "dt"}
#: A longer word is a name whose value was forgotten, and not a product.
_MOST_LETTERS_OF_A_PRODUCT = 24

Piece = tuple[str, str]
"""A factor within a word: a name, and the axes of its derivative."""


def _uses(lines: Lines, kinds: Mapping[str, Kind]) -> dict[str, list[tuple[list[Token], int]]]:
    """Return each name that has no value, with the line and the index of each use."""
    found: dict[str, list[tuple[list[Token], int]]] = {}
    for line in lines:
        for i, token in enumerate(line):
            if token.kind == "name" and token.value not in kinds and token.value not in RESERVED:
                found.setdefault(token.value, []).append((line, i))
    return found


def _foreign_functions(lines: Lines, kinds: Mapping[str, Kind]) -> None:
    """Read names such as Abs and ArcTan as functions, if they are only ever called."""
    for name, uses in _uses(lines, kinds).items():
        function = _DERIVATIVES.get(name) or FOREIGN_FUNCTIONS.get(name.lower())
        following = {kind_at(line, i + 1) for line, i in uses}
        if function and following <= {*BRACKETS, *([] if name in _DERIVATIVES else ["^"])}:
            for line, i in uses:
                line[i] = replace(line[i], kind="function", value=function)


def _only_product(word: str, fields: Collection[str], others: Collection[str]) -> list[Piece]:
    """Return the factors that a word is made of, or none unless there is just one way."""
    names = [name for name in (*fields, *others) if name != word and name in word]

    @cache
    def ways(rest: str) -> list[list[Piece]]:
        found: list[list[Piece]] = [] if rest else [[]]
        for name in filter(rest.startswith, names):
            axes = re.match("_([xyzt]+)", rest[len(name) :]) if name in fields else None
            piece = (name, axes[1] if axes else "")
            after = rest[len(name) + (axes.end() if axes else 0) :]
            found += [[piece, *way] for way in ways(after)]
        return found[:2]

    return ways(word)[0] if len(ways(word)) == 1 and len(ways(word)[0]) > 1 else []


def _reads_as_product(pieces: list[Piece], varying: Collection[str], following: str) -> bool:
    """Whether factors stand in the order of a written product, such as cu, uv_x, ax or ue^u.

    Any other word may be a parameter whose value was forgotten, or a derivative such as ux.
    `varying` holds the unknowns, and the parameters that depend on the coordinates.
    """
    *leading, last = names = [name for name, _ in pieces]
    if any(a in varying and b in AXES for a, b in itertools.combinations(names, 2)):
        return False
    if "e" in names and "e" not in varying:
        return "e" not in leading and following == "^"
    return last in (*varying, *AXES) or leading == ["i"]


def _products(lines: Lines, kinds: Mapping[str, Kind]) -> None:
    """Divide each word such as uu_x, whose factors the text names elsewhere."""
    uses = _uses(lines, kinds)
    others = {*kinds, *AXES, "I", "i", "e"} - {*uses}
    # An unknown may never stand alone, as in cu_x + uu_x. It then ends several words.
    endings = Counter(word[-1] for word in uses if len(word) > 1)
    fields = [c for c, n in endings.items() if n > 1 and c.isalpha() and c not in {*others, *uses}]
    products = {}
    for word in sorted(uses, key=len):
        is_name = word.lower() in GREEK_NAMES or word.startswith((*FUNCTIONS, *ALIASES, *OPERATORS))
        if not is_name and len(word) <= _MOST_LETTERS_OF_A_PRODUCT:
            products[word] = _only_product(word, fields, others)
        if not products.get(word):
            fields.append(word)
    varying = {*fields, *[name for name, kind in kinds.items() if kind != "number"]}
    for line in lines:
        for i, token in reversed(list(enumerate(line))):
            pieces = products.get(token.value) if token.kind == "name" else None
            before, after = kind_at(line, i - 1), kind_at(line, i + 1)
            if before in ("+", "-") and kind_at(line, i - 2) in ("^", "/"):
                before = kind_at(line, i - 2)
            # Whoever writes a * after a word means it as one name. After the others, it would be
            # unclear how many of the factors they take.
            if not pieces or after == "*" or before in ("^", "/", "prefix"):
                continue
            if _reads_as_product(pieces, varying, after):
                line[i : i + 1] = _tokens_of(pieces, token, kinds)


def _tokens_of(pieces: list[Piece], word: Token, kinds: Mapping[str, Kind]) -> list[Token]:
    found, start = [], word.start
    for name, axes in pieces:
        end = min(start + len(name), word.end)
        found.append(
            Token("function" if kinds.get(name) == "function" else "name", start, end, name)
        )
        if axes:
            start, end = end, min(end + len(axes) + 1, word.end)
            found.append(Token("suffix", start, end, axes))
        start = end
    found[-1].end = word.end
    return found


def _constants(source: Source, lines: Lines, kinds: Mapping[str, Kind]) -> None:
    """Read i as the imaginary unit, Pi as π, e^f and E^f as exponentials, and ū as conj(u)."""
    following = {
        name: {kind_at(line, i + 1) for line, i in uses}
        for name, uses in _uses(lines, kinds).items()
    }
    for line in lines:
        for i, token in reversed(list(enumerate(line))):
            name = token.value
            if token.kind != "name" or name not in following:
                continue
            letter = unicodedata.normalize("NFD", name).removesuffix("\N{COMBINING MACRON}")
            if name == "i" and "suffix" not in following[name]:
                line[i] = replace(token, value="I")
                if i and source.text[line[i - 1].start : token.end] == "1i":  # MATLAB's one number
                    line[i - 1 : i + 1] = [Token("number", line[i - 1].start, token.end, 1j)]
            elif source.text[token.start : token.end] == "Pi":
                line[i] = replace(token, value="pi")
            elif name in ("e", "E") and following[name] == {"^"}:
                line[i] = replace(token, kind="euler")
            elif letter != name and letter in following:
                star = replace(token, kind="suffix", value="*")
                line[i : i + 1] = [replace(token, value=letter), star]


def _reduce_names(source: Source, lines: Lines, kinds: Mapping[str, Kind], count: int) -> bool:
    """Read products and constants while there are over `count` names. Say if there still are."""
    if len(_uses(lines, kinds)) > count:
        _products(lines, kinds)
    if len(_uses(lines, kinds)) > count:
        _constants(source, lines, kinds)
    return len(_uses(lines, kinds)) > count


def apply_conventions(letters: Letters, count: int) -> None:
    """Rewrite a text's lines, for as long as they have more than `count` names without values."""
    source, lines, kinds = letters.source, letters.lines, letters.kinds

    def has_too_many_names(lines: Lines) -> bool:
        return _reduce_names(source, [list(line) for line in lines], kinds, count)

    def divided(lines: Lines) -> Lines:
        divide_subscripts(source, lines, kinds, letters.time, lambda: has_too_many_names(lines))
        return lines

    _foreign_functions(lines, kinds)
    if counted := counted_derivatives(source, lines, kinds):
        # u_{2x} is the slope of u_2, if the text has room for that unknown.
        trial = Letters(source, divided([list(line) for line in lines]), kinds, letters.time)
        trial.mark_coordinates(is_formula=not count)
        if has_too_many_names(trial.lines):
            divide(lines, counted, kinds)
    divided(lines)
    letters.mark_coordinates(is_formula=not count)
    _reduce_names(source, lines, kinds, count)
    for line in lines:
        for i in reversed(range(len(line) - 1)):
            name, suffix = line[i : i + 2]
            is_component = suffix.kind == "suffix" and suffix.value in AXES
            if is_component and name.kind == "name" and name.value == "k" and "k" not in kinds:
                line[i : i + 2] = [Token("name", name.start, suffix.end, "k" + suffix.value)]
