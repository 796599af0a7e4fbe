"""kill -9 at random moments of a box that records short runs back to back, on one data folder.

After each kill, a copy of the files is also opened with its write-ahead log cut at a random byte.
"""

import os
import random
import shutil
import signal
import sqlite3
import struct
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
from running_box import RunningBox

from core_ext.store.chunks import Points
from core_ext.store.database import FILE_NAME, Store
from core_ext.store.journal import read_journal
from core_ext.store.runs import StoredRun, list_runs, unfinished_run_ids
from core_ext.store.verification import verify
from core_ext.trace import Floats
from firmware_app import startup

KILLS = 200
SPEED, RUN_S, LONGEST_LIFE_S = 20, 30, 4.0
_WAL_HEADER_BYTES, _FRAME_BYTES = 32, 24 + 4096
# Where the shared-memory file counts the frames that a checkpoint has begun to copy.
_BACKFILL_ATTEMPTED_AT = 128


def kill(box: RunningBox, with_sampler: bool) -> None:
    for pid in box.pids if with_sampler else [box.process.pid]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def live_once(data: Path, life_s: float, with_sampler: bool, reported: Counter[str]) -> str:
    """Returns what the box was last known to be doing."""
    state = "starting"
    with closing(RunningBox(startup.simulated(SPEED), data)) as box:
        killer = threading.Timer(life_s, kill, [box, with_sampler])
        killer.start()
        with suppress(OSError):
            box.wait_until_up().ask("arm", sample="soak", duration_s=RUN_S, injections=None)
            while True:
                status = box.ask("status")
                state = status["state"]
                if run := status["run"]:
                    reported[run["id"]] = max(reported[run["id"]], run["points_stored"])
                time.sleep(0.002)
        killer.join()
        if box.process.wait() != -signal.SIGKILL:
            sys.exit("The box ended by itself.")
    return state


def contents(folder: Path) -> dict[str, Floats]:
    """Each run's first channel, journal included, from a store that must be sound."""
    with Store(folder, create=True) as store, store.reading() as db:
        if problems := verify(db).problems:
            sys.exit(f"The store is damaged: {problems}")
        traces = {}
        for summary in list_runs(db):
            run = StoredRun(db, summary.id)
            none = Points(first=0, values=np.empty(0))
            parts = [*run.parts(0), read_journal(db, run.id, 0, run.header.channels[0]) or none]
            traces[run.id] = np.concatenate([part.values for part in parts])
        return traces


def copied(data: Path, folder: Path, cut: random.Random | None) -> dict[str, Floats]:
    """A copy is examined, so that the next box finds the files just as the kill left them."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for path in data.glob(f"{FILE_NAME}*"):
        if not path.name.endswith("-shm"):
            shutil.copy(path, folder)
    if cut and (log := folder / f"{FILE_NAME}-wal").exists():
        frames = 0
        with suppress(OSError, struct.error):
            index = (data / f"{FILE_NAME}-shm").read_bytes()
            (frames,) = struct.unpack_from("I", index, _BACKFILL_ATTEMPTED_AT)
        size = log.stat().st_size
        checkpointed = min(size, _WAL_HEADER_BYTES + frames * _FRAME_BYTES) if frames else 0
        os.truncate(log, cut.randint(checkpointed, size))
    return contents(folder)


def main() -> int:
    seed = int(sys.argv[1]) if sys.argv[1:] else random.randrange(10**6)
    chance = random.Random(seed)
    reported: Counter[str] = Counter()
    moments: Counter[str] = Counter()
    lost = went_back = inconsistent = 0
    with tempfile.TemporaryDirectory() as name:
        data, copy = Path(name) / "data", Path(name) / "copy"
        for _ in range(KILLS):
            life_s = chance.uniform(0, LONGEST_LIFE_S)
            moments[live_once(data, life_s, chance.random() < 0.5, reported)] += 1
            whole, cut = copied(data, copy, None), copied(data, copy, chance)
            lost += sum(max(0, count - len(whole.get(run, []))) for run, count in reported.items())
            went_back += sum(map(len, cut.values())) < sum(map(len, whole.values()))
            inconsistent += any(
                not np.array_equal(trace, whole[run][: len(trace)]) for run, trace in cut.items()
            )
        with closing(RunningBox(startup.simulated(1), data)) as box:
            box.wait_until_up()
        runs = contents(data)
        with Store(data) as store, store.reading() as db:
            unfinished = len(unfinished_run_ids(db))
    print(f"{KILLS} kills, seed {seed}, SQLite {sqlite3.sqlite_version}: {dict(moments)}")
    print(f"  {len(runs)} runs, {unfinished} of them left with no result; every store was sound")
    print(f"  {reported.total():,} points reported as stored, {lost} of them lost")
    print(f"  Cut logs: {went_back} went back to fewer points, {inconsistent} were inconsistent")
    return 1 if lost or inconsistent or unfinished or not reported.total() else 0


if __name__ == "__main__":
    sys.exit(main())
