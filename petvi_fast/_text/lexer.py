"""Translate a text into the plain notation, and cut that into tokens."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

from .characters import translate_characters
from .indices import translate_chains
from .labels import drop_positions, translate_signs
from .latex import check_backslashes, translate_latex
from .leibniz import translate_quotients
from .programs import remove_comments, translate_programs
from .radius import translate_radius
from .tokens import (
    AXIS,
    AXIS_LETTERS,
    COUNTED_AXES,
    GREEK,
    JOINT,
    LEFT_BAR,
    ORDER,
    OTHER_AXES,
    RADIUS,
    RIGHT_BAR,
    TIME,
    Kind,
    Source,
    Span,
    TextError,
    Token,
    counted_letters,
    letters_of,
    order_of,
    spelled,
)
from .tree import FUNCTIONS

#: The longest text that is read. This bounds the work that any text can cause.
MOST_CHARACTERS = 4000

OPERATORS = ("dx", "dy", "dz", "lap", "op", "coulomb", "dipolar")
ALIASES = {"ln": "log", "Re": "real", "Im": "imag", "sgn": "sign", "laplacian": "lap"}
ALIASES |= {f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh", "tanh")}

_GAP = r"[^\S\n]*"
_FRACTIONS = "¼-¾⅐-⅞"
#: The subscripts of a name, and the dots that combine with its letter.
_INDEX = r"(?:[0-9\u0307\u0308]|_[A-Za-z0-9]+|_\{\w+\}|_[τξζηθ]+)*"
#: The axes after ∂. The t of tanh, tau or theta is none of them.
_AXES = rf"(?:_?(?:{OTHER_AXES})|_t(?=[ah])|_?(?:[xyz]|t(?![ah]))+|_\{{[{AXIS_LETTERS}]+\}})"
_SQUARED = r"\^[ ]*(?:2(?![0-9])|\{[ ]*2[ ]*\})"
# The first pattern that matches wins.
_PATTERNS = {
    "space": r"[^\S\n]+|\$",
    "number": r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?:j\b)?",
    "fraction": f"[{_FRACTIONS}]",
    "partial": rf"∂(?P<before>{_GAP}{ORDER})?(?P<axes>{_GAP}{_AXES})"
    rf"(?P<after>{_GAP}{ORDER})?",
    "perp": rf"∇[ ]*(?:⊥[ ]*{_SQUARED}|{_SQUARED}[ ]*⊥)|(?:Δ|\\Delta)[ ]*⊥",
    "nabla": r"∇[ ]*\^[ ]*(?:[2468](?![0-9])|\{[ ]*[2468][ ]*\})",
    "del": r"∇(?:[ ]*[*.])?",
    "primes": r"""['"](?:[^\S\n]*['"])*""",
    "star": r"\^\s*(?:\*|\{\s*\*\s*\})",
    "suffix": rf"_(?:[xyztTXYZ]+|[τξζηθ]+)(?![A-Za-z0-9])|_\{{[{AXIS_LETTERS}]+\}}",
    "quoted": rf"`\w+`|{TIME}|{RADIUS}",
    "sign": rf"\*\*|==|[-+*/^=,.|()\[\]{{}}{LEFT_BAR}{RIGHT_BAR};\n¶√ⅇ]",
    "name": rf"\\[A-Za-z]+{_INDEX}|[{GREEK}]{_INDEX}|(?:[^\W\d_{GREEK}{_FRACTIONS}ⅇ]{_INDEX})+",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_WORD = re.compile(r"[^\W_]+")
#: The kinds of the signs whose kind is not the sign itself.
_KINDS = {"**": "^", "==": "=", ";": "end", "¶": "row", "ⅇ": "euler", "√": "prefix"}
#: Advice for a character that begins no token.
_HINTS = {
    "\b": "a backslash began an escape. Write r'...' in Python, and '...' in a study file",
    "∂": "write a derivative as u_xx, or dx(f, 2)",
    "∇": "write lap(u) for the Laplacian, and u_x or u_y for a part of the gradient",
    "_": "a derivative is written u_xx, u_t or (f)_xx, and a neighbour in a chain u_{n+1}",
    "□": "its sign is ambiguous. Write u_tt - lap(u), or lap(u) - u_tt",
    "%": "a comment begins with #",
    "∈": "leave the domain out, and give the dimensions as ndim",
}


def translated(text: str, kinds: Mapping[str, Kind]) -> Source:
    """Return a text in the plain notation. `kinds` holds the parameters that have values."""
    if len(text) > MOST_CHARACTERS:
        raise TextError(
            f"the equation has {len(text)} characters, and the limit is {MOST_CHARACTERS}: "
            "build so long a one as a Problem"
        )
    source = Source(text)
    # A text passes by each translation that it cannot need, whose patterns are slow to compile.
    if re.search("[#%]", text):
        remove_comments(source, kinds)
    if not text.isprintable():
        check_backslashes(source, kinds)
    if re.search(r"_[{\s]*[-−+±∓\\]|[₊₋↑↓]", text):
        translate_signs(source)
    if not text.isascii():
        translate_characters(source, kinds)
    if kinds.get("r") == "radius":
        translate_radius(source, kinds)
    if re.search(r"[\[&]|\.\D|\*\^|\^[{(]+[0-9],|iff|Derivative|aplacian|Eq|Rational", source.text):
        translate_programs(source, kinds)
    if re.search(r"\\|\$\$|(sqrt|√)\[", source.text):
        translate_latex(source)
        if re.search(r"bf|bm|vec|boldsymbol", source.text):
            drop_positions(source, kinds)
    if re.search(rf"[|{LEFT_BAR}][ ]*[D∇]", source.text):
        _moduli_of_derivatives(source, kinds)
    if "⊥" in source.text:
        source.substitute(r"_?[ ]*⊥|_[ ]*\{\s*⊥\s*\}", "⊥")
    if re.search(r"_[ ]*[{\\,]|[)\]}|]_", source.text):
        _plain_subscripts(source)
    if re.search(r"/[\s({]*[d∂]", source.text):
        translate_quotients(source, kinds)
    if re.search(r"[(\[{,]\s*[i-n]\s*[-+]\s*[0-9]", source.text):
        translate_chains(source, kinds)
    return source


def _moduli_of_derivatives(source: Source, kinds: Mapping[str, Kind]) -> None:
    """Translate |∇|, and |D| and |D_x| unless the text or the caller gives D another meaning."""
    left, right = rf"[|{LEFT_BAR}][ ]*", rf"[ ]*[|{RIGHT_BAR}]"
    source.substitute(f"{left}∇{right}", "((-Δ)^0.5)")
    modulus = left + r"D(?:_\{?([xyz])\}?)?" + right
    has_a_value = any(name == "D" or name.startswith("D_") for name in kinds)
    if not (has_a_value or re.search(r"(?<![^\W\d])D(?![^\W_])", re.sub(modulus, "", source.text))):
        for match in source.matches(modulus):
            source.replace(*match.span(), f"|∂_{match[1]}|" if match[1] else "((-Δ)^0.5)")


def _plain_subscripts(source: Source) -> None:
    r"""Write the axes in subscripts as single letters, as in u _ {x x}, u_\xi and u_{1,t}."""
    axes = rf"(?:(?:{AXIS})[ ]*)+"
    for match in source.matches(rf"_[ ]*\{{([^{{}}]*?),[ ]*({axes})\}}|_,((?:{AXIS})+)"):
        index: list[str | Span] = ["_{", match.span(1), "}"] if (match[1] or "").strip() else []
        source.replace(*match.span(), *index, f"{JOINT}_{{{letters_of(match[2] or match[3])}}}")
    for match in source.matches(rf"[ ]*_[ ]*\{{[ ]*([0-9]?)[ ]*({axes})\}}"):
        if (plain := f"_{{{match[1]}{letters_of(match[2])}}}") != match[0]:
            source.replace(*match.span(), plain)
    for match in source.matches(rf"(?<=[)\]])_\{{({COUNTED_AXES})\}}"):
        source.replace(*match.span(), f"_{{{counted_letters(match[1])}}}")
    greek = r"(?:tau|xi|zeta|theta|eta)"
    for match in source.matches(rf"_(?:\\{greek})+(?![A-Za-z])|(?<=[)\]}}|])_{greek}+\b"):
        source.replace(*match.span(), f"_{{{letters_of(match[0])}}}{JOINT}")


def _name(word: str, start: int, end: int, kinds: Mapping[str, Kind]) -> Iterator[Token]:
    """Yield the tokens of a word. A derivative such as u_xx gives a name and a suffix."""
    name = spelled(word)
    if name not in kinds and word.startswith("\\var") and name.removeprefix("var") in kinds:
        name = name.removeprefix("var")  # \varepsilon is another shape of \epsilon
    if name in kinds:
        yield Token("function" if kinds[name] == "function" else "name", start, end, name)
    elif word in ("Δ", "\\Delta"):
        yield Token("prefix", start, end, "lap")
    elif word in ("grad", "div") and kinds.get("r") == "radius":
        yield Token("prefix", start, end, word)
    elif (known := ALIASES.get(name, name)) in (*FUNCTIONS, *OPERATORS):
        yield Token("function", start, end, known)
    elif axes := re.search(r"_([xyz]+|\{[xyz]+\})$", word):
        yield from _name(word[: axes.start()], start, start + axes.start(), kinds)
        yield Token("suffix", start + axes.start(), end, axes[1].strip("{}"))
    else:
        yield Token("name", start, end, name)


def _number(source: Source, match: re.Match[str], kinds: Mapping[str, Kind]) -> complex:
    word = match[0]
    name = word.lstrip("0123456789.")
    if name in kinds:  # 2e3 or 2j, where e3 or j is a parameter
        product = f"{word.removesuffix(name)}*{name}"
        source.refuse(*match.span(), f"{word} is ambiguous: write {product}, or the number out")
    return complex(word)


def _partial(source: Source, match: re.Match[str]) -> str:
    """Return the axes of ∂_x², ∂²_xy and the like. An order before several axes is their count."""
    axes, before, after = letters_of(match["axes"]), match["before"], match["after"]
    is_power = len(axes) == 1 or (after and order_of(after) != len(axes))
    if is_power and not (before and after):
        return axes * order_of(before or after)
    if after or (before and order_of(before) != len(axes)):
        twice = axes * order_of(after or before)
        source.refuse(*match.span(), f"this order is ambiguous: write ∂_{axes} or ∂_{twice}")
    return axes


def tokens(source: Source, kinds: Mapping[str, Kind]) -> list[Token]:
    """Return the tokens of a translated text.

    `kinds` holds the parameters that have been given values. Such a name is always read as the
    parameter, even if it is also the name of a function or looks like a derivative.
    """
    found: list[Token] = []
    text, start = source.text, 0
    while start < len(text):
        match = _TOKEN.match(text, start)
        if match is None or (match.lastgroup == "del" and kinds.get("r") != "radius"):
            hint = _HINTS.get(text[start], "it has no meaning here")
            source.refuse(start, start + 1, f"cannot read {source.shown(start, start)!r}: {hint}")
        kind, word, end = str(match.lastgroup), match[0], match.end()
        if kind == "name":
            longer = None if word.isascii() else _WORD.match(text, start)
            if longer and longer.end() > end and spelled(longer[0]) in kinds:
                word, end = longer[0], longer.end()  # a parameter such as Δx is one name
            found += _name(word, start, end, kinds)
            if found[-1].kind == "prefix" and (order := re.compile(ORDER).match(text, end)):
                end = order.end()
                found[-1:] = [Token("prefix", start, end, "lap")] * order_of(order[0])
        elif kind == "number":
            found.append(Token(kind, start, end, _number(source, match, kinds)))
        elif kind == "fraction":
            found.append(Token("number", start, end, unicodedata.numeric(word)))
        elif kind == "partial":
            found.append(Token("prefix", start, end, _partial(source, match)))
        elif kind == "quoted":
            name = word[1:-1] if word[1:-1] in kinds else word
            found.append(
                Token("function" if kinds.get(name) == "function" else "name", start, end, name)
            )
        elif kind == "perp":
            found.append(Token("prefix", start, end, "perp"))
        elif kind == "nabla":
            found += [Token("prefix", start, end, "lap")] * (order_of(word) // 2)
        elif kind == "del":
            found.append(Token("prefix", start, end, "grad" if word == "∇" else "div"))
        elif kind == "primes":
            found.append(Token("suffix", start, end, "'" * (word.count("'") + 2 * word.count('"'))))
        elif kind in ("star", "suffix"):
            found.append(Token("suffix", start, end, "*" if kind == "star" else word.strip("_{}")))
        elif kind == "sign":
            found.append(Token(_KINDS.get(word, word), start, end, "sqrt" if word == "√" else None))
        start = end
    return found
