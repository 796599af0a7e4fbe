import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from core_ext import InputError, load_method, read
from core_ext.store.audit import record_body
from core_ext.store.chunks import read_chunk
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun

from mass_files import ions, mzml, scan, transition

MANUAL = (Path(__file__).parents[2] / "docs/mass-spectra.md").read_text()
TIME_S = np.arange(240, 420, 0.8)


@pytest.fixture
def as_json(desk_command):
    return lambda *words: json.loads(desk_command(*words, "--format", "json").stdout)


def write_injection(name, amount, suppression=1.0, qualifier_share=0.4, second_amount=None):
    """Of the manual's method. The two isomers share their transitions."""
    chance = np.random.default_rng(list(name.encode()))
    second_amount = amount if second_amount is None else second_amount
    isomers = ions(TIME_S, (336, 2000 * amount), (354, 1000 * second_amount))
    rates = {
        (195.1, 138.05): ions(TIME_S, (288, 3000 * amount)),
        (195.1, 110.1): ions(TIME_S, (288, 3000 * amount * qualifier_share)),
        (198.1, 140.1): ions(TIME_S, (288, 50_000)),
        (181.1, 124.05): isomers,
        (181.1, 96.1): isomers / 2,
        (500, 100): ions(TIME_S, (300, 9000)),
    }
    traces = [
        transition(*masses, TIME_S + 0.1 * n, 20 * chance.poisson(suppression * each + 0.05))
        for n, (masses, each) in enumerate(rates.items())
    ]
    Path(name).write_bytes(mzml(traces=traces))


