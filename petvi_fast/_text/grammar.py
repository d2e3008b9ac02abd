"""From tokens to Python's syntax tree. Nothing that the user typed reaches Python's parser.

Token i is written `_i`. A bracket or bar is a call of its token, a derivative after its operand
an attribute, an operator before its operand `~`, and a product without a sign `@`.
"""

import ast
import bisect
from collections.abc import Iterator
from typing import NoReturn

from .tokens import Token, refuse

MOST_DEPTH = 32

_CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
_ENDS_A_VALUE = ("number", "name", "suffix", "closed")
_BEGINS_A_VALUE = ("number", "name", "function", "prefix", *_CLOSING)
_SIGNS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", ",": ",", "=": "==", "prefix": "~"}


def lines(tokens: list[Token]) -> Iterator[list[Token]]:
    """The tokens of each equation. A line goes on inside brackets, and after an operator."""
    line: list[Token] = []
    depth = 0
    for token in tokens:
        depth += (token.kind in "([{") - (token.kind in ")]}")
        if token.kind not in ("end", "\n"):
            line.append(token)
        elif line and (token.kind == "end" or (depth <= 0 and line[-1].kind not in _SIGNS)):
            yield line
            line = []
    if line:
        yield line


class Line:
    """One equation's syntax tree, and the way back from a node to its tokens.

    `powers` holds the exponent of a function that has one, as in sech^2(x), by its token's index.
    """

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text, self.tokens = text, tokens
        self.powers: dict[int, float] = {}
        self.source, self.columns, self.owners = "", list[int](), list[int]()
        self._write()
        try:
            self.tree = ast.parse(self.source, mode="eval").body
        except SyntaxError as error:
            token = tokens[self.index((error.offset or len(self.source)) - 1)]
            self.refuse(token, f"{self.word(token)} cannot stand here")
        except (RecursionError, MemoryError):
            self.refuse(tokens[0], f"the equation is nested more than {MOST_DEPTH} deep")

    def word(self, token: Token) -> str:
        return self.text[token.start : token.end] or token.kind

    def refuse(self, token: Token, message: str) -> NoReturn:
        refuse(self.text, token.start, token.end, message)

    def index(self, column: int) -> int:
        """Of the token that gave a column of the source."""
        return self.owners[max(bisect.bisect_right(self.columns, column) - 1, 0)]

    def span(self, node: ast.expr) -> tuple[int, int]:
        first, last = self.index(node.col_offset), self.index((node.end_col_offset or 1) - 1)
        return self.tokens[first].start, self.tokens[last].end

    def _emit(self, piece: str, index: int) -> None:
        self.columns.append(len(self.source))
        self.owners.append(index)
        self.source += piece + " "

    def _kinds(self, first: int, count: int) -> list[str]:
        return [token.kind for token in self.tokens[first : first + count]]

    def _write(self) -> None:
        opened: list[Token] = []
        before, i = "", 0
        while i < len(self.tokens):
            token, follows = self.tokens[i], before in _ENDS_A_VALUE
            kind, word = token.kind, self.word(token)
            if before == "prefix" and kind in "^)":
                self.refuse(
                    self.tokens[i - 1],
                    "an operator needs its operand at once: write u - lap(u), lap(lap(u)), or "
                    "op(|k|^(2*s), u) for a power of the Laplacian",
                )
            if opened and kind == _CLOSING[opened[-1].kind] and (follows or kind != "|"):
                if not follows:
                    self.refuse(token, f"a value is missing before {word}")
                self._emit(")", i)
                opened.pop()
                kind = "closed"
            elif kind in _BEGINS_A_VALUE:
                if follows:
                    self._product(i)
                i, kind = self._begin(i, opened)
            elif kind in ")]}":
                other = f": {self.word(opened[-1])} is still open" if opened else ""
                self.refuse(token, f"{word} closes nothing{other}")
            elif not follows and kind not in "+-":
                star = ". A conjugate is written conj(u)" * ("*" in (kind, before))
                self.refuse(token, f"a value is missing before {word}{star}")
            else:
                self._emit(_SIGNS.get(kind) or f"._{i}", i)
            before, i = kind, i + 1
        if opened:
            self.refuse(opened[-1], f"{self.word(opened[-1])} is never closed")
        if before not in _ENDS_A_VALUE:
            self.refuse(self.tokens[-1], f"a value is missing after {self.word(self.tokens[-1])}")

    def _product(self, i: int) -> None:
        left, right = self.tokens[i - 1 : i + 1]
        a, b = self.word(left), self.word(right)
        if right.kind == "number":
            self.refuse(right, f"a sign is missing between {a} and {b}: write * or ^")
        if right.kind == "[" and left.kind == "name" and left.end == right.start:
            self.refuse(right, f"{a} takes no index: name each unknown, or write {a}*[...]")
        self._emit("@", i)

    def _begin(self, i: int, opened: list[Token]) -> tuple[int, str]:
        """Write the start of a value. Return the last token used, and the kind to go on from."""
        token, name, last = self.tokens[i], f"_{i}", i
        if token.kind == "function":
            if self._kinds(i + 1, 2) == ["^", "number"] and self.tokens[i + 2].value.real > 0:
                self.powers[i], last = self.tokens[i + 2].value, i + 2
            if self._kinds(last + 1, 1) not in (["("], ["["], ["{"]):
                if last == i:  # only a parameter may stand so, which the reader checks
                    self._emit(name, i)
                    return i, "name"
                self.refuse(token, f"write {self.word(token)}(...)^n, with brackets")
            last += 1
        if self.tokens[last].kind not in _CLOSING:
            self._emit(_SIGNS.get(token.kind, name), i)
            return i, token.kind
        opened.append(self.tokens[last])
        if len(opened) > MOST_DEPTH:
            self.refuse(token, f"the equation is nested more than {MOST_DEPTH} deep")
        self._emit(f"{name}(", i)
        return last, "("
