"""Text as people type or paste it, cut into tokens that remember their places."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from .tree import FUNCTIONS

MOST_CHARACTERS = 4000

Kind = Literal["number", "given", "function"]
"""Of a parameter's value: a number, an array over the grid, or a function."""

OPERATORS = ("dx", "dy", "dz", "lap", "op", "coulomb", "dipolar")
_ALIASES = {"ln": "log", "Re": "real", "Im": "imag", "sgn": "sign", "laplacian": "lap"}
_ALIASES |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")}

# Each character stands for one, so that places stay as they were.
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("·×⋅∗∙•", "*")
    | dict.fromkeys("′’‘´ʹʼ", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff$\r\t", " ")
    | {"÷": "/", "∕": "/", "⁄": "/", "∣": "|", "∆": "Δ", "ˆ": "^", "ⅈ": "I"}
)
_PRIMES = {"'": 1, '"': 2, "”": 2, "″": 2, "‴": 3, "⁗": 4}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "₀₁₂₃₄₅₆₇₈₉ₓᵧ"
_LEVEL = str.maketrans(_RAISED + _LOWERED, "0123456789-0123456789xy")
_FRACTIONS = "½⅓⅔¼¾⅕⅙⅛"
_SPECIAL = f"⁽{_RAISED}{_LOWERED}{_FRACTIONS}{''.join(_PRIMES)}"

_GREEK = "Α-Ωα-ωϑϕϵ"
_INDEX = r"(?:[0-9₀-₉]|_[A-Za-z0-9]+|_\{\w+\})*"
_ORDER = r"(?:[²³⁴⁵⁶⁷⁸⁹]|\^[1-9]|\^\{[1-9]\})"
_AXES = r"(?:_[xyz]+|_\{[xyz]+\}|[ₓᵧ]+)"
_PATTERNS = {
    "space": r"[^\S\n]+|#[^\n]*|\\[,;! ]|\\(?:left|right)\b",
    "end": r"[;\n]",
    "number": rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:j\b)?|[{_FRACTIONS}]",
    "raised": r"⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+",
    "quotient": rf"[d∂]{_ORDER}?\s*(?P<of>[^\W\d_]\w*)\s*/\s*[d∂](?P<by>[xyz]{_ORDER}?)(?![\w(])",
    "prefix": rf"√|(?:∇|\\nabla)(?:²|\^2|\^\{{2\}})|∂{_ORDER}?(?:{_AXES}|[xyz]+){_ORDER}?",
    "suffix": rf"[{''.join(_PRIMES)}]+|{_AXES}(?![A-Za-z0-9])",
    "name": rf"\\[A-Za-z]+{_INDEX}|[{_GREEK}]{_INDEX}|(?:[^\W\d_{_GREEK}{_SPECIAL}]{_INDEX})+",
    "sign": r"\*\*|==|[-+*/^=,|()\[\]{}]",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_HINTS = {
    ".": "write a function by its bare name, as in exp(u) or real(u)",
    "⁽": "write a derivative as u_xxxx, or dx(f, 4)",
    "\b": "a backslash began an escape. Write r'...' in Python, and '...' in a study file",
    "∂": "write a derivative as u_xx, or dx(f, 2)",
    "∇": "write lap(u) for the Laplacian, and u_x or u_y for a part of the gradient",
    "_": "a derivative is written u_xx or (f)_xx, with the axes x, y and z",
}


class TextError(ValueError):
    """A fault in an equation's text. The message shows its place."""


def refuse(text: str, start: int, end: int, message: str) -> NoReturn:
    """Raise with the line that holds text[start:end], and carets under that."""
    first, line = text.rfind("\n", 0, start) + 1, text.count("\n", 0, start) + 1
    where = (f"line {line}, " if "\n" in text.strip() else "") + f"column {start - first + 1}"
    first = max(first, start - 50)
    shown = "".join(c if c.isprintable() else " " for c in text[first:].partition("\n")[0][:100])
    carets = "^" * max(min(end - start, len(shown) - start + first), 1)
    raise TextError(f"{message} ({where})\n    {shown}\n    {' ' * (start - first)}{carets}")


