"""Puts a box together. This is the only module that knows of the simulator."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import Struct, field, structs

from core_ext.errors import InputError, PeakboxError
from core_ext.formats import read
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.method import ChannelMethod, Method, load_method
from core_ext.store.database import Store
from core_ext.timetable import MAX_DURATION_S
from firmware_app.acquisition.naming import keep_name
from firmware_app.acquisition.station import Station
from firmware_app.config import (
    BoxConfig,
    ChannelConfig,
    Contacts,
    InstrumentConfig,
    RelayConfig,
    StartOutput,
    ValveConfig,
)
from firmware_app.config_file import check_method, load_config, load_methods, with_sync_settings
from firmware_app.drivers.ads1263 import RATES_HZ, Ads1263Settings
from firmware_app.drivers.contacts import InputPin, OutputPin
from firmware_app.drivers.hardware import Hardware, LinuxHardware
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.drivers.spectrum_lines import SpectrumLinesSettings
from firmware_app.host import Host, LinuxHost
from firmware_app.sampler.messages import Assignment
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.sync.errands import errands
from firmware_app.sync.methods import chosen_methods
from firmware_app.sync.outpost import Outpost
from firmware_app.upkeep.folder_claim import claimed
from firmware_app.upkeep.watchdog import Watchdog
from firmware_app.web.app import create_app
from hw_sim import bench, diode_array, examples, vials
from hw_sim.chromatograph import Replay
from net_link.web.server import WebServer
from net_link.whole_file import whole_file

# A replayed file is scaled into this part of the converter's 0 to 2.5 V.
_REPLAY_LOW_V, _REPLAY_SPAN_V = 0.25, 2.0
# With no report for this long, restarting the sampler has not helped.
_HOPELESS_S = 90.0


class Setup(Struct, frozen=True):
    config: BoxConfig
    # One for each instrument.
    methods: list[Method]
    make_hardware: Callable[[], Hardware]
    notes: tuple[str, ...] = ()
    # A replay keeps its file's rate and length, so a method file gives it only the integration.
    keeps_timing: bool = False
    # Simulated time that waits for the sampler would only starve the box if it had priority.
    in_real_time: bool = True
    host: Host = field(default_factory=LinuxHost)

    def with_sync_file(self, path: Path) -> "Setup":
        return structs.replace(self, config=with_sync_settings(self.config, path))

    def with_method_file(self, path: Path) -> "Setup":
        """For every instrument."""
        method = load_method(path)
        if self.keeps_timing:
            channels = {
                name: structs.replace(
                    method.channels.get(name, ChannelMethod()), storage_rate_hz=own.storage_rate_hz
                )
                for name, own in self.methods[0].channels.items()
            }
            method = structs.replace(
                method, duration_s=self.methods[0].duration_s, channels=method.channels | channels
            )
        for instrument in self.config.all_instruments:
            check_method(self.config, instrument, method, str(path))
        return structs.replace(self, methods=[method] * len(self.methods))


def configured(path: Path) -> Setup:
    config = load_config(path)
    return Setup(config, load_methods(config, path), LinuxHardware)


def simulated(speed: float, instruments: int = 1) -> Setup:
    analog = [
        ChannelConfig(
            name="FID",
            unit="mV",
            scale=1000,
            source=Ads1263Settings(rate_hz=100, positive_input=cabling.analog_input),
        )
        for cabling in bench.CABLING[:instruments]
    ]
    return _on_bench(speed, analog, storage_rate_hz=20, duration_s=120)


def simulated_diode_array(speed: float, instruments: int = 1) -> Setup:
    """The same bench, with a diode array as each instrument's only detector."""
    setup = simulated(speed, instruments)
    wired = [
        structs.replace(instrument, channels=[_diode_array(cabling)])
        for instrument, cabling in zip(setup.config.instruments, bench.CABLING, strict=False)
    ]
    method = Method(
        name="simulated",
        duration_s=120,
        storage_rate_hz=diode_array.RATE_HZ,
        channels=dict.fromkeys(["254/4", "210/4-360/100"], ChannelMethod()),
    )
    config = structs.replace(setup.config, instruments=wired)
    return structs.replace(setup, config=config, methods=[method] * instruments)


def _diode_array(cabling: bench.Cabling) -> ChannelConfig:
    source = SpectrumLinesSettings(
        port=cabling.diode_array_port,
        baud=diode_array.BAUD,
        rate_hz=diode_array.RATE_HZ,
        first_nm=190,
        last_nm=700,
        step_nm=2,
        resolution=0.001,
        decimals=3,
        prefix="S,",
        time_column=1,
        checksum="crc32",
        clips_at=(-diode_array.FULL_SCALE_MAU, diode_array.FULL_SCALE_MAU),
    )
    return ChannelConfig(name="DAD", unit="mAU", source=source)


def write_examples(folder: Path) -> list[Path]:
    """Runs of the simulator's analog channel, as files. None that exists is replaced."""
    paths = {name: folder / f"{name}.csv" for name in examples.EXAMPLES}
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    for path in filter(os.path.lexists, paths.values()):
        raise InputError(f"{path}: it exists already; give another folder")
    for name, path in paths.items():
        rows = (
            f"{at_s / 60:.7f},{1000 * volts:.5f}\n" for at_s, volts in examples.example_trace(name)
        )
        with whole_file(path, durable=False) as file:
            file.write(f"time (min),FID (mV)\n{''.join(rows)}".encode())
    return list(paths.values())


