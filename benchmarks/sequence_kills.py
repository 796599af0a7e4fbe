"""kill -9 at random moments of sequences, with a technician who can look at the instrument.

The vials' contents differ, so each run shows by its peaks which one it really was.
"""

import random
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from kills import kill
from logged_bench import LEVEL_VIALS, bracketed_rows, injected, note_injection, setup_for
from running_box import RunningBox

from core_ext.sequencing.progress import ENDED_STATES
from hw_sim.vials import RACK

KILLS, SPEED, LONGEST_LIFE_S = 100, 100, 5.0
ORDER = [*LEVEL_VIALS, 5, 6, *LEVEL_VIALS, 10, 11, *LEVEL_VIALS]
_WHILE_RUNNING = {
    "running": "recording",
    "processing": "judging",
    "armed": "inviting",
    "ready": "loading",
}
View = dict[str, Any]


class Night:
    """One sequence, on as many boxes as it takes."""

    def __init__(self, folder: Path, chance: random.Random, *, is_outside: bool) -> None:
        self._folder, self._log, self._chance = folder, folder / "log", chance
        self._is_outside, self._id = is_outside, ""
        self.state, self.questions = "", set[int]()
        self._table: dict[str, object] = {"rows": bracketed_rows([5, 6, 10, 11], 2)}
        if is_outside:
            self._table |= {"rules": [{"on": "any", "action": "continue"}]}
        else:
            self._table |= {
                "vial_valve": "selector",
                "load_relay": "divert",
                "load_s": 5,
                "resume_after_restart": chance.random() < 0.5,
                "rules": [{"on": "hardware", "action": "reinject", "times": 100}],
                "repeat": {"every_min": 60, "rounds": 1},
            }

    def _box(self) -> RunningBox:
        setup = setup_for(SPEED, self._log, ORDER * self._is_outside)
        return RunningBox(setup, self._folder / "data")

    def live_once(self) -> str:
        """Returns what the sequence was last known to be doing."""
        doing = "recovering"
        with closing(self._box()) as box:
            box.wait_until_up()
            self._id = self._id or box.ask("sequences", sequence=self._table)["id"]
            life_s = self._chance.uniform(0, LONGEST_LIFE_S)
            killer = threading.Timer(life_s, kill, [box, True])
            killer.start()
            with suppress(OSError):
                while True:
                    view = box.ask(f"sequences/{self._id}")
                    self.state, busy = view["state"], box.ask("status")["state"]
                    doing = _WHILE_RUNNING[busy] if self.state == "running" else self.state
                    self._attend(box, view)
                    time.sleep(0.05)
            killer.join()
        done = len(injected(self._log))
        if self._is_outside and 0 < done < len(ORDER) and self._chance.random() < 0.2:
            note_injection(self._log, ORDER[done])
        return doing

    def _attend(self, box: RunningBox, view: View) -> None:
        route, state, luck = f"sequences/{self._id}", view["state"], self._chance.random()
        command = {"loaded": "start", "paused": "resume"}.get(state) if luck < 0.1 else None
        if command := command or ("pause" if state == "running" and luck < 0.02 else None):
            self._try(box, f"{route}/control", command=command)
        elif state == "asking" and luck < 0.1:
            self.questions.add(view["revision"])
            unheard = len(injected(self._log)) - view["done"] if self._is_outside else 0
            self._try(box, f"{route}/confirm", revision=view["revision"], next=unheard + 1)

    def _try(self, box: RunningBox, route: str, **body: object) -> None:
        try:
            box.ask(route, **body)
        except OSError as error:
            if getattr(getattr(error, "response", None), "status_code", None) != 409:
                raise

    def faults(self, tally: Counter[str]) -> list[str]:
        with closing(self._box()) as box:
            past = box.wait_until_up().ask(f"sequences/{self._id}")["past"]
            whole = [line for line in past if line["state"] == "complete" and line["row"]]
            found = [_true_vial(box.ask(f"runs/{line['run_id']}")) for line in whole]
        tally.update(line["state"] if line["row"] else "unidentified" for line in past)
        tally["questions"] += len(self.questions)
        listed = [
            int(line["vial"]) for line in (past if self._is_outside else whole) if line["row"]
        ]
        unrecorded = len(injected(self._log)) - sum(line["run_id"] is not None for line in past)
        checks = {
            "a run has the wrong name": found != [int(line["vial"]) for line in whole],
            "a sample was skipped or repeated": listed != ORDER,
            "an injection was not recorded, and nobody was asked": unrecorded
            > (sum(line["state"] == "skipped" for line in past) or len(self.questions)),
            f"it ended as {self.state}": self.state != "complete",
        }
        return [f"{text}: {past}" for text, is_so in checks.items() if is_so]


def _true_vial(run: View) -> int:
    standard, compound = (peak["area"] for peak in run["channels"][0]["peaks"][:2])
    # At 80 mg/L the compound's peak is 2.5 times the internal standard's.
    return min(set(ORDER), key=lambda vial: abs(RACK[vial - 1] - 32 * compound / standard))


def main() -> int:
    kills = int(sys.argv[1]) if sys.argv[1:] else KILLS
    chance = random.Random(seed := random.randrange(10**6))
    moments, tally, faults, nights = Counter[str](), Counter[str](), list[str](), 0
    while moments.total() < kills:
        with tempfile.TemporaryDirectory() as name:
            night = Night(Path(name), chance, is_outside=bool(nights % 2))
            while night.state not in ENDED_STATES:
                moments[night.live_once()] += 1
            faults += night.faults(tally)
            nights += 1
    print(f"{moments.total()} kills in {nights} sequences, seed {seed}: {dict(moments)}")
    print(f"  Injections and questions: {dict(tally)}")
    print(f"  Faults: {len(faults)}", *faults, sep="\n  ")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
