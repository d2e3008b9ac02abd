"""What is to be solved: ``L u = N(u)`` on a grid, or for a matrix.

A problem is the public face of a model, which is what the rest of the package works on.
"""

import copy
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ._basis import Basis, Source
from ._expression import (
    Matrix,
    Statement,
    Terms,
    linear_on,
    require_a_vortex,
    whole_field,
)
from ._model import (
    Flow,
    Model,
    checked_flow,
    on_the_given_background,
    potential_of,
    require_one_flow,
    shape_of_u,
    symbols_of,
    without_background,
)
from ._refinement import for_shifts
from ._support.arrays import (
    Array,
    finite_array,
    frozen,
    integer,
    number,
    picklable,
    real_if_possible,
)
from ._text import (
    as_text,
    checked_space,
    grid_keywords,
    require_agreement,
    typed_model,
    uses_the_name,
)
from .grid import Grid, basis_of, grid_of
from .nonlinearities import AnyNonlinearity, as_nonlinearity

__all__ = ["MatrixProblem", "Problem"]


Either = TypeVar("Either", bound="_Equation")


class _Equation:
    """What the two kinds of problem share."""

    shape: tuple[int, ...]
    nonlinearity: AnyNonlinearity
    _model: Model

    def _cover(self, model: Model) -> None:
        """Take the public attributes from a model."""
        self._model, self.shape = model, model.shape
        self.nonlinearity = (model.plain or model).statement.terms.source

    def __copy__(self: Either) -> Either:
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__)
        return other

    @property
    def degree(self) -> float | None:
        """The degree p of N, or None if N is not homogeneous."""
        return (self._model.plain or self._model).statement.degree

    @property
    def why_not_compiled(self) -> str | None:
        """What makes the kernel call Python for this equation, or None if nothing does."""
        return self._model.statement.why_not_compiled()

    @property
    def guess(self) -> Array | None:
        """The problem's own start, if it has one."""
        model = self._model
        return None if model.start is None else model.with_far_values(model.start)

    @guess.setter
    def guess(self, guess: Source | None) -> None:
        self._model = _with_a_guess(self._model, guess)

    def linear(self, u: ArrayLike) -> Array:
        """L u, without any modes that an infinite symbol holds at zero."""
        return _side(self._model, u, Statement.linear)

    def nonlinear(self, u: ArrayLike) -> Array:
        """N(u), without any modes that an infinite symbol holds at zero."""
        return _side(self._model, u, Statement.nonlinear)

    def residual(self, u: ArrayLike) -> float:
        """``||Lu - N(u)|| / ||N(u)||``, computed afresh from the grid values.

        L magnifies their rounding error, by up to the symbol's largest value over its smallest.
        With ``k**4`` on a fine grid this is far above `Solution.relative_residual`, which is
        measured on the modes. On a background, both are those of the equation for u less that.
        """
        statement = self._model.statement
        u = _own(self._model, u)
        left, right = statement.linear(u), statement.nonlinear(u)
        dot, norm = self._model.basis.dot, self._model.basis.norm
        if self._model.power is not None and right.any():  # with the shift that fits best
            left = left + dot(u, right - left) / dot(u, u) * u
        return norm(left - right) / norm(right) if right.any() else np.inf


def _own(model: Model, u: ArrayLike) -> Array:
    """A user's u, checked, as the model holds it."""
    values: Array = model.statement.checked(model.kept(u))
    return model.statement.checked(model.own(values)) if model.background else values


def _side(model: Model, u: ArrayLike, side: Callable[[Statement, Array], Array]) -> Array:
    """L u or N(u), for the L and N that the user gave."""
    statement, w = model.statement, _own(model, u)
    if not (model.plain and model.background):
        return side(statement, w)
    rows = linear_on(model.plain.statement, model.background)
    on_the_background = np.reshape([row + np.zeros(model.basis.shape) for row in rows], model.shape)
    moved = model.plain.statement.linear(w) + on_the_background - statement.linear(w)
    return np.asarray(side(statement, w) + moved)


def _with_a_guess(model: Model, guess: Source | None) -> Model:
    start = without_background(model.kept(guess), model)
    if not (start is None or callable(start)):
        start = frozen(finite_array(start, "guess", model.shape).copy())
    return model.changed(guess=start)


