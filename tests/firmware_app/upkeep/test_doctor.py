import re

import pytest

from firmware_app import startup
from firmware_app.config_file import load_config, load_methods
from firmware_app.upkeep.doctor import examine_computer, examine_devices
from firmware_app.upkeep.first_files import BOARDS, write_first_files
from hw_sim.ads1263 import Ads1263
from hw_sim.board import Board
from hw_sim.clock import SteppedClock
from hw_sim.gpio import Gpiod
from hw_sim.serial_detector import SerialDetector
from hw_sim.spi import Spidev
from hw_sim.valve import Valve

from boxes import START
from harness import assert_refused, command, command_here


@pytest.mark.parametrize("board", BOARDS)
def test_the_first_files_load_as_written_and_with_every_example_in_use(tmp_path, board):
    path, method = write_first_files(tmp_path, board)
    assert load_methods(load_config(path), path)[0].timetable == ()
    for file in (path, method):
        file.write_text(re.sub(r"^#(?=\S)", "", file.read_text(), flags=re.MULTILINE))
    config = load_config(path)
    assert (len(config.valves), len(load_methods(config, path)[0].timetable)) == (1, 3)


def test_init_overwrites_nothing_and_the_doctor_says_what_is_missing(tmp_path):
    assert command_here("peakbox", "init", tmp_path, "--board", "serial").returncode == 0
    assert_refused(command_here("peakbox", "init", tmp_path), "box.toml: already exists")
    config = tmp_path / "box.toml"
    config.write_text(config.read_text().replace("/dev/ttyUSB0", str(tmp_path / "ttyNone")))
    done = command("peakbox", "doctor", "--config", config, "--data", tmp_path / "new/data")
    assert (done.returncode, done.stderr) == (1, "Error: things to fix: 1\n")
    assert re.search("FAIL  channel Detector: .*ttyNone.*check the cable", done.stdout)
    assert "ok    data folder" in done.stdout


@pytest.mark.slow
def test_the_doctor_leaves_a_running_box_alone(start_box):
    box = start_box("--sim")
    done = command_here("peakbox", "doctor", "--sim", "--data", box.data)
    assert "FAIL  devices: not tried" in done.stdout


class Rig:
    """The simulator's first instrument, without the autosampler that would never stop."""

    def __init__(self, detector_hz=10):
        self.clock = SteppedClock(1e9)
        self.volts = 0.02
        self.converter = Ads1263(self.clock, {0: lambda _: self.volts})
        self.pins = Gpiod(self.clock, self.converter)
        self.detector = SerialDetector(self.clock, lambda _: 2.0, detector_hz)
        self.valve, self.selector = Valve(self.clock), Valve(self.clock, 12)

    def spidev(self):
        return Spidev(self.converter)

    def gpiod(self):
        return self.pins

    def serial_path(self, port):
        if "selector" in port:
            return self.selector.path
        return (self.valve if "valve" in port else self.detector).path

    def examined(self):
        try:
            return list(examine_devices(startup.simulated(1).config, self))
        finally:
            self.detector.unplug()
            self.valve.unplug()
            self.selector.unplug()


def test_a_sound_instrument_passes_and_its_valve_is_not_moved():
    rig = Rig()
    rig.valve.position = "B"
    found = {part: (level, text) for level, part, text in rig.examined()}
    assert found["channel FID"] == ("ok", "20 mV, 100 readings a second")
    assert found["valve injector"] == ("ok", "at B")
    assert ({level for level, _ in found.values()}, len(found), rig.valve.moves) == ({"ok"}, 7, [])


@pytest.mark.parametrize(
    ("fault", "part", "words"),
    [
        ("rig.converter.bus_stuck_at = 255", "channel FID", "check the wiring"),
        ("rig.converter.data_ready_stuck = True", "channel FID", "pin 17"),
        ("rig.volts = 3", "channel FID", "outside the input's range"),
        ("rig.detector.mute = True", "channel UV", "check"),
        ("rig.detector.unplug(); rig.__init__(detector_hz=20)", "channel UV", "rate_hz"),
        (f"rig.pins.wires.drive({START}, False)", "start_input", "change `active`"),
        ("rig.pins.taken.add(5)", "outputs", "another program"),
        ("rig.valve.mute = True", "valve injector", "no actuator answers"),
    ],
    ids=range(8),
)
def test_each_fault_is_found_in_its_own_part(fault, part, words):
    rig = Rig()
    exec(fault)
    (finding,) = (finding for finding in rig.examined() if finding.level != "ok")
    assert (finding.level, finding.part, words in finding.text) == ("FAIL", part, True)


def test_a_full_hot_computer_with_no_time_server(tmp_path):
    board = Board(capacity_bytes=10**6)
    board.temperature, board.has_time_server = 85, False
    levels = {part: level for level, part, _ in examine_computer(board, tmp_path)}
    assert [levels[part] for part in ("data folder", "board", "wall clock")] == [
        "FAIL",
        "FAIL",
        "note",
    ]
