"""What the box and its sampler say to each other.

The sampler decides when a run starts and ends, because it sees the contacts and moves the outputs.
The box gives orders, and learns what came of them from the events in each report.
"""

from collections.abc import Callable

from msgspec import Struct

from core_ext.method import Method
from core_ext.run import RunState
from core_ext.sample import Sample
from core_ext.timetable import Action
from firmware_app.config import BoxConfig
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import Reading

UNIDENTIFIED = Sample(name="Unidentified")
SYSTEM = "peakbox"


class Cueing(Struct, frozen=True):
    """What a sequence's run plays, instead of the instrument's method."""

    # By this the box knows the run's method and step again.
    token: int
    timetable: tuple[Action, ...]
    pulses_start: bool = True


class RunRequest(Struct, frozen=True):
    sample: Sample
    duration_s: float
    actor: str
    cueing: Cueing | None = None


class Arming(Struct, frozen=True):
    """What start signals are to record: so many injections, or with None, any number."""

    request: RunRequest
    injections: int | None
    done: int = 0


def unidentified(duration_s: float) -> Arming:
    """For when start signals may have been missed, so that no name or count can be trusted."""
    return Arming(RunRequest(UNIDENTIFIED, duration_s, SYSTEM), injections=None)


class Outset(Struct, frozen=True):
    """How an instrument stands when a sampler starts. A run's timetable is not taken up again."""

    arming: Arming | None = None
    halted: bool = False
    # The run in progress: its id, time zero and duration.
    run: tuple[str, int, float] | None = None
    held: bool = False


class Assignment(Struct, frozen=True):
    """The first message to the sampler. Each later one is an Envelope."""

    make_hardware: Callable[[], Hardware]
    config: BoxConfig
    # Whether to ask for real-time priority.
    urgent: bool
    # One of each for every instrument.
    methods: list[Method]
    outsets: list[Outset] = []


class Ending(Struct, frozen=True):
    state: RunState
    reason: str | None = None
    actor: str = SYSTEM


class Start(Struct, frozen=True):
    run_id: str
    request: RunRequest


class Arm(Struct, frozen=True):
    arming: Arming | None


class Expect(Struct, frozen=True):
    """Arms for a sequence, and holds the ready output off unless it says `invite`.

    Only the next start signal is `named`, and only if it comes between runs and the sampler has
    counted no more `signals` than the box. Any other is a `stray`.
    """

    stray: RunRequest
    named: RunRequest | None
    signals: int
    invite: bool


class End(Struct, frozen=True):
    run_id: str
    ending: Ending


class Halt(Struct, frozen=True):
    """End any run, disarm, and keep every output safe until a Release, Arm or Start."""

    ending: Ending


class Release(Struct, frozen=True):
    """End a Halt."""


class Extend(Struct, frozen=True):
    run_id: str
    by_s: float
    actor: str


class Switch(Struct, frozen=True):
    """Between runs, unless it ends a loading that a stray start has cut into."""

    output: str
    state: str
    ends_loading: bool = False


class Cue(Struct, frozen=True):
    """An output's change, so long after time zero."""

    at_s: float
    output: str
    state: str
    # A relay goes to its other state this long after the change was really made.
    pulse_s: float | None = None


class AddCues(Struct, frozen=True):
    run_id: str
    cues: list[Cue]


class Permit(Struct, frozen=True):
    """Whether the ready output may invite an injection, and why one could not be recorded."""

    ready: bool = False
    refusal: str | None = None


class UseMethod(Struct, frozen=True):
    """As an order, refused during a run or a counted series. As an event, it has been obeyed."""

    method: Method


Order = Start | Arm | Expect | End | Halt | Extend | Switch | AddCues | Permit | Release | UseMethod


class Envelope(Struct, frozen=True):
    instrument: int
    order: Order
    # With a ticket, the order gets an Answer after the events that it caused.
    ticket: int | None = None


class Answer(Struct, frozen=True):
    ticket: int
    refusal: str | None


class Started(Struct, frozen=True):
    run_id: str
    request: RunRequest
    zero_ns: int
    by_signal: bool


class Extended(Struct, frozen=True):
    run_id: str
    duration_s: float
    actor: str


class Ended(Struct, frozen=True):
    run_id: str
    time_ns: int
    ending: Ending
    # How many switches were still to come.
    dropped_cues: int = 0


class Switched(Struct, frozen=True):
    """A cue was carried out, `at_s` after time zero. A valve had then confirmed its position."""

    run_id: str
    cue: Cue
    at_s: float


class Mishap(Struct, frozen=True):
    """Something that a person must hear of. The topic holds no sample data."""

    topic: str
    text: str
    run_id: str | None


class Missed(Struct, frozen=True):
    """A start signal gave no run, or may have gone unheard."""

    reason: str
    is_signal: bool


class Counted(Struct, frozen=True):
    """Follows the events of each start signal or doubt."""

    signals: int


class Standing(Struct, frozen=True):
    """An instrument's wiring as it is now. Sent whenever it changes."""

    arming: Arming | None = None
    halted: bool = False
    ready: bool = False
    # By name; None where the state is not known.
    outputs: dict[str, str | None] = {}
    faults: dict[str, str] = {}
    # Until every contact and valve has been tried once.
    opening: bool = True
    # Whether the arming is a sequence's, which invites only what it has prepared.
    held: bool = False


Event = (
    Answer
    | Started
    | Extended
    | Ended
    | Switched
    | Mishap
    | Missed
    | Counted
    | Standing
    | UseMethod
)


class SourceReport(Struct, frozen=True):
    readings: list[Reading]
    # Why the device is not open or has failed, until it delivers again.
    fault: str | None
    last_discard: str | None


class InstrumentReport(Struct, frozen=True):
    channels: list[SourceReport]
    events: list[Event]


class Report(Struct, frozen=True):
    """What the sampler sends, twenty times a second."""

    now_ns: int
    instruments: list[InstrumentReport]
