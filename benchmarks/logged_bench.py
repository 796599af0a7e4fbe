"""The simulated bench with a fading detector, and a file of the vials that it has injected."""

import time
from functools import partial
from pathlib import Path

from msgspec import convert, structs

from core_ext.method import Method
from firmware_app import startup
from hw_sim.bench import Bench

_TABLES = {
    "compounds": [
        {"name": "IS", "rt_min": 0.205, "amount": 80},
        {"name": "A", "rt_min": 0.441, "levels": [25, 100, 200]},
    ],
    "quantitation": {"internal_standard": "IS"},
}
LEVEL_VIALS = 2, 3, 4
# With each injection. The two differ, so the internal standard alone cannot make up for it.
FADING = 0.002, 0.003


class LoggedBench(Bench):
    """The file outlasts a kill, as the instrument would. `tray` is an autosampler's own list."""

    def __init__(self, speed: float, log: Path, tray: list[int]) -> None:
        super().__init__(speed, time.monotonic_ns())
        self._log, self._gc = log, self.chromatographs[0]
        self._gc.fading[:2] = FADING
        self._gc.injections = len(injected(log))
        self._gc.tray = tray[self._gc.injections :]
        self._gc.autosampler._inject = partial(self.start_run, 0)

    def start_run(self, instrument: int) -> int:
        note_injection(self._log, (self._gc.tray or [int(self._gc.selector.position)])[0])
        return super().start_run(instrument)


def note_injection(log: Path, vial: int) -> None:
    with log.open("a") as file:
        file.write(f"{vial}\n")


def injected(log: Path) -> list[int]:
    return list(map(int, log.read_text().split())) if log.exists() else []


def setup_for(speed: float, log: Path, tray: list[int]) -> startup.Setup:
    setup, tables = startup.simulated(speed), convert(_TABLES, Method)
    method = structs.replace(
        setup.methods[0], duration_s=34, **{name: getattr(tables, name) for name in _TABLES}
    )
    hardware = partial(LoggedBench, speed, log, tray)
    return structs.replace(setup, methods=[method], make_hardware=hardware)


def bracketed_rows(vials: list[int], interval: int) -> list[dict[str, object]]:
    bracket = {"type": "standard", "update": "bracket", "interval": interval}
    levels = {vial: bracket | {"level": n} for n, vial in enumerate(LEVEL_VIALS, 1)}
    return [
        {"sample": f"vial {vial}", "vial": vial, **levels.get(vial, {})}
        for vial in (*LEVEL_VIALS, *vials)
    ]
