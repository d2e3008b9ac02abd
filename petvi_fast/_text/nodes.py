"""Turn the syntax tree of `grammar.py` into the expression tree of `tree.py`.

Only the kinds of node that `NodeReader.value` lists are accepted, and nothing is evaluated by
Python. Every refusal points at its place in the text.
"""

import ast
import math
from collections.abc import Mapping

from . import ambiguity
from .arguments import bracket_arguments, drop_arguments
from .conventions import apply_conventions
from .dimensions import Dimensions, Space, axes_of
from .gradients import without_gradients
from .grammar import MOST_DEPTH, Line, is_sum, links_of
from .letters import Letters, time_letter
from .lexer import OPERATORS
from .operators import Operators, check_symbol, symbol_of, with_shifts_outside
from .statements import divided, value_of
from .tokens import AXES, LEFT_BAR, RADIUS, TIME, Kind, Token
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
    R,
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

_DERIVATIVES = ("dx", "dy", "dz", f"d{RADIUS}", f"d{TIME}")
#: The values of the names that have a meaning of their own.
_FIXED = {"I": I, "pi": number(math.pi), "k": K}
_FIXED |= {name: Expr("x", (), axis) for axis, name in enumerate(AXES)}
_FIXED |= {f"k{name}": Expr("k", (), axis) for axis, name in enumerate(AXES)}


def _is_huge(exponent: Expr) -> bool:
    return exponent.op == "number" and abs(exponent.value) > MOST_EXPONENT


