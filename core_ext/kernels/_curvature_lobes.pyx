# cython: language_level=3, boundscheck=False, cdivision=True
"""Apexes: crests of curvature between two inflections, with a foot on either side."""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint64_t

from core_ext.kernels._noise cimport calmest_near, scatter_near, white_noise
from core_ext.kernels._scale cimport Scale, bits_of, curvature_at, gain_of, point_of, slope_at

cdef enum:
    BLOCK = 8
    DROP_BUNCHES = 60

# A crest at a coarse scale is a new peak only if it is this many times as tall, or as large, as
# the narrower ones in it.
cdef double TALLER = 4
cdef double LARGER = 2
# A mere blur has less than one bunch in its sigma.
cdef double RESOLVED = 1.5
cdef double FAR_NARROWER = 3
# A lobe with fewer bunches in its sigma, and so many thresholds strong, shows at the finer scale.
cdef double SHARP = 2.2
cdef double STRONG = 3

# Across a Gaussian's crest the slope falls by 2, and over each foot it recovers by 1. At the
# edge of a step or a dip it recovers on one side only.
cdef double LEAST_RECOVERY = 0.1
cdef double RECOVERY_IN_THRESHOLDS = 0.5

# A pump's ripple stays within this many times the white noise.
cdef double ABOVE_RIPPLE = 60
cdef double ROUGHER = 3
cdef double ABOVE_ROUGHNESS = 8

# Under this share of the noise, curvature is the rounding error of a line, such as a filled dip.
cdef double STRAIGHT = 1e-3

cdef struct Flank:
    double steepest
    double recovery
    double to_valley  # the same, or down to level in a true valley before a neighbour or the edge


cdef bint next_lobe(Scale scale, Py_ssize_t at, double threshold, Lobe* lobe) noexcept nogil:
    """Find the next lobe of either sign that passes the threshold. Its strength has that sign."""
    cdef const double* means = scale.means
    cdef Py_ssize_t i, count = scale.count, floor = at
    cdef uint64_t passes
    cdef bint is_sharp = scale.is_sharp
    cdef double here, sign, straight = STRAIGHT * threshold
    if is_sharp:
        while at < count and not fabs(curvature_at(means + at, True)) > threshold:
            at += 1
    else:
        while at + BLOCK <= count:
            passes = 0
            for i in range(BLOCK):
                passes |= bits_of(threshold - fabs(curvature_at(means + at + i, False)))
            if passes >> 63:
                break
            at += BLOCK
        while at < count and not fabs(curvature_at(means + at, False)) > threshold:
            at += 1
    if at >= count:
        return False
    lobe.first = lobe.last = lobe.top = at
    lobe.strength = curvature_at(means + at, is_sharp)
    sign = 1 if lobe.strength > 0 else -1
    while lobe.first > floor and sign * curvature_at(means + lobe.first - 1, is_sharp) > straight:
        lobe.first -= 1
    while lobe.last + 1 < count:
        here = curvature_at(means + lobe.last + 1, is_sharp)
        if not sign * here > straight:
            break
        lobe.last += 1
        if sign * here > sign * lobe.strength:
            lobe.top, lobe.strength = lobe.last, here
    return True


cdef inline double inflection(Scale scale, Py_ssize_t inside, Py_ssize_t outside) noexcept nogil:
    cdef double high = curvature_at(scale.means + inside, scale.is_sharp)
    cdef double low = curvature_at(scale.means + outside, scale.is_sharp)
    return inside + (outside - inside) * (min(1.0, high / (high - low)) if low < high else 0.5)


