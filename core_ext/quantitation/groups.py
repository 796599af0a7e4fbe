"""Groups: named compounds, or the peaks between two times, taken together."""

from collections.abc import Mapping

from core_ext.analysis import ABSENCES, GROUP, Finding, Remark
from core_ext.compounds import Group
from core_ext.quantitation.identification import Identifier
from core_ext.suitability.measure import Measured


def grouped(
    group: Group, run: Identifier, channels: Mapping[str, Measured], internal: set[str]
) -> tuple[Finding, list[Finding]]:
    """The group's finding, and its members that have a peak."""
    if group.start_min is None or group.end_min is None:
        listed = [run.compounds[name] for name in group.compounds]
        finding = Finding(kind=GROUP, name=group.name, channel=listed[0].channel)
        members = [each for each in listed if each.peaks]
        is_seen = all(each.peaks or Remark.NOT_FOUND in each.flags for each in listed)
        finding.flag(*(flag for e in listed if Remark.NOT_FOUND in e.flags for flag in e.doubts))
    else:
        finding = Finding(kind=GROUP, name=group.name, channel=run.channel_of(group))
        start, is_corrected = run.corrected(finding.channel, group.start_min)
        end, _ = run.corrected(finding.channel, group.end_min)
        named = [each for each in run.compounds.values() if each.name not in internal]
        members = [
            each
            for each in (*(named if group.include_named else ()), *run.unknowns)
            if run.is_in(each, finding.channel) and each.peaks and (each.height or 0) > 0
            if start <= (each.rt_min or 0) < end
        ]
        channel = channels.get(finding.channel)
        is_seen = channel is not None and channel.covers(start, end)
        if not is_corrected:
            finding.flag(Remark.NO_REFERENCE)
    if not is_seen:
        # A sum of what happened to be seen would pass for the whole.
        finding.flag(Remark.NOT_OBSERVED)
        return finding, []
    if not members:
        finding.flag(Remark.NOT_FOUND)
        return finding, []
    finding.flag(*(flag for each in members for flag in each.flags if flag not in ABSENCES))
    finding.peaks = sorted(each.peaks[0] for each in members if each.channel == finding.channel)
    if len(finding.peaks) == len(members):
        finding.area = sum(each.area or 0 for each in members)
        finding.height = sum(abs(each.height or 0) for each in members)
    else:
        finding.notes |= dict.fromkeys(("area", "height"), "its members are in several channels")
    return finding, members
