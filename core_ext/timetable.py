"""What a method has the box do during a run: switch relays and valves, zero, collect fractions."""

from collections.abc import Sequence
from itertools import combinations
from math import inf
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.events import WidthSeconds
from core_ext.settings_file import Name, NotNegative, Positive

MAX_ACTIONS = 1000
MAX_DURATION_S = 7 * 24 * 3600

_Minutes = Annotated[float, Meta(ge=0, le=MAX_DURATION_S // 60)]
PulseSeconds = Annotated[float, Meta(ge=0.001, le=3600)]


class _Action(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="type"):
    time_min: _Minutes


class SwitchRelay(_Action, frozen=True, kw_only=True, tag="relay"):
    relay: Name
    state: Literal["on", "off"] = "on"
    # With this, the relay goes to the other state afterwards.
    pulse_s: PulseSeconds | None = None


class MoveValve(_Action, frozen=True, kw_only=True, tag="valve"):
    valve: Name
    position: Name | int


class AutoZero(_Action, frozen=True, kw_only=True, tag="auto_zero"):
    channel: Name


class Collect(_Action, frozen=True, kw_only=True, tag="collect"):
    """Holds a relay on while the slope detector, with these settings, is in a peak."""

    end_min: _Minutes | None = None
    channel: Name
    relay: Name
    width_s: WidthSeconds
    threshold: Positive
    min_height: NotNegative = 0.0
    # From the detector's cell to the collector.
    delay_s: Annotated[float, Meta(ge=0, le=3600)] = 0.0
    # Pulsed after each fraction, to move the collector on to its next vial.
    advance_relay: Name | None = None
    advance_pulse_s: PulseSeconds = 0.2

    def __post_init__(self) -> None:
        if self.end_min is not None and self.end_min <= self.time_min:
            raise ValueError("end_min: must be later than time_min")
        if self.advance_relay == self.relay:
            raise ValueError("advance_relay: must differ from relay")


Action = SwitchRelay | MoveValve | AutoZero | Collect


def check_timetable(actions: Sequence[Action]) -> None:
    """Refuse two rows that want the same output at the same time, naming both."""
    claims = [
        (number, claim) for number, action in enumerate(actions, 1) for claim in _claims(action)
    ]
    for (first, (what, start, end)), (second, (other, begin, finish)) in combinations(claims, 2):
        if what == other and (start == begin or (start < finish and begin < end)):
            raise InputError(
                f"timetable[{first}] and timetable[{second}] both control the {what}"
                f" at {max(start, begin):g} min"
            )


def _claims(action: Action) -> list[tuple[str, float, float]]:
    start = action.time_min
    match action:
        case SwitchRelay():
            return [(f"relay {action.relay!r}", start, start + (action.pulse_s or 0) / 60)]
        case MoveValve():
            return [(f"valve {action.valve!r}", start, start)]
        case AutoZero():
            return [(f"zero of channel {action.channel!r}", start, start)]
        case Collect():
            end = (action.end_min or inf) + action.delay_s / 60
            relays = filter(None, [action.relay, action.advance_relay])
            return [(f"relay {relay!r}", start + action.delay_s / 60, end) for relay in relays]
