"""A study's arguments, checked: its family, and how to solve and record any point."""

import dataclasses
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._expression import whole_field
from .._methods import Settings
from .._model import FixedPower, Model, checked_powers
from .._refinement import chooses_its_grid, for_shifts, shifts_the_fields
from .._support.arrays import Array, finite_array, positive
from .._support.interrupts import check_stop
from .._support.machine import require_memory
from .._support.spelling import unknown
from .._text import TextFamily, as_text, freedom_of, is_text, read_start, uses_the_name
from ..grid import Grid, basis_of
from ..problem import AnyProblem, model_of
from ..solvers import start_of
from ._families import FollowsItsStates, FoundValue, Freed, Models, checked_free, only_in_where
from ._space import check_labels, label, point_at
from ._table import Measures, Table

Family = Callable[..., AnyProblem]

#: The profiles need this many times their own memory, with the blocks that are being solved.
_HEADROOM = 1.1
#: `solve` confirms a chain once in so many points, which take about as long as that one solve.
_LEAST_STRIDE = 32
#: Which wave `solve` finds changes with a parameter's value, and not with how densely it is swept.
#: So along a line of many points, it is asked this many times.
_CONFIRMATIONS = 10
#: The keywords of `equation` that are a PDE's parameters, and those that say what kind of wave to
#: seek unless the text uses them as names.
_OF_THE_FRAME = ("speed", "frequency")
_OF_THE_GRID = ("radial", "charge", "unbounded", "background")


@dataclass(frozen=True)
class Recipe:
    """How to solve and record any point. It travels to the workers.

    `axes` counts the grid's, and `shifts` is the shape of a point's shift. `solve` confirms a
    chain at least once in every `stride` points.
    """

    family: Models
    u0: Array | None
    settings: Settings
    measures: Measures
    axes: int
    profile: tuple[tuple[int, ...], type] | None
    shifts: tuple[int, ...]
    stride: int
    identifies: bool = False

    @property
    def text(self) -> TextFamily | None:
        """The family, without any fixed power, if it was given as text and has no more to it."""
        family = self.family.family if isinstance(self.family, _AtPower) else self.family
        return family if isinstance(family, TextFamily) and family.background is None else None

    @property
    def sweeps_power(self) -> bool:
        """Whether the parameter named "power" is the wave's."""
        return isinstance(self.family, _AtPower) and self.family.power is None

    def table(self, shape: tuple[int, ...], profiles: bool = True) -> Table:
        """A blank table."""
        like: Array | None = None
        if self.profile and profiles:
            like = np.empty(*self.profile)
            size = _HEADROOM * math.prod(shape) * like.nbytes
            require_memory(size, "keeping every profile", "pass store=, or keep_profiles=False")
        return Table(shape, self.measures, self.axes, like, self.shifts)


@dataclass(frozen=True)
class _AtPower:
    """A family's models at a fixed power, or else at each point's own parameter "power".

    With `shifts_fields`, no row of a system is read as Poisson's equation, at any point.
    """

    family: Models
    power: FixedPower | None
    shifts_fields: bool = False

    def __call__(self, /, **point: Any) -> Model:
        power = point.pop("power") if self.power is None else self.power
        model = self.family(**point)
        model = model.unrewritten() if self.shifts_fields else for_shifts(model, power)
        checked_powers(power, model.components)
        return model.changed(power=power)


@dataclass(frozen=True)
class _OfProblems:
    """The models of a user's function, which returns problems."""

    family: Family

    def __call__(self, /, **point: Any) -> Model:
        try:
            return model_of(self.family(**point))
        finally:
            check_stop()  # the user's function may have caught Ctrl-C


