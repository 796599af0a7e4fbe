"""Tries each device and the computer itself, and says what to fix. It moves no valve."""

import os
import resource
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple

from core_ext.errors import StoreError
from firmware_app.acquisition.feed import Feed
from firmware_app.acquisition.vitals import HOT_C, SPARE_BYTES
from firmware_app.config import BoxConfig, InstrumentConfig
from firmware_app.drivers.contacts import Inputs, Outputs
from firmware_app.drivers.hardware import Hardware
from firmware_app.host import Host
from firmware_app.sampler.messages import SourceReport
from firmware_app.sampler.reader import WAIT_S, fault_text
from firmware_app.upkeep.folder_claim import claimed

_LISTEN_S = 2.0
_ENOUGH_READINGS = 12
_LONGEST_S = 20.0
# Beyond any oscillator's error.
_RATE_TOLERANCE = 0.1


class Finding(NamedTuple):
    level: Literal["ok", "note", "FAIL"]
    part: str
    text: str


def examine_devices(config: BoxConfig, hardware: Hardware) -> Iterator[Finding]:
    instruments = config.all_instruments
    owners = [f"{each.name} " if len(instruments) > 1 else "" for each in instruments]
    with hardware.clock.attending():
        for device in config.devices:
            sharing = {
                f"{owner}channel {channel.name}": Feed(channel, config.reading_rate_hz(channel))
                for owner, instrument in zip(owners, instruments, strict=True)
                for channel in instrument.channels
                if channel.source.device == device
            }
            try:
                discard = _listen(list(sharing.values()), hardware)
            except Exception as error:
                yield from (Finding("FAIL", part, fault_text(device, error)) for part in sharing)
            else:
                yield from (_judged(part, feed, discard) for part, feed in sharing.items())
        for owner, instrument in zip(owners, instruments, strict=True):
            for finding in _wiring(instrument, hardware):
                yield finding._replace(part=owner + finding.part)


def _listen(feeds: Sequence[Feed], hardware: Hardware) -> str | None:
    """Returns why the last discarded reading was."""
    first, *others = (feed.config.source for feed in feeds)
    with closing(first.open(hardware, others)) as source:
        began_ns = hardware.clock.now_ns()
        while True:
            readings = source.read(WAIT_S)
            now_ns = hardware.clock.now_ns()
            for number, feed in enumerate(feeds):
                own = [reading for reading in readings if reading.channel == number]
                feed.take(SourceReport(own, None, source.last_discard), now_ns)
            has_enough = all(feed.readings >= _ENOUGH_READINGS for feed in feeds)
            if now_ns - began_ns > 1e9 * (_LISTEN_S if has_enough else _LONGEST_S):
                return source.last_discard


def _judged(part: str, feed: Feed, discard: str | None) -> Finding:
    if feed.problem and feed.problem.topic == "out of range":
        what = (
            "the lamp, solvent and clips_at" if feed.config.axis else "the inputs, ground and gain"
        )
        return Finding("FAIL", part, f"{feed.problem.text}; check {what}")
    if feed.problem and not feed.readings and _LONGEST_S * feed.nominal_rate_hz < 2:
        return Finding("note", part, "the device opens, but is too slow to wait for")
    if feed.problem:
        advice = "; check its power, cable and settings" if feed.value is None else ""
        return Finding("FAIL", part, feed.problem.text + advice)
    text = f"{feed.value:.6g} {feed.config.unit}"
    if wavelengths_nm := feed.config.source.spectrum_nm:
        first, *_, last = wavelengths_nm
        text = f"{len(wavelengths_nm)} wavelengths from {first:g} to {last:g} nm, at most {text}"
    if feed.rate_hz:
        text += f", {feed.rate_hz:.4g} readings a second"
        if abs(feed.rate_hz / feed.nominal_rate_hz - 1) > _RATE_TOLERANCE:
            return Finding("note", part, f"{text}, not {feed.nominal_rate_hz:.4g}; check rate_hz")
    if feed.lost:
        cause = discard or "the computer was busy; the service has priority, or lower rate_hz"
        return Finding("note", part, f"{text}; {feed.lost} were lost: {cause}")
    return Finding("ok", part, text)


def _wiring(instrument: InstrumentConfig, hardware: Hardware) -> Iterator[Finding]:
    contacts = instrument.contacts
    for name, pin in contacts.inputs.items():
        part = f"{name}_input"
        try:
            with closing(Inputs(hardware, contacts.gpio_chip, {name: pin})) as inputs:
                hardware.clock.sleep(0.01)  # for the pull to charge the wire
                is_active = inputs.is_active(name)
        except Exception as error:
            yield Finding("FAIL", part, fault_text(part, error))
            continue
        if is_active:
            advice = "if the instrument is at rest, check the wire or change `active`"
            yield Finding("FAIL", part, f"pin {pin.pin} is {pin.active}, so active; {advice}")
        else:
            yield Finding("ok", part, f"pin {pin.pin} is at rest")
    if pins := instrument.output_pins:
        try:
            Outputs(hardware, contacts.gpio_chip, pins).close()
        except Exception as error:
            yield Finding("FAIL", "outputs", fault_text("outputs", error))
        else:
            numbers = ", ".join(str(pin.pin) for pin in pins)
            yield Finding("ok", "outputs", f"pins {numbers} were set to their safe states")
    for valve in instrument.valves:
        try:
            with closing(valve.open(hardware)) as opened:
                yield Finding("ok", f"valve {valve.name}", f"at {opened.position()}")
        except Exception as error:
            yield Finding("FAIL", f"valve {valve.name}", fault_text(valve.port, error))


def examine_computer(host: Host, data: Path | None) -> Iterator[Finding]:
    if data:
        yield _data_folder(host, data)
    if host.clock_synced():
        yield Finding("ok", "wall clock", "set by a time server")
    else:
        text = "no time server has set it, so dates may be wrong; run times never are"
        yield Finding("note", "wall clock", text)
    if (temperature_c := host.temperature_c()) is not None and temperature_c >= HOT_C:
        yield Finding("FAIL", "board", f"{temperature_c:.0f} °C; give it air or a heat sink")
    elif temperature_c is not None:
        yield Finding("ok", "board", f"{temperature_c:.0f} °C")
    if os.geteuid() and not resource.getrlimit(resource.RLIMIT_RTPRIO)[0]:
        text = "this user cannot give the sampler priority; the service of `peakbox install` does"
        yield Finding("note", "priority", text)


def _data_folder(host: Host, data: Path) -> Finding:
    nearest = next(path for path in (data, *data.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        return Finding("FAIL", "data folder", f"{nearest} is no folder that this user can write")
    if (free := host.free_bytes(nearest)) < SPARE_BYTES:
        return Finding("FAIL", "data folder", f"only {free / 1e6:.0f} MB are free; make room")
    return Finding("ok", "data folder", f"{free / 1e9:.1f} GB free")


def running_box(data: Path | None) -> Finding | None:
    """A box holds its devices, so they cannot be tried beside it."""
    if data and os.access(data / "box.lock", os.W_OK):
        try:
            with claimed(data):
                return None
        except StoreError as error:
            advice = "see its status page, or stop it between runs: sudo systemctl stop peakbox"
            return Finding("FAIL", "devices", f"not tried, as {error}; {advice}")
    return None
