"""mzML 1.1: scans, and the chromatograms of transitions. Terms go by their PSI-MS accessions."""

import re
from xml.etree.ElementTree import Element

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.mass_series import (
    MAX_SCANS,
    Scanned,
    Setting,
    Tuning,
    checked_spectrum,
    sorted_into_series,
)
from core_ext.formats.mzml_parts import Document, Terms, head_of
from core_ext.formats.reading import MAX_TRANSITIONS, Choices
from core_ext.formats.units import settle_time_unit
from core_ext.spectra.mass.scans import Scan
from core_ext.spectra.mass.tolerance import checked_mz
from core_ext.spectra.mass.transitions import Transition, distinct_names
from core_ext.trace import MAX_MAGNITUDE, Channel, Chromatogram

MZ_ARRAY, INTENSITY_ARRAY, TIME_ARRAY = "MS:1000514", "MS:1000515", "MS:1000595"
LEVEL, START_TIME, PROFILE, CENTROID = "MS:1000511", "MS:1000016", "MS:1000128", "MS:1000127"
TARGET, SELECTED, ENERGY = "MS:1000827", "MS:1000744", "MS:1000045"
POLARITIES = {"MS:1000130": "+", "MS:1000129": "-"}
MARKS = {"+": "pos", "-": "neg"}
SRM_TRACE, SIM_TRACE, COUNTS, COUNTS_PER_SECOND = (
    "MS:1001473",
    "MS:1001472",
    "MS:1000131",
    "MS:1000814",
)
FUNCTION, _FAIMS_VOLTS, _SRM_SPECTRUM = "MS:1000616", "MS:1001581", "MS:1000583"
_WINDOW = ("MS:1000501", "MS:1000500")
_TOTALS = {"MS:1000235": "TIC", "MS:1000628": "BPC"}
# Pressure, flow rate and temperature: as arrays, and as kinds of chromatogram.
_STATUS_ARRAYS = ("MS:1000821", "MS:1000820", "MS:1000822")
_STATUS_TRACES = {"MS:1003019", "MS:1003020", "MS:1002715"}
_TIME_UNITS = {
    "UO:0000010": "s",
    "UO:0000031": "min",
    "UO:0000028": "ms",
    "UO:0000032": "h",
    "MS:1000038": "min",
    "MS:1000039": "s",
}
_SIGNAL_UNITS = {COUNTS: "counts", COUNTS_PER_SECOND: "cps"}
_UNNAMED_TRANSITIONS = (
    "Its transitions are written as scans with no precursor, so those of one mass are added up."
    " Convert the run again, with transitions as chromatograms."
)
_ROOT = re.compile(rb"<(?:\w+:)?(?:indexed)?(mzML|mzXML|mzData)[\s>]")
_IN_ID = re.compile(r"Q1=(\d{1,7}(?:\.\d+)?) Q3=(\d{1,7}(?:\.\d+)?)")


def recognises(data: bytes) -> bool:
    head = head_of(data)
    return head.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")[:1] == b"<" and bool(_ROOT.search(head))


def parse(data: bytes, choices: Choices) -> Chromatogram:
    if (root := _ROOT.search(head_of(data))) and root[1] != b"mzML":
        raise InputError(f"{root[1].decode()} is not read; convert the run to mzML")
    reader = _Reader(Document(data), choices)
    for part in reader.document.parts():
        try:
            reader.take(part)
        except InputError as error:
            raise InputError(f"{part.tag} {part.get('id', '')[:100]!r}: {error}") from None
    return reader.chromatogram()


