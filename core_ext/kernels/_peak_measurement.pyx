# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Area, height and apex of one peak above a straight baseline, from the raw points."""

from libc.math cimport fabs, floor

# The parabola reaches this share of the half-height width to each side. A wide one averages
# noise away but leans towards a tail, so a peak far above the noise gets a narrow one.
cdef double WIDE_REACH = 0.2
cdef double NARROW_REACH = 0.1
cdef double FAR_ABOVE_NOISE = 300
# Above 95% of its height a Gaussian has 0.27 of its half-height width. A flat top has twice that.
cdef double CREST = 0.95
cdef double FLAT_SHARE = 0.55

cdef enum:
    RECENTRINGS = 3
    # Above half height. With fewer, sampling alone costs a Gaussian over 1% of its height.
    FEWEST_POINTS = 4


cdef void measure(
    const double* signal, Py_ssize_t last, double noise_height, Measured* peak
) noexcept nogil:
    """Fill in a peak that covers signal[0] to signal[last] and whose baseline is set."""
    cdef double level = peak.baseline_start
    cdef double tilt = (peak.baseline_end - level) / last
    cdef double above, share, total = 0, height = signal[0] - level
    cdef Py_ssize_t i, reach, top = 0, half_height_points = 0, crest_points = 0

    for i in range(last + 1):
        above = signal[i] - (level + tilt * i)
        total += above
        if above > height:
            height = above
            top = i
    peak.area = total - ((signal[0] - level) + (signal[last] - peak.baseline_end)) / 2
    peak.height = height
    peak.apex_after_start = top

    # Counting, unlike walking down from the top, is not stopped by one noisy point.
    for i in range(last + 1):
        above = signal[i] - (level + tilt * i)
        half_height_points += above > height / 2
        crest_points += above > CREST * height
    if half_height_points < FEWEST_POINTS:
        peak.flags |= FEW_POINTS

    if crest_points > 3 and crest_points > FLAT_SHARE * half_height_points:
        centre_on_plateau(signal, last, tilt, peak)
    else:
        share = NARROW_REACH if height > FAR_ABOVE_NOISE * noise_height else WIDE_REACH
        reach = max(1, <Py_ssize_t>(share * half_height_points + 0.5))
        fit_parabola(signal, last, top, reach, tilt, peak)


cdef void centre_on_plateau(
    const double* signal, Py_ssize_t last, double tilt, Measured* peak
) noexcept nogil:
    """A flat top has no vertex: its apex is its middle, and its height the mean around that."""
    cdef double total = 0, crest = peak.baseline_start + CREST * peak.height
    cdef Py_ssize_t i, margin, left = 0, right = last
    while left < right and signal[left] <= crest + tilt * left:
        left += 1
    while right > left and signal[right] <= crest + tilt * right:
        right -= 1
    margin = (right - left + 1) // 4
    for i in range(left + margin, right - margin + 1):
        total += signal[i] - (peak.baseline_start + tilt * i)
    peak.apex_after_start = (left + right) / 2.0
    peak.height = total / (right - left - 2 * margin + 1)
    peak.flags |= FLAT_TOP


cdef void fit_parabola(
    const double* signal, Py_ssize_t last, Py_ssize_t centre, Py_ssize_t reach, double tilt,
    Measured* peak,
) noexcept nogil:
    """Move the apex to the vertex of a least-squares parabola, if there is one near the top."""
    cdef Py_ssize_t x, half, nearest
    cdef double y, sum_y, sum_xy, sum_xxy, count, sum_xx, sum_xxxx, slope, bend, vertex

    for _ in range(RECENTRINGS):
        half = min(reach, centre, last - centre)
        if half < 1:
            return
        sum_y = sum_xy = sum_xxy = 0
        for x in range(-half, half + 1):
            y = signal[centre + x] - (peak.baseline_start + tilt * (centre + x))
            sum_y += y
            sum_xy += y * x
            sum_xxy += y * x * x
        count = 2 * half + 1
        sum_xx = count * half * (half + 1) / 3
        sum_xxxx = sum_xx * (3.0 * half * (half + 1) - 1) / 5
        slope = sum_xy / sum_xx
        bend = (count * sum_xxy - sum_xx * sum_y) / (count * sum_xxxx - sum_xx * sum_xx)
        if not bend < 0:
            return
        vertex = -slope / (2 * bend)
        if fabs(vertex) <= half:
            peak.apex_after_start = centre + vertex
            peak.height = (sum_y - bend * sum_xx) / count + slope * vertex / 2
        nearest = <Py_ssize_t>floor(min(<double>half, max(-<double>half, vertex)) + 0.5)
        if nearest == 0:
            return
        centre += nearest
