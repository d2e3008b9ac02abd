"""Turn the syntax tree of `grammar.py` into the expression tree of `tree.py`.

Only the kinds of node that `_Reader.value` lists are accepted, and nothing is evaluated by Python.
Every refusal points at its place in the text.
"""

import ast
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, cast

from .ambiguity import check_bracket, check_exponent, check_product
from .grammar import MOST_DEPTH, Line, lines
from .tokens import OPERATORS, Kind, TextError, Token, tokens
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
from .unknowns import Unknowns

#: The largest numerical exponent, and the highest order of a derivative, that a text may have.
MOST_EXPONENT = 64
MOST_ORDER = 12
#: The reader counts its depth in thirds of a level of nesting, since one pair of brackets can hold
#: three nodes: the bracket itself, a sum and a product. A sign or a derivative is a whole level.
_LEVEL = 3
#: The most dimensions that a problem can have.
_MOST_NDIM = 3
#: The fewest dimensions in which these axes and convolutions have a meaning.
_LEAST_NDIM = {"y": 2, "z": 3, "coulomb": 2, "dipolar": 3}
#: The dimensions that each one implies, if `ndim` is not given.
_USUAL_NDIM = _LEAST_NDIM | {"coulomb": 3}

_AXES = "xyz"
_DERIVATIVES = ("dx", "dy", "dz")
#: The names that have a meaning of their own.
_FIXED = {"I": I, "pi": number(math.pi), "k": K}
_FIXED |= {name: Expr("x", (), axis) for axis, name in enumerate(_AXES)}
_FIXED |= {f"k{name}": Expr("k", (), axis) for axis, name in enumerate(_AXES)}


class Reading(NamedTuple):
    """A text as it was read. Each residual is an equation's left side minus its right side."""

    residuals: tuple[Expr, ...]
    unknowns: tuple[str, ...]
    ndim: int


def read(text: str, kinds: Mapping[str, Kind], ndim: int | None) -> Reading:
    """Read an equation or a system, or raise a `TextError`.

    `kinds` holds the parameters that have values. If `ndim` is None, the text decides it.
    """
    reader = _Reader(text, kinds, ndim)
    residuals = tuple(map(reader.residual, lines(reader.tokens)))
    if not residuals:
        raise TextError('the equation is empty: write one such as "u - u_xx = u^2"')
    reader.unknowns.check(reader.tokens, len(residuals))
    return Reading(residuals, tuple(reader.unknowns.first_use), reader.dimensions())


def formula(text: str, ndim: int | None) -> Expr | None:
    """Read a function of the coordinates alone. Return None if the text is something else."""
    reader = _Reader(text, {}, ndim)
    first_line = next(lines(reader.tokens), None)
    if first_line is None or "=" in text or ";" in text:
        return None
    reader.line = Line(text, first_line)
    found = reader.value(reader.line.tree, 0)
    if reader.unknowns.first_use or reader.dimensions() > (ndim or _MOST_NDIM):
        return None
    return found


def typed_number(name: str, text: str) -> complex:
    """Return the value of a formula that has no variables, such as 1/3, 2*pi or 8j."""
    with suppress(TextError):
        value = formula(text, None)
        if value is not None and value.op == "number":
            return cast(complex, value.value)
    raise ValueError(f"{name} must be a number, such as 0.5, 1/3 or 2*pi, not {text!r}")


def _is_huge(exponent: Expr) -> bool:
    return exponent.op == "number" and abs(exponent.value) > MOST_EXPONENT