@pytest.fixture
def calibrated(desk_command):
    Path("mrm.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
    for amount, suppression in ((1, 1), (10, 0.7), (100, 1.2)):
        write_injection(f"std{amount}.mzML", amount, suppression)
    desk_command("calibrate", "--method", "mrm.toml", *(f"std{n}.mzML={n}" for n in (1, 10, 100)))


def compounds(analysis):
    return {each["name"]: each for each in analysis["findings"] if each["name"]}


@pytest.mark.usefixtures("calibrated")
def test_the_manuals_method_finds_the_amounts_in_a_file_and_in_an_archive(desk_command, as_json):
    write_injection("plasma.mzML", 25, suppression=0.5, second_amount=40)
    analysis = as_json("process", "plasma.mzML", "--method", "mrm.toml")["analysis"]
    found = compounds(analysis)
    truth = {"Caffeine": 25, "Paraxanthine": 25, "Theophylline": 40, "Caffeine-13C3": 50}
    assert {name: each["amount"] for name, each in found.items()} == approx(truth, rel=0.04)
    assert [each["flags"] for each in analysis["findings"]] == [[]] * len(analysis["findings"])
    ratio = re.search(r"is ([\d.]+)% of it", found["Caffeine"]["notes"]["qualifiers"])
    assert float(ratio[1]) == approx(40, abs=1.5)
    shown = desk_command("process", "plasma.mzML", "--method", "mrm.toml", "--plot", "p.png").stdout
    assert "500>100" not in shown
    assert shown.count("The trace was smoothed") == 1

    desk_command("import", "plasma.mzML", "--archive", "archive")
    (run,) = as_json("runs", "--archive", "archive")
    desk_command(
        "reprocess", run["id"], "--archive", "archive", "--method", "mrm.toml", "--reason", "a"
    )
    stored = compounds(as_json("show", run["id"], "--archive", "archive")["analysis"])
    assert [stored[name]["amount"] for name in found] == approx(
        [e["amount"] for e in found.values()]
    )
    own = stored["Theophylline"]["channel"]
    desk_command("export", run["id"], "--archive", "archive", "--channel", own, "--output", "t.csv")
    first, second = read("plasma.mzML").channels[3:5]
    assert read("t.csv").channels[0].signal.sum() == approx(
        (first.signal + second.signal).sum(), 1e-3
    )


@pytest.mark.usefixtures("calibrated")
def test_a_wrong_ion_ratio_and_an_absent_isomer_are_flagged(as_json):
    write_injection("odd.mzML", 25, qualifier_share=0.55, second_amount=0)
    # So wide that each isomer's window holds the other.
    method = Path("mrm.toml")
    method.write_text(method.read_text().replace("window_min = 0.1\n", "window_min = 0.5\n", 1))
    found = compounds(as_json("process", "odd.mzML", "--method", "mrm.toml")["analysis"])
    flags = [found[name]["flags"] for name in ("Caffeine", "Paraxanthine", "Theophylline")]
    assert flags == [["qualifier_failed"], [], ["not_found"]]


def test_ion_ratios_are_figures_that_a_limit_can_judge(as_json, desk_command):
    write_injection("run.mzML", 100, qualifier_share=0.55)
    Path("m.toml").write_text(
        """
        limits = [{ figure = "qualifier_deviation_pct", min = -30, max = 30 }]
        [[compounds]]
        name = "A"
        rt_min = 4.8
        channel = "195>138"
        qualifiers = [
            { channel = "195>110", ratio_pct = 40, tolerance_pct = 50 },
            { channel = "198>140", ratio_pct = 17, tolerance_pct = 50 },
        ]
        [[compounds]]
        name = "With no qualifier"
        rt_min = 5.6
        channel = "181>124"
        """
    )
    analysis = as_json("process", "run.mzML", "--method", "m.toml")["analysis"]
    truth = {"qualifier_ratio_pct": 55, "qualifier_2_ratio_pct": 100 / 6}
    truth["qualifier_deviation_pct"] = 100 * (55 / 40 - 1)
    figures = compounds(analysis)["A"]["figures"]
    assert {name: figures[name] for name in analysis["columns"]} == approx(truth, rel=0.03)
    assert [(each["subject"], each["verdict"]) for each in analysis["checks"]] == [("A", "fail")]


@pytest.mark.parametrize(
    ("one", "other", "source"),
    [
        ("195.1>138.05", "195>138", "195.1>138.05"),
        ("195>110+195>138", "195>138 + 195>110", "195.1>138.05, 195.1>110.1"),
    ],
)
def test_two_spellings_of_a_transition_are_noted_and_share_no_peak(as_json, one, other, source):
    write_injection("run.mzML", 10)
    compound = '[[compounds]]\nname = "{}"\nrt_min = {}\nchannel = "{}"\n'.format
    Path("m.toml").write_text(compound("A", 4.8, one) + compound("B", 4.9, other))
    done = as_json("process", "run.mzML", "--method", "m.toml")
    assert [each["peaks"] for each in done["analysis"]["findings"]] == [[0], []]
    assert f"{one} and {other} are the same signal" in done["analysis"]["notes"][0]
    assert f"Taken from {source}." in done["channels"][-1]["notes"]


@pytest.mark.usefixtures("calibrated")
def test_an_edit_that_misses_the_methods_spelling_is_noted(desk_command, as_json):
    desk_command("import", "std10.mzML", "--archive", "archive", "--method", "mrm.toml")
    run = as_json("runs", "--archive", "archive")[0]["id"], "--archive", "archive"
    Path("e.toml").write_text('[[edits]]\ntype = "delete_peak"\nat_min = 4.8')
    edit = "reprocess", *run, "--edits", "e.toml", "--reason", "a", "--channel"
    desk_command(*edit, "195.1>138.05")
    assert "manual edits for one do not reach" in as_json("show", *run)["analysis"]["notes"][0]
    desk_command(*edit, "195>138")
    assert compounds(as_json("show", *run)["analysis"])["Caffeine"]["amount"] is None
    assert "same again: 3" in desk_command("verify", *run[1:], "--recompute").stdout


def test_a_report_does_not_draw_every_transition_unless_a_method_names_it(desk_command):
    traces = [transition(100 + n, 50, TIME_S, ions(TIME_S, (300, 9000))) for n in range(30)]
    Path("run.mzML").write_bytes(mzml(traces=traces))
    desk_command("report", "run.mzML", "--output", "r.txt")
    text = Path("r.txt").read_text()
    assert "16 of 30 channels are drawn" in text
    assert text.count("129>50") == 1


def test_peaks_are_searched_for_in_the_series_that_the_channel_names(desk_command, as_json):
    scans = [
        scan(time + offset, [mz], [height], sign=sign)
        for offset, mz, sign in ((0, 195, 130), (0.4, 193, 129))
        for time, height in zip(TIME_S, ions(TIME_S, (300, 1e4)).round(), strict=True)
    ]
    Path("run.mzML").write_bytes(mzml(scans))
    Path("own.msp").write_text("Name: A\nNum Peaks: 1\n195 1\n\nName: B\nNum Peaks: 1\n193 1\n")
    search = "ms", "search", "run.mzML", "--library", "own.msp", "--channel", "TIC@MS1-"
    assert [each["hits"][0]["name"] for each in as_json(*search)] == ["B"]
    for more, message in ((("--series", "MS1+"), "is of MS1-"), (("--precursor", 9), "needs --at")):
        with pytest.raises(InputError, match=message):
            desk_command(*search, *more)


def test_a_transition_that_was_not_recorded_is_not_an_absent_compound(as_json):
    write_injection("run.mzML", 1)
    Path("m.toml").write_text('[[compounds]]\nname = "A"\nrt_min = 4.8\nchannel = "195>139"')
    analysis = as_json("process", "run.mzML", "--method", "m.toml")["analysis"]
    assert compounds(analysis)["A"]["flags"] == ["not_observed"]
    assert "the nearest are 195.1>138.05" in analysis["notes"][0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("integration.min_area = 5", r"compounds\[1\].integration: needs a channel"),
        (
            'channel = "1>2"\nintegration = { detector = "counts", liftoff_pct = 1 }',
            r"compounds\[1\].integration.liftoff_pct",
        ),
        ('qualifiers = [{ channel = "1>2" }]', "either tolerance_pct or relative_tolerance_pct"),
    ],
)
def test_faulty_settings_of_a_compound(tmp_path, lines, message):
    (path := tmp_path / "m.toml").write_text(f'[[compounds]]\nname = "A"\nrt_min = 1\n{lines}')
    with pytest.raises(InputError, match=message):
        load_method(path)


