"""Real files against the traces and tables that were taken from them by other means."""

import csv
from functools import cache

import numpy as np
import pytest
from pytest import approx

from core_ext import InputError, read

read_once = cache(read)
AIA = {
    "beckman-amino": ("AAA250PM", "AU"),
    "beckman-steroids": ("STEROIDS", "AU"),
    "class10-vitamins": ("CLASS10", "V"),
    "classvp": ("CLASSVP", "V"),
    "dionex-anions": ("DIONEX", "µS"),
    "hp-dad": ("HP-CH", "mAU"),
    "pe-solvents": ("SOLV001", "µV"),
    "varian-dad": ("VARIAN1", "AU"),
    "varian-uv": ("VARIAN2", "AU"),
    "waters-parabens": ("WAT_490", "AU"),
    "waters-phenones": ("WAT_9962", "AU"),
    "waters-std": ("WATERS4", "V"),
}
UV, RI = "Detector A-Ch1", "Detector B-Ch1"
# The file, the run, the channel and the unit.
CASES = {
    **{f"aia-{case}": (f"aia/{f}.CDF", None, None, unit) for case, (f, unit) in AIA.items()},
    **{f"aldolase-{n}": (f"aldolase/Output-sample {n}.txt", None, UV, "mV") for n in (0, 8)},
    "alkanes-fid": ("alkanes/ladder.txt", None, "Ch1", "µV"),
    **{
        f"bromination-{name.lower()}": (
            f"bromination/00{n}-{n}-0312650-0713-{name}.D",
            *(None, "DAD1A", "mAU"),
        )
        for n, name in enumerate(["SM", "BrPR", "IS"], 1)
    },
    **{
        f"caffeine-{name}": (f"caffeine/{name}.txt", None, UV, "mV")
        for name in ("sample-1", "sample-4", "std-25", "std-50", "std-100", "std-200")
    },
    "chromeleon-ri": ("chromeleon-ri/example_ri_gaml.gaml", "Ctrl02", "RI_1", "µRIU"),
    **{f"ferment-{n.lower()}-ri": (f"ferment/{n}.txt", None, RI, "mV") for n in ("B1", "C1", "E3")},
    "ferment-std100-ri": ("ferment/STD_100.txt", None, RI, "mV"),
    "ferment-std100-uv": ("ferment/STD_100.txt", None, "Detector A-Ch2", "mV"),
    "ferment-std6-ri": ("ferment/STD_6.25.txt", None, RI, "mV"),
    **{f"gasgc-{n}-fid": (f"gasgc/001F010{n}.D/FID1A.ch", None, "FID1A", "pA") for n in (1, 4)},
    **{f"gasgc-{n}-tcd": (f"gasgc/001F010{n}.D", None, "TCD2B", "25 µV") for n in (1, 4)},
    **{
        f"standards-{n.replace('.', 'p')}mm": (f"standards/standard {n}mM.txt", None, UV, "mV")
        for n in ("0.20", "0.50", "1.00")
    },
    **{
        f"turbochrom-{n}": ("gaml/PE_Turbochrom_LC.gaml", f"sum_{n}", None, "")
        for n in ("001", "015")
    },
}


def test_every_case_but_those_from_json_is_listed(corpus):
    names = {path.name for path in (corpus / "cases").iterdir()}
    assert names - set(CASES) == {"empower-pq-10x", "empower-pq-5x"}


@pytest.mark.parametrize("case", CASES)
def test_trace_unit_and_vendor_table(corpus, case):
    file, run, name, unit = CASES[case]
    (channel,) = [
        c for c in read_once(corpus / "raw" / file, run).channels if name in (None, c.name)
    ]
    folder = corpus / "cases" / case
    time_min, signal = np.loadtxt(folder / "signal.csv", delimiter=",", skiprows=1).T
    # ANDI's numbers have 32 bits.
    tolerance = 1e-6 if case.startswith("aia") else 1e-12
    np.testing.assert_allclose(channel.time_min, time_min, rtol=tolerance, atol=1e-13)
    np.testing.assert_allclose(channel.signal, signal, rtol=tolerance)
    assert channel.unit == unit

    with (folder / "vendor_peaks.csv").open() as table:
        expected = list(csv.DictReader(table))
    assert channel.vendor_table.area_unit_known
    for peak, row in zip(channel.vendor_table.peaks, expected, strict=True):
        assert peak.code == row.pop("code")
        for field, cell in row.items():
            assert getattr(peak, field) == (approx(float(cell), rel=1e-5) if cell else None), field


@pytest.mark.parametrize(
    ("file", "sample", "injected_at", "detail"),
    [
        ("aia/CLASS10.CDF", "Vitamin STD", "1994-06-07T09:35:56+09:00", ("sample_id", "2000")),
        ("caffeine/std-25.txt", "咖啡因-樣品20161017", "2016-10-17T13:02:06", ("level", "2")),
        ("aldolase/Output-sample 0.txt", "0", "2012-02-21T13:16:57", ("operator", "Admin")),
        ("gasgc/001F0101.D", "DFA-708-01", "2023-07-24T21:37:10", ("vial", "1")),
        ("gpc/calib1.arw", "PMMA459kDa", None, ("vial", "9")),
    ],
)
def test_sample_details(corpus, file, sample, injected_at, detail):
    found = read_once(corpus / "raw" / file)
    assert (found.sample, found.injected_at) == (sample, injected_at)
    assert detail in found.details.items()


def test_chromeleon_text(corpus):
    found = read(corpus / "raw/adenosine/Adenosine Stadards_ 1 mM.txt")
    (channel,) = found.channels
    assert (found.sample, found.injected_at) == ("A 1,0 mM", "2023-02-02T16:12:23")
    # As the file's own header gives them.
    assert (len(channel.signal), channel.unit, channel.time_min[-1]) == (26401, "mAU", 44)
    assert (channel.signal.min(), channel.signal.max()) == approx((-2.8254, 576.7663), abs=1e-4)


def test_empower_text(corpus):
    (channel,) = read(path := corpus / "raw/gpc/calib1.arw").channels
    expected = np.loadtxt(path, skiprows=8).T
    assert np.array_equal([channel.time_min, channel.signal], expected)


def test_a_pressure_has_its_own_multiplier_and_is_no_detector(corpus):
    found = read_once(corpus / "raw/ferment/STD_100.txt", None)
    assert len(found.channels) == 3
    pressure = found.status_channels[0]
    assert (pressure.name, pressure.unit) == ("Pump A Pressure", "bar")
    assert pressure.signal[0] == approx(31.3 * 0.980665)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("chromeleon-ri/example_ri_gaml.gaml", "42 runs.*--run: 1 Ctrl01, 2 Ctrl02"),
        ("empower/example_01.json", "JSON, but not"),
    ],
)
def test_what_is_not_read_is_named(corpus, file, message):
    with pytest.raises(InputError, match=message):
        read(corpus / "raw" / file)
