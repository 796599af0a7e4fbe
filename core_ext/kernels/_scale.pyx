# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""A trace as the means of bunches of 1, 2, 4... points, so that every width has its own view."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY
from libc.string cimport memcpy

cdef enum:
    MOST_SCALES = 30


cdef class Scale:
    """Make the first with `of`, and each next with `coarser`."""

    def __dealloc__(self):
        PyMem_Free(self.memory)

    @property
    def noise_gain(self):
        """The RMS curvature of white noise whose deviation is 1 in each bunch."""
        return gain_of(self.is_sharp)

    cdef void pad(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(1, MARGIN + 1):
            self.means[-i] = self.means[0]
            self.means[self.count - 1 + i] = self.means[self.count - 1]

    cdef void average(self, Scale finer, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t i
        cdef const double* pairs = finer.means
        cdef double* means = self.means
        for i in range(first, stop):
            means[i] = (pairs[2 * i] + pairs[2 * i + 1]) / 2
        self.pad()

    @staticmethod
    def of(const double[::1] signal):
        """A copy of the points themselves. There must be at least one."""
        cdef Scale scale = Scale()
        scale.bunch, scale.count, scale.points = 1, signal.shape[0], signal.shape[0]
        # One block for every scale, which the allocator can reuse from run to run.
        scale.memory = <double*>PyMem_Malloc(
            (2 * scale.count + MOST_SCALES * (2 * MARGIN + 1)) * sizeof(double)
        )
        if not scale.memory:
            raise MemoryError()
        scale.means = scale.memory + MARGIN
        memcpy(scale.means, &signal[0], scale.count * sizeof(double))
        scale.pad()
        return scale

    def coarser(self):
        """The next scale. There is room for only one, and none after a bunch of 2 ** 29."""
        cdef Scale scale = Scale()
        if self.bunch >> (MOST_SCALES - 1):
            raise OverflowError("no coarser scale")
        scale.owner, scale.means = self, self.means + self.count + 2 * MARGIN
        scale.bunch, scale.count, scale.points = 2 * self.bunch, (self.count + 1) // 2, self.points
        with nogil:
            scale.average(self, 0, scale.count)
        return scale

    def sharp(self):
        """The same means with unsmoothed filters, for peaks of very few points."""
        cdef Scale scale = Scale()
        scale.owner, scale.means, scale.is_sharp = self, self.means, True
        scale.count, scale.bunch, scale.points = self.count, self.bunch, self.points
        return scale

    def replace(self, Py_ssize_t first, const double[::1] values):
        """Overwrite means from `first` on."""
        if not 0 <= first <= self.count - values.shape[0]:
            raise IndexError(first)
        memcpy(self.means + first, &values[0], values.shape[0] * sizeof(double))
        self.pad()

    def follow(self, Scale finer, Py_ssize_t first_point, Py_ssize_t last_point):
        """Take over a change that the next finer scale has had between two points."""
        if finer.count // 2 + finer.count % 2 != self.count:
            raise ValueError("not the next finer scale")
        self.average(
            finer, max(0, first_point // self.bunch), min(self.count, last_point // self.bunch + 1)
        )

    def extent(self):
        """The lowest and the highest mean."""
        cdef Py_ssize_t i
        cdef double low = INFINITY, high = -INFINITY
        for i in range(self.count):
            low, high = min(low, self.means[i]), max(high, self.means[i])
        return low, high
