# The hand-written step for a sum of powers, which runs without the GIL.

cdef class Equation:
    """`symbol * u_hat = multiplier * F[sum of terms]`, and the factor to iterate it with.

    A term is (degree, coefficient, modulus). `order`
    is 0 for the inner-product factor and r for a norm factor. A `gamma` of NaN follows the
    effective degree of a sum. `real` marks a real field, which may still need a complex mesh.
    """

    cdef pv_symbol symbol, multiplier
    cdef pv_powers powers
    cdef double gamma, order, lowest
    cdef bint real
    cdef object owned

    def __init__(self, tuple shape, cnp.ndarray symbol not None, cnp.ndarray multiplier,
                 terms, bint real, double gamma, double order):
        cdef pv_term* term
        cdef int j
        self.owned = symbol, multiplier
        self.real, self.gamma, self.order, self.lowest = real, gamma, order, INFINITY
        describe_symbol(&self.symbol, symbol, shape)
        if multiplier is not None:
            describe_symbol(&self.multiplier, multiplier, shape)
        if not 1 <= len(terms) <= PV_TERMS or self.symbol.width == 2 or self.multiplier.width == 2:
            raise ValueError(f"the fused step takes real symbols and 1 to {PV_TERMS} terms")
        self.powers.count = len(terms)
        for j in range(self.powers.count):
            term = &self.powers.term[j]
            term.degree, term.coefficient, term.modulus = terms[j]
            if term.degree > 1:
                self.lowest = fmin(self.lowest, term.degree)