class _Reader:
    """Reads the equations of one text in turn. `line` is the one that is being read."""

    line: Line

    def __init__(self, text: str, kinds: Mapping[str, Kind], ndim: int | None) -> None:
        self.text, self.kinds, self.ndim = text, kinds, ndim
        self.tokens = list(tokens(text, kinds))
        self.has_primes = any(t.kind == "suffix" and "'" in t.value for t in self.tokens)
        self.known_names = {*kinds, *_FIXED}
        self.unknowns = Unknowns(text, kinds)
        self.needs: dict[str, Token] = {}  # the first use of each axis, prime and convolution
        self.in_symbol = False  # whether the first argument of op(symbol, f) is being read

    def residual(self, tokens: list[Token]) -> Expr:
        """Read one equation, and return its left side minus its right side."""
        self.line = Line(self.text, tokens)
        tree = self.line.tree
        equals = [token for token in tokens if token.kind == "="]
        if len(equals) > 1:
            self.line.refuse(equals[1], "an equation has one =: put ; between two equations")
        sides = [tree.left, *tree.comparators] if isinstance(tree, ast.Compare) else [tree]
        values = [self.value(side, 0) for side in sides]
        if not any(value.uses & UNKNOWN for value in values):
            self.line.refuse_node(
                tree,
                "this has no unknown: x, y and z are coordinates. Give values apart from the "
                "text, as in c=1.0",
            )
        return minus(*values)

    def value(self, node: ast.expr, depth: int) -> Expr:
        """Return the expression for a node. `grammar.py` says what each kind stands for."""
        if depth > _LEVEL * MOST_DEPTH:
            self.line.refuse_node(node, f"the equation is nested more than {MOST_DEPTH} deep")
        try:
            match node:
                case ast.Name():
                    return self.name(self.line.first_token(node))
                case ast.BinOp(op=ast.Pow()):
                    return self.power(node, depth + 1)
                case ast.BinOp():
                    return self.chain(node, depth + 1)
                case ast.UnaryOp(op=ast.Invert()):
                    f = self.value(node.operand, depth + _LEVEL)
                    return self.applied(
                        self.line.first_token(node).value, f, self.line.first_token(node)
                    )
                case ast.UnaryOp():
                    f = self.value(node.operand, depth + _LEVEL)
                    return mul(MINUS, f) if isinstance(node.op, ast.USub) else f
                case ast.Attribute():
                    token = self.line.tokens[int(node.attr[1:])]
                    return self.derivative(
                        self.value(node.value, depth + _LEVEL), token.value, token
                    )
                case ast.Call():
                    raised = self.line.powers.get(self.line.index(node.col_offset), 1)
                    return self.raised(self.call(node, depth + 1), number(raised), node)
                case ast.Compare():
                    self.line.refuse_node(node, "= cannot stand inside brackets")
        except FormulaError as error:
            self.line.refuse_node(node, str(error))
        self.line.refuse_node(
            node, "a comma stands only between arguments: write 0.5, and ; for a system"
        )

    def name(self, token: Token) -> Expr:
        """Read a number, a parameter, an unknown or one of the fixed names."""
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
            self.unknowns.note_use(token)
            return Expr("unknown", (), name)
        if _FIXED[name].uses & WAVENUMBER and not self.in_symbol:
            self.line.refuse(
                token, f"{word} is a wavenumber only in a symbol: write op(1 + {word}^2, u)"
            )
        if name[-1] in _AXES:
            self.needs.setdefault(name[-1], token)
        return _FIXED[name]

    def chain(self, node: ast.BinOp, depth: int) -> Expr:
        """Read a whole sum or product.

        Python nests a + b + c as (a + b) + c. Following that in a loop keeps a long sum from
        counting as a deep one.
        """
        is_sum = isinstance(node.op, ast.Add | ast.Sub)
        signs = (ast.Add, ast.Sub) if is_sum else (ast.Mult, ast.Div, ast.MatMult)
        links = [node]
        while isinstance(node.left, ast.BinOp) and isinstance(node.left.op, signs):
            node = node.left
            links.append(node)
        values = [self.value(node.left, depth)]
        for link in reversed(links):
            is_implied = isinstance(link.op, ast.MatMult)
            if is_implied:
                check_product(self.line, link, self.known_names)
            value = self.value(link.right, depth)
            if is_implied and isinstance(link.right, ast.Call):
                check_bracket(self.line, link.right, values[-1], value)
            if isinstance(link.op, ast.Div):
                if value is ZERO:
                    self.line.refuse_node(link.right, "this divides by zero")
                value = power(value, -1)
            elif isinstance(link.op, ast.Sub):
                value = mul(MINUS, value)
            values.append(value)
        return add(*values) if is_sum else mul(*values)

    def power(self, node: ast.BinOp, depth: int) -> Expr:
        check_exponent(self.line, node, self.has_primes)
        base = self.value(node.left, depth)
        exponent = self.value(node.right, depth + _LEVEL - 1)  # the power itself has counted one
        return self.raised(base, exponent, node)

    def raised(self, base: Expr, exponent: Expr, node: ast.expr) -> Expr:
        """Return base^exponent, unless that has too large an exponent once it is simplified."""
        result = Expr("pow", (base, exponent)) if _is_huge(exponent) else power(base, exponent)
        for part in (result, *result.args):
            if part.op == "pow" and _is_huge(part.args[1]):
                self.line.refuse_node(node, f"this exponent is above the limit of {MOST_EXPONENT}")
        return result

    def call(self, node: ast.Call, depth: int) -> Expr:
        """Read brackets, the bars of a modulus, or a function or operator with its arguments."""
        token = self.line.first_token(node)
        name, count = token.value, len(node.args)
        if token.kind != "function":
            if count > 1:
                self.line.refuse_node(
                    node, "a comma stands only between a known function's arguments"
                )
            inner = self.value(node.args[0], depth)
            return call("abs", inner) if token.kind == "|" else inner
        if name in self.kinds:
            return Expr("given", tuple(self.known(arg, depth) for arg in node.args), name)
        self.check_argument_count(node, token)
        if name == "op":
            outer = self.in_symbol
            self.in_symbol = True
            symbol = self.value(node.args[0], depth)
            self.in_symbol = outer
            if symbol.uses & (UNKNOWN | POSITION):
                self.line.refuse_node(
                    node.args[0],
                    "a symbol holds only k, kx, ky, kz and parameters that have been given values",
                )
            return self.operator(Expr("op", (symbol, self.value(node.args[1], depth))), token)
        f = self.value(node.args[0], depth)
        if name in _DERIVATIVES:
            order = whole(self.value(node.args[1], depth)) if count == 2 else 1
            if order is None or not 0 <= order <= MOST_ORDER:
                self.line.refuse_node(
                    node.args[1],
                    f"an order is a whole number from 0 to {MOST_ORDER}. For others write "
                    "op(abs(k)^a, f)",
                )
            return self.derivative(f, name[1] * order, token)
        return self.applied(name, f, token)

    def check_argument_count(self, node: ast.Call, token: Token) -> None:
        if token.value == "op":
            counts, usage = [2], "symbol, f"
        elif token.value in _DERIVATIVES:
            counts, usage = [1, 2], "f, order"
        else:
            counts, usage = [1], "f"
        if len(node.args) not in counts:
            self.line.refuse_node(node, f"write {self.line.word(token)}({usage})")

    def known(self, node: ast.expr, depth: int) -> Expr:
        """Read the argument of a function that was given as a parameter."""
        argument = self.value(node, depth)
        if argument.uses & UNKNOWN:
            self.line.refuse_node(node, "a parameter may be a function of the coordinates only")
        return argument

    def applied(self, name: str, f: Expr, token: Token) -> Expr:
        """Apply a function, an operator, or the derivative along the axes in `name`."""
        if name in FUNCTIONS:
            return call(name, f)
        if name not in OPERATORS:
            return self.derivative(f, name, token)
        self.needs.setdefault(name, token)
        return self.operator(Expr(name, (f,)), token)

    def derivative(self, f: Expr, axes: str, token: Token) -> Expr:
        """Differentiate f along each of the axes in turn. A prime counts as x."""
        if len(axes) > MOST_ORDER:
            self.line.refuse(token, f"this derivative's order is above the limit of {MOST_ORDER}")
        for axis in axes:
            self.needs.setdefault(axis, token)
            f = self.operator(Expr("d", (f,), max(_AXES.find(axis), 0)), token)
        return f

    def operator(self, e: Expr, token: Token) -> Expr:
        """Check that the operator at the root of e may stand here, and return e."""
        f = e.args[-1]
        if self.in_symbol:
            self.line.refuse(token, "an operator cannot stand in a symbol: write it in k")
        if not f.uses:
            self.line.refuse(token, "this acts on a constant: put its operand in brackets")
        if f.op == "unknown":
            self.unknowns.note_operand(f.value)
        return e

    def dimensions(self) -> int:
        """Return the number of dimensions, and check that the text has a meaning in that many."""
        ndim = self.ndim or max((_USUAL_NDIM.get(name, 1) for name in self.needs), default=1)
        for name, token in self.needs.items():
            least = _LEAST_NDIM.get(name, 1)
            if least > ndim:
                self.line.refuse(
                    token, f"{name} needs {least} dimensions, but the problem has {ndim}"
                )
        if ndim > 1 and "'" in self.needs:
            self.line.refuse(
                self.needs["'"], f"a prime is ambiguous in {ndim} dimensions: write u_xx or lap(u)"
            )
        return ndim
