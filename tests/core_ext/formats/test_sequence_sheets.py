import datetime
import io
import random
import re
import zipfile
from pathlib import Path

import msgspec
import openpyxl
import pytest
from openpyxl.styles import Font

from core_ext.errors import InputError
from core_ext.formats.sequence_files import read_sequence
from core_ext.sequence import Row, Sequence

PAGE = (Path(__file__).parents[3] / "docs" / "sequence-files.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```csv\n(.*?)```", PAGE, re.DOTALL)[1]


def read(data):
    return read_sequence(data.encode() if isinstance(data, str) else data, "night.csv")


def rows(data):
    source = read(data)
    assert source.errors == []
    msgspec.convert(source.table, Sequence)
    return source.table["rows"]


def workbook(*lines, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line)
    change(book.active)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_the_documented_example():
    source = read(EXAMPLE)
    assert (source.errors, source.places) == ([], ["line 5", "line 6", "line 7"])
    rule = {"on": "qc", "result": "fail", "action": "reinject", "times": 2, "then": "stop"}
    assert source.table == {
        "name": "night",
        "method": "assay.toml",
        "rules": [{"on": "hardware", "action": "pause"}],
        "rows": [
            {"sample": "Standard 1", "vial": "1", "type": "standard", "level": 1, "injections": 2},
            {"sample": "Müsli", "vial": "2", "type": "sample", "injections": 1}
            | {"weight": 0.512, "dilution": 10, "lims_id": "L-0412"},
            {"sample": "Check", "vial": "3", "type": "qc", "level": 1, "injections": 1}
            | {"rules": [rule]},
        ],
    }


@pytest.mark.parametrize(
    "data",
    [
        "Sample;Vial;Weight\r\nMüsli;1,0;0,5\r\n;;\r\n".encode("cp1252"),
        "SAMPLE NAME\tvial\tWeight [g]\nMüsli\t1.0\t.5\n".encode("utf-16"),
        "\ufeffsep=;\nMonday, late\n\nSample;Vial;Weight\n\n Müsli ; 1 ;0.5\nTotal;;0.5\n",
        'Sample,Vial,Weight\nMüsli,1,"0,5",\n,2,,\n,3,,',
        workbook(["Monday"], [], ["Sample", "Vial", "Weight"], ["Müsli", 1.0, 0.5]),
    ],
    ids=["cp1252", "utf-16", "titles and totals", "unused vials", "workbook"],
)
def test_as_people_save_them(data):
    assert rows(data) == [{"sample": "Müsli", "vial": "1", "weight": 0.5}]


@pytest.mark.parametrize(
    ("title", "cell", "expected"),
    [
        *((name, "2", {name: 2}) for name in ("injection_volume_ul", "internal_standard_amount")),
        ("Sample Amount", "2", {"weight": 2}),
        ("Sample Amount", "0", {}),
        ("Amount (mg/L)", "0", {"amount": 0}),
        ("Amount (µg/100 mL)", "2", {"amount": 2}),
        ("Amount (Mg)", "2", {"amounts": {"Mg": 2}}),
        ("Amount (benzo(a)pyrene)", "2", {"amounts": {"benzo(a)pyrene": 2}}),
        ("Amount: Iron (III) [ppm]", "2", {"amounts": {"Iron (III)": 2}}),
        ("Value: offset", "-2", {"values": {"offset": -2}}),
        ("Sample ID", "007", {"lims_id": "007"}),
        ("# of Injs", "3", {"injections": 3}),
        ("Inj Vol (mL)", "0.0041", {"injection_volume_ul": 4.1}),
        ("Cal Level", "2", {"level": 2, "type": "standard"}),
        ("Sample Type", "Double Blank", {"type": "blank"}),
        ("Update RF", "No Update", {}),
        ("Interval", "0", {}),
        ("Dilution", "10x", {"dilution": 10}),
        ("Description", "'=cloudy", {"comment": "=cloudy"}),
        ("Update RT", "Replace", {}),
        ("# Dilution 2", "5", {}),
        (
            "Rule",
            "SST: go to row 1 3 times then abort; conc above: alarm",
            {
                "rules": [
                    {"on": "suitability", "action": "goto", "row": 1, "times": 3, "then": "abort"},
                    {"on": "concentration", "result": "above", "action": "alarm"},
                ]
            },
        ),
    ],
)
def test_titles_and_cells(title, cell, expected):
    assert rows(f"Sample Name,{title}\nA,{cell}") == [{"sample": "A", **expected}]


