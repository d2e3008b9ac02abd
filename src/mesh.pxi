# A grid's plans and scratch space, and its transforms.

cdef inline size_t lines(size_t doubles) noexcept:
    return (doubles + PV_LANES - 1) // PV_LANES


cdef class Mesh:
    """Transforms on one grid, for one thread at a time.

    Along an axis marked in `even` only half the points and half the modes are kept.
    `width` is 1 for real values under symbols even along each axis, and 2 for complex ones.
    Spectra are flat arrays in the kernel's own order, and are not normalised.
    """

    cdef pv_mesh mesh
    cdef size_t n[3]
    cdef list owned
    cdef readonly tuple key, shape
    cdef readonly size_t size, points, nbytes

    def __init__(self, tuple shape, tuple even, int width, int threads):
        cdef pv_mesh* mesh = &self.mesh
        cdef size_t flags[3]
        cdef size_t i, longest
        cdef int a
        cdef double* weight
        self.key, self.shape, self.owned = (type(self), shape, even, width, threads), shape, []
        self.points = spread(shape, self.n, 1)
        spread(even, flags, 0)
        mesh.ndim, mesh.width, mesh.threads = len(shape), width, threads
        if not self.points or threads < 1 or width not in (1, 2):
            raise ValueError("a mesh needs points, threads and a width of 1 or 2")
        if mesh.ndim == 1 and width == 2 and flags[2]:
            raise ValueError("a complex 1-D mesh cannot be even")
        for a in range(3):
            mesh.axis[a].n, mesh.axis[a].even = self.n[a], flags[a]
            mesh.axis[a].m = self.n[a] // 2 + 1 if flags[a] else self.n[a]
        for a in range(mesh.ndim):
            self.plan_axis(&mesh.axis[slot(a, mesh.ndim)])

        # Strides of an odd number of cache lines keep a column from crowding one cache set.
        mesh.across = lines(mesh.axis[2].m * width)
        mesh.pitch, mesh.block = (mesh.across | 1) * PV_LANES, PV_LANES
        mesh.plane = ((mesh.axis[1].m * (mesh.across | 1)) | 1) * PV_LANES
        if mesh.ndim == 2:
            mesh.plane, mesh.block = PV_LANES, ((mesh.axis[0].m + 8) | 1) * PV_LANES
        longest = max(self.n[0], self.n[1], self.n[2])
        if mesh.ndim == 1:
            mesh.tiles, mesh.tile = 1, mesh.across * PV_LANES
            mesh.span = (lines(2 * longest) + 5) * PV_LANES
        else:
            mesh.tiles, mesh.tile = mesh.axis[1].m * mesh.across, mesh.axis[0].m * PV_LANES
            mesh.span = (longest + 21) * PV_LANES
        self.size = mesh.tiles * mesh.tile
        mesh.work = self.allocate(max(mesh.axis[0].m * mesh.plane, mesh.across * mesh.block))
        mesh.scratch = self.allocate(3 * mesh.span * (threads if mesh.ndim > 1 else 1))
        mesh.partial = self.allocate(PV_PARTIAL * max(mesh.tiles, mesh.axis[0].m))
        mesh.weight = weight = self.allocate(mesh.tile)
        for i in range(mesh.tile):
            if mesh.ndim == 1:
                weight[i] = pv_weight(&mesh.axis[2], i // width)
            else:
                weight[i] = pv_weight(&mesh.axis[0], i // PV_LANES)

    cdef double* allocate(self, size_t count) except NULL:
        # Stagger the arrays, so that entry i of each falls in a different cache set.
        cdef size_t skip = len(self.owned) * 5 % 64 * PV_LANES
        cdef cnp.ndarray block = aligned(count + skip)
        self.owned.append(block)
        self.nbytes += 8 * count
        return data_of(block) + skip

    cdef int adopt(self, pv_plan* plan, size_t n) except -1:
        kind = "tile" if self.mesh.ndim > 1 else "real" if self.mesh.width == 1 else "complex"
        owner, function, address, plan.gap = find_plan(n, kind)
        plan.execute, plan.plan = <pv_execute><size_t>function, <void*><size_t>address
        self.owned.append(owner)
        return 0

    cdef int plan_axis(self, pv_axis* axis) except -1:
        self.adopt(&axis.full, axis.n)
        if axis.even and axis.n % 2 == 0 and axis.n >= 8:
            self.adopt(&axis.half, axis.n // 2)
            k = np.maximum(np.arange(axis.n // 4 + 1), 1)
            twiddle = 0.25 / np.sin(2 * np.pi * k / axis.n)
            self.owned.append(twiddle)
            axis.twiddle = data_of(twiddle)
        return 0

    cdef void rows(self, const pv_field* source, const pv_field* target, double scale) noexcept nogil:
        cdef pv_rows job = pv_rows(source, target, NULL, 0.0, scale)
        cdef double unused[2]
        pv.rows(&self.mesh, &job, unused)

    cdef const double* modes(self, cnp.ndarray spectrum) except NULL:
        width_of(spectrum, self.size * 8 // cnp.PyArray_ITEMSIZE(spectrum))
        return data_of(spectrum)

    cdef cnp.ndarray blank(self):
        return np.empty(self.size // self.mesh.width, complex if self.mesh.width == 2 else float)

    def pack(self, cnp.ndarray symbol not None):
        """A symbol, folded or not, in the order of this mesh's spectra."""
        cdef pv_symbol view
        cdef cnp.ndarray out = self.blank()
        describe_symbol(&view, symbol, self.shape)
        if view.width != self.mesh.width:
            raise TypeError("the symbol must be complex on a complex mesh, and real on a real one")
        pv_pack(&self.mesh, &view, 0, data_of(out))
        return out

    def forward(self, cnp.ndarray u not None):
        """The spectrum of the grid values u."""
        cdef pv_field field
        cdef cnp.ndarray out = self.blank()
        cdef double* spectrum = data_of(out)
        describe(&field, u, self.n, ())
        with nogil:
            self.rows(&field, NULL, 1.0)
            pv.forward(&self.mesh, spectrum)
        return out

    def backward(self, cnp.ndarray spectrum not None, cnp.ndarray out not None):
        """Write the grid values of a spectrum to `out`: their real part, if it is real."""
        cdef pv_field field
        cdef const double* modes = self.modes(spectrum)
        describe(&field, out, self.n, ())
        with nogil:
            pv.backward(&self.mesh, modes, NULL, NULL)
            self.rows(NULL, &field, 1.0 / self.points)

    def tails_of(self, cnp.ndarray spectrum not None):
        """For each axis, the largest coefficient near its highest wavenumber over the largest."""
        cdef double tail[3]
        pv.tails(&self.mesh, self.modes(spectrum), NULL, tail)
        return gathered(tail, self.mesh.ndim)
