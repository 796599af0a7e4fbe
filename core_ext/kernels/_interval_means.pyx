# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Time-weighted means of the line through stamped readings."""

cdef enum:
    GAP_BIT = 1
    CLIPPED_BIT = 2

GAP = GAP_BIT
CLIPPED = CLIPPED_BIT


cdef class IntervalMeans:
    """Times count stored intervals, so that point i is the mean from time i to time i + 1."""

    cdef double longest_silence, last_time, last_value, reached, total
    cdef bint started, last_clipped
    cdef unsigned char marks
    cdef readonly long long points

    def __cinit__(self, double longest_silence):
        self.longest_silence = longest_silence

    def feed(
        self,
        const double[::1] times,
        const double[::1] values,
        const unsigned char[::1] clipped,
        double[::1] means,
        unsigned char[::1] marks,
    ):
        """Write each point that these readings complete, as far as there is room. Count them."""
        cdef Py_ssize_t i, written = 0
        cdef double time, slope, stop
        cdef unsigned char stretch_marks
        with nogil:
            for i in range(times.shape[0]):
                time = times[i]
                if not self.started:
                    # Nothing came before time zero, so the first reading stands in for it.
                    self.last_time = min(time, 0.0)
                    self.last_value = values[i]
                    self.started = True
                if time > self.last_time:
                    slope = (values[i] - self.last_value) / (time - self.last_time)
                    stretch_marks = CLIPPED_BIT if clipped[i] or self.last_clipped else 0
                    if time - self.last_time > self.longest_silence:
                        stretch_marks |= GAP_BIT
                    while self.reached < time:
                        stop = min(time, self.points + 1.0)
                        if stop == self.points + 1.0 and written == means.shape[0]:
                            break
                        self.total += (stop - self.reached) * (
                            self.last_value + slope * ((self.reached + stop) / 2 - self.last_time)
                        )
                        self.marks |= stretch_marks
                        self.reached = stop
                        if stop == self.points + 1.0:
                            means[written] = self.total
                            marks[written] = self.marks
                            written += 1
                            self.points += 1
                            self.total = 0
                            self.marks = 0
                    self.last_time = time
                self.last_value = values[i]
                self.last_clipped = clipped[i]
        return written
