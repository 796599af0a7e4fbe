"""The run in progress: its channels, its commits and its seal."""

import time
from collections.abc import Sequence

from msgspec import Struct, field

from core_ext.errors import StoreError
from core_ext.method import Method
from core_ext.run import RunHeader, RunState, Sample
from core_ext.store.audit import wall_time
from core_ext.store.chunks import concatenated
from core_ext.store.database import Store
from core_ext.store.recording import append_points, begin_run, save_method, seal_run
from core_ext.version import VERSION
from firmware_app.acquisition.channel_recorder import ChannelRecorder
from firmware_app.acquisition.feed import Block
from firmware_app.config import BoxConfig

COMMIT_INTERVAL_S = 1.0
# How long a stop waits for the readings that complete its last points.
_STOP_PATIENCE_S = 3.0


class RunRequest(Struct, frozen=True):
    sample: str
    duration_s: float
    actor: str


class Ending(Struct, frozen=True):
    state: RunState
    reason: str | None = None
    actor: str = "peakbox"
    asked_at: float = field(default_factory=time.monotonic)


class RunRecorder:
    """Its id is fixed, and its header on the disk, once it has been made."""

    def __init__(
        self, store: Store, config: BoxConfig, method: Method, request: RunRequest, zero_ns: int
    ) -> None:
        self._store = store
        self.request = request
        self._zero_ns = zero_ns
        self.elapsed_s = 0.0
        self.problem: str | None = None
        self.channels = [
            ChannelRecorder(channel, method, zero_ns, request.duration_s)
            for channel in config.channels
        ]
        self._ending = Ending(RunState.COMPLETE)
        self._give_up_at: float | None = None
        self._commit_at = time.monotonic() + COMMIT_INTERVAL_S
        with store.writing(priority=True) as db:
            self.header = RunHeader(
                box=config.name,
                started_at=wall_time(),
                duration_s=request.duration_s,
                method_revision=save_method(db, method, request.actor),
                software_version=VERSION,
                channels=[channel.layout for channel in self.channels],
            )
            self.id = begin_run(db, self.header, Sample(name=request.sample), request.actor)

    def take(self, blocks: Sequence[Block | None], now_ns: int) -> None:
        self.elapsed_s = (now_ns - self._zero_ns) / 1e9
        for channel, block in zip(self.channels, blocks, strict=True):
            if block:
                channel.take(block)

    def end_now(self, ending: Ending) -> None:
        if self._give_up_at is None:
            self._give_up_at = time.monotonic() + _STOP_PATIENCE_S
            if self.elapsed_s < self.request.duration_s:
                self._ending = ending
            for channel in self.channels:
                channel.end_at(self.elapsed_s)

    @property
    def is_over(self) -> bool:
        if self._give_up_at is not None and time.monotonic() > self._give_up_at:
            return True
        reached_end = self._give_up_at is not None or self.elapsed_s >= self.request.duration_s
        return reached_end and all(channel.is_done(self.elapsed_s) for channel in self.channels)

    def save_if_due(self) -> bool:
        """Commit once a second, and seal at the end. True once sealed.

        If the store fails, the points stay in memory and go with the next commit.
        """
        sealing = self.is_over
        if time.monotonic() < self._commit_at and (self.problem or not sealing):
            return False
        self._commit_at = time.monotonic() + COMMIT_INTERVAL_S
        try:
            self._commit(sealing)
        except StoreError as error:
            self.problem = str(error)
            return False
        self.problem = None
        return sealing

    def _commit(self, sealing: bool) -> None:
        with self._store.writing(priority=True) as db:
            for number, channel in enumerate(self.channels):
                if sealing:
                    channel.finish(self.elapsed_s)
                if channel.unsaved:
                    append_points(
                        db, self.id, number, channel.layout, concatenated(channel.unsaved)
                    )
            if sealing:
                ending, due = self._ending, [channel.due_points for channel in self.channels]
                seal_run(
                    db, self.id, ending.state, ending.reason, due_points=due, actor=ending.actor
                )
        for channel in self.channels:
            if channel.unsaved:
                channel.points_stored = channel.unsaved[-1].stop
                channel.unsaved = []