class Problem(_Equation):
    """``L u = N(u)`` on a grid, with ``L u = ifft(symbol * fft(u)) + potential * u``.

    A radial or an unbounded grid has a transform of its own in place of the FFT.

    Parameters
    ----------
    grid : Grid
    symbol : array or callable
        L's values on `Grid.k`, or a function of the wavenumbers. Where a function gives
        0/0 its limit is taken. A mode with an infinite symbol is held at zero. For a system
        it gives a list (a diagonal L) or a nested list (a matrix).
    nonlinearity : function of u, Power, ModulusPower, Nonlinearity or a sum of them
    potential : array or callable, optional
        Its grid values, or a function of the coordinates.
    guess : array or callable, optional
        The start that `solve` takes when it is given none.
    components : int
        The number of equations. With more than one, u has shape ``(components, *grid.shape)``.
    periodic : bool
        True if the wave is meant to fill the box: its size at the edge then draws no warning.
    flow : {"schrodinger", "kdv", "wave", "gradient"} or callable, optional
        The evolution under which the wave is at rest, with ``R = Lu - N(u)``: ``i u_t = R``,
        ``u_t = R_x``, ``u_tt = -R`` or ``u_t = -R``, or a function J of k for ``u_t = J R``.
    background : number or list, or a tuple (left, right) of them, optional
        The constant state that the wave tends to, with a value for each component. In 1-D two
        states ask for a kink or a front. A value near a constant solution is polished to it.

    Attributes
    ----------
    shape : tuple
        The shape of u.
    model : str or None
        The catalogue entry that built the problem, with its `parameters`.
    """

    model: str | None = None

    def __init__(
        self,
        grid: Grid,
        symbol: Source,
        nonlinearity: AnyNonlinearity | Callable[[Array], ArrayLike],
        *,
        potential: Source | None = None,
        guess: Source | None = None,
        components: int = 1,
        periodic: bool = False,
        flow: Flow | None = None,
        background: Any = None,
    ) -> None:
        basis, flow = basis_of(grid), checked_flow(flow)
        nonlinearity = as_nonlinearity(nonlinearity)
        components = integer(components, "components", 1)
        shape = shape_of_u(basis, components)
        symbols = symbols_of(symbol, basis, components)
        statement = Statement(
            basis,
            shape,
            Terms(nonlinearity, basis, shape),
            symbols,
            potential_of(potential, basis, shape),
            potential if callable(potential) else None,
        )
        if basis.is_dense and basis.charge:
            require_a_vortex(statement.terms, basis, shape)
        self.grid = grid
        model = Model(statement, periodic=bool(periodic), flow=flow)
        if background is not None:
            model = on_the_given_background(model, background)
        self._cover(model if guess is None else _with_a_guess(model, guess))

    def _cover(self, model: Model) -> None:
        super()._cover(model)
        self.components, self.potential = model.components, model.statement.potential
        self.periodic, self.flow, self.model = model.periodic, model.flow, model.name
        if model.eliminated:
            self.components, self.shape = len(model.whole_unknowns), model.whole_shape

    @property
    def symbol(self) -> Array:
        """L's symbol on `Grid.k`. A system has one leading axis if diagonal, and else two."""
        return (self._model.plain or self._model).statement.symbol_values()

    @property
    def background(self) -> Any:
        """The state far away, or a tuple of a kink's two, as polished. It is None for zero."""
        background = self._model.background
        if background is None:
            return None
        states = real_if_possible(background.states).tolist()
        values = [state if len(state) > 1 else state[0] for state in states]
        return tuple(values) if background.is_kink else values[0]

    @property
    def exact(self) -> Array | None:
        """A catalogue model's closed-form wave on the grid, where one is known."""
        model = self._model
        if model.exact is None:
            return None
        return whole_field(model.exact, model.basis, model.shape, "the exact wave")

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that a catalogue model or a typed equation was built with."""
        return self._model.numbers

    def shifted(self, shift: float | Sequence[float]) -> "Problem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves.

        A system may have a shift for each component. A PDE gets the frequency or speed that gives
        its L this shift, and is refused if none does.
        """
        model = model_of(self)
        model = model if model.is_pde else for_shifts(model, shift)
        return cast(Problem, problem_of(model.shifted(shift)))

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"flow": picklable(self.flow)}

    def __repr__(self) -> str:
        written = self._model.written
        values = [f"{name}={value:g}" for name, value in self.parameters.items()]
        if background := self._model.background:
            values.append(f"background={background}")
        if self.model or not written:
            words = [
                repr(self.grid),
                *([] if self.parameters else [repr(self.nonlinearity)]),
                *values,
            ]
            return f"{self.model or 'Problem'}({', '.join(words)})"
        kind = grid_keywords(self._model.basis)
        keywords = [f"{name}={value}" for name, value in kind.items()]
        is_a_guess = self._model.scales and self.parameters.keys().isdisjoint(kind)
        where = ", ".join(keywords) if is_a_guess else repr(self.grid)
        if written.time != "t":
            values.append(f"time={written.time!r}")
        return f"equation({', '.join([repr(written.text), where, *values])})"

    def __str__(self) -> str:
        written = self._model.written
        lines = [repr(self), *([str(written)] if written else [])]
        if self._model.background:
            lines.append(
                "  solve finds u less its background, and moves N's linear part there to L"
            )
        return "\n".join(lines)


