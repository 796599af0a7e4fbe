import msgspec
import pytest

from core_ext.errors import InputError
from core_ext.formats.sequence_files import read_sequence
from core_ext.sequence import Sequence

# The values of the example in ChromQuest's manual.
EXAMPLE = r"""ASCII Sequence 1
CREATIONDATE=
LASTCHANGEDDATE=
METHODPATH= D:\System\Methods
PRINTREPORTS= NO
DATAPATH= D:\System\data
PRETREATPATH=
SUMMARYPATH=
DESCRIPTION= Ten records, six actions
RECORD=Samp,MULTICAL.MET,Multical001.dat,0,1.2,2.91,1.1,1,12,,,,16384,1,,3
RECORD=Samp,MULTICAL.MET,Multical002.dat,0,1.2,2.91,1.1,2,12,,,,,2,Record Desc,3
RECORD=Samp,MULTICAL.MET,Multical003.dat,3,1.2,2.91,1.1,1,12,,,,16384,,,3
ACTION = 1,1,3,D:\CHROM\Program.EXE
ACTION = 1,0,2,4
RECORD=Samp,MULTICAL.MET,Multical004.dat,0,1.2,2.91,1.1,2,12,,,,,4,Record Desc,3
RECORD=Samp,MULTICAL.MET,Multical005.dat,0,1.2,2.91,1.1,1,12,,,,16384,,,3
ACTION = 3,1,6,7,2
ACTION = 3,0,2,4
RECORD=Samp,MULTICAL.MET,Multical006.dat,6,1.2,2.91,1.1,2,12,,,,16384,3,,3
RECORD=Samp,MULTICAL.MET,Multical007.dat,0,1.2,2.91,1.1,1,12,,,,,2,,3
RECORD=Samp,MULTICAL.MET,Multical008.dat,0,1.2,2.91,1.1,2,12,,,,76,,Record Desc,3
ACTION = 4,1,5
ACTION = 4,0,2,4
RECORD=Samp,MULTICAL.MET,Multical009.dat,9,1.2,2.91,1.1,1,12,,,,16384,1,,3
RECORD=Samp,MULTICAL.MET,Multical010.dat,0,1.2,2.91,1.1,2,12,,,,16384,2,,3
"""


def read(text):
    return read_sequence(text.encode(), "night.txt")


def record(name="A", level=0, bits="", method="M.MET"):
    return f"RECORD={name},{method},a.dat,{level},,,,1,,,,,{bits},,,1"


def read_lines(*lines):
    return read("\n".join(["ASCII Sequence 1", *lines]))


def test_the_manuals_example():
    source = read(EXAMPLE)
    assert source.errors == []
    rows = msgspec.convert(source.table, Sequence).rows
    assert [row.injections for row in rows] == [3] * 10
    assert [row.vial for row in rows] == ["1", "2"] * 5
    assert [n for n, row in enumerate(rows, 1) if row.type == "qc"] == [1, 3, 5, 6, 9, 10]
    assert {row.type for row in rows} == {"qc", "sample"}
    assert [row.level for row in rows if row.level] == [3, 6, 9]
    assert source.table["rows"][1] == {
        **{"sample": "Samp", "method": "MULTICAL.MET", "vial": "2", "injections": 3},
        **{"weight": 1.2, "internal_standard_amount": 2.91, "multiplier": 1.1},
        **{"injection_volume_ul": 12, "comment": "Record Desc"},
    }
    assert [
        (number, rule.on, rule.result, rule.action, rule.times, rule.row)
        for number, row in enumerate(rows, 1)
        for rule in row.rules
    ] == [
        (3, "calibration", "pass", "reinject", 4, None),
        (5, "suitability", "fail", "goto", 7, 2),
        (5, "suitability", "pass", "reinject", 4, None),
        (8, "hardware", "fail", "alarm", 1, None),
        (8, "hardware", "pass", "reinject", 4, None),
    ]
    assert source.places[3] == "line 15"
    assert "Program.EXE" not in str(source.table)
    assert "Line 13: the action Run User Program was left out" in str(source.notes)
    assert "Line 21: of run type 76" in str(source.notes)


