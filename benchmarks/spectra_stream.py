"""Half an hour of 20 spectra a second by 256 wavelengths: memory, until the run has its result."""

import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path

from msgspec import structs
from repeating_array import repeating_bench
from running_box import RunningBox

from core_ext.spectra.settings import SpectraSettings
from firmware_app.startup import simulated_diode_array

MINUTES, SPEED = 30, 30
SETTLED_MINUTES = 5
SERIES_MB = MINUTES * 60 * 20 * 256 * 8 / 1e6
# Both are under the size of the series, so nothing can be holding it.
MOST_GROWTH_MB, MOST_FOR_PROCESSING_MB = 15, 60


def main() -> int:
    print(f"{MINUTES} min of 20 spectra/s by 256 wavelengths, {SERIES_MB:.0f} MB as numbers.")
    print(f"Targets: under {MOST_GROWTH_MB} MB more at the end than after {SETTLED_MINUTES} min,")
    print(f"and under {MOST_FOR_PROCESSING_MB} MB more again while it is processed")
    bench = partial(repeating_bench, SPEED, time.monotonic_ns())
    setup = structs.replace(simulated_diode_array(SPEED), make_hardware=bench)
    setup.methods[0] = structs.replace(setup.methods[0], spectra=SpectraSettings())
    memory_mb: dict[int, float] = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(RunningBox(setup, Path(folder))) as box,
    ):
        run_id = box.wait_until_up().ask("runs", sample="spectra", duration_s=60 * MINUTES)["id"]
        while progress := box.ask("status")["run"]:
            step = SETTLED_MINUTES * (1 + int(progress["elapsed_s"] - 1) // (60 * SETTLED_MINUTES))
            memory_mb[step] = box.memory_mb()
            time.sleep(0.2)
        ended, processing_mb = time.monotonic(), box.memory_mb()
        while box.ask("status")["state"] != "ready":
            processing_mb = max(processing_mb, box.memory_mb())
            time.sleep(0.02)
        processing_s = time.monotonic() - ended
        run = box.ask(f"runs/{run_id}")
        stored_mb = sum(file.stat().st_size for file in Path(folder).glob("*.db*")) / 1e6
    channel = run["channels"][0]
    print(f"  MB every {SETTLED_MINUTES} min:", " ".join(f"{mb:.0f}" for mb in memory_mb.values()))
    print(f"  Peaks and their purity in {processing_s:.1f} s, with at most {processing_mb:.0f} MB")
    print(
        f"  {channel['points']:,} spectra in {stored_mb:.0f} MB of disk, {channel['lost']} lost;"
        f" {len(channel['peaks'])} peaks at {channel['name']}"
    )
    is_whole = (channel["points"], channel["lost"]) == (MINUTES * 60 * 20, 0)
    is_flat = max(memory_mb.values()) - memory_mb[SETTLED_MINUTES] < MOST_GROWTH_MB
    is_lean = processing_mb - memory_mb[MINUTES] < MOST_FOR_PROCESSING_MB
    return 0 if is_whole and is_flat and is_lean else 1


if __name__ == "__main__":
    sys.exit(main())
