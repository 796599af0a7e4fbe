"""Writes scans and transitions as mzML, with no index."""

import base64
import re
import zlib
from collections.abc import Iterator
from xml.sax.saxutils import quoteattr

from core_ext.formats import mzml
from core_ext.spectra.mass.scans import Scan, is_of_masses, scans_of
from core_ext.spectra.mass.transitions import Transition, as_transition
from core_ext.trace import Channel, Chromatogram, Floats
from core_ext.version import VERSION
from core_ext.wording import printable

_MINUTES = ' unitCvRef="UO" unitAccession="UO:0000031" unitName="minute"'
_VOLTS = ' unitCvRef="UO" unitAccession="UO:0000266" unitName="electronvolt"'
_MZ = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
_COUNTS = f' unitCvRef="MS" unitAccession="{mzml.COUNTS}" unitName="number of detector counts"'
_CPS = f' unitCvRef="MS" unitAccession="{mzml.COUNTS_PER_SECOND}" unitName="counts per second"'
_SERIES = re.compile(r"MS(\d+)([-+]?)(?::([\d.]+)-([\d.]+)|:[\d.]+ CE([\d.]+))?")
_LIST = '<{}List count="{}" defaultDataProcessingRef="written">\n'
_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">
<cvList count="2">
<cv id="MS" fullName="PSI-MS" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
</cvList>
<fileDescription><fileContent>{content}</fileContent></fileDescription>
<sampleList count="1"><sample id="sample" name={sample}/></sampleList>
<softwareList count="1"><software id="Peakbox" version="{version}">{tool}</software></softwareList>
<instrumentConfigurationList count="1">
<instrumentConfiguration id="instrument">{instrument}</instrumentConfiguration>
</instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="written">
<processingMethod order="0" softwareRef="Peakbox">{action}</processingMethod>
</dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="instrument" sampleRef="sample">
"""


def encode(run: Chromatogram) -> Iterator[bytes]:
    """Its series of mass spectra, and those of its channels that are transitions."""
    scans = [
        (scan, each, function)
        for function, each in enumerate(run.spectra, 1)
        if is_of_masses(each.axis)
        for scan in scans_of(each)
    ]
    traces = [(found, each) for each in run.channels if (found := as_transition(each.name))]
    yield _HEAD.format(
        content=_term("MS:1000294", "mass spectrum") if scans else _kind_of(traces[0][0]),
        sample=quoteattr(printable(run.sample or "")),
        version=VERSION,
        tool=_term("MS:1000799", "custom unreleased software tool", "Peakbox"),
        instrument=_term("MS:1000031", "instrument model"),
        action=_term("MS:1000544", "Conversion to mzML"),
    ).encode()
    if scans:
        yield _LIST.format("spectrum", len(scans)).encode()
        for index, placed in enumerate(sorted(scans, key=lambda each: each[0].time_min)):
            yield _spectrum(index, *placed).encode()
        yield b"</spectrumList>\n"
    if traces:
        yield _LIST.format("chromatogram", len(traces)).encode()
        for index, (transition, trace) in enumerate(traces):
            yield _chromatogram(index, transition, trace).encode()
        yield b"</chromatogramList>\n"
    yield b"</run>\n</mzML>\n"


def _term(accession: str, name: str, value: object = "", unit: str = "") -> str:
    return f'<cvParam cvRef="MS" accession="{accession}" name="{name}" value="{value}"{unit}/>'


def _nested(path: str, inner: str) -> str:
    for tag in reversed(path.split("/")):
        count = ' count="1"' * tag.endswith("List")
        inner = f"<{tag}{count}>{inner}</{tag}>"
    return inner


def _polarity(sign: str) -> str:
    names = {"+": "positive scan", "-": "negative scan"}
    return "".join(_term(term, names[s]) for term, s in mzml.POLARITIES.items() if s == sign)


def _arrays(axis_term: str, axis: Floats, values: Floats, unit: str) -> str:
    heights = _term(mzml.INTENSITY_ARRAY, "intensity array", "", _CPS if unit == "cps" else _COUNTS)
    packing = _term("MS:1000523", "64-bit float") + _term("MS:1000574", "zlib compression")
    arrays = ""
    for term, numbers in ((axis_term, axis), (heights, values)):
        text = base64.b64encode(zlib.compress(numbers.astype("<f8").tobytes(), 1)).decode()
        arrays += f'<binaryDataArray encodedLength="{len(text)}">{packing}{term}'
        arrays += f"<binary>{text}</binary></binaryDataArray>"
    return f'<binaryDataArrayList count="2">{arrays}</binaryDataArrayList>'


def _spectrum(index: int, scan: Scan, series: Channel, function: int) -> str:
    found, spectrum = _SERIES.match(series.name), scan.spectrum
    level, sign, low, high, energy = found.groups("") if found else ("1", "", "", "", "")
    timing = _term(mzml.START_TIME, "scan start time", scan.time_min, _MINUTES)
    timing += _term(mzml.FUNCTION, "preset scan configuration", function)
    if low:
        limits = _term("MS:1000501", "scan window lower limit", low, _MZ)
        limits += _term("MS:1000500", "scan window upper limit", high, _MZ)
        timing += _nested("scanWindowList/scanWindow", limits)
    parts = [
        _term("MS:1000294", "mass spectrum"),
        _term(mzml.LEVEL, "ms level", level),
        _polarity(sign),
        _term(mzml.PROFILE, "profile spectrum")
        if spectrum.is_profile
        else _term(mzml.CENTROID, "centroid spectrum"),
        _nested("scanList", _term("MS:1000795", "no combination") + _nested("scan", timing)),
    ]
    if scan.precursor_mz:
        ion = _term(mzml.SELECTED, "selected ion m/z", scan.precursor_mz, _MZ)
        activation = _term(mzml.ENERGY, "collision energy", energy, _VOLTS) * bool(energy)
        chosen = _nested("selectedIonList/selectedIon", ion) + _nested("activation", activation)
        parts.append(_nested("precursorList/precursor", chosen))
    axis = _term(mzml.MZ_ARRAY, "m/z array", "", _MZ)
    parts.append(_arrays(axis, spectrum.mz, spectrum.intensity, series.unit))
    about = f'index="{index}" id="scan={index + 1}" defaultArrayLength="{len(spectrum.mz)}"'
    return f"<spectrum {about}>{''.join(parts)}</spectrum>\n"


def _kind_of(transition: Transition) -> str:
    if transition.q3:
        return _term(mzml.SRM_TRACE, "selected reaction monitoring chromatogram")
    return _term(mzml.SIM_TRACE, "selected ion monitoring chromatogram")


def _chromatogram(index: int, transition: Transition, trace: Channel) -> str:
    def window(mz: float) -> str:
        return _nested(
            "isolationWindow", _term(mzml.TARGET, "isolation window target m/z", mz, _MZ)
        )

    energies = [mark[2:] for mark in transition.marks if mark.startswith("CE")]
    energy = "".join(_term(mzml.ENERGY, "collision energy", each, _VOLTS) for each in energies)
    parts = [
        _kind_of(transition),
        *(_polarity(sign) for sign, mark in mzml.MARKS.items() if mark in transition.marks),
        _nested("precursor", window(transition.q1) + _nested("activation", energy)),
        _nested("product", window(transition.q3)) if transition.q3 else "",
        _arrays(
            _term(mzml.TIME_ARRAY, "time array", "", _MINUTES),
            trace.time_min,
            trace.signal,
            trace.unit,
        ),
    ]
    about = f'index="{index}" id={quoteattr(trace.name)} defaultArrayLength="{len(trace.signal)}"'
    return f"<chromatogram {about}>{''.join(parts)}</chromatogram>\n"
