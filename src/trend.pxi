# The one predictor: polynomial extrapolation of a sequence of vectors.

cdef enum:
    ORDER = 7  # the highest. Beyond it, extrapolation mostly magnifies the error of each solve.

# A difference is used only if its square is below this share of the one before: it has halved.
cdef double SHRINKING = 0.25


cdef class Trend:
    """Predicts a vector from those before it, by the polynomial through them in Newton's form.

    Row j holds the jth divided difference, scaled so that it is the jth backward difference if the
    places are evenly spaced. The sum stops where these cease to shrink, so the order falls by
    itself where the sequence is rough. The places must all differ.
    """

    cdef cnp.ndarray memory
    cdef double* rows[ORDER + 1]
    cdef double places[ORDER + 1]  # the newest first
    cdef size_t count, size        # doubles in a vector, and with its padding
    cdef int order, known
    cdef readonly int useful       # how many terms the next prediction has

    def __init__(self, size_t count, int order=ORDER):
        cdef int j
        self.count, self.size, self.order = count, lines(count) * PV_LANES, min(max(order, 0), ORDER)
        self.memory = aligned((self.order + 1) * self.size)
        for j in range(self.order + 1):
            self.rows[j] = data_of(self.memory) + j * self.size

    cdef inline double stretch(self, int j, double at) noexcept nogil:
        """What row j + 1 is scaled by for a step to `at`, over what row j is."""
        return (at - self.places[j]) / (self.places[0] - self.places[j + 1])

    cdef void record(self, const double* vector, double scale, double at) noexcept nogil:
        """Take `scale * vector`, which is aligned and padded, as the newest."""
        cdef const pv_passes* passes = pv_for(self.size)
        cdef double* spare = self.rows[self.order]
        cdef double squares, before = 0.0, weight = 1.0
        cdef int j
        self.known, self.useful = min(self.known + 1, self.order + 1), 0
        # Each row moves down one, and becomes its difference from the new one above it.
        memmove(&self.rows[1], &self.rows[0], self.order * sizeof(double*))
        self.rows[0] = spare
        passes.combine(spare, 0.0, vector, scale, self.size)
        for j in range(self.known):
            if j > 1:
                weight *= self.stretch(j - 2, at)
            if j:
                passes.combine(self.rows[j], -weight, self.rows[j - 1], 1.0, self.size)
            passes.dots(self.rows[j], &self.rows[j], 1, self.size, &squares)
            if j and not squares < SHRINKING * before:
                self.known = j + 1
                break
            self.useful, before = j + 1, squares
        memmove(&self.places[1], &self.places[0], self.order * sizeof(double))
        self.places[0] = at

    cdef void extend(self, double* out, double at) noexcept nogil:
        cdef double weight = 1.0
        cdef int j
        memcpy(out, self.rows[0], self.size * sizeof(double))
        for j in range(1, self.useful):
            weight *= self.stretch(j - 1, at)
            pv_for(self.size).combine(out, 1.0, self.rows[j], weight, self.size)

    def note(self, cnp.ndarray vector not None, double at):
        """Take a real vector as the newest, at this place."""
        cdef cnp.ndarray padded = aligned(self.size)
        if width_of(vector, self.count) != 1:
            raise TypeError("a trend takes real vectors")
        memcpy(data_of(padded), data_of(vector), self.count * sizeof(double))
        self.record(data_of(padded), 1.0, at)

    def predict(self, double at):
        """The likely vector at this place."""
        cdef cnp.ndarray out = aligned(self.size)
        if not self.known:
            raise ValueError("a trend needs a vector to go on from")
        self.extend(data_of(out), at)
        return out[:self.count]
