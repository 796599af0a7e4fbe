"""Whether a sequence fits an instrument, and what it will take."""

from collections.abc import Callable, Iterator
from pathlib import Path, PureWindowsPath

from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats.sequence_paths import method_in
from core_ext.method import Method
from core_ext.sequence import Sequence
from core_ext.sequencing.checks import BOX_SETTINGS, Checked, Remark, Surroundings
from core_ext.sequencing.planning import plan, time_s
from core_ext.store.sequence_view import Line, line_of
from firmware_app.acquisition.room import excess, run_bytes
from firmware_app.config import DEFAULT_STORAGE_RATE_HZ, BoxConfig, InstrumentConfig
from firmware_app.config_file import check_method


class Planned(Line, frozen=True, kw_only=True):
    number: int
    # None from the first injection whose method is unknown.
    start_s: float | None
    duration_s: float | None


class Estimate(Struct, frozen=True, kw_only=True):
    injections: list[Planned]
    # Of one round, without an autosampler's own time.
    time_s: float | None
    disk_bytes: float | None
    notes: list[str]


class Fitter(Struct, frozen=True):
    box: BoxConfig
    instrument: InstrumentConfig
    # The instrument's own.
    method: Method

    def surroundings(self, beside: Callable[[str], Method | None] = lambda _: None) -> Surroundings:
        """`beside` has the first say on a method's name."""
        return Surroundings(
            find_method=lambda name: beside(name) or self._find(name),
            complete=self._with_trigger,
            errors=self._errors,
        )

    def _find(self, name: str) -> Method:
        folder = Path(self.box.methods) if self.box.methods else None
        spellings = name.casefold(), PureWindowsPath(name).stem.casefold()
        if not name or self.method.name.casefold() in spellings:
            return self.method
        if folder and (method := method_in(folder, name)):
            return method
        raise InputError(f"the box has no method {name!r}, only {', '.join(self.method_names())}")

    def method_names(self) -> list[str]:
        files = sorted(Path(self.box.methods).glob("*.toml")) if self.box.methods else []
        stems = [file.stem for file in files if ".calibration" not in file.name]
        return list(dict.fromkeys([self.method.name, *stems]))

    def _with_trigger(self, sequence: Sequence) -> Sequence:
        is_driven = any(getattr(sequence, name) for name in BOX_SETTINGS)
        waits = self.instrument.contacts.start_input and not is_driven
        return structs.replace(
            sequence, trigger=sequence.trigger or ("autosampler" if waits else "box")
        )

    def _errors(self, sequence: Sequence) -> Iterator[Remark]:
        instrument = self.instrument
        if sequence.trigger == "autosampler" and not instrument.contacts.start_input:
            yield 0, f"trigger: {instrument.name} has no contacts.start_input to hear one by"
        relay = next((each for each in instrument.relays if each.name == sequence.load_relay), None)
        if sequence.load_relay and relay is None:
            yield 0, f"load_relay: {instrument.name} has no relay {sequence.load_relay!r}"
        elif relay and relay.safe == "on":
            yield (
                0,
                f"load_relay: {relay.name} is on when it is safe, so it would load all the time",
            )
        valve = next((each for each in instrument.valves if each.name == sequence.vial_valve), None)
        if sequence.vial_valve and valve is None:
            yield 0, f"vial_valve: {instrument.name} has no valve {sequence.vial_valve!r}"
        for number, row in enumerate(sequence.rows if valve else (), 1):
            try:
                valve and valve.position(row.vial, "vial")
            except ValueError as error:
                yield number, str(error)
        for name, method in sequence.methods.items():
            try:
                check_method(self.box, instrument, method, f"method {name or method.name}")
            except InputError as error:
                yield 0, str(error)
            if too_much := excess(instrument, self.rates_hz(method), method.duration_s):
                yield 0, f"method {name}: a run's {too_much}"

    def rates_hz(self, method: Method) -> list[float]:
        return self.box.values_a_second(self.instrument, method)


def estimate(given: Checked, fitter: Fitter | None) -> Estimate:
    """With no instrument, the disk is that of the channels which each method names, or of one."""
    sequence, injections = given.sequence, []
    sizes = {
        name: run_bytes(
            each, fitter.rates_hz(each) if fitter else _own_rates_hz(each), each.duration_s
        )
        for name, each in sequence.methods.items()
    }
    elapsed_s: float | None = 0.0
    for number, step in enumerate(steps := plan(sequence), 1):
        line, taken_s = structs.asdict(line_of(step)), time_s(sequence, step)
        injections.append(Planned(**line, number=number, start_s=elapsed_s, duration_s=taken_s))
        elapsed_s = None if elapsed_s is None or taken_s is None else elapsed_s + taken_s
    disk = None if elapsed_s is None else sum(sizes[step.method] for step in steps)
    return Estimate(injections=injections, time_s=elapsed_s, disk_bytes=disk, notes=given.notes)


def _own_rates_hz(method: Method) -> list[float]:
    names = list(method.channels) or [""]
    return [method.for_channel(name).storage_rate_hz or DEFAULT_STORAGE_RATE_HZ for name in names]
