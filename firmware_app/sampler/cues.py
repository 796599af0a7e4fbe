"""A method's timetable as single changes of outputs."""

from collections.abc import Sequence

from msgspec import Struct

from core_ext.timetable import Action, AutoZero, Collect, MoveValve, SwitchRelay
from firmware_app.config import InstrumentConfig
from firmware_app.sampler.messages import Cue

# The state of a cue whose 'output' is a channel that zeroes itself.
ZERO = "zero"


class Score(Struct, frozen=True):
    # In order of time. Fractions and the box's own zeroing need the signal, so have none here.
    cues: list[Cue]
    fractions: list[Collect]
    needs_outputs: bool


def score_of(timetable: Sequence[Action], instrument: InstrumentConfig) -> Score:
    valves = {valve.name: valve for valve in instrument.valves}
    self_zeroing = {channel.name for channel in instrument.channels if channel.source.zeroes_itself}
    cues = []
    for action in timetable:
        at_s = action.time_min * 60
        match action:
            case SwitchRelay(relay=relay, state=state, pulse_s=pulse_s):
                cues.append(Cue(at_s, relay, state, pulse_s))
            case MoveValve(valve=valve, position=position):
                cues.append(Cue(at_s, valve, valves[valve].position(position)))
            case AutoZero(channel=channel) if channel in self_zeroing:
                cues.append(Cue(at_s, channel, ZERO))
    return Score(
        in_order(cues),
        [row for row in timetable if isinstance(row, Collect)],
        any(not isinstance(row, AutoZero) for row in timetable),
    )


def in_order(cues: list[Cue]) -> list[Cue]:
    """Those of one moment keep their order, whatever the rounding of minutes."""
    return sorted(cues, key=lambda cue: round(cue.at_s, 6))
