"""Refuse the notations that have two readings, such as 1/2u, rather than guess which is meant."""

import ast
import re
from collections.abc import Mapping
from typing import NamedTuple

from .conventions import COORDINATES, RESERVED, is_attached
from .grammar import Line
from .latex import is_fraction
from .tokens import LEFT_BAR, Kind, Token, spelled
from .tree import POSITION, UNKNOWN, Expr

#: Derivatives up to this order are written with primes. Above it, papers write u^(4).
_MOST_PRIMES = 3
#: The kinds of token that open a modulus.
BARS = ("|", LEFT_BAR)


def _last_factor(node: ast.expr, through_operators: bool = True) -> ast.expr:
    """Descend through products and signs to the last factor of a node."""
    while True:
        if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow):
            node = node.right
        elif isinstance(node, ast.UnaryOp) and (
            through_operators or not isinstance(node.op, ast.Invert)
        ):
            node = node.operand
        else:
            return node


def _undecorated(node: ast.expr) -> ast.expr:
    """Return a node without its exponents and derivatives: the u of u_x^2."""
    while True:
        if isinstance(node, ast.Attribute):
            node = node.value
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            node = node.left
        else:
            return node


def check_product(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind]) -> None:
    """Refuse a product without a sign, if its second factor may belong to a divisor or exponent."""
    left, right = node.left, node.right
    b = line.shown(right)
    touching = line.source.touches(line.span(left)[1], line.span(right)[0])

    # a/b c may be (a/b) c or a/(b c). Only a numerical fraction and a space, as in 1/2 u, is clear.
    if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
        top, bottom = line.shown(left.left), line.shown(left.right)
        if touching or not re.fullmatch(r"[-+]?[\d.]+/[\d.]+", line.plain(left)):
            line.refuse_node(
                node, f"this is ambiguous: write ({top}/{bottom})*{b} or {top}/({bottom}*{b})"
            )

    # u^2p may be u^2 p or u^(2 p), and e^ix may be e^i x or e^(i x).
    last = _last_factor(left)
    if touching and isinstance(last, ast.BinOp):
        token, exponent = line.first_token(right), line.plain(last.right)
        is_known = token.kind == "name" and token.value in (*kinds, *RESERVED)
        if "\\" in line.source.typed and len(exponent) == 1 and token.value in COORDINATES:
            is_known = False  # LaTeX raises one character, as in \omega^2x^2
        is_exponential = line.first_token(last).kind == "euler" and exponent[-1] not in ")]}"
        if is_exponential or (is_known and re.fullmatch(r"-?[0-9.]+", exponent)):
            a, n = line.shown(last.left), line.shown(last.right)
            line.refuse_node(right, f"this is ambiguous: write {a}^{n}*{b} or {a}^({n}*{b})")


def check_operand(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind], value: Expr) -> None:
    """Refuse ∂_x |u|² u and the like, where a derivative may act on the next factor too.

    `value` is that factor. By convention, ∂_x u v and ∂_x (f) v leave it out.
    """
    derivative = operand = _last_factor(node.left, through_operators=False)
    while isinstance(operand, ast.UnaryOp) and line.first_token(operand).value != "sqrt":
        operand = operand.operand
    if operand is derivative or not value.uses:
        return
    token = line.first_token(operand)
    is_delimited = isinstance(operand, ast.Call) and token.kind in ("(", "[", "{")
    is_delimited = is_delimited and not is_fraction(line.source, token)
    is_unknown = _is_field(token, kinds) and token.value not in kinds
    if not is_delimited and not (is_unknown and isinstance(operand, ast.Name | ast.Attribute)):
        d = line.source.shown(line.span(derivative)[0], token.start).strip()
        a, b = line.shown(operand), line.shown(node.right)
        line.refuse_node(node.right, f"this is ambiguous: write {d}({a})*{b} or {d}({a}*{b})")


