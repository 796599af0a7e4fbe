"""Sequences on a `Lab`, whose simulated vials tell by their contents which was injected."""

import sqlite3
from contextlib import closing

import msgspec
from msgspec import structs

from core_ext.method import Method
from core_ext.sequence_source import SequenceSource
from core_ext.store.runs import StoredRun
from hw_sim.vials import RACK

from harness import wait_for

ENDED = ("complete", "stopped", "aborted")
TABLES = {
    "compounds": [
        {"name": "IS", "rt_min": 0.205, "amount": 80},
        {"name": "A", "rt_min": 0.441, "levels": [25, 200]},
    ],
    "quantitation": {"internal_standard": "IS"},
    "limits": [{"figure": "accuracy_pct", "min": 97, "max": 103}, {"figure": "amount", "max": 150}],
}


def method_settings(**tables):
    """As keywords for a `Lab`."""
    method = msgspec.convert(TABLES | tables, Method)
    own = {name: getattr(method, name) for name in TABLES | tables}
    return {"duration_s": 34, "wiring": lightly_wired, **own}


def lightly_wired(instrument):
    """One slow channel spares the simulator most of its work."""
    first = instrument.channels[0]
    slow = structs.replace(first, source=structs.replace(first.source, rate_hz=20))
    return structs.replace(instrument, channels=[slow])


def sample(vial, **more):
    return {"sample": f"vial {vial}", "vial": vial, **more}


def standards(**more):
    return [
        sample(2, type="standard", level=1, **more),
        sample(4, type="standard", level=2, **more),
    ]


def qc(vial, **more):
    """Vial 7 passes, and vial 9 fails."""
    return sample(vial, type="qc", amount=75, **more)


class Run:
    def __init__(self, lab, sequence_id):
        self.lab, self.id, self.sequencer = lab, sequence_id, lab.box.sequencer

    @property
    def view(self):
        return self.sequencer.view(self.id)

    def do(self, command, *arguments):
        return getattr(self.sequencer, command)(self.id, *arguments, "tester")

    def until(self, condition):
        def seen():
            view = self.view
            return (
                view
                if (view.state in condition if isinstance(condition, tuple) else condition(view))
                else None
            )

        return wait_for(seen)

    def rests(self, *states):
        """Until it is in one of these states, with every run finished."""
        return self.until(
            lambda view: (
                view.state in (states or ENDED) and self.lab.status().state in ("ready", "armed")
            )
        )

    def recording(self, number):
        self.until(lambda view: len(view.past) >= number)

    def confirm(self, next_number, **runs):
        self.sequencer.confirm(self.id, self.view.revision, next_number, runs, "tester")

    def result(self, line):
        return self.lab.read(line.run_id, StoredRun.result)

    def amount(self, line):
        return next(each.amount for each in self.result(line).analysis.findings if each.name == "A")

    def true_vial(self, line):
        """By the ratio of its two peaks, which is 2.5 at 80 mg/L."""
        first, second = (peak.area for peak in self.result(line).channels[0].peaks[:2])
        return min(
            range(1, len(RACK) + 1), key=lambda vial: abs(RACK[vial - 1] - 32 * second / first)
        )

    def assert_labels_are_true(self):
        whole = [line for line in self.view.past if line.state == "complete" and line.row]
        assert [line.sample for line in whole] == [f"vial {self.true_vial(line)}" for line in whole]


def begin(lab, rows, *, start=True, **settings):
    if settings.setdefault("trigger", "box") == "box":
        settings.setdefault("vial_valve", "selector")
    source = SequenceSource(table={"rows": rows, **settings})
    run = Run(lab, lab.box.sequencer.load(source, None, "tester"))
    if start:
        run.do("start")
    return run


def cut_power(lab, folder):
    """Puts into `folder` what is on the disk at this moment, for another `Lab` to start from."""
    (folder / "data").mkdir(parents=True)
    with (
        closing(sqlite3.connect(lab.store.path)) as live,
        closing(sqlite3.connect(folder / "data/peakbox.db")) as copy,
    ):
        live.backup(copy)
