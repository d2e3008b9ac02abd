# Many neighbouring equations in one call, each started from the wave before it.

from cpython.ref cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM

CHAIN_COLUMNS = ("nit", "residual", "tail", "least", "most", "smallest", "largest", "squares", "edge")


def run_chain(FusedStep step not None, tuple equations, Rules cold not None, Rules warm not None,
              double reach, cnp.ndarray waves not None, cnp.ndarray table not None):
    """Solve the equations in turn without the GIL, and return how many converged in a row.

    The first starts from the state loaded in `step`. The chain also ends at an equation on
    which its neighbour leaves a relative residual above `reach`. Row i of `waves` receives
    wave i, and row i of `table` its `CHAIN_COLUMNS`.
    """
    cdef Py_ssize_t i = 0, count = len(equations)
    cdef size_t points = step.owner.points
    cdef pv_field field
    cdef pv_survey found
    cdef double tail[3]
    cdef double* row = data_of(table)
    cdef PyObject** items = <PyObject**>realloc(NULL, (count + 1) * sizeof(PyObject*))
    if items == NULL:
        raise MemoryError
    try:
        for i in range(count):
            step.admit(<Equation?>equations[i])
            items[i] = PyTuple_GET_ITEM(equations, i)
        width_of(table, 9 * count)
        field.width, field.data = width_of(waves, count * points), data_of(waves)
        field.shift[0] = field.shift[1] = field.shift[2] = 0
        step.prepare(cold)
        step.prepare(warm)
        i = 0
        with nogil:
            while i < count:
                step.set_equation(<Equation>items[i], cold.tol)
                if i == 0 and step.iterate(cold) != CONVERGED:
                    break
                if i > 0 and (step.iterate(warm) != CONVERGED or not step.first_residual <= reach):
                    break
                pv.tails(step.mesh, step.state, step.inverse, tail)
                step.write(&field)
                pv.survey(&field, step.owner.n, 0, 1, &found)
                row[0], row[1], row[2] = step.nit, step.relative_residual, max(tail[0], tail[1], tail[2])
                row[3], row[4], row[5] = found.least, found.most, found.smallest
                row[6], row[7], row[8] = found.largest, found.squares, found.edge
                row += 9
                field.data += points * field.width
                i += 1
    finally:
        free(items)
    return i
