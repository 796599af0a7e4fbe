# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The slope detector: a state machine that sees each bunch once, in fixed memory.

Every decision rests on whole bunches and on distances between them, never on where a block
ended or where the data lies in the buffer. That is why cutting the signal changes no bit.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove

from core_ext.kernels._cluster_baseline cimport MAX_CLUSTER_PEAKS, Cluster, resolve
from core_ext.kernels._peak_measurement cimport (
    CLUSTER_LIMIT,
    IN_DIP,
    TRUNCATED,
    UNSTEADY_BASELINE,
    Measured,
)

cdef enum State:
    IDLE
    RISING
    FALLING
    SETTLING  # down again, but a peak that starts now is fused with the last

# In bunches, of which a peak of the set width has 15.
cdef enum:
    CONFIRM = 2  # slopes in a row that make a decision, so that a spike makes none
    FOOT = 3  # from a confirmed rise back to where its first slope began
    LOOKBACK = 12
    SHORTEST_STEP = 6
    LONGEST_CREST = 30

cdef enum:
    SLICE_POINTS = 4096
    FUSION_RATIO = 3  # a peak's width over the widest gap that still fuses
    TALL = 20  # a rise of this many steep changes is no wander of the baseline

# Where the state machine is. Positions count bunches in the buffer.
cdef struct Track:
    State state
    Py_ssize_t ups  # slopes in a row above the threshold
    Py_ssize_t downs
    Py_ssize_t levels
    Py_ssize_t floor  # no peak may start before this
    int floor_flags  # for a peak that starts right on the floor
    Py_ssize_t foot  # where the present peak began
    Py_ssize_t top
    Py_ssize_t last_up
    Py_ssize_t valley


cdef inline Py_ssize_t streak(Py_ssize_t length, bint goes_on) noexcept nogil:
    # A mask, not a branch: noise near the threshold would defeat the predictor.
    return (length + 1) & -<Py_ssize_t>goes_on


def first_unusable(const double[::1] block):
    """The index of the first value that is not finite or is absurdly large, or -1."""
    cdef Py_ssize_t i
    cdef uint64_t bits, carried = 0
    with nogil:
        for i in range(block.shape[0]):
            # Exponents from 2**332, just under 1e100, carry into the top bit. This vectorises.
            memcpy(&bits, &block[i], 8)
            carried |= (bits & 0x7FFFFFFFFFFFFFFFULL) + (<uint64_t>(2048 - 1023 - 332) << 52)
    if carried >> 63:
        for i in range(block.shape[0]):
            if not -1e100 <= block[i] <= 1e100:
                return i
    return -1