class _Call(NamedTuple):
    """A factor and the bracket after it, which may hold its argument: u_x and (x - 1)."""

    factor: ast.expr
    head: ast.expr  # the factor without its derivatives and exponents
    bracket: ast.expr
    inside: str
    is_attached: bool


def _as_call(line: Line, node: ast.BinOp) -> _Call | None:
    bracket = _undecorated(node.right)
    if not isinstance(bracket, ast.Call):
        return None
    inside = re.fullmatch(r"\((.*)\)|\[(.*)\]|\{\((.*)\)\}", line.plain(bracket))
    if inside is None:
        return None
    factor = _last_factor(node.left)
    attached = is_attached(line.source, line.span(factor)[1], line.span(bracket)[0])
    return _Call(factor, _undecorated(factor), bracket, inside[inside.lastindex or 0], attached)


def _is_field(token: Token, kinds: Mapping[str, Kind]) -> bool:
    """Whether a token is an unknown, or a parameter that depends on the coordinates."""
    if token.value in kinds:
        return kinds[token.value] != "number"
    return token.kind == "name" and token.value not in RESERVED


def check_arguments(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind]) -> None:
    """Refuse c(x), u(0), |u|²(x) and V'(u), which may be products or the values of functions."""
    call = _as_call(line, node)
    if call is None:
        return
    token = line.first_token(call.head)
    is_name = isinstance(call.head, ast.Name) and token.kind != "number"
    has_field = any(_is_field(each, kinds) for each in line.tokens_of(call.factor))
    if re.fullmatch(r"[xyzt](,[xyzt])*", call.inside):
        is_ambiguous = (is_name or has_field) if call.is_attached else (is_name and has_field)
    elif token.kind == "function":
        is_ambiguous = call.is_attached and is_name and isinstance(call.factor, ast.Attribute)
    else:
        is_point = re.fullmatch(r"[\d.]+", call.inside) and not isinstance(call.factor, ast.BinOp)
        is_point = is_point or (has_field and kinds.get(spelled(call.inside)) == "number")
        is_ambiguous = call.is_attached and is_name and bool(is_point)
    if is_ambiguous:
        a, b = line.shown(call.factor), line.shown(call.bracket)
        message = f"{a}{b} is ambiguous: write {a} alone, or {a}*{b} for a product"
        if is_name and not _is_field(token, kinds):
            message += f". To make {line.word(token)} a known function, pass one as its value"
        line.refuse_node(call.bracket, message)


def check_shift(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind], value: Expr) -> None:
    """Refuse u(x - 1) and u_x(-x), which may be values at other points. `value` is the bracket."""
    call = _as_call(line, node) if value.uses == POSITION else None
    if call is None or not call.is_attached or not isinstance(call.head, ast.Name):
        return
    token = line.first_token(call.head)
    is_linear = not any(t.kind in ("^", "function", *BARS) for t in line.tokens_of(call.bracket))
    is_plain = line.shown(node).endswith(line.word(token) + line.shown(node.right))
    if _is_field(token, kinds) and (is_linear or (is_plain and token.value not in kinds)):
        line.refuse_node(
            call.bracket,
            f"{line.shown(call.factor)}{line.shown(call.bracket)} is ambiguous: write * for a "
            "product. A shift of f by a is op(exp(I*a*k), f)",
        )


def check_label(line: Line, node: ast.BinOp) -> None:
    """Refuse a number in brackets at either end of a line, which may be the equation's number."""
    if "quad" in line.source.shown(line.span(node.left)[1], line.span(node.right)[0]):
        line.refuse_node(node.right, "this stands apart: leave it out, or write * before it")
    for factor, edge in ((node.left, line.tokens[0]), (node.right, line.tokens[-1])):
        tokens = line.tokens_of(factor)
        is_apart = factor is node.right or not line.source.touches(
            tokens[-1].end, line.span(node.right)[0]
        )
        at_edge = edge is tokens[0] or edge is tokens[-1]
        if (
            at_edge
            and is_apart
            and re.fullmatch(r"[(\[]([\d.]+|\d+\.\d+[a-d])[)\]]", line.plain(factor))
        ):
            b = line.shown(factor)
            line.refuse_node(
                factor, f"{b} looks like an equation's number: leave it out, or write * beside it"
            )


