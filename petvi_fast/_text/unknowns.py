"""Decide which names in a text are its unknowns, and explain any other name that has no value."""

import itertools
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
    "r": "write the radius out, as in sqrt(x^2 + y^2)",
    "xi": "write x for the coordinate that travels with the wave",
    "t": "an equation may not depend on time, except through its unknowns",
    "D": "write |D|^a f as op(|k|^a, f)",
    "ast": "write * for a product, or op(symbol, f) for a convolution",
    "H": "write the Hilbert transform of f as op(-I*sign(k), f)",
}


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

    def note_use(self, token: Token) -> None:
        if token.start <= self.first_use.get(token.value, token).start:
            self.first_use[token.value] = token
        self.evidence[token.value] += 1

    def note_operand(self, name: str) -> None:
        """Note that an operator acts on this name, which is stronger evidence than a plain use."""
        self.evidence[name] += 2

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
        hint = _HINTS.get(name)
        for first in filter(name.startswith, known):
            rest = name.removeprefix(first)
            if first in meant and re.fullmatch("[xyzt]+", rest):
                hint = f"write {first}_{rest} for a derivative"
            elif first in meant and re.fullmatch(r"_(r+|s+)", rest):
                hint = "a derivative is along x, y, z or t"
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
        if hint:
            return f"{word} has no value: {hint}. Otherwise {cure}"
        return f"{word} has no value: {cure}"
