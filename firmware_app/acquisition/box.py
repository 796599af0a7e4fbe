"""The box: one thread takes the sampler's reports and records; others ask it to start and stop."""

import logging
import math
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Literal, TypeVar

from msgspec import Struct

from core_ext.errors import InputError, PeakboxError, StoreError
from core_ext.method import Method
from core_ext.run import RunState
from core_ext.store.database import Store
from core_ext.trace import MAX_POINTS
from firmware_app.acquisition.feed import Block, ChannelHealth, Feed
from firmware_app.acquisition.recovery import finish_run, recover
from firmware_app.acquisition.run_recorder import Ending, RunRecorder, RunRequest
from firmware_app.acquisition.sampler import Assignment, Report
from firmware_app.acquisition.sampler_link import HUNG_AFTER_S, SamplerLink
from firmware_app.config import BoxConfig
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError

SPARE_DISK_BYTES = 50_000_000
_START_PATIENCE_S = 5.0
_STOP_WAIT_S = 20.0
_FIRST_READING_S = 3.0
_SAMPLER_SILENCE_S = 2.0

_log = logging.getLogger(__name__)
_View = TypeVar("_View")


class NotNowError(PeakboxError):
    """The request does not fit the box's state."""


class RunProgress(Struct, frozen=True):
    id: str
    sample: str
    points_stored: int
    elapsed_s: float
    duration_s: float


class Status(Struct, frozen=True, kw_only=True):
    state: Literal["ready", "running", "processing"]
    run: RunProgress | None
    channels: list[ChannelHealth]
    problems: list[str]
    disk_free_bytes: int


