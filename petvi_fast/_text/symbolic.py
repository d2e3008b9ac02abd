"""Write SymPy's equations as text. SymPy is never imported: whoever has one of them has done so."""

import re
import sys
from typing import Any

from .conventions import FOREIGN_FUNCTIONS, RESERVED
from .tokens import quoted

#: The names that a text may read as constants, although SymPy's symbols of those names are none.
_CONSTANTS = ("I", "i", "E", "e", "pi", "Pi")
_NAME = r"\\?[^\W\d_]\w*(?:\{[\w\\]+\})?"


def _is_symbolic(given: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "sympy" for kind in type(given).__mro__)


def _printed(equation: Any) -> str:
    """Return one of SymPy's equations or expressions in its printed form, less its ambiguities."""
    sympy = sys.modules["sympy"]
    if not isinstance(equation, sympy.Equality | sympy.Expr):
        raise ValueError(f"SymPy's {equation} is no equation: give Eq(a, b), or a - b")
    applied, undefined = sympy.core.function.Application, sympy.core.function.AppliedUndef
    has_own_i = any(part.name == "I" for part in equation.atoms(sympy.Symbol, undefined))

    def name(part: Any, reserved: tuple[str, ...]) -> str:
        if not re.fullmatch(_NAME, part.name):
            raise ValueError(f"cannot read SymPy's name {part.name!r}: use letters, digits and _")
        return quoted(part.name) if part.name in reserved else str(part.name)

    class Printer(sympy.printing.str.StrPrinter):  # type: ignore[misc, name-defined]
        def parenthesized(self, word: str, arguments: Any) -> str:
            return f"{word}({self.stringify(arguments, ', ')})"

        def _print(self, part: Any, **settings: Any) -> str:
            if isinstance(part, sympy.Symbol):
                return name(part, _CONSTANTS)
            if isinstance(part, undefined):
                if any(argument.has(undefined) for argument in part.args):
                    raise ValueError(f"cannot read SymPy's {part}: write the outer function out")
                return self.parenthesized(name(part, (*_CONSTANTS, *RESERVED)), part.args)
            if isinstance(part, applied | sympy.Subs | sympy.Integral | sympy.Sum):
                # Otherwise gamma(u) would be a product, beside a parameter gamma.
                if (word := type(part).__name__).lower() not in FOREIGN_FUNCTIONS:
                    raise ValueError(f"SymPy's {word} is no function that an equation may have")
            elif isinstance(part, sympy.Equality):
                return f"{self._print(part.lhs)} = {self._print(part.rhs)}"
            elif part is sympy.I:
                return "1j" if has_own_i else "I"
            elif part is sympy.E:
                return "exp(1)"
            elif isinstance(part, sympy.Float | sympy.NumberSymbol):
                is_pi = part is sympy.pi and "pi" not in map(str, equation.free_symbols)
                return "pi" if is_pi else repr(float(part))
            return str(super()._print(part, **settings))

    return str(Printer().doprint(equation))


def _equations(given: Any) -> list[Any]:
    """List the equations in a list, in a matrix, or in an equation between two matrices."""
    if isinstance(given, list | tuple):
        return [equation for part in given for equation in _equations(part)]
    if _is_symbolic(given):
        sympy = sys.modules["sympy"]
        if isinstance(given, sympy.Equality) and given.lhs.is_Matrix:
            return list(map(sympy.Eq, _equations(given.lhs), _equations(given.rhs)))
        if getattr(given, "is_Matrix", False):
            return list(sympy.Matrix(given))
        if isinstance(given, sympy.Tuple | sympy.And):
            return list(given.args)
    return [given]


def is_text(given: object) -> bool:
    """Whether this is a text, or a SymPy equation, expression or system."""
    if isinstance(given, str):
        return True
    equations = _equations(given)
    return bool(equations) and all(map(_is_symbolic, equations))


def as_text(given: object) -> str:
    """Return a text as it is, and a SymPy equation, expression or system as a text."""
    if isinstance(given, str):
        return given
    if not is_text(given):
        raise TypeError(f"the equation must be text or SymPy's, not {type(given).__name__}")
    return "; ".join(map(_printed, _equations(given)))
