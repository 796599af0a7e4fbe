"""A sequence from a file, from a desk and from the page."""

import json
import re
import runpy
from pathlib import Path

import pytest
from playwright.sync_api import expect

from firmware_app.sync.methods import MethodKeeper

from harness import assert_refused, command_here, wait_for
from sequence_lab import Run

METHOD = """
name = "assay"
duration_s = 34
storage_rate_hz = 5
channels.FID.storage_rate_hz = 20
compounds = [{ name = "A", rt_min = 0.441, levels = [25, 200] }]
limits = [{ figure = "accuracy_pct", min = 97, max = 103 }]
"""
SHEET = """method;Assay
vial_valve;selector
rule;qc: reinject 1, then stop

Sample Name;Vial;Type;Level;Dilution;Amount
Low;2;std;1;;
High;4;std;2;;
<i>River</i>;5;;;2,5;
Check;9;qc;;;75
Lake;6;;;;
"""


@pytest.fixture
def files(tmp_path):
    (folder := tmp_path / "files").mkdir()
    (folder / "assay.toml").write_text(METHOD)
    (folder / "night.csv").write_text(SHEET)
    return folder


def planned(*words):
    done = command_here("peakbox", "sequence", "plan", *words, "--format", "json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_a_plan_gives_order_time_and_disk(files):
    injections, said = planned(files / "night.csv", "--sim")
    assert [(each["sample"], each["vial"], each["start_s"]) for each in injections[1:3]] == [
        ("High", "4", 34),
        ("<i>River</i>", "5", 68),
    ]
    assert "Injections: 5. Time: at least 3 min. Disk: up to 0.2 MB." in said
    (files / "more.toml").write_text('rows_from = "night.csv"\nwait_s = 26')
    assert planned(files / "more.toml")[0][-1]["start_s"] == 240
    assert (
        "level 2 (new)" in command_here("peakbox", "sequence", "plan", files / "more.toml").stdout
    )


def test_chromquests_example_is_planned(files):
    example = runpy.run_path(
        Path(__file__).parents[2] / "core_ext/formats/test_chromquest_sequence.py"
    )["EXAMPLE"]
    (files / "old.seq").write_text(example)
    injections, said = planned(files / "old.seq")
    assert "".join(each["vial"] for each in injections) == "111222" * 5
    assert "MULTICAL.MET is not here" in said


def test_errors_name_the_file_and_each_line(files):
    (files / "night.csv").write_text(
        SHEET.replace("High;4;std;2", "High;44;std;2")
        .replace("2,5", "lots")
        .replace("std;1", "std;3")
    )
    done = command_here("peakbox", "sequence", "plan", files / "night.csv", "--sim")
    lines = sorted(line.split("night.csv: ")[1][:6] for line in done.stderr.splitlines())
    assert (done.returncode, lines) == (1, ["line 6", "line 7", "line 8"])
    assert_refused(command_here("peakbox", "sequence", "plan", files / "none.csv"), "none.csv")
    (files / "night.csv").write_text(SHEET)
    (files / "more.toml").write_text('rows_from = "night.csv"\nrules = 5')
    assert_refused(command_here("peakbox", "sequence", "plan", files / "more.toml"), "rules")


@pytest.mark.slow
def test_a_desk_sends_one_with_its_method_and_it_waits_to_be_started(files, rig, open_box):
    lab = open_box(speed=100)
    rig.around(lab)
    rig.sync("push")
    rig.desk.command("send", files / "night.csv", "--box", "simulator", "--reason", "tonight")
    rig.sync("push")
    MethodKeeper(lab.box, lab.setup.methods).tend()
    rig.sync("push")
    (listed,) = json.loads(rig.desk.command("sequences", "--format", "json"))
    assert (listed["name"], listed["state"], listed["total"]) == ("night", "loaded", 5)
    run = Run(lab, listed["id"])
    run.do("start")
    assert run.amount(run.rests().past[2]) == pytest.approx(2.5 * 62.5, rel=0.01)


@pytest.mark.slow
def test_from_a_file_on_the_page_to_an_alarm_there_and_on_mqtt(files, browser, start_box, broker):
    (files / "sync.toml").write_text(f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}')
    heard = broker.listen()
    box = start_box(
        "--sim",
        "--speed",
        40,
        "--method",
        files / "assay.toml",
        "--sync-config",
        files / "sync.toml",
    )
    page = browser.new_page(viewport={"width": 360, "height": 740})
    page.set_default_timeout(40_000)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(box.url)
    page.get_by_label("Or read one from a file").set_input_files(files / "night.csv")
    expect(page.locator("#editor-totals")).to_contain_text("5 injections", timeout=40_000)
    page.get_by_role("button", name="Add a row").click()
    page.get_by_role("button", name="Save and start").click()
    expect(page.locator("#editor .refusal")).to_contain_text(
        "row 6: missing setting", timeout=40_000
    )
    page.get_by_label("Sample name").last.fill("Sea")
    page.get_by_role("button", name="Save and start").click()
    card = page.locator(".sequence")
    expect(card.locator(".progress")).to_contain_text("of 6 injections", timeout=40_000)
    expect(card.locator("h2 .state")).to_have_text("stopped", timeout=40_000)
    cells = [" ".join(text.split()) for text in card.locator("tbody tr").all_inner_texts()]
    assert cells[2].startswith("3 5 <i>River</i>")
    assert ["Fail" in cell for cell in cells] == [False] * 3 + [True] * 2 + [False] * 2
    assert cells[-1] == "7 7 Sea not run"
    expect(page.locator("#state")).to_have_text("Needs attention")
    expect(page.locator("#alerts")).to_contain_text("Check (vial 9): QC failed")
    wait_for(
        lambda: ("alarms", "QC failed") in [(kind, said.get("topic")) for kind, said, _ in heard]
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    done = command_here("peakbox", "sequence", "load", files / "night.csv", "--data", box.data)
    assert "waits to be started" in done.stdout
    expect(page.locator(".sequence h2 .state").last).to_have_text("loaded", timeout=40_000)
    assert errors == []


@pytest.mark.slow
def test_the_page_asks_which_vial_is_next_and_takes_a_priority_sample_and_an_edit(
    browser, start_box
):
    box = start_box("--sim", "--speed", 0.1)
    rows = [{"sample": name, "vial": vial} for vial, name in enumerate("ABC", 1)]
    box.post("sequences", sequence={"rows": rows}, start=True)
    page = browser.new_page(viewport={"width": 360, "height": 740})
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(box.url)
    card = page.locator(".sequence")
    card.get_by_text("Add a priority sample").click()
    card.get_by_label("Sample name").fill("Urgent")
    card.get_by_role("button", name="Inject it next").click()
    card.get_by_label("The next injection is").select_option(label="2: A (vial 1)")
    card.get_by_role("button", name="Confirm").click()
    expect(card.locator("h2 .state")).to_have_text("running", timeout=40_000)
    card.get_by_role("button", name="Edit").click()
    page.locator("#editor").get_by_label("Sample name").last.fill("D")
    page.get_by_label("Reason for the change").fill("misread")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(card.locator("tbody tr")).to_have_text(
        [re.compile(each) for each in ("Urgent.*skipped", "A", "B", "D.*planned")], timeout=40_000
    )
