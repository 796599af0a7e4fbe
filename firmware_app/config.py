"""A box's configuration: its instruments, their channels, and how they are wired."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core_ext.method import Method
from core_ext.run import SpectrumAxis
from core_ext.settings_file import Name, Number
from core_ext.timetable import AutoZero, PulseSeconds
from firmware_app.drivers.contacts import InputPin, OutputPin
from firmware_app.drivers.source import MAX_STEPS, SourceSettings
from firmware_app.drivers.vici import ViciSettings
from net_link.broker_settings import BrokerSettings

MAX_CHANNELS = 16
MAX_INSTRUMENTS = 4
MAX_OUTPUTS = 16
DEFAULT_STORAGE_RATE_HZ = 10.0

OutputName = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]+\Z")]


class _Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class ChannelConfig(_Table, frozen=True, kw_only=True):
    """The signal, in `unit`, is the source's reading × scale + offset."""

    name: Name
    unit: Name
    source: SourceSettings
    scale: Number | None = None
    offset: Number | None = None
    # Two pairs of a reading and the signal that it stands for, instead of scale and offset.
    calibration: tuple[tuple[Number, Number], tuple[Number, Number]] | None = None

    def __post_init__(self) -> None:
        if self.calibration:
            (low, at_low), (high, at_high) = self.calibration
            if self.scale is not None or self.offset is not None:
                raise ValueError("calibration: give it or scale and offset, not both")
            if abs(high - low) < self.source.step or at_low == at_high:
                raise ValueError("calibration: the two readings must differ, and the two signals")
        if self.step < 1e-200:
            raise ValueError("scale: must not be 0")
        if abs(self.line[1]) > MAX_STEPS * self.step:
            raise ValueError("offset: so large that it would swallow the signal")

    @property
    def line(self) -> tuple[float, float]:
        """The scale and offset in use."""
        if self.calibration:
            (low, at_low), (high, at_high) = self.calibration
            scale = (at_high - at_low) / (high - low)
            return scale, at_low - scale * low
        return 1.0 if self.scale is None else self.scale, self.offset or 0.0

    @property
    def step(self) -> float:
        return self.source.step * abs(self.line[0])

    @property
    def axis(self) -> SpectrumAxis | None:
        """If its points are spectra."""
        wavelengths_nm = self.source.spectrum_nm
        return SpectrumAxis("nm", wavelengths_nm) if wavelengths_nm else None

    @property
    def values_a_point(self) -> int:
        return len(self.source.spectrum_nm) or 1


class StartOutput(OutputPin, frozen=True, kw_only=True):
    pulse_s: PulseSeconds = 0.2


class Contacts(_Table, frozen=True, kw_only=True):
    start_input: InputPin | None = None
    stop_input: InputPin | None = None
    ready_output: OutputPin | None = None
    start_output: StartOutput | None = None
    # Record every start signal, as an unidentified sample if none is waiting.
    always_armed: bool = False
    # For the relays too.
    gpio_chip: str | None = None

    def __post_init__(self) -> None:
        if self.always_armed and not self.start_input:
            raise ValueError("always_armed: needs a start_input")

    @property
    def inputs(self) -> dict[str, InputPin]:
        pins = {"start": self.start_input, "stop": self.stop_input}
        return {name: pin for name, pin in pins.items() if pin}


class RelayConfig(OutputPin, frozen=True, kw_only=True):
    name: OutputName
    safe: Literal["off", "on"] = "off"


class ValveConfig(ViciSettings, frozen=True, kw_only=True):
    name: OutputName
    # With none, the valve stays where it is.
    safe: Name | int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.safe is not None:
            self.position(self.safe, "safe")

    def position(self, given: str | int, field: str = "position") -> str:
        names = self.position_names
        if (name := str(given).upper()) not in names:
            joint = " and " if len(names) == 2 else " to "
            raise ValueError(
                f"{field}: valve {self.name} has {names[0]}{joint}{names[-1]}, not {given!r}"
            )
        return name


class _Equipment(_Table, frozen=True, kw_only=True):
    # A method file, relative to the configuration file.
    method: Name | None = None
    channels: Annotated[list[ChannelConfig], Meta(max_length=MAX_CHANNELS)] = []
    contacts: Contacts = Contacts()
    relays: Annotated[list[RelayConfig], Meta(max_length=MAX_OUTPUTS)] = []
    valves: Annotated[list[ValveConfig], Meta(max_length=MAX_OUTPUTS)] = []


class InstrumentConfig(_Equipment, frozen=True, kw_only=True):
    name: Name

    def __post_init__(self) -> None:
        if not self.channels:
            raise ValueError("missing setting `channels`")
        _refuse_twins("channels: two are named", (channel.name for channel in self.channels))
        outputs = [relay.name for relay in self.relays] + [valve.name for valve in self.valves]
        _refuse_twins("relays and valves: two are named", outputs)

    @property
    def axes(self) -> dict[str, SpectrumAxis]:
        return {channel.name: axis for channel in self.channels if (axis := channel.axis)}

    @property
    def plain_names(self) -> list[str]:
        """Of the channels whose points are no spectra."""
        return [channel.name for channel in self.channels if not channel.axis]

    def zero_times_s(self, channel: ChannelConfig, method: Method) -> list[float]:
        """A device that zeroes itself may do so on all its channels, whichever was named."""
        source = channel.source
        alike = [each.name for each in self.channels if each.source.device == source.device]
        names = alike if source.zeroes_itself else [channel.name]
        rows = (row for row in method.timetable if isinstance(row, AutoZero))
        return sorted({60 * row.time_min for row in rows if row.channel in names})

    @property
    def output_pins(self) -> dict[OutputPin, bool]:
        """Each with its safe state."""
        signals = filter(None, [self.contacts.ready_output, self.contacts.start_output])
        return dict.fromkeys(signals, False) | {relay: relay.safe == "on" for relay in self.relays}


