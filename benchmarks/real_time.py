"""A converter and three serial detectors in real time, with five pages open and a desk syncing."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

from counted_board import CountedBoard, repeating
from playwright.sync_api import Browser
from running_box import RunningBox, chromium

from core_ext.method import Method
from firmware_app.config import BoxConfig, ChannelConfig
from firmware_app.drivers.ads1263 import Ads1263Settings
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.startup import Setup
from hw_sim.bench import SERIAL_AREAS_MAU_S
from hw_sim.clock import FreeClock
from hw_sim.serial_detector import SerialDetector

RATES_HZ = (400, 1200, 2400, 4800, 7200)
FIRST_RUN_S, LATER_RUN_S = 120, 30
SERIAL_HZ = STORED_HZ = 100
PAGES = 5
MOST_CPU, MOST_MB = 0.25, 150


class Outcome(NamedTuple):
    gaps: int
    cpu: float
    memory_mb: float
    made: int
    read: int
    lost: int

    @property
    def is_whole(self) -> bool:
        return self.made == self.read + self.lost and not self.gaps

    @property
    def holds(self) -> bool:
        return self.is_whole and self.cpu < MOST_CPU and self.memory_mb < MOST_MB


def _serve_detectors(connection: Connection) -> None:
    # Real detectors do not fall behind when the computer is busy.
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(10))
    signal = repeating(SERIAL_AREAS_MAU_S, 2.0, 0.01).output
    detectors = [SerialDetector(FreeClock(), signal, SERIAL_HZ, jitter_s=0.004) for _ in range(3)]
    connection.send([detector.path for detector in detectors])
    connection.recv()


@contextmanager
def serial_ports() -> Iterator[list[str]]:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("spawn").Process(target=_serve_detectors, args=[theirs])
    process.start()
    try:
        yield ours.recv()
    finally:
        ours.send("stop")
        process.join()


def setup_for(rate_hz: int, ports: list[str], tally: Path) -> Setup:
    converter = Ads1263Settings(rate_hz=rate_hz)
    channels = [ChannelConfig(name="FID", unit="mV", scale=1000, source=converter)]
    for number, port in enumerate(ports, 1):
        source = LineReaderSettings(port=port, rate_hz=SERIAL_HZ, resolution=1e-4, baud=115_200)
        channels.append(ChannelConfig(name=f"UV {number}", unit="mAU", source=source))
    method = Method(storage_rate_hz=STORED_HZ)
    return Setup(BoxConfig(channels=channels), [method], partial(CountedBoard, 1, tally))


def measure(rate_hz: int, duration_s: int, ports: list[str], browser: Browser) -> Outcome:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        tally = folder / "tally"
        box = RunningBox(setup_for(rate_hz, ports, tally), folder / "data")
        stack.enter_context(closing(box)).wait_until_up()
        pages = [stack.enter_context(closing(browser.new_page())) for _ in range(PAGES)]
        for page in pages:
            page.goto(box.url)
        sync = [str(Path(sys.executable).with_name("peakdesk")), "sync", box.url, "--interval", "1"]
        desk = subprocess.Popen([*sync, "--archive", folder / "archive"], stdout=subprocess.DEVNULL)
        stack.callback(desk.wait)
        stack.callback(desk.terminate)

        began, cpu_before_s, memory_mb = time.monotonic(), box.cpu_s(), 0.0
        run_id = box.ask("runs", sample="benchmark", duration_s=duration_s)["id"]
        while not box.ask("runs?limit=1")[0]["synced"]:
            memory_mb = max(memory_mb, box.memory_mb())
            pages[0].wait_for_timeout(1000)
        cpu = (box.cpu_s() - cpu_before_s) / (time.monotonic() - began)
        for page in pages:
            page.locator("#plot .point").first.wait_for()

        tally.touch()
        while not tally.read_text():
            time.sleep(0.02)
        time.sleep(0.3)
        counts = box.ask("status")["channels"][0]
        gaps = sum(len(channel["gaps"]) for channel in box.ask(f"runs/{run_id}")["channels"])
        made = int(tally.read_text())
        return Outcome(gaps, cpu, memory_mb, made, counts["readings"], counts["lost"])


def main() -> int:
    print(
        f"Real time: a converter and 3 serial channels at {SERIAL_HZ} Hz, stored at {STORED_HZ} Hz,"
    )
    print(f"{PAGES} pages and a sync. The CPU includes the simulated converter.")
    print(f"Targets: no gap, under {MOST_CPU:.0%} of a core, under {MOST_MB} MB")
    highest = highest_whole = 0
    with serial_ports() as ports, chromium() as browser:
        for rate_hz in RATES_HZ:
            duration_s = LATER_RUN_S if highest_whole else FIRST_RUN_S
            outcome = measure(rate_hz, duration_s, ports, browser)
            print(
                f"  {rate_hz:5}/s for {duration_s:3} s: {outcome.gaps} gaps, {outcome.cpu:.1%},"
                f" {outcome.memory_mb:.0f} MB; {outcome.made:,} conversions made,"
                f" {outcome.read:,} read, {outcome.lost:,} counted as lost",
                flush=True,
            )
            if not outcome.is_whole:
                break
            highest, highest_whole = rate_hz if outcome.holds else highest, rate_hz
    print(f"  Highest rate that holds: {highest}; whatever the CPU: {highest_whole}")
    return 0 if highest else 1


if __name__ == "__main__":
    sys.exit(main())