def write_scans(name, points=0):
    """Air all along, and two compounds."""
    time_s = np.arange(120.0)
    first, second = ions(time_s, (30, 1e5)), ions(time_s, (90, 1e5))
    chance = np.random.default_rng(0)
    scans = [
        scan(
            time,
            [28, 57, 71, 154, *chance.uniform(200, 900, points)],
            [1000 + chance.normal(), a, a / 2, b, *chance.random(points)],
            packed=True,
        )
        for time, a, b in zip(time_s, first, second, strict=True)
    ]
    Path(name).write_bytes(mzml(scans))


def test_scans_are_stored_without_loss_in_chunks_of_their_own_format(desk_command, as_json):
    write_scans("gc.mzML", points=700)
    desk_command("import", "gc.mzML", "--archive", "archive", "--channel", "mz:154")
    desk_command("verify", "--archive", "archive")
    run_id = as_json("runs", "--archive", "archive")[0]["id"]
    with Store(Path("archive")) as store, store.reading() as db:
        run = StoredRun(db, run_id)
        assert run.series().signal.tobytes() == read("gc.mzML").spectra[0].signal.tobytes()
        formats = [
            [read_chunk(record_body(db, i)).format for i in c.chunk_ids] for c in run.contents()
        ]
        assert (formats[0], set(formats[1]), len(formats[1]) > 1) == ([1], {2}, True)
        assert [peak.area for peak in run.result().channels[1].peaks] == approx([1e5], rel=0.005)
    asked = ("--at", "0.1-1.9", "--background", "0-0.1")
    of_run = as_json("ms", "spectrum", run_id, "--archive", "archive", *asked)
    assert of_run["intensity"] == approx(as_json("ms", "spectrum", "gc.mzML", *asked)["intensity"])


def test_a_library_is_built_from_a_run_and_names_its_peaks(desk_command, as_json):
    write_scans("gc.mzML")
    for name, at in (("Alkane", "0.48-0.52"), ("Biphényl", "1.5")):
        asked = ("--at", at, "--background", "0.9-1.1", "--name", name)
        desk_command("ms", "spectrum", "gc.mzML", *asked, "--output", "own.msp")
    for source in ("gc.mzML", "own.msp"):
        best = [each["hits"][0] for each in as_json("ms", "search", source, "--library", "own.msp")]
        assert [hit["name"] for hit in best] == ["Alkane", "Biphényl"]
        assert min(hit["score"] for hit in best) > 0.999
    asked = ("--library", "own.msp", "--at", "1.5", "--plot", "m.png")
    assert "Biphényl" in desk_command("ms", "search", "gc.mzML", *asked).stdout
    Path("other.msp").write_text("not a library")
    with pytest.raises(InputError, match="not an MSP library"):
        desk_command("ms", "spectrum", "gc.mzML", "--at", "1", "--output", "other.msp")


def test_runs_are_added_averaged_and_subtracted_into_files_that_open(desk_command):
    write_scans("gc.mzML")
    desk_command("ms", "add", "gc.mzML", "gc.mzML", "--output", "twice.mzML")
    desk_command("ms", "average", "gc.mzML", "twice.mzML", "--output", "mean.mzML")
    desk_command("ms", "subtract", "mean.mzML", "gc.mzML", "--output", "half.mzML")
    desk_command("ms", "subtract", "gc.mzML", "--background", "0.9-1.1", "--output", "net.mzML")
    whole, half, net = (read(f"{n}.mzML").channels[0].signal for n in ("gc", "half", "net"))
    assert half == approx(whole / 2)
    assert net == approx(whole - 1000, abs=1)
    with pytest.raises(InputError, match="a file to be read"):
        desk_command("ms", "add", "gc.mzML", "twice.mzML", "--output", "gc.mzML")