def test_every_field_of_a_row_has_a_column():
    titles = [name for name in Row.__struct_fields__ if name not in ("amounts", "values")]
    source = read(",".join(titles) + "\nA")
    assert (source.errors, [note for note in source.notes if "left out" in note]) == ([], [])


@pytest.mark.parametrize(
    ("title", "cell", "error"),
    [
        ("Dilution", "1:10", "ratio"),
        ("Dilution", "1,000", "write 1 or 1000"),
        ("Dilution", "1.000", "two ways"),
        ("Weight", "5 mg", "no unit"),
        ("Weight", "1e999", "too large"),
        ("Vial", "01-Jan", "date"),
        ("LIMS ID", "1,23457E+17", "rounded"),
        ("LIMS ID", "#REF!", "error"),
        ("Type", "stnadard", "must be one of"),
        ("Injections", "1,5", "whole"),
        ("Rule", "qc: pause 2", "times and then"),
        ("Rule", "stop if bad", "not a rule"),
    ],
)
def test_a_bad_cell_is_reported_and_left_out(title, cell, error):
    source = read(f"Sample;{title}\nA;{cell}\nB;{cell}")
    assert source.table["rows"] == [{"sample": "A"}, {"sample": "B"}]
    for line, found in zip((2, 3), source.errors, strict=True):
        assert found.startswith(f"line {line}, column {title}: ")
        assert error in found


def test_other_numbers_settle_the_decimal_mark():
    assert [row["weight"] for row in rows("Sample;Weight\nA;1,250\nB;0,5")] == [1.25, 0.5]
    assert "two ways" in read("Sample\tWeight\nA\t1.250\nB\t0,5").errors[0]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("Sample,Dilutoin\nA,2", "line 1, column Dilutoin: unknown title (did you mean dilution"),
        ("Sample,Dilution 2\nA,2", "line 1, column Dilution 2: unknown title"),
        ("Sample,Dilution (%)\nA,2", "line 1, column Dilution (%): it is a plain number"),
        ("Sample,Weight,Sample Amount\nA,2,2", "line 1, column Sample Amount: it means the same"),
        ("Sample,Weight,Comment\nA,0,5,", "line 2: it has 4 cells"),
        ("Sample\nSmith, J", "line 2: it has 2 cells"),
        ("Sample,Vial\nA,1\n,2\nC,3", "line 3, column Sample: it is empty"),
        ("Sample,Vial\nA,1\nB,2\nPrinted on Monday", "line 4: it holds only a name"),
        ("Sample,Vial\nA,1\nB,2\nTotal,3", "line 4: it looks like totals"),
        ("Name,Monday,Method,assay\nSample,Vial\nA,1", "line 2: it looks like column titles"),
        ("triger,box\nSample\nA", "line 1, triger: unknown setting"),
        ("Dilution,10\nSample\nA", "line 1, Dilution: it cannot be set"),
        ("load_s,2,5\nSample\nA", "line 1, load_s: give one value"),
    ],
)
def test_what_would_give_a_wrong_name_or_number_is_an_error(text, error):
    (found,) = read(text).errors
    assert found.startswith(error)


def test_what_is_left_out_is_noted():
    source = read("Sample,Vial,Colour\nA,1,red\n\nControls\nSample,Vial,Colour\nB,2,red")
    assert source.places == ["line 2", "line 6"]
    for note, word in zip(source.notes, ("Colour", "heading", "repeats"), strict=True):
        assert word in note


def test_settings_above_the_titles():
    table = read(
        "Name,Monday\nOperator: Jo\nTrigger,Box\nload_s,2.5\nResume after restart,yes\n"
        "repeat_at,06:00,18:00\nrule,qc: reinject 2, then stop\nSample\nA"
    ).table
    assert table == {
        **{"name": "Monday", "operator": "Jo", "trigger": "box", "load_s": 2.5},
        **{"resume_after_restart": True, "repeat": {"at": ["06:00", "18:00"]}},
        "rules": [{"on": "qc", "action": "reinject", "times": 2, "then": "stop"}],
        "rows": [{"sample": "A"}],
    }