class Box:
    def __init__(
        self, store: Store, config: BoxConfig, method: Method, make_hardware: Callable[[], Hardware]
    ) -> None:
        """Finish what a crash left, and open every device. Raises DeviceError if one is missing."""
        self.store, self.config, self.method = store, config, method
        # Set when the recorder has ended, which before `close` means that it has failed.
        self.halted = threading.Event()
        self._problems = recover(store)
        self._feeds = [Feed(channel) for channel in config.channels]
        # Guards the fields below. It is never held while the disk is written.
        self._lock = threading.Condition()
        self._run: RunRecorder | None = None
        self._processing: dict[str, RunRecorder] = {}
        self._starting: tuple[RunRequest, Future[str]] | None = None
        self._ending: Ending | None = None
        self._closing = False
        self._processor = ThreadPoolExecutor(1, "processor")
        sources = [channel.source for channel in config.channels]
        self.sampler = SamplerLink(Assignment(make_hardware, list(sources)))
        try:
            self._await_first_readings()
        except BaseException:
            self.sampler.close()
            raise
        self._heard_at = time.monotonic()
        threading.Thread(target=self._record, name="recorder", daemon=True).start()

    def _await_first_readings(self) -> None:
        """A device that opens but says nothing may only be warming up, so that is no error."""
        deadline = math.inf
        heard = False
        while time.monotonic() < deadline and not self.sampler.restarts:
            if report := self.sampler.receive(0.1):
                if not heard:
                    heard, deadline = True, time.monotonic() + _FIRST_READING_S
                for feed, source in zip(self._feeds, report.sources, strict=True):
                    if source.fault:
                        raise DeviceError(f"channel {feed.config.name}: {source.fault}")
                    feed.take(source, report.now_ns)
                if all(feed.health.value is not None for feed in self._feeds):
                    return
        if not heard:
            raise DeviceError("the sampler process does not start")

    def start(self, request: RunRequest) -> str:
        """Start a run at once. Returns its id when its header is on the disk."""
        self._check_room(request.duration_s)
        started: Future[str] = Future()
        with self._lock:
            if self._run or self._starting or self._closing:
                raise NotNowError(
                    "the box is stopping" if self._closing else "a run is in progress"
                )
            self._starting = request, started
        self.sampler.request_time_zero()
        with suppress(TimeoutError):
            return started.result(_START_PATIENCE_S)
        with self._lock:
            if started.cancel():
                self._starting = None
                raise DeviceError("the run did not start, because the sampler does not answer")
        return started.result()

    def _check_room(self, duration_s: float) -> None:
        points = [
            duration_s * self.config.storage_rate_hz(c, self.method) for c in self.config.channels
        ]
        if max(points) > MAX_POINTS:
            raise InputError(
                f"duration_s: {max(points):,.0f} points are more than the limit of {MAX_POINTS:,}"
            )
        needed = SPARE_DISK_BYTES + 4 * sum(points)
        if (free := shutil.disk_usage(self.store.folder).free) < needed:
            raise NotNowError(f"the run needs {needed / 1e6:.0f} MB; {free / 1e6:.0f} MB are free")

    def stop(self, run_id: str, actor: str) -> None:
        """End a run early, keeping its data, and wait for its result."""
        with self._lock:
            if self._run is None or self._run.id != run_id:
                raise NotNowError("that run is not in progress")
            self._ending = self._ending or Ending(RunState.STOPPED, None, actor)
            self._lock.wait_for(lambda: self._unfinished(run_id) is None, _STOP_WAIT_S)

    def close(self) -> None:
        """Seal and process the run in progress, then release the devices."""
        with self._lock:
            self._closing = True
        self.halted.wait()
        self._processor.shutdown()
        self.sampler.close()
        if self._run and self._run.problem:
            raise StoreError(f"the end of run {self._run.id} is lost: {self._run.problem}")

    def status(self) -> Status:
        disk_free_bytes = shutil.disk_usage(self.store.folder).free
        with self._lock:
            run = self._run
            channels = [feed.health for feed in self._feeds]
            if time.monotonic() - self._heard_at > _SAMPLER_SILENCE_S:
                stalled = "no readings are being recorded: the sampler or the disk has stalled"
                channels = [ChannelHealth(c.name, c.unit, None, stalled) for c in channels]
            problems = [f"{c.name}: {c.problem}" for c in channels if c.problem] + self._problems
            if run and run.problem:
                problems.append(f"The run is held in memory, as it cannot be stored: {run.problem}")
            if disk_free_bytes < SPARE_DISK_BYTES:
                problems.append("The disk is nearly full, so no run can start.")
            return Status(
                state="running" if run else "processing" if self._processing else "ready",
                run=_progress(run) if run else None,
                channels=channels,
                problems=problems,
                disk_free_bytes=disk_free_bytes,
            )

    def view_unfinished(self, run_id: str, view: Callable[[RunRecorder], _View]) -> _View | None:
        """A view of a run that is being recorded or processed; None for any other."""
        with self._lock:
            run = self._unfinished(run_id)
            return view(run) if run else None

    def _unfinished(self, run_id: str) -> RunRecorder | None:
        return self._run if self._run and self._run.id == run_id else self._processing.get(run_id)

    def _record(self) -> None:
        try:
            while self._record_once():
                pass
        finally:
            self.halted.set()

    def _record_once(self) -> bool:
        if report := self.sampler.receive(0.1):
            self._take(report)
        with self._lock:
            run, closing = self._run, self._closing
            if run and closing:
                self._ending = self._ending or Ending(RunState.INTERRUPTED, "the box was shut down")
            if run and self._ending and _has_caught_up(report, self._ending.asked_at):
                run.end_now(self._ending)
        if run and run.save_if_due():
            with self._lock:
                self._run = self._ending = None
                self._processing[run.id] = run
            self._processor.submit(self._process, run.id)
        elif run and closing and run.problem and run.is_over:
            return False
        return run is not None or not closing

    def _take(self, report: Report) -> None:
        blocks: list[Block | None] = [
            feed.take(source, report.now_ns)
            for feed, source in zip(self._feeds, report.sources, strict=True)
        ]
        if report.time_zero_ns is not None:
            self._begin(report.time_zero_ns)
        with self._lock:
            self._heard_at = time.monotonic()
            if self._run:
                self._run.take(blocks, report.now_ns)

    def _begin(self, time_zero_ns: int) -> None:
        with self._lock:
            if self._starting is None:
                return
            request, started = self._starting
            started.set_running_or_notify_cancel()
        try:
            run = RunRecorder(self.store, self.config, self.method, request, time_zero_ns)
        except StoreError as error:
            with self._lock:
                self._starting = None
            started.set_exception(error)
            return
        with self._lock:
            self._run, self._starting = run, None
        _log.info("Run %s started.", run.id)
        started.set_result(run.id)

    def _process(self, run_id: str) -> None:
        problem = finish_run(self.store, run_id)
        _log.info("Run %s ended.", run_id)
        with self._lock:
            self._problems += [problem] if problem else []
            del self._processing[run_id]
            self._lock.notify_all()


def _has_caught_up(report: Report | None, moment: float) -> bool:
    """Whether every reading from before a moment is in, or no sampler is coming to bring it."""
    return report.made_at > moment if report else time.monotonic() > moment + 3 * HUNG_AFTER_S


def _progress(run: RunRecorder) -> RunProgress:
    sample, duration_s = run.request.sample, run.request.duration_s
    stored = run.channels[0].points_stored
    return RunProgress(run.id, sample, stored, min(run.elapsed_s, duration_s), duration_s)
