"""Reading a configuration file, and the methods that it names."""

import operator
from collections.abc import Iterator
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta

from core_ext.errors import InputError
from core_ext.method import IntegrationSettings, Method, load_method
from core_ext.settings_file import Name, as_settings, read_table
from core_ext.spectra.extraction import required_extraction
from core_ext.timetable import AutoZero, Collect, MoveValve, SwitchRelay
from firmware_app.config import (
    MAX_CHANNELS,
    MAX_INSTRUMENTS,
    BoxConfig,
    ChannelConfig,
    InstrumentConfig,
    Push,
    Retention,
)
from firmware_app.drivers.catalogue import driver_named, with_preset
from firmware_app.drivers.source import SourceSettings
from firmware_app.signals import signals_of
from net_link.broker_settings import BrokerSettings

CONFIG_FORMAT = 1

_Record = TypeVar("_Record", bound=msgspec.Struct)


class _SyncSettings(msgspec.Struct, forbid_unknown_fields=True):
    format: Literal[1] = 1
    name: Name | None = None
    push: Push | None = None
    retention: Retention | None = None
    mqtt: BrokerSettings | None = None


def load_config(path: Path) -> BoxConfig:
    table = read_table(path, CONFIG_FORMAT)
    drivers = set()
    for place, channel in _channel_tables(table):
        try:
            source = channel["source"] = with_preset(channel["source"])
            if not isinstance(name := source.get("driver"), str):
                raise InputError("driver: give a driver or a preset, by its name in quotes")
            drivers.add(driver_named(name))
        except InputError as error:
            raise InputError(f"{path}: {place}.source.{error}") from None
    config = as_settings(table, _record_for(drivers or {driver_named("lines")}), path)
    return _located(_as_plain(BoxConfig, config), path)


def with_sync_settings(config: BoxConfig, path: Path) -> BoxConfig:
    """With the name, push, retention and MQTT settings of a file that describes no hardware."""
    given = as_settings(read_table(path, CONFIG_FORMAT), _SyncSettings, path)
    fields = {key: value for key, value in msgspec.structs.asdict(given).items() if value}
    return _located(msgspec.structs.replace(config, **fields), path)


def _located(config: BoxConfig, path: Path) -> BoxConfig:
    return msgspec.structs.replace(
        config,
        mqtt=config.mqtt and config.mqtt.relative_to(path.parent),
        methods=config.methods and str(path.parent.absolute() / config.methods),
    )


def load_methods(config: BoxConfig, path: Path) -> list[Method]:
    """Each instrument's method, given the path of the configuration file."""
    methods = []
    for instrument in config.all_instruments:
        method = Method()
        if instrument.method:
            method = load_method(file := path.parent / instrument.method)
            check_method(config, instrument, method, str(file))
        methods.append(method)
    return methods


