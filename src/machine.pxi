# A program with the memory that it runs in, on one mesh.

OPERATIONS = {name: code for code, name in enumerate(PV_OPERATION_NAMES.decode().split())}


cdef class Machine:
    """Runs the phases of a `Program` of `_engine/schedule.py`, for one thread at a time.

    Arrays and scalars are known by their slots. The first `3 * program.parts` arrays hold modes,
    and lie end to end. `hook(n)` is called for the program's nth call of Python.
    """

    cdef pv_machine machine
    cdef readonly Mesh owner
    cdef const pv_stage* stages
    cdef int[::1] starts
    cdef size_t count, parts
    cdef double* spectra  # room for `tails`
    cdef double polled    # when it last looked for Ctrl-C
    cdef object program
    cdef readonly cnp.ndarray scalars
    cdef public object hook

    def __init__(self, program, tuple shape, int even, int threads, tuple transforms):
        cdef Mesh owner = Mesh(shape, even, 1, threads, transforms, program.transforms)
        cdef pv_mesh* mesh = &owner.mesh
        cdef pv_machine* machine = &self.machine
        cdef size_t i, rows = mesh.axis[0].m
        cdef size_t groups = lines(rows) if mesh.ndim == 2 else rows * lines(mesh.axis[1].m)
        cdef size_t size = owner.size
        cdef double* block = NULL
        if mesh.ndim > 1:
            size = max(size, owner.work_size, groups * mesh.across * PV_LANES * PV_LANES)
        self.owner, self.program, self.starts = owner, program, program.starts
        self.count, self.parts = program.arrays, program.parts
        self.stages = <const pv_stage*>data_of(program.stages)
        self.scalars = np.repeat(program.scalars[:, None], PV_LANES, 1)
        machine.mesh, machine.code = mesh, <const pv_instruction*>data_of(program.code)
        machine.scalars, machine.tiles = data_of(self.scalars), program.tiles
        machine.stride = machine.tiles * mesh.span + program.registers * (PV_CHUNK + PV_LANES)
        machine.scratch = owner.allocate(machine.stride * threads)
        machine.partial = owner.allocate(program.sums * max(mesh.tiles, rows))
        self.spectra = owner.allocate(4 * self.parts)
        machine.arrays = <double**>owner.allocate(self.count)
        for i in range(self.count):
            if i >= 3 * self.parts:
                block = owner.allocate(size)
            elif i % self.parts == 0:
                block = owner.allocate(self.parts * owner.size)
            else:
                block += owner.size
            machine.arrays[i] = block

    cdef double* array(self, size_t slot) except NULL:
        if slot >= self.count:
            raise IndexError("the program has no such array")
        return self.machine.arrays[slot]

    cdef int execute(self, int phase) except -1 nogil:
        cdef int i
        for i in range(self.starts[phase], self.starts[phase + 1]):
            if self.stages[i].kind == PV_IN_PYTHON:
                with gil:
                    self.hook(self.stages[i].first)
            else:
                pv_on(&self.owner.mesh).stage(&self.machine, &self.stages[i])
        return 0

    cdef int poll(self) except -1 nogil:
        """Look for Ctrl-C now and then. That serves every loop in Python that runs a program."""
        if pv_clock() > self.polled + POLL:
            with gil:
                check_interrupt()
            self.polled = pv_clock()
        return 0

    def run(self, int phase, bint exact=False):
        """Run a phase; if `exact`, on the transforms with the least rounding error."""
        cdef int before = self.owner.mesh.exact
        if not 0 <= phase < len(self.starts) - 1:
            raise IndexError("the program has no such phase")
        self.poll()
        self.owner.mesh.exact |= exact
        try:
            with nogil:
                self.execute(phase)
        finally:
            self.owner.mesh.exact = before

    def repeat(self, int phase, long long count):
        """Run a phase so many times, in one spell without the GIL."""
        cdef long long i
        if not 0 <= phase < len(self.starts) - 1:
            raise IndexError("the program has no such phase")
        with nogil:
            for i in range(count):
                self.poll()
                self.execute(phase)

    def assign(self, tuple slots, values):
        """Set some scalars."""
        cdef size_t slot, lane
        cdef double value
        for slot, value in zip(slots, values):
            if slot >= <size_t>cnp.PyArray_DIM(self.scalars, 0):
                raise IndexError("the program has no such scalar")
            for lane in range(PV_LANES):
                self.machine.scalars[slot * PV_LANES + lane] = value

    def pack(self, size_t slot, cnp.ndarray symbol not None, tuple shape):
        """Fill an array with a real symbol, from a grid of `shape` that may be finer."""
        cdef pv_symbol view
        cdef double* out = self.array(slot)
        describe_symbol(&view, symbol, shape)
        if view.width != 1 or any([m > n for m, n in zip(self.owner.shape, shape, strict=True)]):
            raise ValueError("the symbol does not fit this mesh")
        with nogil:
            pv_pack(&self.owner.mesh, &view, 0, out)

    def exchange(self, tuple places, cnp.ndarray values not None, tuple origin, bint write):
        """Read grid values into arrays, or write them out.

        Each place is (slot, odd axes, component, 0 for the real part or 1 for the imaginary).
        """
        cdef pv_field field
        cdef size_t slot, component, points = self.owner.points
        cdef size_t components = cnp.PyArray_SIZE(values) // points
        cdef int odd, part, axis
        cdef double* array
        field.width = width_of(values, components * points)
        spread(origin, field.shift, 0)
        for axis in range(3):
            field.shift[axis] %= self.owner.n[axis]
        for slot, odd, component, part in places:
            if component >= components or (write and part >= field.width):
                raise ValueError("the array has no such component")
            field.data, array = data_of(values) + component * points * field.width, self.array(slot)
            with nogil:
                pv_on(&self.owner.mesh).exchange(&self.owner.mesh, &field, part, odd, array, write)

    def modes(self, int group):
        """A view of the first, second or third `program.parts` arrays, as one vector."""
        cdef cnp.npy_intp size = self.parts * self.owner.size
        view = cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, self.array(group * self.parts))
        cnp.set_array_base(view, self)
        return view

    cdef void find_tails(self, int group, size_t width, double* worst) noexcept nogil:
        """For each axis, the largest mode near its highest wavenumber over the largest of all.

        That is the worst of the group's components, which have `width` arrays each. One that is
        only rounding error has a flat spectrum, which means nothing.
        """
        cdef double* found = self.spectra
        cdef double tail[4]
        cdef double top = 0.0
        cdef size_t i, a
        memset(found, 0, 4 * self.parts * sizeof(double))
        memset(worst, 0, 3 * sizeof(double))
        for i in range(self.parts):
            pv_on(&self.owner.mesh).tails(&self.owner.mesh, self.machine.arrays[group * self.parts + i], NULL, tail)
            top = fmax(top, tail[3])
            for a in range(4):
                found[i // width * 4 + a] = fmax(found[i // width * 4 + a], tail[3] * (tail[a] if a < 3 else 1))
        for i in range(self.parts // width):
            for a in range(3 if found[4 * i + 3] > 1e-7 * top else 0):
                worst[a] = fmax(worst[a], found[4 * i + a] / found[4 * i + 3])

    def tails(self, int group, size_t width):
        """`find_tails`, for each of the grid's axes."""
        cdef double worst[3]
        self.array(group * self.parts)
        self.find_tails(group, width, worst)
        return gathered(worst, self.owner.mesh.ndim)
