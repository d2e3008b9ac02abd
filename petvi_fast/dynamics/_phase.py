"""Extend an N that was written for a real u to the complex u that a flow makes.

Someone who types ``u - u_xx = u^3`` and asks for Schrödinger's flow means ``|u|^2 u``. In general
N becomes ``N(|u|) u/|u|``. An N that already says how the phase enters is left as it is, and so
is that of a typed PDE.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from .._engine import probe_near
from .._expression import Statement, Terms, turns_with_u
from .._model import Motion
from .._support.arrays import Array, Map, norm
from ..nonlinearities import AnyNonlinearity, ModulusPower, Nonlinearity, Sum

#: The relative step of the central differences that probe N, and the error that they may have.
_DIFFERENCE_STEP = 1e-6
#: Two values of N that agree to this share are the same but for rounding.
_SAME_VALUE = 1e-9
#: A change of phase that is no simple fraction of a turn, so that no harmonic is blind to it.
_SOME_TURN = np.exp(0.3j)
#: This is added to ``|u|**2``, so that ``u/|u|`` and its derivative are finite at u = 0.
_TINY_SQUARE = 1e-200
#: An N with one of these operations says, or may say, how the phase enters.
_PHASE_OPERATIONS = frozenset({"conjugate", "real", "imag", "opaque"})


def makes_complex(statement: Statement, motion: Motion) -> bool:
    """Whether a real u stands for a complex field, or becomes one."""
    return bool(statement.basis.charge) or not motion.keeps_real(statement)


def require_one_charge(statement: Statement, u: Array) -> None:
    """Refuse an equation under which the fields would not all keep the charge of their grid."""
    if not (charge := statement.basis.charge):
        return
    if not turns_with_u(statement.terms, probe_near(u + 0j), _SOME_TURN, _SAME_VALUE):
        raise ValueError(
            f"on this grid each field has the charge {charge}, which the flow does not keep: "
            "N does not turn with the phase of u. Write it with abs and conj, or solve on a "
            "Cartesian grid"
        )


def with_a_phase(statement: Statement, motion: Motion, is_complex: bool = False) -> Statement:
    """Return the statement with ``N(|u|) u/|u|`` for N if it needs that, or else the same one.

    `is_complex` says that u is so, whatever the motion and the grid. An equation on a background
    was given its phase before it was put there.
    """
    terms = statement.terms
    if (
        motion.is_typed
        or statement.background
        or not (is_complex or makes_complex(statement, motion))
        or not terms.keeps_real
    ):
        return statement
    if not _is_written_for_real_u(statement):
        return statement
    if statement.components > 1 and not _respects_each_sign(statement):
        raise ValueError(
            f"the flow {motion.name} makes the components complex, and N does not say how "
            "their phases enter: write it with abs and conj"
        )
    if _has_a_linear_derivative(statement):
        raise ValueError(
            f"the flow {motion.name} makes u complex, and N has a derivative that is linear in u, "
            "which must not act on |u| alone: write the nonlinear terms with abs and conj"
        )
    N: AnyNonlinearity
    if terms.functions:
        graph = statement.graph(False).without_potential()
        N = Nonlinearity(partial(_of_the_modulus, graph if graph.portable else terms))
    else:
        powers = [
            ModulusPower(term.degree, term.source.coefficient, term.source.multiplier)
            for term in terms.powers
        ]
        N = Sum(*powers)
    return replace(statement, terms=Terms(N, statement.basis, statement.shape))


def require_same_value(written: Statement, extended: Statement, u: Array, motion: Motion) -> None:
    """Refuse an extension that changes N at the wave, as that of u² does where u is negative."""
    value = written.terms(u)
    if norm(extended.terms(u + 0j) - value) > _SAME_VALUE * norm(value):
        raise ValueError(
            f"the flow {motion.name} makes u complex, and N does not say how its phase "
            "enters: write it with abs and conj"
        )


def _of_the_modulus(function: Map, u: Array) -> Array:
    modulus = np.sqrt(u.real**2 + u.imag**2 + _TINY_SQUARE)
    value: Array = function(modulus) * (u / modulus)
    return value


def _probe(shape: tuple[int, ...]) -> Array:
    """Return uneven values between 0.2 and 0.4, at which any usual N is defined."""
    return 0.3 + 0.1 * np.cos(np.arange(np.prod(shape))).reshape(shape)


@np.errstate(all="ignore")
def _is_written_for_real_u(statement: Statement) -> bool:
    """Whether N vanishes at zero, and says nothing of how the phase of u enters."""
    N = statement.terms
    if np.nan_to_num(N(np.zeros(statement.shape))).any():  # a forcing has a phase of its own
        return False
    z = _probe(statement.shape) + 0.05j
    step = _DIFFERENCE_STEP * z.real / z.real.mean() + 0j
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
            along_real = N(z + step) - N(z - step)
            along_imaginary = N(z + 1j * step) - N(z - 1j * step)
            turned = N(z * _SOME_TURN) - N(z) * _SOME_TURN
    except TypeError:  # N takes no complex numbers
        return True

    error = _DIFFERENCE_STEP * norm(along_real)
    is_analytic = norm(along_imaginary - 1j * along_real) < error  # by Cauchy and Riemann
    drops_imaginary_part = norm(along_imaginary) < error
    if is_analytic or drops_imaginary_part:
        return True
    breaks_phase_symmetry = norm(turned) > _SAME_VALUE * norm(along_real) / _DIFFERENCE_STEP
    if statement.components > 1 or not breaks_phase_symmetry:
        return False
    # What is left is a mixture such as |u|^2 u - u^5, unless it names a part of u on purpose.
    operations = {node[0] for node in statement.graph(True).structure.nodes}
    return not operations & _PHASE_OPERATIONS


def _has_a_linear_derivative(statement: Statement) -> bool:
    """Whether N has a multiplier and a linear part, as it does for a term such as a(x) u_xx."""
    if not (statement.terms.functions and statement.graph(False).symbols):
        return False
    u, N = _probe(statement.shape), statement.terms
    small, half = N(_DIFFERENCE_STEP**3 * u), N(_DIFFERENCE_STEP**3 * u / 2)
    return norm(small - 2 * half) < _SAME_VALUE * norm(small)


def _respects_each_sign(statement: Statement) -> bool:
    """Whether negating any one component of u negates that component of N, and no other.

    A sign is the only phase that a real field has. Without this, as with two harmonics, the
    components' phases are coupled in some way that the real N does not show.
    """
    u = _probe(statement.shape)
    value = statement.terms(u)
    for component in range(statement.components):
        signs = np.ones(u.shape)
        signs[component] = -1
        if norm(statement.terms(signs * u) - signs * value) > _SAME_VALUE * norm(value):
            return False
    return True
