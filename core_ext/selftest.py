"""Known answers, from mathematics and printed examples, that a sound installation must give."""

import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from core_ext.assay import Assay
from core_ext.formats import read
from core_ext.integration.live import LiveDetector
from core_ext.method import Method
from core_ext.processing import integrate, measured_channel
from core_ext.quantitation.fitting import fit_curve
from core_ext.sample import Sample
from core_ext.store import imports, recomputation, verification
from core_ext.store.database import Store
from core_ext.store.results import process_run
from core_ext.suitability.statistics import pharmacopoeia_rsd_limit, statistics_of
from core_ext.trace import Channel, Chromatogram

# What is asked, what came out, the known answer, and how far off it may be as a share of that.
_Trial = tuple[str, float | None, float, float]
_RATE_HZ, _SIGMA_MIN = 10, 0.05
_AREA_PER_HEIGHT_S = 60 * _SIGMA_MIN * math.sqrt(2 * math.pi)


class Answer(Struct, frozen=True):
    name: str
    value: float | None
    expected: float | None
    is_right: bool


def answers() -> Iterator[Answer]:
    parts: tuple[Callable[[], Iterator[_Trial]], ...] = (_peaks, _curves, _amounts, _files)
    for part in parts:
        try:
            for name, value, expected, tolerance in part():
                is_right = value is not None and abs(value - expected) <= tolerance * abs(expected)
                yield Answer(name, value, expected, is_right)
        except Exception as error:  # A broken installation can fail in any way.
            yield Answer(f"{part.__name__[1:]} stopped: {error!r}", None, None, False)


def _channel() -> Channel:
    """Gaussians of heights 100 and 60 at 5 and 5.4 min, with a ripple of ± 0.001 for noise."""
    time_min = np.arange(8 * 60 * _RATE_HZ) / (60 * _RATE_HZ)
    signal = 0.001 * np.resize([1.0, -1.0, -1.0, 1.0], len(time_min))
    for centre, height in ((5, 100), (5.4, 60)):
        signal += height * np.exp(-0.5 * ((time_min - centre) / _SIGMA_MIN) ** 2)
    return Channel(name="UV", unit="mAU", time_min=time_min, signal=signal, rate_hz=_RATE_HZ)


def _method() -> Method:
    tables = {
        "quantitation": {"internal_standard": "B"},
        "compounds": [
            {"name": "A", "rt_min": 5, "window_min": 0.1, "response_factor": 1},
            {"name": "B", "rt_min": 5.4, "window_min": 0.1, "amount": 10},
        ],
        "suitability": {"figures": ["plates", "plates_tangent", "resolution", "tailing"]},
        "columns": [{"name": "twice", "formula": "2 * amount / sample.dilution"}],
        "limits": [{"figure": "resolution", "compound": "B", "min": 2.1}],
    }
    return msgspec.convert(tables, Method)


def _peaks() -> Iterator[_Trial]:
    channel = _channel()
    peaks = integrate(channel.time_min, channel.signal).peaks
    yield "peaks found", len(peaks), 2, 0
    yield "retention time", peaks[0].rt_min, 5, 1e-4
    yield "area", peaks[0].area, 100 * _AREA_PER_HEIGHT_S, 3e-3
    yield "height", peaks[0].height, 100, 3e-3
    detector = LiveDetector(_RATE_HZ, width_s=14, threshold=0.01)
    live = detector.feed(channel.signal) + detector.finish()
    yield "live areas", sum(peak.area for peak in live), 160 * _AREA_PER_HEIGHT_S, 3e-3


def _curves() -> Iterator[_Trial]:
    # The worked example of Waters' Empower guide.
    responses = [428789, 2518787.25, 4101143, 5623282.25, 7686537.75]
    line = fit_curve([5, 30, 50, 70, 100], responses, weight="none")
    yield "line: R²", line.r_squared, 0.998173, 1e-6
    yield "line: standard error", line.standard_error, 1.377513e5, 1e-6
    yield "line: amount", line.amount(4101143), 51.384979, 1e-7
    amounts = np.arange(1.0, 7)
    bent = fit_curve(amounts, 3 + 2 * amounts + amounts**2, "quadratic")
    yield "quadratic: amount", bent.amount(14.25), 2.5, 1e-9
    yield "spline: amount", fit_curve(amounts, 4 * amounts, "spline").amount(10), 2.5, 1e-9
    yield "RSD", statistics_of([10, 10, 10, 10, 50.046]).rsd_pct, 99.444, 1e-5
    yield "greatest RSD of six injections", pharmacopoeia_rsd_limit(102, 6), 0.85, 5e-3


def _amounts() -> Iterator[_Trial]:
    method = _method()
    measured = [measured_channel(_channel(), method)]
    analysis, sheet = Assay(method).analyse(measured, Sample(name="", dilution=3))
    first, second = sheet.named["A"], sheet.named["B"]
    widths = 2 * _SIGMA_MIN * math.sqrt(8 * math.log(2))
    yield "amount by internal standard", first.amount, 100 / 60 * 10 * 3, 3e-3
    yield "custom column", first.value("twice"), 2 * 100 / 60 * 10, 3e-3
    yield "plates", first.value("plates"), 5.54 * (2 * 5 / widths) ** 2, 5e-3
    yield "plates by tangents", first.value("plates_tangent"), 10_000, 5e-3
    yield "resolution", second.value("resolution"), 1.18 * 0.4 / widths, 5e-3
    yield "tailing", first.value("tailing"), 1, 5e-3
    yield "signal to noise", first.value("signal_to_noise"), 2 * 100 / 0.002, 2e-2
    yield "a missed limit fails", analysis.verdict == "fail", 1, 0


def _files() -> Iterator[_Trial]:
    channel = _channel()
    with tempfile.TemporaryDirectory() as name:
        table = np.column_stack([channel.time_min, channel.signal])
        np.savetxt(
            path := Path(name, "run.csv"), table, delimiter=",", header="time (min),UV", comments=""
        )
        yield "a table read back", float(read(path).channels[0].signal.max()), 100, 1e-4
        with Store(Path(name, "store"), create=True) as store:
            with store.writing() as db:
                run_id = imports.add_imported_run(
                    db,
                    Chromatogram(channels=[channel], sample="selftest"),
                    imports.Origin(path="", files={}, key=""),
                    {},
                    method=_method(),
                    details={},
                    actor="selftest",
                )
            area = process_run(store, run_id).channels[0].peaks[0].area
            yield "a stored run's area", area, 100 * _AREA_PER_HEIGHT_S, 3e-3
            with store.reading() as db:
                yield "faults in the store", len(verification.verify(db).problems), 0, 0
                yield "results made again", recomputation.recompute(db).same, 1, 0
