# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Baselines grown outwards from the inflections, until each end runs along the signal."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY, cbrt, fabs, sqrt

from core_ext.kernels._scale cimport Scale

# Shares of a flank's steepest slope. Where it stops bending, it is on the baseline if its slope
# is under LEVEL. Up to HALFWAY that is a knee, which is the end if it is LOW_ON_FLANK and the
# flank has not come down within PAST_KNEE times as far from the apex.
cdef double LOW_ON_FLANK = 0.2
cdef double LEVEL = 0.04
cdef double PAST_KNEE = 2
cdef double HALFWAY = 0.7
cdef double STILL_BENDING = 0.04
# In sigmas.
cdef double GAUSSIAN_FOOT = 3.2
# A flank this steep where the data ends has been cut off.
cdef double CUT_OFF = 0.03
# An anchor is averaged until its noise is this share of the peak's height.
cdef double ANCHOR_NOISE = 1e-4


@cython.final
@cython.freelist(32)
cdef class Foot:
    """One end of a baseline. Positions are in points.

    `direction` is -1 for a start and 1 for an end. `share` is the liftoff or touchdown fraction.
    `noise` is that of one bunch's mean. Averages do not reach past `limit`, the next peak, and
    the foot itself does not pass `stop`.
    """

    cdef public double at, limit, stop
    # How much faster than the baseline the signal beyond the foot falls, noise apart.
    cdef readonly double mismatch
    cdef double anchor_at, level
    cdef readonly bint is_cut_off
    cdef double direction, apex, bunch, height, steepest, tolerance, noise, look, averaging
    # Where a Gaussian with this inflection would end.
    cdef double plain_end
    # Where the flank first stopped bending, or -1.
    cdef double knee, knee_excess

    def __init__(
        self, double direction, double apex, double inflection, double bunch, double height,
        double noise, double share, double limit,
    ):
        self.direction, self.apex, self.at, self.limit = direction, apex, inflection, limit
        self.bunch, self.height, self.noise = bunch, height, noise
        self.tolerance = share
        self.plain_end = apex + GAUSSIAN_FOOT * (inflection - apex)
        self.steepest = self.knee = -1
        self.stop = direction * INFINITY

    def copy(self):
        """A foot that goes on from here, with nothing to stop it."""
        cdef Foot foot = Foot(
            self.direction, self.apex, self.at, self.bunch, self.height, self.noise,
            self.tolerance, self.limit,
        )
        foot.steepest, foot.look, foot.averaging = self.steepest, self.look, self.averaging
        foot.plain_end = self.plain_end
        return foot

    def refine(self, double height):
        """Ask of a foot that has grown as much care as one of a peak of this height would take."""
        cdef double share = height / self.height
        if 0 < share < 1:
            self.height, self.tolerance = height, share * self.tolerance
            self.look /= cbrt(share) ** 2
            self.averaging /= share * share


cdef inline double scatter(Foot foot, double width) noexcept nogil:
    """The deviation of a slope from one window of this width to the next."""
    return foot.noise * sqrt(2 * foot.bunch / width) / width