def test_the_calculators(desk_command):
    assert "m/z 195.08765" in desk_command("ms", "mass", "C8H10N4O2", "--ion", "[M+H]+").stdout
    assert "C8H10N4O2" in desk_command("ms", "formulas", 195.0877).stdout
    assert "Mass 16951.5" in desk_command("ms", "charges", 998.16, 942.76, 893.19).stdout
    assert "501.0073" in desk_command("ms", "charges", "--mass", 1000).stdout


def test_a_library_in_the_archive_has_revisions_and_comes_out_as_it_went_in(desk_command, as_json):
    write_scans("gc.mzML")
    for text in ("Name: A\nNum Peaks: 1\n57 1\n", *["Name: B\nX: y\nNum Peaks: 1\n154 1;\n"] * 2):
        Path("own.msp").write_text(text)
        (listed,) = as_json("ms", "libraries", "--archive", "archive", "--add", "own.msp")
    assert (listed["name"], listed["revision"]) == ("own", 2)
    desk_command("verify", "--archive", "archive")
    desk_command("ms", "libraries", "--archive", "archive", "--name", "own", "--output", "out.msp")
    assert Path("out.msp").read_text() == text
    found = as_json("ms", "search", "gc.mzML", "--archive", "archive", "--library", "own")
    assert found[1]["hits"][0]["name"] == "B"


@pytest.mark.slow
def test_the_page_links_the_chromatogram_the_spectrum_and_the_library(desk_command, rig, browser):
    from playwright.sync_api import expect

    write_scans("gc.mzML")
    Path("own.msp").write_text(
        "Name: <b>Alkane\nNum Peaks: 2\n57 2\n71 1\n\nName: Biphenyl\nNum Peaks: 1\n154 1\n"
    )
    rig.desk.command("import", "gc.mzML")
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.goto(f"{rig.desk.url}/runs/{rig.desk.runs()[0].id}")
        page.get_by_role("link", name="Mass spectra").click()
        said, best = page.locator("#description"), page.locator("#hits tbody tr").first
        expect(said).to_contain_text("Scan at", timeout=30_000)
        page.get_by_label("MSP file").set_input_files("own.msp")
        page.get_by_role("button", name="Add", exact=True).click()
        page.get_by_label("Time or range").fill("0.5")
        page.get_by_label("Background ranges").fill("0,9 - 1,1")
        page.keyboard.press("Enter")
        expect(best).to_have_text(re.compile("<b>Alkane1.0001.000"))
        expect(page.locator("#spectrum")).to_contain_text("Below: <b>Alkane")
        page.get_by_role("application").press("ArrowRight")
        expect(said).to_contain_text("Scan at 0.517 min, less a background of 13 scans")
        page.get_by_role("button", name="57", exact=True).click()
        expect(page.locator("#chromatogram")).to_contain_text("mz:57")

        area = page.locator("#chromatogram .nsewdrag")
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        page.mouse.move(box["x"] + 0.72 * box["width"], middle := box["y"] + box["height"] / 2)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.79 * box["width"], middle, steps=3)
        page.mouse.up()
        expect(best).to_contain_text("Biphenyl")
        with page.expect_download() as download:
            page.get_by_role("link", name="Save as MSP").click()
        assert "\n154 " in Path(download.value.path()).read_text()
        page.reload()
        expect(said).to_contain_text("Mean of", timeout=30_000)

        for form, text, answer in (
            ("masses", "C8H10N4O2", "195.08765"),
            ("formulas", "195,0877", "C8H10N4O2"),
            ("charges", "998.16, 942.76 893.19", "16951.5"),
        ):
            page.locator(f"#{form} input").first.fill(text)
            page.keyboard.press("Enter")
            expect(page.locator(f"#{form} .answer")).to_contain_text(answer)
        assert faults == []


def test_an_ion_that_was_not_scanned_is_not_called_absent(desk_command, as_json):
    scans = [scan(at_s, [100], [5], window=(50, 300)) for at_s in range(0, 120, 2)]
    Path("run.mzML").write_bytes(mzml(scans))
    Path("m.toml").write_text(
        'compounds = [{ name = "A", rt_min = 1, channel = "mz:200" },'
        ' { name = "B", rt_min = 1, channel = "mz:400" }]'
    )
    desk_command("import", "run.mzML", "--archive", "a", "--method", "m.toml")
    (run,) = as_json("runs", "--archive", "a")
    for shown in (
        as_json("process", "run.mzML", "--method", "m.toml"),
        as_json("show", run["id"], "--archive", "a"),
    ):
        flags = {each["name"]: each["flags"] for each in shown["analysis"]["findings"]}
        assert (flags["A"][0], flags["B"][0]) == ("not_found", "not_observed")
    with pytest.raises(InputError, match="only m/z 50 to 300"):
        desk_command("process", "run.mzML", "--channel", "mz:400")
