# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Dips: troughs that lie below calm signal on both sides, as the valley between peaks does not."""

from libc.math cimport fabs

from core_ext.kernels._curvature_lobes cimport WIDEST_LOBE, Lobe, next_lobe
from core_ext.kernels._scale cimport Scale, curvature_at, point_of, smooth_at

cdef enum:
    CALM_BUNCHES = 6
    FARTHEST = 60

# Calm signal bends by less than this share of the dip's depth, or than half the threshold.
cdef double CALM = 0.03

# Calm signal beside a dip: its middle in bunches, its level and slope there, and how far above the
# bottom it would pass if it went on.
cdef struct Bank:
    double at
    double level
    double tilt
    double depth


cdef bint find_bank(
    Scale scale, Py_ssize_t bottom, Py_ssize_t direction, double threshold, Bank* bank
) noexcept nogil:
    cdef const double* means = scale.means
    cdef double inner, outer, depth, bend, lowest = smooth_at(means + bottom, False)
    cdef Py_ssize_t step, at, calm = 0
    for step in range(1, FARTHEST):
        at = bottom + direction * step
        if not 0 <= at < scale.count:
            return False
        depth = smooth_at(means + at, False) - lowest
        if depth < 0 and step > WIDEST_LOBE + CALM_BUNCHES:
            return False
        if fabs(curvature_at(means + at, False)) < max(CALM * depth, threshold / 2):
            calm += 1
        else:
            calm = 0
        if calm < CALM_BUNCHES:
            continue
        # Further on, while it stays calm, less of the dip is left in the bank.
        for _ in range(CALM_BUNCHES):
            bend = fabs(curvature_at(means + at + direction, False))
            if not (0 <= at + direction < scale.count and bend < max(CALM * depth, threshold / 2)):
                break
            at += direction
        outer = means[at] + means[at - direction] + means[at - 2 * direction]
        inner = means[at - 3 * direction] + means[at - 4 * direction] + means[at - 5 * direction]
        bank.at = at - 2.5 * direction
        bank.level = (outer + inner) / 6
        bank.tilt = direction * (outer - inner) / 9
        # The straight part of a flank is calm too, but it leads down to the bottom.
        depth = bank.level - lowest
        bank.depth = depth - bank.tilt * (bank.at - bottom)
        if bank.depth > max(threshold, depth / 2):
            return True
        if depth < threshold:
            return False
    return False


def find_dips(Scale scale, double threshold):
    """Rows of the bottom and sigma in points, depth, and the point and level of each bank."""
    cdef Lobe lobe
    cdef Bank left, right
    cdef list rows = []
    cdef Py_ssize_t at, bottom, bunch = scale.bunch
    cdef double depth
    cdef bint is_left_first
    lobe.last = -1
    while next_lobe(scale, lobe.last + 1, threshold, &lobe):
        if lobe.strength > 0 or lobe.last - lobe.first >= WIDEST_LOBE:
            continue
        bottom = lobe.top
        for at in range(lobe.first, lobe.last + 1):
            if scale.means[at] < scale.means[bottom]:
                bottom = at
        # Beside a peak the lower side is plain baseline, and settles the matter soonest.
        is_left_first = scale.means[lobe.first - 1] < scale.means[lobe.last + 1]
        if not is_left_first and not find_bank(scale, bottom, 1, threshold, &right):
            continue
        if not find_bank(scale, bottom, -1, threshold, &left):
            continue
        if is_left_first and not find_bank(scale, bottom, 1, threshold, &right):
            continue
        depth = left.level + (right.level - left.level) * (bottom - left.at) / (right.at - left.at)
        depth -= smooth_at(scale.means + bottom, False)
        # At the foot of a step, only one bank is high.
        if depth < threshold or min(left.depth, right.depth) < depth / 3:
            continue
        rows.append((
            point_of(bottom, bunch), (lobe.last - lobe.first + 1) * bunch / 2.0, depth,
            point_of(left.at, bunch), left.level, point_of(right.at, bunch), right.level,
        ))
    return rows
