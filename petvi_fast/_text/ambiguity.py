"""Refuse the notations that have two readings, such as 1/2u, rather than guess which is meant."""

import ast
import re
from collections.abc import Mapping

from .arguments import listed_axes
from .conventions import RESERVED
from .grammar import Line
from .tokens import AXES, RADIUS, Kind
from .tree import POSITION, UNKNOWN, Expr

#: Derivatives up to this order are written with primes. Above it, papers write u^(4).
_MOST_PRIMES = 3


def _last_factor(node: ast.expr) -> ast.expr:
    """Descend through products, signs and prefixes to the last factor of a node."""
    while True:
        if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow):
            node = node.right
        elif isinstance(node, ast.UnaryOp):
            node = node.operand
        else:
            return node


def check_product(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind]) -> None:
    """Refuse a product without a sign, if its second factor may belong to a divisor or exponent."""
    left, right = node.left, node.right
    b = line.shown(right)
    touching = line.source.touches(line.span(left)[1], line.span(right)[0])

    # a/b c may be (a/b) c or a/(b c). Only a numerical fraction and a space, as in 1/2 u, is clear.
    # So is 2/r u', since nobody divides by the unknown there.
    if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
        names = [token.value for token in line.tokens_of(right) if token.kind == "name"]
        if line.first_token(left.right).value == RADIUS and {*names} - {*kinds, *RESERVED}:
            return
        top, bottom = line.shown(left.left), line.shown(left.right)
        if touching or not re.fullmatch(r"[-+]?[\d.]+/[\d.]+", line.plain(left)):
            line.refuse_node(
                node, f"this is ambiguous: write ({top}/{bottom})*{b} or {top}/({bottom}*{b})"
            )

    # u^2p may be u^2 p or u^(2 p), and e^ix may be e^i x or e^(i x).
    last = _last_factor(left)
    if touching and isinstance(last, ast.BinOp):
        token, exponent = line.first_token(right), line.shown(last.right)
        is_known = token.kind == "name" and token.value in (*kinds, *RESERVED)
        is_known = is_known and kinds.get(token.value) != "function"
        if "\\" in line.source.typed and len(exponent) == 1 and token.value in AXES:
            is_known = False  # LaTeX raises one character, as in \omega^2x^2
        is_exponential = (
            line.first_token(last).kind == "euler" and line.plain(last)[-1] not in ")]}"
        )
        if is_exponential or (is_known and re.fullmatch(r"-?[0-9.]+", exponent)):
            a, n = line.shown(last.left), exponent
            line.refuse_node(right, f"this is ambiguous: write {a}^{n}*{b} or {a}^({n}*{b})")


def check_label(line: Line, node: ast.BinOp) -> None:
    r"""Refuse a last factor such as (2.1), or one after \quad, which may label the equation."""
    b = line.shown(node.right)
    if "quad" in line.source.shown(line.span(node.left)[1], line.span(node.right)[0]):
        line.refuse_node(node.right, "this stands apart: leave it out, or write * before it")
    if line.tokens_of(node)[-1] is line.tokens[-1] and re.fullmatch(r"[(\[][\d.]+[)\]]", b):
        message = f"{b} looks like an equation's number: leave it out, or write *{b}"
        line.refuse_node(node.right, message)


def check_argument(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind]) -> None:
    """Refuse c(x), u(0) and V'(u), which may be products or the values of functions."""
    factor, bracket = _last_factor(node.left), node.right
    token, b = line.first_token(factor), line.plain(bracket)
    if not isinstance(factor, ast.Name | ast.Attribute):
        return
    gap = line.span(factor)[1], line.span(bracket)[0]
    is_function = kinds.get(token.value) == "function"
    if is_function:
        is_slope = re.fullmatch(r"[^(]+'", line.plain(factor)) and line.source.touches(*gap)
        is_ambiguous = bool(is_slope and re.fullmatch(r"\(\\?\w+\)", b))
    else:
        is_point = re.fullmatch(r"\([\d.]+\)", b) and line.source.touches(*gap)
        is_list = listed_axes(line.tokens_of(bracket)) and line.source.is_attached(*gap)
        is_ambiguous = token.kind == "name" and bool(is_point or is_list)
    if is_ambiguous:
        a, b = line.shown(factor), line.shown(bracket)
        message = f"{a}{b} is ambiguous: write {a} alone, or {a}*{b} for a product"
        if not is_function:
            message += f". To make {line.word(token)} a known function, pass one as its value"
        line.refuse_node(bracket, message)


