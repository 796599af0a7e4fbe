"""One channel's readings as they leave the sampler, put into the channel's unit and timed."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.trace import Floats
from firmware_app.acquisition.fitted_clock import FittedClock
from firmware_app.acquisition.sampler import SourceReport
from firmware_app.config import ChannelConfig
from firmware_app.drivers.source import Reading

_RATE_TOLERANCE = 0.2
_LOSS_MEMORY = 30
_CONSTANT_LOSS = 0.4


class Block(Struct, frozen=True, eq=False):
    """Readings in order. The first is the last of the block before, where there was one."""

    time_ns: NDArray[np.int64]
    values: Floats
    clipped: NDArray[np.uint8]
    # How many were lost between each reading and the next.
    lost: NDArray[np.int64]


class ChannelHealth(Struct, frozen=True):
    name: str
    unit: str
    # None while nothing is arriving; `problem` then says why.
    value: float | None
    problem: str | None


class Feed:
    """Lives as long as the box, so that a run starts with a clock that is already fitted."""

    def __init__(self, config: ChannelConfig) -> None:
        self.config = config
        self.health = ChannelHealth(config.name, config.unit, None, "no reading yet")
        self._clock = FittedClock(config.source.rate_hz)
        self._last: Reading | None = None
        # Of recent readings, the share that came after a loss.
        self._loss_share = 0.0
        self._period_ns = 1e9 / config.source.rate_hz

    def take(self, report: SourceReport, now_ns: int) -> Block | None:
        readings = report.readings
        if not readings or readings[0].number is None:
            readings = self._clock.feed(readings, now_ns)
        block = None
        if readings:
            block = self._block([self._last, *readings] if self._last else readings)
            self._last = readings[-1]
            for was_lost in block.lost[-_LOSS_MEMORY:] > 0:
                self._loss_share += (float(was_lost) - self._loss_share) / _LOSS_MEMORY
        self.health = self._health(report, now_ns)
        return block

    def _block(self, readings: list[Reading]) -> Block:
        times, values, numbers, clipped, *_ = zip(*readings, strict=True)
        time_ns = np.array(times, np.int64)
        counted = np.diff(numbers)
        # The count starts again when a device is reopened; the outage is then judged by time.
        by_time = np.rint(np.diff(time_ns) / self._period_ns).astype(np.int64)
        return Block(
            time_ns,
            np.array(values, np.float64) * self.config.line[0] + self.config.line[1],
            np.array(clipped, np.uint8),
            np.maximum(np.where(counted > 0, counted, by_time).astype(np.int64) - 1, 0),
        )

    def _health(self, report: SourceReport, now_ns: int) -> ChannelHealth:
        config, last = self.config, self._last
        value, problem = None, report.fault
        if last is None or now_ns - last.time_ns > 1e9 + 3 * self._period_ns:
            cause = f" ({report.last_discard})" if report.last_discard else ""
            problem = problem or f"{config.source.device}: no readings{cause}"
        elif not problem:
            value = last.value * config.line[0] + config.line[1]
            if last.clipped:
                problem = "the signal is outside the input's range"
            elif self._loss_share > _CONSTANT_LOSS:
                problem = "readings are being lost all the time; is rate_hz too high?"
            elif abs(self._clock.rate_hz / config.source.rate_hz - 1) > _RATE_TOLERANCE:
                problem = f"about {self._clock.rate_hz:.2g} lines a second arrive; correct rate_hz"
        return ChannelHealth(config.name, config.unit, value, problem)
