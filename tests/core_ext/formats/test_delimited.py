import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core_ext import InputError, read
from core_ext.formats.dates import injection_time

CLEAN = "Time (min),UV (µV)\n0.0,-1.5\n0.5,1234.25\n1.0,3\n"


@pytest.fixture
def read_text(tmp_path):
    def run(text, encoding="utf-8", **options):
        (path := tmp_path / "trace.csv").write_bytes(text.encode(encoding))
        return read(path, **options)

    return run


def assert_is_clean(chromatogram):
    (channel,) = chromatogram.channels
    assert channel.time_min.tolist() == pytest.approx([0, 0.5, 1])
    assert channel.signal.tolist() == [-1.5, 1234.25, 3]
    return channel


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r").rstrip(),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", " ").replace(".", ","),
        CLEAN.replace(",", ",,"),
        CLEAN.replace("(", "（").replace(")", "）").replace("0.0", "０.０"),
        CLEAN.replace("\n", "\n-,-\n", 1),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.25", '"1,234.25"').replace("-", "−"),
        CLEAN.replace("\n", ",,\n,,\n\n"),
        "Run 7 of the day\nOperator,A. Person\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
        '"Time (min)","UV (µV)"\n"0,0","-1,5"\n"0,5","1234,25"\n"1","3"\n',
        "Time,UV\nmin,uV\n0.0,-1.5\n0.5,1234.25\n1.0,3\n",
        "# time_s,UV [µV]\n0,-1.5\n30,1.23425E+03\n60,+3\n",
        "UV (µV),TIME (MS)\n-1.5,0\n1234.25,30000\n3,60000\n",
        ",Time (min),UV (µV)\n0,0.0,-1.5\n1,0.5,1234.25\n2,1.0,3\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_people_save_them(read_text, text, encoding):
    chromatogram = read_text(text, encoding)
    channel = assert_is_clean(chromatogram)
    assert (channel.name, channel.unit, chromatogram.notes) == ("UV", "µV", ())


def test_an_assumed_code_page_is_announced(read_text):
    chromatogram = read_text(CLEAN, "cp1252")
    assert assert_is_clean(chromatogram).unit == "µV"
    assert "Windows-1252" in chromatogram.notes[0]


def test_an_assumed_time_unit_is_announced_and_can_be_given(read_text):
    assert "minutes were assumed" in read_text("0,-1.5\n0.5,1234.25\n1,3\n").notes[0]
    in_seconds = read_text("0,-1.5\n30,1234.25\n60,3\n", time_unit="s")
    assert_is_clean(in_seconds)
    assert in_seconds.notes == ()


def test_a_footer_is_announced(read_text):
    chromatogram = read_text(CLEAN + "\nTotal,1235.75\n")
    assert_is_clean(chromatogram)
    assert "Line 6" in chromatogram.notes[0]


def test_a_column_of_text_is_announced_and_left_out(read_text):
    chromatogram = read_text("Vial,Time (min),UV\nA,0,-1.5\nA,0.5,1234.25\nA,1,3\n")
    assert_is_clean(chromatogram)
    assert "Column 1" in chromatogram.notes[0]


@pytest.mark.parametrize(
    "header", ["#Point,X(Minutes),Y(Response Units)", "Index,Minutes,Signal", ",min,mAU"]
)
def test_row_numbers_are_not_taken_for_times(read_text, header):
    chromatogram = read_text(header + "\n0,0,-1.5\n1,0.5,1234.25\n2,1,3\n")
    assert_is_clean(chromatogram)
    assert chromatogram.notes == ()


@pytest.mark.parametrize(("title", "notes"), [("Time (min) - MS", 0), ("Time MS", 1)])
def test_a_mass_spectrometer_is_no_time_unit(read_text, title, notes):
    chromatogram = read_text(CLEAN.replace("Time (min)", title))
    assert_is_clean(chromatogram)
    assert len(chromatogram.notes) == notes


def test_a_number_may_be_a_title(read_text):
    assert read_text("Time (s),254\n0,1\n1,2\n").channels[0].name == "254"


def test_each_further_column_is_a_channel(read_text):
    channels = read_text("t (s),A (mV),B (pA)\n0,1,2\n1,3,4\n").channels
    found = [(channel.name, channel.unit, channel.signal.tolist()) for channel in channels]
    assert found == [("A", "mV", [1, 3]), ("B", "pA", [2, 4])]


def test_an_ambiguous_comma_needs_the_option(read_text):
    text = "Time (s);UV\n1;1,234\n2;2,500\n"
    with pytest.raises(InputError, match=r"line 2: '1,234' .* --decimal"):
        read_text(text)
    assert read_text(text, decimal=",").channels[0].signal.tolist() == [1.234, 2.5]
    assert read_text(text, decimal=".").channels[0].signal.tolist() == [1234, 2500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("just words\n", "no rows"),
        ("1\n2\n3\n", "no rows"),
        (CLEAN.replace("1234.25", ""), "line 3, column 2: the cell is empty"),
        (CLEAN.replace("-1.5", "nan"), "line 2, column 2: 'nan'"),
        (CLEAN.replace("1234.25", "1e999"), "line 3, column 2"),
        (CLEAN.replace("0.5,", "oops,"), "line 3, column 1: 'oops'"),
        (CLEAN.replace("0.0,", "#N/A,"), "line 2, column 1: '#N/A'"),
        (CLEAN.replace("0.0,-1.5", "NaN,NaN"), "line 2, column 1: 'NaN'"),
        (CLEAN.replace("1234", "1,234"), "line 3: 3 cells"),
        (CLEAN + "1.5", "line 5, column 2: the cell is empty"),
        (CLEAN + "0.9,4\n", "line 5: time must increase"),
        (CLEAN.replace("(min)", "(scans)"), "--time-unit"),
        ("Time,UV\n0,1,5,5\n1,2,6,5\n", "commas are also decimal marks"),
        ("Time;UV\n0,5;1\n1;2.5\n", "line 3, column 2"),
    ],
)
def test_faults_are_reported_with_their_place(read_text, text, message):
    with pytest.raises(InputError, match=f"trace.csv: .*{message}"):
        read_text(text)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(201_000_000)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(path)


@settings(max_examples=500)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.text('019.,;-e" \n\t(x\0', max_size=3))))
def test_mangled_text_gives_increasing_times_or_a_clear_error(read_text, edits):
    text = CLEAN
    for place, new in edits:
        text = text[:place] + new + text[place + 1 :]
    try:
        times = read_text(text).channels[0].time_min.tolist()
    except InputError:
        return
    assert times == sorted(set(times))


@pytest.mark.parametrize(("first", "is_noted"), [("0,1", True), ("0,2.5", False)])
def test_a_first_row_that_may_number_the_columns_is_announced(tmp_path, first, is_noted):
    (path := tmp_path / "frame.csv").write_text(f"{first}\n0.5,3.5\n1.0,4.5\n")
    assert any("number the columns" in note for note in read(path).notes) == is_noted


@pytest.mark.parametrize(("date", "notes"), [("24/08/02", 1), ("24/08/2002", 0), ("24.08.02", 0)])
def test_a_date_that_may_begin_with_its_year_is_announced(date, notes):
    moment, said = injection_time(f"{date} 10:00", None)
    assert (moment, len(said)) == ("2002-08-24T10:00:00", notes)
