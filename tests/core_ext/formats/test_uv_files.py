import shutil
import struct

import numpy as np
import pytest
from pytest import approx

import core_ext
from core_ext.errors import InputError
from core_ext.formats import jcamp
from core_ext.formats.reading import Choices
from core_ext.formats.spectrum_files import entries_in
from core_ext.processing import process_channel
from core_ext.spectra.extraction import extracted
from core_ext.spectra.library import Entry

RUNS = "001-1-0312650-0713-SM.D", "002-2-0312650-0713-BrPR.D", "003-3-0312650-0713-IS.D"
NM = 190 + 1.2 * np.arange(70)
TIME_MIN = np.arange(20) / 100
COUNTS = np.random.default_rng(0).integers(-40_000, 40_000, (20, 70))


@pytest.fixture
def read_data(tmp_path):
    def read(data, **options):
        (path := tmp_path / "run").write_bytes(data.encode() if isinstance(data, str) else data)
        return core_ext.read(path, **options)

    return read


def uv_file(count=20):
    head = bytearray(4096)
    head[:4] = b"\x03131"
    struct.pack_into(">I", head, 278, count)
    struct.pack_into(">d", head, 3085, 0.5)
    head[3093:3100] = b"\x03" + "mAU".encode("utf-16-le")
    for number, row in enumerate(COUNTS.tolist()):
        words = b"".join(
            struct.pack("<h", now - before)
            if abs(now - before) < 2**15
            else struct.pack("<hi", -(2**15), now)
            for before, now in zip([0, *row], row, strict=False)
        )
        head += struct.pack("<HHIHHH8x", 67, 22 + len(words), 600 * number, 3800, 5456, 24) + words
    return bytes(head)


def test_agilent_spectra_at_a_step_that_is_no_whole_nm(read_data):
    found = read_data(uv_file())
    (series,) = found.spectra
    assert (series.unit, series.axis.positions) == ("mAU", approx(NM))
    assert series.time_min == approx(TIME_MIN)
    assert np.array_equal(series.signal, COUNTS / 2)
    assert np.array_equal(found.channels[0].signal, COUNTS.max(axis=1) / 2)
    aborted = read_data(uv_file(0)[:-9])
    assert (len(aborted.spectra[0].signal), "may be short" in aborted.notes[0]) == (19, True)


def test_damaged_agilent_spectra_are_refused(read_data):
    data = uv_file()
    for damaged, cause in (
        (data[:-9], "cut short or damaged at byte"),
        (data[:4000], "no spectra"),
        (data[:4106] + struct.pack("<H", 5480) + data[4108:], "wavelengths change"),
        (data.replace(b"\0\x80", b"\1\x80", 1), "damaged in the spectrum at byte 4,096"),
    ):
        with pytest.raises(InputError, match=cause):
            read_data(damaged)


def test_damaged_spectra_cost_a_folder_no_signal(corpus, tmp_path):
    folder = shutil.copytree(
        corpus / "raw/bromination" / RUNS[0], tmp_path / "a.D", copy_function=shutil.copyfile
    )
    folder.chmod(0o700)
    whole = (folder / "DAD1.UV").read_bytes()
    (folder / "DAD1.UV").write_bytes(whole[:50_000])
    found = core_ext.read(folder)
    assert ([c.name for c in found.channels], found.spectra) == (["DAD1A"], [])
    assert "DAD1.UV were left out: it is cut short" in found.notes[0]
    (folder / "DAD1.UV").write_bytes(whole)
    (folder / "DAD1A.ch").unlink()
    assert [c.name for c in core_ext.read(folder).channels] == ["max"]


@pytest.mark.parametrize(("run", "plain_pct"), [*zip(RUNS, (7, 5, 5), strict=True)])
def test_a_channel_from_the_spectra_against_the_detectors_own(corpus, run, plain_pct):
    """The detector's 210/4 is its diodes at 208, 209, 210 and 211 nm; the file has even ones."""
    from rainbow.agilent.chemstation import parse_uv

    found = core_ext.read(folder := corpus / "raw/bromination" / run)
    (own,), (series,) = found.channels, found.spectra
    assert np.array_equal(series.signal, parse_uv(str(folder / "DAD1.UV")).data)
    peaks = process_channel(own, core_ext.Method()).peaks
    peak = max((p for p in peaks if 100 < p.height < 2000), key=lambda p: p.area)

    def area(time_min, signal):
        even = np.linspace(peak.start_min, peak.end_min, 2000)
        values = np.interp(even, time_min, signal)
        return np.trapezoid(values - np.linspace(*values[[0, -1]], 2000), even * 60)

    time_min, due = series.time_min, area(own.time_min, own.signal)
    plain = extracted([series], "210/4-360/100").signal
    assert area(time_min, plain) == approx(due, rel=plain_pct / 100)
    diodes = [np.interp([208, 209, 210, 211], series.axis.positions, row) for row in series.signal]
    rebuilt = np.mean(diodes, axis=1) - extracted([series], "360/100").signal
    assert area(time_min, rebuilt) == approx(due, rel=0.01)


