"""Amounts and figures that rest on several findings, or on what the vial is known to hold."""

from collections.abc import Mapping, Sequence

from core_ext.analysis import Finding, Remark, resting_on
from core_ext.compounds import Analyte
from core_ext.quantitation.amounts import Working, known_amount
from core_ext.quantitation.identification import response_of
from core_ext.result import Flag
from core_ext.sample import Sample
from core_ext.suitability.measure import Measured

_KINDS = ("area", "height")
_WRONG_SIZE = {Flag.GAP, Flag.CLIPPED, Flag.FLAT_TOP, Flag.DROPOUT}
_OF_A_CURVE = (
    *(Remark.POOR_CALIBRATION, Remark.UNLIKE_STANDARDS, Remark.DOUBTFUL_INTERNAL_STANDARD),
    *(Remark.NEGATIVE, Remark.BELOW_RANGE, Remark.ABOVE_RANGE),
)


def put_shares(findings: Sequence[Finding], channels: Mapping[str, Measured]) -> None:
    """Of all the peaks in the channel."""
    totals = {
        name: {kind: sum(response_of(p, kind) for p in each.result.peaks) for kind in _KINDS}
        for name, each in channels.items()
    }
    flawed = [each for each in findings if not _WRONG_SIZE.isdisjoint(each.flags)]
    notes = {n: resting_on((e, "area") for e in flawed if e.channel == n) for n in channels}
    for finding in findings:
        for kind in _KINDS if finding.area is not None else ():
            share = 100 * response_of(finding, kind) / totals[finding.channel][kind]
            finding.put(f"{kind}_pct", share, notes[finding.channel])


def share_out(group: Finding, members: Sequence[Finding], working: Working) -> None:
    """A member with no curve of its own gets its part of the group's amount."""
    if group.amount is None:
        return
    for member in members:
        if member.amount is None and (not member.name or Remark.NOT_CALIBRATED in member.flags):
            share = response_of(member, working.settings.response) / working.response
            member.flags = [flag for flag in member.flags if flag != Remark.NOT_CALIBRATED]
            member.flag(*(flag for flag in group.flags if flag in _OF_A_CURVE))
            member.unit = group.unit
            member.put("amount", group.amount * share, f"{100 * share:.6g}% of {group.name}")
            member.put("vial_amount", (group.value("vial_amount") or 0) * share)


def add_up(group: Finding, members: Sequence[Finding]) -> None:
    if not members:
        return
    if reason := _why_no_sum(members):
        group.notes["amount"] = reason
        return
    group.unit = members[0].unit
    note = "the sum of its members"
    if any(Remark.NEGATIVE in each.flags for each in members):
        note += ", in which one below zero counts as none"
    group.put("amount", sum(map(_counted, members)), note)
    group.put("vial_amount", sum(_counted(each, "vial_amount") for each in members))
    group.flag(*(flag for each in members for flag in each.doubts))


def _counted(finding: Finding, figure: str = "amount") -> float:
    """A trace that reads below zero must not take away from the others."""
    return max(finding.value(figure) or 0, 0)


def _why_no_sum(findings: Sequence[Finding]) -> str:
    for finding in findings:
        if finding.amount is None:
            return f"{finding.label} has no amount"
    return "the amounts are in different units" * (len({each.unit for each in findings}) > 1)


def normalise(parts: Sequence[Finding], groups: Sequence[Finding]) -> None:
    """`parts` are all that should add up to 100%, found or not."""
    present = [each for each in parts if Remark.NOT_FOUND not in each.flags]
    total = sum(map(_counted, present))
    reason = _why_no_sum(present) or "the amounts add up to nothing" * (total <= 0)
    note = resting_on((each, "amount") for each in parts)
    for finding in (*present, *groups):
        if finding.amount is None:
            continue
        if reason:
            finding.put("normalised_pct", None, reason)
        else:
            finding.put("normalised_pct", 100 * _counted(finding) / total, note)


def put_against_known(
    finding: Finding, analyte: Analyte, sample: Sample, working: Working | None
) -> None:
    if (known := known_amount(analyte, sample)) is None:
        return
    finding.put("known_amount", known)
    # In a spike it is only what was added.
    if sample.type == "spike" or not known:
        return
    if finding.amount is None:
        for figure in ("accuracy_pct", "deviation_pct"):
            finding.put(figure, None, finding.why_no("amount"))
    else:
        finding.put("accuracy_pct", 100 * finding.amount / known)
        finding.put("deviation_pct", 100 * (finding.amount - known) / known)
    if working and working.reading and working.on_curve and finding.amount is not None:
        response = working.on_curve * working.relative_response
        finding.put("response_factor", response * sample.factor * working.to_vial / known)
