"""All that happens to a sequence, as events. Its state is nothing but their sum."""

from msgspec import Struct

from core_ext.analysis import Check
from core_ext.calibration import Standard
from core_ext.method import Revisions
from core_ext.sequence import Sequence
from core_ext.sequence_step import Step

LEDGER_FORMAT = 1


class _Event(Struct, frozen=True, tag=str.lower, tag_field="event", omit_defaults=True):
    pass


class Defined(_Event, frozen=True, kw_only=True):
    """The first event, and each edit."""

    # Without its methods, which are stored apart.
    sequence: Sequence
    methods: dict[str, Revisions]
    box: str
    instrument: str
    round: int = 1


class Begun(_Event, frozen=True):
    at: str
    # A round of a repeat waits until then.
    due_at: str | None = None


class Due(_Event, frozen=True):
    at: str


class Paused(_Event, frozen=True):
    reason: str


class Asked(_Event, frozen=True):
    """A person must say which vial is next. Until then, no run gets a name."""

    reason: str


class Resumed(_Event, frozen=True):
    pass


class Triggering(_Event, frozen=True):
    """Written before the box injects, in case the power goes before the run is written."""

    step: Step | None


class Injected(_Event, frozen=True):
    """With no step it is unidentified. A second event for the same run identifies it."""

    run_id: str
    step: Step | None


class Skipped(_Event, frozen=True):
    step: Step
    reason: str


class Inserted(_Event, frozen=True):
    steps: tuple[Step, ...]


class Jumped(_Event, frozen=True):
    row: int
    # Which rule did it, to count how often.
    rule: str


class Outcome(Struct, frozen=True):
    condition: str
    # pass, review or fail; below or above are fails too.
    result: str
    text: str = ""

    @property
    def is_fail(self) -> bool:
        return self.result not in ("pass", "review")


class Judged(_Event, frozen=True):
    run_id: str
    outcomes: tuple[Outcome, ...]
    standard: Standard | None = None


class Closed(_Event, frozen=True, kw_only=True):
    """The end of a set of standards, or of a suitability test."""

    batch: int
    outcome: Outcome | None = None
    checks: tuple[Check, ...] = ()
    # The calibration from here on, and that of the bracket which these standards close.
    calibration: str | None = None
    bracket: str | None = None
    # Whether it is to be injected again, and so changes nothing.
    is_discarded: bool = False


class Stopping(_Event, frozen=True):
    reason: str
    shut_down: bool = False
    is_abort: bool = False


class Finished(_Event, frozen=True):
    state: str
    at: str
    reason: str = ""


Event = (
    Defined | Begun | Due | Paused | Asked | Resumed | Triggering | Injected | Skipped | Inserted
    | Jumped | Judged | Closed | Stopping | Finished
)  # fmt: skip


class Page(Struct, frozen=True, kw_only=True):
    """Events that are stored together, or not at all."""

    format: int
    # Counting from 1. A box that is restored from a backup counts on from there again.
    number: int
    events: tuple[Event, ...]