@pytest.mark.parametrize("separator", ";\t|-")
def test_any_separator(separator):
    source = read(EXAMPLE.replace(",", separator))
    assert (source.table["rows"], source.errors) == (read(EXAMPLE).table["rows"], [])


def test_spaces_separate_too_and_a_semicolon_allows_decimal_commas():
    assert read_lines(record(level=2).replace(",", " ")).table["rows"][0]["level"] == 2
    source = read_lines("RECORD = A;M;;0;1,5;;1,250;1;;;;;;;;1")
    (row,) = source.table["rows"]
    assert (row["sample"], row["weight"], row["multiplier"]) == ("A", 1.5, 1.25)


def test_the_commas_that_excel_adds_are_ignored():
    source = read(EXAMPLE.replace("\n", ",,\r\n"))
    assert (source.table, source.errors) == (read(EXAMPLE).table, [])


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("RECORD=A,M,a,0,1.2,2.91,1.1,1,1,,,,,16384,1,,3", "16 fields, not 17"),
        ("RECORD=A,M,a,0,1.2,2.91,1.1,7,1,,,,2,,", "16 fields, not 15"),
        ("RECORD=A,M,a,0,1,2,2.91,1.1,7,1,,,,,,,", "16 fields, not 17"),
        ("RECORD=A,M,a,0,1.2,2.91,1.1,7,1,,,16384,,,3,", "reserved"),
        (record(bits=3), "run type: 3 is not"),
        (record(name=""), "sample ID: it is empty"),
        (record().replace("RECORD", "RECROD"), "unknown keyword"),
        ("JL01.MET,a.dat,0", "wrapped"),
        ("ACTION=9,1,0", "condition must be from 0 to 5"),
        ("ACTION=4,2,0", "below is only of"),
        ("ACTION=2,1,6,1,5", "not the number of a sample record"),
        ("ACTION=3,1,7", "no record is of that type"),
    ],
)
def test_errors_name_their_line(line, error):
    (found,) = read_lines(record(), line).errors
    assert found.startswith("line 3")
    assert error in found


def test_run_types_and_the_rows_that_actions_go_to():
    source = read_lines(
        *(record("U", bits=4), record("X"), record("S", bits=16)),
        *(record("D1", bits=64), record("Off", bits=2048, method=r"C:\M\OFF.MET")),
        *(record("D2", bits=128), "ACTION=3,1,7", "ACTION=5,3,6,2,8", record("T", bits=256)),
        *(record("C", 1, 262144), record("C", 2, 524288), record("C", 2, 2097152 + 4096)),
    )
    sequence = msgspec.convert(source.table, Sequence)
    assert [(row.type, row.of or row.update) for row in sequence.rows] == [
        *(("sample", None), ("sample", None), ("spike", "U"), ("sample", None)),
        *(("duplicate", "D1"), ("suitability", None)),
        *(("standard", "new"), ("standard", "replace"), ("standard", "average")),
    ]
    assert [rule.row for rule in sequence.rows[4].rules] == [6, 7]
    assert (sequence.shutdown_method, sequence.shutdown_at_end) == ("OFF.MET", True)
    assert "left out: begin calibration" in source.notes[-1]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (f"ASCII Sequence 1\nTOWER=0\n{record()}\nTOWER=1\n{record()}", "one file for each tower"),
        (f"ASCII Sequence 2\n{record()}", "must be 'ASCII Sequence 1'"),
        (record(), "must be 'ASCII Sequence 1'"),
        ("ASCII Sequence 1\n", "no RECORD"),
    ],
)
def test_refused_files(text, error):
    with pytest.raises(InputError, match=error):
        read(text)
