"""From Python's syntax tree to ours, by a list of what is allowed."""

import ast
import itertools
import math
import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import NamedTuple, NoReturn, cast

from .grammar import MOST_DEPTH, Line, lines
from .tokens import OPERATORS, Kind, TextError, Token, refuse, tokens
from .tree import (
    FUNCTIONS,
    MINUS,
    POSITION,
    UNKNOWN,
    WAVENUMBER,
    ZERO,
    Expr,
    FormulaError,
    I,
    K,
    add,
    call,
    minus,
    mul,
    number,
    power,
    whole,
)

MOST_EXPONENT, MOST_ORDER = 64, 12

_AXES = "xyz"
_FIXED = {"I": I, "pi": number(math.pi), "k": K}
_FIXED |= {name: Expr("x", (), axis) for axis, name in enumerate(_AXES)}
_FIXED |= {f"k{name}": Expr("k", (), axis) for axis, name in enumerate(_AXES)}
_MEANT = {
    "i": "write I or 1j for the imaginary unit",
    "j": "write I or 1j for the imaginary unit",
    "e": "write exp(f) for the exponential",
    "r": "write the radius out, as in sqrt(x^2 + y^2)",
    "t": "a steady wave does not depend on time",
    "frac": "write a fraction as (a)/(b)",
    "D": "write |D|^a f as op(|k|^a, f)",
    "H": "write the Hilbert transform of f as op(-I*sign(k), f)",
    "bar": "write conj(f)",
    "overline": "write conj(f)",
    "partial": "write a derivative as u_xx",
}


class Reading(NamedTuple):
    """Equations as expressions that must vanish, and the number of dimensions that they have."""

    residuals: tuple[Expr, ...]
    unknowns: tuple[str, ...]
    ndim: int


def read(text: str, kinds: Mapping[str, Kind], ndim: int | None) -> Reading:
    """`kinds` holds the names that have values. Without `ndim`, it is the least that fits."""
    reader = _Reader(text, kinds, ndim)
    residuals = tuple(map(reader.residual, lines(reader.tokens)))
    if not residuals:
        raise TextError('the equation is empty: write one such as "u - u_xx = u^2"')
    reader.check_names(len(residuals))
    return Reading(residuals, tuple(reader.unknowns), reader.dimensions())


def formula(text: str, ndim: int | None) -> Expr | None:
    """One expression, with no names but the coordinates', if the text is that."""
    reader = _Reader(text, {}, ndim)
    for line in list(lines(reader.tokens)) if "=" not in text and ";" not in text else ():
        reader.line = Line(text, line)
        found = reader.value(reader.line.tree, 0)
        return None if reader.unknowns or reader.dimensions() > (ndim or 3) else found
    return None


def typed_number(name: str, text: str) -> complex:
    """The value of a formula without names, such as 1/3, 2*pi or 8j."""
    with suppress(TextError):
        if (value := formula(text, None)) and value.op == "number":
            return cast(complex, value.value)
    raise ValueError(f"{name} must be a number, such as 0.5, 1/3 or 2*pi, not {text!r}")


def _is_huge(exponent: Expr) -> bool:
    return exponent.op == "number" and abs(exponent.value) > MOST_EXPONENT


