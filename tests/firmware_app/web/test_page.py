import re
import socket

import pytest
from playwright.sync_api import expect

from core_ext.store.database import Store
from net_link.access.accounts import Accounts
from net_link.access.keyring import Role

from harness import command_here, http

SAMPLE = "<img src=x onerror=alert(1)> =1+1"
expect.set_options(timeout=40_000)


def test_a_run_from_the_page(browser, start_box, tmp_path):
    box = start_box("--sim", "--speed", 30)
    page = browser.new_page(viewport={"width": 360, "height": 740})
    errors, addresses = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: addresses.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(box.url)
    expect(page.locator("#state")).to_have_text("Ready")
    expect(page.locator("#facts")).to_contain_text(
        re.compile(r"Free disk[\d.]+ GB.*Last syncnever")
    )
    fid = page.locator(".channel").first
    expect(fid).to_contain_text(re.compile(r"OK · 0 lost · 101.2 Hz \(\+1.2%\)\s*Noise 0.1\d* mV"))
    expect(fid.locator("polyline")).to_have_attribute("points", re.compile(r"\d,\d"))

    page.get_by_label("Sample", exact=True).fill(SAMPLE)
    page.get_by_label("Minutes").fill("100")
    page.get_by_role("button", name="Start run").click()
    expect(page.locator("#state")).to_have_text("Running")
    expect(page.locator("#peaks-caption")).to_have_text(re.compile("Live peaks.*: 6"))
    expect(page.locator("#plot .point")).to_have_count(6)
    expect(page.locator("#run-sample")).to_have_text(SAMPLE)
    cells = page.locator("#peaks tbody tr").nth(1).locator("td").all_inner_texts()
    assert float(cells[2]) == pytest.approx(1500, rel=0.01)
    page.get_by_role("button", name="UV", exact=True).click()
    expect(page.locator("#peaks thead")).to_contain_text("mAU·s")

    page.get_by_role("button", name="Stop run").click()
    expect(page.locator("#peaks-caption")).to_have_text("Final peaks: 6")
    expect(page.locator("#runs tbody")).to_contain_text(re.compile("stopped.*not yet"))
    with page.expect_download() as download:
        page.get_by_role("link", name="UV trace").click()
    assert download.value.path().read_text("utf-8-sig").startswith("time (min),UV (mAU)")
    expect(page.locator("#facts")).to_contain_text("Not yet synced1 run")
    command_here("peakdesk", "sync", box.url, "--archive", tmp_path / "archive", "--once")
    expect(page.locator("#facts")).to_contain_text("Not yet synced0 runs")
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Last sync\d"))

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert errors == []
    assert all(address.startswith(box.url) for address in addresses)
    box.stop()
    expect(page.locator("#state")).to_have_text("No contact")
    expect(page.locator("#why")).to_contain_text("What is shown is from")
    page.close()


@pytest.mark.slow
def test_two_instruments_are_armed_steered_and_watched_from_the_page(browser, start_box):
    with socket.create_server(("127.0.0.1", 0)) as free:
        options = ("--sim", "--speed", 10, "--instruments", 2, "--port", free.getsockname()[1])
    box = start_box(*options)
    page = browser.new_page(viewport={"width": 360, "height": 740})
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: dialog.accept("2,5"))
    page.goto(box.url)
    left, right = (page.locator("#instruments section").nth(number) for number in (0, 1))
    left.get_by_label("injector").select_option("B")
    right.get_by_label("Sample", exact=True).fill("Std")
    right.get_by_label("Minutes").fill("100")
    right.get_by_label("Injections").fill("")
    right.get_by_role("button", name="Arm", exact=True).click()
    expect(page.locator("#why")).to_contain_text(re.compile(r"Left: idle · Right: [\d.]+ min left"))
    expect(left.get_by_label("injector")).to_have_value("B")
    right.get_by_role("button", name="Extend").click()
    expect(right).to_contain_text(re.compile(r"Std #1: .* of 102.50 min"))

    page.get_by_text("Edit the details").click()
    expect(page.get_by_label("Name", exact=True)).to_have_value("Std #1")
    page.get_by_label("Name", exact=True).fill(SAMPLE)
    page.get_by_label("Reason").fill("wrong vial")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#logbook")).to_contain_text(f"to '{SAMPLE}'. Reason: wrong vial")
    page.get_by_label("Note").fill("<b>new liner</b>")
    page.get_by_role("button", name="Add").click()
    expect(page.locator("#logbook li").first).to_contain_text("<b>new liner</b>")
    right.get_by_role("button", name="Abort").click()
    expect(page.locator("#why")).to_contain_text("Right: aborted")
    right.get_by_role("button", name="Release").click()
    expect(page.locator("#why")).to_contain_text("Right: idle")

    box.start_run("cut", instrument="Left", duration_s=9000)
    box.stop()
    expect(page.locator("#state")).to_have_text("No contact")
    start_box(*options)
    expect(page.locator("#state")).to_have_text("Needs attention")
    expect(page.locator("#why")).to_have_text("Run interrupted")
    expect(page.locator("#runs tbody")).to_contain_text("interrupted")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#state")).to_have_text("Ready")
    assert errors == []
    page.close()


@pytest.mark.slow
def test_from_another_address_the_page_shows_health_only(browser, start_box):
    box = start_box("--sim")
    box.start_run("Secret")
    page = browser.new_page()

    def by_its_network_name(route):
        answer = http.get(route.request.url, headers={"Host": "box.example"}, timeout=30)
        route.fulfill(status=answer.status_code, json=answer.json())

    page.route("**/api/**", by_its_network_name)
    page.goto(box.url)
    expect(page.locator("#state")).to_have_text("Running")
    expect(page.locator("#closed")).to_be_visible()
    expect(page.get_by_role("button")).to_have_count(0)
    expect(page.locator(".channel").first).to_contain_text(re.compile(r"FID\s*OK · \d+ lost"))
    assert "Secret" not in page.content()
    page.unroute_all(behavior="ignoreErrors")
    page.close()


@pytest.mark.slow
def test_logging_in_over_tls_and_out_again(browser, start_box):
    box = start_box("--sim", "--speed", 5)
    with Store(box.data) as store:
        Accounts(store, "tester").add_user("ana", Role.OPERATOR, "correct horse")
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.route("**/plotly.js", lambda route: route.abort())
        page.goto(box.url.replace("http", "https"))
        expect(page.locator("#state")).to_have_text("Ready")
        page.get_by_role("link", name="log in").click()
        page.get_by_label("Name").fill("ana")
        page.get_by_label("Password").fill("correct horse")
        page.get_by_role("button", name="Log in").click()
        page.get_by_label("Sample", exact=True).fill("Secret")
        page.get_by_role("button", name="Start run").click()
        expect(page.locator("#run-sample")).to_have_text("Secret")
        assert page.request.get(f"{page.url}api/v1/logbook").json()[0]["actor"] == "ana"
        page.get_by_role("button", name="Log out").click()
        expect(page.locator("#closed")).to_be_visible()
        assert "Secret" not in page.content()
