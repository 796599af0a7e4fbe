# cython: language_level=3, boundscheck=False, cdivision=True
"""Measures of a scale's noise, over the whole trace and near one place."""

from libc.math cimport INFINITY, fabs, sqrt

from core_ext.kernels._scale cimport Scale, curvature_at

cdef enum:
    STRETCH = 16
    MOST_STRETCHES = 64
    NEIGHBOURHOOD = 24
    CLOSE = 8
    BLOCK = 8
    RIPPLE_BLOCKS = 16


cdef double select(double* values, Py_ssize_t count, Py_ssize_t rank) noexcept nogil:
    """The value that sorting would put at `rank`. For short lists, which it reorders."""
    cdef Py_ssize_t low = 0, high = count, i, below, equal
    cdef double pivot, value
    while high - low > 1:
        pivot = values[(low + high) // 2]
        below, equal = low, 0
        for i in range(low, high):
            value = values[i]
            values[i] = values[below]
            values[below] = value
            below += value < pivot
            equal += value == pivot
        if rank < below:
            high = below
        elif rank < below + equal:
            return pivot
        else:
            low = below
            for i in range(below, high):
                value = values[i]
                values[i] = values[low]
                values[low] = value
                low += not value > pivot
    return values[rank]


cdef double white_noise(Scale scale, Py_ssize_t at) noexcept nogil:
    """The deviation of white noise, judged by sixth differences near a bunch.

    Peaks hardly show in those, so it follows noise that changes during a run.
    """
    cdef double[2 * NEIGHBOURHOOD + 1] sizes
    cdef double[2 * CLOSE + 1] close
    cdef Py_ssize_t i, count = 0, close_count = 0
    cdef const double* y
    cdef double typical
    at = max(0, min(at, scale.count - 1))
    for i in range(max(0, at - NEIGHBOURHOOD), min(scale.count, at + NEIGHBOURHOOD + 1)):
        y = scale.means + i
        sizes[count] = fabs(20 * y[0] - 15 * (y[-1] + y[1]) + 6 * (y[-2] + y[2]) - (y[-3] + y[3]))
        if at - CLOSE <= i <= at + CLOSE:
            close[close_count] = sizes[count]
            close_count += 1
        count += 1
    # Noise that grows with the signal is there only on the peak itself.
    typical = max(select(sizes, count, count // 2), select(close, close_count, close_count // 2))
    # The median of |noise| is 0.6745 sigma, and the filter's gain is 30.4.
    return typical / 0.6745 / 30.4


cdef double calmest_near(Scale scale, Py_ssize_t at) noexcept nogil:
    """The RMS curvature of the calmest three blocks in a row. Ripple leaves none calm."""
    cdef Py_ssize_t i, blocks, first = max(0, at - RIPPLE_BLOCKS * BLOCK)
    cdef double here, least = INFINITY, power, before = 0, earlier = 0
    if scale.count < 2 * RIPPLE_BLOCKS * BLOCK:
        return 0
    first = min(first, scale.count - 2 * RIPPLE_BLOCKS * BLOCK)
    for blocks in range(2 * RIPPLE_BLOCKS):
        power = 0
        for i in range(first + blocks * BLOCK, first + (blocks + 1) * BLOCK):
            here = curvature_at(scale.means + i, scale.is_sharp)
            power += here * here
        if blocks >= 2:
            least = min(least, power + before + earlier)
        earlier, before = before, power
    return sqrt(least / (3 * BLOCK))


cdef double scatter_near(Scale scale, Py_ssize_t at, double straight) noexcept nogil:
    """The deviation of the curvature about its median near a bunch, or 0 if it is smooth.

    Up to `straight` it is the rounding error of a drawn line, whose sign means nothing.
    """
    cdef double[2 * STRETCH + 1] values
    cdef Py_ssize_t i, count = 0, crossings = 0
    cdef double middle, here, before = 0
    at = max(0, min(at, scale.count - 1))
    for i in range(max(0, at - STRETCH), min(scale.count, at + STRETCH + 1)):
        values[count] = curvature_at(scale.means + i, scale.is_sharp)
        count += 1
    middle = select(values, count, count // 2)
    for i in range(count):
        here = curvature_at(scale.means + max(0, at - STRETCH) + i, scale.is_sharp) - middle
        values[i] = fabs(here)
        if values[i] > straight:
            crossings += here * before < 0
            before = here
    # One peak on the flank of another crosses four or five times.
    if crossings < 7:
        return 0
    return select(values, count, count // 2) / 0.6745


def typical_white_noise(Scale scale):
    """The median of the white noise at places spread over the trace."""
    cdef double[9] found
    cdef Py_ssize_t number
    for number in range(9):
        found[number] = white_noise(scale, (2 * number + 1) * scale.count // 18)
    return select(found, 9, 4)


def curvature_noise(Scale scale, Py_ssize_t first_point, Py_ssize_t stop_point):
    """From stretches spread over a range: the RMS curvature of the calmer ones, the largest
    curvature, and the share of means that equal the one before.
    """
    cdef double[MOST_STRETCHES] powers, ranked
    cdef Py_ssize_t first = max(0, first_point // scale.bunch)
    cdef Py_ssize_t span = min(scale.count, stop_point // scale.bunch + 1) - first
    cdef Py_ssize_t length = max(3, min(<Py_ssize_t>STRETCH, span // 12))
    cdef Py_ssize_t stretches = min(<Py_ssize_t>MOST_STRETCHES, span // length)
    cdef Py_ssize_t number, i, quiet = 0, still = 0
    cdef double here, power, limit, total = 0, strongest = 0
    cdef const double* at
    cdef bint is_sharp = scale.is_sharp
    if stretches < 1:
        return 0.0, 0.0, 0.0
    for number in range(stretches):
        at = scale.means + first + number * span // stretches
        power = 0
        for i in range(length):
            here = curvature_at(at + i, is_sharp)
            power += here * here
        still += at[1] == at[0]
        strongest = max(strongest, power)
        powers[number] = ranked[number] = power / length
    # The calmest quarter is taken for baseline, and draws in what is nearly as calm.
    limit = (5 if length == STRETCH else 8) * select(ranked, stretches, stretches // 4)
    for number in range(stretches):
        if powers[number] <= limit:
            total += powers[number]
            quiet += 1
    return sqrt(total / max(quiet, 1)), sqrt(strongest / 2), <double>still / stretches


def count_turns(Scale scale):
    """How often the curvature changes sign."""
    cdef Py_ssize_t i, turns = 0
    cdef double here, before = 0
    for i in range(scale.count):
        here = curvature_at(scale.means + i, scale.is_sharp)
        if fabs(here) > 1e-13 * fabs(scale.means[i]):
            turns += (here > 0) != (before > 0)
            before = here
    return turns


def curvature_skewness(Scale scale, double most):
    """That of the curvature, in the stretches where its RMS is under `most`."""
    cdef Py_ssize_t i, first, stop, count = 0
    cdef double here, power, cube, powers = 0, cubes = 0
    for first in range(0, scale.count, STRETCH):
        stop = min(first + STRETCH, scale.count)
        power = cube = 0
        for i in range(first, stop):
            here = curvature_at(scale.means + i, scale.is_sharp)
            power += here * here
            cube += here * here * here
        if power < most * most * (stop - first):
            powers, cubes, count = powers + power, cubes + cube, count + stop - first
    return cubes / powers / sqrt(powers / count) if powers > 1e-190 else 0.0


def calmest_stretch(Scale scale, Py_ssize_t length):
    """The RMS curvature of the calmest stretch of this many bunches."""
    cdef Py_ssize_t i, first = 0, part = max(1, length // 4), parts = 0
    cdef double here, least = INFINITY
    cdef double[4] powers = [0, 0, 0, 0]
    while first + part <= scale.count:
        powers[parts % 4] = 0
        for i in range(first, first + part):
            here = curvature_at(scale.means + i, scale.is_sharp)
            powers[parts % 4] += here * here
        first += part
        parts += 1
        if parts >= 4:
            least = min(least, powers[0] + powers[1] + powers[2] + powers[3])
    return sqrt(least / (4 * part))
