"""Puts a box together. This is the only module that knows of the simulator."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout
from msgspec import Struct, structs

from core_ext.errors import InputError, PeakboxError, StoreError
from core_ext.formats import read
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.method import MAX_DURATION_S, ChannelMethod, Method, load_method
from core_ext.store.database import Store
from firmware_app.acquisition.box import Box
from firmware_app.config import BoxConfig, ChannelConfig
from firmware_app.config_file import check_method, load_config
from firmware_app.drivers.ads1263 import RATES_HZ, Ads1263Settings
from firmware_app.drivers.hardware import Hardware, LinuxHardware
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.web.app import create_app
from firmware_app.web.server import WebServer
from hw_sim import bench
from hw_sim.chromatograph import Replay

# A replayed file is scaled into this part of the converter's 0 to 2.5 V.
_REPLAY_LOW_V, _REPLAY_SPAN_V = 0.25, 2.0


class Setup(Struct, frozen=True):
    config: BoxConfig
    method: Method
    make_hardware: Callable[[], Hardware]
    notes: tuple[str, ...] = ()
    # A replay keeps its file's rate and length, so a method file gives it only the integration.
    keeps_timing: bool = False

    def with_method_file(self, path: Path) -> "Setup":
        method = load_method(path)
        if self.keeps_timing:
            channels = {
                name: structs.replace(
                    method.channels.get(name, ChannelMethod()), storage_rate_hz=own.storage_rate_hz
                )
                for name, own in self.method.channels.items()
            }
            method = structs.replace(
                method, duration_s=self.method.duration_s, channels=method.channels | channels
            )
        check_method(self.config, self.config.all_instruments[0], method, str(path))
        return structs.replace(self, method=method)


def configured(path: Path) -> Setup:
    config = load_config(path)
    setup = Setup(config, Method(), LinuxHardware)
    return setup.with_method_file(path.parent / config.method) if config.method else setup


def simulated(speed: float) -> Setup:
    analog = ChannelConfig(name="FID", unit="mV", scale=1000, source=Ads1263Settings(rate_hz=100))
    return _on_bench(speed, analog, storage_rate_hz=20, duration_s=120)


def replayed(speed: float, path: Path) -> Setup:
    chromatogram = read(path)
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
    setup = _on_bench(speed, analog, rate_hz, duration_s, replay)
    return structs.replace(setup, notes=chromatogram.notes, keeps_timing=True)


def _on_bench(
    speed: float,
    analog: ChannelConfig,
    storage_rate_hz: float,
    duration_s: float,
    replay: Replay | None = None,
) -> Setup:
    serial = ChannelConfig(
        name="UV" if analog.name != "UV" else "UV 2",
        unit="mAU",
        source=LineReaderSettings(
            port=bench.SERIAL_PORT, rate_hz=bench.SERIAL_RATE_HZ, resolution=1e-4
        ),
    )
    method = Method(
        name="simulated",
        duration_s=duration_s,
        storage_rate_hz=5,
        channels={analog.name: ChannelMethod(storage_rate_hz=storage_rate_hz)},
    )
    make_bench = partial(bench.Bench, speed, time.monotonic_ns(), replay)
    return Setup(BoxConfig(name="simulator", channels=[analog, serial]), method, make_bench)


@contextmanager
def open_box(setup: Setup, data: Path) -> Iterator[Box]:
    with Store(data, create=True) as store:
        # A second box would take the first one's run for one that a crash left, and seal it.
        try:
            lock = FileLock(data / "box.lock").acquire(timeout=1)
        except Timeout:
            raise StoreError(f"{data}: another peakbox is using this data folder") from None
        with lock, closing(Box(store, setup.config, setup.method, setup.make_hardware)) as box:
            yield box


def serve(setup: Setup, data: Path, host: str, port: int, announce: Callable[[str], None]) -> None:
    """Run a box until SIGINT or SIGTERM."""
    with closing(WebServer(host, port)) as server, open_box(setup, data) as box:
        told_to_stop = threading.Event()
        stop_signals = [signal.SIGINT, signal.SIGTERM]
        # Under nohup, a dropped terminal must not end the run.
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            stop_signals.append(signal.SIGHUP)
        for number in stop_signals:
            signal.signal(number, lambda *_: told_to_stop.set())
        server.start(create_app(box))
        announce(server.url)
        while not told_to_stop.is_set():
            if box.halted.wait(0.1):
                raise PeakboxError("the recorder failed; start the box again to recover its run")
