"""A box with its real sampler process on a scripted bench, and short ways to use it."""

import json
import time
from contextlib import ExitStack
from functools import partial
from unittest import mock

import msgspec
import numpy as np
from msgspec import structs

from core_ext.sample import Sample
from core_ext.store.logbook import latest_log
from core_ext.store.runs import StoredRun, list_runs
from core_ext.store.verification import verify
from core_ext.timetable import Action
from firmware_app import startup
from firmware_app.acquisition.run_view import live_run
from firmware_app.sampler import link
from firmware_app.sampler.messages import Arming, RunRequest
from hw_sim.bench import ANALOG_AREAS_V_S, CABLING
from hw_sim.board import Board
from hw_sim.chromatograph import standard_mixture

from harness import wait_for
from scripted_bench import ForkedSampler, ScriptedBench

START, STOP, READY = CABLING[0].start_pin, CABLING[0].stop_pin, CABLING[0].ready_pin
START_REQUEST, (DIVERT, ADVANCE) = CABLING[0].start_request_pin, CABLING[0].relay_pins


def true_apexes_s():
    # It takes a second to import, and pytest reads this file before it starts its workers.
    from scipy.stats import exponnorm

    fine = np.arange(0, 120, 1e-3)
    return [
        fine[exponnorm.pdf(fine, peak.tail_s / peak.sigma_s, peak.centre_s, peak.sigma_s).argmax()]
        for peak in standard_mixture(ANALOG_AREAS_V_S).peaks
    ]


def with_contacts(**changes):
    return lambda each: structs.replace(each, contacts=structs.replace(each.contacts, **changes))


class Lab:
    """`wiring` changes each instrument's settings. Other keywords are the method's."""

    def __init__(
        self,
        folder,
        *,
        speed=100,
        script=(),
        prelude="",
        instruments=1,
        heeds_ready=True,
        inject_after_s=None,
        oscillator_errors=(0.012, -0.004),
        wiring=lambda instrument: instrument,
        board=None,
        simulated=startup.simulated,
        timetable=(),
        **method,
    ):
        self._diary, self.data, self.board = folder / "diary", folder / "data", board or Board()
        setup = simulated(speed, instruments)
        method["timetable"] = msgspec.convert(timetable, tuple[Action, ...])
        bench = partial(
            ScriptedBench,
            *(script, self._diary, heeds_ready, inject_after_s, speed, time.monotonic_ns()),
            prelude=prelude,
            instruments=instruments,
            oscillator_errors=oscillator_errors,
        )
        wired = list(map(wiring, setup.config.instruments))
        setup = structs.replace(
            setup,
            config=structs.replace(setup.config, instruments=wired),
            methods=[structs.replace(each, **method) for each in setup.methods],
            make_hardware=bench,
            host=self.board,
        )
        self._stack = ExitStack()
        self.setup = setup
        # A sampler that replaces this one is launched as usual.
        with mock.patch.object(link, "_spawn", ForkedSampler):
            self.box = self._stack.enter_context(startup.open_box(setup, self.data))
        self.store, self.status, self.close = self.box.store, self.box.status, self._stack.close
        self.store.writing = self.board.carrying(self.data, self.store.writing)

    def start(self, duration_s, instrument=None, sample="sample"):
        return self.box.start(RunRequest(Sample(name=sample), duration_s, "tester"), instrument)

    def arm(self, duration_s, injections=1, instrument=None, sample="sample"):
        request = RunRequest(Sample(name=sample), duration_s, "tester")
        self.box.arm(Arming(request, injections), instrument)

    def live(self, run_id):
        return self.box.view_unfinished(run_id, live_run)

    def wait_until(self, elapsed_s):
        return wait_for(lambda: (run := self.status().run) and run.elapsed_s >= elapsed_s and run)

    def read(self, run_id, what):
        with self.store.reading() as db:
            return what(StoredRun(db, run_id))

    def channels(self, run_id):
        """Of the result, once there is one."""
        wait_for(lambda: self.live(run_id) is None)
        return self.read(run_id, StoredRun.result).channels

    def finished_runs(self, count):
        """Oldest first, once there are so many."""

        def listed():
            with self.store.reading() as db:
                runs = [run for run in list_runs(db)[::-1] if self.live(run.id) is None]
            return len(runs) >= count and runs

        return wait_for(listed)

    def logbook(self, topic=None):
        """Oldest first."""
        self.box.station.scribe.drain(30)
        with self.store.reading() as db:
            return [entry for entry in latest_log(db) if topic in (None, entry.topic)][::-1]

    def alerts(self):
        return [alert.topic for alert in self.status().alerts[::-1]]

    def changes(self, what):
        """A pin's or valve's changes since the first injection, as (seconds, value)."""
        lines = map(json.loads, self._diary.read_text().splitlines())
        return [(at, value) for name, at, value in lines if name == what and at is not None]

    def level(self, what):
        lines = map(json.loads, self._diary.read_text().splitlines())
        return [value for name, _, value in lines if name == what][-1]

    def assert_sound(self):
        with self.store.reading() as db:
            assert verify(db).problems == []
