"""Parse tokens with Python's own parser, which supplies the precedence of the operators.

Nothing that the user typed reaches that parser. Each equation is rewritten as Python source in
which token number i is the placeholder `_i`:

| typed | source |
|---|---|
| a number or a name | `_i` |
| brackets, bars or a function round f | the call `_i(f)` |
| a derivative after f, as in f_xx | the attribute `f._i` |
| an operator before f, as in ∇²f | `~f` |
| a product without a sign, as in 2u | `a @ b` |
"""

import ast
import bisect
from collections.abc import Iterator
from typing import NoReturn

from .tokens import Token, refuse

#: The deepest nesting of brackets. It keeps the reader well within Python's recursion limit.
MOST_DEPTH = 32

_CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
_ENDS_A_VALUE = ("number", "name", "suffix", "closed")
_BEGINS_A_VALUE = ("number", "name", "function", "prefix", *_CLOSING)
_SIGNS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", ",": ",", "=": "==", "prefix": "~"}


def lines(tokens: list[Token]) -> Iterator[list[Token]]:
    """Yield the tokens of each equation.

    A semicolon ends an equation. So does a line break, unless it is inside brackets or follows
    an operator.
    """
    line: list[Token] = []
    depth = 0
    for token in tokens:
        if token.kind in "([{":
            depth += 1
        elif token.kind in ")]}":
            depth -= 1
        if token.kind not in ("end", "\n"):
            line.append(token)
        elif line and (token.kind == "end" or (depth <= 0 and line[-1].kind not in _SIGNS)):
            yield line
            line = []
    if line:
        yield line


class Line:
    """The syntax tree of one equation, with the means to find the tokens of any node.

    `powers` holds the exponents that are written on a function's name, as in sech^2(x). Its keys
    are the indices of those functions' tokens.
    """

    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text, self.tokens = text, tokens
        self.powers: dict[int, float] = {}
        self.source = ""
        self.columns: list[int] = []  # where each piece of the source begins
        self.owners: list[int] = []  # the index of the token that each piece came from
        self._write()
        try:
            self.tree = ast.parse(self.source, mode="eval").body
        except SyntaxError as error:
            token = tokens[self.index((error.offset or len(self.source)) - 1)]
            self.refuse(token, f"{self.word(token)} cannot stand here")
        except (RecursionError, MemoryError):
            self.refuse(tokens[0], f"the equation is nested more than {MOST_DEPTH} deep")

    def word(self, token: Token) -> str:
        """Return a token as it was typed."""
        return self.text[token.start : token.end] or token.kind

    def refuse(self, token: Token, message: str) -> NoReturn:
        refuse(self.text, token.start, token.end, message)

    def refuse_node(self, node: ast.expr, message: str) -> NoReturn:
        refuse(self.text, *self.span(node), message)

    def shown(self, node: ast.expr) -> str:
        """Return a node as it was typed."""
        start, end = self.span(node)
        return self.text[start:end]

    def first_token(self, node: ast.expr) -> Token:
        return self.tokens[self.index(node.col_offset)]

    def index(self, column: int) -> int:
        """Return the index of the token that produced this column of the source."""
        return self.owners[max(bisect.bisect_right(self.columns, column) - 1, 0)]

    def span(self, node: ast.expr) -> tuple[int, int]:
        """Return where a node starts and ends in the typed text."""
        first, last = self.index(node.col_offset), self.index((node.end_col_offset or 1) - 1)
        return self.tokens[first].start, self.tokens[last].end

    def _emit(self, piece: str, index: int) -> None:
        """Append a piece to the source, on behalf of the token with this index."""
        self.columns.append(len(self.source))
        self.owners.append(index)
        self.source += piece + " "

    def _kinds(self, first: int, count: int) -> list[str]:
        return [token.kind for token in self.tokens[first : first + count]]

    def _write(self) -> None:
        """Translate the tokens into source, and refuse misplaced signs and brackets."""
        opened: list[Token] = []  # the brackets and bars that are not yet closed
        before = ""  # the kind of the previous token
        i = 0
        while i < len(self.tokens):
            token = self.tokens[i]
            kind, word = token.kind, self.word(token)
            after_value = before in _ENDS_A_VALUE
            if before == "prefix" and kind in "^)":
                self.refuse(
                    self.tokens[i - 1],
                    "an operator needs its operand at once: write u - lap(u), lap(lap(u)), or "
                    "op(|k|^(2*s), u) for a power of the Laplacian",
                )
            # A bar closes only after a value. Anywhere else it opens another modulus.
            if opened and kind == _CLOSING[opened[-1].kind] and (after_value or kind != "|"):
                if not after_value:
                    self.refuse(token, f"a value is missing before {word}")
                self._emit(")", i)
                opened.pop()
                kind = "closed"
            elif kind in _BEGINS_A_VALUE:
                if after_value:
                    self._product(i)
                i, kind = self._begin(i, opened)
            elif kind in ")]}":
                other = f": {self.word(opened[-1])} is still open" if opened else ""
                self.refuse(token, f"{word} closes nothing{other}")
            elif not after_value and kind not in "+-":
                hint = ". A conjugate is written conj(u)" if "*" in (kind, before) else ""
                self.refuse(token, f"a value is missing before {word}{hint}")
            else:
                self._emit(_SIGNS.get(kind) or f"._{i}", i)
            before = kind
            i += 1
        if opened:
            self.refuse(opened[-1], f"{self.word(opened[-1])} is never closed")
        if before not in _ENDS_A_VALUE:
            self.refuse(self.tokens[-1], f"a value is missing after {self.word(self.tokens[-1])}")

    def _product(self, i: int) -> None:
        """Write the product that is implied where token i directly follows a value."""
        left, right = self.tokens[i - 1 : i + 1]
        a, b = self.word(left), self.word(right)
        if right.kind == "number":
            self.refuse(right, f"a sign is missing between {a} and {b}: write * or ^")
        if right.kind == "[" and left.kind == "name" and left.end == right.start:
            self.refuse(right, f"{a} takes no index: name each unknown, or write {a}*[...]")
        self._emit("@", i)

    def _begin(self, i: int, opened: list[Token]) -> tuple[int, str]:
        """Write the beginning of the value that starts at token i.

        Return the index of the last token used, and the kind that the next token follows.
        """
        token = self.tokens[i]
        name = f"_{i}"
        last = i
        if token.kind == "function":
            if self._kinds(i + 1, 2) == ["^", "number"] and self.tokens[i + 2].value.real > 0:
                self.powers[i] = self.tokens[i + 2].value
                last = i + 2
            if self._kinds(last + 1, 1) not in (["("], ["["], ["{"]):
                if last == i:  # the reader allows this only for a parameter that is a function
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
