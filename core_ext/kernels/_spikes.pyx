# cython: language_level=3, boundscheck=False, cdivision=True
"""Spikes: one or two points far off the line through their neighbours, which are smooth."""

from libc.math cimport fabs
from libc.stdint cimport uint64_t

from core_ext.kernels._scale cimport bits_of

# How many times a spike exceeds the bending of the signal beside it. A Gaussian of half a point's
# sigma, the narrowest that is left alone, reaches 6.4.
cdef double STANDS_OUT = 7

cdef enum:
    BESIDE = 4
    BLOCK = 32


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


def find_spikes(const double[::1] signal, double least):
    """The first point and the length of each spike that is at least this tall."""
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
            for length in range(1, 3):
                if is_spike(values + at, length, least):
                    rows.append((at, length))
                    at += length
                    break
            at += 1
        at = max(at, block_end)
    return rows
