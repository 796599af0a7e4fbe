"""Runs over a link that keeps failing, between a box and a desk that keep being killed."""

import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from faulty_proxy import FaultyProxy
from made_up_runs import RunMaker
from programs import Program, code_in, output_of

from core_ext.store.database import Store
from core_ext.store.receipts import unsynced_run_ids
from core_ext.store.runs import list_runs
from core_ext.store.verification import verify
from sync_client.sync.notices import open_notices

_NO_PROGRESS_S = 300
# That a piece is harmed: until the faults are complete, and while the last runs come through.
_CHANCE, _LAST_CHANCE = 0.1, 0.02


class Trial(NamedTuple):
    route: str
    runs: int = 1000
    faults: int = 500
    kills: int = 40
    points: int = 18_000
    longest_stall_s: float = 15
    # After a harmed length, both ends may wait. By default they must find their own way out.
    silence_s: float = 3600
    seed: int = 1


class Findings(NamedTuple):
    faults: Counter[str]
    arrived: int
    problems: list[str]


def run_trial(trial: Trial, folder: Path) -> Findings:
    """Runs and kills are dealt out in step with the faults, so that all fall among transfers."""
    chance, maker = random.Random(trial.seed), RunMaker(trial.points, trial.seed)
    with ExitStack() as stack:
        data = stack.enter_context(Store(folder / "data", create=True))
        archive = stack.enter_context(Store(folder / "archive", create=True))
        errors = stack.enter_context((folder / "errors").open("a"))
        proxy = stack.enter_context(
            closing(FaultyProxy(trial.seed, trial.longest_stall_s, trial.silence_s))
        )

        def start(*line: object) -> Program:
            return stack.enter_context(closing(Program(errors, str(line[0]), *line[1:])))

        (config := folder / "sync.toml").write_text("[push]\ninterval_s = 1")
        box = start("peakbox", "serve", "--sim", "--data", data.folder, "--sync-config", config)
        if trial.route == "pull":
            desk = start(
                "peakdesk", "sync", proxy.url, "--archive", archive.folder, "--interval", 1
            )
            proxy.target = (server := box).port
        else:
            desk = start("peakdesk", "serve", "--archive", archive.folder)
            code = code_in(output_of("peakdesk", "invite", "--archive", archive.folder))
            proxy.target = (server := desk).port
            output_of("peakbox", "pair", proxy.url, code, "--data", data.folder)

        made: list[str] = []
        kills: Counter[str] = Counter()
        proxy.chance, mark = _CHANCE, ((0.0, 0), time.monotonic())
        while True:
            share = min(1.0, (proxy.faults.total() + 1) / (trial.faults + 1))
            with data.writing() as db:
                while len(made) < max(1, share * trial.runs):
                    made.append(maker.add(db, f"sample {len(made)}"))
                waiting = len(unsynced_run_ids(db))
            if kills.total() < int(share * (trial.kills + 1)) and kills.total() < trial.kills:
                # The first two are one of each.
                is_box = kills.total() == 0 or (kills.total() > 1 and chance.random() < 0.5)
                time.sleep(chance.uniform(0, 0.3))
                (victim := box if is_box else desk).close()
                kills["box killed" if is_box else "desk killed"] += 1
                victim.start()
                proxy.target = server.port
            elif share == 1 and not waiting:
                break
            elif share == 1:
                proxy.chance = _LAST_CHANCE
            if (progress := (share, waiting)) != mark[0]:
                mark = progress, time.monotonic()
            elif time.monotonic() > mark[1] + _NO_PROGRESS_S:
                break
            time.sleep(0.05)
        for program in (box, desk):
            program.close()
        problems = _differences(data, archive, made)
        if "Traceback" in (said := (folder / "errors").read_text()):
            problems.append(said[said.index("Traceback") :][:3000])
        with archive.reading() as db:
            return Findings(proxy.faults + kills, len(list_runs(db)), problems)


def _differences(data: Store, archive: Store, made: list[str]) -> list[str]:
    """Every byte of every record is compared, not only the hashes."""
    query = """
        SELECT counter, entries.body, records.body FROM entries JOIN records ON id = record_id
        WHERE subject = ? ORDER BY counter
    """
    with data.reading() as there, archive.reading() as here:
        problems = verify(there).problems + verify(here).problems
        problems += [notice.text for notice in open_notices(here, data.id)]
        if [run.id for run in list_runs(here)] != made[::-1]:
            problems.append("the archive does not list each run once and in order")
        for run_id in made:
            if (
                there.execute(query, [run_id]).fetchall()
                != here.execute(query, [run_id]).fetchall()
            ):
                problems.append(f"run {run_id} differs")
    return problems


def main() -> None:
    failed = False
    for route in sys.argv[1:] or ("pull", "push"):
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            found = run_trial(trial := Trial(route), Path(folder))
        faults = ", ".join(f"{kind} {count}" for kind, count in sorted(found.faults.items()))
        took_s = time.monotonic() - began
        print(f"{route}: {found.arrived} of {trial.runs} runs in {took_s:.0f} s; {faults}")
        print("\n".join(found.problems) or "None lost, doubled or altered.")
        failed |= bool(found.problems)
    sys.exit(failed)


if __name__ == "__main__":
    main()
