"""Transitions by the names that chemists give them, such as 303>70.2, and their sums."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from msgspec import Struct, structs

from core_ext.compounds import OWN_CHANNEL
from core_ext.errors import InputError
from core_ext.trace import Channel, joined

_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,15})?"
_NAME = re.compile(
    rf" *(?:({_NUMBER}) *(?:-?>|→) *({_NUMBER})|mz:({_NUMBER}))"
    rf"((?: +(?:pos|neg|CE{_NUMBER}|#[0-9]{{1,4}}))*) *",
    re.IGNORECASE,
)
_PRODUCT_SCANS = re.compile(rf"MS2[-+]?:({_NUMBER})(?: (CE{_NUMBER}))?")
_NEAR_DA = 0.5
_MOST_SUMMED = 20


class Transition(Struct, frozen=True):
    q1: float
    # 0 for a selected ion, which is not fragmented.
    q3: float
    # What tells it from others of the same masses: pos or neg, the collision energy, a number.
    marks: tuple[str, ...] = ()

    def __str__(self) -> str:
        masses = f"{self.q1:.10g}>{self.q3:.10g}" if self.q3 else f"mz:{self.q1:.10g}"
        return " ".join([masses, *self.marks])


def as_transition(name: str) -> Transition | None:
    if not (found := _NAME.fullmatch(name)):
        return None
    marks = tuple(found[4].lower().replace("ce", "CE").split())
    return Transition(float(found[1] or found[3]), float(found[2] or 0), marks)


def names_ions(name: str) -> bool:
    """Whether a channel is of chosen ions: transitions, or values of m/z."""
    first = re.split("[+,]", name, maxsplit=1)[0]
    return name.lower().startswith(("mz:", "m/z:")) or bool(as_transition(first))


def ions_in(name: str, extracted_from: str) -> str:
    """The same text for all channels that are made of the same recorded transitions."""
    return ", ".join(sorted(extracted_from.split(", "))) if names_ions(extracted_from) else name


def unmet_transitions(wanted: Sequence[str], channels: Sequence[str]) -> Iterator[str]:
    """Why each transition that a method names is not among a run's channels."""
    missing = [name.partition(OWN_CHANNEL)[0] for name in wanted if name not in channels]
    for name in dict.fromkeys(missing):
        try:
            summands(name, channels, ())
        except InputError as error:
            yield f"There is no channel {name}: {error}."


def distinct_names(transitions: Sequence[Transition]) -> list[str]:
    """Each keeps only the marks in which it differs from another of the same masses."""
    alike: dict[tuple[float, float], list[set[str]]] = {}
    for each in transitions:
        alike.setdefault((each.q1, each.q3), []).append(set(each.marks))
    shared = {masses: set.intersection(*marks) for masses, marks in alike.items()}
    names = [
        str(Transition(t.q1, t.q3, tuple(m for m in t.marks if m not in shared[t.q1, t.q3])))
        for t in transitions
    ]
    totals, seen = Counter(names), Counter[str]()
    for place, name in enumerate(names):
        seen[name] += 1
        names[place] += f" #{seen[name]}" * (totals[name] > 1)
    return names


def summands(name: str, recorded: Sequence[str], series: Iterable[str]) -> list[list[str]] | None:
    """For each transition in the name, the channels that recorded it, in one window or several.

    None if the name is no sum of transitions. Raises InputError if it is one that cannot be met.
    """
    first, *others = name.split("+")
    # In mz:91+92 the second ion has no prefix of its own.
    others = [
        f"mz:{each.strip()}" if re.fullmatch(f" *{_NUMBER} *", each) else each for each in others
    ]
    typed = [each for each in map(as_transition, [first, *others]) if each]
    if len(typed) <= len(others):
        return None
    if len(typed) > _MOST_SUMMED:
        raise InputError(f"more transitions than the limit of {_MOST_SUMMED}")
    known = {name: each for name in recorded if (each := as_transition(name))}
    precursors = list(filter(None, map(_PRODUCT_SCANS.fullmatch, series)))
    if not (known or precursors):
        return None
    found = [
        _matches(each, known | _in_scans(each, precursors) if precursors else known)
        for each in typed
    ]
    if len({name for names in found for name in names}) < sum(map(len, found)):
        raise InputError("it adds a transition to itself")
    return found