class _Reader:
    def __init__(self, document: Document, choices: Choices) -> None:
        self.document, self._choices = document, choices
        self._scans: dict[Setting, list[Scanned]] = {}
        self._transitions: list[tuple[Transition, Channel]] = []
        # Of transitions that the file holds as spectra: their unit, and their times and values.
        self._readings: dict[tuple[Transition, str], list[tuple[float, float]]] = {}
        self._totals: list[Channel] = []
        self._others: list[Channel] = []
        self._status: list[Channel] = []
        self._run: dict[str, str] = {}
        self._details: dict[str, str] = {}
        self._samples: dict[str, str] = {}
        self._notes: dict[str, None] = {}
        self._counts = {"spectrum": 0, "chromatogram": 0}

    def take(self, part: Element) -> None:
        if part.tag in self._counts:
            self._counts[part.tag] += 1
            most = MAX_SCANS if part.tag == "spectrum" else MAX_TRANSITIONS
            if self._counts[part.tag] > most:
                raise InputError(f"there are more of them than the limit of {most:,}")
            (self._spectrum if part.tag == "spectrum" else self._trace)(part)
        elif part.tag == "mzML" and not part.get("version", "1.1").startswith("1.1"):
            raise InputError(f"version {part.get('version', '')[:20]} is not read, only 1.1")
        elif part.tag == "run":
            self._run = part.attrib
        elif part.tag == "sample":
            self._samples[part.get("id", "")] = part.get("name", "")
        elif part.tag == "instrumentConfiguration":
            names = [
                t.get("name") for t in self.document.terms(part).values() if not t.get("value")
            ]
            if names and names[0] and names[0] != "instrument model":
                self._details.setdefault("instrument_model", names[0])

    def _minutes_per_unit(self, term: dict[str, str]) -> float:
        spelling = _TIME_UNITS.get(term.get("unitAccession", "")) or term.get("unitName", "")
        factor, said = settle_time_unit(spelling[:50], self._choices.time_unit, usual="s")
        self._notes |= dict.fromkeys(said)
        return factor

    def _terms(self, part: Element, *paths: str) -> Terms:
        """Of the last element at each path: in MS³ the last precursor is the one fragmented."""
        found: Terms = {}
        for path in paths:
            found |= self.document.terms(next(reversed(part.findall(path)), None))
        return found

    def _spectrum(self, part: Element) -> None:
        terms = self.document.terms(part) | self.document.terms(part.find("scanList/scan"))
        masses, heights = (self.document.array(part, kind) for kind in (MZ_ARRAY, INTENSITY_ARRAY))
        if not masses and (heights or LEVEL not in terms):
            self._notes["Spectra with no m/z, such as a diode array's, were left out."] = None
            return
        if (start := _number(terms, START_TIME)) is None:
            raise InputError("it has no scan start time, so it is no part of a chromatogram")
        time_min = start * self._minutes_per_unit(terms[START_TIME])
        if not (masses and heights) and part.get("defaultArrayLength", "0") != "0":
            raise InputError("its array of m/z or of intensities is missing")
        mz, intensity = (each[0] if each else np.empty(0) for each in (masses, heights))
        spectrum = checked_spectrum(mz, intensity, is_profile=PROFILE in terms)
        inner = ("isolationWindow", "selectedIonList/selectedIon", "activation")
        chosen = self._terms(part, *(f"precursorList/precursor/{each}" for each in inner))
        precursor = _number(chosen, SELECTED) or _number(chosen, TARGET)
        precursor = checked_mz(precursor, "precursor") if precursor else None
        unit = "cps" if heights and _unit(heights[1]) == "cps" else "counts"
        if _SRM_SPECTRUM in terms and precursor:
            for q3, value in zip(spectrum.mz.tolist(), spectrum.intensity.tolist(), strict=True):
                key = _transition(precursor, q3, terms | chosen), unit
                self._readings.setdefault(key, []).append((time_min, value))
            if len(self._readings) > MAX_TRANSITIONS:
                raise InputError(f"more transitions than the limit of {MAX_TRANSITIONS:,}")
            return
        if _SRM_SPECTRUM in terms:
            self._notes[_UNNAMED_TRANSITIONS] = None
        level = _number(terms, LEVEL) or (2 if precursor else 1)
        if level not in range(1, 20):
            raise InputError(f"its MS level is {level:g}")
        ends = self._terms(part, "scanList/scan/scanWindowList/scanWindow")
        low, high = (_number(ends, each) for each in _WINDOW)
        setting = Setting(int(level), _polarity(terms), unit)
        if not heights:
            setting = next(
                (s for s in self._scans if s == structs.replace(setting, unit=s.unit)), setting
            )
        scan = Scan(time_min, spectrum, precursor if level > 1 else None)
        scanned = Scanned(scan, (low, high) if low and high else None, _tuning(terms | chosen))
        self._scans.setdefault(setting, []).append(scanned)

    def _trace(self, part: Element) -> None:
        name, terms = part.get("id", ""), self.document.terms(part)
        times = self.document.array(part, TIME_ARRAY)
        values = self.document.array(part, INTENSITY_ARRAY, *_STATUS_ARRAYS)
        if not (times and values and len(times[0]) > 1):
            self._notes[f"The chromatogram {name[:100]!r} has no trace, and was left out."] = None
            return
        if len(times[0]) != len(values[0]):
            raise InputError(f"there are {len(times[0]):,} times but {len(values[0]):,} values")
        time_min = times[0] * self._minutes_per_unit(times[1])
        trace = Channel(name=name, unit=_unit(values[1]), time_min=time_min, signal=values[0])
        total = next((_TOTALS[each] for each in terms if each in _TOTALS), None)
        if not total and np.diff(time_min).min() == 0 and time_min[0] < time_min[-1]:
            self._notes[f"{name[:100]!r} has points of one time; their mean was taken."] = None
            time_min, places = np.unique(time_min, return_inverse=True)
            means = np.bincount(places, trace.signal) / np.bincount(places)
            trace = structs.replace(trace, time_min=time_min, signal=means)
        before = self._terms(part, "precursor/isolationWindow", "precursor/activation")
        q1, q3 = (
            _number(before, TARGET),
            _number(self._terms(part, "product/isolationWindow"), TARGET),
        )
        if not (q1 and q3) and (found := _IN_ID.search(name)):
            q1, q3 = float(found[1]), float(found[2])
        if q1 and (q3 or SIM_TRACE in terms):
            transition = _transition(q1, 0 if SIM_TRACE in terms else q3 or 0, terms | before)
            self._transitions.append(
                (transition, structs.replace(trace, unit=trace.unit or "counts"))
            )
        elif total:
            # It has a point for each scan of any kind, and two of those may share a time.
            time_min, places = np.unique(time_min, return_inverse=True)
            signal = np.bincount(places, trace.signal).astype(float)
            if len(time_min) > 1:
                self._totals.append(
                    structs.replace(trace, name=total, time_min=time_min, signal=signal)
                )
        elif _STATUS_TRACES & terms.keys() or values[1].get("accession") in _STATUS_ARRAYS:
            self._status.append(trace)
        else:
            self._others.append(trace)

    def chromatogram(self) -> Chromatogram:
        injected_at, notes = injection_time(self._run.get("startTimeStamp", ""), None)
        notes = [*list(self._notes)[:20], *notes]
        for (transition, unit), readings in self._readings.items():
            time_min, signal = np.array(sorted(readings)).T.copy()
            if len(readings) > 1:
                trace = Channel(name="", unit=unit, time_min=time_min, signal=signal)
                self._transitions.append((transition, trace))
            else:
                notes.append(f"The transition {transition} has one point, and was left out.")
        names = distinct_names([transition for transition, _ in self._transitions])
        traces = [
            structs.replace(trace, name=name)
            for name, (_, trace) in zip(names, self._transitions, strict=True)
        ]
        spectra, totals = sorted_into_series(self._scans, notes)
        if spectra:
            self._status += [structs.replace(t, name=f"{t.name} of the file") for t in self._totals]
        else:
            totals = self._totals
        if traces and totals and not spectra:
            cycles = max(len(each.signal) for each in traces)
            if len(totals[0].signal) > 3 * cycles:
                notes.append(
                    f"The file's {totals[0].name} has points of different transitions in turn."
                    " Its peaks mean nothing; use the transitions."
                )
        sample = self._samples.get(self._run.get("sampleRef", ""))
        return Chromatogram(
            channels=[*totals, *traces, *self._others],
            status_channels=self._status,
            spectra=spectra,
            sample=sample or _unescaped(self._run.get("id", "")),
            injected_at=injected_at,
            details=self._details,
            notes=tuple(notes),
            file_format="mzML",
        )


