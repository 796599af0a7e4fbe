from core_ext.kernels._peak_measurement cimport Measured

cdef enum:
    MAX_CLUSTER_PEAKS = 1000

# A group of fused peaks. Positions count bunches, and index `means`.
cdef struct Cluster:
    const double* raw
    const double* means
    Py_ssize_t bunch
    long long first_point  # where raw[0] lies in the whole signal
    double noise_height  # what noise alone can do to a bunch's mean
    Py_ssize_t start
    Py_ssize_t end
    int start_flags
    int end_flags
    bint ends_in_mid_air
    Py_ssize_t peaks
    Py_ssize_t apexes[MAX_CLUSTER_PEAKS]

cdef Py_ssize_t resolve(const Cluster* cluster, Measured* out) noexcept nogil
