"""Refuse the notations that have two readings, such as 1/2u, rather than guess which is meant."""

import ast
import re
from collections.abc import Container

from .grammar import Line
from .tree import POSITION, Expr

#: Derivatives up to this order are written with primes. Above it, papers write u^(4).
_MOST_PRIMES = 3


def check_product(line: Line, node: ast.BinOp, known: Container[str]) -> None:
    """Refuse an ambiguous product without a sign. `known` holds the names that are not unknowns."""
    left, right = node.left, node.right
    b = line.shown(right)
    touching = line.span(left)[1] == line.span(right)[0]

    # a/b c may be (a/b) c or a/(b c). Only a numerical fraction and a space, as in 1/2 u, is clear.
    if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
        top, bottom = line.shown(left.left), line.shown(left.right)
        if touching or not re.fullmatch(r"[-−+]?\s*[\d.]+/[\d.]+", f"{top}/{bottom}"):
            line.refuse_node(
                node, f"this is ambiguous: write ({top}/{bottom})*{b} or {top}/({bottom}*{b})"
            )

    # Descend to the last factor on the left. If that is a power, u^2p may be u^2 p or u^(2 p).
    while isinstance(left, ast.BinOp | ast.UnaryOp):
        if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Pow):
            a, n = line.shown(left.left), line.shown(left.right)
            token = line.first_token(right)
            is_known = token.kind == "name" and token.value in known
            if touching and is_known and re.fullmatch(r"-?[0-9.]+", n):
                line.refuse_node(right, f"this is ambiguous: write {a}^{n}*{b} or {a}^({n}*{b})")
            return
        left = left.right if isinstance(left, ast.BinOp) else left.operand

    # V(x) or u(0) may be a product, or the value of a function.
    if touching and re.fullmatch(r"\(\s*([xyzt](\s*,\s*[xyzt])*|[\d.]+)\s*\)", b):
        a = line.shown(left)
        if not isinstance(left, ast.Call) and line.first_token(left).kind == "name":
            line.refuse_node(
                right,
                f"{a}{b} is ambiguous: write {a} alone, or {a}*{b} for a product. To "
                f"make {a} a known function, pass one as its value",
            )


def check_bracket(line: Line, node: ast.Call, before: Expr, value: Expr) -> None:
    """Refuse a factor in brackets that is more likely an argument, or an equation's number.

    `value` is the factor, and `before` the one on its left: x - 1 and u, in u(x - 1).
    """
    start, end = line.span(node)
    b = line.shown(node)
    touching = not line.text[start - 1].isspace()
    if touching and b[0] == "(" and before.op == "unknown" and value.uses == POSITION:
        line.refuse_node(
            node,
            f"{before.value}{b} is ambiguous: write * for a product. A shift of f by a is "
            "op(exp(I*a*k), f)",
        )
    if end == line.tokens[-1].end and re.fullmatch(r"[(\[][\d.]+[)\]]", b):
        line.refuse_node(node, f"{b} looks like an equation's number: leave it out, or write *{b}")


def check_exponent(line: Line, node: ast.BinOp, has_primes: bool) -> None:
    """Refuse an exponent that may mean a derivative: u^{(2)}, or u^(4) in a text with primes."""
    match = re.fullmatch(r"(\{)?\((\d+)\)\}?", line.shown(node.right))
    if match is None:
        return
    brace, n = match.groups()
    if brace or (has_primes and int(n) > _MOST_PRIMES):
        a = line.shown(node.left)
        line.refuse_node(node, f"this is ambiguous: write dx({a}, {n}) or {a}^{n}")
