import csv
import json
import re
import resource
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from pytest import approx

from core_ext import InputError, PeakboxError, read
from core_ext.formats.workbook import encode_sheets
from core_ext.store.results import process_run

import made_files
from shapes import gaussian, gaussian_area, seconds
from stored_runs import add_run, append, begin, seal

TIME_S = seconds(60)
SIGNAL = 3 + gaussian(TIME_S, 30, 2, 1000)
FORMULA = '=HYPERLINK("x") 咖啡'


@pytest.fixture
def source(tmp_path):
    channel = {
        "name": "=UV (254)",
        "unit": "µV",
        "time_min": (TIME_S / 60).tolist(),
        "signal": SIGNAL.tolist(),
    }
    about = {"sample": FORMULA, "injected_at": "2024-08-02T16:39:44", "channels": [channel]}
    (path := tmp_path / "source.json").write_text(
        json.dumps({"format": "peakbox-chromatogram", "version": 1} | about)
    )
    return path


@pytest.mark.parametrize(
    ("suffix", "tolerance"),
    [("csv", 0), ("tsv", 0), ("json", 0), ("xlsx", 1e-12), ("cdf", 1e-4), ("asc", 1e-6)],
)
def test_round_trip(desk_command, source, suffix, tolerance):
    desk_command("export", source, "--output", f"out.{suffix}")
    found = read(f"out.{suffix}")
    (channel,) = found.channels
    assert channel.signal == approx(SIGNAL, abs=tolerance, rel=0)
    assert channel.time_min == approx(TIME_S / 60, abs=1e-12)
    assert (channel.unit, found.notes) == ("µV", ())
    assert channel.name == ("Channel A" if suffix == "asc" else "=UV (254)")
    if suffix not in ("csv", "tsv"):
        assert (found.sample, found.injected_at) == (FORMULA, "2024-08-02T16:39:44")
    if suffix in ("cdf", "json"):
        (peak,) = channel.vendor_table.peaks
        assert (peak.rt_min, peak.area) == approx((0.5, gaussian_area(2, 1000)), rel=2e-3)
        assert [level for _, level in peak.baseline] == approx([3, 3], abs=1)


def test_unidatas_ncdump_opens_our_andi(desk_command, source, ncdump):
    Path("flat.csv").write_text("".join(f"{n},1\n" for n in range(9)))
    desk_command("export", "flat.csv", "--output", "flat.cdf")
    assert 'dataset_completeness = "C1"' in subprocess.check_output([ncdump, "flat.cdf"], text=True)
    desk_command("export", source, "--output", "out.cdf")
    dump = subprocess.check_output([ncdump, "out.cdf"], text=True)

    def numbers(name):
        return [float(cell) for cell in re.search(rf"\n {name} =([^;]*);", dump)[1].split(",")]

    assert numbers("ordinate_values") == approx(SIGNAL, rel=1e-6)
    assert numbers("peak_area") == approx([gaussian_area(2, 1000)], rel=2e-3)
    assert numbers("actual_run_time_length") == approx([TIME_S[-1]])
    assert numbers("baseline_start_value") == approx([3], abs=1)
    for line in ('detector_unit = "uV"', 'retention_unit = "seconds"', 'sampling_flag = "Y"'):
        assert line in dump


def test_text_stays_text_in_spreadsheets(desk_command, source):
    desk_command("export", source, "--output", "out.xlsx")
    desk_command("results", source, "--output", "table.xlsx")
    for name in ("out.xlsx", "table.xlsx"):
        book = openpyxl.load_workbook(name)
        cells = [cell for sheet in book for row in sheet for cell in row]
        assert FORMULA in [cell.value for cell in cells]
        assert "f" not in {cell.data_type for cell in cells}
    desk_command("results", source, "--output", "table.csv")
    (row,) = csv.DictReader(Path("table.csv").read_text("utf-8-sig").splitlines())
    assert (row["sample"], row["channel"]) == (f"'{FORMULA}", "'=UV (254)")


