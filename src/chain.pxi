# Neighbouring equations, each started from the waves before it.

from cpython.ref cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM

cdef enum:
    ORDER = 7  # of the highest difference that a trend keeps

CHAIN_COLUMNS = ("nit", "residual", "tail", "largest", "squares", "edge", "energy")


cdef class Trend:
    """The backward differences of the states along a chain, whose sum predicts the next.

    The sum stops where they cease to shrink, so the points need not be evenly spaced, or in a line.
    """

    cdef cnp.ndarray memory
    cdef double* rows[ORDER + 1]
    cdef size_t size
    cdef int known, useful

    def __init__(self, Step step not None):
        cdef int j
        self.size, self.memory = step.size, aligned((ORDER + 1) * step.size)
        for j in range(ORDER + 1):
            self.rows[j] = data_of(self.memory) + j * self.size

    cdef void record(self, Step step) noexcept nogil:
        cdef const pv_passes* passes = pv_for(self.size)
        cdef double* spare = self.rows[ORDER]
        cdef double squares, before = 0.0
        cdef int j
        self.known, self.useful = min(self.known + 1, ORDER + 1), 0
        # Each row moves down one, and becomes its difference from the new one above it.
        memmove(&self.rows[1], &self.rows[0], ORDER * sizeof(double*))
        self.rows[0] = spare
        passes.combine(spare, 0.0, step.state, step.scale, self.size)
        for j in range(self.known):
            if j:
                passes.combine(self.rows[j], -1.0, self.rows[j - 1], 1.0, self.size)
            passes.dots(self.rows[j], &self.rows[j], 1, self.size, &squares)
            if j and not squares < 0.25 * before:
                self.known = j + 1
                break
            self.useful, before = j + 1, squares

    cdef void extend(self, Step step) noexcept nogil:
        cdef int j
        memcpy(step.state, self.rows[0], self.size * sizeof(double))
        for j in range(1, self.useful):
            pv_for(self.size).combine(step.state, 1.0, self.rows[j], 1.0, self.size)
        step.restart()

    cdef int check(self, Step step) except -1:
        if step.size != self.size:
            raise ValueError("the step does not fit this trend")
        return 0

    def note(self, Step step not None):
        """Take the step's state as the last wave."""
        self.check(step)
        self.record(step)

    def predict(self, Step step not None):
        """Give the step the likely state of the next."""
        self.check(step)
        self.extend(step)


def run_chain(FusedStep step not None, tuple equations, cnp.ndarray first not None,
              Rules rules not None, cnp.ndarray waves not None, cnp.ndarray table not None):
    """Solve real equations in turn without the GIL, and return how many converged in a row.

    The first has the wave `first`. Row i of `waves` receives the ith after it, and row i of `table`
    its `CHAIN_COLUMNS`.
    """
    cdef Py_ssize_t i = 0, count = len(equations) - 1
    cdef size_t points = step.owner.points
    cdef pv_field field, start
    cdef pv_survey found
    cdef double tail[4]
    cdef double* row = data_of(table)
    cdef Trend trend = Trend(step)
    cdef PyObject** items = <PyObject**>realloc(NULL, (count + 2) * sizeof(PyObject*))
    if items == NULL:
        raise MemoryError
    try:
        if count < 0:
            raise ValueError("a chain needs a first equation")
        describe(&start, first, step.owner.n, ())
        for i in range(count + 1):
            step.admit(<Equation?>equations[i])
            items[i] = PyTuple_GET_ITEM(equations, i)
        width_of(table, 7 * count)
        field.width, field.data = width_of(waves, count * points), data_of(waves)
        if field.width != 1 or rules.mixing == PLAIN:
            raise TypeError("a chain's waves are real, and its steps are mixed")
        field.shift[0] = field.shift[1] = field.shift[2] = 0
        step.prepare(rules)
        i, step.polled = 0, pv_clock()
        with nogil:
            step.set_equation(<Equation>items[0], rules.tol)
            step.read(&start)
            while i < count:
                trend.record(step)
                step.set_equation(<Equation>items[i + 1], rules.tol)
                trend.extend(step)
                if i == 0 or step.nit > 12:
                    pv_anderson_begin(&step.anderson, step.inverse)
                pv_anderson_carry(&step.anderson)
                if step.iterate(rules, True) != CONVERGED:
                    break
                pv_on(step.mesh).tails(step.mesh, step.state, step.inverse, tail)
                step.write(&field)
                pv_on(step.mesh).survey(&field, step.owner.n, 0, 1, &found)
                row[0], row[1], row[2] = step.nit, step.relative_residual, max(tail[0], tail[1], tail[2])
                row[3], row[4], row[5] = found.largest, found.squares, found.edge
                row[6] = step.energy(field.data)
                row += 7
                field.data += points
                i += 1
    finally:
        free(items)
    return i
