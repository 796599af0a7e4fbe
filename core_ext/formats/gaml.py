"""GAML, the XML into which many systems' runs are converted for keeping."""

import base64
import math
import re
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.number_rows import whole_number
from core_ext.formats.reading import MAX_VENDOR_PEAKS, Choices, FileRun, details_from
from core_ext.formats.soundness import check_trace
from core_ext.formats.table_units import in_our_units
from core_ext.formats.units import settle_time_unit, signal_unit
from core_ext.trace import MAX_MAGNITUDE, Channel, Chromatogram, Floats, VendorPeak, VendorTable

_MAX_TAGS = 3_000_000
_NUMBER_TYPES = {"FLOAT32": "<f4", "FLOAT64": "<f8"}
_UNIT = re.compile(r"[mµμunpf]?(AU|V|A|S|C|RIU|LU|EU|LSU)|[Cc]ounts")
# By the names that the converters from Chromeleon and Turbochrom give them.
_DETAILS = {
    "type": "sample_type",
    "position": "vial",
    "sd_vial": "vial",
    "comment": "comment",
    "ad_operator": "operator",
    "inject_volume": "injection_volume",
    "sd_actual_inj_vol": "injection_volume",
    "weight": "sample_amount",
    "sd_actual_samp_amt": "sample_amount",
    "dilution_factor": "dilution",
    "sd_dil_factor": "dilution",
    "sd_inst_file": "method",
    "in_inst_name": "instrument",
}


def recognises(head: str) -> bool:
    return re.match(r"\s*<(\?xml|!|(\w+:)?gaml)", head, re.IGNORECASE) is not None


def declared_encoding(data: bytes) -> str | None:
    """What XML says of itself, unless an editor has since saved it as something else."""
    found = re.match(rb"<\?xml[^>]{0,100}encoding=[\"']([\w-]+)", data)
    if not found or (name := found[1].decode()).lower().startswith("utf"):
        return None
    try:
        data.decode(name)
    except (LookupError, ValueError):
        return None
    return name


def find_runs(text: str, choices: Choices) -> list[FileRun]:
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise InputError("the XML defines entities or attributes of its own, which is refused")
    if not re.search(r"<(\w+:)?gaml\b", text[:100_000], re.IGNORECASE):
        raise InputError("not a format that Peakbox reads: it is XML, but not GAML or mzML")
    if text.count("<") > _MAX_TAGS:
        raise InputError(f"more XML tags than the limit of {_MAX_TAGS:,}")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"the XML is cut short or damaged: {error}") from None
    if not (experiments := root.findall("{*}experiment")):
        raise InputError("the GAML file holds no experiment")
    return [FileRun(each.get("name", ""), partial(_parse, each, choices)) for each in experiments]


def _parameters(element: Element) -> dict[str, str]:
    found = element.findall("{*}parameter")
    return {each.get("name", "").lower(): (each.text or "").strip() for each in found}


