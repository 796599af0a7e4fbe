"""Which timed events cannot be obeyed together."""

from collections.abc import Sequence
from itertools import combinations

from core_ext import events
from core_ext.errors import InputError
from core_ext.events import Event, Set, Skim

_Kinds = tuple[type[events.Tagged], ...]
_RESETS: _Kinds = (events.ResetBaseline, events.ResetAtValley)
_BASELINES: _Kinds = (events.BaselineEvent, events.ValleyToValley, events.SolventPeak)
_SEPARATIONS: _Kinds = (Skim, events.FitPeaks, events.Merge, events.ValleyToValley)
_LIMITS: _Kinds = (events.DropLine, events.ForcedStart, events.ForcedStop)

# An event of the first kinds may not overlap one of the second.
_RULES: list[tuple[_Kinds, _Kinds, str]] = [
    (_BASELINES, _BASELINES, "both place the baseline"),
    (
        (events.BaselineEvent, events.SolventPeak, events.ForcedPeak),
        _RESETS,
        "both place the baseline",
    ),
    (_SEPARATIONS, _SEPARATIONS, "both say how fused peaks are divided"),
    ((events.SolventPeak,), _SEPARATIONS, "both say how fused peaks are divided"),
    ((events.FitPeaks,), (events.DropLine,), "both say how fused peaks are divided"),
    ((events.Merge,), (events.Shoulders,), "one joins the peaks that the other divides"),
    (
        (events.ForcedPeak, events.Merge),
        _LIMITS,
        "one makes a single peak where the other puts a limit",
    ),
]
_SETTINGS_OF = {"slope": {"threshold"}, "apex": {"apex_threshold", "liftoff_pct", "touchdown_pct"}}


def check_events(listed: Sequence[Event], detector: str, table: str) -> None:
    """Raises InputError for the first conflict, naming both events. `table` is where they stand."""
    for number, event in enumerate(listed, 1):
        for owner, names in _SETTINGS_OF.items():
            if (
                isinstance(event, Set)
                and owner != detector
                and (unused := names & event.values().keys())
            ):
                raise InputError(
                    f"{table}.events[{number}]: {min(unused)} is a setting of the {owner}"
                    f" detector, but the {detector} detector is in use"
                )
    spans = [(number, event, *event.span_min) for number, event in enumerate(listed, 1)]
    for (first, one, start, end), (second, other, other_start, other_end) in combinations(spans, 2):
        overlap = start < other_end and other_start < end
        if (overlap or start == end == other_start == other_end) and (cause := _clash(one, other)):
            raise InputError(
                f"{table}.events[{first}] ({one}) conflicts with"
                f" events[{second}] ({other}): {cause}"
            )


def _clash(one: Event, other: Event) -> str | None:
    """Why two events that overlap, or fall on one instant, cannot both hold."""
    if isinstance(one, Set) and isinstance(other, Set):
        shared = one.values().keys() & other.values().keys()
        return f"both set {min(shared)}" if shared else None
    if (
        isinstance(one, Skim)
        and isinstance(other, Skim)
        and {one.side, other.side} == {"front", "rear"}
    ):
        return None
    if type(one) is type(other):
        return "events of one type may not overlap"
    for first, second in ((one, other), (other, one)):
        for kinds, others, cause in _RULES:
            if isinstance(first, kinds) and isinstance(second, others):
                return cause
        if isinstance(first, events.Inhibit) and getattr(second, "across_baseline", False):
            return "the merged peak would hold the area of inhibited ones"
        if isinstance(first, events.Inhibit) and isinstance(second, _BASELINES):
            (start, end), (inner_start, inner_end) = first.span_min, second.span_min
            if start <= inner_start and inner_end <= end:
                return "no peak is found there for the baseline to act on"
    return None
