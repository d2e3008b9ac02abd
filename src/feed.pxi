# The data of many equations, which a live step takes up one at a time without the GIL.

from cpython.ref cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM


cdef struct Summary:  # of one wave, in the order of CHAIN_COLUMNS
    double nit, residual, tail, largest, squares, edge, energy

CHAIN_COLUMNS = ("nit", "residual", "tail", "largest", "squares", "edge", "energy")


cdef class Feed:
    """`count` equations for one step. Their index is called the row."""

    cdef Step step
    cdef readonly Py_ssize_t count
    cdef size_t doubles  # in a wave

    cdef int apply(self, Py_ssize_t row) except -1 nogil:
        """Give the step this row's equation. Its state stays as it is."""
        return 0

    cdef int begin(self) except -1 nogil:
        """Get ready to iterate from a state that has been predicted."""
        return 0

    cdef int collect(self, Py_ssize_t row, double* wave, Summary* summary) except -1 nogil:
        """Write the present iterate's values, and describe it."""
        return 0

    def take(self, Py_ssize_t row):
        """Give the step this row's equation."""
        if not 0 <= row < self.count:
            raise IndexError("the feed has no such row")
        self.apply(row)


cdef class PowerFeed(Feed):
    """Real equations for the hand-written step."""

    cdef FusedStep fused
    cdef tuple equations
    cdef PyObject** items  # the same, to be read without the GIL
    cdef double tol

    def __init__(self, FusedStep step not None, tuple equations not None, double tol):
        cdef Py_ssize_t i
        self.step = self.fused = step
        self.equations, self.tol, self.doubles = equations, tol, step.owner.points
        self.items = <PyObject**>realloc(self.items, (len(equations) + 1) * sizeof(PyObject*))
        if self.items == NULL:
            raise MemoryError
        for i in range(len(equations)):
            step.admit(<Equation?>equations[i])
            self.items[i] = PyTuple_GET_ITEM(equations, i)
        self.count = len(equations)

    def __dealloc__(self):
        free(self.items)

    cdef int apply(self, Py_ssize_t row) except -1 nogil:
        self.fused.set_equation(<Equation>self.items[row], self.tol)
        return 0

    cdef int collect(self, Py_ssize_t row, double* wave, Summary* summary) except -1 nogil:
        cdef pv_mesh* mesh = self.fused.mesh
        cdef pv_field field
        cdef pv_survey found
        cdef double tail[4]
        memset(&field, 0, sizeof(field))
        field.data, field.width = wave, 1
        pv_on(mesh).tails(mesh, self.fused.state, self.fused.inverse, tail)
        self.fused.write(&field)
        pv_on(mesh).survey(&field, self.fused.owner.n, 0, 1, &found)
        summary.tail, summary.energy = max(tail[0], tail[1], tail[2]), self.fused.energy(wave)
        summary.largest, summary.squares, summary.edge = found.largest, found.squares, found.edge
        return 0


cdef enum Transfer:
    NUMBER_IN
    SYMBOL_IN
    FIELD_IN
    PHASE
    EXACT_PHASE  # on the transforms with the least rounding error
    NUMBER_OUT
    FIELD_OUT


cdef struct Order:
    Transfer what
    size_t slot    # or the phase
    double* data   # of row 0
    size_t stride  # doubles from one row to the next
    int part, odd
    pv_symbol symbol
    pv_field field


