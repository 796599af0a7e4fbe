"""Method files: a stored method as TOML, and a commented first method from a run's peaks."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
import tomli_w
from msgspec import structs

from core_ext.compounds import MAX_COMPOUNDS
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.plan import Plan
from core_ext.result import ChannelResult, Peak
from core_ext.sample_details import typed_number
from core_ext.store.methods import method_body
from core_ext.timetable import MAX_DURATION_S
from core_ext.wording import printable

_WINDOW_SHARE = 0.03
# A neighbour smaller than this share of a peak does not narrow its window.
_RIVAL_SHARE = 0.1

_GENERAL = """
[identification]
channel = {channel}
# A window reaches this far to each side of a compound's time, unless the compound has its own.
window_pct = 3
match = "closest"            # or "greatest_area", "first", "last" ...

[quantitation]
# The unit of the standards' amounts, such as "mg/L".
unit = {unit}
response = "area"            # or "height"
fit = "linear"               # or "quadratic", "average_response", "point_to_point" ...
weight = "none"              # "1/x" or "1/x^2" suit standards that span decades
# origin = "force"
# internal_standard = {main}
# min_r_squared = 0.999

[suitability]
figures = ["plates", "resolution", "tailing", "signal_to_noise"]
# void_min = 1.0             # for retention_factor and selectivity

# Rename the compounds that you know, and delete the others. A compound can also have:
#   levels = [25, 50, 100]   its amount in the standards of level 1, 2, 3
#   required = true          a run without it fails
#   reference = true         its time corrects the others' for drift
#   amount = 10              how much is added, if it is the internal standard
"""
_ENDING = """
# Limits give each run a verdict.
# [[limits]]
# figure = "tailing"
# compound = {main}
# min = 0.8
# max = 1.8

# Next: peakdesk calibrate --method THIS-FILE low.cdf=25 middle.cdf=50 high.cdf=100
"""


def as_toml(settings: dict[str, Any]) -> str:
    return tomli_w.dumps(_given(settings))


def _given(value: Any, place: str = "") -> Any:
    """Without what was left out of the file, for which TOML has no value."""
    if isinstance(value, dict):
        tables = {key: _given(each, key) for key, each in value.items() if each is not None}
        # An empty [suitability] asks for the usual figures, and an empty channel for that channel.
        kept = tables if place == "channels" else ("suitability",)
        return {key: each for key, each in tables.items() if each != {} or key in kept}
    return list(map(_given, value)) if isinstance(value, list) else value


def first_method(
    name: str,
    base: Method,
    source: str,
    channel: ChannelResult,
    peaks: Mapping[str, Peak],
    unit: str,
) -> str:
    """`base` gives all that is not about compounds. `peaks` are by the names that they get."""
    unplanned = {field: getattr(Method(), field) for field in Plan.__struct_fields__}
    settings = msgspec.json.decode(method_body(structs.replace(base, name=name, **unplanned)))
    main = _quoted(max(peaks, key=lambda each: peaks[each].area))
    return "".join(
        [
            f"# A method made from {printable(source)}. The manual explains every setting.\n",
            as_toml(settings),
            _GENERAL.format(channel=_quoted(channel.name), main=main, unit=_quoted(unit)),
            *_compounds(channel, peaks),
            _ENDING.format(main=main),
        ]
    )


def lasting(method: Method, end_min: float) -> Method:
    return structs.replace(method, duration_s=min(max(round(60 * end_min), 1), MAX_DURATION_S))


def large_peaks(channel: ChannelResult, min_area_pct: float) -> dict[str, Peak]:
    least = min_area_pct / 100 * sum(peak.area for peak in channel.peaks)
    largest = sorted(channel.peaks, key=lambda peak: -peak.area)[:MAX_COMPOUNDS]
    peaks = sorted((peak for peak in largest if peak.area >= least), key=lambda peak: peak.rt_min)
    return {f"Peak {number}": peak for number, peak in enumerate(peaks, 1)}


def named_peaks(channel: ChannelResult, times: Mapping[str, str]) -> dict[str, Peak]:
    """For each typed time, the peak whose limits hold it."""
    peaks: dict[str, Peak] = {}
    for name, text in times.items():
        at_min = typed_number(text, f"--peak {name}")
        around = [peak for peak in channel.peaks if peak.start_min <= at_min <= peak.end_min]
        if not around:
            raise InputError(f"--peak {name}: {channel.name} has no peak at {at_min:g} min")
        peak = min(around, key=lambda each: abs(each.rt_min - at_min))
        if any(peak is other for other in peaks.values()):
            raise InputError(f"--peak {name}: the peak at {peak.rt_min:.3f} min is named twice")
        peaks[name] = peak
    return dict(sorted(peaks.items(), key=lambda each: each[1].rt_min))


def _compounds(channel: ChannelResult, peaks: Mapping[str, Peak]) -> Iterator[str]:
    total = sum(peak.area for peak in channel.peaks)
    for name, peak in peaks.items():
        flags = f", flagged {', '.join(peak.flags)}" * bool(peak.flags)
        yield f"\n{'[[compounds]]':<29}# {100 * peak.area / total:.3g}% of the area{flags}\n"
        yield f"name = {_quoted(name)}\nrt_min = {round(peak.rt_min, 4)}\n"
        if peak.height < 0:
            yield 'match = "closest_negative"\n'
        usual = _WINDOW_SHARE * abs(peak.rt_min)
        rivals = [p for p in channel.peaks if p is not peak and p.area >= _RIVAL_SHARE * peak.area]
        room = min((abs(p.rt_min - peak.rt_min) / 2 for p in rivals), default=float("inf"))
        window = min(max(usual, abs(peak.area / peak.height) / 60), 0.9 * room)
        if window != usual:
            yield f"window_min = {max(float(f'{window:.2g}'), 1e-4)}\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
