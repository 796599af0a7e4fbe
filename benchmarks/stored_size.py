"""Bytes on the disk for each point of a sealed run, acquired from the simulator."""

import sys
import tempfile
import time
from pathlib import Path

from core_ext.sample import Sample
from core_ext.store.runs import StoredRun
from firmware_app import startup
from firmware_app.sampler.messages import RunRequest

DURATION_S = 3600
TARGET = 4.0


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def main() -> int:
    with (
        tempfile.TemporaryDirectory() as name,
        startup.open_box(startup.simulated(speed=1000), Path(name)) as box,
    ):
        box.store.shrink()
        empty = folder_bytes(Path(name))
        run_id = box.start(RunRequest(Sample(name="benchmark"), DURATION_S, "benchmark"))
        while box.status().state != "ready":
            time.sleep(0.2)
        growth = folder_bytes(Path(name)) - empty
        with box.store.reading() as db:
            seal = StoredRun(db, run_id).seal
    points = sum(channel.points for channel in seal.channels) if seal else 0
    print(f"Stored size: a simulated run of {DURATION_S} s, with its result and audit trail")
    print(
        f"  {points:,} points, {growth:,} bytes: {growth / points:.2f} a point (target {TARGET:g})"
    )
    return 0 if growth <= TARGET * points else 1


if __name__ == "__main__":
    sys.exit(main())