@dataclass(slots=True)
class Token:
    """`kind` is a sign itself, or one of `_PATTERNS`, or "function"."""

    kind: str
    start: int
    end: int
    value: Any = None  # a number, a name, or a derivative's axes


def _letters(text: str) -> str:
    """Styled and full-width letters as plain ones, a character for each."""
    plain = (
        c if c in _SPECIAL else unicodedata.normalize("NFKC", c) for c in text.translate(_PLAIN)
    )
    return "".join(new if len(new) == 1 else old for new, old in zip(plain, text, strict=True))


def spelled(name: str) -> str:
    """A name with its Greek letters spelled out: μ and mu are the same."""
    found = ""
    for c in _letters(name).translate(_LEVEL):
        words = unicodedata.name(c, "").split()
        if words[:1] == ["GREEK"]:
            c = words[-1].replace("LAMDA", "LAMBDA")
            c = c.capitalize() if "CAPITAL" in words else c.lower()
        found += "" if c in "\\{}" else c
    return found


def _name(word: str, start: int, end: int, kinds: Mapping[str, Kind]) -> Iterator[Token]:
    name = spelled(word)
    if name in kinds:
        yield Token("function" if kinds[name] == "function" else "name", start, end, name)
    elif word in ("Δ", "\\Delta"):
        yield Token("prefix", start, end, "lap")
    elif name in ("cdot", "times") and word[0] == "\\":
        yield Token("*", start, end)
    elif (known := _ALIASES.get(name, name)) in (*FUNCTIONS, *OPERATORS):
        yield Token("function", start, end, known)
    elif axes := re.search(r"_([xyz]+|\{[xyz]+\})$", word):
        yield from _name(word[: axes.start()], start, start + axes.start(), kinds)
        yield Token("suffix", start + axes.start(), end, axes[1].strip("{}"))
    else:
        yield Token("name", start, end, name)


def _prefix(word: str) -> str:
    """ "sqrt", "lap", or the axes of a derivative."""
    if word[0] != "∂":
        return "sqrt" if word == "√" else "lap"
    word = word.translate(_LEVEL)
    order = re.search("[1-9]", word)
    return "".join(re.findall("[xyz]", word)) * (int(order[0]) if order else 1)


def tokens(text: str, kinds: Mapping[str, Kind]) -> Iterator[Token]:
    """`kinds` holds the names that have values, which no other reading then takes."""
    if len(text) > MOST_CHARACTERS:
        raise TextError(
            f"the equation has {len(text)} characters, and the limit is {MOST_CHARACTERS}: "
            "build so long a one as a Problem"
        )
    plain, start = _letters(text), 0
    while start < len(plain):
        match = _TOKEN.match(plain, start)
        if match is None:
            hint = _HINTS.get(plain[start], "it has no meaning here")
            refuse(text, start, start + 1, f"cannot read {text[start]!r}: {hint}")
        kind, word, end = str(match.lastgroup), match[0], match.end()
        if kind == "name":
            yield from _name(word, start, end, kinds)
        elif kind == "number" and word in _FRACTIONS:
            yield Token(kind, start, end, unicodedata.numeric(word))
        elif kind == "number":
            if (name := word.lstrip("0123456789.")) in kinds:
                product = f"{word.removesuffix(name)}*{name}"
                refuse(text, start, end, f"{word} is ambiguous: write {product}, or the number out")
            yield Token(kind, start, end, complex(word))
        elif kind == "raised":
            yield Token("^", start, start)
            yield Token("number", start, end, float(word.translate(_LEVEL)))
        elif kind == "quotient":
            yield from _name(match["of"], *match.span("of"), kinds)
            yield Token("suffix", match.end("of"), end, _prefix("∂" + match["by"]))
        elif kind == "prefix":
            yield Token(kind, start, end, _prefix(word))
        elif kind == "suffix" and word[0] in _PRIMES:
            yield Token(kind, start, end, "'" * sum(map(_PRIMES.__getitem__, word)))
        elif kind == "suffix":
            yield Token(kind, start, end, word.translate(_LEVEL).strip("_{}"))
        elif kind != "space":
            yield Token({"**": "^", "==": "=", ";": "end"}.get(word, word), start, end)
        start = end