@cython.final
@cython.freelist(32)
cdef class Apex:
    """Positions are in points, and `left` and `right` are the inflections."""

    cdef readonly double at, left, right, sigma, curvature
    # The height of a Gaussian with these flanks.
    cdef readonly double height
    # Whether it lies on a slope that is steeper than its own.
    cdef readonly bint is_on_flank
    cdef readonly int level
    # The RMS curvature that white noise has nearby, once judged.
    cdef readonly double white_noise
    # The same if it is well above the baseline's noise, and else 0.
    cdef readonly double roughness
    cdef Scale scale

    def stands_out(self, double keenness, Scale finest, double baseline_noise, double span):
        """Whether it clears the noise around it, which on a peak may be far above the baseline's.

        Sets `white_noise` and `roughness`, from the `finest` scale, where peaks disturb them least.
        `span` is the signal's range, and a `keenness` under 1 lowers the demands.
        """
        cdef Py_ssize_t at = <Py_ssize_t>self.at // self.scale.bunch
        cdef double drop, fall, curvature = self.curvature / max(keenness, 1e-9)
        cdef double white = white_noise(finest, <Py_ssize_t>self.at // finest.bunch)
        white *= gain_of(self.scale.is_sharp) * sqrt(<double>finest.bunch / self.scale.bunch)
        self.white_noise, self.roughness = white, white if white > ROUGHER * baseline_noise else 0
        drop, fall = drops(self.scale, at)
        # Noise that grows with the signal is judged from few points, and is seldom quite white.
        if fall > 2 * self.height and self.height < ABOVE_ROUGHNESS * keenness * self.roughness:
            return False
        # A small wiggle high on something else must stand out from the wiggles beside it.
        if drop > 3 * self.height:
            if curvature < 4 * scatter_near(self.scale, at, STRAIGHT * baseline_noise):
                return False
        # A row of tall peaks looks like noise if they have few points, and like ripple otherwise.
        if curvature > 0.1 * span and drop < 1.5 * self.height:
            return True
        return curvature > 4.5 * white and (
            curvature > min(0.01 * span, ABOVE_RIPPLE * white)
            or curvature > 7 * calmest_near(self.scale, at)
        )


cdef (double, double) drops(Scale scale, Py_ssize_t at) noexcept nogil:
    """How far the signal nearby goes below a bunch: on the side where less, and where more."""
    cdef Py_ssize_t step
    cdef const double* means = scale.means
    cdef double before = means[at], after = means[at]
    for step in range(1, DROP_BUNCHES):
        before = min(before, means[max(at - step, 0)])
        after = min(after, means[min(at + step, scale.count - 1)])
    return means[at] - max(before, after), means[at] - min(before, after)


def has_lobes(Scale scale, double threshold):
    """Whether anything passes the threshold that is narrow enough to be a peak or a dip here."""
    cdef Lobe lobe
    lobe.last = -1
    while next_lobe(scale, lobe.last + 1, threshold, &lobe):
        if lobe.last - lobe.first < WIDEST_LOBE:
            return True
    return False


def find_apexes(Scale scale, int level, double threshold, list narrower):
    """The apexes that are more than a blur of `narrower` ones, which must be in order."""
    cdef Lobe lobe
    cdef Apex apex
    cdef Flank front, tail
    cdef list found = []
    cdef Py_ssize_t bunch = scale.bunch
    cdef double left, right, tallest, area
    cdef bint is_edge
    lobe.last = -1
    while next_lobe(scale, lobe.last + 1, threshold, &lobe):
        if lobe.strength < 0 or lobe.last - lobe.first >= WIDEST_LOBE:
            continue
        left = inflection(scale, lobe.first, lobe.first - 1)
        right = inflection(scale, lobe.last, lobe.last + 1)
        apex = Apex.__new__(Apex)
        apex.at = min(point_of(lobe.top, bunch), scale.points - 1.0)
        apex.left = max(point_of(left, bunch), 0.0)
        apex.right = min(point_of(right, bunch), scale.points - 1.0)
        # The filters add their own variance, in bunches squared, to the peak's.
        apex.sigma = (right - left) ** 2 / 4 - (0.17 if scale.is_sharp else 1.25)
        apex.sigma = bunch * sqrt(max(0.25, apex.sigma))
        tallest, area = narrower_within(apex, bunch, narrower)
        # A crest this narrow is at most twice as tall as its curvature: a blur is known at once.
        if apex.sigma < RESOLVED * bunch and 2 * lobe.strength <= TALLER * tallest:
            continue
        is_edge = apex.sigma < SHARP * bunch and lobe.strength > STRONG * threshold
        front = flank(scale, &lobe, -1, apex, is_edge, narrower)
        tail = flank(scale, &lobe, 1, apex, is_edge, narrower)
        if not has_feet(front, tail, threshold):
            continue
        # A Gaussian's steepest slope is its height over 1.649 sigma.
        apex.height = 1.649 * (right - left) / 2 * (front.steepest + tail.steepest)
        apex.height /= 2 if scale.is_sharp else 4
        # A long tail also has far more area than its peak's crest shows, but only on one side.
        if apex.height <= TALLER * tallest and not (
            apex.height * apex.sigma > LARGER * area
            and apex.sigma > RESOLVED * bunch
            and min(front.recovery, tail.recovery) > max(front.recovery, tail.recovery) / 2
        ):
            continue
        apex.curvature, apex.level, apex.scale = lobe.strength, level, scale
        apex.is_on_flank = fabs(front.steepest - tail.steepest) > front.steepest + tail.steepest
        found.append(apex)
    return found


cdef bint has_feet(Flank front, Flank tail, double threshold) noexcept nogil:
    """On both sides; or on one, if the other falls from a true top to a neighbour or the edge."""
    cdef double least = max(
        LEAST_RECOVERY * (front.steepest + tail.steepest), RECOVERY_IN_THRESHOLDS * threshold
    )
    if min(front.recovery, tail.recovery) >= least:
        return True
    return least <= min(
        front.to_valley, tail.to_valley, max(front.recovery, tail.recovery),
        front.steepest, tail.steepest,
    )


cdef Py_ssize_t first_from(list apexes, double at) except -1:
    cdef Py_ssize_t middle, low = 0, high = len(apexes)
    while low < high:
        middle = (low + high) // 2
        if (<Apex?>apexes[middle]).at < at:
            low = middle + 1
        else:
            high = middle
    return low


cdef (double, double) narrower_within(Apex apex, double bunch, list narrower):
    """The greatest height, and the sum of height × sigma, of the narrower apexes in a crest."""
    cdef Apex other
    cdef Py_ssize_t index
    cdef double tallest = 0, area = 0
    for index in range(
        first_from(narrower, apex.left - bunch / 2), first_from(narrower, apex.right + bunch / 2)
    ):
        other = narrower[index]
        tallest, area = max(tallest, other.height), area + other.height * other.sigma
    return tallest, area


cdef Flank flank(
    Scale scale, Lobe* lobe, Py_ssize_t direction, Apex apex, bint is_edge, list narrower
) except *:
    """Going outwards from a lobe: the steepest slope, and how far the slope then falls back.

    A peak nearby makes slopes of its own. They do not count if it is far narrower, or if the
    lobe is a sharp `is_edge`, which a finer scale has seen without them and passed over.
    """
    cdef Flank found
    cdef Apex other
    cdef Py_ssize_t step, at, index, bunch = scale.bunch
    cdef Py_ssize_t edge = lobe.last if direction > 0 else lobe.first
    cdef Py_ssize_t reach = 2 + 3 * (lobe.last - lobe.first + 1) // 2
    cdef double here, gentlest = INFINITY, with_neighbours = INFINITY, borrowed
    cdef double breadth = max(apex.sigma, 2.0 * bunch * is_edge)
    cdef double near = point_of(edge - 3 * direction, bunch)
    cdef double far = point_of(edge + (reach + 12) * direction, bunch)
    cdef Py_ssize_t first = first_from(narrower, min(near, far))
    cdef Py_ssize_t stop = first_from(narrower, max(near, far))
    found.steepest = -INFINITY
    for step in range(-1, reach + 1):
        at = edge + direction * step
        if not -3 <= at < scale.count + 3:
            break
        here = -direction * slope_at(scale.means + at, scale.is_sharp)
        if step <= 1:
            found.steepest = max(found.steepest, here)
        if step < 1:
            continue
        with_neighbours = min(with_neighbours, here)
        # Past the data's end the signal is level, which proves no more than a neighbour does.
        if not 2 <= at < scale.count - 2:
            continue
        for index in range(first, stop):
            other = narrower[index]
            if (is_edge and 3 * step > reach) or FAR_NARROWER * other.sigma < breadth:
                borrowed = min(1.2, 3 * other.sigma / bunch) * other.height
                if fabs(other.at - point_of(at, bunch)) < 3 * bunch + 5 * other.sigma:
                    here += borrowed
                elif fabs(other.at - point_of(edge, bunch)) < 3 * bunch:
                    here += borrowed
        gentlest = min(gentlest, here)
    found.recovery = found.steepest - gentlest
    found.to_valley = found.steepest - min(gentlest, max(with_neighbours, 0.0))
    return found


def curvature_crests(Scale scale, double start, double end, double sign, double threshold):
    """The crests of curvature between two points that stand out by the threshold.

    Returns their points, and for each two neighbours the point and value of the least between.
    """
    cdef Py_ssize_t at, best = -1, bunch = scale.bunch
    cdef double here, extreme = 0, straight = STRAIGHT * threshold
    cdef bint is_rising = True
    cdef list crests = [], troughs = []
    for at in range(max(0, <Py_ssize_t>start // bunch), min(scale.count, <Py_ssize_t>end // bunch)):
        here = sign * curvature_at(scale.means + at, scale.is_sharp)
        if best < 0 or (here - extreme if is_rising else extreme - here) > straight:
            best, extreme = at, here
        elif is_rising and extreme > threshold and here < extreme - threshold:
            crests.append(vertex(scale, best, straight))
            is_rising, best, extreme = False, at, here
        elif not is_rising and here > threshold and here > extreme + threshold:
            troughs.append((vertex(scale, best, straight), extreme))
            is_rising, best, extreme = True, at, here
    return crests, troughs[:max(0, len(crests) - 1)]


cdef double vertex(Scale scale, Py_ssize_t at, double straight) noexcept nogil:
    cdef double before = curvature_at(scale.means + at - 1, scale.is_sharp)
    cdef double after = curvature_at(scale.means + at + 1, scale.is_sharp)
    cdef double bend = 2 * curvature_at(scale.means + at, scale.is_sharp) - before - after
    # At the edge of a straight stretch, the bend and the difference are equal but for rounding.
    cdef bint is_bent = fabs(bend) > max(fabs(after - before) - straight, straight)
    cdef double shift = (after - before) / (2 * bend) if is_bent else 0
    return point_of(at + shift, scale.bunch)
