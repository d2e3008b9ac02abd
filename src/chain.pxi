# Many equations in turn, on one live step and without the GIL.

# Mixing keeps its history from one equation to the next, since their slow errors are much the
# same. A solve of more steps than this shows that they no longer are.
cdef long long STALE_HISTORY = 12


def run_chain(Feed feed not None, Rules rules not None, cnp.ndarray waves not None,
              cnp.ndarray table not None):
    """Solve each row from the waves before it, and return the first row that did not converge.

    The step must hold the wave of row 0. Each later row of `waves` receives its wave, and that of
    `table` its `CHAIN_COLUMNS`.
    """
    cdef Step step = feed.step
    cdef Trend trend = Trend(step.size)
    cdef Summary* summaries = <Summary*>data_of(table)
    cdef double* values = data_of(waves)
    cdef Py_ssize_t row = 1
    if width_of(waves, waves.size) * <size_t>waves.size != feed.count * feed.doubles:
        raise ValueError("the waves do not fit the feed")
    if width_of(table, len(CHAIN_COLUMNS) * feed.count) != 1:
        raise TypeError("the table must be real")
    step.prepare(rules)
    step.polled = pv_clock()
    with nogil:
        while row < feed.count:
            trend.record(step.state, step.scale, row - 1)
            feed.apply(row)
            trend.extend(step.state, row)
            step.restart()
            feed.begin()
            if rules.mixing != PLAIN:
                if row == 1 or step.nit > STALE_HISTORY:
                    pv_anderson_begin(&step.anderson, step.inverse)
                pv_anderson_carry(&step.anderson)
            if step.iterate(rules, True) != CONVERGED:
                break
            summaries[row].nit, summaries[row].residual = step.nit, step.relative_residual
            feed.collect(row, values + row * feed.doubles, summaries + row)
            row += 1
    return row


def run_each(ProgramStep step not None, Script script not None, Rules rules not None):
    """Iterate each row from the start that its script loads, until one fails.

    Returns that row, or the number of rows. Running out of steps is no failure here.
    """
    cdef Py_ssize_t row = 0
    cdef int outcome
    if script.machine is not step.machine:
        raise ValueError("the script is another machine's")
    step.prepare(rules)
    step.polled = pv_clock()
    with nogil:
        while row < script.count:
            step.restart()
            script.perform(row)
            outcome = step.iterate(rules, False)
            if outcome != CONVERGED and outcome != MAXITER:
                break
            row += 1
    return row
