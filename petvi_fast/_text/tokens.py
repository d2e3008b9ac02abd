"""A text and its tokens, each of which remembers its place in what was typed.

One thing has many spellings: u_xx, u'', ∂²u/∂x² and D[u, {x, 2}] are all a name followed by a
derivative. So a text is translated into one plain notation before `lexer.py` cuts it into tokens.
A `Source` keeps track of that translation, so that an error can point at what the user wrote.
"""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

#: An error message quotes at most this many characters of a line, with the fault in the first half.
_QUOTED_CHARACTERS = 100

Kind = Literal["number", "given", "function", "radius"]
"""What a parameter's value is: a number, an array over the grid ("given"), or a function.

In a radial equation the name r is the "radius", unless it is a parameter.
"""

Kinds = tuple[tuple[str, Kind], ...]
"""Each parameter's name, and the kind of its value."""

Span = tuple[int, int]
"""Where a part of the translated text starts and ends."""

#: The coordinates, in the order of their axes.
AXES = ("x", "y", "z")
#: Time, whichever letter a text has for it. A dot over a letter is a derivative along it.
TIME = "\N{DOT ABOVE}"
#: The r of a radial equation. In any other text, r is an ordinary letter.
RADIUS = "\N{CIRCLED LATIN SMALL LETTER R}"
#: The letters along which a text may differentiate. `letters.py` decides what each stands for.
AXIS_LETTERS = f"xyztTXYZτξζηθ{RADIUS}{TIME}"
_GREEK_AXES = {"tau": "τ", "xi": "ξ", "zeta": "ζ", "theta": "θ", "eta": "η"}
#: A pattern for one of those letters. It matches in one way only, so a run of them fails quickly.
AXIS = rf"\\?(?:{'|'.join(_GREEK_AXES)})|x(?!i)|z(?!eta)|t(?!au|heta)|[y{AXIS_LETTERS[4:]}]"
#: A pattern for a run of one such letter, other than x, y, z and t. So ∂_tT and ∂_ξη end after one.
OTHER_AXES = "|".join(
    [f"{letter}+" for letter in AXIS_LETTERS[4:-1]]
    + [rf"(?:\\?{name})+(?![A-Za-z])" for name in _GREEK_AXES]
)
#: A pattern for such letters, of which some have a count before them, as in 3x or 2xt.
COUNTED_AXES = rf"(?:{AXIS})*(?:(?:1[0-9]|[2-9])(?:{AXIS})+)+"
#: Keeps two words apart in a translation, although nothing stood between them. `\s` matches it.
JOINT = "\x1f"
#: The bars of a modulus that are known to open and to close it, as LaTeX's \lvert and \rvert are.
LEFT_BAR, RIGHT_BAR = "⦇", "⦈"
#: Each opening bracket, with the one that closes it.
BRACKETS = {"(": ")", "[": "]", "{": "}", LEFT_BAR: RIGHT_BAR}
#: A pattern for the order of a derivative or a power of the Laplacian, as in ^2 or ^{10}.
ORDER = r"(?:\^[ ]*(?:[1-9][0-9]?|\{\s*[1-9][0-9]?\s*\}))"
#: A pattern for one letter, which may be a command of LaTeX's such as \psi.
LETTER = r"\\[A-Za-z]+|[^\W\d_]"
#: The Greek letters, as the inside of a pattern's character class.
GREEK = "Α-Ωα-ω"
#: The look-alike of a subscript y, which Unicode lacks. It is really a subscript gamma.
SUBSCRIPT_Y = "ᵧ"


class TextError(ValueError):
    """A fault in an equation's text. The message shows its place."""