def _parse(experiment: Element, choices: Choices) -> Chromatogram:
    written = experiment.findtext("{*}collectdate", "")
    injected_at, notes = injection_time(written, choices.date_order)
    fields, channels = _parameters(experiment), []
    for trace in experiment.findall("{*}trace"):
        name, technique = trace.get("name", ""), trace.get("technique", "CHROM")
        if technique.upper() != "CHROM":
            notes.append(f"The {technique} trace {name!r} is no chromatogram, and was left out.")
            continue
        fields = _parameters(trace) | fields
        try:
            for axis in trace.findall("{*}Xdata"):
                channels += _channels(name, axis, choices, notes)
        except InputError as error:
            raise InputError(f"trace {name!r}: {error}") from None
    return Chromatogram(
        channels=channels,
        sample=fields.get("sd_samp_name") or experiment.get("name"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        notes=tuple(notes),
        file_format="GAML",
    )


def _channels(name: str, axis: Element, choices: Choices, notes: list[str]) -> list[Channel]:
    spelling = axis.get("units", "UNKNOWN")
    spelling = axis.get("label", "") if spelling.upper() == "UNKNOWN" else spelling
    minutes_per_unit, said = settle_time_unit(spelling, choices.time_unit, usual="min")
    notes += said
    time_min = _values(axis, "Xdata") * minutes_per_unit
    channels = []
    for ordinate in axis.findall("{*}Ydata"):
        # The list of units is short, so converters put the true one into the label.
        label = ordinate.get("label", "").strip()
        unit = signal_unit(label if _UNIT.fullmatch(label) else ordinate.get("units", ""))
        channel = Channel(
            name=name, unit=unit or label, time_min=time_min, signal=_values(ordinate, "Ydata")
        )
        check_trace(channel)
        if (table := ordinate.find("{*}peaktable")) is not None:
            try:
                vendor_table = _vendor_table(table, channel, minutes_per_unit)
                channel = structs.replace(channel, vendor_table=vendor_table)
            except InputError as error:
                notes.append(f"The peak table of {name} was left out: {error}.")
        channels.append(channel)
    return channels


def _values(parent: Element, place: str) -> Floats:
    if (values := parent.find("{*}values")) is None:
        raise InputError(f"{place} has no values")
    kind, order = values.get("format", ""), values.get("byteorder", "INTEL")
    if kind.upper() not in _NUMBER_TYPES or order.upper() != "INTEL":
        raise InputError(f"{place}: numbers of format {kind!r} in order {order!r} are not read")
    try:
        packed = base64.b64decode("".join((values.text or "").split()), validate=True)
        numbers = np.frombuffer(packed, _NUMBER_TYPES[kind.upper()])
    except ValueError:
        raise InputError(f"{place}: the values are cut short or damaged") from None
    claimed = whole_number(values.get("numvalues", str(len(numbers))), f"{place}: numvalues")
    if claimed != len(numbers):
        raise InputError(f"{place}: numvalues is {claimed:,}, but there are {len(numbers):,}")
    return numbers.astype(np.float64)


def _vendor_table(table: Element, channel: Channel, minutes_per_unit: float) -> VendorTable:
    rows = table.findall("{*}peak")
    if len(rows) > MAX_VENDOR_PEAKS:
        raise InputError(f"{len(rows):,} peaks are more than the limit of {MAX_VENDOR_PEAKS:,}")
    peaks = [peak for row in rows if (peak := _peak(row, minutes_per_unit)).area != 0]
    if all(_gives_unit_seconds(_parameters(row)) for row in rows):
        return VendorTable(peaks=peaks)
    return in_our_units(peaks, channel)


def _gives_unit_seconds(fields: dict[str, str]) -> bool:
    """Turbochrom's areas are in seconds. Chromeleon's are given twice, the second in minutes."""
    area, in_minutes = _number(fields.get("peak_area")), _number(fields.get("area"))
    is_twice = area is not None and math.isclose(area, 60 * (in_minutes or 0), rel_tol=1e-4)
    return "pk_area" in fields or is_twice


def _peak(row: Element, minutes_per_unit: float) -> VendorPeak:
    fields = _parameters(row)

    def first(*names: str) -> float | None:
        return next((n for name in names if (n := _number(fields.get(name))) is not None), None)

    def at(path: str, factor: float = minutes_per_unit) -> float | None:
        number = _number(row.findtext(path))
        return None if number is None else number * factor

    # Turbochrom's own time lies between points, where peakXvalue is the highest point's.
    rt_s = first("pk_ret_time")
    if (rt_min := at("{*}peakXvalue") if rt_s is None else rt_s / 60) is None:
        raise InputError(f"peak {row.get('number', '')} has no peakXvalue")
    start, end = (at(f"{{*}}baseline/{{*}}{side}Xvalue") for side in ("start", "end"))
    low, high = (at(f"{{*}}baseline/{{*}}{side}Yvalue", 1) for side in ("start", "end"))
    return VendorPeak(
        rt_min=rt_min,
        start_min=start,
        end_min=end,
        area=first("pk_area", "peak_area", "area"),
        height=first("pk_height", "peak_height", "height"),
        code=fields.get("pk_baseline_code", ""),
        name=row.get("name", ""),
        amount=first("pk_result", "amount"),
        baseline=()
        if start is None or end is None or low is None or high is None
        else ((start, low), (end, high)),
    )


def _number(text: str | None) -> float | None:
    try:
        number = float(text or "")
    except ValueError:
        return None
    return number if abs(number) <= MAX_MAGNITUDE else None
