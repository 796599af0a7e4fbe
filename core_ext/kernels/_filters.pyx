# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Whole-trace loops for checking and preparing a signal."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.limits cimport INT_MAX
from libc.math cimport fabs
from libc.stdint cimport uint64_t

from core_ext.kernels._scale cimport bits_of


def first_unusable(const double[::1] block):
    """The index of the first value that is not finite or is absurdly large, or -1."""
    cdef Py_ssize_t i
    cdef uint64_t carried = 0
    with nogil:
        for i in range(block.shape[0]):
            # Exponents from 2**332, just under 1e100, carry into the top bit.
            carried |= bits_of(fabs(block[i])) + (<uint64_t>(2048 - 1023 - 332) << 52)
    if carried >> 63:
        for i in range(block.shape[0]):
            if not -1e100 <= block[i] <= 1e100:
                return i
    return -1


def is_even(const double[::1] times, double tolerance):
    """Whether every time is within a share of a step, under one half, of an even rising grid."""
    # Counted in 32 bits, which convert to doubles in vector registers.
    cdef int i, count = <int>min(times.shape[0], INT_MAX)
    cdef double first = times[0], step = (times[count - 1] - first) / (count - 1)
    cdef const double* values = &times[0]
    cdef uint64_t strays = 0
    with nogil:
        for i in range(count):
            strays |= bits_of(tolerance * step - fabs(values[i] - first - i * step))
    return step > 0 and not strays >> 63


cdef void trailing_minima(
    const double* signal, Py_ssize_t count, Py_ssize_t reach, Py_ssize_t direction,
    Py_ssize_t* queue, Py_ssize_t* lowest,
) noexcept nogil:
    """For each point, where the lowest of it and the `reach` points behind it lies."""
    cdef Py_ssize_t step, at, head = 0, tail = 0
    for step in range(count):
        at = step if direction > 0 else count - 1 - step
        while tail > head and signal[queue[tail - 1]] >= signal[at]:
            tail -= 1
        queue[tail] = at
        tail += 1
        if direction * (at - queue[head]) > reach:
            head += 1
        lowest[at] = queue[head]


def moving_minimum_line(const double[::1] signal, Py_ssize_t reach, double[::1] out):
    """At each point, the line between the minima within `reach` points on its left and right."""
    cdef Py_ssize_t at, left, right, count = min(signal.shape[0], out.shape[0])
    cdef Py_ssize_t* memory = <Py_ssize_t*>PyMem_Malloc(3 * count * sizeof(Py_ssize_t))
    if not memory:
        raise MemoryError()
    with nogil:
        trailing_minima(&signal[0], count, max(reach, 0), 1, memory, memory + count)
        trailing_minima(&signal[0], count, max(reach, 0), -1, memory, memory + 2 * count)
        for at in range(count):
            left, right = memory[count + at], memory[2 * count + at]
            out[at] = signal[left]
            if right > left:
                out[at] += (signal[right] - signal[left]) * (at - left) / (right - left)
    PyMem_Free(memory)