class NodeReader:
    """Reads the equations of one text in turn. `line` is the one that is being read.

    The text's statements are read at once. One such as c = 1 is among the `numbers`, and one such
    as b = 2*c is among the `definitions`, which are written into the equations.
    """

    line: Line
    operators: Operators

    def __init__(
        self,
        text: str,
        given: Mapping[str, Kind],
        ndim: Space,
        time: str,
        unknowns: int | None = None,
        sites: str = "",
    ) -> None:
        source, self.kinds, self.equations, stated = divided(text, given)
        self.source, source.sites = source, source.sites or sites
        values = {name: value_of(line) for name, line in stated.items()}
        every = [*self.equations, *values.values()]
        count = len(self.equations) if unknowns is None else unknowns
        self.letters = Letters(source, every, self.kinds, time_letter(time))
        apply_conventions(self.letters, count)
        self.letters.rename(axes_of(ndim))
        self.has_primes = "'" in source.text or '"' in source.text
        self.unknowns = Unknowns(
            source, [n for n, kind in self.kinds.items() if kind != "radius"], every
        )
        self.dimensions = Dimensions(self.letters, ndim)
        self.in_symbol = False  # whether the first argument of op(symbol, f) is being read
        self.in_operator = False  # whether an operator such as (1 - Δ)^s is being read as a symbol
        self.shifts: set[Expr] = set()  # the symbol of each shift, as in u(x + 1, t)
        self.numbers: dict[str, complex] = {}
        self.definitions: dict[str, Expr] = {}
        for name, line in stated.items():
            self.statement(name, line[0], values[name], name in given)

    def parsed(self, tokens: list[Token]) -> ast.expr:
        """Make these tokens the line that is being read, and return their syntax tree."""
        for axes, bracket in drop_arguments(self.source, tokens, self.kinds):
            self.dimensions.note_arguments(axes, bracket)
        bracket_arguments(self.source, tokens, self.kinds)
        self.line = Line(self.source, tokens)
        self.operators = Operators(self.line, self)
        return self.line.tree

    def statement(self, name: str, head: Token, tokens: list[Token], is_given: bool) -> None:
        """Read the value that a statement gives to a name."""
        value = self.value(self.parsed(tokens), 0)
        if name in _FIXED and name != "k":
            self.line.refuse(head, f"{name} has a meaning of its own, and cannot be given a value")
        if value.op == "number":
            self.numbers[name] = value.value
            return
        if value.uses or Expr("parameter", (), name) in value.walk():
            self.line.refuse(head, f"the value of {name} must follow from the other parameters")
        if value.size > _LEVEL * MOST_DEPTH:  # definitions would otherwise nest without limit
            self.line.refuse(head, f"the value of {name} is too long: pass it as a number")
        if is_given:
            message = f"the text defines {name} by other parameters, so it cannot be given a value"
            self.line.refuse(head, message)
        self.definitions[name] = value

    def residual(self, tokens: list[Token]) -> Expr:
        """Read one equation, and return its left side minus its right side."""
        tree = self.parsed(tokens)
        equals = [token for token in tokens if token.kind == "="]
        if len(equals) > 1:
            self.line.refuse(equals[1], "an equation has one =: put ; between two equations")
        sides = [tree.left, *tree.comparators] if isinstance(tree, ast.Compare) else [tree]
        values = [self.value(side, 0) for side in sides]
        if not any(value.uses & UNKNOWN for value in values):
            self.line.refuse_node(
                tree,
                "this has no unknown: x, y and z are coordinates, and a name that has a value is "
                "a parameter",
            )
        residual = minus(*values)
        if ball := self.dimensions.ball:
            residual = without_gradients(residual, bool(ball.charge))
        return with_shifts_outside(residual, self.shifts) if self.shifts else residual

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
                case ast.BinOp() if is_sum(node):
                    return self.sum(node, depth + 1)
                case ast.BinOp():
                    return self.product(node, depth + 1)
                case ast.UnaryOp(op=ast.Invert()):
                    return self.prefixed(node, depth + _LEVEL)
                case ast.UnaryOp():
                    f = self.value(node.operand, depth + _LEVEL)
                    return mul(MINUS, f) if isinstance(node.op, ast.USub) else f
                case ast.Attribute():
                    token = self.line.tokens[int(node.attr[1:])]
                    f = self.value(node.value, depth + _LEVEL)
                    if isinstance(token.value, list):
                        return self.shifted(f, token, depth + _LEVEL)
                    if token.value != "*":
                        return self.derivative(f, token.value, token)
                    ambiguity.check_conjugate(self.line, node, f)
                    return call("conj", f)
                case ast.Call():  # the first power puts it in the form that stored sweeps hash
                    return self.limited(power(self.call(node, depth + 1), 1), node)
                case ast.Compare():
                    self.line.refuse_node(node, "= cannot stand inside brackets")
        except FormulaError as error:
            self.line.refuse_node(node, str(error))
        self.line.refuse_node(
            node, "a comma stands only between arguments: write 0.5, and ; for a system"
        )

    def name(self, token: Token) -> Expr:
        """Read a number, a parameter, an unknown or one of the fixed names."""
        name = token.value
        if token.kind == "number":
            return number(name)
        if token.kind == "euler":
            return number(math.e)
        if token.kind == "operator":
            return self.symbol(token)
        word = self.line.word(token)
        if name in self.definitions:
            return self.definitions[name]
        if name == RADIUS or self.kinds.get(name) == "radius":
            self.dimensions.note(RADIUS, token)
            return R
        if name in self.kinds:
            is_quoted = self.source.text[token.start] == "`"
            if name in _FIXED and (name != "k" or self.in_symbol) and not is_quoted:
                self.line.refuse(token, f"{word} has a meaning of its own: rename the parameter")
            if self.dimensions.ball and self.kinds[name] == "function":
                return Expr("given", (R,), name)
            return Expr("parameter" if self.kinds[name] == "number" else "given", (), name)
        if token.kind == "function":
            self.line.refuse(token, f"{word} needs brackets: write {word}(...)")
        if name == TIME:
            message = f"{word} is time, on which only the unknowns may depend"
            self.line.refuse(token, f"{message}: write a forcing or a potential in its own frame")
        if name not in _FIXED:
            self.unknowns.note_use(token)
            return Expr("unknown", (), name)
        if _FIXED[name].uses & WAVENUMBER and not self.in_symbol:
            self.line.refuse(
                token, f"{word} is a wavenumber only in a symbol: write op(1 + {word}^2, u)"
            )
        if name[-1] in AXES:
            self.dimensions.note(name[-1], token)
        return _FIXED[name]

    def symbol(self, token: Token) -> Expr:
        """Read a derivative that has no operand, which stands for its symbol."""
        if not (self.in_operator or self.in_symbol):
            word = self.line.word(token)
            advice = f"put its operand after it, as in {word} u or (1 - {word})u"
            self.line.refuse(token, f"{word} acts on nothing: {advice}")
        if RADIUS in token.value or token.value in ("grad", "div"):
            self.line.refuse(token, "on a radial grid this has no symbol: write it with Δ or k")
        if token.value != "lap":
            self.note_axes(token.value, token)
        return symbol_of(token.value)

    def prefixed(self, node: ast.UnaryOp, depth: int) -> Expr:
        """Read a root or a derivative that is written before its operand."""
        token = self.line.first_token(node)
        f = self.value(node.operand, depth)
        if token.value != "sqrt" and node in self.operators.nodes:
            return mul(self.symbol(token), f)
        return self.applied(token.value, f, token)

    def sum(self, node: ast.BinOp, depth: int) -> Expr:
        first, links = links_of(node)
        terms = [self.value(first, depth)]
        for link in links:
            term = self.value(link.right, depth)
            terms.append(mul(MINUS, term) if isinstance(link.op, ast.Sub) else term)
        return add(*terms)

    def product(self, node: ast.BinOp, depth: int) -> Expr:
        """Read a whole product. A factor that is an operator has no value until it is applied."""
        first, links = links_of(node)
        operators = set() if self.in_operator or self.in_symbol else self.operators.nodes
        factors = [(first, None if first in operators else self.value(first, depth))]
        for link in links:
            if isinstance(link.op, ast.MatMult):
                ambiguity.check_product(self.line, link, self.kinds)
                ambiguity.check_argument(self.line, link, self.kinds)
                ambiguity.check_label(self.line, link)
            is_operator = link.right in operators and not isinstance(link.op, ast.Div)
            value = None if is_operator else self.factor(link, factors[-1][1], depth)
            if value and value.uses and isinstance(link.op, ast.Div):
                self.operators.check_divisor(link, factors)
            factors.append((link.right, value))
        values = [value for _, value in factors if value is not None]
        return (
            mul(*values) if len(values) == len(factors) else self.operators.product(factors, depth)
        )

    def factor(self, link: ast.BinOp, before: Expr | None, depth: int) -> Expr:
        """Read the factor that a link adds to a product. `before` is the one on its left."""
        value = self.value(link.right, depth)
        if isinstance(link.op, ast.Div):
            if value is ZERO:
                self.line.refuse_node(link.right, "this divides by zero")
            return power(value, -1)
        if isinstance(link.op, ast.MatMult) and before is not None:
            ambiguity.check_shift(self.line, link, before, value, bool(self.dimensions.arguments))
        return value

    def power(self, node: ast.BinOp, depth: int) -> Expr:
        ambiguity.check_exponent(self.line, node, self.kinds, self.has_primes)
        base = self.value(node.left, depth)
        exponent = self.value(node.right, depth + _LEVEL - 1)  # the power itself has counted one
        if isinstance(node.left, ast.Name) and self.line.first_token(node).kind == "euler":
            ambiguity.check_exponential(self.line, node, exponent)
            return call("exp", exponent)
        is_huge = _is_huge(exponent)
        return self.limited(
            Expr("pow", (base, exponent)) if is_huge else power(base, exponent), node
        )

    def limited(self, e: Expr, node: ast.expr) -> Expr:
        """Return e, unless it has too large an exponent."""
        for part in (e, *e.args):
            if part.op == "pow" and _is_huge(part.args[1]):
                self.line.refuse_node(node, f"this exponent is above the limit of {MOST_EXPONENT}")
        return e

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
            return call("abs", inner) if token.kind in ("|", LEFT_BAR) else inner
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
            check_symbol(self.line, node.args[0], symbol)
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
        if name not in (*OPERATORS, "grad", "div"):
            return self.derivative(f, name, token)
        self.dimensions.note(name, token)
        return self.operator(Expr(name, (f,)), token)

    def derivative(self, f: Expr, axes: str, token: Token) -> Expr:
        """Differentiate f along each of the axes in turn. A prime counts as x, or as r."""
        self.note_axes(axes, token)
        primed = -1 if self.dimensions.ball else 0
        for axis in axes:
            along = (
                Expr("dt", (f,))
                if axis == TIME
                else Expr("d", (f,), primed if axis == "'" else "xyz".find(axis))
            )
            f = self.operator(along, token)
        if TIME in axes and not f.uses & UNKNOWN:
            self.line.refuse(token, "this acts on no unknown, and nothing else depends on time")
        return f

    def note_axes(self, axes: str, token: Token) -> None:
        """Check the order of a derivative, and note that its axes are needed."""
        if len(axes) > MOST_ORDER:
            self.line.refuse(token, f"this derivative's order is above the limit of {MOST_ORDER}")
        for axis in axes.replace(TIME, ""):
            self.dimensions.note(axis, token)

    def shifted(self, f: Expr, token: Token, depth: int) -> Expr:
        """Return f at the point whose coordinates a suffix holds, as in u(x + 1, t)."""
        outer, axes, phase = (self.line, self.operators), "", ZERO
        for part in token.value:
            if any(each.value == TIME for each in part):
                if len(part) > 1:
                    self.line.refuse(token, "every unknown must be taken at the same time")
                axes += TIME
                continue
            point = self.value(self.parsed(part), depth)
            x = next((node for node in point.walk() if node.op == "x"), ZERO)
            if x is ZERO or minus(point, x).uses:
                self.line.refuse(token, "an argument is a coordinate plus a constant, as in x - 1")
            axes += AXES[x.value]
            phase = add(phase, mul(I, Expr("k", (), x.value), minus(point, x)))
        self.line, self.operators = outer
        self.dimensions.note_arguments(axes, token)
        self.shifts.add(symbol := call("exp", phase))
        return self.operator(Expr("op", (symbol, f)), token)

    def operator(self, e: Expr, token: Token) -> Expr:
        """Check that the operator at the root of e may stand here, and return e."""
        f = e.args[-1]
        if self.in_symbol or self.in_operator:
            self.line.refuse(token, "an operator cannot stand in a symbol: write it in k")
        if f.op == "parameter" and f.value in self.numbers:
            self.line.refuse(token, f"the text gives {f.value} a value, so it is no unknown")
        if not f.uses:
            self.line.refuse(token, "this acts on a constant: put its operand in brackets")
        if f.op == "unknown":
            self.unknowns.note_operand(f.value)
        return e