def as_family(
    family: Family | TextFamily | str,
    grid: Grid | None,
    fixed: Mapping[str, Any] | None,
    options: dict[str, Any],
) -> Family | TextFamily:
    """A function as it is, or a text with `equation`'s arguments taken out of `options`."""
    if is_text(family):
        if not (fixed is None or (isinstance(fixed, Mapping) and {*map(type, fixed)} <= {str})):
            raise TypeError("fixed must be a dict of each parameter's name to its value")
        values, own = dict(fixed or {}), {}
        if twice := values.keys() & options.keys() & {"time", *_OF_THE_FRAME, *_OF_THE_GRID}:
            raise TypeError(f"{twice.pop()} is given both in fixed and as an option")
        typed = as_text(family)
        keywords = [name for name in _OF_THE_GRID if not uses_the_name(typed, name)]
        for given, name in itertools.product(
            (values, options), ("ndim", "periodic", "flow", *keywords)
        ):
            if name in given:
                own[name] = given.pop(name)
        for given in (values, options):  # unless it is a letter, "time" is the text's parameter
            if isinstance(given.get("time"), str):
                own["time"] = given.pop("time")
        values |= {n: options.pop(n) for n in (*_OF_THE_FRAME, *_OF_THE_GRID) if n in options}
        text = TextFamily(typed, None if grid is None else basis_of(grid), values, **own)
        if "power" in values and not text.takes("power"):
            raise TypeError("the text has no parameter power: to fix the wave's, pass power=")
        return text
    if grid is not None or fixed is not None:
        raise TypeError("grid and fixed are for a family given as text: a function sets its own")
    if not callable(family):
        raise TypeError(
            "family must be an equation's text, or a function that returns a problem, not "
            f"{type(family).__name__}"
        )
    return family


def require_continuous(family: Family | TextFamily, name: str) -> None:
    """Refuse to follow a branch in the charge or the dimension of a text's grid."""
    if isinstance(family, TextFamily) and family.of_the_grid([name]):
        raise ValueError(f"{name} takes only whole numbers, so no branch leads along it: use sweep")


def _refusal(family: Callable[..., object], names: Iterable[str]) -> str | None:
    """Why a function cannot be called with these names, if its signature shows it."""
    try:
        signature = inspect.signature(family)
        signature.bind_partial(**dict.fromkeys(names))
    except ValueError:
        return None
    except TypeError as error:
        known = signature.parameters
        wrong = [name for name in names if name not in known]
        return unknown("parameter of family", wrong[0], known) if wrong else str(error)
    return None


def _checked_family(
    given: Family | TextFamily,
    axes: Mapping[str, Array],
    power: FixedPower | None,
    free: tuple[str, ...],
    where: Any,
) -> tuple[Models, Model | None]:
    """The family as one of models, and its first. What would fail at every point is refused.

    A parameter named "power" that the family does not take is the wave's.
    """
    takes = getattr(given, "takes", lambda name: not _refusal(given, [name]))
    swept = "power" in axes and not takes("power")
    of_where = [n for n in only_in_where(where, axes, takes) if n not in _OF_THE_FRAME]
    own = [name for name in axes if not (swept and name == "power") and name not in of_where]
    family: Models
    if isinstance(given, TextFamily):
        given.check(own)
        family = given
    elif refusal := _refusal(given, own):
        raise TypeError(refusal)
    else:
        family = _OfProblems(given)
    found = _first_point(family, {name: axes[name] for name in own})
    first = found[1] if found else None
    if found and found[1].background:
        family = FollowsItsStates(family, found[0], found[1].changed(problem=None))
    if free or where is not None:
        family = Freed(family, free, where, tuple(of_where))
        if first:
            values = {name: float(axes[name][0]) for name in of_where}
            first = first.changed(free=freedom_of(free, where, first, values))
    if power is None and not swept:
        return family, first
    family = _at_a_power(family, power, swept)
    return family, _first_model(family, axes)


def _at_a_power(family: Models, power: FixedPower | None, swept: bool) -> _AtPower:
    if power is None:
        return _AtPower(family, None)
    if swept:
        raise ValueError("power is both given and swept: leave one out")
    if isinstance(power, str) or not np.iterable(power):
        return _AtPower(family, positive(power, "power"))
    return _AtPower(family, tuple([positive(each, "each power") for each in power]))


def _first_point(family: Models, axes: Mapping[str, Array]) -> tuple[dict[str, Any], Model] | None:
    """The first point at which the family does not raise, and its model."""
    for place in range(math.prod(map(len, axes.values()))):
        point = point_at(axes, place)
        try:
            return point, family(**point)
        except Exception:  # the user's function may raise anything, which its point records
            continue
    return None


def _first_model(family: Models, axes: Mapping[str, Array]) -> Model | None:
    found = _first_point(family, axes)
    return found[1] if found else None


