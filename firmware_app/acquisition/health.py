"""What anyone may know of a box. A new field of the status stays closed until it is listed here."""

from typing import Any

from msgspec import Struct

from firmware_app.acquisition.status import State, Status, Verdict


class ChannelHealth(Struct, frozen=True):
    name: str
    health: str
    readings: int
    lost: int
    nominal_rate_hz: float
    rate_hz: float | None


class InstrumentHealth(Struct, frozen=True):
    name: str
    state: State
    channels: list[ChannelHealth]


class Health(Struct, frozen=True):
    name: str
    verdict: Verdict
    reasons: list[str]
    state: State
    disk_free_bytes: int
    disk_days_left: float
    temperature_c: float | None
    clock_synced: bool | None
    last_sync_at: str | None
    problem_count: int
    alert_count: int
    unsynced_runs: int | None
    instruments: list[InstrumentHealth]


def health_of(status: Status, unsynced_runs: int | None) -> Health:
    instruments = [
        InstrumentHealth(
            each.name,
            each.state,
            [ChannelHealth(**_shared(channel, ChannelHealth)) for channel in each.channels],
        )
        for each in status.instruments
    ]
    (summary := _shared(status, Health))["instruments"] = instruments
    return Health(
        **summary,
        problem_count=len(status.problems),
        alert_count=len(status.alerts),
        unsynced_runs=unsynced_runs,
    )


def _shared(record: Struct, narrower: type[Struct]) -> dict[str, Any]:
    names = set(narrower.__struct_fields__) & set(record.__struct_fields__)
    return {name: getattr(record, name) for name in names}