def test_what_a_workbook_hides_or_has_changed():
    def change(sheet):
        sheet["A2"].number_format, sheet["C7"].number_format = "000", "0%"
        sheet.row_dimensions[8].hidden = True
        sheet.merge_cells("C9:C10")
        sheet["A11"].font = Font(strike=True)
        sheet.parent.create_sheet("Notes").append(["Buy vials"])
        sheet.parent.create_sheet("Old").append(["Sample", "Vial"])

    source = read(
        workbook(
            ["Sample", "Vial", "Dilution", "LIMS ID"],
            [7, 1, 1.125, 123456789012345],
            ["B", datetime.date(2024, 1, 1)],
            ["C", 3, datetime.time(1, 10)],
            ["D", 4, None, 1.23456789012346e17],
            ["E", 5, "=2*5"],
            *(["F", 6, 0.1], ["G", 7], ["H", 8, 2], ["I", 9], ["J", 10]),
            change=change,
        )
    )
    first = {"sample": "007", "vial": "1", "dilution": 1.125, "lims_id": "123456789012345"}
    assert source.table["rows"][0] == first
    expected = [
        *("row 3, column Vial: .*date", "row 4, column Dilution: .*time"),
        *("row 5, column LIMS ID: .*lost digits", "row 6, column Dilution: .*formula"),
        *("row 7, column Dilution: .*percentage", "row 8: .*hidden"),
        *("row 10, column Dilution: .*merged", "row 11, column Sample: .*struck", "sheet Old: "),
    ]
    for pattern, error in zip(expected, source.errors, strict=True):
        assert re.match(pattern, error)
    assert source.notes == ["Sheet Notes holds no list of samples, and was left out."]


@pytest.mark.parametrize(("saved", "expected"), [(b"10", {"dilution": 10}), (b"0", {})])
def test_a_formula_gives_its_saved_value_but_not_a_placeholder(saved, expected):
    archive = zipfile.ZipFile(io.BytesIO(workbook(["Sample", "Dilution"], ["A", "=2*5"])))
    parts = {
        name: re.sub(rb"<v ?/>|<v></v>", b"<v>%s</v>" % saved, archive.read(name))
        for name in archive.namelist()
    }
    assert read(zipped(parts)).table["rows"] == [{"sample": "A", **expected}]


def test_toml_is_known_by_its_content():
    table = read('name = "own"\n[[rows]]\nsample = "A"\nweight = 0,5').table
    assert table == {"name": "own", "rows": [{"sample": "A", "weight": 0.5}]}


REFUSED = {
    "empty": b" \n",
    "limit of 2 MB": b"a" * 2_000_001,
    "limit of 1,000": b"Sample\n" + b"A\n" * 1001,
    "never closed": b'Sample,Comment\nA,"see\nB,x',
    "no column is titled Sample": b"Smaple,Vial,Type\nA,1,Sample",
    "no line of column titles": b"A,1\nB,2",
    "no samples": b"Sample,Vial\n",
    "not valid TOML": b"[[rows]]\nsample = A",
    r"\.xls\)": b"\xd0\xcf\x11\xe0",
    r"\.ods": zipped({"content.xml": ""}),
    "unpacked": zipped({"xl/workbook.xml": " " * 10_000_001}),
    "entities": zipped({"xl/workbook.xml": "<!ENTITY"}),
    "damaged": b"PK\x03\x04",
}


@pytest.mark.parametrize("error", REFUSED)
def test_refused_files(error):
    with pytest.raises(InputError, match=error):
        read(REFUSED[error])


@pytest.mark.parametrize(
    "text", [EXAMPLE, "ASCII Sequence 1\nRECORD=A,M,a,1,2,3,4,5,6,,,,8,,,3\nACTION=3,1,6,7,1\n"]
)
def test_a_mangled_file_is_refused_or_gives_a_place_for_each_row(text):
    chance = random.Random(1)
    for _ in range(100):
        data = bytearray(text.encode())
        for _ in range(3):
            at = chance.randrange(len(data))
            data[at : at + chance.randrange(3)] = chance.sample(b',;"\n=:(0-9.e\xff', 1)
        try:
            source = read(bytes(data))
        except InputError:
            continue
        assert len(source.places) == len(source.table["rows"])
