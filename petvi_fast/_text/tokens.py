"""Cut the text of an equation into tokens, each of which remembers its place in the text.

The text may be typed, or pasted from a paper or from LaTeX, so one thing has many spellings:
u_xx, u'' and ∂²u/∂x² are all a name followed by a derivative.
"""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from .tree import FUNCTIONS

#: The longest text that is read. This bounds the work that any text can cause.
MOST_CHARACTERS = 4000
#: An error message quotes at most this many characters of a line, with the fault in the first half.
_QUOTED_CHARACTERS = 100

Kind = Literal["number", "given", "function"]
"""What a parameter's value is: a number, an array over the grid ("given"), or a function."""

OPERATORS = ("dx", "dy", "dz", "lap", "op", "coulomb", "dipolar")
_ALIASES = {"ln": "log", "Re": "real", "Im": "imag", "sgn": "sign", "laplacian": "lap"}
_ALIASES |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")}

# Look-alikes of the ASCII signs. One character replaces one, so every place in the text is kept.
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("·×⋅∗∙•", "*")
    | dict.fromkeys("′’‘´ʹʼ", "'")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\u2062\ufeff$\r\t", " ")
    | {"÷": "/", "∕": "/", "⁄": "/", "∣": "|", "∆": "Δ", "ˆ": "^", "ⅈ": "I"}
)
_PRIMES = {"'": 1, '"': 2, "”": 2, "″": 2, "‴": 3, "⁗": 4}  # each mark's order of derivative
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = "₀₁₂₃₄₅₆₇₈₉ₓᵧ"
_TO_BASELINE = str.maketrans(_RAISED + _LOWERED, "0123456789-0123456789xy")
_FRACTIONS = "½⅓⅔¼¾⅕⅙⅛"
# Unicode normalisation would lose the meaning of these: it turns u² into u2.
_SPECIAL = f"⁽{_RAISED}{_LOWERED}{_FRACTIONS}{''.join(_PRIMES)}"

_GREEK = "Α-Ωα-ωϑϕϵ"
_INDEX = r"(?:[0-9₀-₉]|_[A-Za-z0-9]+|_\{\w+\})*"
_ORDER = r"(?:[²³⁴⁵⁶⁷⁸⁹]|\^[1-9]|\^\{[1-9]\})"
_AXES = r"(?:_[xyz]+|_\{[xyz]+\}|[ₓᵧ]+)"
# The first pattern that matches wins. A "quotient" is a derivative written as d²u/dx². A "prefix"
# is an operator before its operand (√, ∇², ∂_x), and a "suffix" a derivative after it (_xx, '').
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
# Advice for a character that begins no token.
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
    """Raise a `TextError` that quotes the faulty line, with carets under text[start:end]."""
    line_start = text.rfind("\n", 0, start) + 1
    where = f"column {start - line_start + 1}"
    if "\n" in text.strip():
        line_number = text.count("\n", 0, start) + 1
        where = f"line {line_number}, {where}"
    first = max(line_start, start - _QUOTED_CHARACTERS // 2)
    excerpt = text[first:].partition("\n")[0][:_QUOTED_CHARACTERS]
    shown = "".join(c if c.isprintable() else " " for c in excerpt)
    indent = start - first
    carets = "^" * max(min(end - start, len(shown) - indent), 1)
    raise TextError(f"{message} ({where})\n    {shown}\n    {' ' * indent}{carets}")


@dataclass(slots=True)
class Token:
    """One token, which stands at text[start:end].

    `kind` is "number", "name", "function", "prefix", "suffix" or "end" (a semicolon).
    The kind of a sign, a bracket or a line break is that character itself.
    """

    kind: str
    start: int
    end: int
    value: Any = None  # a number, a name, or a derivative's axes


def _letters(text: str) -> str:
    """Replace styled and full-width characters by plain ones, keeping the text's length."""
    plain = (
        c if c in _SPECIAL else unicodedata.normalize("NFKC", c) for c in text.translate(_PLAIN)
    )
    return "".join(new if len(new) == 1 else old for new, old in zip(plain, text, strict=True))


def spelled(name: str) -> str:
    """Return a name with its Greek letters spelled out, so that μ and mu are the same name."""
    found = ""
    for c in _letters(name).translate(_TO_BASELINE):
        words = unicodedata.name(c, "").split()
        if words[:1] == ["GREEK"]:
            letter = words[-1].replace("LAMDA", "LAMBDA")  # Unicode's spelling lacks the b
            found += letter.capitalize() if "CAPITAL" in words else letter.lower()
        elif c not in "\\{}":
            found += c
    return found


def _name(word: str, start: int, end: int, kinds: Mapping[str, Kind]) -> Iterator[Token]:
    """Yield the tokens of a word. A derivative such as u_xx gives a name and a suffix."""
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
    """Return what a prefix operator means: "sqrt", "lap", or a derivative's axes, as in "xx"."""
    if word[0] != "∂":
        return "sqrt" if word == "√" else "lap"
    word = word.translate(_TO_BASELINE)
    order = re.search("[1-9]", word)
    return "".join(re.findall("[xyz]", word)) * (int(order[0]) if order else 1)


def tokens(text: str, kinds: Mapping[str, Kind]) -> Iterator[Token]:
    """Yield the tokens of a text.

    `kinds` holds the parameters that have been given values. Such a name is always read as the
    parameter, even if it is also the name of a function or looks like a derivative.
    """
    if len(text) > MOST_CHARACTERS:
        raise TextError(
            f"the equation has {len(text)} characters, and the limit is {MOST_CHARACTERS}: "
            "build so long a one as a Problem"
        )
    plain = _letters(text)
    start = 0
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
            name = word.lstrip("0123456789.")
            if name in kinds:  # 2e3 or 2j, where e3 or j is a parameter
                product = f"{word.removesuffix(name)}*{name}"
                refuse(text, start, end, f"{word} is ambiguous: write {product}, or the number out")
            yield Token(kind, start, end, complex(word))
        elif kind == "raised":
            yield Token("^", start, start)
            yield Token("number", start, end, float(word.translate(_TO_BASELINE)))
        elif kind == "quotient":
            yield from _name(match["of"], *match.span("of"), kinds)
            yield Token("suffix", match.end("of"), end, _prefix("∂" + match["by"]))
        elif kind == "prefix":
            yield Token(kind, start, end, _prefix(word))
        elif kind == "suffix" and word[0] in _PRIMES:
            order = sum(_PRIMES[mark] for mark in word)
            yield Token(kind, start, end, "'" * order)
        elif kind == "suffix":
            yield Token(kind, start, end, word.translate(_TO_BASELINE).strip("_{}"))
        elif kind != "space":
            yield Token({"**": "^", "==": "=", ";": "end"}.get(word, word), start, end)
        start = end
