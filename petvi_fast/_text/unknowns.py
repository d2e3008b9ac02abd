"""Decide which names in a text are its unknowns, and explain any other name that has no value."""

import itertools
import keyword
import re
from collections import Counter
from collections.abc import Collection
from difflib import get_close_matches

from .lexer import OPERATORS
from .tokens import GREEK_NAMES, Source, TextError, Token, spelled
from .tree import FUNCTIONS

#: What people usually mean by these names, if they give them no value.
_HINTS = {
    "i": "write I or 1j for the imaginary unit",
    "j": "write I or 1j for the imaginary unit",
    "e": "write exp(f) for the exponential",
    "r": "write the radius out, as in sqrt(x^2 + y^2), or pass radial=True",
    "xi": "write x for the coordinate that travels with the wave",
    "t": "an equation may not depend on time, except through its unknowns",
    "D": "write |D|^a f as op(|k|^a, f)",
    "ast": "write * for a product, or op(symbol, f) for a convolution",
    "H": (
        "if H is the Hilbert transform, whose sign has two conventions, write H f as "
        "op(-I*sign(k), f) for the kernel 1/(pi*(x - y)), or op(I*sign(k), f) for 1/(pi*(y - x))"
    ),
}


def _derivative_in(name: str, fields: Collection[str]) -> str | None:
    """Return u_xx for a program's variable uxx or d2udx2, if u is one of the fields."""
    for field in sorted(fields, key=len):
        if match := re.fullmatch(rf"d([2-9]?){re.escape(field)}_?d([xyzt])\1", name):
            return f"{field}_{match[2] * int(match[1] or 1)}"
        if match := re.fullmatch(rf"{re.escape(field)}([xyzt]+)", name):
            return f"{field}_{match[1]}"
    return None


class Unknowns:
    """The names without a value that the reader has met, in the order in which they appear.

    There must be one for each equation. If there are more, those that are used most are taken
    for the unknowns, and the error points at one of the others.
    """

    def __init__(
        self, source: Source, parameters: Collection[str], lines: list[list[Token]]
    ) -> None:
        self.source, self.parameters = source, parameters
        self.used = {t.value for line in lines for t in line if t.kind in ("name", "function")}
        self.first_use: dict[str, Token] = {}
        self.evidence = Counter[str]()
        self.operands: set[str] = set()

    def note_use(self, token: Token) -> None:
        if token.start <= self.first_use.get(token.value, token).start:
            self.first_use[token.value] = token
        self.evidence[token.value] += 1

    def note_operand(self, name: str) -> None:
        """Note that an operator acts on this name, which is stronger evidence than a plain use."""
        self.evidence[name] += 2
        self.operands.add(name)

    def _fields(self) -> set[str]:
        """Return the names that are differentiated, or if none is, the u that ut and ux share."""
        stems = Counter(name.rstrip("xyzt") for name in self.first_use)
        shared = {stem for stem, count in stems.items() if stem and count > 1}
        return self.operands or {*self.first_use, *shared}

    def checked(self, equations: int) -> tuple[str, ...]:
        """Return the unknowns. There must be one for each equation, and no unused parameter."""
        names = dict(sorted(self.first_use.items(), key=lambda item: item[1].start))
        used = self.used
        unused = [name for name in self.parameters if name not in used]
        if len(names) > equations:
            # A name such as cu, beside c and u, is probably a product that lacks its sign.
            for a, b in itertools.product([*self.parameters, *names], names):
                if a + b in names:
                    self.evidence[a + b] = 0
            # Nor are the derivative ux and the Hilbert transform Hu meant as unknowns.
            fields = self._fields()
            for name in names:
                is_transform = name.startswith("H") and name[1:] in names
                if is_transform or (name not in self.operands and _derivative_in(name, fields)):
                    self.evidence[name] = 0
        meant = [name for name, _ in self.evidence.most_common(equations)]
        for name, token in names.items():
            if name not in meant:
                self.source.refuse(token.start, token.end, self._no_value(token, meant, unused))
        if len(names) < equations:
            raise TextError(
                f"there are {equations} equations for {len(names)} unknown(s), "
                f"{', '.join(names)}: a new line begins another equation, unless the "
                "last one ends with an operator"
            )
        if unused:
            listed = ", ".join(name for name in self.parameters if name in used) or "none"
            raise TextError(f"the equation has no parameter {unused[0]}. Its parameters: {listed}")
        return tuple(names)

    def _hint(self, name: str, meant: list[str]) -> str | None:
        """Guess what was meant by a name: a common notation, u_xx for uxx, or c*u for cu."""
        known = [*meant, *self.parameters, "x", "y", "z", "t", "I", "i"]
        if derivative := _derivative_in(name, [*meant, *self._fields()]):
            return f"write {derivative} for a derivative"
        hint = _HINTS.get("H" if name.removeprefix("H") in meant and "H" not in known else name)
        for first in filter(name.startswith, known):
            rest = name.removeprefix(first)
            if first in meant and re.fullmatch(r"_(r+|s+)", rest):
                hint = "a derivative is along x, y, z or t, or with radial=True along r"
            elif rest == "t" and not hint:
                hint = _HINTS[rest]
            elif rest and not hint and rest.partition("_")[0] in known:
                hint = f"write {first}*{rest} for a product"
        return hint

    def _no_value(self, token: Token, meant: list[str], unused: list[str]) -> str:
        """Return the message for a name that has no value and is not one of the unknowns."""
        name, word = token.value, self.source.shown(token.start, token.end).replace("`", "")
        hint = self._hint(spelled(word) if word.startswith(f"{name}_") else name, meant)
        is_letter = re.sub(r"^var|[_0-9].*", "", name).lower() in (*GREEK_NAMES, "hbar", "ell")
        if self.source.text[token.start] == "\\" and not is_letter:
            hint = hint or "it is no Greek letter, and no known function or operator"
            return f"cannot read LaTeX's {word}: {hint}"
        if not hint and self.source.text.startswith(("(", "["), token.end):
            near = get_close_matches(name.lower(), [*FUNCTIONS, *OPERATORS], n=1, cutoff=0.5)
            message = f"{word} has no value, and is no known function"
            if near:
                return f"{message}. Did you mean {near[0]}?"
            if len(name) > 1:
                return f"{message}: {', '.join(FUNCTIONS)}"
        if not hint and unused:
            hint = f"one was given for {unused[0]}, which the equation lacks"
        cure = f"give it one, as in {word if word.isidentifier() else name}=1.0"
        if keyword.iskeyword(name) and word != "λ":  # Python cannot take it as an argument's name
            cure = f'give it one, as in {"λ=1.0 or " * (name == "lambda")}**{{"{name}": 1.0}}'
        if hint:
            return f"{word} has no value: {hint}. Otherwise {cure}"
        return f"{word} has no value: {cure}"
