"""Whether a peak's spectrum stays the same from its start to its end."""

from enum import StrEnum

import numpy as np
from msgspec import Struct

from core_ext.spectra.baseline_noise import Bands, Baseline, allowance, baseline_near
from core_ext.spectra.peak_spectra import PeakSpectra, running_mean
from core_ext.spectra.similarity import similarities
from core_ext.suitability.measure import Measure
from core_ext.trace import Floats, Mask

_MAU_PER_UNIT = {"AU": 1000.0, "mAU": 1.0, "µAU": 0.001}
_LEAST_WAVELENGTHS = _LEAST_SPECTRA = 5
# If noise alone may turn the apex spectrum further, a pass would say nothing.
_WEAKEST_DEG = 15.0
# No spectrum is known better than this share of the apex's, even in made-up data with no noise.
_FINEST = 1e-4
# An unlike impurity at a resolution of 0.5 shows with about half its size. From so many percent,
# a pure peak's note says what could hide.
_SEEN_SHARE, _NOTABLE_PCT = 0.5, 2.0
_NO_UNIT = "the spectra are not in AU, mAU or µAU, so the linear limit was not checked"
_FLAT = "its spectrum is flat"


class Outcome(StrEnum):
    PURE = "pure"
    IMPURE = "impure"
    TOO_WEAK = "too weak"
    TOO_STRONG = "too strong"
    NOT_JUDGED = "not judged"


class NoiseTest(Struct, frozen=True, kw_only=True, eq=False):
    """Each averaged spectrum's angle to the apex's, and the angle that noise could explain."""

    outcome: Outcome
    note: str = ""
    # The highest of `ratios`: above 1, the peak is impure. None unless it is pure or impure.
    ratio: float | None = None
    # The purity curve. It is empty if nothing could be computed.
    time_min: Floats = np.empty(0)
    angle_deg: Floats = np.empty(0)
    threshold_deg: Floats = np.empty(0)
    ratios: Floats = np.empty(0)


class Purity(Struct, frozen=True, kw_only=True, eq=False):
    test: NoiseTest
    # Each spectrum against the apex's, above the method's share of the height.
    time_min: Floats
    similarity: Floats
    # By their names as figures.
    figures: dict[str, Measure]


def span_above(heights: Floats, apex: int, height_pct: float) -> slice:
    """Outwards from the apex, up to the first point under that share of its height."""
    under = np.flatnonzero(heights < heights[apex] * height_pct / 100)
    first, stop = (
        under[under < apex].max(initial=-1) + 1,
        under[under > apex].min(initial=len(heights)),
    )
    return slice(int(first), int(stop))


def total_purity(areas: Floats, similarity: Floats, threshold: float) -> float:
    """The share of the area whose spectra are at least that similar to the apex's."""
    return float(areas[similarity >= threshold].sum() / areas.sum())


def three_point_times(start_min: float, apex_min: float, end_min: float) -> tuple[float, float]:
    return start_min + 0.2 * (apex_min - start_min), apex_min + 0.8 * (end_min - apex_min)


def purity_of(spectra: PeakSpectra) -> Purity:
    settings, peak, heights = spectra.settings, spectra.peak, spectra.heights
    curve = similarities(spectra.rows, spectra.rows[spectra.apex], settings.similarity)
    span = span_above(heights, spectra.apex, settings.purity_height_pct)
    areas = (heights * np.gradient(spectra.time_min))[span]
    points = [
        spectra.row_at(at) for at in three_point_times(peak.start_min, peak.rt_min, peak.end_min)
    ]
    is_low = any(not span.start <= row < span.stop for row in points)
    low = f"it rests on a spectrum under {settings.purity_height_pct:g}% of the height" * is_low
    is_sound = areas.sum() > 0 and not np.isnan(curve[spectra.apex])
    total = total_purity(areas, curve[span], settings.purity_similarity) if is_sound else np.nan
    up, down = spectra.inflections()
    test = noise_test(spectra, span)
    figures = {
        "purity_total": _measure(total),
        "purity_3_point": _measure(curve[points].mean(), low),
        "purity_lowest": _measure(np.fmin.reduce(curve[span])),
        "similarity_upslope": _measure(curve[up]),
        "similarity_downslope": _measure(curve[down]),
        "purity_ratio": Measure(test.ratio, test.note),
    }
    for name, values in (
        ("purity_angle_deg", test.angle_deg),
        ("purity_threshold_deg", test.threshold_deg),
    ):
        is_judged = test.ratio is not None
        figures[name] = (
            Measure(float(values[np.argmax(test.ratios)]))
            if is_judged
            else Measure(None, test.note)
        )
    return Purity(
        test=test, time_min=spectra.time_min[span], similarity=curve[span], figures=figures
    )