def table(corner, titles, delimiter="\t", between="", times=TIME_MIN):
    rows = ([f"{time:g}", *map(str, row)] for time, row in zip(times, COUNTS, strict=True))
    lines = "".join(delimiter.join(row) + "\n" for row in rows)
    return delimiter.join([corner, *titles]) + f"\n{between}{lines}"


BARE = [f"{nm:.1f}" for nm in NM]
ACROSS = '"SampleName"\t"Vial"\t"Date Acquired"\n"Tea"\t"4"\t"2024-03-20 10:00:00"\n'
CHROMELEON = (
    "Injection\tTea\nScan Min. (nm)\t190.0\nSignal Min. (mAU)\t-40,000.0\nSpectra\t20\n"
    + "\nRaw Data:\n"
    + "\t".join(["Time (min)", "Integr.Time (s)", *BARE])
    + "".join(
        f"\n{time:.6f}\t0.600\t" + "\t".join(f"{count:,.6f}" for count in row)
        for time, row in zip(TIME_MIN, COUNTS, strict=True)
    )
    + "\n"
)


@pytest.mark.parametrize(
    ("text", "unit", "sample", "scale"),
    [
        (table("Time (min)", [f"{nm} nm (mAU)" for nm in BARE], ","), "mAU", None, 1),
        (
            "Sample: Tea\n" + table("t (s)", BARE, ";", times=TIME_MIN * 60).replace(".", ","),
            "",
            "Tea",
            1,
        ),
        (table("", BARE, ","), "", None, 1),
        (table("Time (min)", BARE, " "), "", None, 1),
        (table("Time", BARE, between="s" + "\tAU" * 70 + "\n", times=TIME_MIN * 60), "AU", None, 1),
        (ACROSS + table("Wavelength", BARE, between="Time\n"), "AU", "Tea", 1),
        ('"SampleName"\t"Tea"\r' + table("Wavelength", BARE, between="Time\n"), "AU", "Tea", 1),
        (
            "[Sample Information]\nSample Name\tTea\n\n[PDA 3D]\n# of Time Axis Points\t20\n"
            "R.Time (min)\tIntensity\n" + table("", [f"{100 * nm:.0f}" for nm in NM]),
            "mAU",
            "Tea",
            1e-3,
        ),
        (table("Wavelength", BARE, between="Time\n"), "AU", None, 1),
        (CHROMELEON, "mAU", "Tea", 1),
    ],
    ids=range(10),
)
def test_text_by_time_and_wavelength(read_data, text, unit, sample, scale):
    found = read_data(text)
    (series,) = found.spectra
    assert (series.unit, found.sample, series.axis.positions) == (unit, sample, approx(NM))
    assert series.time_min == approx(TIME_MIN)
    assert series.signal == approx(COUNTS * scale)


def test_falling_wavelengths_are_turned_and_a_bad_cell_is_named(read_data):
    text = table("Time (min)", BARE[::-1])
    assert np.array_equal(read_data(text).spectra[0].signal, COUNTS[:, ::-1])
    with pytest.raises(InputError, match="line 3, column 2: 'x' is not"):
        read_data(text.replace(f"\n0.01\t{COUNTS[1, 0]}", "\n0.01\tx"))


def test_a_narrow_table_keeps_its_columns_as_channels(read_data):
    lines = table("Time (min)", [f"{nm} nm" for nm in BARE]).splitlines()
    found = read_data("".join("\t".join(line.split("\t")[:11]) + "\n" for line in lines))
    assert (len(found.channels), found.spectra[0].signal.shape) == (10, (20, 10))


def jdx(data, **records):
    records = {"XUNITS": "NANOMETERS", "FIRSTX": 201, "LASTX": 210, "NPOINTS": 10} | records
    head = "".join(f"##{name}= {value} $$ a comment\n" for name, value in records.items())
    return f"##TITLE= A\n{head}##XYDATA= (X++(Y..Y))\n{data}\n##END=\n"