def _in_scans(typed: Transition, precursors: Iterable[re.Match[str]]) -> dict[str, Transition]:
    return {
        f"mz:{typed.q3:.10g}@{each[0]}": Transition(
            float(each[1]), typed.q3, ("neg" if "-" in each[0] else "pos", *filter(None, [each[2]]))
        )
        for each in precursors
        if typed.q3
    }


def _matches(typed: Transition, known: dict[str, Transition]) -> list[str]:
    def distance(name: str) -> float:
        return max(abs(known[name].q1 - typed.q1), abs(known[name].q3 - typed.q3))

    near = [name for name in known if distance(name) <= _NEAR_DA]
    near = [name for name in near if set(typed.marks) <= set(known[name].marks)]
    near = [name for name in near if distance(name) == 0] or near
    if not near:
        nearest = sorted(known, key=lambda n: (abs(known[n].q1 - typed.q1) > _NEAR_DA, distance(n)))
        raise InputError(f"{typed} was not recorded; the nearest are {', '.join(nearest[:3])}")
    if len({str(known[name]).partition(" #")[0] for name in near}) > 1:
        raise InputError(f"{typed} could be {' or '.join(near[:6])}; write the one that is meant")
    return near


def across_windows(windows: Sequence[Channel]) -> Channel:
    """One transition's windows as one trace. Where two overlap, the first in the file holds."""
    whole = windows[0]
    for other in windows[1:]:
        start, end = float(whole.time_min[0]), float(whole.time_min[-1])
        step = float(np.median(np.diff(other.time_min)))
        is_new = (other.time_min < start - step / 2) | (other.time_min > end + step / 2)
        for gap_start, gap_end in whole.gaps:
            is_new |= (other.time_min > gap_start + step / 2) & (
                other.time_min < gap_end - step / 2
            )
        # The same window again starts a few milliseconds later, and adds nothing.
        if np.count_nonzero(is_new) > 2:
            time_min = np.concatenate((whole.time_min, other.time_min[is_new]))
            signal = np.concatenate((whole.signal, other.signal[is_new]))[np.argsort(time_min)]
            time_min.sort()
            longest = 3 * max(step, float(np.median(np.diff(whole.time_min))))
            breaks = np.flatnonzero(np.diff(time_min) > longest)
            gaps = tuple((float(time_min[i]), float(time_min[i + 1])) for i in breaks)
            whole = structs.replace(
                whole, time_min=time_min, signal=signal, rate_hz=None, gaps=gaps
            )
    return whole


def summed(traces: Sequence[Channel], weights: Sequence[float] | None = None) -> Channel:
    """At the first one's times, for as long as all of them were recorded."""
    first = traces[0]
    if len(traces) == 1:
        return first
    if len(units := {each.unit for each in traces}) > 1:
        raise InputError(f"signals in {' and '.join(sorted(units))} cannot be added")
    step = float(np.median(np.diff(first.time_min)))
    start = max(each.time_min[0] for each in traces) - step
    end = min(each.time_min[-1] for each in traces) + step
    time_min = first.time_min[(start < first.time_min) & (first.time_min < end)]
    if len(time_min) < 2:
        raise InputError("they were not recorded at the same time, so they cannot be added")
    parts = [np.interp(time_min, each.time_min, each.signal) for each in traces]
    return structs.replace(
        first,
        time_min=time_min,
        signal=np.dot(weights or np.ones(len(parts)), parts),
        gaps=tuple(joined(sorted(gap for each in traces for gap in each.gaps))),
        clipped=tuple(joined(sorted(clip for each in traces for clip in each.clipped))),
        vendor_table=None,
    )
