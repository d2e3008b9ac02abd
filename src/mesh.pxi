# A grid's plans and scratch space, and its transforms.

cdef double EPSILON = 2.0 ** -53


cdef inline size_t lines(size_t doubles) noexcept:
    return (doubles + PV_LANES - 1) // PV_LANES


cdef int describe_symbol(pv_symbol* symbol, cnp.ndarray array, tuple shape) except -1:
    """An axis shorter than the grid's holds the non-negative wavenumbers, or one entry."""
    cdef int axis
    spread(shape, symbol.n, 1)
    symbol.width = width_of(array, spread((<object>array).shape, symbol.stored, 1))
    symbol.data = data_of(array)
    for axis in range(3):
        if symbol.stored[axis] not in (1, symbol.n[axis] // 2, symbol.n[axis] // 2 + 1, symbol.n[axis]):
            raise ValueError(f"a symbol of shape {(<object>array).shape} does not fit the grid {shape}")
    return 0


cdef cnp.ndarray aligned(size_t count):
    """Zeros that start on a cache line. Pages that are never touched cost no memory."""
    cdef cnp.ndarray block = np.zeros(count + PV_LANES)
    cdef size_t skip = (64 - <size_t>data_of(block) % 64) % 64 // 8
    return block[skip:skip + count]


cdef class Mesh:
    """The layout of one grid, and its transforms if `planned`, for one thread at a time.

    Along an axis in the mask `even` only half the points and half the modes are kept.
    `width` is 1 for real values under symbols even along each axis, and 2 for complex ones.
    Spectra are flat arrays in the kernel's own order, and are not normalised.
    `transforms` holds a `DenseTransform` for each axis, or nothing if the axes are periodic.
    """

    cdef pv_mesh mesh
    cdef size_t n[3]
    cdef list owned
    cdef readonly tuple shape
    cdef readonly size_t size, work_size, points, nbytes

    def __init__(self, tuple shape, int even, int width, int threads, tuple transforms, bint planned=True):
        cdef pv_mesh* mesh = &self.mesh
        cdef size_t flags[3]
        cdef size_t i, longest, lanes
        cdef int a
        cdef double* weight
        self.shape, self.owned = shape, []
        self.points = spread(shape, self.n, 1)
        spread(tuple([even >> a & 1 for a in range(len(shape))]), flags, 0)
        mesh.ndim, mesh.width, mesh.threads = len(shape), width, threads
        if not self.points or threads < 1 or width not in (1, 2):
            raise ValueError("a mesh needs points, threads and a width of 1 or 2")
        if mesh.ndim == 1 and width == 2 and flags[2]:
            raise ValueError("a complex 1-D mesh cannot be even")
        if transforms and (width != 1 or len(transforms) != mesh.ndim):
            raise ValueError("a dense mesh is real, and needs a transform for each axis")
        for a in range(3):
            mesh.axis[a].n, mesh.axis[a].even = self.n[a], flags[a]
            mesh.axis[a].m = self.n[a] // 2 + 1 if flags[a] else self.n[a]
        for a in range(len(transforms)):
            self.adopt_dense(&mesh.axis[slot(a, mesh.ndim)], transforms[a])
        for a in range(mesh.ndim if planned and not transforms else 0):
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
        self.work_size = max(mesh.axis[0].m * mesh.plane, mesh.across * mesh.block)
        mesh.scratch = self.allocate(3 * mesh.span * (threads if mesh.ndim > 1 else 1))
        mesh.partial = self.allocate(PV_PARTIAL * max(mesh.tiles, mesh.axis[0].m))
        mesh.weight = weight = self.allocate(mesh.tile)
        for i in range(mesh.tile):
            if mesh.ndim == 1:
                weight[i] = pv_weight(&mesh.axis[2], i // width)
            else:
                weight[i] = pv_weight(&mesh.axis[0], i // PV_LANES)
        mesh.row_weight = mesh.weight
        if mesh.ndim > 1 or transforms:
            lanes = PV_LANES if mesh.ndim > 1 else 1
            mesh.row_weight = weight = self.allocate(mesh.across * PV_LANES * lanes)
            for i in range(mesh.axis[2].m * lanes):
                weight[i] = pv_point_weight(&mesh.axis[2], i // lanes)

    cdef double* allocate(self, size_t count) except NULL:
        # Stagger the arrays, so that entry i of each falls in a different cache set.
        cdef size_t skip = len(self.owned) * 5 % 64 * PV_LANES
        cdef cnp.ndarray block = aligned(count + skip)
        self.owned.append(block)
        self.nbytes += 8 * count
        return data_of(block) + skip

    cdef int adopt(self, pv_plan* plan, size_t n) except -1:
        kind = "tile" if self.mesh.ndim > 1 else "real" if self.mesh.width == 1 else "complex"
        owner = find_plan(n, kind)
        plan.execute, plan.plan = <pv_execute><size_t>owner.function, <void*><size_t>owner.address
        plan.gap = owner.gap
        self.owned.append(owner)
        self.nbytes += <size_t>owner.nbytes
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

    cdef int adopt_dense(self, pv_axis* axis, transform) except -1:
        """Both ways carry the root of n, so that the modes are normalised as FFTW's are."""
        cdef int i
        axis.mirror = transform.mirror
        axis.even |= axis.mirror == PV_NO_MIRROR
        count, weights, panels = kept(axis.n, axis.mirror), transform.weights, transform.panels
        if len(weights) != count or (axis.mirror == PV_REVERSED and axis.n % 2):
            raise ValueError("the transform does not fit the mesh")
        axis.m = count if axis.even else axis.n
        lines = np.sqrt(axis.n * weights), np.sqrt(axis.n / weights), np.append(weights, weights[::-1])
        axis.factor[0], axis.factor[1], axis.quadrature = data_of(lines[0]), data_of(lines[1]), data_of(lines[2])
        for i in range(4):
            axis.matrix[i // 2][i % 2] = data_of(panels[i % len(panels)])
        self.owned.append((lines, panels))
        self.nbytes += <size_t>transform.nbytes
        return 0

    cdef view(self, const double* spectrum):
        """A spectrum's tiles as an array over axis 0, axis 1, the tiles across, and the lanes."""
        cdef pv_mesh* mesh = &self.mesh
        cdef cnp.npy_intp size = self.size
        flat = cnp.PyArray_SimpleNewFromData(1, &size, cnp.NPY_DOUBLE, <void*>spectrum)
        return flat.reshape(mesh.axis[1].m, mesh.across, mesh.axis[0].m, PV_LANES).transpose(2, 0, 1, 3)

    cdef int resample(self, Mesh other, const double* spectrum, double scale, double* out,
                      tuple matrices) except -1:
        """Take another mesh's spectrum. If its modes are not ours, a matrix converts each axis."""
        cdef int a
        if not matrices:
            with nogil:
                pv_resample(&other.mesh, spectrum, scale, &self.mesh, out)
            return 0
        tiles = other.view(spectrum)
        modes = tiles.reshape(*tiles.shape[:2], -1)[..., :other.mesh.axis[2].m]
        for a in range(self.mesh.ndim):
            axis = slot(a, self.mesh.ndim)
            modes = times_real(modes.swapaxes(axis, 2), matrices[a].T).swapaxes(axis, 2)
        tiles = self.view(out)
        padded = np.zeros((*tiles.shape[:2], self.mesh.across * PV_LANES))
        padded[..., :self.mesh.axis[2].m] = modes * (scale * self.points / other.points)
        tiles[...] = padded.reshape(tiles.shape)
        return 0

    cdef void suit(self, double tol) noexcept nogil:
        """Take the short cosine transform unless its rounding error would come near `tol`."""
        self.mesh.exact = tol < 100 * EPSILON * sqrt(max(self.n[0], self.n[1], self.n[2]))

    cdef void rows(self, const pv_field* source, const pv_field* target, double scale) noexcept nogil:
        cdef pv_rows job = pv_rows(source, target, NULL, 0.0, scale)
        cdef double unused[2]
        pv_on(&self.mesh).rows(&self.mesh, &job, unused)
