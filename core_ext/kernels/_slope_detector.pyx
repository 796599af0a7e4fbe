# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The slope detector: a state machine that sees each bunch once, in fixed memory.

Every decision rests on whole bunches and on distances between them, never on where a block
ended or where the data lies in the buffer. That is why cutting the signal changes no bit.
"""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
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

# In bunches.
cdef enum:
    BUNCHES_PER_WIDTH = 15
    CONFIRM = 2  # slopes in a row that make a decision, so that a spike makes none
    FOOT = 3  # from a confirmed rise back to where its first slope began
    LOOKBACK = 12
    SHORTEST_STEP = 6
    LONGEST_CREST = 30

cdef enum:
    SLICE_POINTS = 4096
    FUSION_RATIO = 3  # a peak's width over the widest gap that still fuses
    TALL = 20  # a rise of this many steep changes is no wander of the baseline

# A Gaussian's width at 5% of its height, over its area / height: 4.8955 / 2.5066.
WIDTH_PER_AREA_OVER_HEIGHT = 1.953
cdef double WIDTH_FACTOR = WIDTH_PER_AREA_OVER_HEIGHT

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


cdef class SlopeKernel:
    """`steep` is the change over two bunches that the threshold stands for.

    The bunch follows the peaks' width up to `widest_bunch`, by doubling and halving, and `steep`
    stays. A rise is a peak only if its means, less its first, add up to `least_rise_area`.
    """

    cdef double* raw
    cdef double* bunched
    cdef double* means  # one of the two above
    cdef Measured* found
    cdef Py_ssize_t found_count, points, bunches, bunch, max_bunches
    cdef Py_ssize_t first_bunch, widest_bunch, wanted_bunch, longest_cluster
    cdef double steep, least_rise_area
    # The running width of the peaks, in points.
    cdef double width
    cdef Track track
    cdef Cluster cluster
    # Tall rises that never came down, and the point where the first began.
    cdef readonly long long steps, first_step
    cdef readonly bint ended_on_rise

    def __cinit__(
        self, long long origin, Py_ssize_t bunch, double steep, Py_ssize_t max_cluster_bunches,
        Py_ssize_t widest_bunch, double least_rise_area, bint starts_on_baseline,
    ):
        cdef Py_ssize_t room = max_cluster_bunches * bunch + SLICE_POINTS
        self.widest_bunch = max(bunch, widest_bunch)
        room += (LOOKBACK + 4) * self.widest_bunch
        self.raw = <double*>PyMem_Malloc(room * sizeof(double))
        self.bunched = <double*>PyMem_Malloc(room // max(bunch, 2) * sizeof(double))
        # One slice can close a full cluster, and then a peak for every other bunch.
        self.found = <Measured*>PyMem_Malloc((MAX_CLUSTER_PEAKS + SLICE_POINTS) * sizeof(Measured))
        if not (self.raw and self.bunched and self.found):
            raise MemoryError()
        self.first_bunch = bunch
        self.longest_cluster = max_cluster_bunches * bunch
        self.width = BUNCHES_PER_WIDTH * bunch
        self.steep = steep
        self.least_rise_area = least_rise_area
        self.track.floor_flags = 0 if starts_on_baseline else TRUNCATED
        self.cluster.raw = self.raw
        self.cluster.first_point = origin
        self.cluster.noise_height = steep / 2
        self.use_bunch(bunch)

    def __dealloc__(self):
        PyMem_Free(self.bunched)
        PyMem_Free(self.raw)
        PyMem_Free(self.found)

    @property
    def is_idle(self):
        return self.track.state == IDLE

    @property
    def peak_in_progress(self):
        """The point where it began and the level where its group did, or None between peaks."""
        if self.track.state != RISING and self.track.state != FALLING:
            return None
        foot = self.cluster.first_point + self.track.foot * self.bunch
        return foot, self.means[self.cluster.start]

    cdef void use_bunch(self, Py_ssize_t bunch) noexcept nogil:
        self.bunch = self.wanted_bunch = self.cluster.bunch = bunch
        self.means = self.raw if bunch == 1 else self.bunched
        self.cluster.means = self.means
        self.max_bunches = self.longest_cluster // bunch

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
                self.cluster.noise_height,
            ))
        self.found_count = 0

    cdef void take(self, const double* values, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t at
        self.forget()
        memcpy(self.raw + self.points, values, count * sizeof(double))
        self.points += count
        at = self.scan(max(self.average(), 2))
        while self.wanted_bunch != self.bunch and self.track.state == IDLE:
            self.rebunch(at)
            at = self.scan(max(self.average(), 2))

    cdef Py_ssize_t average(self) noexcept nogil:
        """Add the means of the bunches that have become whole, and return the first one's index."""
        cdef Py_ssize_t at, point, first = self.bunches
        cdef double total
        self.bunches = self.points // self.bunch
        if self.bunch > 1:
            for at in range(first, self.bunches):
                total = 0
                for point in range(at * self.bunch, (at + 1) * self.bunch):
                    total += self.raw[point]
                self.means[at] = total / self.bunch
        return first

    cdef void rebunch(self, Py_ssize_t at) noexcept nogil:
        """Start afresh, just after the cluster that was closed before bunch `at`."""
        cdef Py_ssize_t gone = max(self.track.floor + 1, at - LOOKBACK, 0) * self.bunch
        self.points -= gone
        memmove(self.raw, self.raw + gone, self.points * sizeof(double))
        self.cluster.first_point += gone
        self.bunches = self.track.floor = 0
        self.track.ups = self.track.downs = self.track.levels = 0
        self.use_bunch(self.wanted_bunch)

    cdef void follow_width(self, const Measured* peak, Py_ssize_t count) noexcept nogil:
        """Ask for the bunch that leaves 12 to 30 in the running width."""
        cdef Py_ssize_t number, bunch = self.bunch
        cdef double own
        for number in range(count):
            if not peak[number].flags and peak[number].height > TALL * self.cluster.noise_height:
                own = WIDTH_FACTOR * peak[number].area / peak[number].height
                self.width += (own - self.width) / 4
        while self.width > 2 * BUNCHES_PER_WIDTH * bunch and 2 * bunch <= self.widest_bunch:
            bunch *= 2
        while self.width < 0.8 * BUNCHES_PER_WIDTH * bunch and bunch > self.first_bunch:
            bunch //= 2
        self.wanted_bunch = bunch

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

    cdef Py_ssize_t scan(self, Py_ssize_t at) noexcept nogil:
        """Go on to the last bunch, or until another size is wanted. Returns the next bunch."""
        cdef Track* track = &self.track
        cdef const double* means = self.means
        cdef double change, steep = self.steep
        cdef Py_ssize_t stop = self.bunches, ups = track.ups
        cdef Py_ssize_t downs = track.downs, levels = track.levels
        cdef bint up, down

        while at < stop:
            if track.state == IDLE:
                if self.wanted_bunch != self.bunch:
                    break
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
        return at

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
            if self.rise_area(track) < self.least_rise_area:
                self.pass_over(track, at)
            else:
                self.pass_apex(track, at)
            return True
        return False

    cdef inline double rise_area(self, Track* track) noexcept nogil:
        cdef Py_ssize_t at
        cdef double total = 0
        if self.least_rise_area > 0:
            for at in range(track.foot, track.top + 1):
                total += self.means[at] - self.means[track.foot]
        return total

    cdef void pass_over(self, Track* track, Py_ssize_t at) noexcept nogil:
        """A rise too small for a peak is noise on the baseline, or on the last peak's tail."""
        if self.cluster.peaks:
            track.top = self.cluster.apexes[self.cluster.peaks - 1]
            track.foot = self.cluster.start
            track.valley = at
            track.state = FALLING
        else:
            self.close(track, track.foot, 0, False)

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
        cdef Py_ssize_t count
        if self.cluster.peaks:
            self.cluster.end = end
            self.cluster.end_flags = flags
            self.cluster.ends_in_mid_air = in_mid_air
            count = resolve(&self.cluster, self.found + self.found_count)
            if self.widest_bunch > self.first_bunch:
                self.follow_width(self.found + self.found_count, count)
            self.found_count += count
            self.cluster.peaks = 0
        track.state = IDLE
        track.floor = end
        track.floor_flags = 0