class Retention(_Table, frozen=True, kw_only=True):
    """A run's trace is freed only if every condition that is given allows it."""

    keep_runs: Annotated[int, Meta(ge=0, le=10**9)] | None = None
    keep_days: Annotated[float, Meta(ge=0, le=36_500)] | None = None
    when_free_below_mb: Annotated[float, Meta(gt=0, le=10**9)] | None = None
    archives: Annotated[int, Meta(ge=1, le=100)] = 1

    def __post_init__(self) -> None:
        if self.keep_runs is None and self.keep_days is None and self.when_free_below_mb is None:
            raise ValueError("give keep_runs, keep_days or when_free_below_mb")


class Push(_Table, frozen=True, kw_only=True):
    # How often a box with no news asks the desk for its own.
    interval_s: Annotated[float, Meta(ge=1, le=86_400)] = 10.0


class Programs(_Table, frozen=True, kw_only=True):
    """Called around each run of a sequence: a program's path, then its arguments."""

    before_run: Annotated[tuple[str, ...], Meta(max_length=50)] = ()
    after_run: Annotated[tuple[str, ...], Meta(max_length=50)] = ()
    time_limit_s: Annotated[float, Meta(gt=0, le=3600)] = 30.0


class BoxConfig(_Equipment, frozen=True, kw_only=True):
    """One instrument's settings stand at the top of the file, or several under `instruments`."""

    format: Literal[1] = 1
    name: Name = "peakbox"
    instruments: Annotated[list[InstrumentConfig], Meta(max_length=MAX_INSTRUMENTS)] = []
    # A folder of method files that sequences can name, relative to the configuration file.
    methods: str | None = None
    programs: Programs = Programs()
    push: Push = Push()
    retention: Retention | None = None
    mqtt: BrokerSettings | None = None

    def __post_init__(self) -> None:
        for field in _Equipment.__struct_fields__ if self.instruments else ():
            if getattr(self, field) != getattr(_Equipment(), field):
                raise ValueError(f"{field}: with [[instruments]], each instrument has its own")
        instruments = self.all_instruments
        _refuse_twins("instruments: two are named", (each.name for each in instruments))
        if sum(len(each.channels) for each in instruments) > MAX_CHANNELS:
            raise ValueError(f"channels: a box has at most {MAX_CHANNELS}")
        for first, *others in self.devices.values():
            try:
                for number, source in enumerate([first, *others[:-1]]):
                    source.check_sharing(others[number:])
            except ValueError as error:
                raise ValueError(f"channels: {error}") from None
        ports = [valve.port for each in instruments for valve in each.valves]
        _refuse_twins("valves: two devices use the port", [*self.devices, *ports])
        users: dict[tuple[str | None, int], str] = {}
        for chip, pin, user in self._pin_users():
            if (other := users.get((chip, pin))) is not None:
                raise ValueError(f"pin {pin} is given to both {other} and {user}")
            users[chip, pin] = user

    @property
    def all_instruments(self) -> list[InstrumentConfig]:
        if self.instruments:
            return self.instruments
        own = {field: getattr(self, field) for field in _Equipment.__struct_fields__}
        return [InstrumentConfig(name=self.name, **own)]

    @property
    def devices(self) -> dict[str, list[SourceSettings]]:
        """The settings of the channels that each device serves, in the file's order."""
        devices = defaultdict(list)
        for instrument in self.all_instruments:
            for channel in instrument.channels:
                devices[channel.source.device].append(channel.source)
        return dict(devices)

    def reading_rate_hz(self, channel: ChannelConfig) -> float:
        return channel.source.channel_rate_hz(len(self.devices[channel.source.device]))

    def storage_rate_hz(self, channel: ChannelConfig, method: Method) -> float:
        given = method.for_channel(channel.name).storage_rate_hz
        return given or min(DEFAULT_STORAGE_RATE_HZ, self.reading_rate_hz(channel))

    def values_a_second(self, instrument: InstrumentConfig, method: Method) -> list[float]:
        """That each channel stores."""
        return [
            self.storage_rate_hz(channel, method) * channel.values_a_point
            for channel in instrument.channels
        ]

    def _pin_users(self) -> Iterator[tuple[str | None, int, str]]:
        for device, (source, *_) in self.devices.items():
            yield from ((source.gpio_chip, pin, device) for pin in sorted(source.pins))
        for instrument in self.all_instruments:
            contacts = instrument.contacts
            owner = f" of {instrument.name}" if self.instruments else ""
            for field in ("start_input", "stop_input", "ready_output", "start_output"):
                if contact := getattr(contacts, field):
                    yield contacts.gpio_chip, contact.pin, field + owner
            for relay in instrument.relays:
                yield contacts.gpio_chip, relay.pin, f"relay {relay.name}{owner}"


def _refuse_twins(complaint: str, values: Iterable[str]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{complaint} {value!r}")
