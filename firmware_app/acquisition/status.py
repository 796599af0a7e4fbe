"""The box's state at one moment, and the verdict on it."""

import time
from typing import Literal

from msgspec import Struct

from core_ext.method import Method
from core_ext.run import LogEntry
from core_ext.store.sequence_view import SequenceSummary
from firmware_app.acquisition.baseline_monitor import Baseline
from firmware_app.acquisition.feed import Problem
from firmware_app.acquisition.instrument import Instrument
from firmware_app.acquisition.room import days_left
from firmware_app.acquisition.run_recorder import RunRecorder
from firmware_app.acquisition.station import Station
from firmware_app.acquisition.vitals import HOT_C, SPARE_BYTES

_SAMPLER_SILENCE_S = 2.0
_DISK_STALL_S = 5.0
_FEW_DAYS = 3

State = Literal["ready", "armed", "running", "processing"]
Verdict = Literal["ready", "running", "attention"]
# Of several instruments, the box shows the state that comes first here.
_STATES: tuple[State, ...] = ("running", "processing", "armed", "ready")


class RunProgress(Struct, frozen=True):
    id: str
    sample: str
    points_stored: int
    elapsed_s: float
    duration_s: float
    live_peaks: int


class ChannelStatus(Struct, frozen=True, kw_only=True):
    name: str
    unit: str
    # None while nothing is arriving; `problem` then says why.
    value: float | None
    problem: str | None
    # "ok", or a few fixed words that quote nothing.
    health: str
    # Since the box started.
    readings: int
    lost: int
    nominal_rate_hz: float
    rate_hz: float | None
    # None during a run, and until there is enough sound signal.
    baseline: Baseline | None


class OutputStatus(Struct, frozen=True):
    name: str
    # None while it moves or has failed.
    state: str | None
    states: list[str]


class ArmedFor(Struct, frozen=True):
    sample: str
    injections: int | None
    done: int


class MethodSummary(Struct, frozen=True):
    name: str
    duration_s: float
    calibration: str | None
    has_compounds: bool
    # What a sample's `amounts` and `values` may need to give.
    internal_standards: list[str]
    sample_values: list[str]


class InstrumentStatus(Struct, frozen=True, kw_only=True):
    name: str
    state: State
    run: RunProgress | None
    method: MethodSummary
    can_arm: bool
    armed: ArmedFor | None
    # What the ready output says, or would say if there were one.
    ready: bool
    # After an abort, until it is released, started or armed.
    halted: bool
    channels: list[ChannelStatus]
    outputs: list[OutputStatus]
    # The one that it runs, or last ran since the box started.
    sequence: SequenceSummary | None


class Status(Struct, frozen=True, kw_only=True):
    """`state`, `run`, `method` and `channels` sum up the instruments."""

    name: str
    verdict: Verdict
    # Why it needs attention, in words that hold no sample data.
    reasons: list[str]
    # What is wrong now, and what went wrong and has not been acknowledged.
    problems: list[str]
    alerts: list[LogEntry]
    state: State
    run: RunProgress | None
    method: MethodSummary
    channels: list[ChannelStatus]
    instruments: list[InstrumentStatus]
    disk_free_bytes: int
    # If every instrument ran its method without a pause.
    disk_days_left: float
    temperature_c: float | None
    clock_synced: bool | None
    last_sync_at: str | None
    # Each desk that the box calls, and the broker: null, or why it cannot be reached.
    links: dict[str, str | None]
    sampler_restarts: int
    write_backlog_s: float


def status_of(station: Station, links: dict[str, str | None]) -> Status:
    """Under the station's lock."""
    vitals = station.vitals
    is_stalled = time.monotonic() - station.heard_at > _SAMPLER_SILENCE_S
    instruments = [_instrument(each, is_stalled) for each in station.instruments]
    usage = sum(
        each.run_bytes(each.method.duration_s) / each.method.duration_s
        for each in station.instruments
    )
    days = days_left(vitals, usage)
    problems = _instrument_problems(station, instruments) + _box_problems(station, days)
    alerts = station.logbook.alerts
    state = min((each.state for each in instruments), key=_STATES.index)
    calm: Verdict = "running" if state in ("running", "processing") else "ready"
    return Status(
        name=station.config.name,
        verdict="attention" if problems or alerts else calm,
        reasons=list(dict.fromkeys([p.topic for p in problems] + [a.topic for a in alerts])),
        problems=[problem.text for problem in problems],
        alerts=alerts,
        state=state,
        run=next((each.run for each in instruments if each.run), None),
        method=instruments[0].method,
        channels=[channel for each in instruments for channel in each.channels],
        instruments=instruments,
        disk_free_bytes=vitals.free_bytes,
        disk_days_left=days,
        temperature_c=vitals.temperature_c,
        clock_synced=vitals.clock_synced,
        last_sync_at=vitals.last_sync_at,
        links=links,
        sampler_restarts=station.sampler.restarts,
        write_backlog_s=station.scribe.backlog_s,
    )


