from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef enum:
    MARGIN = 8  # copies of the end values, so that no filter needs to test its index

cdef class Scale:
    cdef double* memory
    cdef double* means
    cdef readonly Py_ssize_t count, bunch, points
    cdef readonly bint is_sharp
    cdef object owner

    cdef void pad(self) noexcept nogil
    cdef void average(self, Scale finer, Py_ssize_t first, Py_ssize_t stop) noexcept nogil


cdef inline double smooth_at(const double* at, bint is_sharp) noexcept nogil:
    return at[0] if is_sharp else (at[-1] + at[1] + 2 * at[0]) / 4


cdef inline double slope_at(const double* at, bint is_sharp) noexcept nogil:
    """The change across the curvature's own step, centred half a bunch on if sharp."""
    return at[1] - at[0] if is_sharp else ((at[2] - at[-2]) + 2 * (at[1] - at[-1])) / 4


cdef inline double curvature_at(const double* at, bint is_sharp) noexcept nogil:
    """Positive on a crest, and about the height of a peak whose sigma is one bunch."""
    if is_sharp:
        return 2 * at[0] - (at[-1] + at[1])
    return ((4 * at[0] - 2 * (at[-2] + at[2])) + ((at[-1] + at[1]) - (at[-3] + at[3]))) / 4


cdef inline double gain_of(bint is_sharp) noexcept nogil:
    """The RMS curvature of white noise whose deviation is 1."""
    return 2.45 if is_sharp else 1.32


cdef inline double point_of(double at, Py_ssize_t bunch) noexcept nogil:
    return (at + 0.5) * bunch - 0.5


cdef inline uint64_t bits_of(double value) noexcept nogil:
    """The top bit is the sign. Loops that `or` these vectorise, as loops that compare do not."""
    cdef uint64_t bits
    memcpy(&bits, &value, 8)
    return bits