class Source:
    """A text as it was `typed`, and the `text` into which it has been translated so far.

    Every position that a method takes is one in `text`. If the text is a chain of particles,
    `sites` holds the letters of their indices.
    """

    def __init__(self, typed: str) -> None:
        self.typed = self.text = typed
        self.sites = ""
        self._places = [(i, i + 1) for i in range(len(typed))]  # the origin of each character

    def matches(self, pattern: str) -> list[re.Match[str]]:
        """Find a pattern, from right to left, so that replacing one match moves no later one."""
        return list(re.finditer(pattern, self.text))[::-1]

    def replace(self, start: int, end: int, *pieces: str | Span) -> None:
        """Replace text[start:end] by new strings, and by parts of the present text."""
        whole = self._place(start, end)
        text, places = "", []
        for piece in pieces:
            if isinstance(piece, str):
                text += piece
                places += [whole] * len(piece)
            else:
                text += self.text[slice(*piece)]
                places += self._places[slice(*piece)]
        self.text = self.text[:start] + text + self.text[end:]
        self._places[start:end] = places

    def substitute(self, pattern: str, template: str) -> None:
        """Replace each match of a pattern, as `re.sub` does."""
        for match in self.matches(pattern):
            self.replace(*match.span(), match.expand(template) if "\\" in template else template)

    def closing(self, start: int) -> int:
        """Return the position just after the bracket that closes the one at `start`."""
        depth = 0
        for i in range(start, len(self.text)):
            depth += nesting(self.text[i])
            if depth == 0:
                if self.text[i] == BRACKETS[self.text[start]]:
                    return i + 1
                break
        self.refuse(start, start + 1, f"{self.shown(start, start + 1)} is never closed")

    def touches(self, end: int, start: int) -> bool:
        """Whether no space was typed between the end of one token and the start of another."""
        return not self.text[end:start].strip(JOINT)

    def is_attached(self, end: int, start: int) -> bool:
        r"""Whether a bracket may hold the arguments of what is before it. \left( always may."""
        is_large = self.shown(start, start + 1).startswith(("\\left", "\\big", "\\Big"))
        return is_large or self.touches(end, start)

    def shown(self, start: int, end: int) -> str:
        """Return text[start:end] as it was typed."""
        return self.typed[slice(*self._place(start, end))]

    def refuse(self, start: int, end: int, message: str) -> NoReturn:
        """Raise a `TextError` that quotes the faulty line, with carets under text[start:end]."""
        start, end = self._place(start, end)
        line_start = self.typed.rfind("\n", 0, start) + 1
        where = f"column {start - line_start + 1}"
        if "\n" in self.typed.strip():
            line_number = self.typed.count("\n", 0, start) + 1
            where = f"line {line_number}, {where}"
        first = max(line_start, start - _QUOTED_CHARACTERS // 2)
        excerpt = self.typed[first:].partition("\n")[0][:_QUOTED_CHARACTERS]
        shown = "".join(c if c.isprintable() else " " for c in excerpt)
        indent = start - first
        carets = "^" * max(min(end - start, len(shown) - indent), 1)
        raise TextError(f"{message} ({where})\n    {shown}\n    {' ' * indent}{carets}")

    def _place(self, start: int, end: int) -> Span:
        """Return the part of the typed text from which text[start:end] came."""
        places = self._places[start : max(end, start + 1)] or self._places[-1:]
        return min(places)[0], max(last for _, last in places)


@dataclass(slots=True)
class Token:
    """One token, which stands at `Source.text[start:end]`.

    `kind` is "number", "name", "function", "prefix" (an operator before its operand), "suffix"
    (a derivative or a conjugate's star after it), "operator" (a prefix with no operand of its own),
    "euler" (the base of the exponential), "coordinate" (a letter that awaits its axis), "end" (a
    semicolon) or "row" (LaTeX's new row). The kind of a sign, a bracket or a line break is that
    character itself.
    """

    kind: str
    start: int
    end: int
    value: Any = (
        None  # a number, a name, a derivative's axes, or the `Lines` of a shift's arguments
    )


Lines = list[list[Token]]


def nesting(character: str) -> int:
    """Return 1 for an opening bracket, -1 for a closing one, and 0 for anything else."""
    return (character in BRACKETS) - (character in BRACKETS.values())


def after_bracket(tokens: list[Token], first: int) -> int:
    """Return the index after the bracket that closes tokens[first], or the length if none does."""
    depth = 0
    for i in range(first, len(tokens)):
        depth += nesting(tokens[i].kind)
        if depth == 0:
            return i + 1
    return len(tokens)


def at_commas(tokens: list[Token]) -> Lines:
    """Divide tokens at each comma that is outside their brackets."""
    parts: Lines = [[]]
    depth = 0
    for token in tokens:
        depth += nesting(token.kind)
        if token.kind == "," and depth == 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def kind_at(tokens: list[Token], index: int) -> str:
    """Return the kind of a token, or "end" beyond either end of the list."""
    return tokens[index].kind if 0 <= index < len(tokens) else "end"


def order_of(written: str | None) -> int:
    """Return the number in a match of `ORDER`. Where none is written, the order is 1."""
    return int(re.sub(r"\D", "", written)) if written else 1


def letters_of(written: str) -> str:
    r"""Return one character for each axis that is written: "ξξt" for _{\xi\xi t}."""
    return "".join(_GREEK_AXES.get(c.lstrip("\\"), c) for c in re.findall(AXIS, written))


def counted_letters(written: str) -> str:
    """Return one character for each derivative in a match of `COUNTED_AXES`: "xxt" for 2xt."""
    pairs = re.findall(rf"([0-9]*)({AXIS})", written)
    return "".join(letters_of(axis) * int(count or 1) for count, axis in pairs)


def quoted(name: str) -> str:
    """Return a name in the quotes that take its own meaning from it, as `I` or `y`."""
    return f"`{name}`"


def spelled(name: str) -> str:
    """Return a name with its Greek letters spelled out, so that μ and mu are the same name."""
    found = ""
    for c in unicodedata.normalize("NFKC", name.replace(SUBSCRIPT_Y, "y").replace("∆", "Δ")):
        words = unicodedata.name(c, "").split()
        if words[:1] == ["GREEK"]:
            letter = words[-1].replace("LAMDA", "LAMBDA")  # Unicode's spelling lacks the b
            found += letter.capitalize() if "CAPITAL" in words else letter.lower()
        elif c not in "\\{}":
            found += c
    return found


#: The names of the Greek letters, in lower case.
GREEK_NAMES = frozenset(spelled(chr(code)) for code in range(ord("α"), ord("ω") + 1))
