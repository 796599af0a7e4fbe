# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Baselines and drop lines for one cluster.

A straight line joins the cluster's ends. Where it would cut through the signal it is pulled
down to the deepest point, and both parts are tried again. It rests on bunch means, not on the
lowest raw points, which noise would always put too low.
"""

from core_ext.kernels._peak_measurement cimport (
    CLUSTER_LIMIT,
    TRUNCATED,
    UNSTEADY_BASELINE,
    Measured,
    measure,
)

cdef enum:
    MIN_PEAK_POINTS = 5
    CLOSEST_APEXES = 6  # in bunches: peaks of the set width that are nearer have no valley
    DIP_DEPTH = 10  # in noise heights, below both ends of the cluster
    BASELINE = 66  # B
    EDGE = 69  # E
    VALLEY = 86  # V

# One straight piece of baseline, under apexes[first] to apexes[stop - 1].
cdef struct Piece:
    Py_ssize_t start
    Py_ssize_t end
    Py_ssize_t first
    Py_ssize_t stop
    double level
    double tilt


cdef Py_ssize_t resolve(const Cluster* cluster, Measured* out) noexcept nogil:
    """Write the cluster's peaks to `out` and return how many there are."""
    cdef Py_ssize_t[MAX_CLUSTER_PEAKS] ends
    cdef Py_ssize_t cut, written = 0, waiting = 1
    cdef Piece piece
    piece.start = cluster.start
    piece.first = 0
    ends[0] = cluster.end

    while waiting:
        piece.end = ends[waiting - 1]
        piece.stop = piece.first
        while piece.stop < cluster.peaks and cluster.apexes[piece.stop] < piece.end:
            piece.stop += 1
        stretch(cluster, &piece)
        cut = find_cut(cluster, &piece)
        if cut < 0:
            written += measure_piece(cluster, &piece, out + written)
            piece.start = piece.end
            piece.first = piece.stop
            waiting -= 1
        elif cut < cluster.apexes[piece.first]:
            piece.start = cut
        elif cut > cluster.apexes[piece.stop - 1]:
            ends[waiting - 1] = cut
        else:
            ends[waiting] = cut
            waiting += 1
    return written


cdef inline void stretch(const Cluster* cluster, Piece* piece) noexcept nogil:
    piece.level = cluster.means[piece.start]
    piece.tilt = (cluster.means[piece.end] - piece.level) / (piece.end - piece.start)
    if cluster.ends_in_mid_air and piece.end == cluster.end:
        # The last point is on a peak, so it only says that the baseline is no higher.
        piece.tilt = min(piece.tilt, 0.0)


cdef inline double clearance(
    const Cluster* cluster, const Piece* piece, Py_ssize_t at
) noexcept nogil:
    return cluster.means[at] - (piece.level + piece.tilt * (at - piece.start))


cdef inline Py_ssize_t lowest(
    const Cluster* cluster, const Piece* piece, Py_ssize_t after, Py_ssize_t before
) noexcept nogil:
    """The bunch strictly between two others that is nearest the baseline, or -1."""
    cdef Py_ssize_t at, best = -1
    cdef double here, least = 1e300
    for at in range(after + 1, before):
        here = clearance(cluster, piece, at)
        if here < least:
            least = here
            best = at
    return best


cdef Py_ssize_t find_cut(const Cluster* cluster, const Piece* piece) noexcept nogil:
    """The bunch that the baseline must come down to, or -1."""
    cdef Py_ssize_t number, at, cut = -1
    cdef double slack, deepest = 0
    cdef bint is_valley
    for number in range(piece.first, piece.stop + 1):
        at = lowest(
            cluster,
            piece,
            cluster.apexes[number - 1] if number > piece.first else piece.start,
            cluster.apexes[number] if number < piece.stop else piece.end,
        )
        if at < 0:
            continue
        # A valley within the noise of the line is on it; an end moves only for more than noise.
        is_valley = piece.first < number < piece.stop
        slack = clearance(cluster, piece, at)
        slack += -cluster.noise_height if is_valley else cluster.noise_height
        if slack < deepest:
            deepest = slack
            cut = at
    return cut


