"""A bracketed sequence of 100 injections on a fading detector, at the box and again at a desk."""

import json
import sys
import tempfile
import time
from contextlib import closing
from itertools import cycle, islice
from pathlib import Path
from typing import Any

from logged_bench import FADING, bracketed_rows, setup_for
from programs import output_of
from running_box import RunningBox

from hw_sim.vials import RACK

SAMPLES, INTERVAL, TARGET_PCT = 73, 10, 1.0
_VIALS = 5, 6, 7, 9, 10, 11, 12, 1


def amount_in(run: dict[str, Any]) -> float:
    return float(next(f["amount"] for f in run["analysis"]["findings"] if f["name"] == "A"))


def main() -> int:
    rows = bracketed_rows(list(islice(cycle(_VIALS), SAMPLES)), INTERVAL)
    with tempfile.TemporaryDirectory() as name:
        folder, archive = Path(name), ("--archive", Path(name, "archive"))
        with closing(RunningBox(setup_for(300, folder / "log", []), folder / "data")) as box:
            table = {"rows": rows, "vial_valve": "selector"}
            sequence_id = box.wait_until_up().ask("sequences", sequence=table, start=True)["id"]
            while (view := box.ask(f"sequences/{sequence_id}"))["state"] == "running":
                time.sleep(1)
            lines = [line for line in view["past"] if line["type"] == "sample"]
            on_box = {
                each["run_id"]: amount_in(box.ask(f"runs/{each['run_id']}")) for each in lines
            }
            output_of("peakdesk", "sync", box.url, "--once", *archive)
        output_of("peakdesk", "reprocess", "--sequence", sequence_id, "--reason", "again", *archive)
        shown = [
            json.loads(output_of("peakdesk", "show", run_id, "--format", "json", *archive))
            for run_id in on_box
        ]
    count, differing = len(view["past"]), sum(amount_in(r) != on_box[r["id"]] for r in shown)
    worst_pct = max(
        100 * abs(on_box[line["run_id"]] / RACK[int(line["vial"]) - 1] - 1) for line in lines
    )
    provisional = sum(line["provisional"] for line in lines)
    standard, compound = (100 * (1 - (1 - each) ** count) for each in FADING)
    print(f"{count} injections, {view['state']}; the compound's response fades by {compound:.0f}%")
    print(f"and the internal standard's by {standard:.0f}%")
    print(f"  worst of {len(lines)} samples: {worst_pct:.2f}% out (target {TARGET_PCT:g}%)")
    print(f"  {provisional} still provisional, {differing} different once reprocessed at the desk")
    is_sound = len(lines) == SAMPLES and not (provisional or differing)
    return 0 if is_sound and worst_pct < TARGET_PCT else 1


if __name__ == "__main__":
    sys.exit(main())
