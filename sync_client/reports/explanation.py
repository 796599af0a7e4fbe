"""The arithmetic from a peak's area to its reported amount, a line for each step."""

from collections.abc import Iterator

from core_ext.analysis import GROUP, Finding
from core_ext.plan import figures_in
from core_ext.quantitation.amounts import Working
from core_ext.quantitation.curve import Curve, Reading
from core_ext.quantitation.identification import half_window_min
from core_ext.quantitation.worksheet import Worksheet
from core_ext.suitability.run_figures import listed_figures
from sync_client.reports.analysis_tables import meaning_of

Step = tuple[str, str]
_SUMS = {
    "area_pct": "of the channel's area",
    "height_pct": "of the channel's heights",
    "normalised_pct": "of all amounts",
    "amount_pct": "of the sample's weight",
}


def _n(value: float | None) -> str:
    """With enough digits to repeat the sum on a calculator."""
    return f"{value:.8g}"


def steps_of(finding: Finding, sheet: Worksheet) -> Iterator[Step]:
    yield from (
        _group_steps(finding, sheet) if finding.kind == GROUP else _peak_steps(finding, sheet)
    )
    if working := sheet.working_of(finding):
        yield from _amount_steps(finding, working, sheet)
    if finding.amount is None:
        yield "Amount", f"none: {finding.why_no('amount')}"
    elif note := finding.notes.get("amount"):
        yield "Amount", f"{_n(finding.amount)} {finding.unit}: {note}"
    yield from _figure_steps(finding, sheet)
    for flag in finding.flags:
        yield "Flag", f"{flag}: {meaning_of(flag)}"
    if faults := finding.notes.get("calibration"):
        yield "Flag", faults


def _peak_steps(finding: Finding, sheet: Worksheet) -> Iterator[Step]:
    standards = sheet.standards
    if (compound := standards.compounds.get(finding.name)) and finding.expected_min is not None:
        due, own = finding.expected_min, standards.rt_min(compound)
        half = half_window_min(compound, standards.plan.identification, due)
        drift = f" ({own:.4f} before correction for drift)" * (due != own)
        yield "Window", f"{due:.4f} ± {half:.4f} min in {finding.channel}{drift}"
    if not finding.peaks:
        return
    result = sheet.channels[finding.channel].result
    peak, unit = result.peaks[finding.peaks[0]], result.unit or "units"
    limits = f"from {peak.start_min:.4f} to {peak.end_min:.4f} min, code {peak.code}"
    yield "Peak", f"number {finding.peaks[0] + 1}, at {peak.rt_min:.4f} min, {limits}"
    yield "Baseline", f"from {_n(peak.baseline[0][1])} to {_n(peak.baseline[-1][1])} {unit}"
    yield "Size", f"area {_n(peak.area)} {unit}·s, height {_n(peak.height)} {unit}"
    if note := finding.notes.get("qualifiers"):
        yield "Qualifiers", note


def _group_steps(finding: Finding, sheet: Worksheet) -> Iterator[Step]:
    for member in sheet.members[finding.name]:
        amount = f", amount {_n(member.amount)}" if member.amount is not None else ""
        yield "Member", f"{member.label}: area {_n(member.area)}{amount}"
    if finding.area is not None:
        yield "Size", f"area {_n(finding.area)}, height {_n(finding.height)}, summed"