def noise_test(spectra: PeakSpectra, span: slice) -> NoiseTest:
    """It reaches to the baseline, or on a side where another peak follows, to the end of `span`."""
    if spectra.is_clipped:
        return NoiseTest(
            outcome=Outcome.TOO_STRONG, note="it is too strong to judge: its spectra are clipped"
        )
    if min(len(spectra.rows), len(spectra.wavelength_nm)) < _LEAST_SPECTRA:
        note = (
            f"it takes {_LEAST_SPECTRA} spectra of {_LEAST_WAVELENGTHS} wavelengths to judge a peak"
        )
        return NoiseTest(outcome=Outcome.NOT_JUDGED, note=note)
    is_linear, strong = _linear_columns(spectra)
    if is_linear.sum() < _LEAST_WAVELENGTHS:
        return NoiseTest(outcome=Outcome.TOO_STRONG, note=f"it is too strong to judge: {strong}")
    if (baseline := baseline_near(spectra)) is None:
        note = "the run has too little baseline to measure the noise of its spectra"
        return NoiseTest(outcome=Outcome.NOT_JUDGED, note=note)
    along, across, noise = _differences(spectra, baseline, is_linear)
    start_min, end_min = spectra.baseline_min
    edge = min(baseline.averaged // 2, spectra.apex, len(along) - 1 - spectra.apex)
    first = max(edge, span.start * (spectra.peak.start_min > start_min))
    rows = slice(
        first, min(len(along) - edge, span.stop if spectra.peak.end_min < end_min else len(along))
    )
    weakest_deg = np.degrees(np.arctan2(noise, along[spectra.apex]))
    along, across = np.maximum(along[rows], 0), across[rows]
    allowed = noise + np.tan(np.radians(spectra.settings.purity_tolerance_deg)) * along
    ratios = across / np.maximum(allowed, np.finfo(float).tiny)
    ratio, time_min = float(ratios.max()), spectra.time_min[rows]
    differs = f"its spectrum differs most at {time_min[np.argmax(ratios)]:.3f} min"
    if strong and (ratio > 1 or weakest_deg > _WEAKEST_DEG):
        outcome, note = Outcome.TOO_STRONG, f"it is too strong to judge: {strong}"
        note += f"; {differs}, by {ratio:.3g} times the threshold" * (ratio > 1)
    elif ratio > 1:
        outcome, note = Outcome.IMPURE, differs
    elif weakest_deg > _WEAKEST_DEG or not along.any():
        outcome, note = (
            Outcome.TOO_WEAK,
            "it is too weak to judge: noise hides the shape of its spectrum",
        )
    elif spectra.has_gap:
        outcome, note = Outcome.NOT_JUDGED, "spectra are missing for part of it"
    else:
        rest = strong and f"{strong}, and is judged on the rest"
        outcome, note = Outcome.PURE, "; ".join(filter(None, [rest, _hidden(weakest_deg)]))
    if outcome == Outcome.IMPURE and spectra.unit not in _MAU_PER_UNIT:
        note += f"; {_NO_UNIT}"
    return NoiseTest(
        outcome=outcome,
        note=note,
        ratio=ratio if outcome in (Outcome.PURE, Outcome.IMPURE) else None,
        time_min=time_min,
        angle_deg=np.degrees(np.arctan2(across, along)),
        threshold_deg=np.degrees(np.arctan2(allowed, along)),
        ratios=ratios,
    )


def _hidden(weakest_deg: float) -> str:
    hidden_pct = float(f"{100 * np.tan(np.radians(weakest_deg)) / _SEEN_SHARE:.1g}")
    return f"noise could hide an impurity of about {hidden_pct:g}%" * (hidden_pct >= _NOTABLE_PCT)


def _linear_columns(spectra: PeakSpectra) -> tuple[Mask, str]:
    """The wavelengths that stay under the limit, and what is to be said of the others."""
    limit_mau = spectra.settings.linear_limit_mau
    highest = np.maximum(spectra.recorded.max(axis=0), spectra.corrected.max(axis=0))
    is_linear = highest * _MAU_PER_UNIT.get(spectra.unit, 0.0) <= limit_mau
    if not len(over_nm := spectra.wavelength_nm[~is_linear]):
        return is_linear, ""
    where = f"{over_nm[0]:g} nm"
    if len(over_nm) > 1:
        where = f"{len(over_nm)} wavelengths from {over_nm[0]:g} to {over_nm[-1]:g} nm"
    return is_linear, f"it passes the linear limit of {limit_mau:g} mAU at {where}"


def _differences(
    spectra: PeakSpectra, baseline: Baseline, columns: Mask
) -> tuple[Floats, Floats, float]:
    """Each averaged spectrum's length along the apex's and across it, and what noise allows across.

    Wavelengths are weighted by their noise.
    """
    bands = Bands(spectra.wavelength_nm, columns)
    rows = bands.of(spectra.corrected / baseline.scale)
    first = spectra.apex - baseline.averaged // 2
    apex = rows[max(first, 0) : first + baseline.averaged].mean(axis=0)
    size = float(np.linalg.norm(apex))
    direction = apex / (size or 1)
    along = rows @ direction
    allowed = allowance(baseline, direction, bands, _FINEST * size)
    across = allowed.discounted(rows - np.outer(along, direction))
    # Less light reaches the diodes under a peak, so it may be noisier than its baseline.
    own = np.median(np.linalg.norm(np.diff(across, 2, axis=0), axis=1)) / np.sqrt(baseline.averaged)
    return (
        running_mean(along, baseline.averaged),
        np.linalg.norm(running_mean(across, baseline.averaged), axis=1),
        max(allowed.length, 0.8 * float(own), _FINEST * size),
    )


def _measure(value: float, note: str = "") -> Measure:
    return Measure(None, _FLAT) if np.isnan(value) else Measure(float(value), note)
