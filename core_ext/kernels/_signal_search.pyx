# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Searches and measurements between two positions of a signal, above a straight line.

Positions are in points and may lie between them; any outside the signal is moved to its edge.
A line is its level at point 0 and its tilt. `sign` is -1 to look at the signal upside down.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs, floor

from core_ext.kernels._peak_measurement cimport FEW_POINTS, Measured, measure


@cython.final
cdef class Signal:
    cdef const double[::1] view
    cdef const double* values
    cdef readonly Py_ssize_t last

    def __cinit__(self, const double[::1] values):
        if values.shape[0] < 2:
            raise ValueError("a signal needs two points")
        self.view, self.values, self.last = values, &values[0], values.shape[0] - 1

    cdef inline double inside(self, double at) noexcept nogil:
        return min(at, <double>self.last) if at > 0 else 0

    cdef inline double value(self, double at) noexcept nogil:
        cdef Py_ssize_t whole = min(<Py_ssize_t>at, self.last - 1)
        if at == whole + 1:
            return self.values[whole + 1]
        return self.values[whole] + (at - whole) * (self.values[whole + 1] - self.values[whole])

    cdef inline double around(self, Py_ssize_t at, Py_ssize_t reach) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        reach = max(0, min(reach, at, self.last - at))
        for i in range(at - reach, at + reach + 1):
            total += self.values[i]
        return total / (2 * reach + 1)

    cpdef double level(self, double at, Py_ssize_t reach=0) noexcept:
        """The signal at a position, averaged over `reach` points to each side."""
        cdef Py_ssize_t whole
        at = self.inside(at)
        if reach <= 0:
            return self.value(at)
        whole = min(<Py_ssize_t>at, self.last - 1)
        at -= whole
        return (1 - at) * self.around(whole, reach) + at * self.around(whole + 1, reach)

    def lowest(
        self, double start, double end, double level, double tilt, double sign, Py_ssize_t reach
    ):
        """Where the averaged signal is least above the line, and by how much."""
        cdef Py_ssize_t at, best = -1, stride = max(1, reach // 2)
        cdef Py_ssize_t first = <Py_ssize_t>ceil(self.inside(start))
        cdef Py_ssize_t last = <Py_ssize_t>floor(self.inside(end))
        cdef double here, before, after, shift, least = INFINITY
        at = first
        while at <= last:
            here = sign * (self.around(at, reach) - (level + tilt * at))
            if here < least:
                best, least = at, here
            at += stride
        if best < 0:
            here = self.inside((start + end) / 2)
            return here, sign * (self.value(here) - (level + tilt * here))
        if best - stride < first or best + stride > last:
            return <double>best, least
        before = sign * (self.around(best - stride, reach) - (level + tilt * (best - stride)))
        after = sign * (self.around(best + stride, reach) - (level + tilt * (best + stride)))
        here = before + after - 2 * least
        shift = (before - after) / (2 * here) if here > fabs(before - after) else 0
        return best + stride * shift, least

    def tangent(
        self, double pivot, double level, double near, double far, double sign, Py_ssize_t reach
    ):
        """Where a line swung up from below about a pivot first meets the signal, near to far."""
        cdef Py_ssize_t direction = 1 if far > pivot else -1
        cdef Py_ssize_t at = <Py_ssize_t>(floor(self.inside(near)) + (direction > 0))
        cdef double rise, best = self.inside(far), least = INFINITY
        far = best
        if far != pivot:
            least = sign * (self.level(far, reach) - level) / fabs(far - pivot)
        while direction * (far - at) > 0:
            if direction * (at - pivot) > 0:
                rise = sign * (self.around(at, reach) - level) / fabs(at - pivot)
                if rise < least:
                    best, least = at, rise
            at += direction * max(1, reach // 2)
        return best

    def crossing(self, double start, double end, double level, double tilt, double sign):
        """Going from `start`, where the signal first comes down to the line; else `end`."""
        cdef double following, above, below
        cdef double direction = 1 if end > start else -1
        start, end = self.inside(start), self.inside(end)
        above = sign * (self.value(start) - (level + tilt * start))
        while above > 0 and start != end:
            following = min(end, floor(start) + 1) if direction > 0 else max(end, ceil(start) - 1)
            below = sign * (self.value(following) - (level + tilt * following))
            if below <= 0:
                return start + (following - start) * above / (above - below)
            start, above = following, below
        return start

    def strays(self, list baselines):
        """How far each baseline, carried on by half its length, misses the signal or another one.

        They are in order, as (start, level, end, level, reach, slack). Each end's miss counts by
        what it exceeds `slack`, and the signal is averaged over `reach` points to each side.
        """
        cdef double start, start_level, end, end_level, reach, slack, tilt, at, miss, total
        cdef Py_ssize_t index, side
        cdef list found = []
        for index in range(len(baselines)):
            start, start_level, end, end_level, reach, slack = baselines[index]
            tilt, total = (end_level - start_level) / max(end - start, 1e-9), 0
            for side in range(-1, 2, 2):
                at = self.inside((start + end) / 2 + side * (end - start))
                miss = self.background(baselines, at, reach) - (start_level + tilt * (at - start))
                total += max(0.0, fabs(miss) - slack)
            found.append(total)
        return found

    cdef double background(self, list baselines, double at, double reach) except? -1:
        """The level of the baseline that holds a position, or else of the bare signal there."""
        cdef double start, start_level, end, end_level, tilt
        cdef Py_ssize_t middle, low = 0, high = len(baselines)
        while low < high:
            middle = (low + high) // 2
            start, start_level, end, end_level, _, _ = baselines[middle]
            if at < start:
                high, reach = middle, min(reach, start - at)
            elif at > end:
                low, reach = middle + 1, min(reach, at - end)
            else:
                tilt = (end_level - start_level) / max(end - start, 1e-9)
                return start_level + tilt * (at - start)
        return self.level(at, <Py_ssize_t>reach)

    def climbs_to(self, double edge, double step, double least):
        """Whether, over this step inwards or a longer one, the signal is far steeper at an end."""
        cdef double near, further_in, inwards = 1 if step > 0 else -1
        while 0 < 8 * fabs(step) < self.last:
            near = self.level(edge + inwards, 1) - self.level(edge + step, 1)
            further_in = self.level(edge + 4 * step)
            if (
                near > max(least, 5 * fabs(further_in - self.level(edge + 5 * step)))
                and self.level(edge) > further_in + least
            ):
                return True
            step *= 3
        return False

    def measure(
        self, double start, double end, double start_level, double end_level, double noise_height
    ):
        """The apex, area, height and flag bits of an upright peak."""
        cdef Measured peak
        cdef double tilt, first_above, last_above
        cdef Py_ssize_t first, last
        start, end = self.inside(start), self.inside(end)
        if not end > start:
            return start, 0.0, 0.0, 0
        tilt = (end_level - start_level) / (end - start)
        first, last = <Py_ssize_t>ceil(start), <Py_ssize_t>floor(end)
        first_above, last_above = self.value(start) - start_level, self.value(end) - end_level
        if last < first:
            peak.height = (first_above + last_above) / 2
            return (start + end) / 2, peak.height * (end - start), peak.height, FEW_POINTS
        peak.baseline_start = start_level + tilt * (first - start)
        peak.baseline_end = end_level - tilt * (end - last)
        if last == first:
            peak.height = self.values[first] - peak.baseline_start
            peak.area, peak.apex_after_start, peak.flags = 0, 0, FEW_POINTS
        else:
            peak.flags = 0
            with nogil:
                measure(self.values + first, last - first, noise_height, &peak)
        peak.area += (first - start) * (first_above + self.values[first] - peak.baseline_start) / 2
        peak.area += (end - last) * (last_above + self.values[last] - peak.baseline_end) / 2
        return first + peak.apex_after_start, peak.area, peak.height, peak.flags