def check_asterisk(line: Line, node: ast.BinOp, before: Expr, value: Expr) -> None:
    """Refuse a centred asterisk between two functions, which papers use for a convolution."""
    start, end = line.span(node.left)[1], line.span(node.right)[0]
    if before.uses and value.uses and re.search(r"∗|\\ast|\\star", line.source.shown(start, end)):
        line.source.refuse(
            start,
            end,
            "this is ambiguous: write * for a product, or op(symbol, f) for a convolution. A "
            "conjugate is conj(u)",
        )


def check_convolution(line: Line, node: ast.BinOp, kinds: Mapping[str, Kind]) -> None:
    """Refuse (K * u²)u. Where products go without a sign, that asterisk is a convolution's."""

    def has_unknown(part: ast.expr) -> bool:
        return any(_is_field(t, kinds) and t.value not in kinds for t in line.tokens_of(part))

    last = _last_factor(node.left)
    for bracket, other in ((last, node.right), (node.right, last)):
        match bracket:
            case ast.Call(args=[ast.BinOp(op=ast.Mult()) as inner]) if has_unknown(other):
                kernel = line.tokens_of(inner.left)
                is_kernel = any(_is_field(t, kinds) or t.value in COORDINATES for t in kernel)
                is_kernel = is_kernel and not has_unknown(inner.left)
                is_asterisk = "*" in line.shown(inner) and line.first_token(bracket).kind == "("
                if is_kernel and is_asterisk and has_unknown(inner.right):
                    line.refuse_node(
                        inner,
                        "this is ambiguous: put * beside its bracket too for a product, or write "
                        "op(symbol, f) or coulomb(f) for a convolution",
                    )


def check_exponent(line: Line, node: ast.BinOp, has_primes: bool) -> None:
    """Refuse an exponent that may be a derivative's order, or whose end is unclear."""
    right = node.right
    if isinstance(right, ast.Name):
        return
    a, n = line.shown(node.left), line.shown(right)
    if isinstance(right, ast.Attribute):
        n, suffix = line.shown(right.value), line.word(line.tokens_of(right)[-1])
        line.refuse_node(node, f"this is ambiguous: write ({a}^{n}){suffix} or ({a}{suffix})^{n}")
    if isinstance(right, ast.BinOp) and ".^" in line.shown(node):  # MATLAB works from the left
        b, c = line.shown(right.left), line.shown(right.right)
        line.refuse_node(node, f"this is ambiguous: write ({a}^{b})^{c} or {a}^({b}^{c})")
    if (
        re.fullmatch(r"[({]+(iv|IV)[)}]+", line.plain(right))
        and line.first_token(node).kind != "euler"
    ):
        line.refuse_node(node, f"this is ambiguous: write {a}_xxxx or {a}^(I*v)")
    # u^{(2)} is as likely to be u'', and so is u^(4) in a text with primes.
    order = re.fullmatch(r"\{\((\w+)\)\}|\((\d+)\)", line.plain(right))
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


def check_modulus(line: Line, node: ast.Call) -> None:
    """Refuse ||u||, which is a norm to most readers."""
    inner = node.args[0]
    if isinstance(inner, ast.Call) and line.first_token(inner).kind in BARS:
        a = line.shown(inner.args[0])
        line.refuse_node(
            node, f"this is ambiguous: write |{a}| for the modulus. A norm cannot be typed"
        )


def check_laplacian(line: Line, node: ast.UnaryOp) -> None:
    """Refuse Δx, which is a step in x to most readers."""
    token, operand = line.first_token(node), line.first_token(node.operand)
    if token.value == "lap" and operand.kind == "name" and operand.value in COORDINATES:
        a = line.shown(node.operand)
        line.refuse_node(
            node, f"this is ambiguous: write lap({a}), or give a step a name such as h"
        )