def _number(terms: Terms, accession: str) -> float | None:
    if not (text := terms.get(accession, {}).get("value", "").strip()):
        return None
    try:
        if abs(number := float(text)) <= MAX_MAGNITUDE:
            return number
    except ValueError:
        pass
    raise InputError(f"{terms[accession].get('name', accession)[:50]}: {text[:50]!r} is no number")


def _unit(term: dict[str, str]) -> str:
    return _SIGNAL_UNITS.get(term.get("unitAccession", "")) or term.get("unitName", "")


def _polarity(terms: Terms) -> str:
    return next((sign for accession, sign in POLARITIES.items() if accession in terms), "")


def _tuning(terms: Terms) -> Tuning:
    # Some converters give the function a name, which need not stop the run from opening.
    is_numbered = terms.get(FUNCTION, {}).get("value", "").strip().isdecimal()
    return Tuning(
        function=(is_numbered and _number(terms, FUNCTION)) or 0,
        energy=float(f"{abs(_number(terms, ENERGY) or 0):.4g}"),
        faims_volts=_number(terms, _FAIMS_VOLTS) or 0,
    )


def _transition(q1: float, q3: float, terms: Terms) -> Transition:
    marks = [MARKS[sign]] if (sign := _polarity(terms)) else []
    if energy := _number(terms, ENERGY):
        marks.append(f"CE{abs(energy):.4g}")
    # Masses that have been through 32 bits have digits that nobody typed.
    return Transition(
        float(f"{checked_mz(q1):.7g}"), q3 and float(f"{checked_mz(q3):.7g}"), tuple(marks)
    )


def _unescaped(name: str) -> str:
    """What an XML id may not hold, such as a space, converters write as _x0020_."""
    return re.sub(r"_x(00[2-7][0-9a-fA-F])_", lambda found: chr(int(found[1], 16)), name)
