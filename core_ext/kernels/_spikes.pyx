# cython: language_level=3, boundscheck=False, cdivision=True
"""Faults in a smooth signal: spikes of one or two points, and dropouts of more."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from core_ext.kernels._scale cimport bits_of

# How many times a spike exceeds the bending of the signal beside it. A Gaussian of half a point's
# sigma, the narrowest that is left alone, reaches 6.4.
cdef double STANDS_OUT = 7

cdef enum:
    BESIDE = 4
    BLOCK = 32
    LONGEST_DROPOUT = 256


cdef inline double bend(const double* at) noexcept nogil:
    return fabs(2 * at[0] - (at[-1] + at[1]))


cdef bint is_spike(const double* at, Py_ssize_t length, double least) noexcept nogil:
    cdef Py_ssize_t i
    cdef double beside = 0, tilt = (at[length] - at[-1]) / (length + 1)
    cdef double first = at[0] - (at[-1] + tilt), last = at[length - 1] - (at[length] - tilt)
    cdef double size = min(fabs(first), fabs(last))
    if size < least or first * last < 0:
        return False
    # A mere corner is off the line too, but leaves its neighbours straight.
    if min(bend(at - 1), bend(at + length)) < size / 2:
        return False
    for i in range(BESIDE):
        beside = max(beside, bend(at - 2 - i), bend(at + length + 1 + i))
    # Noise that happens to be calm nearby must not hide a spike that is far above it.
    return size > STANDS_OUT * min(beside, max(beside - least / 2, beside / 3))


cdef bint is_sheer(
    const double* rim, Py_ssize_t outwards, double least, double times
) noexcept nogil:
    """Whether the signal falls inwards from a point as nothing outside it leads one to expect."""
    cdef Py_ssize_t i
    cdef double beside = 0, fall = rim[0] - rim[-outwards]
    for i in range(1, BESIDE + 1):
        beside = max(beside, bend(rim + i * outwards))
    # With no bend at all, the rim is the top of a drawn or saturated peak.
    return beside > 1e-9 * fall and min(fall, bend(rim)) > max(least, times * beside)


cdef Py_ssize_t dropout_length(const double* at, Py_ssize_t most, double least) noexcept nogil:
    """How many points lie between a sheer fall and a sheer rise, if none of them moves; else 0."""
    cdef Py_ssize_t length = 1
    cdef double times, still = (at[-1] - at[0]) / STANDS_OUT ** 2
    while length < most and fabs(at[length] - at[0]) <= still:
        length += 1
    if length < 3 or length >= most or not at[length] > at[0]:
        return 0
    # Readings that are all the same, as zeros are, need less proof.
    times = 2 if at[0] == at[1] == at[length - 1] else STANDS_OUT
    return length * (is_sheer(at - 1, -1, least, times) and is_sheer(at + length, 1, least, times))


def find_spikes(const double[::1] signal, double least):
    """The first point and the length of each spike or dropout of at least this size."""
    cdef uint64_t sharp
    cdef Py_ssize_t i, length, block_end, at = BESIDE + 2, stop = signal.shape[0] - BESIDE - 3
    cdef const double* values = &signal[0]
    cdef double jump
    cdef list rows = []
    while at < stop:
        block_end = min(at + BLOCK, stop)
        sharp = 0
        for i in range(at, block_end):
            jump = fabs(values[i] - values[i - 1])
            sharp |= bits_of(least - bend(values + i)) & bits_of(least - jump)
        while sharp >> 63 and at < block_end:
            # Either kind makes a corner at the point before, far sharper than those before that.
            if 6 * bend(values + at - 1) < 7 * max(bend(values + at - 2), bend(values + at - 3)):
                length = 0
            elif is_spike(values + at, 1, least):
                length = 1
            elif is_spike(values + at, 2, least):
                length = 2
            else:
                length = dropout_length(values + at, min(stop - at, LONGEST_DROPOUT + 1), least)
            if length:
                rows.append((at, length))
            at += length + 1
        at = max(at, block_end)
    return rows
