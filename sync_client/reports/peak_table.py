"""A channel's result as cells and sentences, the same for the terminal and the browser."""

from msgspec import structs

from core_ext.analysis import Analysis, peak_names
from core_ext.result import FLAG_MEANINGS, ChannelResult, SettingsUsed
from core_ext.trace import Span

_LISTED_SPANS = 5


def figure(value: float) -> str:
    """Five significant figures, without an exponent for the usual sizes."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:#.5g}"


def column_titles(result: ChannelResult, analysis: Analysis | None = None) -> list[str]:
    unit = result.unit or "units"
    measures = [f"Area ({unit}·s)", f"Height ({unit})", "Area %"]
    return [
        "#",
        "Time (min)",
        "Start",
        "End",
        *measures,
        "Code",
        "Flags",
        *["Name"] * bool(peak_names(analysis, result.name)),
    ]


def peak_rows(result: ChannelResult, analysis: Analysis | None = None) -> list[list[str]]:
    names = peak_names(analysis, result.name)
    total = sum(peak.area for peak in result.peaks)
    return [
        [
            str(number),
            *(f"{time:.3f}" for time in (peak.rt_min, peak.start_min, peak.end_min)),
            figure(peak.area),
            figure(peak.height),
            f"{100 * peak.area / total:.2f}" if total > 0 else "",
            peak.code,
            ", ".join(peak.flags),
            *[names.get(number - 1, "")] * bool(names),
        ]
        for number, peak in enumerate(result.peaks, 1)
    ]


def remarks(result: ChannelResult) -> list[str]:
    """How the peaks were found, and everything that should temper trust in them."""
    lines = []
    if used := result.settings:
        shown = [
            f"{name} = {value}{' (automatic)' * (name in used.automatic)}"
            for name, value in _in_force(used).items()
        ]
        lines.append(f"{used.detector.capitalize()} detector: {', '.join(shown)}.")
    if result.blank:
        lines.append(f"A blank was subtracted: {result.blank}.")
    if result.edits:
        lines.append(f"Manual edits: {'; '.join(map(str, result.edits))}.")
    if result.lost:
        lines.append(f"{result.lost:,} readings were lost.")
    lines += _span_lines("Gaps", result.gaps) + _span_lines("Clipped", result.clipped)
    lines += result.notes
    flags = dict.fromkeys(flag for peak in result.peaks for flag in peak.flags)
    return lines + [f"{flag}: {FLAG_MEANINGS[flag]}." for flag in flags if flag in FLAG_MEANINGS]


def _in_force(used: SettingsUsed) -> dict[str, str]:
    """The settings that made the peaks, written as a method file would have them."""
    values = structs.asdict(used)
    del values["detector"], values["automatic"]
    if used.detector != "slope" or used.noise_threshold is not None:
        del values["threshold"]
    return {
        name: "true" if value is True else f"{value:.12g}"
        for name, value in values.items()
        if value or (value is not None and name not in ("min_area", "min_height", "follow_width"))
    }


def _span_lines(title: str, spans: tuple[Span, ...]) -> list[str]:
    listed = ", ".join(f"{start:.3f} to {end:.3f}" for start, end in spans[:_LISTED_SPANS])
    more = f", and {len(spans) - _LISTED_SPANS} more" if len(spans) > _LISTED_SPANS else ""
    return [f"{title}: {listed} min{more}."] if spans else []