def _checked_matrix(L: Any) -> Any:
    """A copy of a dense or sparse matrix, or an operator itself."""
    sparse = sys.modules.get("scipy.sparse")  # whoever holds a sparse matrix has imported it
    if sparse is not None and sparse.issparse(L):
        L = sparse.csc_array(L, dtype=np.result_type(L.dtype, float), copy=True)
        finite_array(L.data, "L")
    elif not (hasattr(L, "matvec") and hasattr(L, "shape")):
        L = frozen(finite_array(L, "L").copy())
    if len(L.shape) != 2 or L.shape[0] != L.shape[1] or not L.shape[0]:
        raise ValueError(f"L must be a square matrix, but has shape {L.shape}")
    return L


class MatrixProblem(_Equation):
    """``L u = N(u)`` for a vector u.

    Parameters
    ----------
    L : array, sparse matrix or LinearOperator
        Square. A dense or sparse L is factorised once; an operator is solved by GMRES.
    nonlinearity : function of u, Power, ModulusPower, Nonlinearity or a sum of them
    guess : array, optional
        The start that `solve` takes when it is given none.
    """

    grid = None
    components = 1
    periodic = False
    flow = None

    def __init__(
        self,
        L: Matrix | ArrayLike,
        nonlinearity: AnyNonlinearity | Callable[[Array], ArrayLike],
        *,
        guess: ArrayLike | None = None,
    ) -> None:
        matrix = _checked_matrix(L)
        basis = Basis.identity(int(matrix.shape[0]))
        terms = Terms(as_nonlinearity(nonlinearity), basis, basis.shape)
        start = None if guess is None else frozen(finite_array(guess, "guess", basis.shape).copy())
        self._cover(Model(Statement(basis, basis.shape, terms, matrix=matrix), guess=start))

    def _cover(self, model: Model) -> None:
        super()._cover(model)
        self.L: Any = model.statement.matrix  # an array, a sparse array or a LinearOperator

    def shifted(self, shift: float) -> "MatrixProblem":
        """The problem with ``L + shift`` for L: the one that `solve_at_power`'s wave solves."""
        model = model_of(self).shifted(number(shift, "shift")).changed(guess=None)
        return cast(MatrixProblem, problem_of(model))

    def __repr__(self) -> str:
        return f"MatrixProblem(<{self.shape[0]} x {self.shape[0]}>, {self.nonlinearity!r})"


AnyProblem = Problem | MatrixProblem


def model_of(problem: object) -> Model:
    """The model behind a user's problem, with the attributes that they may have set since."""
    if isinstance(problem, Problem):
        return problem._model.changed(
            problem=problem, periodic=problem.periodic, flow=problem.flow, name=problem.model
        )
    if isinstance(problem, MatrixProblem):
        return problem._model.changed(problem=problem)
    raise TypeError(f"problem must be a Problem or a MatrixProblem, not {type(problem).__name__}")


def problem_of(model: Model) -> AnyProblem:
    """A model as a problem to hand to the user: their own, or a copy of it if the model differs."""
    given: AnyProblem | None = model.problem
    if given is None:
        kind = Problem if model.basis.is_grid else MatrixProblem
        problem = cast(AnyProblem, object.__new__(kind))
    elif given._model.is_copy_of(model):
        return given
    else:
        problem = copy.copy(given)
    if isinstance(problem, Problem) and (given is None or given._model.basis != model.basis):
        problem.grid = grid_of(model.basis)
    problem._cover(model.changed(problem=None, free=None))
    return problem