def _instrument(instrument: Instrument, is_stalled: bool) -> InstrumentStatus:
    config, standing, run = instrument.config, instrument.standing, instrument.run
    arming = standing.arming
    idle: State = "armed" if arming or config.contacts.always_armed else "ready"
    choices = {relay.name: ["off", "on"] for relay in config.relays}
    choices |= {valve.name: valve.position_names for valve in config.valves}
    return InstrumentStatus(
        name=instrument.name,
        state="running" if run else "processing" if instrument.runs else idle,
        run=_progress(run) if run else None,
        method=_method(instrument.method),
        can_arm=config.contacts.start_input is not None,
        armed=ArmedFor(arming.request.sample.name, arming.injections, arming.done)
        if arming
        else None,
        ready=standing.ready and not is_stalled,
        halted=standing.halted,
        sequence=instrument.sequence,
        channels=_channels(instrument, is_stalled),
        outputs=[
            OutputStatus(name, None if is_stalled else standing.outputs.get(name), states)
            for name, states in choices.items()
        ],
    )


def _method(method: Method) -> MethodSummary:
    return MethodSummary(
        method.name,
        method.duration_s,
        method.calibration_id,
        bool(method.analytes or method.unknowns or method.columns),
        sorted(method.internal_standards),
        sorted(method.sample_values),
    )


def _channels(instrument: Instrument, is_stalled: bool) -> list[ChannelStatus]:
    stalled = Problem("no signal", "no readings are being recorded: the sampler has stalled")
    channels = []
    for watch in instrument.watches:
        feed = watch.feed
        value, problem = (None, stalled) if is_stalled else (watch.value, feed.problem)
        channels.append(
            ChannelStatus(
                name=watch.signal.name,
                unit=watch.signal.unit,
                value=value,
                problem=problem.text if problem else None,
                health=problem.topic if problem else "ok",
                readings=feed.readings,
                lost=feed.lost,
                nominal_rate_hz=feed.nominal_rate_hz,
                rate_hz=None if value is None else feed.rate_hz,
                baseline=None if value is None else watch.monitor.figures(),
            )
        )
    return channels


def _progress(run: RunRecorder) -> RunProgress:
    return RunProgress(
        run.id,
        run.sample.name,
        run.channels[0].points_stored,
        min(run.elapsed_s, run.duration_s),
        run.duration_s,
        sum(len(signal.live.peaks) for channel in run.channels for signal in channel.signals),
    )


def _instrument_problems(station: Station, shown: list[InstrumentStatus]) -> list[Problem]:
    problems = []
    for instrument, status in zip(station.instruments, shown, strict=True):
        whose = f"{instrument.name} " if len(shown) > 1 else ""
        # The channels that are extracted from one detector's spectra have its problem only once.
        names = (watch.feed.config.name for watch in instrument.watches)
        by_name = dict(zip(names, status.channels, strict=True))
        found = [(name, c.health, c.problem) for name, c in by_name.items() if c.problem]
        found += [(part, "fault", fault) for part, fault in instrument.standing.faults.items()]
        if instrument.sequence and instrument.sequence.state == "asking":
            found.append(("sequence", "needs an answer", instrument.sequence.reason))
        problems += [
            Problem(f"{whose}{part}: {topic}", f"{whose}{part}: {text}")
            for part, topic, text in found
        ]
    return problems


def _box_problems(station: Station, days: float) -> list[Problem]:
    vitals, scribe = station.vitals, station.scribe
    problems = []
    if failure := scribe.failure:
        text = f"Data is held in memory, as it cannot be stored: {failure}"
        problems.append(Problem("cannot store data", text))
    elif (backlog_s := scribe.backlog_s) > _DISK_STALL_S:
        text = f"The disk has stalled. The last {backlog_s:.0f} s are held in memory."
        problems.append(Problem("disk stalled", text))
    if vitals.is_full or vitals.free_bytes < SPARE_BYTES:
        problems.append(Problem("disk full", "The disk is nearly full, so no run can start."))
    elif days < _FEW_DAYS:
        text = f"Running without a pause, the disk would be full in {days:.1f} days."
        problems.append(Problem("disk filling up", text))
    if (vitals.temperature_c or 0) >= HOT_C:
        text = (
            f"The board is at {vitals.temperature_c:.0f} °C, and may slow down and lose readings."
        )
        problems.append(Problem("board hot", text))
    return problems
