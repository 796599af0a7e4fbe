"""Finished runs written straight into a store, as a box would have recorded them."""

import uuid

import msgspec
import numpy as np
from sqlite_utils import Database

from core_ext.method import Method
from core_ext.processing import process_channel
from core_ext.result import Result
from core_ext.run import ChannelLayout, LogEntry, RunHeader, RunState
from core_ext.sample import Sample
from core_ext.store.audit import Kind, add_record, wall_time
from core_ext.store.chunks import Points
from core_ext.store.logbook import add_log_entry
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.store.runs import StoredRun
from core_ext.version import VERSION

LAYOUT = ChannelLayout(name="FID", unit="mV", rate_hz=20, step=1e-5)


class RunMaker:
    """Each has noise of its own on ten peaks. To save time, all share one peak table."""

    def __init__(self, points: int, seed: int = 0) -> None:
        self._noise, self._points = np.random.default_rng(seed), points
        place = np.linspace(0, 11, points)
        self._shape = sum(100 * np.exp(-(((place - n) / 0.05) ** 2)) for n in range(1, 11))
        self._result: Result | None = None

    def add(self, db: Database, name: str, box: str = "bench") -> str:
        """In the caller's transaction, so that a box which starts meanwhile sees all or nothing."""
        header = RunHeader(
            box=box,
            started_at=wall_time(),
            duration_s=self._points / 20,
            method_revision=save_method(db, Method(), "benchmark"),
            software_version=VERSION,
            channels=[LAYOUT],
        )
        run_id = begin_run(db, header, Sample(name=name), "benchmark", str(uuid.uuid4()))
        values = self._shape + self._noise.normal(0, 0.002, self._points)
        append_points(db, run_id, 0, LAYOUT, Points(first=0, values=values))
        seal_run(db, run_id, RunState.COMPLETE, None)
        for topic in ("run started", "run complete"):
            entry = LogEntry(
                at=wall_time(),
                level="info",
                topic=topic,
                text=name,
                actor="benchmark",
                run_id=run_id,
            )
            add_log_entry(db, entry)
        run = StoredRun(db, run_id)
        assert run.seal and run.sample_revision  # noqa: PT018
        self._result = result = Result(
            run_id=run_id,
            run_sha256=run.seal.sha256,
            method_revision=header.method_revision,
            sample_revision=run.sample_revision,
            software_version=VERSION,
            channels=self._result.channels
            if self._result
            else [process_channel(run.channel(0), Method())],
        )
        add_record(db, Kind.RESULT, run_id, msgspec.json.encode(result), reason="run processed")
        return run_id
