import re
import struct

import numpy as np
import pytest
from pytest import approx

from core_ext import InputError, read

import made_files
from made_files import AREA, COUNTS, SIGNAL, TEXTS, TIME_MIN, agilent, gaml, shimadzu


@pytest.fixture
def read_data(tmp_path):
    def run(data, **options):
        (path := tmp_path / "FID1A.bin").write_bytes(
            data.encode() if isinstance(data, str) else data
        )
        return read(path, **options)

    return run


def assert_is_the_trace(found):
    (channel,) = found.channels
    assert channel.time_min == approx(TIME_MIN, abs=1e-5)
    assert channel.signal == approx(SIGNAL)
    assert (channel.unit, found.sample.lower()) == ("mV", "std")
    assert (found.injected_at, found.notes) == ("2024-08-02T16:39:44", ())
    return channel


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n"), ("ascii", "\r")]
)
def test_each_text_format(read_data, kind, encoding, end):
    assert_is_the_trace(read_data(TEXTS[kind].replace("\n", end).encode(encoding)))


@pytest.mark.parametrize("kind", sorted(set(TEXTS) - {"gaml"}))
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\t", ","),
        lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
        lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text).replace("\t", ";"),
        lambda text: text.replace("\n", "\t\t\n"),
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.upper().replace("MV", "mV"),
    ],
    ids=["commas", "decimal commas", "semicolons", "padded", "empty rows", "capitals"],
)
def test_exports_as_regions_and_spreadsheets_save_them(read_data, kind, saved):
    assert_is_the_trace(read_data(saved(TEXTS[kind])))


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("shimadzu", "Points\t61", "Points\t1000000000", "line 80: .*cut short.* 61 points"),
        ("shimadzu", "Points\t61", "Points\t60", "more than it should"),
        ("shimadzu", "0.00833\t1500", "0.00833\t", "line 21, column 2: the cell is empty"),
        ("shimadzu", "0.01667", "0.00100", "line 22: time must increase"),
        ("shimadzu", "Multiplier\t0.001", "Multiplier\t?", "Intensity Multiplier"),
        ("chromeleon", "Points\t61", "Points\t62", "Data Points is 62"),
        ("chromeleon", "0.016667", "0.001", "line 16: time must increase"),
        ("empower down", "0.01666667\t1.5", "0.01666667", "line 6, column 2"),
        ("ezchrom", "Points:\t61", "Points:\t1000000000", "limits are 20,000,000"),
        ("ezchrom", "\n2500\n", "\n", "Total Data Points is 61, but there are 60"),
        ("ezchrom", "2.000000", "0", "Sampling Rate"),
        ("gaml", 'numvalues="61"', 'numvalues="1000000000"', "numvalues is 1,000,000,000"),
        ("gaml", "</GAML>", "", "cut short.*line"),
        ("gaml", "<GAML>", '<!DOCTYPE a [<!ENTITY b "c">]><GAML>', "entities"),
    ],
)
def test_faults_are_reported_with_their_place(read_data, kind, old, new, message):
    with pytest.raises(InputError, match=f"FID1A.bin: .*{message}"):
        read_data(TEXTS[kind].replace(old, new))


def test_a_cut_in_the_last_number_is_seen(read_data):
    with pytest.raises(InputError, match="line 62: the file is cut short"):
        read_data(made_files.TABLE[:-3])
    assert "cut short" in read_data(shimadzu()[:-3]).notes[0]


def test_shimadzus_table_shares_the_multiplier_and_a_name_may_have_commas(read_data):
    found = read_data(shimadzu("1,2-diol").replace("acid", "1,2-diol").replace("\t", ","))
    (peak,) = found.channels[0].vendor_table.peaks
    assert (peak.area, peak.height, peak.code) == (AREA, 1, "V")
    assert found.sample == peak.name == "1,2-diol"


def test_a_damaged_table_is_announced_and_spoils_no_trace(read_data):
    found = read_data(shimadzu().replace("Peaks\t1", "Peaks\t2"))
    assert found.channels[0].vendor_table is None
    assert "# of Peaks is 2" in found.notes[0]


def test_an_unstated_area_unit_is_a_round_factor_or_said_to_be_unknown(read_data):
    table = read_data(gaml("Std")).channels[0].vendor_table
    assert table.peaks[0].area == approx(AREA)
    assert "multiplied by 60" in table.notes[0]
    odd = read_data(gaml("Std").replace(str(AREA / 60), "17")).channels[0].vendor_table
    assert (odd.peaks[0].area, odd.area_unit_known) == (17, False)


