from core_ext.kernels._scale cimport Scale

cdef enum:
    WIDEST_LOBE = 10  # in bunches: a wider one is left to a coarser scale

# A run of bunches whose curvature has one sign, from one inflection to the next.
cdef struct Lobe:
    Py_ssize_t first
    Py_ssize_t last
    Py_ssize_t top
    double strength

cdef bint next_lobe(Scale scale, Py_ssize_t at, double threshold, Lobe* lobe) noexcept nogil
