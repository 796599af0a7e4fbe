from core_ext.kernels._scale cimport Scale


cdef double white_noise(Scale scale, Py_ssize_t at) noexcept nogil
cdef double calmest_near(Scale scale, Py_ssize_t at) noexcept nogil
cdef double scatter_near(Scale scale, Py_ssize_t at, double straight) noexcept nogil
