"""Parse tokens with Python's own parser, which supplies the precedence of the operators.

Nothing that the user typed reaches that parser. Each equation is rewritten as Python source in
which token number i is the placeholder `_i`:

| typed | source |
|---|---|
| a number or a name | `_i` |
| an operator without an operand of its own, as in (1 - Δ)u | `_i` |
| brackets, bars or a function round f | the call `_i(f)` |
| a derivative or a star after f, as in f_xx | the attribute `f._i` |
| an operator before f, as in ∇²f | `~f` |
| a product without a sign, as in 2u | `a @ b` |
"""

import ast
import bisect
from dataclasses import replace
from typing import NoReturn

from .tokens import BRACKETS, LEFT_BAR, RIGHT_BAR, Source, Span, Token, after_bracket, kind_at

#: The deepest nesting of brackets. It keeps the reader well within Python's recursion limit.
MOST_DEPTH = 32

_CLOSING = BRACKETS | {"|": "|"}
_ENDS_A_VALUE = ("number", "name", "euler", "operator", "suffix", "closed")
_BEGINS_A_VALUE = ("number", "name", "euler", "operator", "function", "prefix", *_CLOSING)
_SIGNS = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", ",": ",", "=": "==", "prefix": "~"}
#: A square bracket that holds one of these is no index.
_NO_INDEX = ("^", "|", LEFT_BAR, "suffix", "prefix", "function")
#: A derivative that one of these follows has no operand of its own.
_NO_OPERAND = ("+", "-", "/", "^", ",", ")", "]", "}", RIGHT_BAR)


def _is_between_bars(tokens: list[Token], i: int) -> bool:
    """Whether the derivative at i stands alone in a modulus, as in |∂_x|u but not in |∂_x|u||."""
    if not kind_at(tokens, i - 1) == "|" == kind_at(tokens, i + 1):
        return False
    stops = (t.kind for t in tokens[i + 2 :] if t.kind in ("|", "+", "-", "="))
    return kind_at(tokens, i + 2) == "^" or next(stops, "") != "|"


def _with_operators(tokens: list[Token]) -> list[Token]:
    """Return the tokens, with "operator" as the kind of each derivative that has no operand."""
    return [
        replace(token, kind="operator")
        if token.kind == "prefix"
        and token.value != "sqrt"
        and (kind_at(tokens, i + 1) in _NO_OPERAND or _is_between_bars(tokens, i))
        else token
        for i, token in enumerate(tokens)
    ]


