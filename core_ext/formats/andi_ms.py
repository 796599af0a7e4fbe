"""ANDI-MS files (ASTM E2077), which are netCDF-3: one series of scans."""

import numpy as np

from core_ext.errors import InputError
from core_ext.formats import andi
from core_ext.formats.andi import UNWRITTEN, Texts, as_iso, numbers
from core_ext.formats.dates import injection_time
from core_ext.formats.mass_series import (
    MAX_SCANS,
    Scanned,
    Setting,
    checked_spectrum,
    sorted_into_series,
)
from core_ext.formats.netcdf import Variable, contents
from core_ext.formats.reading import Choices, details_from
from core_ext.formats.units import settle_time_unit
from core_ext.spectra.mass.scans import Scan
from core_ext.trace import Channel, Chromatogram

_DETAILS = {
    "operator_name": "operator",
    "experiment_title": "title",
    "administrative_comments": "comment",
    "dataset_origin": "origin",
    "test_ionization_mode": "ionization",
}
_POLARITIES = {"pos": "+", "neg": "-"}
_TOTALS_AGREE = 1e-3


def recognises(data: bytes) -> bool:
    names = contents(data)[1] if andi.recognises(data) else {}
    return "mass_values" in names and "ordinate_values" not in names


def parse(data: bytes, choices: Choices) -> Chromatogram:
    attributes, variables = contents(data)
    texts = Texts(choices.encoding)
    fields = texts.of_attributes(attributes)
    times, firsts, counts = (
        numbers(variables, name) for name in ("scan_acquisition_time", "scan_index", "point_count")
    )
    if not (2 <= len(times) <= MAX_SCANS and len(times) == len(firsts) == len(counts)):
        raise InputError(
            f"scan_acquisition_time, scan_index and point_count must each have the same 2 to"
            f" {MAX_SCANS:,} scans"
        )
    # The standard has them in seconds.
    label = texts.of_attributes(variables["scan_acquisition_time"].attributes).get("units")
    minutes_per_unit, notes = settle_time_unit(label or "s", choices.time_unit, usual="s")
    mz, intensity = (numbers(variables, name) for name in ("mass_values", "intensity_values"))
    points = min(len(mz), len(intensity))
    is_inside = (counts == 0) | ((counts > 0) & (firsts >= 0) & (firsts + counts <= points))
    if not is_inside.all() or counts.sum() > points:
        raise InputError(
            f"scan {np.argmin(is_inside) + 1}: scan_index and point_count do not fit the file's"
            f" {points:,} points"
        )
    if (is_early := np.diff(times) < 0).any():
        raise InputError(f"scan_acquisition_time goes backwards at scan {np.argmax(is_early) + 2}")
    is_profile = "continuum" in fields.get("experiment_type", "").lower()
    scans: list[Scanned] = []
    for time, first, count in zip(times.tolist(), firsts.tolist(), counts.tolist(), strict=True):
        own = slice(int(first), int(first + count))
        try:
            spectrum = checked_spectrum(mz[own], intensity[own], is_profile=is_profile)
        except InputError as error:
            raise InputError(f"scan {len(scans) + 1}: {error}") from None
        scans.append(Scanned(Scan(time * minutes_per_unit, spectrum)))
    polarity = _POLARITIES.get(fields.get("test_ionization_polarity", "")[:3].lower(), "")
    spectra, totals = sorted_into_series({Setting(1, polarity, "counts"): scans}, notes)
    stated = _stated_total(variables, totals[0]) if totals else []
    for each in stated:
        if np.abs(each.signal - totals[0].signal).max() > _TOTALS_AGREE * each.signal.max():
            notes.append(f"TIC is the sum of each scan, and differs from the {each.name}.")
    injected_at, said = injection_time(
        as_iso(fields.get("experiment_date_time_stamp", "")), choices.date_order
    )
    return Chromatogram(
        channels=totals,
        status_channels=stated,
        spectra=spectra,
        sample=fields.get("sample_name") or fields.get("experiment_title"),
        notes=(*notes, *said, *texts.notes),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        file_format="ANDI-MS",
    )


def _stated_total(variables: dict[str, Variable], ours: Channel) -> list[Channel]:
    try:
        total = numbers(variables, "total_intensity")
    except InputError:
        return []
    if len(total) != len(ours.signal) or not 0 < total.max() < UNWRITTEN:
        return []
    return [Channel(name="TIC of the file", unit=ours.unit, time_min=ours.time_min, signal=total)]
