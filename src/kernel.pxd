cdef extern from "kernel/program.h":
    pass

cdef extern from "kernel/anderson.h" nogil:
    enum:
        PV_LANES
        PV_TERMS
        PV_PARTIAL
        PV_CHUNK
        PV_IN_PYTHON
        PV_CYCLIC
        PV_REVERSED
        PV_NO_MIRROR

    const char* PV_OPERATION_NAMES

    ctypedef void (*pv_execute "pv_execute")(void*, void*, void*) noexcept nogil

    ctypedef struct pv_plan:
        pv_execute execute
        void* plan
        size_t gap

    ctypedef struct pv_axis:
        size_t n, m
        int even, mirror
        pv_plan full, half
        const double* twiddle
        const double* matrix[2][2]
        const double* factor[2]
        const double* quadrature

    ctypedef struct pv_mesh:
        int ndim, width, threads, exact
        pv_axis axis[3]
        size_t plane, pitch, block, across, tiles, tile, span
        double* work
        double* scratch
        double* partial
        const double* weight
        const double* row_weight

    ctypedef struct pv_field:
        double* data
        int width
        size_t shift[3]

    ctypedef struct pv_symbol:
        const double* data
        int width
        size_t n[3]
        size_t stored[3]

    ctypedef struct pv_term:
        double degree, coefficient
        int modulus

    ctypedef struct pv_powers:
        int count, real
        pv_term term[8]

    ctypedef struct pv_rows:
        const pv_field* source
        const pv_field* target
        const pv_powers* powers
        double order, scale

    ctypedef struct pv_balance:
        const double* state
        const double* inverse
        const double* multiplier
        double* image
        double scale
        int ahead

    ctypedef struct pv_blend:
        double scale
        int count

    ctypedef struct pv_survey:
        double least, most, smallest, largest, total, squares, edge
        double asymmetry[3]
        size_t summit
        int undefined

    ctypedef struct pv_instruction:
        pass

    ctypedef struct pv_stage:
        int kind, first

    ctypedef struct pv_machine:
        const pv_mesh* mesh
        const pv_instruction* code
        double** arrays
        double* scalars
        double* scratch
        size_t stride, tiles
        double* partial

    ctypedef struct pv_passes:
        const char* name
        void (*rows)(const pv_mesh*, const pv_rows*, double*) noexcept nogil
        void (*balance)(const pv_mesh*, const pv_balance*, double*) noexcept nogil
        void (*forward)(const pv_mesh*, double*) noexcept nogil
        void (*backward)(const pv_mesh*, const double*, const double*, const pv_blend*) noexcept nogil
        void (*blend)(const pv_blend*, size_t, size_t) noexcept nogil
        void (*combine)(double*, double, const double*, double, size_t) noexcept nogil
        void (*dots)(const double* a, double** b, int count, size_t n, double* out) noexcept nogil
        void (*tails)(const pv_mesh*, const double*, const double*, double*) noexcept nogil
        void (*survey)(const pv_field*, const size_t*, int, int, pv_survey*) noexcept nogil
        void (*stage)(const pv_machine*, const pv_stage*) noexcept nogil
        void (*product)(const double*, size_t, size_t, const double*, size_t, double*, double*) noexcept nogil
        void (*exchange)(const pv_mesh*, const pv_field*, int, int, double*, int) noexcept nogil

    ctypedef struct pv_anderson:
        pv_blend blend

    const pv_passes* pv
    const pv_passes* pv_for(size_t)
    const pv_passes* pv_on(const pv_mesh*)
    int pv_select(const char*)
    double pv_clock()
    double pv_weight(const pv_axis*, size_t)
    double pv_point_weight(const pv_axis*, size_t)
    void pv_pack(const pv_mesh*, const pv_symbol*, int, double*)
    void pv_resample(const pv_mesh*, const double*, double, const pv_mesh*, double*)
    void pv_divide(const pv_mesh*, double*, const double*)

    size_t pv_anderson_doubles(size_t, int)
    void pv_anderson_place(pv_anderson*, size_t, int, double*)
    void pv_anderson_begin(pv_anderson*, const double*)
    void pv_anderson_forget(pv_anderson*)
    void pv_anderson_carry(pv_anderson*)
    void pv_anderson_fit(pv_anderson*, double*, double, const double*, double, const double*, int)
    void pv_blend_all(const pv_blend*, size_t, int)
