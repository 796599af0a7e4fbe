import io
import json
import re

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader
from pytest import approx

from core_ext.store.parcels import queued

from desk_pages import PASSWORD, SLOPE, trace_file, visitor_of

expect.set_options(timeout=40_000)

DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const name in files) dataTransfer.items.add(new File([files[name]], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
PASTE = """(field, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
LABELS = """() => [...document.querySelectorAll("#chromatogram .label")].map((label) => {
    const { left, right, top, bottom } = label.getBoundingClientRect();
    return [left, right, top, bottom];
})"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, label):
    return page.get_by_label(label, exact=True).locator("visible=true")


def save(page, reason):
    press(page, "Save…")
    field(page, "Reason").fill(reason)
    press(page, "Save")
    expect(page.get_by_text("Not saved")).to_be_hidden()


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def middle_of(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def column(page, number):
    return page.locator(f"#peaks tbody td:nth-child({number})")


def test_a_whole_job_from_files_to_a_signed_pdf(page):
    page.goto("/users")
    press(page, "Add a user…")
    field(page, "Name").fill("Žofie")
    for label in ("New password", "The same again"):
        field(page, label).fill(PASSWORD)
    press(page, "Add")
    expect(page.get_by_role("button", name="Log in")).to_be_visible()
    field(page, "Name").fill("Žofie")
    field(page, "Password").fill(PASSWORD)
    press(page, "Log in")

    page.get_by_role("link", name="Runs").click()
    areas = {"1 low": 100, "2 middle": 200, "3 high": 400, "4 tea": 250}
    files = {
        f"{name}.csv": trace_file((60, area), seed=area, level=5).decode()
        for name, area in areas.items()
    }
    page.wait_for_load_state()
    page.evaluate(DROP, files)
    page.get_by_role("link", name="2 middle").click()

    page.locator("#peaks tbody tr").click()
    field(page, "Name").fill("Coffeïne")
    press(page, "Add to the method as a compound")
    expect(column(page, 2)).to_have_text("Coffeïne")
    page.get_by_role("tab", name="Method").click()
    field(page, "Unit").fill("µg/mL")
    press(page, "Save…")
    field(page, "Name of the method").fill("Tea")
    field(page, "Reason").fill("first method")
    press(page, "Save")
    expect(page.locator("#about")).to_contain_text("Tea, revision 1")

    page.get_by_role("link", name="Batch").click()
    page.get_by_role("link", name="Calibrate and process").click()
    field(page, "Type of run 1").select_option("standard")
    field(page, "Type of run 1").press("Control+d")
    page.keyboard.press("Control+d")
    field(page, "Coffeïne (µg/mL) of run 1").evaluate(PASTE, "10\r\n20,0\r\n40\r\n")
    field(page, "Dilution of run 4").fill("2")
    field(page, "Reason").fill("today's standards")
    press(page, "Process")
    page.get_by_role("link", name="Look at the curves").click()
    expect(page.locator("#lines")).to_contain_text("R² 1.000000")
    page.mouse.click(*middle_of(page.locator("#curve .point").nth(1)))
    expect(page.locator("#points")).to_contain_text("LEFT OUT")
    field(page, "Use standard 2").click()
    expect(page.locator("#points")).not_to_contain_text("LEFT OUT")

    page.get_by_role("link", name="Batch").click()
    page.get_by_role("link", name="4 tea").click()
    amount = column(page, 7)
    assert float(amount.inner_text().split()[0]) == approx(2 * 250 / SLOPE, rel=0.002)
    page.locator("#peaks tbody tr").click()
    x, y = middle_of(page.locator("circle.handle").last)
    drag(page, (x, y), (x + 40, y + 12))
    expect(column(page, 11)).to_have_text(re.compile(".b"))
    start, end, first, last = (
        float(field(page, label).input_value())
        for label in ("Start (min)", "End (min)", "Level at start", "Level at end")
    )
    # The peak stands on 5 mAU, so the lowered line adds a trapezium.
    added = 60 * (end - start) * (5 - (first + last) / 2)
    assert added > 10
    expected = 2 * (250 + added) / SLOPE
    save(page, "baseline by hand")

    press(page, "Sign…")
    page.get_by_role("combobox", name="Meaning").select_option("approved")
    field(page, "Password of Žofie").fill(PASSWORD)
    press(page, "Sign")
    expect(page.locator("#badges")).to_contain_text("Approved by Žofie")
    expect(page.get_by_role("button", name="Baseline", exact=True)).to_be_disabled()

    page.get_by_role("link", name="Report…").click()
    with page.context.expect_event("request", lambda each: ".pdf" in each.url) as asked:
        page.get_by_role("button", name="as PDF").first.click()
    pdf = page.request.get(asked.value.url).body()
    text = "\n".join(each.extract_text() for each in PdfReader(io.BytesIO(pdf)).pages)
    assert float(re.search(r"([\d.]+)\s+µg/mL", text)[1]) == approx(expected, rel=0.002)
    for words in ("Coffeïne", "Žofie", "move_baseline", "baseline by hand"):
        assert words in text
    assert "NOT APPROVED" not in text.upper()


def test_a_run_is_edited_and_stepped_through_by_keys_alone(page, rig):
    desk = visitor_of(rig.desk.store)
    runs = [desk.add((60, 100), (120, 20), name=name, seed=n) for n, name in enumerate("ab")]
    page.goto(f"/runs/{runs[0]}?runs={','.join(runs)}")
    rows, keys = page.locator("#peaks tbody tr"), page.keyboard
    expect(rows).to_have_count(2)
    page.locator("#chromatogram").focus()
    keys.press("ArrowRight")
    field(page, "Split at (min)").focus()
    keys.type("1,0\n")
    expect(rows).to_have_count(3)
    expect(page.locator("#panel")).to_contain_text("Split peak at 1.000 min")
    assert list(map(float, column(page, 4).all_inner_texts())) == approx([50, 50, 20], rel=0.005)
    page.locator("#chromatogram").focus()
    keys.press("Control+z")
    expect(rows).to_have_count(2)
    keys.press("ArrowRight")
    keys.press("Delete")
    expect(rows).to_have_count(1)
    keys.press("Control+s")
    keys.type("not a peak\n")
    expect(page.locator("#about")).to_contain_text("result revision 2")
    # While the next run is on its way, the one on show can be neither signed nor edited.
    held = []
    page.route("**/review", lambda route: held.append(route))
    with page.expect_request("**/review"):
        keys.press("n")
    expect(page.get_by_role("button", name="Sign…")).to_be_disabled()
    expect(page.get_by_role("button", name="Baseline", exact=True)).to_be_disabled()
    held[0].continue_()
    expect(page.locator("h1")).to_have_text("b")

    page.get_by_role("tab", name="Peak").focus()
    keys.press("ArrowRight")
    field(page, "Min area").focus()
    keys.type("50")
    expect(rows).to_have_count(1)
    keys.type("x")
    expect(page.get_by_role("alert").first).to_contain_text("min_area: expected a number")
    expect(page.get_by_role("button", name="Save…")).to_be_disabled()
    page.errors.remove(next(each for each in page.errors if "400" in each))
    press(page, "Undo")
    expect(rows).to_have_count(2)

    press(page, "Event")
    box = page.locator("#chromatogram").bounding_box()
    places = [(box["x"] + share * box["width"], box["y"] + 100) for share in (0.2, 0.5)]
    drag(page, *places)
    expect(column(page, 3)).to_have_text(["2.000"])
    expect(page.locator("#panel")).to_contain_text("1. Inhibit")


@pytest.mark.slow
def test_a_name_stays_text_on_every_page(page, rig):
    name = "<script>alert(1)</script><img src=x onerror=alert(2)> =1+1"
    desk = visitor_of(rig.desk.store)
    runs = [desk.add((60, 100 * n), seed=n) for n in (1, 2, 3)]
    method = desk.method(
        name=name, compounds=[{"name": name, "rt_min": 1}], quantitation={"unit": name[:50]}
    )
    details = {r: {"name": name, "type": "standard", name: str(n)} for n, r in enumerate(runs, 1)}
    calibration = desk.process(details, method=method, update="new")["calibration"]
    desk.save(runs[0], name)
    desk.post("filters", name=name, search={"text": name})
    batch = f"/batch?runs={','.join(runs)}&view="
    drawn_late = {
        f"/runs/{runs[0]}": "#chromatogram .label",
        f"/runs/{runs[0]}/compare": "#chromatogram .label",
        f"{batch}overlay": ".legendtext",
        f"{batch}process": "#runs th:last-of-type",
        f"/calibrations/{calibration}": "#residuals .point",
        f"/methods/{method}": "#panel summary",
        "/trends?figure=amount": ".plot .point",
    }
    others = [batch + view for view in ("samples", "compounds", "peaks")]
    others += ["/", "/methods", "/calibrations", "/audit", f"/reports?runs={runs[0]}"]
    for path in [*drawn_late, *others, f"/reports/full.html?runs={runs[0]}"]:
        page.goto(path)
        page.wait_for_selector(drawn_late.get(path, "body"), state="attached")
        assert name in page.locator("body").inner_text(), path
        assert page.locator("img[src=x]").count() == 0, path


def test_the_labels_of_a_crowded_run_do_not_touch(page, rig, corpus):
    desk = visitor_of(rig.desk.store)
    (ladder,) = desk.upload({"ladder.txt": (corpus / "raw/alkanes/ladder.txt").read_bytes()})
    page.goto(f"/runs/{ladder['run_id']}")
    page.wait_for_selector("#chromatogram .label")
    boxes = page.evaluate(LABELS)
    assert len(boxes) > 25
    for number, (left, right, top, bottom) in enumerate(boxes):
        for other in boxes[:number]:
            assert other[0] >= right or other[1] <= left or other[2] >= bottom or other[3] <= top
    assert page.evaluate("document.documentElement.scrollWidth") <= 1400


@pytest.mark.slow
def test_a_method_is_edited_and_sent_to_a_box_with_its_calibration(page, rig):
    rig.sync("pull")
    method, calibration, _ = visitor_of(rig.desk.store).calibrated()
    page.goto(f"/methods/{method}")
    page.get_by_role("tab", name="Limits").click()
    press(page, "Add limit")
    page.keyboard.type("amount")
    field(page, "Max").fill("2,5")
    save(page, "a limit")
    expect(page.get_by_role("row", name="limits[1].max")).to_contain_text("2.5")
    press(page, "Send to a box…")
    field(page, "Reason").fill("go live")
    press(page, "Send")
    expect(page.locator("main")).to_contain_text("Method assay: queued")
    with rig.desk.store.reading() as db:
        (parcel,) = queued(db, rig.box.store.id)
    sent = json.loads(parcel.body)
    assert (sent["limits"][0]["max"], sent["calibration"]["id"]) == (2.5, calibration)
    # A limit is refused while it is half typed.
    page.errors[:] = [each for each in page.errors if "400" not in each]
