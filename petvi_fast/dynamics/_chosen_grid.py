"""A run that was given no grid. Whenever the field outgrows one, it begins again on a larger."""

from collections.abc import Callable

from .._basis import Basis
from ._evolution import Ending, Evolution
from ._first_grid import on_a_larger_basis
from ._integration import Integration, Options
from ._watch import Watch

#: The error that a chosen grid aims at, which is that of a solve with no grid.
_AIM = 1e-6
#: Work is counted in steps times values, of which a processor does about 3e7 in a second. A run
#: that misses the aim begins again only if all of it would take less than this on the next grid.
_WORK_FOR_THE_AIM = 1e8
#: A run that has outgrown its grid begins again until so much has been spent...
_MOST_WORK = 3e8
#: ...if it got further than the one before by this factor. A shock or a singularity does not.
_FURTHER = 1.1
#: For anything less sure, which is the aim or a run that got no further, this much is spent.
_SLIGHT_WORK = 3e7


def run_on_a_chosen_grid(
    integration_on: Callable[[Basis], Integration], basis: Basis, options: Options
) -> tuple[Integration, Evolution]:
    """Return the last of the runs, of which the first is on `basis`, and its result."""
    # The steps' own errors reach the edge too, and no grid removes them.
    aim = _AIM if options.dt else max(_AIM, options.tol)
    work, reached, has_blown_up, later = 0, 0.0, False, None
    while True:
        integration = integration_on(basis)
        u = integration.start[0]
        # What seems to blow up is followed as far as one finer grid can, and no further.
        may_aim = not has_blown_up and work < _SLIGHT_WORK
        rate = _WORK_FOR_THE_AIM / options.time if may_aim else 0.0
        watch = Watch(basis, u, aim, rate, integration.is_chain)
        evolution = integration.run(options, watch, later)
        work += evolution.steps * u.size

        blows_up = evolution.status == Ending.BLOW_UP
        is_curable = evolution.status in (Ending.UNRESOLVED, Ending.OUTGROWN)
        budget = _MOST_WORK if watch.now > _FURTHER * reached else _SLIGHT_WORK
        is_worth_it = watch.has_stopped_early or work < budget
        larger = watch.larger_basis()
        if not (larger and is_worth_it and (is_curable or (blows_up and not has_blown_up))):
            return integration, evolution
        later = on_a_larger_basis(watch.last, basis, larger)
        basis, reached, has_blown_up = larger, watch.now, blows_up