@pytest.mark.parametrize("text", [gaml("a", "1", "c"), "\n".join(map(shimadzu, "a1c"))])
def test_a_file_of_several_runs(read_data, text):
    assert [read_data(text, run=run).sample for run in ("c", "3", 1, "1")] == list("cca1")
    for run in (None, "d", 0):
        with pytest.raises(InputError, match=r"3 runs.*--run: 1 a, 2 1, 3 c"):
            read_data(text, run=run)


@pytest.mark.parametrize(
    ("written", "order", "expected"),
    [
        ("02/08/2024 16:39:44", None, None),
        ("02/08/2024 16:39:44", "mdy", "2024-02-08T16:39:44"),
        ("7/18/2019 12:05:56 AM", None, "2019-07-18T00:05:56"),
        ("3.4.2024. 11:25:12", None, "2024-04-03T11:25:12"),
        ("2016-10-17 오후 1:02:06", None, "2016-10-17T13:02:06"),
        ("2016/10/17 ¤U¤È 01:02:06", None, None),
        ("20/8/2024 4:39:44 p.\u00a0m.", None, "2024-08-20T16:39:44"),
        ("8/20/2024 4:39:44 PM -05:00", None, "2024-08-20T16:39:44-05:00"),
        ("31/31/2024 10:00", None, None),
    ],
)
def test_dates_are_never_guessed(read_data, written, order, expected):
    text = shimadzu().replace("20/08/2024", "").replace("02/08/2024 16:39:44", written)
    found = read_data(text, date_order=order)
    assert (found.injected_at, bool(found.notes)) == (expected, not expected)
    assert found.details["injection_time_as_written"] == written


@pytest.mark.parametrize(
    ("encoding", "header", "name"),
    [
        ("cp932", "時間 (秒),吸光度 (μV)", "吸光度"),
        ("gbk", "时间 (秒),电压 (μV)", "电压"),
        ("big5", "時間 (秒),訊號 (μV)", "訊號"),
        ("cp949", "시간 (초),신호 (μV)", "신호"),
        ("cp1251", "Время (с),Сигнал (µV)", "Сигнал"),
        ("cp1252", "Zeit (s),Größe (µV)", "Größe"),
    ],
)
def test_code_pages(read_data, encoding, header, name):
    data = f"{header}\n0,1\n30,2\n".encode(encoding)
    (channel,) = read_data(data).channels
    assert (channel.name, channel.unit, channel.time_min[1]) == (name, "µV", 0.5)
    assert "--encoding" in read_data(data).notes[0]
    assert read_data(data, encoding=encoding).notes == ()


def test_each_signal_takes_the_times_on_its_left(read_data):
    channels = read_data("Time (s),A,Time (min),B\n0,1,5,2\n30,3,6,4\n").channels
    assert [(c.name, c.time_min.tolist()) for c in channels] == [("A", [0, 0.5]), ("B", [5, 6])]


def test_units_in_capitals_a_stray_byte_and_an_empty_column(read_data):
    found = read_data("TIME (S),Größe (MV),B (PA),C\n0,1,2,\n1,3,4,\n".encode() + b"end \xff\n")
    assert [(c.name, c.unit) for c in found.channels] == [("Größe", "mV"), ("B", "pA")]
    assert "Column 4 has a title but no numbers." in found.notes


def test_a_short_row_and_a_long_one_do_not_cancel(read_data):
    with pytest.raises(InputError, match="line 3, column 2"):
        read_data("0,1\n1,2\n2\n3,4,5\n6,7\n7,8\n")


@pytest.mark.parametrize("version", ["30", "130", "179", "181"])
def test_agilent_signals_whole_and_cut(read_data, version):
    assert_is_the_trace(read_data(whole := agilent(version)))
    # Half the points or fewer can make a usual rate again, which nothing in the file can show.
    for lost in range(1, 58, 3):
        try:
            said = " ".join(read_data(whole[:-lost]).notes)
        except InputError as error:
            said = str(error)
        assert "cut short" in said, lost


def test_a_solvent_peak_past_31_bits_keeps_its_sign(read_data):
    found = read_data(agilent("181", [count + 2**31 for count in COUNTS]))
    assert found.channels[0].signal == approx(SIGNAL + 2**31 / 1000, rel=1e-12)


def test_an_agilent_folder_with_a_calibrated_report(tmp_path):
    (tmp_path / "FID1A.ch").write_bytes(agilent("181"))
    (report := tmp_path / "REPORT.TXT").write_text(made_files.REPORT, "utf-16")
    (peak,) = assert_is_the_trace(read(tmp_path)).vendor_table.peaks
    assert (peak.rt_min, peak.area, peak.amount, peak.name) == (0.25, AREA, 10, "acetic acid")
    report.write_text(made_files.REPORT.replace("Std", "Other"))
    assert "another sample" in read(tmp_path).notes[0]