cdef class Script:
    """What a machine does for each row, in order: take data, run phases, give results.

    Each array has a first dimension with an entry for each of `count` rows.
    """

    cdef Machine machine
    cdef Order* orders
    cdef size_t length
    cdef readonly Py_ssize_t count
    cdef list owned

    def __init__(self, Machine machine not None, Py_ssize_t count):
        self.machine, self.count, self.owned = machine, count, []

    def __dealloc__(self):
        free(self.orders)

    cdef Order* append(self, Transfer what, size_t slot, cnp.ndarray rows) except NULL:
        """The new order counts only once `length` is raised."""
        cdef void* larger = realloc(self.orders, (self.length + 1) * sizeof(Order))
        cdef Order* order
        if larger == NULL:
            raise MemoryError
        self.orders = <Order*>larger
        order = self.orders + self.length
        memset(order, 0, sizeof(Order))
        order.what, order.slot = what, slot
        if rows is not None:
            if len(rows) != self.count or not self.count:
                raise ValueError("the array must have an entry for each row")
            order.stride = width_of(rows, rows.size) * rows.size // self.count
            order.data = data_of(rows)
            self.owned.append(rows)
        return order

    def number(self, size_t slot, cnp.ndarray rows not None, bint out=False):
        """Set a scalar from real numbers, or else write it `out` to them."""
        if slot >= <size_t>cnp.PyArray_DIM(self.machine.scalars, 0):
            raise IndexError("the program has no such scalar")
        if self.append(NUMBER_OUT if out else NUMBER_IN, slot, rows).stride != 1:
            raise ValueError("each row must have one real number")
        self.length += 1

    def symbol(self, size_t slot, cnp.ndarray rows not None, tuple shape):
        """Fill an array with real symbols, from a grid of `shape` that may be finer."""
        cdef Order* order = self.append(SYMBOL_IN, slot, rows)
        self.machine.array(slot)
        describe_symbol(&order.symbol, rows[0], shape)
        if order.symbol.width != 1 or any([m > n for m, n in zip(self.machine.owner.shape, shape, strict=True)]):
            raise ValueError("the symbol does not fit this mesh")
        self.length += 1

    def field(self, tuple places, cnp.ndarray rows not None, tuple origin, bint out=False):
        """As `Machine.exchange`."""
        cdef size_t slot, component, points = self.machine.owner.points
        cdef int axis, odd, part, width = width_of(rows, rows.size)
        cdef Order* order
        for slot, odd, component, part in places:
            order = self.append(FIELD_OUT if out else FIELD_IN, slot, rows)
            self.machine.array(slot)
            if (component + 1) * points * width > order.stride or (out and part >= width):
                raise ValueError("the array has no such component")
            order.data += component * points * width
            order.field.width, order.part, order.odd = width, part, odd
            spread(origin, order.field.shift, 0)
            for axis in range(3):
                order.field.shift[axis] %= self.machine.owner.n[axis]
            self.length += 1

    def phase(self, int phase, bint exact=False):
        """Run a phase."""
        if not 0 <= phase < len(self.machine.starts) - 1:
            raise IndexError("the program has no such phase")
        self.append(EXACT_PHASE if exact else PHASE, phase, None)
        self.length += 1

    cdef int perform(self, Py_ssize_t row) except -1 nogil:
        cdef pv_machine* machine = &self.machine.machine
        cdef pv_mesh* mesh = &self.machine.owner.mesh
        cdef Order* order
        cdef double* data
        cdef size_t i, lane
        cdef int exact = mesh.exact
        for i in range(self.length):
            order = self.orders + i
            data = order.data + row * order.stride
            if order.what == NUMBER_IN:
                for lane in range(PV_LANES):
                    machine.scalars[order.slot * PV_LANES + lane] = data[0]
            elif order.what == NUMBER_OUT:
                data[0] = machine.scalars[order.slot * PV_LANES]
            elif order.what == SYMBOL_IN:
                order.symbol.data = data
                pv_pack(mesh, &order.symbol, 0, machine.arrays[order.slot])
            elif order.what == FIELD_IN or order.what == FIELD_OUT:
                order.field.data = data
                pv_on(mesh).exchange(mesh, &order.field, order.part, order.odd,
                                     machine.arrays[order.slot], order.what == FIELD_OUT)
            else:
                mesh.exact = exact or order.what == EXACT_PHASE
                self.machine.execute(order.slot)
                mesh.exact = exact
        return 0

    def run(self):
        """Do every row in turn."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(self.count):
                self.perform(row)


cdef class ProgramFeed(Feed):
    """Equations for a program, which one script hands to it. Another writes out each wave.

    `beginning` is the phase that follows a prediction, or -1. `spectrum` is the group of arrays
    whose tails count. A wave has `components`, each with `width` doubles to a value.
    """

    cdef Script before, after
    cdef Machine machine
    cdef int beginning, spectrum, components, width

    def __init__(self, ProgramStep step not None, Script before not None, Script after not None,
                 int beginning, int spectrum, int components, int width):
        self.step, self.machine, self.before, self.after = step, step.machine, before, after
        if before.machine is not self.machine or after.machine is not self.machine:
            raise ValueError("the scripts are another machine's")
        if before.count != after.count or beginning >= len(self.machine.starts) - 1:
            raise ValueError("the scripts do not fit")
        if components * width != <int>self.machine.parts or spectrum not in (0, 1):
            raise ValueError("the waves do not fit the program")
        self.count, self.beginning, self.spectrum = before.count, beginning, spectrum
        self.components, self.width = components, width
        self.doubles = components * width * self.machine.owner.points

    cdef int apply(self, Py_ssize_t row) except -1 nogil:
        return self.before.perform(row)

    cdef int begin(self) except -1 nogil:
        return self.machine.execute(self.beginning) if self.beginning >= 0 else 0

    cdef int collect(self, Py_ssize_t row, double* wave, Summary* summary) except -1 nogil:
        cdef pv_field field
        cdef pv_survey found
        cdef double tail[3]
        cdef int i
        self.after.perform(row)
        self.machine.find_tails(self.spectrum, self.width, tail)
        summary.tail, summary.energy = max(tail[0], tail[1], tail[2]), NAN
        summary.largest = summary.squares = summary.edge = 0.0
        memset(&field, 0, sizeof(field))
        field.width = self.width
        for i in range(self.components):
            field.data = wave + i * (self.doubles // self.components)
            pv_on(&self.machine.owner.mesh).survey(&field, self.machine.owner.n, 0, 1, &found)
            summary.largest, summary.edge = fmax(summary.largest, found.largest), fmax(summary.edge, found.edge)
            summary.squares += found.squares
        return 0