cdef class FusedStep(Step):
    """The step on one mesh. Its state is the spectrum of Lu, and its image that of N(u)."""

    cdef Mesh owner
    cdef pv_mesh* mesh
    cdef double* reciprocal
    cdef double* multiplier_memory
    cdef const double* multiplier
    cdef pv_powers powers
    cdef double gamma, order, lowest
    cdef double linear, work # <Lu, u> and <N(u), u> at the last measurement
    cdef double image_norm   # grid norm of the last image; 0 unless the state is that image
    cdef bint ahead          # `work` holds the image, already back along axis 0
    cdef bint ready          # `work` holds the state, already back along axis 0
    cdef object bound
    cdef readonly tuple key

    def __init__(self, tuple shape, int even, int width, int threads, tuple transforms):
        self.owner = Mesh(shape, even, width, threads, transforms)
        self.key = (FusedStep, shape, even, width, threads, transforms)
        self.mesh, self.size = &self.owner.mesh, self.owner.size
        self.most_unsampled = self.size if transforms else 0  # the fit costs little beside those
        self.mesh.work = self.owner.allocate(self.owner.work_size)
        self.state = self.owner.allocate(self.size)
        self.image = self.owner.allocate(self.size)
        self.inverse = self.reciprocal = self.owner.allocate(self.size)

    @property
    def shape(self):
        return self.owner.shape

    @property
    def nbytes(self):
        return self.owner.nbytes + (0 if self.mixing_memory is None else self.mixing_memory.nbytes)

    cdef int admit(self, Equation equation) except -1:
        cdef int a
        for a in range(3):
            if self.owner.n[a] > equation.symbol.n[a]:
                raise ValueError("the equation does not fit this mesh")
        if equation.multiplier.data != NULL and self.multiplier_memory == NULL:
            self.multiplier_memory = self.owner.allocate(self.size)
        return 0

    cdef void set_equation(self, Equation equation, double tol) noexcept nogil:
        self.owner.suit(tol)
        self.powers = equation.powers
        self.powers.real = equation.real and self.mesh.width == 2
        self.gamma, self.order, self.lowest = equation.gamma, equation.order, equation.lowest
        pv_pack(self.mesh, &equation.symbol, 1, self.reciprocal)
        self.multiplier = NULL
        if equation.multiplier.data != NULL:
            pv_pack(self.mesh, &equation.multiplier, 0, self.multiplier_memory)
            self.multiplier = self.multiplier_memory
        self.renew(self.scale)

    cdef void renew(self, double scale) noexcept nogil:
        self.scale, self.image_norm, self.ahead, self.ready = scale, 0.0, False, False

    cdef void restart(self) noexcept nogil:
        self.renew(1.0)

    cdef void read(self, const pv_field* field) noexcept nogil:
        self.owner.rows(field, NULL, 1.0)
        pv_on(self.mesh).forward(self.mesh, self.state)
        pv_divide(self.mesh, self.state, self.inverse)
        self.renew(1.0)

    cdef void write(self, const pv_field* field) noexcept nogil:
        # L magnifies the rounding error of the values that the user sees, so keep it least.
        cdef int exact = self.mesh.exact
        self.mesh.exact = 1
        pv_on(self.mesh).backward(self.mesh, self.state, self.inverse, NULL)
        self.owner.rows(NULL, field, self.scale / self.owner.points)
        self.mesh.exact, self.ahead, self.ready = exact, False, False

    cdef double grid_norm(self, const double* spectrum, double size) noexcept nogil:
        """The norm of a spectrum's grid values, whose root mean square is near `size`."""
        cdef pv_rows job = pv_rows(NULL, NULL, NULL, INFINITY, 1 / (size * self.owner.points))
        cdef double found[2]
        if self.order > 8 and not isinf(self.order):  # a high power needs the true peak
            pv_on(self.mesh).backward(self.mesh, spectrum, NULL, NULL)
            pv_on(self.mesh).rows(self.mesh, &job, found)
            size, job.scale = size * found[0], job.scale / found[0]
        job.order = self.order
        pv_on(self.mesh).backward(self.mesh, spectrum, NULL, NULL)
        pv_on(self.mesh).rows(self.mesh, &job, found)
        return size * found[0]

    cdef int evaluate(self, Measure* now, bint plain) except -1 nogil:
        cdef double points = self.owner.points, gamma = self.gamma, base, degree
        cdef pv_rows rows = pv_rows(NULL, NULL, &self.powers, 0.0, self.scale / points)
        cdef pv_balance balance = pv_balance(self.state, self.inverse, self.multiplier, self.image,
                                             self.scale, plain and self.order == 0)
        cdef double moments[2]
        cdef double sums[4]
        if not self.ready:
            pv_on(self.mesh).backward(self.mesh, self.state, self.inverse, NULL)
        pv_on(self.mesh).rows(self.mesh, &rows, moments)
        pv_on(self.mesh).balance(self.mesh, &balance, sums)
        self.ahead, self.ready = balance.ahead, False

        now.residual, now.scale = sqrt(sums[2] / points), sqrt(sums[3] / points)
        self.linear, self.work = sums[0] / points, sums[1] / points
        now.ratio = base = sums[0] / sums[1]
        now.floor = 2e-13
        if self.order:
            if self.image_norm == 0:
                self.image_norm = self.grid_norm(
                    self.state, (now.residual + now.scale) / (sqrt(points) * self.scale))
            base = self.scale * self.image_norm
            self.image_norm = self.grid_norm(self.image, now.scale / sqrt(points))
            base /= self.image_norm
            if not plain:
                self.image_norm = 0.0
        if isnan(gamma):
            degree = fmax(moments[1] / moments[0], self.lowest)
            gamma = degree / (degree - 1)
        now.factor = pow(fabs(base), gamma)
        return 0

    cdef double quadrature(self, size_t index) noexcept nogil:
        """The weight, over the mean, of the point with this index in the whole grid."""
        cdef double weight = 1.0
        cdef int a
        for a in range(2 if self.mesh.axis[2].quadrature != NULL else -1, -1, -1):
            if self.mesh.axis[a].quadrature != NULL:
                weight *= self.mesh.axis[a].quadrature[index % self.mesh.axis[a].n]
            index //= self.mesh.axis[a].n
        return weight

    cdef double energy(self, const double* u) noexcept nogil:
        """As a sum over the points, of the last state measured, whose real values are u.

        It is NaN under a multiplier that depends on k, since N is then no gradient.
        """
        cdef double gain = 1.0, rest = self.work, total = 0.0, share, sign, x
        cdef const pv_term* term = self.powers.term
        cdef size_t i
        cdef int j, n
        if self.multiplier != NULL:
            gain = self.multiplier[0]
            for i in range(self.size):
                if self.inverse[i] != 0 and self.multiplier[i] != gain:
                    return NAN
        for j in range(self.powers.count - 1):  # the last term does the rest of the work
            share = 0.0
            sign = -1.0 if not term.modulus and term.degree % 2 == 0 else 1.0
            for i in range(self.owner.points):
                x = fabs(u[i])
                if term.degree <= 8 and term.degree == <int>term.degree:
                    for n in range(<int>term.degree):
                        x *= fabs(u[i])
                else:
                    x = pow(x, term.degree + 1)
                share += self.quadrature(i) * (sign * x if u[i] < 0 else x)
            share *= gain * term.coefficient
            rest, total = rest - share, total + share / (term.degree + 1)
            term += 1
        return self.linear - 2 * (total + rest / (term.degree + 1))

    cdef void accept(self, const pv_blend* blend) noexcept nogil:
        self.ready = self.ahead
        if blend != NULL:
            pv_on(self.mesh).backward(self.mesh, self.state, self.inverse, blend)
            self.ready = True

    def bind(self, Equation equation not None, double tol):
        """Take up an equation, whose grid may be finer than this mesh, to be solved to `tol`."""
        self.admit(equation)
        self.bound = equation
        with nogil:
            self.set_equation(equation, tol)

    def unbind(self):
        """Let go of the equation's arrays."""
        self.bound, self.powers.count = None, 0

    def load(self, cnp.ndarray u not None, tuple origin):
        """Start from the grid values u, with the index `origin` as the mesh's first point."""
        cdef pv_field field
        describe(&field, u, self.owner.n, origin)
        with nogil:
            self.read(&field)

    def take(self, FusedStep other not None, tuple matrices):
        """Start from the state of a step on a finer or coarser mesh. See `Mesh.resample`."""
        if other is self or other.key[2:4] != self.key[2:4]:
            raise ValueError("the meshes must agree in symmetry and width")
        self.owner.resample(other.owner, other.state, other.scale, self.state, matrices)
        self.renew(1.0)

    def store(self, cnp.ndarray out not None, tuple origin):
        """Write the present iterate's grid values."""
        cdef pv_field field
        describe(&field, out, self.owner.n, origin)
        with nogil:
            self.write(&field)

    def tails(self):
        """For each axis, the largest coefficient near its highest wavenumber over the largest."""
        cdef double tail[4]
        pv_on(self.mesh).tails(self.mesh, self.state, self.inverse, tail)
        return gathered(tail, self.mesh.ndim)
