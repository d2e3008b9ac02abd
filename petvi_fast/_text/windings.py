"""How often each term of a vortex's equation winds round the origin, as a multiple of its charge.

With ``u = U(r) exp(i m theta)``, |u|²u winds once and |u|² not at all. The equation holds for U
alone only if all its terms wind alike. A text without a conjugate may be that of a real U, in which
u³ stands for |u|²u. There a term that is odd in u winds once, and an even one does not.
"""

import itertools
from collections.abc import Sequence

from .parity import PARITY
from .printing import written
from .tokens import TextError
from .tree import LINEAR, NONLOCAL, UNKNOWN, Expr, terms, whole

#: Every way to leave some fields without the charge is tried, for up to so many fields.
_MOST_FIELDS = 8


class Windings:
    """The multiple of the charge for any part of some trees, or None if it has no one multiple.

    `uncharged` names the unknowns that do not wind. Each of the others winds once.
    """

    def __init__(self, trees: Sequence[Expr], uncharged: Sequence[str] = ()) -> None:
        self.uncharged, self.found = uncharged, dict[Expr, int | None]()
        nodes = [node for tree in trees for node in tree.walk()]
        self.is_real = not any(node.op in ("conj", "real", "imag") for node in nodes)

    def __call__(self, e: Expr) -> int | None:
        if e not in self.found:
            multiple = self._of(e) if e.uses & UNKNOWN else 0
            self.found[e] = multiple % 2 if multiple and self.is_real else multiple
        return self.found[e]

    def _of(self, e: Expr) -> int | None:
        if e.op == "unknown":
            return int(e.value not in self.uncharged)
        each = [multiple for multiple in map(self, e.args) if multiple is not None]
        if len(each) < len(e.args):
            return None
        if e.op in (*LINEAR, "sign"):
            return each[-1]
        if e.op == "mul":
            return sum(each)
        if e.op == "add":
            return each[0] if len(set(each)) == 1 else None
        if e.op == "conj":
            return -each[0]
        if e.op == "abs" or not any(each):
            return 0
        return self._of_a_function(e, each[0])

    def _of_a_function(self, e: Expr, inner: int) -> int | None:
        if e.op == "pow" and (n := whole(e.args[1])):
            return n * inner
        if not self.is_real:
            return None
        if e.op == "pow":  # a fractional power of a real u keeps its sign
            return 1 if e.args[0].op == "unknown" and not e.args[1].uses else None
        return {1: 0, -1: 1}.get(PARITY.get(e.op, 0))


def _odd_one_out(residual: Expr, windings: Windings) -> Expr:
    """Return the first term that does not wind as u does."""
    return next((term for term in terms(residual) if windings(term) != 1), residual)


def windings_of(residuals: Sequence[Expr], unknowns: Sequence[str], charge: int) -> Windings:
    """Give the charge to as many fields as can have it, or refuse the equations."""
    nodes = [node for residual in residuals for node in residual.walk()]
    is_complex = any(node.op == "number" and node.value.imag for node in nodes)

    def trial(uncharged: Sequence[str]) -> Windings:
        windings = Windings(residuals, uncharged)
        windings.is_real &= not is_complex
        return windings

    for count in range(len(unknowns) if len(unknowns) <= _MOST_FIELDS else 1):
        for windings in map(trial, itertools.combinations(unknowns, count)):
            multiples = set(map(windings, residuals))
            if multiples <= {-1, 0, 1} and any(multiples):
                return windings
    windings = trial(())
    faulty = next(e for e in residuals if windings(e) != 1)
    raise TextError(not_kept(_odd_one_out(faulty, windings), unknowns, charge))


def not_kept(term: Expr, unknowns: Sequence[str], charge: int) -> str:
    """Say that a term does not keep the charge."""
    fields = "the field has" if len(unknowns) == 1 else "every field has"
    return (
        f"with charge={charge} {fields} the factor exp({charge}*I*theta), but the term "
        f"{written(term, 2)} does not keep that factor, so no such wave exists. Write it with a "
        f"modulus, as in |{unknowns[0]}|^2*{unknowns[0]}, if that is meant. Fields of different "
        "charges need a Cartesian grid"
    )


def _vanishes_at_the_origin(e: Expr, windings: Windings) -> bool:
    """Whether a tree has a vortex as a factor, once its constant is taken out."""
    if e.op in LINEAR or not e.args:
        return bool(windings(e))
    operands = [_vanishes_at_the_origin(arg, windings) for arg in e.args if arg.uses]
    return any(operands) if e.op == "mul" else all(operands)


def require_a_transform(trees: Sequence[Expr]) -> None:
    """Refuse an operator on a field without the charge, unless a vortex's points can hold that."""
    windings = Windings(trees)
    for node in (node for tree in trees for node in tree.walk() if node.op in NONLOCAL):
        f = node.args[-1]
        if f.uses and not windings(f) and not _vanishes_at_the_origin(f, windings):
            raise TextError(
                f"{written(node, 2)} acts on a field that does not vanish at the origin, as all "
                "do that a vortex's grid can transform. Use a Cartesian grid"
            )


def require_one_charge(uncharged: Sequence[str], solved: Sequence[str]) -> None:
    """Refuse a field without the charge that is solved for beside those that have it."""
    for name in uncharged:
        if name in solved:
            raise TextError(
                f"{name} would have another charge than the other fields, but on a radial grid "
                "all have the same one. Such a field must be eliminated, so its equation must be "
                "an invertible, constant operator on it, with no derivative in time. Otherwise use "
                "a Cartesian grid"
            )
