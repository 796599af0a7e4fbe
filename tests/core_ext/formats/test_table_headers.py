"""Headers that could be taken for something else. Every table here holds the same trace."""

import openpyxl
import pytest
from pytest import approx

from core_ext import InputError, read

ROWS = "0,7\n30,-2.5\n60,4\n"
SPACED = ROWS.replace(",", " ")


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (path := tmp_path / "trace.txt").write_text(text, "utf-8")
        return read(path, **options)

    return run


def the_channel(found):
    (channel,) = found.channels
    assert channel.time_min == approx([0, 0.5, 1])
    assert channel.signal.tolist() == [7, -2.5, 4]
    return channel.name, channel.unit


@pytest.mark.parametrize(
    ("text", "name", "unit"),
    [
        ("Date Acquired,2024-01-02\nTime (s),254\n" + ROWS, "254", ""),
        ("SampleName,a\nSeconds elapsed,UV\n" + ROWS, "UV", ""),
        ('"SampleName","a"\n"Seconds","UV"\n' + ROWS, "UV", ""),
        ("Date Acquired,x\nPoint,Time (s),UV\n1,0,7\n2,30,-2.5\n3,60,4\n", "UV", ""),
        ("Start time,12:00\nSeconds,UV\n" + ROWS, "UV", ""),
        ("Time,UV\ns,mV\n----,----\n" + ROWS, "UV", "mV"),
        ("Time,UV\ns,mV\nfirst try,first try\n" + ROWS, "UV", "mV"),
        ("Time (s),UV\n,mV\n" + ROWS, "UV", "mV"),
        ("Time (s),UV (mV)\n==========\n" + ROWS, "UV", "mV"),
        ("XUNITS,Time[sec]\nNPOINTS,3\nXYDATA\n" + ROWS, "signal", ""),
        ("10 mM standard\nRetention Time (s) UV (mV)\n" + SPACED, "UV", "mV"),
        ("Run time (s)   Detector signal (mV)\n" + SPACED, "Detector signal", "mV"),
        ('"Time, s","Signal, mV"\n' + ROWS, "Signal, mV", "mV"),
        ("Time (s),UV (254 nm)\n" + ROWS, "UV", ""),
        ("Time (s),Detector_A\n" + ROWS, "Detector_A", ""),
        ("Time (s),Intensity (a.u.)\n" + ROWS, "Intensity", "a.u."),
        ("Seconds,Realtime signal\n" + ROWS, "Realtime signal", ""),
        ("Time (s),UV\n" + ROWS.replace("-2.5", "(2.5)"), "UV", ""),
        ("Time (s);UV\n0;7\n30;2,5-\n60;4\n", "UV", ""),
    ],
)
def test_read_with_no_doubt(read_text, text, name, unit):
    found = read_text(text)
    assert (*the_channel(found), found.notes) == (name, unit, ())


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("2024,7\nTime (s),UV\n" + ROWS, "numbers above the titles in line 2"),
        ("time_s\tUV\n1\t0\t7\n2\t30\t-2.5\n3\t60\t4\n", "Column 1 counts the rows"),
        ("Timestamp,Elapsed (s),UV\n900,0,7\n930,30,-2.5\n960,60,4\n", "Timestamp names no unit"),
        ("Time (s),UV,Event\n0,7,\n30,-2.5,inject\n60,4,\n", "Column 3"),
        ("Data points: 4\nTime (s),UV\n" + ROWS, "counts 4 points, but there are 3"),
        ("Time (s) UV\n" + SPACED + "3 points in all\n", "Line 5"),
        ('"SampleName"\t"a"\n0\t7\n0.5\t-2.5\n1\t4\nEnd\n', "Line 5"),
    ],
)
def test_read_with_a_note(read_text, text, note):
    found = read_text(text)
    the_channel(found)
    assert [note in said for said in found.notes] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time (0.1 s),UV\n" + ROWS, "'0.1 s' is not known"),
        ("NaN,NaN\n" + ROWS, "line 1, column 1"),
        ("Time,UV,RI\n0:00,7,1\n0:30,2,1\n", "line 2, column 1: the time is '0:00'"),
        ("Time,UV (mV),RI\n0 s,1,1\n9 s,2,1\n", "the time is '0 s'"),
        ('"Channel"\t"Vial"\n\n0\t1\n', "0 points|one row"),
        ("Time,UV,Event\n0,7\n30,1,234\n60,4\n", "line 3: 3 cells"),
        (f"Time,UV\n{ROWS}Time,RI\n{ROWS}", "line 5, column 1"),
    ],
)
def test_refused(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


@pytest.mark.parametrize("second", ["Time B", "Time.1"])
def test_a_second_column_of_times_needs_no_unit(read_text, second):
    channels = read_text(f"Time,UV,{second},RI\n0,1,5,2\n1,3,6,4\n").channels
    assert [(c.name, c.time_min.tolist()) for c in channels] == [("UV", [0, 1]), ("RI", [5, 6])]


def test_a_sample_named_above_the_titles_is_kept(read_text):
    assert read_text("Sample Name:,Std 1\nTime (s),UV\n" + ROWS).sample == "Std 1"


def test_a_short_last_number_is_no_cut_where_zeros_are_dropped(read_text):
    text = "Time (s),UV\n" + "".join(f"{second},1.25\n" for second in range(20)) + "20,1.5"
    assert read_text(text).channels[0].signal[-1] == 1.5


def test_a_decimal_comma_for_text_spoils_no_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Time (s)", "UV"], [0, "7,0"], [30, -2.5], [60, 4]):
        book.active.append(row)
    book.save(path := tmp_path / "trace.xlsx")
    the_channel(read(path, decimal=","))
