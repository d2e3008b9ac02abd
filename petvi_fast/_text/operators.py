"""Apply an operator that is written apart from its operand, as in (1 - ∂_x²)u or (-Δ)^s u."""

import ast
from collections.abc import Container
from typing import Protocol

from .grammar import Line, is_sum, links_of
from .tokens import AXES, TIME, Token
from .tree import (
    FUNCTIONS,
    MINUS,
    POSITION,
    UNKNOWN,
    Expr,
    I,
    K,
    add,
    factors,
    mul,
    multiplier,
    power,
    rebuilt,
    whole,
)

#: The most sums, products and derivatives in which the operators of one equation are written out.
#: A power of a power of an operator would otherwise take unbounded time.
_MOST_STEPS = 200
#: The derivative in time, within a symbol. Time is the axis after those of space.
IN_TIME = Expr("ik", (), len(AXES))


class Reader(Protocol):
    """What the operators need of the reader."""

    in_operator: bool

    def value(self, node: ast.expr, depth: int) -> Expr: ...
    def applied(self, name: str, f: Expr, token: Token) -> Expr: ...


def symbol_of(derivative: str) -> Expr:
    """Return the symbol of the Laplacian, or of the derivative along some axes."""
    if derivative == "lap":
        return mul(MINUS, power(K, 2))
    return mul(
        *[IN_TIME if c == TIME else mul(I, Expr("k", (), AXES.index(c))) for c in derivative]
    )


def check_symbol(line: Line, node: ast.expr, symbol: Expr) -> None:
    """Refuse a symbol that is no polynomial in the derivative in time."""
    in_time = {IN_TIME}
    for part in symbol.walk():
        if not in_time.isdisjoint(part.args):
            is_whole_power = part.op == "pow" and (whole(part.args[1]) or 0) > 0
            if not (part.op in ("add", "mul") or is_whole_power):
                line.refuse_node(node, "a derivative in time may have only whole, positive powers")
            in_time.add(part)


def _as_a_multiplier(e: Expr) -> tuple[Expr | None, Expr]:
    """Write e as a symbol and its operand, with any constant factor in the operand."""
    varying = [factor for factor in factors(e) if factor.uses]
    if len(varying) != 1 or varying[0].op != "op":
        return None, e
    symbol, operand = varying[0].args
    return symbol, mul(*[factor for factor in factors(e) if not factor.uses], operand)


def with_shifts_outside(e: Expr, shifts: Container[Expr]) -> Expr:
    """Write each function of one neighbour as the shift of that function, given their symbols.

    Only then does a chain show the factor that its terms share: e^{r_{n+1}} - 2e^{r_n} +
    e^{r_{n-1}} is one multiplier of e^r.
    """
    found: dict[Expr, Expr] = {}
    for node in e.walk():
        args = [found[arg] for arg in node.args]
        pairs = [_as_a_multiplier(arg) for arg in args]
        symbols = {symbol for (symbol, _), arg in zip(pairs, args, strict=True) if arg.uses}
        is_pointwise = node.op in ("add", "mul", "pow", *FUNCTIONS)
        if is_pointwise and len(symbols) == 1 and (symbol := symbols.pop()) and symbol in shifts:
            inner = rebuilt(node, [operand for _, operand in pairs])
            found[node] = multiplier(symbol, inner)
        else:
            found[node] = node if args == list(node.args) else rebuilt(node, args)
    return found[e]


