"""How fast the desk answers a changed setting, and how soon a very long run is on the page."""

import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path
from statistics import median

import numpy as np
import requests
from made_up_runs import LAYOUT
from programs import Program
from running_box import chromium

from core_ext.method import Method
from core_ext.run import RunHeader, RunState
from core_ext.sample import Sample
from core_ext.store.audit import wall_time
from core_ext.store.chunks import Points
from core_ext.store.database import Store
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.store.results import process_run
from core_ext.version import VERSION

SHORT, LONG = 100_000, 10_000_000
POINTS_A_PEAK = 2000
TRIAL_TARGET_MS, OPENING_TARGET_S = 100, 2
_TRIALS, _OPENINGS = 30, 3


def add_run(store: Store, points: int) -> str:
    place = np.arange(points) % POINTS_A_PEAK - POINTS_A_PEAK / 2
    values = 100 * np.exp(-0.5 * (place / 30) ** 2)
    values += np.random.default_rng(points).normal(0, 0.02, points)
    with store.writing() as db:
        header = RunHeader(
            box="bench",
            started_at=wall_time(),
            duration_s=points / 20,
            method_revision=save_method(db, Method(), "benchmark"),
            software_version=VERSION,
            channels=[LAYOUT],
        )
        run_id = begin_run(db, header, Sample(name=f"{points:,} points"), "benchmark")
        append_points(db, run_id, 0, LAYOUT, Points(first=0, values=values))
        seal_run(db, run_id, RunState.COMPLETE, None)
    process_run(store, run_id)
    return run_id


def trials_ms(url: str, run_id: str, more: dict[str, object]) -> list[float]:
    session, taken = requests.Session(), []
    session.trust_env = False
    # The first also loads what the desk imports late.
    for number in range(_TRIALS + 1):
        method = {"integration": {"width_s": 6 + number / 10, "min_height": 1}, **more}
        began = time.perf_counter()
        answer = session.post(f"{url}/api/v1/runs/{run_id}/trials", json={"method": method})
        peaks = answer.json()["channels"][0]["result"]["peaks"]
        taken.append(1000 * (time.perf_counter() - began))
        if len(peaks) != SHORT // POINTS_A_PEAK:
            sys.exit(f"A trial gave {len(peaks)} peaks.")
    return taken[1:]


def opening_s(archive: Path, run_id: str) -> float:
    """With a desk that has not read the run yet, and a browser that has nothing cached."""
    with (
        closing(Program(sys.stderr, "peakdesk", "serve", "--archive", archive)) as desk,
        chromium() as browser,
    ):
        page, url = browser.new_page(), f"{desk.url}/runs/{run_id}"
        began = time.perf_counter()
        page.goto(url, wait_until="commit")
        page.wait_for_function(
            "() => document.querySelector('.label') && document.querySelector('#peaks td')"
        )
        return time.perf_counter() - began


def main() -> int:
    compounds = [{"name": f"C{n}", "rt_min": (n + 0.5) * POINTS_A_PEAK / 1200} for n in range(10)]
    methods: dict[str, dict[str, object]] = {
        "peaks alone": {},
        "ten compounds, and figures of every peak": {"compounds": compounds, "suitability": {}},
    }
    is_met = True
    with tempfile.TemporaryDirectory() as name:
        with Store(archive := Path(name), create=True) as store:
            short, long = add_run(store, SHORT), add_run(store, LONG)
        with closing(Program(sys.stderr, "peakdesk", "serve", "--archive", archive)) as desk:
            for title, more in methods.items():
                taken = trials_ms(desk.url, short, more)
                is_met &= median(taken) < TRIAL_TARGET_MS
                print(
                    f"A changed setting on {SHORT:,} points, {title}:"
                    f" median {median(taken):.0f} ms, at most {max(taken):.0f}"
                    f" (target {TRIAL_TARGET_MS})"
                )
        opened = [opening_s(archive, long) for _ in range(_OPENINGS)]
    print(
        f"{LONG:,} points and {LONG // POINTS_A_PEAK:,} peaks are drawn and listed after"
        f" {min(opened):.2f} to {max(opened):.2f} s (target {OPENING_TARGET_S})"
    )
    return 0 if is_met and median(opened) < OPENING_TARGET_S else 1


if __name__ == "__main__":
    sys.exit(main())
