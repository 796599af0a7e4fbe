"""The peak table that came in a file, beside ours."""

from bisect import bisect
from statistics import median

from msgspec import Struct

from core_ext.result import ChannelResult, Peak
from core_ext.trace import VendorPeak, VendorTable
from sync_client.reports.peak_table import figure
from sync_client.reports.terminal import print_table, say


class Pair(Struct, frozen=True):
    """A peak that only one side has stands alone. Differences are ours less the vendor's."""

    vendor: VendorPeak | None
    ours: Peak | None
    rt_difference_s: float | None = None
    area_difference_pct: float | None = None
    height_difference_pct: float | None = None


def paired(table: VendorTable, peaks: list[Peak]) -> list[Pair]:
    """Nearest in time first, and only where the vendor's apex lies within our peak."""
    times = [peak.rt_min for peak in peaks]
    candidates = sorted(
        (abs(vendor.rt_min - times[mine]), theirs, mine)
        for theirs, vendor in enumerate(table.peaks)
        for after in [bisect(times, vendor.rt_min)]
        for mine in range(max(0, after - 2), min(len(peaks), after + 2))
        if _may_be_one(vendor, peaks[mine])
    )
    partners: dict[int, int] = {}
    taken: set[int] = set()
    for _, theirs, mine in candidates:
        if theirs not in partners and mine not in taken:
            partners[theirs] = mine
            taken.add(mine)
    pairs = [
        (vendor.rt_min, _pair(table, vendor, peaks[partners[i]] if i in partners else None))
        for i, vendor in enumerate(table.peaks)
    ]
    pairs += [(peak.rt_min, Pair(None, peak)) for i, peak in enumerate(peaks) if i not in taken]
    return [pair for _, pair in sorted(pairs, key=lambda timed: timed[0])]


def _may_be_one(vendor: VendorPeak, ours: Peak) -> bool:
    """A small peak of the vendor's on the tail of a large one of ours is another peak."""
    width_min = abs(ours.area / ours.height) / 60 if ours.height else 0
    is_near = abs(vendor.rt_min - ours.rt_min) <= max(width_min, 0.002)
    return is_near and ours.start_min <= vendor.rt_min <= ours.end_min


def _pair(table: VendorTable, vendor: VendorPeak, ours: Peak | None) -> Pair:
    if ours is None:
        return Pair(vendor, None)
    return Pair(
        vendor,
        ours,
        (ours.rt_min - vendor.rt_min) * 60,
        _difference_pct(ours.area, vendor.area) if table.area_unit_known else None,
        _difference_pct(ours.height, vendor.height) if table.height_unit_known else None,
    )


def _difference_pct(ours: float, theirs: float | None) -> float | None:
    # Systems differ in the sign that they give to a negative peak.
    return 100 * (abs(ours / theirs) - 1) if theirs else None


def comparison_fields(table: VendorTable | None, result: ChannelResult) -> dict[str, object]:
    return {"vendor_table": table, "comparison": table and paired(table, result.peaks)}


def print_comparison(table: VendorTable | None, result: ChannelResult) -> None:
    say("")
    if table is None:
        say(f"The file holds no peak table for {result.name}.")
        return
    pairs, unit = paired(table, result.peaks), result.unit or "units"
    say(f"The vendor's peaks beside ours, for {result.name}. Area in {unit}·s, height in {unit}.")
    titles = [
        *("Vendor min", "Our min", "Diff s"),
        *("Vendor area" + " (unit?)" * (not table.area_unit_known), "Our area", "Diff %"),
        *("Vendor height" + " (unit?)" * _has_odd_heights(table), "Our height", "Diff %"),
        *("Codes", "Name"),
    ]
    if pairs:
        print_table(titles, list(map(_cells, pairs)), numeric=range(9))
    both = [pair for pair in pairs if pair.vendor and pair.ours]
    say(
        f"In both: {len(both)}. Only the vendor's: {len(table.peaks) - len(both)}."
        f" Only ours: {len(result.peaks) - len(both)}."
    )
    if sizes := [abs(d) for pair in both if (d := pair.area_difference_pct) is not None]:
        say(f"Areas differ by {median(sizes):.2f}% in the median, and {max(sizes):.2f}% at most.")
    for note in table.notes:
        say(note)


def _has_odd_heights(table: VendorTable) -> bool:
    return not table.height_unit_known and any(peak.height for peak in table.peaks)


def _cells(pair: Pair) -> list[str]:
    def shown(value: float | None, form: str = "") -> str:
        return "" if value is None else format(value, form) if form else figure(value)

    sides = pair.vendor, pair.ours
    return [
        *(shown(side.rt_min, ".3f") if side else "" for side in sides),
        shown(pair.rt_difference_s, "+z.2f"),
        *(shown(side.area) if side else "" for side in sides),
        shown(pair.area_difference_pct, "+z.2f"),
        *(shown(side.height) if side else "" for side in sides),
        shown(pair.height_difference_pct, "+z.2f"),
        " / ".join((side.code if side else "") or "-" for side in sides),
        pair.vendor.name if pair.vendor else "",
    ]