def check_shift(
    line: Line, node: ast.BinOp, before: Expr, value: Expr, has_arguments: bool
) -> None:
    """Refuse u(x - 1) and u^*(-x), which may be values at other points.

    `value` is the second factor, and `before` the first. If the text `has_arguments`, as in u(x),
    then u'(x - 1), |u|²(x) and u(c) are as doubtful.
    """
    factor, b = _last_factor(node.left), line.plain(node.right)
    is_starred = line.tokens_of(factor)[-1].value == "*"
    is_bare = before.op == "unknown" and isinstance(node.right, ast.Call)
    is_doubtful = (is_bare or is_starred) and value.uses == POSITION and b.startswith("(")
    if has_arguments and before.uses & UNKNOWN and not value.uses & UNKNOWN:
        is_point = re.match(r"{?[(\[](?:[^^(]*[xyz][^^(]*|\\?\w+)[)\]]", b)
        if not is_point and any(token.value in AXES for token in line.tokens_of(node.right)):
            is_point = re.fullmatch(r"{?[(\[][^^(]*", b)  # under another letter, as in u'(ξ - 1)
        is_doubtful = is_doubtful or bool(is_point)
    if is_doubtful and line.source.is_attached(line.span(factor)[1], line.span(node.right)[0]):
        line.refuse_node(
            node.right,
            f"{line.shown(factor)}{line.shown(node.right)} is ambiguous: write * for a product. A "
            "shift is written u(x + a, t), or op(exp(I*a*k), u)",
        )


def check_exponent(
    line: Line, node: ast.BinOp, kinds: Mapping[str, Kind], has_primes: bool
) -> None:
    """Refuse an exponent that may be a derivative's order, or whose end is unclear."""
    right = node.right
    if isinstance(right, ast.Name):
        return
    a, n = line.shown(node.left), line.shown(right)
    if isinstance(right, ast.Attribute) and re.fullmatch(r"{?\d+}?", line.plain(right.value)):
        n, suffix = line.shown(right.value), line.word(line.tokens_of(right)[-1])
        line.refuse_node(node, f"this is ambiguous: write ({a}^{n}){suffix} or ({a}{suffix})^{n}")
    # MATLAB works out a.^b.^c from the left.
    if isinstance(right, ast.BinOp) and line.shown(node).startswith(f"{a}.^"):
        b, c = line.shown(right.left), line.shown(right.right)
        line.refuse_node(node, f"this is ambiguous: write ({a}^{b})^{c} or {a}^({b}^{c})")
    # u^{iv} and u^{(4)} may be fourth derivatives, and so may u^(4) in a text with primes.
    if n.strip("({})") == "iv" and "iv" not in kinds and line.first_token(node).kind != "euler":
        line.refuse_node(node, f"this is ambiguous: write {a}_xxxx or {a}^(I*v)")
    order = re.fullmatch(r"\{\((\d+)\)\}|\((\d+)\)", line.plain(right))
    if order and (order[1] or (has_primes and int(order[2]) > _MOST_PRIMES)):
        n = order[1] or order[2]
        line.refuse_node(node, f"this is ambiguous: write dx({a}, {n}) or {a}^{n}")


def check_exponential(line: Line, node: ast.BinOp, exponent: Expr) -> None:
    """Refuse e^2 and E^p, where the letter is as likely a parameter whose value was forgotten."""
    letter = line.first_token(node).value
    is_complex = any(e.op == "number" and e.value.imag for e in exponent.walk())
    if letter and not exponent.uses and not is_complex:
        n = line.shown(node.right)
        line.refuse_node(node, f"this is ambiguous: write exp({n}), or give {letter} a value")


def check_conjugate(line: Line, node: ast.Attribute, f: Expr) -> None:
    """Refuse a star or a bar on something known. A paper's c^* is seldom the conjugate of c."""
    if not f.uses & UNKNOWN:
        a = line.shown(node.value)
        line.refuse_node(node, f"this is ambiguous: write conj({a}), or give it a name of its own")