@cython.final
cdef class Sums:
    """Running sums of a scale, which give the mean between any two positions at once."""

    cdef double* sums
    cdef double offset, per_point, last
    cdef Py_ssize_t count

    def __cinit__(self, Scale scale):
        cdef Py_ssize_t i
        cdef double total = 0
        self.sums = <double*>PyMem_Malloc((scale.count + 2) * sizeof(double))
        if not self.sums:
            raise MemoryError()
        self.offset, self.per_point, self.count = scale.means[0], 1.0 / scale.bunch, scale.count
        self.last = scale.points - 1
        for i in range(scale.count + 2):
            self.sums[i] = total
            total += scale.means[i] - self.offset

    def __dealloc__(self):
        PyMem_Free(self.sums)

    cdef inline double up_to(self, double bunches) noexcept nogil:
        cdef Py_ssize_t whole = max(0, min(<Py_ssize_t>bunches, self.count))
        return self.sums[whole] + (bunches - whole) * (self.sums[whole + 1] - self.sums[whole])

    cdef inline double mean(self, double one, double other) noexcept nogil:
        """Less the offset. Beyond the data, the end values are repeated."""
        one, other = (one + 0.5) * self.per_point, (other + 0.5) * self.per_point
        return (self.up_to(other) - self.up_to(one)) / (other - one)

    cdef inline double room(self, Foot foot) noexcept nogil:
        return foot.direction * (foot.limit - foot.at)

    cdef inline double to_edge(self, Foot foot) noexcept nogil:
        return self.last - foot.at if foot.direction > 0 else foot.at

    cdef void anchor(self, Foot foot) noexcept nogil:
        """The mean of one bunch, or of more of the baseline beyond it where noise calls for it."""
        cdef double width = min(foot.averaging, fabs(foot.at - foot.apex) / 2, self.room(foot))
        cdef double inner = foot.at - foot.direction * foot.bunch / 2
        width = max(width, foot.bunch)
        inner -= foot.direction * max(0.0, foot.bunch / 2 - 0.5 - self.to_edge(foot))
        foot.anchor_at = inner + foot.direction * width / 2
        foot.level = self.mean(inner, inner + foot.direction * width)

    cdef double fall(self, Foot foot, double inner, double width) noexcept nogil:
        """How fast the signal falls outwards, from one window to the next."""
        cdef double step = foot.direction * width
        return (self.mean(inner, inner + step) - self.mean(inner + step, inner + 2 * step)) / width

    cdef void prepare(self, Foot foot, double chord) noexcept nogil:
        cdef double width = max(foot.bunch / 2, 1.0)
        cdef double fall = self.fall(foot, foot.at - foot.direction * width, width)
        foot.steepest = max(fall + foot.direction * chord, 1e-300)
        foot.tolerance *= foot.steepest
        # The width over which the slope's noise is half the tolerance.
        foot.look = 2 * foot.noise * sqrt(2 * foot.bunch) / max(foot.tolerance, 1e-300)
        foot.look = cbrt(foot.look) ** 2
        foot.averaging = foot.bunch * (foot.noise / (ANCHOR_NOISE * foot.height + 1e-300)) ** 2

    cdef bint advance(self, Foot foot, double chord) noexcept nogil:
        """Move a foot one step outwards, unless it has arrived."""
        cdef double distance = fabs(foot.at - foot.apex), edge = self.to_edge(foot)
        cdef double least = max(foot.bunch / 2, 1.0), outwards = foot.direction * chord
        cdef double width = max(least, min(foot.look, distance / 2, self.room(foot) / 2))
        cdef double inner = foot.at - foot.direction * (least + max(0.0, least - 0.5 - edge))
        cdef double excess = self.fall(foot, inner, width) + outwards
        cdef double stride, noise = scatter(foot, width)
        foot.mismatch = excess - 3 * noise
        if edge <= 0:
            if not foot.is_cut_off and excess > max(CUT_OFF * foot.steepest, 4 * noise):
                foot.is_cut_off = True
                return True
            return False
        edge = min(edge, foot.direction * (foot.stop - foot.at))
        if excess <= foot.tolerance or edge <= 0:
            return False
        if excess < HALFWAY * foot.steepest and self.is_straight(foot, inner, outwards):
            if excess < LEVEL * foot.steepest:
                return False
            if foot.knee < 0 or excess < foot.knee_excess / 2:
                foot.knee, foot.knee_excess = foot.at, excess
        # Past a shoulder the flank soon comes down again. Past the edge of a hump it does not.
        if (
            foot.knee >= 0
            and foot.knee_excess < LOW_ON_FLANK * foot.steepest
            and excess > foot.knee_excess / 2
            and distance > PAST_KNEE * fabs(foot.knee - foot.apex)
        ):
            self.retreat(foot, foot.knee)
            return True
        # Long steps high on the flank, and short ones where the end is near.
        stride = 0.15 if excess > max(0.3 * foot.steepest, 30 * foot.tolerance) else 0.05
        if excess < 2 * foot.tolerance and foot.tolerance > LEVEL / 4 * foot.steepest:
            stride = 0.005
        foot.at += foot.direction * min(edge, max(foot.bunch, distance) * stride)
        self.anchor(foot)
        return True

    cdef bint is_straight(self, Foot foot, double inner, double outwards) noexcept nogil:
        """On a hump or a step no chord is ever a tangent, so the end is where bending stops."""
        cdef double width = min(fabs(foot.at - foot.apex) / 2, self.room(foot) / 3)
        cdef double near, far
        width = max(width, foot.bunch)
        near = self.fall(foot, inner, width) + outwards
        far = self.fall(foot, inner + foot.direction * width, width) + outwards
        return far > (1 - STILL_BENDING) * near and near > 4 * scatter(foot, width)

    cdef bint spans_a_dome(self, Foot foot, double chord) noexcept nogil:
        """Whether, against the chord, the signal halfway to the foot overtops the apex by far."""
        cdef double half = foot.bunch / 2, middle = (foot.at + foot.apex) / 2
        cdef double rise
        if foot.direction * (foot.at - foot.plain_end) <= 0:
            return False
        rise = self.mean(middle - half, middle + half)
        rise -= self.mean(foot.apex - half, foot.apex + half) + chord * (middle - foot.apex)
        return rise > foot.height

    cdef void retreat(self, Foot foot, double first) noexcept nogil:
        foot.at = foot.stop = foot.knee if foot.knee >= 0 else first
        foot.is_cut_off = False
        self.anchor(foot)

    def grow(self, Foot start, Foot end, double apex, double tallest):
        """Move both feet outwards as far as they go. Returns the baseline's level at each.

        If the signal at `apex` comes to stand more than `tallest` above the baseline, the feet
        have run down something larger than the peak, and go back to where its own flanks ended.
        So they do if they come to span a curved gradient.
        """
        cdef bint moved = True, may_retreat = True
        cdef double chord = 0, first = start.at, last = end.at
        cdef double top = self.mean(apex - start.bunch / 2, apex + start.bunch / 2)
        start.knee = end.knee = -1
        self.anchor(start)
        self.anchor(end)
        with nogil:
            while moved:
                chord = (end.level - start.level) / max(end.anchor_at - start.anchor_at, 1.0)
                if start.steepest < 0:
                    self.prepare(start, chord)
                if end.steepest < 0:
                    self.prepare(end, chord)
                # An end that is still on the peak says only that the baseline is no higher.
                if end.is_cut_off:
                    chord = min(chord, 0.0)
                if start.is_cut_off:
                    chord = max(chord, 0.0)
                if top - (start.level + chord * (apex - start.anchor_at)) > tallest:
                    self.retreat(start, first)
                    self.retreat(end, last)
                    tallest = INFINITY
                    continue
                if may_retreat and (
                    self.spans_a_dome(start, chord) or self.spans_a_dome(end, chord)
                ):
                    start.knee = end.knee = -1
                    self.retreat(start, min(first, max(start.at, start.plain_end)))
                    self.retreat(end, max(last, min(end.at, end.plain_end)))
                    may_retreat = False
                    continue
                moved = self.advance(start, chord) | self.advance(end, chord)
        first = start.level + chord * (start.at - start.anchor_at)
        last = end.level + chord * (end.at - end.anchor_at)
        if chord == 0:
            first = last = min(first, last)
        return first + self.offset, last + self.offset