def check_method(box: BoxConfig, instrument: InstrumentConfig, method: Method, source: str) -> None:
    """Refuse a method that does not fit an instrument. `source` names it in the message."""
    channels = [channel.name for channel in instrument.channels]
    relays = [relay.name for relay in instrument.relays]
    valves = {valve.name: valve for valve in instrument.valves}

    def require(place: str, kind: str, name: str | None, names: list[str]) -> None:
        if name is not None and name not in names:
            others = f", only {', '.join(names)}" if names else ""
            raise InputError(f"{source}: {place}: {instrument.name} has no {kind} {name!r}{others}")

    def require_signal(place: str, name: str) -> None:
        plain = instrument.plain_names
        if name not in plain and instrument.axes:
            required_extraction(name, instrument.axes, plain, f"{source}: {place}")
        else:
            require(place, "channel", name, plain)

    for name, own in method.channels.items():
        if name in instrument.axes and own.integration == IntegrationSettings():
            continue
        require_signal(f"channels.{name}", name)
        if name not in channels and own.storage_rate_hz:
            raise InputError(
                f"{source}: channels.{name}.storage_rate_hz: an extracted channel has the rate of"
                f" its spectra; give it for {' or '.join(instrument.axes)}"
            )
    for name in sorted(method.channel_names):
        require_signal("compounds", name)
    for channel in instrument.channels:
        rate_hz, most_hz = box.storage_rate_hz(channel, method), box.reading_rate_hz(channel)
        if len(signals_of(instrument, channel, method)) > MAX_CHANNELS:
            raise InputError(
                f"{source}: a box extracts at most {MAX_CHANNELS} channels from {channel.name};"
                " a desk can add more"
            )
        if rate_hz > most_hz:
            raise InputError(
                f"{source}: storage_rate_hz: {rate_hz:g} is more than the"
                f" {most_hz:.4g} readings a second of channel {channel.name}"
            )
    for number, action in enumerate(method.timetable, 1):
        place = f"timetable[{number}]"
        if isinstance(action, Collect):
            require_signal(f"{place}.channel", action.channel)
        if isinstance(action, AutoZero):
            require(f"{place}.channel", "channel", action.channel, channels)
        if isinstance(action, AutoZero) and _zeroes_others(box, instrument, action.channel):
            raise InputError(
                f"{source}: {place}: the device of {action.channel} zeroes itself,"
                " which would put a step into another instrument's run"
            )
        if isinstance(action, SwitchRelay | Collect):
            require(f"{place}.relay", "relay", action.relay, relays)
        if isinstance(action, Collect):
            require(f"{place}.advance_relay", "relay", action.advance_relay, relays)
        if isinstance(action, MoveValve):
            require(f"{place}.valve", "valve", action.valve, list(valves))
            try:
                valves[action.valve].position(action.position)
            except ValueError as error:
                raise InputError(f"{source}: {place}.{error}") from None


def _zeroes_others(box: BoxConfig, instrument: InstrumentConfig, name: str) -> bool:
    (source,) = (channel.source for channel in instrument.channels if channel.name == name)
    own = sum(channel.source.device == source.device for channel in instrument.channels)
    return source.zeroes_itself and own < len(box.devices[source.device])


def _channel_tables(table: dict[str, Any], place: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Those that have a source table. Anything malformed is left for the conversion to explain."""
    for key in ("channels",) if place else ("channels", "instruments"):
        rows = table.get(key)
        for number, row in enumerate(rows if isinstance(rows, list) else [], 1):
            if isinstance(row, dict) and key == "instruments":
                yield from _channel_tables(row, f"{key}[{number}].")
            elif isinstance(row, dict) and isinstance(row.get("source"), dict):
                yield f"{place}{key}[{number}]", row


def _as_plain(record: type[_Record], narrowed: _Record) -> _Record:
    """Out of the classes made for one file, which could not be sent to the sampler."""
    fields = msgspec.structs.asdict(narrowed)
    for name, inner in (("channels", ChannelConfig), ("instruments", InstrumentConfig)):
        if name in fields:
            fields[name] = [_as_plain(inner, item) for item in fields[name]]
    return record(**fields)


def _record_for(drivers: set[type[SourceSettings]]) -> type[BoxConfig]:
    """BoxConfig, with its sources typed as these drivers, which are known only from the file."""

    def narrowed(base: type, *fields: tuple[Any, ...]) -> Any:
        return msgspec.defstruct(base.__name__, fields, bases=(base,), kw_only=True, frozen=True)

    def listing(name: str, item: Any, most: int) -> tuple[str, Any, list[object]]:
        return name, Annotated[list[item], Meta(max_length=most)], []

    channel = narrowed(ChannelConfig, ("source", reduce(operator.or_, drivers)))
    channels = listing("channels", channel, MAX_CHANNELS)
    instruments = listing("instruments", narrowed(InstrumentConfig, channels), MAX_INSTRUMENTS)
    record: type[BoxConfig] = narrowed(BoxConfig, channels, instruments)
    return record