cdef inline double baseline_at(
    const Cluster* cluster, const Piece* piece, Py_ssize_t point
) noexcept nogil:
    cdef double from_anchor = (point - piece.start * cluster.bunch) - (cluster.bunch - 1) / 2.0
    return piece.level + piece.tilt * from_anchor / cluster.bunch


cdef inline Py_ssize_t middle(const Cluster* cluster, Py_ssize_t at) noexcept nogil:
    return at * cluster.bunch + cluster.bunch // 2


cdef Py_ssize_t drop_line(
    const Cluster* cluster, const Piece* piece, Py_ssize_t number
) noexcept nogil:
    """The raw point nearest the baseline, in the valley after an apex."""
    cdef Py_ssize_t at = lowest(cluster, piece, cluster.apexes[number], cluster.apexes[number + 1])
    cdef Py_ssize_t point, best = middle(cluster, at)
    cdef double here, least = 1e300
    for point in range(middle(cluster, at - 1) + 1, middle(cluster, at + 1)):
        here = cluster.raw[point] - baseline_at(cluster, piece, point)
        if here < least:
            least = here
            best = point
    return best


cdef bint is_ripple(const Cluster* cluster, const Piece* piece, Py_ssize_t number) noexcept nogil:
    """Whether the valley after an apex is a mere dent in one top, as noise makes at saturation."""
    cdef Py_ssize_t left = cluster.apexes[number], right = cluster.apexes[number + 1]
    cdef double taller = max(clearance(cluster, piece, left), clearance(cluster, piece, right))
    cdef double shallow = 0.85 if right - left < CLOSEST_APEXES else 0.95
    return clearance(cluster, piece, lowest(cluster, piece, left, right)) > shallow * taller


cdef Py_ssize_t measure_piece(
    const Cluster* cluster, const Piece* piece, Measured* out
) noexcept nogil:
    cdef int start_flags = anchor_flags(cluster, piece.start)
    cdef int end_flags = anchor_flags(cluster, piece.end)
    cdef Py_ssize_t number, start, end = middle(cluster, piece.start), written = 0
    cdef char start_code, end_code = outer_code(start_flags)
    cdef Measured* peak

    for number in range(piece.first, piece.stop):
        if number + 1 < piece.stop and is_ripple(cluster, piece, number):
            continue
        start, start_code = end, end_code
        if number + 1 < piece.stop:
            end, end_code = drop_line(cluster, piece, number), VALLEY
        else:
            end, end_code = middle(cluster, piece.end), outer_code(end_flags)
        if end - start + 1 < MIN_PEAK_POINTS:
            continue
        peak = out + written
        peak.start = cluster.first_point + start
        peak.end = cluster.first_point + end
        peak.baseline_start = baseline_at(cluster, piece, start)
        peak.baseline_end = baseline_at(cluster, piece, end)
        peak.start_code = start_code
        peak.end_code = end_code
        peak.flags = start_flags | end_flags
        measure(cluster.raw + start, end - start, cluster.noise_height, peak)
        written += peak.area > 0 and peak.height > 2 * cluster.noise_height
    return written


cdef inline int anchor_flags(const Cluster* cluster, Py_ssize_t at) noexcept nogil:
    if at == cluster.start:
        return cluster.start_flags
    if at == cluster.end:
        return cluster.end_flags
    # An end that was moved inwards is still beside whatever the cluster's end was beside.
    if at < cluster.apexes[0] and cluster.start_flags & UNSTEADY_BASELINE:
        return UNSTEADY_BASELINE
    if at > cluster.apexes[cluster.peaks - 1] and cluster.end_flags & UNSTEADY_BASELINE:
        return UNSTEADY_BASELINE
    cdef double depth = (
        min(cluster.means[cluster.start], cluster.means[cluster.end]) - cluster.means[at]
    )
    return UNSTEADY_BASELINE if depth > DIP_DEPTH * cluster.noise_height else 0


cdef inline char outer_code(int flags) noexcept nogil:
    return EDGE if flags & (TRUNCATED | CLUSTER_LIMIT) else BASELINE
