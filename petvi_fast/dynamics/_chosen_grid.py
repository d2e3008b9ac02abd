"""A run that was given no grid. Whenever the field outgrows one, it begins again on a larger."""

from collections.abc import Callable

from .._basis import Basis
from ._evolution import Ending, Evolution
from ._first_grid import on_a_larger_basis
from ._integration import Integration, Options
from ._watch import Watch, work_of_a_step

#: The error that a chosen grid aims at, which is that of a solve with no grid.
_AIM = 1e-6
#: Work is counted in steps times values, of which a processor does about 2e7 in a second. A run
#: that misses the aim begins again if all of it would take less than this on the next grid...
_WORK_FOR_THE_AIM = 1e8
#: ...and less than this has been spent. A front that steepens would otherwise use up every grid.
_WORK_BEFORE_THE_AIM = 1e7
#: A run that has failed begins again until so much has been spent. A longer box nearly always
#: helps, but more points do not if the field forms a shock.
_MOST_WORK = {Ending.OUTGROWN: 3e8, Ending.UNRESOLVED: 4e7, Ending.BLOW_UP: 4e7}


def run_on_a_chosen_grid(
    integration_on: Callable[[Basis], Integration], basis: Basis, options: Options
) -> tuple[Integration, Evolution]:
    """Return the last of the runs, of which the first is on `basis`, and its result."""
    # The steps' own errors reach the edge too, and no grid removes them.
    aim = _AIM if options.dt else max(_AIM, options.tol)
    work, has_blown_up, later = 0.0, False, None
    while True:
        integration = integration_on(basis)
        u = integration.start[0]
        # What seems to blow up is followed as far as one finer grid can, and no further.
        may_aim = not has_blown_up and work < _WORK_BEFORE_THE_AIM
        budget = _WORK_FOR_THE_AIM / options.time if may_aim else 0.0
        watch = Watch(basis, u, aim, budget, integration.is_chain)
        evolution = integration.run(options, watch, later)
        work += evolution.steps * work_of_a_step(u.size // basis.size, basis)

        ending, larger = Ending(evolution.status), watch.larger_basis()
        is_final = ending not in _MOST_WORK or (has_blown_up and ending is Ending.BLOW_UP)
        if is_final or not larger or (work > _MOST_WORK[ending] and not watch.has_stopped_early):
            return integration, evolution
        later = on_a_larger_basis(watch.last, basis, larger)
        basis, has_blown_up = larger, ending is Ending.BLOW_UP
