"""How two revisions of a run's result differ."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.analysis import COMPOUND, GROUP, Finding, peak_names
from core_ext.result import ChannelResult, Peak, Result
from core_ext.sample import Sample
from core_ext.store.audit import read_record
from core_ext.store.runs import StoredRun
from core_ext.store.signatures import Revision, revisions_of
from core_ext.trace import VendorPeak, VendorTable
from sync_client.reports.analysis_tables import Titled, cell
from sync_client.reports.comparison import paired
from sync_client.review import shelf
from sync_client.review.proposals import result_at

_MOST_ROWS = 500


class Changes(Struct, frozen=True):
    first: Revision
    second: Revision
    revisions: list[Revision]
    # Only of what differs.
    tables: list[Titled]
    # The channels whose peaks differ come first.
    channels: list[str]


def compared(db: Database, run: StoredRun, first: int, second: int | None) -> Changes:
    (first, one), (second, other) = result_at(db, run, first), result_at(db, run, second)
    sides = [f"Revision {first}", f"Revision {second}"]
    settings = differing(_settings(db, one), _settings(db, other))
    earlier = {each.name: each for each in one.channels}
    peaks = {
        each.name: _peaks(earlier[each.name], each, one, other, sides)
        for each in other.channels
        if each.name in earlier
    }
    tables = [
        Titled("Settings, details and edits", ["What", *sides], settings, ()),
        _amounts(one, other, sides),
        *peaks.values(),
    ]
    revisions = revisions_of(db, run.id)
    return Changes(
        revisions[first - 1],
        revisions[second - 1],
        revisions,
        [each for each in tables if each.rows],
        sorted(peaks, key=lambda name: not peaks[name].rows),
    )


def differing(one: dict[str, Any], other: dict[str, Any]) -> list[list[str]]:
    """For each setting that differs at any depth, its place and both values."""
    before, after = dict(_flattened("", one)), dict(_flattened("", other))
    return [
        [place, before.get(place, "-"), after.get(place, "-")]
        for place in before | after
        if before.get(place) != after.get(place)
    ]


def _flattened(place: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flattened(f"{place}.{key}" if place else key, each)
    elif isinstance(value, list) and any(isinstance(each, dict) for each in value):
        for number, each in enumerate(value, 1):
            yield from _flattened(f"{place}[{number}]", each)
    elif value not in (None, "", []):
        yield place, value if isinstance(value, str) else msgspec.json.encode(value).decode()


def _settings(db: Database, result: Result) -> dict[str, Any]:
    revision, analysis = shelf.method_revision(db, result.method_revision), result.analysis
    sample = read_record(db, result.sample_revision, Sample)
    of_channels = {
        each.name: {
            "blank": each.blank,
            **{f"edit {number}": str(edit) for number, edit in enumerate(each.edits, 1)},
        }
        for each in result.channels
    }
    return {
        "verdict": analysis and analysis.verdict,
        "provisional": result.provisional,
        "software": result.software_version,
        "method revision": f"{revision.name}, {revision.number}",
        "calibration": (result.calibration_revision or "")[:8],
        "noise blank": analysis and analysis.noise_blank,
        "channels": ", ".join(of_channels),
        "method": shelf.method_table(shelf.bare_method(db, revision.id)),
        "sample": msgspec.to_builtins(sample),
        "channel": of_channels,
    }


def _change_pct(before: float | None, after: float | None) -> str:
    return f"{100 * (after / before - 1):+z.3f}" if before and after is not None else "-"


def _amounts(one: Result, other: Result, sides: list[str]) -> Titled:
    def named(result: Result) -> dict[str, Finding]:
        findings = result.analysis.findings if result.analysis else []
        return {each.name: each for each in findings if each.kind in (COMPOUND, GROUP)}

    def told(found: Finding | None) -> tuple[float | None, str, str]:
        return (found.amount, found.unit, ", ".join(found.flags)) if found else (None, "", "")

    before, after, rows = named(one), named(other), []
    for name in before | after:
        if (old := told(before.get(name))) != (new := told(after.get(name))):
            amounts = [f"{cell(x)} {unit * (x is not None)}".strip() for x, unit, _ in (old, new)]
            change = _change_pct(old[0], new[0]) if old[1] == new[1] else "-"
            rows.append([name, *amounts, change, old[2], new[2]])
    columns = ["Compound", *sides, "Change %", *(f"Flags, {side.lower()}" for side in sides)]
    return Titled("Amounts", columns, rows, (1, 2, 3))


def _peaks(
    before: ChannelResult, after: ChannelResult, one: Result, other: Result, sides: list[str]
) -> Titled:
    stand_ins = [VendorPeak(rt_min=each.rt_min) for each in before.peaks]
    originals = {id(each): peak for each, peak in zip(stand_ins, before.peaks, strict=True)}
    names = {
        id(channel.peaks[index]): name
        for channel, result in ((before, one), (after, other))
        for index, name in peak_names(result.analysis, channel.name).items()
    }

    def cells(peak: Peak | None) -> list[str]:
        if peak is None:
            return ["-"] * 3
        name = names.get(id(peak), "")
        limits = f"{peak.start_min:.3f} to {peak.end_min:.3f} {peak.code} {name}".strip()
        return [f"{peak.rt_min:.3f}", limits, cell(peak.area)]

    rows = []
    for pair in paired(VendorTable(peaks=stand_ins), after.peaks):
        old, new = originals.get(id(pair.vendor)), pair.ours
        if old != new or names.get(id(old)) != names.get(id(new)):
            what = "changed" if old and new else "removed" if old else "added"
            change = _change_pct(old.area, new.area) if old and new else "-"
            rows.append([what, *cells(old), *cells(new), change])
    titles = ("time", "limits", f"area ({after.unit or 'units'}·s)")
    columns = ["Peak", *(f"{side}: {title}" for side in sides for title in titles), "Change %"]
    cut = f", the first {_MOST_ROWS} of {len(rows):,}" * (len(rows) > _MOST_ROWS)
    return Titled(f"Peaks of {after.name}{cut}", columns, rows[:_MOST_ROWS], (1, 3, 4, 6, 7))