class Line:
    """The syntax tree of one equation, with the means to find the tokens of any node."""

    def __init__(self, source: Source, tokens: list[Token]) -> None:
        self.source, self.tokens = source, _with_operators(tokens)
        self.python = ""
        self.columns: list[int] = []  # where each piece of the Python source begins
        self.owners: list[int] = []  # the index of the token that each piece came from
        self._write()
        try:
            self.tree = ast.parse(self.python, mode="eval").body
        except SyntaxError as error:
            token = tokens[self.index((error.offset or len(self.python)) - 1)]
            self.refuse(token, f"{self.word(token)} cannot stand here")
        except (RecursionError, MemoryError):
            self.refuse(tokens[0], f"the equation is nested more than {MOST_DEPTH} deep")

    def word(self, token: Token) -> str:
        """Return a token as it was typed."""
        return self.source.shown(token.start, token.end)

    def refuse(self, token: Token, message: str) -> NoReturn:
        self.source.refuse(token.start, token.end, message)

    def refuse_node(self, node: ast.expr, message: str) -> NoReturn:
        self.source.refuse(*self.span(node), message)

    def shown(self, node: ast.expr) -> str:
        """Return a node as it was typed."""
        return self.source.shown(*self.span(node))

    def plain(self, node: ast.expr) -> str:
        """Return a node in the plain notation, without spaces."""
        return "".join(self.source.text[slice(*self.span(node))].split())

    def first_token(self, node: ast.expr) -> Token:
        return self.tokens[self.index(node.col_offset)]

    def tokens_of(self, node: ast.expr) -> list[Token]:
        first, last = self.index(node.col_offset), self.index((node.end_col_offset or 1) - 1)
        return self.tokens[first : last + 1]

    def index(self, column: int) -> int:
        """Return the index of the token that produced this column of the Python source."""
        return self.owners[max(bisect.bisect_right(self.columns, column) - 1, 0)]

    def span(self, node: ast.expr) -> Span:
        """Return where a node starts and ends in the translated text."""
        tokens = self.tokens_of(node)
        return tokens[0].start, tokens[-1].end

    def _emit(self, piece: str, index: int) -> None:
        """Append a piece to the Python source, on behalf of the token with this index."""
        self.columns.append(len(self.python))
        self.owners.append(index)
        self.python += piece + " "

    def _write(self) -> None:
        """Translate the tokens into Python source, and refuse misplaced signs and brackets."""
        opened: list[Token] = []  # the brackets and bars that are not yet closed
        before = ""  # the kind of the previous token
        i = 0
        while i < len(self.tokens):
            token = self.tokens[i]
            kind = token.kind
            after_value = before in _ENDS_A_VALUE
            # A bar closes only after a value. Anywhere else it opens another modulus.
            if opened and kind == _CLOSING[opened[-1].kind] and (after_value or kind != "|"):
                if not after_value:
                    self.refuse(token, f"a value is missing before {self.word(token)}")
                self._emit(")", i)
                opened.pop()
                kind = "closed"
            elif kind in _BEGINS_A_VALUE:
                if after_value:
                    self._product(i)
                i, kind = self._begin(i, opened)
            elif kind in BRACKETS.values():
                other = f": {self.word(opened[-1])} is still open" if opened else ""
                self.refuse(token, f"{self.word(token)} closes nothing{other}")
            elif kind == ".":
                hint = "write a function by its bare name, as in exp(u) or real(u)"
                self.refuse(token, f"cannot read '.': {hint}")
            elif not after_value and kind not in ("+", "-"):
                hint = ". A conjugate is written conj(u)" if "*" in (kind, before) else ""
                if before == "prefix":
                    hint = f". If {self.word(self.tokens[i - 1])} is a parameter, give it a value"
                self.refuse(token, f"a value is missing before {self.word(token)}{hint}")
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
        if right.kind == "number":
            a, b = self.word(left), self.word(right)
            self.refuse(right, f"a sign is missing between {a} and {b}: write * or ^")
        if right.kind == "[" and left.kind == "name":
            a = self.word(left)
            inside = {token.kind for token in self.tokens[i : after_bracket(self.tokens, i)]}
            if self.source.shown(left.start, right.end) == f"{a}[" and inside.isdisjoint(_NO_INDEX):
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
            if kind_at(self.tokens, i + 1) not in ("(", "[", "{"):
                self._emit(name, i)  # the reader asks for its brackets
                return i, "name"
            last += 1
        if self.tokens[last].kind not in _CLOSING:
            self._emit(_SIGNS.get(token.kind, name), i)
            return i, token.kind
        opened.append(self.tokens[last])
        if len(opened) > MOST_DEPTH:
            self.refuse(token, f"the equation is nested more than {MOST_DEPTH} deep")
        self._emit(f"{name}(", i)
        return last, "("


def links_of(node: ast.BinOp) -> tuple[ast.expr, list[ast.BinOp]]:
    """Return the first operand of a whole sum or product, and the node that adds each other one.

    Python nests a + b + c as (a + b) + c. Following that in a loop keeps a long sum from counting
    as a deep one.
    """
    signs = (ast.Add, ast.Sub) if is_sum(node) else (ast.Mult, ast.Div, ast.MatMult)
    links = [node]
    while isinstance(node.left, ast.BinOp) and isinstance(node.left.op, signs):
        node = node.left
        links.append(node)
    return node.left, links[::-1]


def is_sum(node: ast.BinOp) -> bool:
    return isinstance(node.op, ast.Add | ast.Sub)