def test_a_workbook_that_someone_made(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the day"])
    sheet = book.create_sheet("Data")
    for row in (["Run 7"], [], [None, "Time", "UV"], [None, "s", "mV"]):
        sheet.append(row)
    for row in ([None, 30, 1.234], [None, 60, 2.125], [None, 90, 3]):
        sheet.append(row)
    book.save(path := tmp_path / "day.xlsx")
    (channel,) = read(path).channels
    assert (channel.time_min.tolist(), channel.unit) == ([0.5, 1, 1.5], "mV")
    assert channel.signal.tolist() == [1.234, 2.125, 3]
    sheet["C6"] = None
    book.save(path)
    with pytest.raises(InputError, match="sheet Data: row 6, column 3: the cell is empty"):
        read(path)


def test_pictures(desk_command, source):
    desk_command("export", source, "--output", "out.png")
    desk_command("process", source, "--plot", "out.svg")
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert ElementTree.parse("out.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(("start_s", "cut"), [(0.05, 0), (6.03, 0), (-1.02, 10)])
def test_a_start_time_survives_a_format_that_has_none(desk_command, start_s, cut):
    np.savetxt("late.csv", np.column_stack([TIME_S + start_s, SIGNAL]), header="time_s UV")
    assert "time zero" in desk_command("export", "late.csv", "--output", "out.asc").stderr
    (channel,) = read("out.asc").channels
    assert channel.time_min * 60 == approx(TIME_S[cut:] + start_s)
    assert channel.signal == approx(SIGNAL[cut:])
    # As another program reads it, by the rate alone.
    assert np.loadtxt("out.asc", skiprows=13).argmax() / 10 == approx(30 + start_s, abs=0.051)


def test_a_channel_that_is_left_out_is_named(desk_command):
    Path("two.csv").write_text("Time (s),A,B\n0,1,2\n1,3,4\n")
    assert "For B, give --channel" in desk_command("export", "two.csv", "--output", "a.cdf").stderr
    desk_command("export", "two.csv", "--output", "b.cdf", "--channel", "B")
    assert read("b.cdf").channels[0].signal.tolist() == [2, 4]


def test_an_archived_run_and_its_gap(desk_command, store):
    append(store, run_id := begin(store, "Std"), SIGNAL, gaps=[(10, 20)])
    seal(store, run_id)
    process_run(store, run_id)
    said = {
        suffix: desk_command(
            "export", run_id[:8], "--archive", store.folder, "--output", f"r.{suffix}"
        )
        for suffix in ("cdf", "csv")
    }
    assert "gaps" in said["cdf"].stderr
    assert read("r.cdf").injected_at == "2030-01-01T00:00:00+00:00"
    measured = np.delete(SIGNAL, range(10, 20))
    assert read("r.csv").channels[0].signal == approx(measured, abs=2**-11)


def test_a_failed_write_harms_nothing(desk_command, source, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("out.cdf").write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    for output, message in (("out.cdf", "No space"), (source, "to be read"), ("a.doc", "ending")):
        with pytest.raises(PeakboxError, match=message):
            desk_command("export", source, "--output", output)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.cdf", "source.json"]
    assert Path("out.cdf").read_text() == "earlier"


def test_no_room_for_a_workbooks_temporary_file_is_an_os_error():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            encode_sheets({"Trace": [[0.5, 1.5]] * 1000})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_compare(desk_command):
    Path("run.txt").write_text(made_files.shimadzu().replace("\t5000\t", "\t4000\t"))
    done = desk_command("process", "run.txt", "--compare", "--format", "json")
    (pair,) = json.loads(done.stdout)["channels"][0]["comparison"]
    assert (pair["vendor"]["area"], pair["area_difference_pct"]) == (4, approx(25, abs=0.5))
    assert "In both: 1." in desk_command("process", "run.txt", "--compare").stdout


def test_a_table_of_an_archive_and_of_a_folder(desk_command, store, source):
    ids = [add_run(store, "first"), add_run(store, "second"), begin(store, "going")]
    desk_command("results", "--archive", store.folder, "--output", "all.json")
    rows = json.loads(Path("all.json").read_text())
    assert [(row["run"], row["peak"]) for row in rows] == list(zip(ids, [1, 1, None], strict=True))
    assert rows[0]["area"] == approx(gaussian_area(2, 1000), rel=0.01)
    desk_command("results", "--archive", store.folder, "--search", "second", "--output", "one.json")
    assert json.loads(Path("one.json").read_text()) == rows[1:2]

    Path("day").mkdir()
    shutil.copy(source, "day/a")
    Path("day/b").write_text("words")
    desk_command("results", "day", "--output", "day.json", status=1)
    assert [row["state"] for row in json.loads(Path("day.json").read_text())] == ["", "not read"]
