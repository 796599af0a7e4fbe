import re

import pytest
from playwright.sync_api import expect

from harness import command, http

SAMPLE = "<img src=x onerror=alert(1)> =1+1"
expect.set_options(timeout=40_000)


@pytest.mark.parametrize("width", [360, 1280])
def test_a_run_from_the_page(browser, start_box, tmp_path, width):
    box = start_box("--sim", "--speed", 30)
    page = browser.new_page(viewport={"width": width, "height": 740})
    errors, addresses = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.on("request", lambda request: addresses.append(request.url))
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(box.url)
    expect(page.locator("#state")).to_have_text("Ready")
    expect(page.locator("#facts")).to_contain_text(re.compile(r"Free disk[\d.]+ GB"))

    page.get_by_label("Sample").fill(SAMPLE)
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
    expect(page.locator("#facts")).to_contain_text("Not yet synced1 run")
    command("peakdesk", "sync", box.url, "--archive", tmp_path / "archive", "--once")
    expect(page.locator("#facts")).to_contain_text("Not yet synced0 runs")

    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert errors == []
    assert all(address.startswith(box.url) for address in addresses)
    box.stop()
    expect(page.locator("#state")).to_have_text("No contact")
    page.close()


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
    assert "Secret" not in page.content()
    page.unroute_all(behavior="ignoreErrors")
    page.close()