class Operators:
    """The `nodes` of a line that are operators, and so await an operand on their right."""

    def __init__(self, line: Line, reader: Reader) -> None:
        self.line, self.reader = line, reader
        self.steps = 0
        self.nodes: set[ast.AST] = set()
        if any(token.kind == "operator" for token in line.tokens):
            for node in reversed(list(ast.walk(line.tree))):  # each node after its operands
                if self._is_operator(node):
                    self.nodes.add(node)

    def _is_operator(self, node: ast.AST) -> bool:
        match node:
            case ast.Name():
                return self.line.first_token(node).kind == "operator"
            case ast.BinOp(op=ast.Mult() | ast.MatMult()):
                return node.right in self.nodes
            case ast.Call():
                token = self.line.first_token(node)
                is_pointwise = token.kind != "function" or token.value in FUNCTIONS
                return is_pointwise and node.args[0] in self.nodes
            case ast.BinOp() | ast.UnaryOp():
                return any(child in self.nodes for child in ast.iter_child_nodes(node))
        return False

    def product(self, factors: list[tuple[ast.expr, Expr | None]], depth: int) -> Expr:
        """Return a product of factors, of which those without a value are operators.

        An operator acts on all that follows it. That is clear only if just one factor there varies.
        """
        result, varying, has_operator = mul(), 0, False
        for node, value in reversed(factors):
            if value is not None:
                result = mul(value, result)
                varying += bool(value.uses)
                continue
            operator = self.line.shown(node)
            if not varying and not has_operator:
                self.line.refuse_node(node, f"{operator} acts on nothing: put its operand after it")
            if varying > 1:
                message = f"this is ambiguous: write {operator}(f*g) or g*{operator}(f)"
                self.line.refuse_node(node, message)
            result, has_operator = self.act(node, result, depth), True
        return result

    def check_divisor(self, link: ast.BinOp, before: list[tuple[ast.expr, Expr | None]]) -> None:
        """Refuse a divisor that varies after an operator, which may or may not act on it."""
        if any(value is None for _, value in before):
            message = "this divisor is ambiguous: bracket it with the operand, or put 1/(...) first"
            self.line.refuse_node(link.right, message)

    def act(self, node: ast.expr, f: Expr, depth: int) -> Expr:
        """Apply a node to f. One that is no operator multiplies it."""
        if node not in self.nodes:
            return mul(self._coefficient(node, depth), f)
        self.steps += 1
        if self.steps > _MOST_STEPS:
            self.line.refuse_node(
                node, f"the operators take more than {_MOST_STEPS} steps to apply"
            )
        token = self.line.first_token(node)
        match node:
            case ast.Name():
                return self.reader.applied(token.value, f, token)
            case ast.UnaryOp(op=ast.Invert()) if token.value != "sqrt":
                return self.reader.applied(token.value, self.act(node.operand, f, depth), token)
            case ast.UnaryOp(op=ast.USub()):
                return mul(MINUS, self.act(node.operand, f, depth))
            case ast.UnaryOp(op=ast.UAdd()):
                return self.act(node.operand, f, depth)
            case ast.Call(args=[inner]) if token.kind in ("(", "[", "{"):
                return self.act(inner, f, depth)
            case ast.BinOp(op=ast.Pow()) if node.right not in self.nodes:
                return self._power(node, f, depth)
            case ast.BinOp() if is_sum(node):
                first, links = links_of(node)
                terms = [self.act(first, f, depth)]
                for link in links:
                    term = self.act(link.right, f, depth)
                    terms.append(mul(MINUS, term) if isinstance(link.op, ast.Sub) else term)
                return add(*terms)
            case ast.BinOp(op=ast.Mult() | ast.MatMult()):
                return self.act(node.left, self.act(node.right, f, depth), depth)
            case ast.BinOp(op=ast.Div()) if node.right not in self.nodes:
                divisor = self.reader.value(node.right, depth)
                if not divisor.uses:
                    return mul(self.act(node.left, f, depth), power(divisor, -1))
        return self._multiplier(node, f, depth)

    def _coefficient(self, node: ast.expr, depth: int) -> Expr:
        """Read a function within an operator. There ∂_x a may be a_x, or may act on a f."""
        for token in self.line.tokens_of(node):
            if token.kind in ("prefix", "operator") and token.value != "sqrt":
                message = "within an operator this is ambiguous: write a_x*f or (a*f)_x"
                self.line.refuse_node(node, message)
        return self.reader.value(node, depth)

    def _power(self, node: ast.BinOp, f: Expr, depth: int) -> Expr:
        count = whole(self.reader.value(node.right, depth))
        if count is not None and count > 0:
            for _ in range(count):
                f = self.act(node.left, f, depth)
            return f
        kinds = {token.kind for token in self.line.tokens_of(node.left)}
        in_time = any(token.value == TIME for token in self.line.tokens_of(node.left))
        if count is None and not in_time and kinds <= {"operator", "prefix", "(", ")", "{", "}"}:
            message = "this power is ambiguous: write op(|k|^s, f) or op((I*k)^s, f)"
            self.line.refuse_node(node, message)
        return self._multiplier(node, f, depth)

    def _multiplier(self, node: ast.expr, f: Expr, depth: int) -> Expr:
        """Apply any other function of derivatives, such as (1 - Δ)^(1/2), through its symbol."""
        self.reader.in_operator = True
        symbol = self.reader.value(node, depth)
        self.reader.in_operator = False
        if symbol.uses & (UNKNOWN | POSITION):
            message = "a function of derivatives needs constant coefficients, which have values"
            self.line.refuse_node(node, message)
        check_symbol(self.line, node, symbol)
        return Expr("op", (symbol, f))