@pytest.mark.parametrize(
    "data",
    [
        "201 1 2 3 3 2\n206, 1.0E+00, 0, -1, -2, -3",
        "201+1+2+3+3+2+1+0-1-2-3",
        "201ABCCB\n206A@abc",
        "201AJJ%jjjjjj",
        "201AJT%jU\n207@jU\n210c",
    ],
)
def test_jcamp_in_every_form(data):
    (entry,) = jcamp.parse(jdx(data, YFACTOR=0.5), "a.jdx")
    assert entry.wavelength_nm == tuple(range(201, 211))
    assert [2 * value for value in entry.values] == [1, 2, 3, 3, 2, 1, 0, -1, -2, -3]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (jdx("201AJT%jU\n207AjU"), "line 8: its check value differs"),
        (jdx("201ABC"), "NPOINTS is 10, but there are 3"),
        (jdx("201A?"), "cannot be read"),
        (jdx("201As99999999999"), "limit"),
        (jdx("201AS0", XUNITS="1/CM"), "only wavelengths"),
        (jdx("201AS0", LASTX=201), "do not rise"),
        (jdx("201AS0")[:-7], "cut short"),
        (jdx("201@S0", YUNITS="%T"), "transmittance of 0"),
        ("##TITLE=\n##XUNITS=NM\n##XYPOINTS=(XY..XY)\n200,0 0,12\n200,5 0,14\n##END=", "commas"),
    ],
)
def test_damaged_jcamp_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        jcamp.parse(text, "a.jdx")


def test_transmittance_and_logarithms_become_absorbance():
    for unit, value, due in (
        ("TRANSMITTANCE", "0.1", 1),
        ("PERCENT TRANSMITTANCE", "1", 2),
        ("Logarithm epsilon", "2", 100),
    ):
        assert jcamp.parse(jdx(f"201 {value}S0", YUNITS=unit), "")[0].values == (due,) * 10


def test_jcamp_is_read_back_by_us_and_by_another_program():
    import jcamp as other

    values = (1.5, -2e-7, 3e9, 4.0, 5.0)
    even = Entry(name="A $$ b", wavelength_nm=tuple(NM[:5].tolist()), values=values, unit="mAU")
    uneven = Entry(
        name="Ä", rt_min=2.5, comment="x", wavelength_nm=(200, 201, 205), values=values[:3]
    )
    first, second = jcamp.parse(jcamp.encode([even, uneven], "both").decode(), "")
    assert (first.name, first.values, first.unit, second) == ("A $ $ b", values, "mAU", uneven)
    for entry in (even, uneven):
        theirs = other.read(jcamp.encode([entry], "").decode().splitlines())
        assert (theirs["x"], theirs["y"]) == (approx(entry.wavelength_nm), approx(entry.values))


def test_a_chromeleon_field_that_is_cut_short_is_refused(read_data):
    with pytest.raises(InputError, match="counts 20 spectra, but has 19"):
        read_data("".join(CHROMELEON.splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize(
    ("text", "due"),
    [
        ("nm, %T\n200, 10\n201, 1\n202, 100\n", {"tea": (1, 2, 0)}),
        ("Wavelength,Tea (%T),T\n200,10,0.1\n201,1,1\n", {"Tea": (1, 2), "tea (2)": (1, 0)}),
        ('"Wavelength nm."\t"Abs."\n200\t1\n201\t2\n', {"tea": (1, 2)}),
        ("Wavelength (nm),Absorbance (AU),Std.Dev.\n200,1,0.1\n201,2,0.1\n", {"tea": (1, 2)}),
        (
            "A,,B,,\nWavelength (nm),Abs,Wavelength (nm),Abs,\n201,1,300,3,\n200,2,301,4,\n",
            {"tea": (2, 1), "tea (2)": (3, 4)},
        ),
        ("nm,5% T-2 toxin [mAU]\n200,1\n201,2\n", {"5% T-2 toxin": (1, 2)}),
        (jdx("201AS0") + jdx("201BS0"), {"A": (1,) * 10, "A (2)": (2,) * 10}),
    ],
)
def test_single_spectra_as_spectrometers_write_them(tmp_path, text, due):
    (path := tmp_path / "tea.csv").write_text(text)
    assert {e.name: e.values for e in entries_in(path, path.name, Choices(), [])} == due