def _checked_settings(options: dict[str, Any]) -> Settings:
    options.pop("check", None)  # a failed point is always recorded
    valid = [field.name for field in dataclasses.fields(Settings)]
    for name in options.keys() - valid:
        if name in ("store", "workers", "executor", "progress"):
            raise TypeError(f"a branch is followed in order and in memory: {name} is for sweep")
        raise TypeError(unknown("option", name, [*valid, "power", "free", "where"]))
    return Settings(**options)


def _check_fixed_power(family: _AtPower, axes: Mapping[str, Array], settings: Settings) -> None:
    if settings.method != "auto" or settings.factor:
        raise ValueError("a fixed power has a method of its own: leave method and factor out")
    if not isinstance(family.power, tuple):
        return
    first = _first_model(family.family, axes)
    if first and len(family.power) != for_shifts(first, family.power).components:
        raise ValueError(
            f"power must be one number, or one for each of the {first.components} "
            'component(s). To sweep it, put it among the parameters: {"power": values}'
        )


def _with_one_reading(family: _AtPower, axes: Mapping[str, Array], first: Model) -> _AtPower:
    """Make all points agree on whether a field that could be Poisson's takes the shift.

    A system may have an energy at one value of a parameter alone, which would change its equation.
    """
    if not (first.written and (first.eliminated or first.components > 1)):
        return family
    own = {name: values for name, values in axes.items() if name != "power"}
    readings = set()
    for place in range(math.prod(map(len, own.values()))):
        point = {name: np.array([value]) for name, value in point_at(own, place).items()}
        model = _first_model(family.family, point)
        if model and (model.eliminated or model.obstacle):
            readings.add(shifts_the_fields(model, family.power))
        elif model and not readings:
            return family
    if len(readings) > 1:
        raise ValueError(
            "the system has an energy at only some of these points, so one power would count "
            "every unknown there, and elsewhere leave out a field that obeys Poisson's equation. "
            "Give power as a list, with a value for each unknown that is to have a shift"
        )
    return dataclasses.replace(family, shifts_fields=readings == {True})


def _checked_start(u0: Any, first: Model | None) -> Array | None:
    """A copy of the start's values, on the first point's grid."""
    if u0 is None:
        return None
    if first and first.background:
        u0 = start_of(u0, first)
    u0 = first.kept(read_start(u0, first)) if first else u0
    if callable(u0) and first:
        u0 = whole_field(u0, first.basis, first.shape, "the start u0")
    start = finite_array(u0, "the start u0", first.shape if first else None).copy()
    if not start.any():
        raise ValueError("the start u0 is zero everywhere: give a bump, or leave u0 out")
    return start


def prepare(
    given: Family | TextFamily,
    axes: Mapping[str, Array],
    u0: ArrayLike | None,
    measure: Measures | None,
    keep: bool,
    options: dict[str, Any],
) -> tuple[Recipe, Model | None]:
    """Check a study's arguments. Return its recipe, and the first model that can be built."""
    free, where = checked_free(options.pop("free", ()), axes), options.pop("where", None)
    family, first = _checked_family(given, axes, options.pop("power", None), free, where)
    settings = _checked_settings(options)
    are_functions = isinstance(measure, Mapping) and all(map(callable, measure.values()))
    if not (measure is None or are_functions):
        raise TypeError("measure must be a dict of name to function of a Solution")
    measure = {**{label(name): FoundValue(name) for name in free}, **(measure or {})}
    check_labels(axes, measure)
    if isinstance(family, _AtPower):
        _check_fixed_power(family, axes, settings)
    if first and isinstance(family, _AtPower):
        family = _with_one_reading(family, axes, first)
    start, profile = _checked_start(u0, first), None
    if keep and first and not chooses_its_grid(first, settings):
        is_complex = first.statement.is_complex or (start is not None and np.iscomplexobj(start))
        profile = first.whole_shape, complex if is_complex else float
    ndim = len(first.basis.axes) if first else 0
    shifts = (len(first.powers),) if first and len(first.powers) > 1 else ()
    stride = max(_LEAST_STRIDE, math.ceil(max(map(len, axes.values())) / _CONFIRMATIONS))
    return Recipe(family, start, settings, measure, ndim, profile, shifts, stride), first
