"""One channel's readings as they leave the sampler, put into the channel's unit and timed."""

from collections import deque

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.trace import Floats
from firmware_app.acquisition.device_clock import DeviceClock
from firmware_app.acquisition.fitted_clock import FittedClock
from firmware_app.config import ChannelConfig
from firmware_app.drivers.source import MAX_STEPS, Reading
from firmware_app.sampler.messages import SourceReport

# An oscillator's error must not turn exactly three periods into a gap.
GAP_PERIODS = 3 * 1.03
_RATE_TOLERANCE = 0.2
_RATE_MEMORY_NS = 60e9
_LOSS_MEMORY = 30
_CONSTANT_LOSS = 0.4
# News of a start signal can come after readings that follow it, and a zero looks back a second.
_HISTORY_NS = 5_000_000_000


class Block(Struct, frozen=True, eq=False):
    """Readings in order. The first is the last of the block before, where there was one."""

    time_ns: NDArray[np.int64]
    # One value, or one row of a spectrum, a reading.
    values: Floats
    clipped: NDArray[np.uint8]
    # How many were lost between each reading and the next.
    lost: NDArray[np.int64]


class Problem(Struct, frozen=True):
    """The topic is a few fixed words. The text may quote what a detector sent."""

    topic: str
    text: str


class Feed:
    """Lives as long as the box, so that a run starts with a clock that is already fitted."""

    def __init__(self, config: ChannelConfig, nominal_rate_hz: float) -> None:
        self.config = config
        self.nominal_rate_hz = nominal_rate_hz
        # None while nothing is arriving; `problem` then says why. Of a spectrum, its highest.
        self.value: float | None = None
        self.problem: Problem | None = Problem("no signal", "no reading yet")
        # Since the box started.
        self.readings = self.lost = 0
        self.recent: deque[Block] = deque()
        self._scale, self._offset = config.line
        self._largest = MAX_STEPS * config.source.step
        self._spectrum_bytes = 8 * len(config.source.spectrum_nm)
        self._clock: FittedClock | DeviceClock | None = None
        self._last: Reading | None = None
        # Of recent readings, the share that came after a loss.
        self._loss_share = 0.0
        self._period_ns = 1e9 / nominal_rate_hz
        self._periods = self._periods_ns = 0.0

    @property
    def rate_hz(self) -> float | None:
        """The device's true rate over the last minute or so, by the box's clock."""
        return 1e9 * self._periods / self._periods_ns if self._periods >= 10 else None

    def take(self, report: SourceReport, now_ns: int) -> Block | None:
        readings = list(filter(self._can_store, report.readings))
        if readings and readings[0].number is None and self._clock is None:
            kind = FittedClock if readings[0].device_ns is None else DeviceClock
            self._clock = kind(self.nominal_rate_hz)
        if self._clock:
            readings = self._clock.feed(readings, now_ns)
        block = None
        if readings:
            block = self._block([self._last, *readings] if self._last else readings)
            self._last = readings[-1]
            self.readings += len(readings)
            self._remember(block)
        self.value, self.problem = self._health(report, now_ns)
        return block

    def _can_store(self, reading: Reading) -> bool:
        """The comparisons also keep out nan, whatever a driver makes of its device's output."""
        if len(spectrum := reading.spectrum or b"") != self._spectrum_bytes:
            return False
        size = float(np.abs(np.frombuffer(spectrum)).max()) if spectrum else 0.0
        return abs(reading.value) < self._largest and size < self._largest

    def _block(self, readings: list[Reading]) -> Block:
        times, values, numbers, clipped, *_ = zip(*readings, strict=True)
        time_ns, counts = np.array(times, np.int64), np.array(numbers, np.int64)
        steps_ns, periods = time_ns[1:] - time_ns[:-1], counts[1:] - counts[:-1]
        if (periods == 1).all():
            self._time_periods(len(periods), times[-1] - times[0])
        else:
            self._time_periods(int((periods == 1).sum()), int(steps_ns[periods == 1].sum()))
            # The count starts again when a device is reopened; the outage is then judged by time.
            by_time = np.maximum(np.rint(steps_ns / self._period_ns), 1).astype(np.int64)
            periods = np.where(periods > 0, periods, by_time)
        if readings[0].spectrum is None:
            given = np.array(values, np.float64)
        else:
            packed = b"".join(reading.spectrum or b"" for reading in readings)
            given = np.frombuffer(packed).reshape(len(readings), -1)
        signal = given * self._scale + self._offset
        return Block(time_ns, signal, np.array(clipped, np.uint8), periods - 1)

    def _time_periods(self, count: int, time_ns: int) -> None:
        if time_ns > 0:
            memory_ns = max(_RATE_MEMORY_NS, 20 * self._period_ns)
            kept = min(1.0, memory_ns / (self._periods_ns + time_ns))
            self._periods = self._periods * kept + count
            self._periods_ns = self._periods_ns * kept + time_ns

    def _remember(self, block: Block) -> None:
        if lost := int(block.lost.sum()):
            self.lost += lost
            for was_lost in block.lost[-_LOSS_MEMORY:] > 0:
                self._loss_share += (float(was_lost) - self._loss_share) / _LOSS_MEMORY
        else:
            self._loss_share *= (1 - 1 / _LOSS_MEMORY) ** len(block.lost)
        while self.recent and self.recent[0].time_ns[-1] < block.time_ns[0] - _HISTORY_NS:
            self.recent.popleft()
        self.recent.append(block)

    def _health(self, report: SourceReport, now_ns: int) -> tuple[float | None, Problem | None]:
        last = self._last
        if report.fault:
            return None, Problem("device fault", report.fault)
        if last is None or now_ns - last.time_ns > 1e9 + 3 * self._period_ns:
            cause = f" ({report.last_discard})" if report.last_discard else ""
            return None, Problem("no signal", f"{self.config.source.device}: no readings{cause}")
        problem = None
        if last.clipped:
            problem = Problem("out of range", "the signal is outside the input's range")
        elif self._loss_share > _CONSTANT_LOSS:
            text = "readings are being lost all the time; is rate_hz too high?"
            problem = Problem("losing readings", text)
        elif self._clock and abs(self._clock.rate_hz / self.nominal_rate_hz - 1) > _RATE_TOLERANCE:
            text = f"about {self._clock.rate_hz:.2g} lines a second arrive; correct rate_hz"
            problem = Problem("wrong rate", text)
        return last.value * self._scale + self._offset, problem