def typed_problem(
    text: str,
    grid: Grid | None,
    parameters: Mapping[str, Any],
    ndim: int | None = None,
    periodic: bool = False,
    flow: Flow | None = None,
    was_chosen: bool = False,
    time: str = "t",
    radial: bool = False,
    charge: int = 0,
    unbounded: bool = False,
    background: Any = None,
) -> Problem:
    """`equation`, for parameters of any name. `was_chosen` is as in `typed_model`."""
    basis = None if grid is None else basis_of(grid)
    kind = radial, charge, unbounded
    checked_space(text, basis, ndim, periodic, *kind)
    has_background = background is not None
    model = typed_model(
        text, basis, parameters, ndim, periodic, was_chosen, time, *kind, has_background
    )
    require_one_flow(model, flow)
    model = model.changed(periodic=bool(periodic), flow=checked_flow(flow))
    model = on_the_given_background(model, background)
    problem = object.__new__(Problem)
    problem.grid = grid or grid_of(model.basis)
    problem._cover(model)
    return problem


class _Zero(int):
    """The default of a keyword that a text may also use as a name, which must then get a value."""


_UNSET = _Zero(0)


def equation(
    text: str | Any,
    grid: Grid | None = None,
    *,
    ndim: int | None = None,
    periodic: bool = False,
    flow: Flow | None = None,
    time: str | Any = "t",
    speed: float | Sequence[float] | Any = _UNSET,
    frequency: float | Sequence[float] | Any = _UNSET,
    radial: bool | Any = _UNSET,
    charge: int | Any = _UNSET,
    unbounded: bool | Any = _UNSET,
    background: Any = None,
    **parameters: Any,
) -> Problem:
    """The problem that a text states, such as ``"u_t + 6*u*u_x + u_xxx = 0"`` with ``speed=4``.

    A text with a derivative in time is a PDE. Its wave is ``exp(i frequency t) U(x - speed t)``,
    and it is the flow that `stability` and `evolve` use. Any other text is the wave's own equation.
    Terms may stand on either side. Printing the problem shows the L and N that were found.

    Parameters
    ----------
    text : str
        One equation, or several with ``;`` or a new line between them. It is never run. It may
        also be a SymPy equation or expression, or a list or matrix of them.
    grid : Grid, optional
        Without one, `solve` chooses it, for ``accuracy=1e-6``. Until then `Problem.grid` is a
        first guess.
    ndim : int, optional
        The number of dimensions. The default is the grid's, or the least that the text needs.
    periodic, flow
        As in `Problem`. A periodic wave needs a grid, whose length is its period. A PDE takes
        no `flow`.
    time : str
        The letter of a PDE's time. With ``"z"``, the letter `t`, `T` or `tau` may be a space axis.
    speed : float, or one for each axis
        A number is along x. A list gives the parameters `speed_x`, `speed_y` and `speed_z`.
    frequency : float, or one for each unknown
        Each field of a system turns at the multiple of it that the phase symmetry demands. A list
        gives parameters such as `frequency_u`.
    radial : bool
        Seek a wave that depends on r alone, on a `RadialGrid`, in any `ndim` from 2 up. The text
        may then use `r`, ``u_r`` and ``∇u``, and a function that it names is given r. A term that
        depends on the direction is refused.
    charge : int
        That of a radial wave in the plane. u is the factor of ``exp(i charge theta)``.
    unbounded : bool
        Seek the wave on an `UnboundedGrid`, which suits tails that fall only as a power.
    background : number or list, or a tuple (left, right) of them, optional
        As in `Problem`. A system's list has a value for each unknown, in their order.
    **parameters
        Numbers, functions of the coordinates, or arrays over the grid. Every other name in the
        text is an unknown, in order of first appearance. If the text uses `time`, `speed`,
        `frequency`, `radial`, `charge`, `unbounded` or `background` as a name, that is a
        parameter like any other.

    Raises
    ------
    ValueError
        For text that cannot be read or is ambiguous. The message points at the place.
    """
    given = {"speed": speed, "frequency": frequency}
    parameters |= {name: value for name, value in given.items() if value is not _UNSET}
    time = str(time) if getattr(time, "is_Symbol", False) else time
    if not isinstance(time, str):
        parameters["time"], time = time, "t"
    text, kind = as_text(text), dict[str, Any]()
    for name, value in (("radial", radial), ("charge", charge), ("unbounded", unbounded)):
        if value is not _UNSET:
            (parameters if uses_the_name(text, name) else kind)[name] = value
    if kind and grid is not None:
        require_agreement(basis_of(grid), kind)
    if background is not None:
        (parameters if uses_the_name(text, "background") else kind)["background"] = background
    return typed_problem(text, grid, parameters, ndim, periodic, flow, time=time, **kind)
