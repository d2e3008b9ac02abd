# A step that is a program. It runs without the GIL, unless the program itself calls Python.

# The first scalars of every program. The state is to be multiplied by `scale`, and the image by
# `gain`, which is NaN if there is no way on. Between them is a `Measure`. A measurement that is not
# `accepted` has shortened its step, and is made again.
STEP_SCALARS = ("scale", "residual", "norm", "ratio", "factor", "floor", "gain", "accepted")


cdef class ProgramStep(Step):
    """Iterates a program's phases "measure" and "propose".

    The machine's first three groups of arrays are the state, the image, and the weights by
    which mixing picks its modes. A program without an image changes its state in place.
    """

    cdef readonly Machine machine
    cdef readonly tuple key, shape
    cdef int measuring, proposing

    def __init__(self, program, tuple shape, int even, int threads, tuple transforms):
        cdef Machine machine = Machine(program, shape, even, threads, transforms)
        self.machine, self.shape = machine, shape
        self.key = (ProgramStep, program, shape, even, threads, transforms)
        self.size = machine.parts * machine.owner.size
        self.state = self.image = machine.array(0)
        if "image" in program.variables:
            self.image = machine.array(machine.parts)
        if "metric" in program.variables:
            self.inverse = machine.array(2 * machine.parts)
        self.most_unsampled = 1024  # under a potential the slow errors are not in the longest waves
        self.measuring = program.phases.get("measure", -1)
        self.proposing = program.phases.get("propose", -1)

    @property
    def nbytes(self):
        return self.machine.owner.nbytes + (0 if self.mixing_memory is None else self.mixing_memory.nbytes)

    cdef void accept(self, const pv_blend* blend) noexcept nogil:
        """Show the machine where the loop has moved the state and the image."""
        cdef size_t i, parts = self.machine.parts, size = self.machine.owner.size
        if blend != NULL:
            pv_blend_all(blend, self.size, self.machine.owner.mesh.threads)
        for i in range(parts):
            self.machine.machine.arrays[i] = self.state + i * size
            if self.image != self.state:
                self.machine.machine.arrays[parts + i] = self.image + i * size
        for i in range(PV_LANES):
            self.machine.machine.scalars[i] = self.scale

    cdef int prepare(self, Rules rules) except -1:
        if self.measuring < 0 or (self.image == self.state and (rules.mixing != PLAIN or rules.damping != 1)):
            raise ValueError("this program cannot be iterated under these rules")
        return Step.prepare(self, rules)

    cdef int evaluate(self, Measure* now, bint plain) except -1 nogil:
        cdef const double* scalars = self.machine.machine.scalars
        cdef int attempt
        self.accept(NULL)
        for attempt in range(30):
            self.machine.execute(self.measuring)
            if scalars[7 * PV_LANES] != 0:
                break
        now.residual, now.scale, now.ratio = scalars[PV_LANES], scalars[2 * PV_LANES], scalars[3 * PV_LANES]
        now.factor, now.floor = scalars[4 * PV_LANES], scalars[5 * PV_LANES]
        return 0

    cdef int propose(self, double* factor) except -1 nogil:
        if self.proposing >= 0:
            self.machine.execute(self.proposing)
        factor[0] = self.machine.machine.scalars[6 * PV_LANES]
        return not isnan(factor[0])

    def reset(self, double tol):
        """Get ready for a new state, to be solved to `tol`."""
        self.machine.owner.suit(tol)
        self.scale = 1.0
        self.accept(NULL)

    def unbind(self):
        """Let go of the equation's functions."""
        self.machine.hook = None

    def take(self, ProgramStep other not None, tuple matrices):
        """Start from the state of the same method on a finer or coarser mesh. See `Mesh.resample`."""
        cdef Mesh mesh = self.machine.owner, old = other.machine.owner
        cdef size_t i
        if other is self or other.machine.parts != self.machine.parts or other.key[3] != self.key[3]:
            raise ValueError("the steps must agree in their fields and symmetry")
        for i in range(self.machine.parts):
            mesh.resample(old, other.state + i * old.size, other.scale, self.state + i * mesh.size, matrices)
        self.scale = 1.0
        self.accept(NULL)
