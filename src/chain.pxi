# Many neighbouring equations in one call, each started from the wave before it.

from cpython.ref cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM

CHAIN_COLUMNS = ("nit", "residual", "tail", "smallest", "largest", "squares", "edge")


def run_chain(FusedStep step not None, tuple equations, Rules cold not None, Rules warm not None,
              cnp.ndarray waves not None, cnp.ndarray table not None):
    """Solve the equations in turn without the GIL, and return how many converged in a row.

    The first starts from the state loaded in `step`, under the rules `cold`, and each of the rest
    from the one before, under `warm`. Row i of `waves` receives wave i, and row i of `table` its `CHAIN_COLUMNS`.
    """
    cdef Py_ssize_t i = 0, count = len(equations)
    cdef size_t points = step.owner.points
    cdef pv_field field
    cdef pv_survey found
    cdef double tail[4]
    cdef double* row = data_of(table)
    cdef PyObject** items = <PyObject**>realloc(NULL, (count + 1) * sizeof(PyObject*))
    if items == NULL:
        raise MemoryError
    try:
        for i in range(count):
            step.admit(<Equation?>equations[i])
            items[i] = PyTuple_GET_ITEM(equations, i)
        width_of(table, 7 * count)
        field.width, field.data = width_of(waves, count * points), data_of(waves)
        field.shift[0] = field.shift[1] = field.shift[2] = 0
        step.prepare(cold)
        step.prepare(warm)
        i, step.polled = 0, pv_clock()
        with nogil:
            while i < count:
                step.set_equation(<Equation>items[i], cold.tol)
                if (step.iterate(warm) if i else step.iterate(cold)) != CONVERGED:
                    break
                pv_on(step.mesh).tails(step.mesh, step.state, step.inverse, tail)
                step.write(&field)
                pv_on(step.mesh).survey(&field, step.owner.n, 0, 1, &found)
                row[0], row[1], row[2] = step.nit, step.relative_residual, max(tail[0], tail[1], tail[2])
                row[3], row[4], row[5], row[6] = found.smallest, found.largest, found.squares, found.edge
                row += 7
                field.data += points * field.width
                i += 1
    finally:
        free(items)
    return i