def test_a_report_sorted_by_time_gives_each_signal_its_own_peaks(tmp_path):
    for name in ("FID1A.ch", "TCD2B.ch"):
        (tmp_path / name).write_bytes(agilent("181"))
    report = made_files.lines(
        *("Sample Name: Std", "Signal 1: FID1 A, ", "Signal 2: TCD2 B, ", ""),
        "Peak RetTime Sig Type    Area      Height     Area  ",
        "  #   [min]             [mV*s]      [mV]        %",
        "----|-------|---|----|----------|----------|--------|",
        "   1   0.250  1  BB      5.00000    1.00000 62.50000",
        "   2   0.300  2  BB      3.00000    0.50000 37.50000",
        "Totals :                 8.00000",
    )
    (tmp_path / "Report.TXT").write_text(report)
    areas = [[peak.area for peak in c.vendor_table.peaks] for c in read(tmp_path).channels]
    assert areas == [[5], [3]]


def test_a_damaged_status_trace_spoils_no_run_and_the_wavelength_is_kept(read_data):
    status = "[LC Status Trace(Pump A)]\n# of Points\t5\nR.Time (min)\tIntensity\n0\t1\n\n"
    text = shimadzu().replace("[LC Chr", f"{status}[LC Chr")
    found = read_data(text.replace("Interval", "Wavelength(nm)\t254\nInterval"))
    assert found.channels[0].signal == approx(SIGNAL)
    assert "[LC Status Trace(Pump A)] was left out" in found.notes[0]
    assert found.details["signal Detector B-Ch1"] == "254 nm"


def test_a_batch_without_headers_is_still_several_runs(read_data):
    text = "".join("[Sample" + shimadzu(name).partition("[Sample")[2] for name in "ab")
    assert [read_data(text, run=run).sample for run in (1, 2)] == ["a", "b"]


def test_waters_spectra_give_their_sum_or_their_highest_value(tmp_path):
    # Ten keys a scan, with the values 1 to 10 times the trace's.
    pairs = [
        struct.pack("<hI", count * n, (200 + 2 * n) << 9 | 23 << 4)
        for count in COUNTS
        for n in range(1, 11)
    ]
    scans = [struct.pack("<IIff6x", 60 * i, 10, 0, time) for i, time in enumerate(TIME_MIN)]
    for number, kept in ((1, None), (2, None), (3, -1)):
        (tmp_path / f"_FUNC00{number}.IDX").write_bytes(b"".join(scans))
        (tmp_path / f"_FUNC00{number}.DAT").write_bytes(b"".join(pairs)[:kept])
    kinds = (bytes([kind]).ljust(416, b"\0") for kind in (0, 12, 0))
    (tmp_path / "_FUNCTNS.INF").write_bytes(b"".join(kinds))
    (tmp_path / "_extern.inf").write_text("Instrument Parameters - Function 1:\nPolarity\tES+\n")
    (tmp_path / "_HEADER.TXT").write_text("$$ Sample Description: 5 µg\n", "cp1252")
    found = read(tmp_path)
    assert {c.name: c.signal.tolist() for c in found.channels} == {
        "Function 1 TIC": [55 * count for count in COUNTS],
        "Function 2 max": [10 * count for count in COUNTS],
    }
    assert "Left out: _FUNC003.DAT" in found.notes[-1]


def test_a_waters_folder(tmp_path):
    found = read(folder := made_files.waters(tmp_path / "run.raw"))
    assert assert_is_the_trace(found).name == "ELSD Signal"
    assert found.status_channels[0].unit == "°C"
    (path := folder / "_CHRO001.DAT").write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match=r"_CHRO001\.DAT: it is cut short"):
        read(folder)


def test_a_waters_function_of_one_wavelength(tmp_path):
    # Six bytes a pair: the value, two exponents, and the wavelength over 2**23.
    pairs = [struct.pack("<hI", count, 254 << 9 | 23 << 4) for count in COUNTS]
    scans = [struct.pack("<IIff6x", 6 * i, 1, 0, time) for i, time in enumerate(TIME_MIN)]
    (tmp_path / "_FUNC001.IDX").write_bytes(b"".join(scans))
    (data := tmp_path / "_FUNC001.DAT").write_bytes(b"".join(pairs))
    (channel,) = read(tmp_path).channels
    assert channel.name == "Function 1 254"
    assert np.array_equal(channel.signal, COUNTS)
    data.write_bytes(b"".join(pairs)[:-2])
    with pytest.raises(InputError, match="does not fit its index"):
        read(tmp_path)