cdef class SlopeKernel:
    """`steep` is the change over two bunches that the threshold stands for."""

    cdef double* raw
    cdef double* means
    cdef Measured* found
    cdef Py_ssize_t found_count, points, bunches, bunch, max_bunches
    cdef double steep
    cdef Track track
    cdef Cluster cluster
    # Tall rises that never came down, and the point where the first began.
    cdef readonly long long steps, first_step
    cdef readonly bint ended_on_rise

    def __cinit__(self, Py_ssize_t bunch, double steep, Py_ssize_t max_cluster_bunches):
        cdef Py_ssize_t room = max_cluster_bunches + LOOKBACK + SLICE_POINTS // bunch + 4
        self.raw = <double*>PyMem_Malloc(room * bunch * sizeof(double))
        self.means = self.raw if bunch == 1 else <double*>PyMem_Malloc(room * sizeof(double))
        # One slice can close a full cluster, and then a peak for every other bunch.
        self.found = <Measured*>PyMem_Malloc((MAX_CLUSTER_PEAKS + SLICE_POINTS) * sizeof(Measured))
        if not (self.raw and self.means and self.found):
            raise MemoryError()
        self.bunch = bunch
        self.steep = steep
        self.max_bunches = max_cluster_bunches
        self.track.floor_flags = TRUNCATED
        self.cluster.raw = self.raw
        self.cluster.means = self.means
        self.cluster.bunch = bunch
        self.cluster.noise_height = steep / 2

    def __dealloc__(self):
        if self.means != self.raw:
            PyMem_Free(self.means)
        PyMem_Free(self.raw)
        PyMem_Free(self.found)

    def feed(self, const double[::1] block):
        """Take more points, and return a row for each peak that they decide."""
        cdef Py_ssize_t count, done = 0
        cdef list rows = []
        while done < block.shape[0]:
            with nogil:
                while done < block.shape[0] and not self.found_count:
                    count = min(<Py_ssize_t>SLICE_POINTS, block.shape[0] - done)
                    self.take(&block[done], count)
                    done += count
            self.collect(rows)
        return rows

    def finish(self):
        """End the signal, and return the rows of the peaks that were still open."""
        cdef Track* track = &self.track
        cdef list rows = []
        self.ended_on_rise = track.state == RISING and self.is_step(track)
        with nogil:
            self.cut_short(track, self.bunches - 1, TRUNCATED)
        self.collect(rows)
        return rows

    cdef collect(self, list rows):
        cdef Measured* peak
        cdef Py_ssize_t number
        for number in range(self.found_count):
            peak = self.found + number
            rows.append((
                peak.start + peak.apex_after_start, peak.start, peak.end, peak.area, peak.height,
                peak.baseline_start, peak.baseline_end,
                chr(peak.start_code) + chr(peak.end_code), peak.flags & ~IN_DIP,
            ))
        self.found_count = 0

    cdef void take(self, const double* values, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t at, point, first
        cdef double total
        self.forget()
        memcpy(self.raw + self.points, values, count * sizeof(double))
        self.points += count
        first = self.bunches
        self.bunches = self.points // self.bunch
        if self.bunch > 1:
            for at in range(first, self.bunches):
                total = 0
                for point in range(at * self.bunch, (at + 1) * self.bunch):
                    total += self.raw[point]
                self.means[at] = total / self.bunch
        self.scan(max(first, 2))

    cdef void forget(self) noexcept nogil:
        """Drop the points that no peak can need any more."""
        cdef Track* track = &self.track
        cdef Py_ssize_t number
        cdef Py_ssize_t gone = self.bunches if track.state == IDLE else self.cluster.start
        gone -= LOOKBACK
        if gone <= 0:
            return
        self.points -= gone * self.bunch
        self.bunches -= gone
        memmove(self.raw, self.raw + gone * self.bunch, self.points * sizeof(double))
        if self.bunch > 1:
            memmove(self.means, self.means + gone, self.bunches * sizeof(double))
        self.cluster.first_point += gone * self.bunch
        track.floor = max(track.floor - gone, -1)
        if track.state == IDLE:
            return
        track.foot -= gone
        track.top -= gone
        track.last_up -= gone
        track.valley -= gone
        self.cluster.start -= gone
        self.cluster.end -= gone
        for number in range(self.cluster.peaks):
            self.cluster.apexes[number] -= gone

    cdef void scan(self, Py_ssize_t at) noexcept nogil:
        cdef Track* track = &self.track
        cdef const double* means = self.means
        cdef double change, steep = self.steep
        cdef Py_ssize_t stop = self.bunches, ups = track.ups
        cdef Py_ssize_t downs = track.downs, levels = track.levels
        cdef bint up, down

        while at < stop:
            if track.state == IDLE:
                while at < stop:
                    ups = streak(ups, means[at] - means[at - 2] > steep)
                    at += 1
                    if ups >= CONFIRM:
                        self.open_cluster(track, at - 1, 0)
                        downs = levels = 0
                        break
                continue
            change = means[at] - means[at - 2]
            up, down = change > steep, change < -steep
            ups, downs = streak(ups, up), streak(downs, down)
            levels = streak(levels, not (up | down))
            if track.state == RISING:
                if self.rise(track, at, ups, downs):
                    levels = 0
            else:
                self.fall(track, at, ups, downs, levels)
            if track.state != IDLE and at - self.cluster.start >= self.max_bunches:
                self.cut_short(track, at, CLUSTER_LIMIT)
            at += 1
        track.ups, track.downs, track.levels = ups, downs, levels

    cdef inline void open_cluster(self, Track* track, Py_ssize_t at, int flags) noexcept nogil:
        cdef Py_ssize_t before
        cdef const double* means = self.means
        if at - FOOT <= track.floor:
            flags |= track.floor_flags
        for before in range(max(at - LOOKBACK, track.floor) + 3, at):
            if (
                means[before] - means[before - 2] < -self.steep
                and means[before - 1] - means[before - 3] < -self.steep
            ):
                flags |= UNSTEADY_BASELINE | IN_DIP
        self.cluster.start = max(at - FOOT, track.floor)
        self.cluster.start_flags = flags
        self.cluster.peaks = 0
        self.begin_peak(track, self.cluster.start, at)

    cdef inline void begin_peak(self, Track* track, Py_ssize_t foot, Py_ssize_t at) noexcept nogil:
        track.state = RISING
        track.foot = foot
        track.last_up = track.top = at
        if at - 1 > foot and self.means[at - 1] > self.means[at]:
            track.top = at - 1

    cdef inline bint rise(
        self, Track* track, Py_ssize_t at, Py_ssize_t ups, Py_ssize_t downs
    ) noexcept nogil:
        """Follow a peak's front and crest. True once it is past the apex."""
        cdef const double* means = self.means
        cdef Py_ssize_t crest = at - track.last_up
        cdef Py_ssize_t climb = track.last_up - track.foot
        if crest > LONGEST_CREST and crest > 3 * climb:
            return self.stay_level(track, at, ups)
        if ups >= CONFIRM:
            if crest >= SHORTEST_STEP and 2 * crest >= climb:
                self.rise_again(track, at)
            track.last_up = at
        if means[at] > means[track.top]:
            track.top = at
        elif track.top < at and (downs >= CONFIRM or self.is_half_down(track, at)):
            self.pass_apex(track, at)
            return True
        return False

    cdef bint stay_level(self, Track* track, Py_ssize_t at, Py_ssize_t ups) noexcept nogil:
        """A long plateau is a saturated peak if it comes down again, and otherwise a step."""
        if not self.is_step(track):
            self.abandon_rise(track)
            track.floor = max(track.floor, at - FOOT)
        elif ups >= CONFIRM and self.means[at] > self.means[track.top] + self.steep:
            self.start_above_step(track, at)
        elif self.is_half_down(track, at):
            self.pass_apex(track, at)
            return True
        return False

    cdef void rise_again(self, Track* track, Py_ssize_t at) noexcept nogil:
        """A second rise after a long crest: the first was a gentle peak, or else a step."""
        cdef Py_ssize_t low = at - FOOT
        if track.top < low and self.means[track.top] - self.means[low] > 2 * self.steep:
            self.pass_apex(track, low)
            self.next_peak(track, at)
        else:
            self.start_above_step(track, at)

    cdef void start_above_step(self, Track* track, Py_ssize_t at) noexcept nogil:
        cdef bint was_step = self.is_step(track)
        if was_step:
            if not self.steps:
                self.first_step = self.cluster.first_point + track.foot * self.bunch
            self.steps += 1
        self.abandon_rise(track)
        track.floor = track.last_up
        self.open_cluster(track, at, UNSTEADY_BASELINE if was_step else 0)

    cdef inline void pass_apex(self, Track* track, Py_ssize_t at) noexcept nogil:
        self.cluster.apexes[self.cluster.peaks] = track.top
        self.cluster.peaks += 1
        track.valley = at
        track.state = FALLING

    cdef inline void fall(
        self, Track* track, Py_ssize_t at, Py_ssize_t ups, Py_ssize_t downs, Py_ssize_t levels
    ) noexcept nogil:
        """Follow a peak's tail, to a valley or to the baseline."""
        if ups >= CONFIRM:
            self.next_peak(track, at)
            return
        if self.means[at] < self.means[track.valley]:
            track.valley = at
        if track.state == FALLING:
            # Level ground high on the peak is its crest or a shoulder, not the baseline.
            if levels >= CONFIRM and (levels > LONGEST_CREST or self.is_half_down(track, at)):
                self.cluster.end = at
                track.state = SETTLING
        elif downs >= CONFIRM:
            track.state = FALLING
        elif FUSION_RATIO * (at - CONFIRM - self.cluster.end) > self.cluster.end - track.foot:
            self.close(track, self.cluster.end, 0, False)

    cdef void next_peak(self, Track* track, Py_ssize_t at) noexcept nogil:
        if self.cluster.peaks == MAX_CLUSTER_PEAKS:
            self.close(track, track.valley, CLUSTER_LIMIT, False)
            self.open_cluster(track, at, CLUSTER_LIMIT)
        else:
            self.begin_peak(track, track.valley, at)

    cdef inline bint is_half_down(self, Track* track, Py_ssize_t at) noexcept nogil:
        return 2 * self.means[at] < self.means[track.top] + self.means[track.foot]

    cdef inline bint is_tall(self, Track* track) noexcept nogil:
        return self.means[track.top] - self.means[track.foot] > TALL * self.steep

    cdef inline bint is_step(self, Track* track) noexcept nogil:
        """Whether the rise is tall, and is more than the way back out of a dip."""
        cdef bint in_dip = not self.cluster.peaks and self.cluster.start_flags & IN_DIP
        return self.is_tall(track) and not in_dip

    cdef void abandon_rise(self, Track* track) noexcept nogil:
        self.close(track, track.foot, UNSTEADY_BASELINE if self.is_tall(track) else 0, False)

    cdef void cut_short(self, Track* track, Py_ssize_t at, int flag) noexcept nogil:
        """Close whatever is open, because the data or the room for it has run out."""
        if track.state == SETTLING:
            self.close(track, self.cluster.end, 0, False)
            return
        if track.state == FALLING:
            self.close(track, at, flag, True)
        elif track.state == RISING:
            self.close(track, track.foot, flag, False)
        track.floor = at
        track.floor_flags = flag

    cdef void close(self, Track* track, Py_ssize_t end, int flags, bint in_mid_air) noexcept nogil:
        if self.cluster.peaks:
            self.cluster.end = end
            self.cluster.end_flags = flags
            self.cluster.ends_in_mid_air = in_mid_air
            self.found_count += resolve(&self.cluster, self.found + self.found_count)
            self.cluster.peaks = 0
        track.state = IDLE
        track.floor = end
        track.floor_flags = 0
