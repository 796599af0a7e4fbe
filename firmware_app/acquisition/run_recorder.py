"""A run from its start to its seal: its channels, and what of it goes to the store."""

import time
from collections.abc import Sequence
from concurrent.futures import Future
from functools import partial

from msgspec import structs
from sqlite_utils import Database

from core_ext.method import Method
from core_ext.run import RunHeader
from core_ext.sample import Sample
from core_ext.sequence_step import Injection
from core_ext.store import recording
from core_ext.store.chunks import Points
from core_ext.store.methods import save_method
from core_ext.store.sequences import add_injection
from firmware_app.acquisition.channel_recorder import ChannelRecorder
from firmware_app.acquisition.feed import Block
from firmware_app.acquisition.scribe import Scribe
from firmware_app.sampler.messages import Ending, Started

COMMIT_INTERVAL_S = 1.0
# How long a run that is cut short waits for the readings that complete its last points.
_STOP_PATIENCE_S = 3.0


class RunRecorder:
    """Every write goes through the scribe, in the run's own lane."""

    def __init__(
        self,
        scribe: Scribe,
        started: Started,
        header: RunHeader,
        method: Method,
        channels: list[ChannelRecorder],
        injection: Injection | None = None,
    ) -> None:
        """The header's method revision is filled in when the method has been stored."""
        self._write = partial(scribe.write, started.run_id)
        self.id, self.zero_ns = started.run_id, started.zero_ns
        self.header, self.channels = header, channels
        self.sample, self.duration_s = started.request.sample, started.request.duration_s
        self.elapsed_s = 0.0
        self.logged_topics: set[str] = set()
        self.ending: Ending | None = None
        self._give_up_at = float("inf")
        self._commit_at = time.monotonic() + COMMIT_INTERVAL_S
        # Done when each is on the disk.
        self.begun = self._write(partial(_begin, started, header, method, injection))
        self.sealed: Future[None] | None = None

    @property
    def is_sealed(self) -> bool:
        return self.sealed is not None and self.sealed.done()

    def time_s(self, time_ns: int) -> float:
        return (time_ns - self.zero_ns) / 1e9

    def take(self, blocks: Sequence[Block | None], now_ns: int) -> None:
        self.elapsed_s = max(0.0, self.time_s(now_ns))
        for channel, block in zip(self.channels, blocks, strict=True):
            if block:
                channel.take(block)

    def revise_sample(self, sample: Sample, actor: str, reason: str) -> Future[None]:
        self.sample = sample
        revise = recording.revise_sample
        return self._write(lambda db: revise(db, self.id, sample, actor=actor, reason=reason))

    def extend(self, duration_s: float, actor: str) -> None:
        self.duration_s = duration_s
        for channel in self.channels:
            channel.end_at(duration_s)
        self._write(lambda db: recording.extend_run(db, self.id, duration_s, actor))

    def end(self, time_ns: int, ending: Ending) -> None:
        self.ending, end_s = ending, self.time_s(time_ns)
        if end_s < self.duration_s:
            self._give_up_at = time.monotonic() + _STOP_PATIENCE_S
            for channel in self.channels:
                channel.end_at(end_s)

    def save_if_due(self, *, hurry: bool = False) -> None:
        """Commit once a second, and seal at the end. In a hurry, late readings are not awaited."""
        now = time.monotonic()
        is_over = self.ending is not None and (
            hurry
            or now > self._give_up_at
            or all(channel.is_done(self.elapsed_s) for channel in self.channels)
        )
        if is_over:
            for channel in self.channels:
                channel.finish(self.elapsed_s)
        elif now < self._commit_at:
            return
        self._commit_at = now + COMMIT_INTERVAL_S
        parts = [channel.unsaved() for channel in self.channels]
        saved = self._write(partial(self._commit, parts, self.ending if is_over else None))
        saved.add_done_callback(lambda _: self._count_stored(parts))
        if is_over:
            self.sealed = saved

    def _commit(self, parts: list[Points | None], ending: Ending | None, db: Database) -> None:
        for number, (channel, points) in enumerate(zip(self.channels, parts, strict=True)):
            if points:
                recording.append_points(db, self.id, number, channel.layout, points)
        if ending:
            due = [channel.due_points for channel in self.channels]
            recording.seal_run(
                db, self.id, ending.state, ending.reason, due_points=due, actor=ending.actor
            )

    def _count_stored(self, parts: list[Points | None]) -> None:
        for channel, points in zip(self.channels, parts, strict=True):
            if points:
                channel.points_stored = max(channel.points_stored, points.stop)


def _begin(
    started: Started, header: RunHeader, method: Method, injection: Injection | None, db: Database
) -> None:
    request = started.request
    header = structs.replace(
        header,
        method_revision=save_method(db, method, request.actor),
        calibration_revision=method.calibration_id,
    )
    recording.begin_run(db, header, request.sample, request.actor, started.run_id)
    if injection:
        add_injection(db, started.run_id, injection, request.actor)
