"""A sequence: which vials to inject, how they calibrate, and what to do about their results."""

from typing import Annotated, Literal

from msgspec import Meta

from core_ext.compounds import Table
from core_ext.method import Method
from core_ext.sample import Amounts, Factor, Level, SampleType, Values
from core_ext.settings_file import Name, NotNegative

SEQUENCE_FORMAT = 1
MAX_ROWS = 1000
MAX_INJECTIONS = 5000
MAX_METHODS = 20
MAX_RULES = 50

Short = Annotated[str, Meta(max_length=200)]
Long = Annotated[str, Meta(max_length=2000)]
Seconds = Annotated[float, Meta(ge=0, le=7 * 24 * 3600)]
Update = Literal["new", "add", "replace", "average", "weighted", "bracket", "none"]
Condition = Literal["any", "suitability", "qc", "calibration", "concentration", "hardware"]
LastAction = Literal["continue", "alarm", "pause", "stop", "abort", "shutdown"]
Action = Literal["continue", "alarm", "pause", "stop", "abort", "shutdown", "reinject", "goto"]
TimeOfDay = Annotated[str, Meta(pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9]\Z")]


class Rule(Table, frozen=True, kw_only=True):
    on: Condition
    result: Literal["fail", "pass", "review", "below", "above"] = "fail"
    action: Action
    # For reinject and goto: how often at most, and what is done after that.
    times: Annotated[int, Meta(ge=1, le=100)] = 1
    then: LastAction | None = None
    row: Annotated[int, Meta(ge=1, le=MAX_ROWS)] | None = None

    def __post_init__(self) -> None:
        if (self.action == "goto") != (self.row is not None):
            raise ValueError("row goes with the action goto")
        if self.action not in ("reinject", "goto") and (self.then or self.times != 1):
            raise ValueError("times and then are for the actions reinject and goto")
        if self.result in ("below", "above") and self.on not in ("any", "concentration", "qc"):
            raise ValueError(f"result: {self.result} is only of a concentration or a QC")


class Row(Table, frozen=True, kw_only=True):
    sample: Name
    vial: Short | Annotated[int, Meta(ge=0, le=10**9)] = ""
    # If left out, the sequence's.
    method: Short = ""
    type: SampleType = "sample"
    level: Level | None = None
    injections: Annotated[int, Meta(ge=1, le=999)] = 1
    weight: Factor | None = None
    multiplier: Factor | None = None
    dilution: Factor | None = None
    injection_volume_ul: Factor | None = None
    # Of every calibrated compound, of the method's one internal standard, and by compound.
    amount: NotNegative | None = None
    internal_standard_amount: Factor | None = None
    amounts: Amounts = {}
    values: Values = {}
    of: Short = ""
    lims_id: Short = ""
    comment: Long = ""
    # Of a standard: how it changes the calibration, and before every how many other injections.
    update: Update | None = None
    weight_pct: Annotated[float, Meta(gt=0, le=100)] | None = None
    interval: Annotated[int, Meta(ge=1, le=999)] | None = None
    rules: Annotated[tuple[Rule, ...], Meta(max_length=MAX_RULES)] = ()

    def __post_init__(self) -> None:
        if not self.sample.strip():
            raise ValueError("sample: it is blank")
        for name in ("update", "interval") if self.type != "standard" else ():
            if getattr(self, name) is not None:
                raise ValueError(f"{name}: it is only for a row of type standard")
        if (self.update == "weighted") != (self.weight_pct is not None):
            raise ValueError('weight_pct goes with update = "weighted"')


class Repeat(Table, frozen=True, kw_only=True):
    # From one round's start to the next, or times of day by the box's clock.
    every_min: Annotated[float, Meta(gt=0, le=366 * 24 * 60)] | None = None
    at: Annotated[tuple[TimeOfDay, ...], Meta(max_length=288)] = ()
    # If left out, until it is stopped.
    rounds: Annotated[int, Meta(ge=1, le=10**6)] | None = None

    def __post_init__(self) -> None:
        if (self.every_min is None) != bool(self.at):
            raise ValueError("give either every_min or at")


class Sequence(Table, frozen=True, kw_only=True):
    format: Literal[1] = 1
    name: Name = "sequence"
    operator: Short = ""
    comment: Long = ""
    # If left out, the instrument's.
    method: Short = ""
    # If left out, an autosampler where the instrument has a start input.
    trigger: Literal["autosampler", "box"] | None = None
    # With the box as trigger: a valve whose positions are the vials, and a relay to fill the loop.
    vial_valve: Name | None = None
    load_relay: Name | None = None
    load_s: Seconds = 0.0
    # From the end of a run to the next one's preparation.
    wait_s: Seconds = 0.0
    ready_timeout_s: Annotated[float, Meta(gt=0, le=7 * 24 * 3600)] | None = None
    resume_after_restart: bool = False
    keep_calibration: bool = True
    shutdown_method: Short = ""
    shutdown_at_end: bool = False
    repeat: Repeat | None = None
    rules: Annotated[tuple[Rule, ...], Meta(max_length=MAX_RULES)] = ()
    rows: Annotated[tuple[Row, ...], Meta(min_length=1, max_length=MAX_ROWS)]
    # By the names that the rows use. Filled from their files, so that they travel with it.
    methods: Annotated[dict[str, Method], Meta(max_length=MAX_METHODS)] = {}

    def method_name(self, row: Row) -> str:
        """Empty for the instrument's own."""
        return row.method or self.method

    @property
    def method_names(self) -> list[str]:
        shutdown = [self.shutdown_method] * bool(self.shutdown_method)
        return list(dict.fromkeys([*map(self.method_name, self.rows), *shutdown]))