class _Reader:
    line: Line

    def __init__(self, text: str, kinds: Mapping[str, Kind], ndim: int | None) -> None:
        self.text, self.kinds, self.ndim = text, kinds, ndim
        self.tokens = list(tokens(text, kinds))
        self.unknowns: dict[str, Token] = {}
        self.evidence = Counter[str]()  # that a name is meant as an unknown
        self.needs: dict[str, Token] = {}  # the first use of each axis, prime and convolution
        self.in_symbol = False

    def refuse(self, node: ast.expr, message: str) -> NoReturn:
        refuse(self.text, *self.line.span(node), message)

    def shown(self, node: ast.expr) -> str:
        return self.text[slice(*self.line.span(node))]

    def token(self, node: ast.expr) -> Token:
        """The first of a node's."""
        return self.line.tokens[self.line.index(node.col_offset)]

    def residual(self, tokens: list[Token]) -> Expr:
        self.line = Line(self.text, tokens)
        tree, equals = self.line.tree, [token for token in tokens if token.kind == "="]
        if len(equals) > 1:
            self.line.refuse(equals[1], "an equation has one =: put ; between two equations")
        sides = [tree.left, *tree.comparators] if isinstance(tree, ast.Compare) else [tree]
        values = [self.value(side, 0) for side in sides]
        if not any(value.uses & UNKNOWN for value in values):
            self.refuse(
                tree,
                "this has no unknown: x, y and z are coordinates. Give values apart from the "
                "text, as in c=1.0",
            )
        return minus(*values)

    def value(self, node: ast.expr, depth: int) -> Expr:
        if depth > 3 * MOST_DEPTH:
            self.refuse(node, f"the equation is nested more than {MOST_DEPTH} deep")
        try:
            match node:
                case ast.Name():
                    return self.name(self.token(node))
                case ast.BinOp(op=ast.Pow()):
                    return self.power(node, depth + 1)
                case ast.BinOp():
                    return self.chain(node, depth + 1)
                case ast.UnaryOp(op=ast.Invert()):
                    f = self.value(node.operand, depth + 3)
                    return self.applied(self.token(node).value, f, self.token(node))
                case ast.UnaryOp():
                    f = self.value(node.operand, depth + 3)
                    return mul(MINUS, f) if isinstance(node.op, ast.USub) else f
                case ast.Attribute():
                    token = self.line.tokens[int(node.attr[1:])]
                    return self.derivative(self.value(node.value, depth + 3), token.value, token)
                case ast.Call():
                    raised = self.line.powers.get(self.line.index(node.col_offset), 1)
                    return self.raised(self.call(node, depth + 1), number(raised), node)
                case ast.Compare():
                    self.refuse(node, "= cannot stand inside brackets")
        except FormulaError as error:
            self.refuse(node, str(error))
        self.refuse(node, "a comma stands only between arguments: write 0.5, and ; for a system")

    def name(self, token: Token) -> Expr:
        name, word = token.value, self.line.word(token)
        if token.kind == "number":
            return number(name)
        if name in self.kinds:
            if name in _FIXED and (name != "k" or self.in_symbol):
                self.line.refuse(token, f"{word} has a meaning of its own: rename the parameter")
            return Expr("parameter" if self.kinds[name] == "number" else "given", (), name)
        if token.kind == "function":
            self.line.refuse(token, f"{word} needs brackets: write {word}(...)")
        if name not in _FIXED:
            self.unknowns.setdefault(name, token)
            self.evidence[name] += 1
            return Expr("unknown", (), name)
        if _FIXED[name].uses & WAVENUMBER and not self.in_symbol:
            self.line.refuse(
                token, f"{word} is a wavenumber only in a symbol: write op(1 + {word}^2, u)"
            )
        if name[-1] in _AXES:
            self.needs.setdefault(name[-1], token)
        return _FIXED[name]

    def chain(self, node: ast.BinOp, depth: int) -> Expr:
        """A sum or a product, in a loop: a long one is not a deep one."""
        is_sum, links, first = isinstance(node.op, ast.Add | ast.Sub), [], node
        signs = (ast.Add, ast.Sub) if is_sum else (ast.Mult, ast.Div, ast.MatMult)
        while isinstance(first.left, ast.BinOp) and isinstance(first.left.op, signs):
            links.append(first)
            first = first.left
        values = [self.value(first.left, depth)]
        for link in (first, *reversed(links)):
            if isinstance(link.op, ast.MatMult):
                self.check_product(link)
            value = self.value(link.right, depth)
            if isinstance(link.op, ast.MatMult) and isinstance(link.right, ast.Call):
                self.check_bracket(link.right, values[-1], value)
            if isinstance(link.op, ast.Div) and value is ZERO:
                self.refuse(link.right, "this divides by zero")
            value = power(value, -1) if isinstance(link.op, ast.Div) else value
            values.append(mul(MINUS, value) if isinstance(link.op, ast.Sub) else value)
        return add(*values) if is_sum else mul(*values)

    def check_product(self, node: ast.BinOp) -> None:
        """Refuse a product without a sign that has two readings."""
        left, right, b = node.left, node.right, self.shown(node.right)
        touching = self.line.span(left)[1] == self.line.span(right)[0]
        if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Div):
            top, bottom = self.shown(left.left), self.shown(left.right)
            if touching or not re.fullmatch(r"[-−+]?\s*[\d.]+/[\d.]+", f"{top}/{bottom}"):
                self.refuse(
                    node, f"this is ambiguous: write ({top}/{bottom})*{b} or {top}/({bottom}*{b})"
                )
        while isinstance(left, ast.BinOp | ast.UnaryOp):
            if isinstance(left, ast.BinOp) and isinstance(left.op, ast.Pow):
                a, n, name = self.shown(left.left), self.shown(left.right), self.token(right).value
                typed = re.fullmatch(r"-?[0-9.]+", n) and self.token(right).kind == "name"
                if touching and typed and (name in self.kinds or name in _FIXED):
                    self.refuse(right, f"this is ambiguous: write {a}^{n}*{b} or {a}^({n}*{b})")
                return
            left = left.right if isinstance(left, ast.BinOp) else left.operand
        if touching and re.fullmatch(r"\(\s*([xyzt](\s*,\s*[xyzt])*|[\d.]+)\s*\)", b):
            a = self.shown(left)
            if not isinstance(left, ast.Call) and self.token(left).kind == "name":
                self.refuse(
                    right,
                    f"{a}{b} is ambiguous: write {a} alone, or {a}*{b} for a product. To "
                    f"make {a} a known function, pass one as its value",
                )

    def check_bracket(self, node: ast.Call, before: Expr, value: Expr) -> None:
        """Refuse as a factor what is more likely an argument, or an equation's number."""
        (start, end), b = self.line.span(node), self.shown(node)
        touching = not self.text[start - 1].isspace()
        if touching and b[0] == "(" and before.op == "unknown" and value.uses == POSITION:
            self.refuse(
                node,
                f"{before.value}{b} is ambiguous: write * for a product. A shift of f by a is "
                "op(exp(I*a*k), f)",
            )
        if end == self.line.tokens[-1].end and re.fullmatch(r"[(\[][\d.]+[)\]]", b):
            self.refuse(node, f"{b} looks like an equation's number: leave it out, or write *{b}")

    def power(self, node: ast.BinOp, depth: int) -> Expr:
        order = re.fullmatch(r"(\{)?\((\d+)\)\}?", self.shown(node.right))
        primes = (token.kind == "suffix" and "'" in token.value for token in self.tokens)
        if order and (order[1] or (any(primes) and int(order[2]) > 3)):
            a, n = self.shown(node.left), order[2]
            self.refuse(node, f"this is ambiguous: write dx({a}, {n}) or {a}^{n}")
        return self.raised(self.value(node.left, depth), self.value(node.right, depth + 2), node)

    def raised(self, base: Expr, exponent: Expr, node: ast.expr) -> Expr:
        result = Expr("pow", (base, exponent)) if _is_huge(exponent) else power(base, exponent)
        for part in (result, *result.args):
            if part.op == "pow" and _is_huge(part.args[1]):
                self.refuse(node, f"this exponent is above the limit of {MOST_EXPONENT}")
        return result

    def call(self, node: ast.Call, depth: int) -> Expr:
        token, count = self.token(node), len(node.args)
        name, word = token.value, self.line.word(token)
        if token.kind != "function":
            if count > 1:
                self.refuse(node, "a comma stands only between a known function's arguments")
            inner = self.value(node.args[0], depth)
            return call("abs", inner) if token.kind == "|" else inner
        if name in self.kinds:
            return Expr("given", tuple(self.known(arg, depth) for arg in node.args), name)
        if count not in {"op": (2,), "dx": (1, 2), "dy": (1, 2), "dz": (1, 2)}.get(name, (1,)):
            usage = "symbol, f" if name == "op" else "f, order" if name[:2] in "dx dy dz" else "f"
            self.refuse(node, f"write {word}({usage})")
        if name == "op":
            outer, self.in_symbol = self.in_symbol, True
            symbol = self.value(node.args[0], depth)
            self.in_symbol = outer
            if symbol.uses & (UNKNOWN | POSITION):
                self.refuse(
                    node.args[0],
                    "a symbol holds only k, kx, ky, kz and parameters that have been given values",
                )
            return self.operator(Expr("op", (symbol, self.value(node.args[1], depth))), token)
        f = self.value(node.args[0], depth)
        if name in ("dx", "dy", "dz"):
            order = whole(self.value(node.args[1], depth)) if count == 2 else 1
            if order is None or not 0 <= order <= MOST_ORDER:
                self.refuse(
                    node.args[1],
                    f"an order is a whole number from 0 to {MOST_ORDER}. For others write "
                    "op(abs(k)^a, f)",
                )
            return self.derivative(f, name[1] * order, token)
        return self.applied(name, f, token)

    def known(self, node: ast.expr, depth: int) -> Expr:
        argument = self.value(node, depth)
        if argument.uses & UNKNOWN:
            self.refuse(node, "a parameter may be a function of the coordinates only")
        return argument

    def applied(self, name: str, f: Expr, token: Token) -> Expr:
        if name in FUNCTIONS:
            return call(name, f)
        if name not in OPERATORS:
            return self.derivative(f, name, token)
        self.needs.setdefault(name, token)
        return self.operator(Expr(name, (f,)), token)

    def derivative(self, f: Expr, axes: str, token: Token) -> Expr:
        if len(axes) > MOST_ORDER:
            self.line.refuse(token, f"this derivative's order is above the limit of {MOST_ORDER}")
        for axis in axes:
            self.needs.setdefault(axis, token)
            f = self.operator(Expr("d", (f,), max(_AXES.find(axis), 0)), token)
        return f

    def operator(self, e: Expr, token: Token) -> Expr:
        f = e.args[-1]
        if self.in_symbol:
            self.line.refuse(token, "an operator cannot stand in a symbol: write it in k")
        if not f.uses:
            self.line.refuse(token, "this acts on a constant: put its operand in brackets")
        if f.op == "unknown":
            self.evidence[f.value] += 2
        return e

    def check_names(self, count: int) -> None:
        """There must be an unknown for each equation, and a use for each value."""
        used = {token.value for token in self.tokens if token.kind in ("name", "function")}
        unused = [name for name in self.kinds if name not in used]
        for a, b in itertools.product([*self.kinds, *self.unknowns], self.unknowns):
            if a + b in self.unknowns and len(self.unknowns) > count:
                self.evidence[a + b] = 0
        meant = [name for name, _ in self.evidence.most_common(count)]
        for name, token in self.unknowns.items():
            timed = re.fullmatch(r"(.+)_[xyz]*t[xyzt]*", name)
            if timed and (name not in meant or timed[1] in self.unknowns):
                u = timed[1]
                self.line.refuse(
                    token,
                    f"write the equation of the steady profile: for a travelling wave {u}_t is "
                    f"-c*{u}_x, and for a standing one I*{u}_t is -mu*{u}",
                )
            if name not in meant:
                self.line.refuse(token, self.no_value(token, meant, unused))
        if len(self.unknowns) < count:
            raise TextError(
                f"there are {count} equations for {len(self.unknowns)} unknown(s), "
                f"{', '.join(self.unknowns)}: a new line begins another equation, unless the "
                "last one ends with an operator"
            )
        if unused:
            names = ", ".join(name for name in self.kinds if name in used) or "none"
            raise TextError(f"the equation has no parameter {unused[0]}. Its parameters: {names}")

    def no_value(self, token: Token, meant: list[str], unused: list[str]) -> str:
        name, word = token.value, self.line.word(token)
        known = [*meant, *self.kinds, *_AXES, "I"]
        hint = _MEANT.get(name)
        for a in known:
            rest = name.removeprefix(a) if name.startswith(a) else ""
            if a in meant and re.fullmatch("[xyz]+", rest):
                hint = f"write {a}_{rest} for a derivative"
            elif rest and rest.partition("_")[0] in known:
                hint = hint or f"write {a}*{rest} for a product"
        if self.text[token.end : token.end + 1] == "(" and not hint:
            near = get_close_matches(name.lower(), [*FUNCTIONS, *OPERATORS], 1, 0.5)
            if near or len(name) > 1:
                return f"{word} has no value, and is no known function" + (
                    f". Did you mean {near[0]}?" if near else f": {', '.join(FUNCTIONS)}"
                )
        if unused:
            hint = hint or f"one was given for {unused[0]}, which the equation lacks"
        give = f"give it one, as in {word if word.isidentifier() else name}=1.0"
        return f"{word} has no value: " + (f"{hint}. Otherwise {give}" if hint else give)

    def dimensions(self) -> int:
        least = {"y": 2, "z": 3, "coulomb": 2, "dipolar": 3}
        likely = [3 if name == "coulomb" else least.get(name, 1) for name in self.needs]
        ndim = self.ndim or max(likely, default=1)
        for name, token in self.needs.items():
            if least.get(name, 1) > ndim:
                self.line.refuse(
                    token, f"{name} needs {least[name]} dimensions, but the problem has {ndim}"
                )
        if ndim > 1 and "'" in self.needs:
            self.line.refuse(
                self.needs["'"], f"a prime is ambiguous in {ndim} dimensions: write u_xx or lap(u)"
            )
        return ndim
