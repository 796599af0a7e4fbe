"""A channel's result as cells and sentences, the same for the terminal and the browser."""

from core_ext.result import FLAG_MEANINGS, ChannelResult
from core_ext.trace import Span

_LISTED_SPANS = 5


def figure(value: float) -> str:
    """Five significant figures, without an exponent for the usual sizes."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:#.5g}"


def column_titles(result: ChannelResult) -> list[str]:
    unit = result.unit or "units"
    measures = [f"Area ({unit}·s)", f"Height ({unit})", "Area %"]
    return ["#", "Time (min)", "Start", "End", *measures, "Code", "Flags"]


def peak_rows(result: ChannelResult) -> list[list[str]]:
    total = sum(peak.area for peak in result.peaks)
    return [
        [
            str(number),
            *(f"{time:.3f}" for time in (peak.rt_min, peak.start_min, peak.end_min)),
            figure(peak.area),
            figure(peak.height),
            f"{100 * peak.area / total:.2f}",
            peak.code,
            ", ".join(peak.flags),
        ]
        for number, peak in enumerate(result.peaks, 1)
    ]


def remarks(result: ChannelResult) -> list[str]:
    """How the peaks were found, and everything that should temper trust in them."""
    lines = []
    if used := result.settings:
        values = {"width_s": used.width_s, "threshold": used.threshold}
        values |= {k: v for k in ("min_area", "min_height") if (v := getattr(used, k))}
        shown = [f"{k} = {v:g}{' (automatic)' * (k in used.automatic)}" for k, v in values.items()]
        lines.append(f"{used.detector.capitalize()} detector: {', '.join(shown)}.")
    if result.lost:
        lines.append(f"{result.lost:,} readings were lost.")
    lines += _span_lines("Gaps", result.gaps) + _span_lines("Clipped", result.clipped)
    lines += result.notes
    flags = dict.fromkeys(flag for peak in result.peaks for flag in peak.flags)
    return lines + [f"{flag}: {FLAG_MEANINGS[flag]}." for flag in flags if flag in FLAG_MEANINGS]


def _span_lines(title: str, spans: tuple[Span, ...]) -> list[str]:
    listed = ", ".join(f"{start:.3f} to {end:.3f}" for start, end in spans[:_LISTED_SPANS])
    more = f", and {len(spans) - _LISTED_SPANS} more" if len(spans) > _LISTED_SPANS else ""
    return [f"{title}: {listed} min{more}."] if spans else []