def _amount_steps(finding: Finding, working: Working, sheet: Worksheet) -> Iterator[Step]:
    settings, sample = working.settings, sheet.sample
    kind, internal = settings.response or "area", settings.internal_standard
    divisors = [
        (working.relative_response != 1 and working.relative_response, "relative response"),
        (working.internal_response, f"{kind} of {internal}"),
    ]
    terms = "".join(f" / {_n(value)} ({name})" for value, name in divisors if value)
    outcome = f" = {_n(working.on_curve)}" * bool(terms)
    if internal and not working.internal_amount:
        return
    yield "Response", f"y = {_n(working.response)} ({kind}){terms}{outcome}"
    curve = working.calibrated.curve if working.calibrated else None
    if curve and working.calibrated:
        whose = f" of {working.lender}" if working.lender else ""
        count = len(working.calibrated.used)
        yield "Curve", f"{curve.model}, from {count} standard{'s' * (count > 1)}{whose}"
        yield "", f"{curve.equation}, for x from {_n(curve.range[0])} to {_n(curve.range[1])}"
    if (reading := working.reading) is None or finding.amount is None:
        return
    yield "Reading", _reading(working, reading, curve)
    factors = [("×", working.internal_amount, f"amount of {internal}")]
    if working.volumes_ul:
        usual, own = working.volumes_ul
        factors += [("×", usual, "µL of the curve"), ("/", own, "µL injected")]
    factors += [("×", sample.multiplier, "multiplier"), ("×", sample.dilution, "dilution")]
    factors += [("/", sample.weight, "weight")]
    terms = "".join(f" {sign} {_n(value)} ({name})" for sign, value, name in factors if value)
    sums = f"{_n(reading.amount)}{terms} = " * bool(terms)
    yield "Amount", f"{sums}{_n(finding.amount)} {finding.unit}"
    if (spread := reading.spread) is None:
        yield "95% interval", f"none: {reading.note}"
        return
    axis = curve.amount_symbol if curve else "x"
    yield (
        "95% interval",
        f"{axis} ± t·s·√(1/w + h) / |slope|, with {spread.degrees} degrees of freedom",
    )
    root = f"√({_n(spread.own)} + {_n(spread.leverage)})"
    product = f"{_n(spread.t)} × {_n(spread.s)} × {root} / {_n(abs(spread.slope))}"
    yield "", f"± {product} = ± {_n(spread.half_width)}"
    yield "", f"{_n(finding.amount_low)} to {_n(finding.amount_high)} {finding.unit}"


def _reading(working: Working, reading: Reading, curve: Curve | None) -> str:
    y, x = _n(working.on_curve), _n(reading.amount)
    if working.response_factor:
        return f"x = {y} × {_n(working.response_factor)} (response factor) = {x}"
    if curve is None:
        return f"x = y = {x}"
    if junction := curve.junction_above(working.on_curve or 0):
        return f"x = {y} × {_n(junction[0])} / {_n(junction[1])} = {x}, on the line from the origin"
    model = curve.model
    is_line = model.fit in ("linear", "average_response") and model.scale == "x"
    if is_line and model.direction == "response_on_amount":
        intercept, slope = curve.coefficients
        above = f"({y} {'-' if intercept > 0 else '+'} {_n(abs(intercept))})" if intercept else y
        return f"x = {above} / {_n(slope)} = {x}"
    return f"y = {y} lies on the curve at x = {x}"


def _figure_steps(finding: Finding, sheet: Worksheet) -> Iterator[Step]:
    plan = sheet.standards.plan
    asked = {limit.figure for limit in plan.limits}.union(
        listed_figures(plan.suitability), *map(figures_in, plan.columns)
    )
    for name, whole in _SUMS.items():
        # It has a meaning only if the weight is in the amount's unit, which is the user's to say.
        if name == "amount_pct" and name not in asked:
            continue
        if (value := finding.value(name)) is not None:
            yield name, f"{_n(value)}% {whole}{_remark(finding, name)}"
    if (accuracy := finding.value("accuracy_pct")) is not None:
        known = _n(finding.value("known_amount"))
        yield "accuracy_pct", f"100 × {_n(finding.amount)} / {known} (known) = {_n(accuracy)}"
    general = plan.quantitation
    for name in (general.detection_figure, "lod", "loq"):
        if name in finding.figures:
            value = finding.value(name)
            yield name, f"{'none' if value is None else _n(value)}: {finding.notes.get(name, '')}"
    for column in plan.columns:
        if (value := finding.value(column.name)) is None:
            yield column.name, f"none: {finding.why_no(column.name)}"
        else:
            yield (
                column.name,
                f"{column.formula} = {_n(value)} {column.unit}".rstrip()
                + _remark(finding, column.name),
            )


def _remark(finding: Finding, figure: str) -> str:
    return f"; {note}" if (note := finding.notes.get(figure)) else ""
