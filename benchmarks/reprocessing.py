"""How long `peakdesk reprocess` takes to give an archive new amounts, figures and verdicts."""

import json
import sys
import tempfile
import time
from pathlib import Path

from made_up_runs import RunMaker
from programs import output_of

from core_ext.store.database import Store

RUNS, POINTS, TARGET_S = 1000, 18_000, 15
_METHOD = """
name = "ten"
duration_s = 900
compounds = [{compounds}]
columns = [{{ name = "share", formula = "100 * amount / total('amount')" }}]
limits = [{{ figure = "tailing", max = 2 }}, {{ figure = "amount", min = 9, max = 11 }}]
[quantitation]
fit = "average_response"
min_r_squared = 0
[suitability]
"""


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        archive, method = Path(name, "archive"), Path(name, "ten.toml")
        maker = RunMaker(POINTS)
        with Store(archive, create=True) as store, store.writing() as db:
            ids = [maker.add(db, f"sample {number}") for number in range(RUNS)]
        compounds = [f'{{ name = "C{n}", rt_min = {15 * n / 11} }}' for n in range(1, 11)]
        method.write_text(_METHOD.format(compounds=", ".join(compounds)))
        options = "--archive", archive, "--method", method, "--reason", "benchmark"
        output_of("peakdesk", "calibrate", *options, *(f"{run_id}=10" for run_id in ids[:5]))
        began = time.perf_counter()
        output_of("peakdesk", "reprocess", "--all", *options)
        taken_s = time.perf_counter() - began
        listed = json.loads(output_of("peakdesk", "runs", "--archive", archive, "--format", "json"))
        passed = sum(run["verdict"] == "pass" for run in listed)
    print(f"{RUNS:,} runs of {POINTS:,} points with ten compounds, figures, a column and limits")
    print(f"  reprocessed and stored in {taken_s:.1f} s (target {TARGET_S} s); {passed:,} passed")
    return 0 if taken_s < TARGET_S and passed == RUNS else 1


if __name__ == "__main__":
    sys.exit(main())