def replayed(speed: float, path: Path, run: str | None = None) -> Setup:
    chromatogram = read(path, run)
    channel = chromatogram.channels[0]
    rate_hz = evenly_spaced(channel.time_min, channel.signal, channel.rate_hz).rate_hz
    duration_s = float(channel.time_min[-1]) * 60 + 1 / rate_hz
    if not (0.01 <= rate_hz <= 1000 and 0 < duration_s <= MAX_DURATION_S):
        raise InputError(
            f"{path}: a replay needs 0.01 to 1000 points a second and at most 7 days, but this"
            f" has {rate_hz:.4g} a second and ends at {duration_s:.4g} s"
        )
    lowest = float(channel.signal.min())
    scale = max(float(np.ptp(channel.signal)), 1e-5 * abs(lowest), 1e-100) / _REPLAY_SPAN_V
    offset = lowest - _REPLAY_LOW_V * scale
    conversions_hz = min(rate for rate in RATES_HZ if rate >= max(20, 4 * rate_hz))
    analog = ChannelConfig(
        name=channel.name,
        unit=channel.unit,
        scale=scale,
        offset=offset,
        source=Ads1263Settings(rate_hz=conversions_hz),
    )
    replay = Replay((channel.time_min * 60).tolist(), ((channel.signal - offset) / scale).tolist())
    setup = _on_bench(speed, [analog], rate_hz, duration_s, replay)
    return structs.replace(setup, notes=chromatogram.notes, keeps_timing=True)


def _on_bench(
    speed: float,
    analog: list[ChannelConfig],
    storage_rate_hz: float,
    duration_s: float,
    replay: Replay | None = None,
) -> Setup:
    names = ["simulator"] if len(analog) == 1 else ["Left", "Right"]
    instruments = list(map(_wired, names, analog, bench.CABLING))
    method = Method(
        name="simulated",
        duration_s=duration_s,
        storage_rate_hz=5,
        channels={analog[0].name: ChannelMethod(storage_rate_hz=storage_rate_hz)},
    )
    return Setup(
        BoxConfig(name="simulator", instruments=instruments),
        [method] * len(analog),
        partial(bench.Bench, speed, time.monotonic_ns(), replay, len(analog)),
        in_real_time=speed == 1,
    )


def _wired(name: str, analog: ChannelConfig, cabling: bench.Cabling) -> InstrumentConfig:
    serial = ChannelConfig(
        name="UV" if analog.name != "UV" else "UV 2",
        unit="mAU",
        source=LineReaderSettings(
            port=cabling.detector_port, rate_hz=bench.SERIAL_RATE_HZ, resolution=1e-4
        ),
    )
    return InstrumentConfig(
        name=name,
        channels=[analog, serial],
        contacts=Contacts(
            start_input=InputPin(pin=cabling.start_pin),
            stop_input=InputPin(pin=cabling.stop_pin),
            ready_output=OutputPin(pin=cabling.ready_pin),
            start_output=StartOutput(pin=cabling.start_request_pin),
        ),
        relays=[
            RelayConfig(name=relay, pin=pin)
            for relay, pin in zip(("divert", "advance"), cabling.relay_pins, strict=True)
        ],
        valves=[
            ValveConfig(name="injector", port=cabling.valve_port, safe="A"),
            ValveConfig(name="selector", port=cabling.selector_port, positions=len(vials.RACK)),
        ],
    )


@contextmanager
def open_box(
    setup: Setup, data: Path, *, wait_for_devices: bool = False
) -> Iterator[SequencingBox]:
    with Store(data, create=True) as store, claimed(data):
        keep_name(store, setup.config.name)
        methods = chosen_methods(store, setup.config, setup.methods)
        assignment = Assignment(setup.make_hardware, setup.config, setup.in_real_time, methods)
        station = Station(store, assignment, setup.host, wait_for_devices=wait_for_devices)
        with closing(station):
            box = SequencingBox(station)
            with closing(box.sequencer):
                yield box


def serve(
    setup: Setup,
    data: Path,
    address: tuple[str, int],
    announce: Callable[[str], None],
    *,
    wait_for_devices: bool = False,
) -> None:
    """Run a box until SIGINT or SIGTERM."""
    watchdog = Watchdog()
    with (
        closing(WebServer(*address, data)) as server,
        open_box(setup, data, wait_for_devices=wait_for_devices) as box,
        errands(outpost := Outpost.of(box), box, setup.methods, server.outside_url),
        watchdog.serving(),
    ):
        told_to_stop = threading.Event()
        stop_signals = [signal.SIGINT, signal.SIGTERM]
        # Under nohup, a dropped terminal must not end the run.
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            stop_signals.append(signal.SIGHUP)
        for number in stop_signals:
            signal.signal(number, lambda *_: told_to_stop.set())
        server.start(create_app(box, outpost))
        announce(server.url)
        while not told_to_stop.is_set():
            if box.station.halted.wait(0.1):
                raise PeakboxError("the recorder failed; start the box again to recover its run")
            # A stalled disk is no reason: a restart would lose what is waiting in memory.
            if time.monotonic() - box.station.heard_at < _HOPELESS_S:
                watchdog.reassure()
