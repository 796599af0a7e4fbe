# Bits of Measured.flags. integration/live.py gives them their names.
cdef enum:
    TRUNCATED = 1
    CLUSTER_LIMIT = 2
    UNSTEADY_BASELINE = 4
    FLAT_TOP = 8
    FEW_POINTS = 16
    IN_DIP = 32  # for the detector alone

# Positions and area are in points.
cdef struct Measured:
    long long start
    long long end
    double apex_after_start
    double area
    double height
    double baseline_start
    double baseline_end
    char start_code
    char end_code
    int flags

cdef void measure(
    const double* signal, Py_ssize_t last, double noise_height, Measured* peak
) noexcept nogil
