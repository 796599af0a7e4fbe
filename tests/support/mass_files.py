"""mzML and ANDI-MS files, put together with none of the product's code."""

import base64
import io
import zlib

import numpy as np

KINDS = {"<f4": 521, "<f8": 523, "<i4": 519, "<i8": 522}
SECONDS, MINUTES = 'unitAccession="UO:0000010"', 'unitAccession="UO:0000031"'
COUNTS = 'unitAccession="MS:1000131"'
# Seconds, m/z and intensities.
SCANS = [(6, [50, 91.0625], [10, 20]), (12, [], []), (18, [50.25, 91, 200], [1, 2, 4])]


def term(number, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{1000000 + number}" value="{value}" {more}/>'


def array(what, values, kind="<f8", packed=False):
    data = np.asarray(values, kind).tobytes()
    text = base64.b64encode(zlib.compress(data) if packed else data).decode()
    terms = term(KINDS[kind]) + term(574 if packed else 576) + what
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def scan(time, mz, heights, *, unit=SECONDS, level=1, sign=130, precursor=0, more="", **how):
    window, energy = how.pop("window", None), how.pop("energy", 0)
    limits = window and term(501, window[0]) + term(500, window[1])
    windows = f"<scanWindowList><scanWindow>{limits}</scanWindow></scanWindowList>" * bool(window)
    ion = f"<selectedIonList><selectedIon>{term(744, precursor)}</selectedIon></selectedIonList>"
    ion += f"<activation>{term(45, energy)}</activation>" * bool(energy)
    arrays = array(term(514), mz, **how) + array(term(515, more=COUNTS), heights, **how)
    return (
        f'<spectrum id="at {time}" defaultArrayLength="{len(mz)}">{term(511, level)}{term(sign)}'
        f"{more}<scanList><scan>{term(16, time, unit)}{windows}</scan></scanList>"
        + f"<precursorList><precursor>{ion}</precursor></precursorList>" * bool(precursor)
        + f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"
    )


def three_scans(**how):
    return [scan(*each, **how) for each in SCANS]


def transition(q1, q3, time_s=(1, 2, 3), signal=(0, 5, 0), energy=20, sign=130):
    before, after = (f"<isolationWindow>{term(827, mz)}</isolationWindow>" for mz in (q1, q3))
    arrays = array(term(595, more=SECONDS), time_s) + array(term(515, more=COUNTS), signal)
    return (
        f'<chromatogram id="vendor {q1} {q3}" defaultArrayLength="{len(signal)}">'
        f"{term(1473)}{term(sign)}<precursor>{before}<activation>{term(45, energy)}</activation>"
        f"</precursor><product>{after}</product>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></chromatogram>"
    )


def mzml(scans=(), traces=(), *, indexed=False, head=""):
    body = (
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">{head}'
        '<run id="_x0031_0_x0020_ng" startTimeStamp="2024-08-02T16:39:44Z">'
        f"<spectrumList>{''.join(scans)}</spectrumList>"
        f"<chromatogramList>{''.join(traces)}</chromatogramList></run></mzML>"
    )
    if indexed:
        index = '<indexList><index name="spectrum"><offset idRef="a">1</offset></index></indexList>'
        body = f"<indexedmzML>{body}{index}</indexedmzML>"
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}'.encode()


def andi_ms(scans=SCANS, **changes):
    """Masses are whole sixteenths, and intensities are halved and raised by 3."""
    from scipy.io import netcdf_file

    counts = [len(mz) for _, mz, _ in scans]
    columns = {
        "scan_acquisition_time": np.array([each[0] for each in scans], "d"),
        "scan_index": np.cumsum([0, *counts[:-1]]).astype("i"),
        "point_count": np.array(counts, "i"),
        "total_intensity": np.array([sum(each[2]) for each in scans], "d"),
        "mass_values": (16 * np.concatenate([each[1] for each in scans])).astype("h"),
        "intensity_values": ((np.concatenate([each[2] for each in scans]) - 3) / 2).astype("f"),
    } | changes
    file = netcdf_file(buffer := io.BytesIO(), "w")
    file.test_ionization_polarity = "Negative Polarity"
    for name, values in columns.items():
        file.createDimension(name + "_length", len(values))
        file.createVariable(name, values.dtype, (name + "_length",))[:] = values
    file.variables["mass_values"].scale_factor = 1 / 16
    file.variables["intensity_values"].scale_factor = 2.0
    file.variables["intensity_values"].add_offset = 3.0
    file.flush()
    return buffer.getvalue()


def ions(time_s, *peaks, sigma_s=2.5):
    """Ions a point, from peaks of a time in seconds and so many ions in all."""
    shapes = [np.exp(-0.5 * ((time_s - at) / sigma_s) ** 2) for at, _ in peaks]
    return sum(count * shape / shape.sum() for (_, count), shape in zip(peaks, shapes, strict=True))
