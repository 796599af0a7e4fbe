"""A calibrated box: alone, with calibrations from a desk, and on its page."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pytest import approx

from core_ext.method import load_method
from core_ext.store.runs import StoredRun
from firmware_app.sync.methods import MethodKeeper, chosen_methods
from hw_sim.vials import BENCH_STRENGTH

from fleet_rig import ROUTES
from harness import command_here, http

NAME = "<b>Ethanol</b>"
METHOD = f"""
name = "solvents"
duration_s = 35
storage_rate_hz = 5
channels.FID.storage_rate_hz = 20
compounds = [{{ name = "{NAME}", rt_min = 0.441, unit = "mg/L" }}]
limits = [{{ figure = "amount", max = 100 }}]
"""


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    assert command_here("peakbox", "simulate", folder).returncode == 0
    return folder


@pytest.fixture
def calibrate(examples, tmp_path):
    (path := tmp_path / "solvents.toml").write_text(METHOD)

    def run(factor=1):
        words = [f"{examples}/std-{each}.csv={each * factor}" for each in (25, 50, 100, 200)]
        assert command_here("peakdesk", "calibrate", "--method", path, *words).returncode == 0
        return path

    return run


def amount_in(lab, run_id):
    lab.channels(run_id)
    findings = lab.read(run_id, StoredRun.result).analysis.findings
    return next(each.amount for each in findings if each.name == NAME)


def send(rig, path, *options):
    return rig.desk.command("send", path, "--box", "simulator", "--reason", "why", *options)


def sent(rig):
    return [
        (each["kind"], each["fate"])
        for each in json.loads(rig.desk.command("boxes", "--format", "json"))[0]["sent"]
    ]


def test_calibrations_go_to_a_box_by_every_route_and_never_change_a_running_run(
    rig, open_box, calibrate
):
    lab = open_box(heeds_ready=False)
    rig.around(lab)
    keeper = MethodKeeper(lab.box, lab.setup.methods)
    rig.sync("pull")
    path = calibrate()
    beside = Path(path.with_suffix(".calibration.toml"))
    send(rig, beside)
    send(rig, path)
    rig.sync("pull")
    keeper.tend()
    running = lab.start(9000)
    lab.wait_until(35)
    calibrate(2)
    send(rig, beside)
    rig.sync("pull")
    assert keeper.tend()
    lab.box.stop(running, "tester")
    assert amount_in(lab, running) == approx(BENCH_STRENGTH, rel=0.01)
    assert sent(rig) == [
        ("calibration", "refused"),
        ("method", "taken into use"),
        ("calibration", "waiting on the box"),
    ]
    keeper.tend()
    assert amount_in(lab, lab.start(35)) == approx(2 * BENCH_STRENGTH, rel=0.01)
    for factor, route in enumerate(ROUTES[1:], 3):
        calibrate(factor)
        send(rig, beside)
        rig.sync(route)
        keeper.tend()
        assert lab.status().method.calibration == load_method(path).calibration_id
    assert chosen_methods(lab.store, lab.box.config, lab.setup.methods) == [load_method(path)]
    rig.sync("pull")
    assert "same again: 2." in rig.desk.command("verify", "--recompute")
    assert len(rig.desk.command("calibrations").splitlines()) == 2 + 4


def test_a_calibration_on_both_sides_keeps_both(rig, open_box, calibrate):
    def opened():
        method = load_method(calibrate())
        lab = open_box(compounds=method.compounds, calibration=method.calibration)
        rig.around(lab)
        return lab

    lab = opened()
    rig.sync("pull")
    lab.close()
    beside = (path := calibrate(2)).with_suffix(".calibration.toml")
    from_desk = load_method(path).calibration_id
    send(rig, beside)
    lab = opened()
    own = lab.status().method.calibration
    rig.sync("pull")
    MethodKeeper(lab.box, lab.setup.methods).tend()
    rig.sync("pull")
    assert (sent(rig), lab.status().method.calibration) == ([("calibration", "conflict")], own)
    assert all(each[:8] in rig.desk.command("calibrations") for each in (own, from_desk))


@pytest.mark.slow
def test_the_page_shows_amounts_and_a_corrected_dilution_changes_them(
    browser, start_box, calibrate
):
    box = start_box("--sim", "--speed", 30, "--method", calibrate())
    page = browser.new_page(viewport={"width": 360, "height": 740})
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(box.url)
    page.get_by_label("Sample", exact=True).fill("River")
    page.get_by_text("Type, weight, dilution").click()
    page.locator("#instruments").get_by_label("Dilution").fill("10")
    page.get_by_role("button", name="Start run").click()
    shown = page.locator("#run-amounts")
    expect(shown.locator(".outcome")).to_contain_text("Fail", timeout=40_000)
    name, amount, _ = shown.locator(".amounts tbody td").all_inner_texts()
    assert (name.strip(), float(amount.split()[0])) == (NAME, approx(10 * BENCH_STRENGTH, rel=0.01))
    expect(page.locator("#instruments").get_by_label("Dilution")).to_have_value("")

    page.get_by_text("Edit the details").click()
    page.locator("#details").get_by_label("Dilution").fill("")
    page.get_by_label("Reason").fill("it was neat")
    page.get_by_role("button", name="Save").click()
    expect(shown.locator(".outcome")).to_contain_text("Pass", timeout=40_000)
    (run,) = box.get("runs")
    assert (run["verdict"], box.get(f"runs/{run['id']}")["cautions"]) == ("pass", [])
    assert f"{NAME},compound,80." in http.get(f"{box.url}/api/v1/runs/{run['id']}/peaks.csv").text

    box.start_run("Lake", duration_s=9000)
    expect(page.locator("#last")).to_contain_text("Last result: River", timeout=40_000)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert errors == []
    assert "dilution" in box.post("runs", sample="x", dilution=0).json()["error"]
