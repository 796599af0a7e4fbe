"""Reports, read back in each format, on Gaussians whose areas are known."""

import hashlib
import html
import io
import re
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from PIL import Image
from pypdf import PdfReader
from pytest import approx

from core_ext.edits import as_edits
from core_ext.store.database import Store
from core_ext.store.recording import revise_sample
from core_ext.store.results import Change, revise_result
from core_ext.store.runs import StoredRun
from sync_client.reports.printed.kinds import KINDS
from sync_client.review.app import create_app
from sync_client.sync.reception import Reception

import sequence_lab
from harness import assert_refused, command_here
from reported import (
    DAY,
    EUROPEAN,
    FORMULA,
    SCRIPT,
    make_day,
    pdf_pages,
    records,
    run_ids,
    sheets,
    sign,
    write_run,
)
from shapes import gaussian_area
from stored_runs import add_run, begin


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    make_day(folder := tmp_path_factory.mktemp("day"))
    return folder


class Desk:
    def __init__(self, store):
        self.store, self.ids = store, run_ids(store)
        self.client = create_app(Reception(store)).test_client()

    def get(self, name, *samples, status=200, **query):
        if samples:
            query["runs"] = ",".join(self.ids[sample][:8] for sample in samples)
        response = self.client.get(f"/reports/{name}", query_string=query)
        assert response.status_code == status, response.text
        return response.data

    def text(self, kind, *samples, **query):
        return " ".join(self.get(f"{kind}.txt", *samples, **query).decode().split())

    def revise(self, sample, **change):
        return revise_result(
            self.store, self.ids[sample], Change(**change), reason="why", actor="Bo"
        )

    def result(self, sample):
        with self.store.reading() as db:
            return StoredRun(db, self.ids[sample]).result()


@pytest.fixture
def desk(day, tmp_path, monkeypatch):
    shutil.copytree(day, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    with Store(tmp_path / "archive") as store:
        yield Desk(store)


def test_a_pdf_has_the_amount_and_on_every_page_its_standing_hash_and_number(desk):
    result = desk.result(SCRIPT)
    pages = pdf_pages(desk.get("full.pdf", SCRIPT))
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        for due in (f"Page {number} of {len(pages)}", "NOT APPROVED", result.run_sha256, SCRIPT):
            assert due in page
    area, amount = re.search(r"Caffeine 1.000 (\S+) (\S+) µg/L", pages[0]).groups()
    assert (float(area), float(amount)) == approx((gaussian_area(2, 3000), 60), rel=1e-3)
    whole = " ".join(pages)
    for due in (
        *("Area (mAU·s)", "Inhibited from 0.1 min to 0.3 min", "Dilution 2"),
        *(result.method_revision, result.calibration_revision),
        "not_found there is no peak for it in its window",
        hashlib.sha256(Path("run15.csv").read_bytes()).hexdigest(),
    ):
        assert due in whole


def test_names_stay_text_in_every_format(desk):
    names = (SCRIPT, FORMULA, EUROPEAN, "<b> $x$")
    page = desk.get("sequence.html", *DAY).decode()
    assert not re.search(r"<script|<b> |https?:|href=\"(?!data:)|src=\"(?!data:)", page)
    book = desk.get("sequence.xlsx", *DAY)
    with zipfile.ZipFile(io.BytesIO(book)) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())
    cells = {cell for rows in sheets(book).values() for row in rows for cell in row}
    printed = " ".join(pdf_pages(desk.get("sequence.pdf", *DAY)))
    for form in (html.unescape(page), cells, printed, desk.text("sequence", *DAY)):
        assert [name for name in names if name not in form] == []
    assert "U+" not in printed


def test_a_character_that_the_font_lacks_is_numbered(desk, desk_command):
    done = desk_command("report", "10.csv", "--detail", "name=水 אב", "--output", "a.pdf")
    assert "cannot show" in done.stderr
    text = " ".join(pdf_pages(Path("a.pdf").read_bytes()))
    assert "Sample [U+6C34] [U+05D0][U+05D1]" in text
    assert "given by its number" in text


def test_a_workbook_has_the_stored_numbers_to_the_last_digit(desk):
    rows = records(sheets(desk.get("sequence.xlsx", *DAY))["Amounts"], "#")
    stored = [each for name in DAY for each in desk.result(name).analysis.findings if each.name]
    stored = [each for each in stored if each.kind == "compound"]
    assert [(r["Amount"], r["Area (mAU·s)"]) for r in rows] == [(f.amount, f.area) for f in stored]
    assert any(f.amount and float(f"{f.amount:.16g}") != f.amount for f in stored)
    assert [row["Amount"] for row in rows if row["Compound"] == "Absent"] == [None] * len(DAY)


def test_the_standing_follows_signatures_and_revisions(desk):
    run_id = desk.ids[FORMULA]
    sign(desk.store, run_id, "reviewed")
    assert "NOT APPROVED: only reviewed" in desk.text("run", FORMULA)
    sign(desk.store, run_id)
    text = desk.text("run", FORMULA)
    assert "*** APPROVED by Ana" in text
    assert "NOT APPROVED: 1 of 2 results" in desk.text("qc", FORMULA, SCRIPT)
    sign(desk.store, run_id, "reopened")
    assert "*** NOT APPROVED ***" in desk.text("run", FORMULA)
    edits = as_edits([{"type": "split_peak", "at_min": 1.3}])
    desk.revise(FORMULA, details={"dilution": "3"}, edits=edits, provisional="a bracket is open")
    latest, first = desk.text("run", FORMULA), desk.text("run", FORMULA, revision=1)
    for due in ("PROVISIONAL", "a bracket is open", "split_peak at 1.3 min", "Dilution 3"):
        assert (due in latest, due in first) == (True, False)
    assert "NOT THE LATEST REVISION: this is 1 of 2" in first
    amounts = [float(re.search(r"(\S+) µg/L", text)[1]) for text in (first, latest)]
    assert amounts == approx([15, 45], rel=1e-3)


def test_details_that_changed_after_the_result_are_not_shown_as_its_own(desk):
    with desk.store.writing() as db:
        sample = structs.replace(StoredRun(db, desk.ids[SCRIPT]).sample(), dilution=5.0)
        revise_sample(db, desk.ids[SCRIPT], sample, actor="Bo", reason="typo")
    text = desk.text("run", SCRIPT)
    assert "OUT OF DATE" in text
    assert "Dilution 2 " in text
    assert "Verdict REVIEW" in text


def test_each_run_of_several_has_its_own_pages_and_standing(desk):
    sign(desk.store, desk.ids[FORMULA])
    for page in pdf_pages(desk.get("run.pdf", FORMULA, SCRIPT)):
        assert (FORMULA in page) == ("APPROVED by Ana" in page) != (SCRIPT in page)


def test_suitability_and_qc_judge_only_their_own_runs(desk):
    book = sheets(desk.get("suitability.xlsx", *DAY))
    assert ("Suitability", "PASS") in [row[:2] for row in book["Report"]]
    rsd = records(book["Limits"], "#")[0]
    assert (rsd["Figure"], rsd["Value"]) == ("RSD of area", approx(1, abs=0.02))
    # 5.54 (60 s / 4.71 s)²
    assert records(book["Figures"], "#")[0]["Plates"] == approx(899, rel=2e-3)
    book = sheets(desk.get("qc.xlsx", *DAY))
    assert ("Quality control", "FAIL") in [row[:2] for row in book["Report"]]
    limits = [(r["Figure"], r["Value"], r["Verdict"]) for r in records(book["Limits"], "#")]
    assert ("accuracy_pct", approx(90, abs=0.1), "FAIL") in limits
    assert ("recovery_pct", approx(90, abs=0.1), "PASS") in limits


def test_a_calibration_is_reported_by_its_id_its_file_or_a_run(desk, desk_command):
    first = desk.result(SCRIPT).calibration_revision
    rows = sheets(desk.get("calibration.xlsx", calibration=first[:8]))["Calibration curves"]
    slope = next(row[1] for row in rows if row[0] == "Coefficient 1")
    assert slope == approx(gaussian_area(2, 100), rel=1e-3)
    assert first in desk.text("calibration", SCRIPT)
    words = "--method", "assay.toml", "--archive", "archive"
    desk_command("calibrate", *words, "--exclude", "2", "--reason", "air bubble")
    desk_command("report", "--method", "assay.toml", "--output", "curves.txt")
    assert "air bubble" in " ".join(Path("curves.txt").read_text("utf-8").split())
    desk_command("import", "10.csv", *words)
    assert "NOT THE LATEST REVISION" in desk.text("calibration", calibration=first)
    method = Path("assay.toml")
    method.write_text(method.read_text("utf-8") + 'quantitation.weight = "1/x"', "utf-8")
    desk_command("import", "20.csv", *words)
    earlier = desk.result(SCRIPT).method_revision
    assert "1/x" in desk.text("calibration", calibration=first)
    assert "1/x" not in desk.text("calibration", calibration=first, method=earlier)


def test_runs_of_different_methods_share_a_summary(desk):
    desk.ids["plain"] = add_run(desk.store, "plain")
    book = sheets(desk.get("sequence.xlsx", "plain", FORMULA))
    assert [row["Sample"] for row in records(book["Runs"], "#")] == [FORMULA, "plain"]
    assert records(book["Peaks"], "#")[0]["Area (mAU·s)"] == approx(
        gaussian_area(2, 1000), rel=0.01
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_a_run_with_nothing_in_it(desk_command, kind):
    Path("flat.csv").write_text("time (min),UV\n" + "".join(f"{i / 10},0\n" for i in range(99)))
    desk_command("report", "flat.csv", "--kind", kind, "--output", "a.pdf")
    (page,) = pdf_pages(Path("a.pdf").read_bytes())
    said = {"calibration": "no calibration", "qc": "No run with", "suitability": "no peak"}
    said |= dict.fromkeys(("purity", "library"), "no diode-array spectra")
    assert said.get(kind, "No peaks were found") in page


def test_no_table_is_cut(desk_command):
    name, extra = "N" * 200, [f"column_{i}" for i in range(30)]
    columns = ", ".join(f'{{name = "{c}", formula = "{7000 + i}.5"}}' for i, c in enumerate(extra))
    Path("wide.toml").write_text(
        f'compounds = [{{name = "{name}", rt_min = 1}}]\ncolumns = [{columns}]'
    )
    Path("bare.toml").write_text('sections.run = ["figures"]')
    words = write_run("a.csv", 10), "--method", "wide.toml", "--layout", "bare.toml"
    desk_command("report", *words, "--output", "a.txt")
    desk_command("report", *words, "--output", "a.pdf")
    plain = Path("a.txt").read_text("utf-8")
    assert max(map(len, plain.splitlines())) <= 110
    for text in (plain, " ".join(pdf_pages(Path("a.pdf").read_bytes()))):
        assert all(f"{7000 + i}.5" in text and c in text for i, c in enumerate(extra))
        bands = text.count("Compound")
        assert bands > 2
        assert sum(map(len, re.findall("N{2,}|(?<=\\s)N(?=\\s)", text))) == 200 * bands
    assert_margins_are_clear("a.pdf")


def assert_margins_are_clear(path):
    from reportlab.pdfbase.pdfmetrics import stringWidth

    def check(text, matrix, own, font, size):
        if text.strip() and "Page " not in text:
            width = stringWidth(text.strip(), font["/BaseFont"].partition("+")[2], size)
            assert 40 < (left := matrix[4] + own[4]) < left + width < 556, text
            assert 25 < matrix[5] + own[5] < 815

    for page in PdfReader(path).pages:
        page.extract_text(visitor_text=check)


def test_the_example_layout_and_template_serve_every_format(desk, desk_command):
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text("utf-8")
    Path("lab.toml").write_text(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])
    Path("certificate.html").write_text(re.search(r"```html\n(.*?)```", manual, re.DOTALL)[1])
    Image.new("RGB", (60, 20), "teal").save("logo.png")
    desk_command("layouts", "lab", "--save", "lab.toml", "--archive", "archive", "--reason", "new")
    data = desk.get("run.pdf", SCRIPT, layout="lab")
    (page,), (paper,) = pdf_pages(data), PdfReader(io.BytesIO(data)).pages
    assert (paper.mediabox.width, paper.images[0].image.size) == (612, (60, 20))
    for due in ("Certificate", "Nordlys", SCRIPT, "Caffeine 60.00 µg/L", "NOT APPROVED"):
        assert due in page
    assert "layout lab (revision 1)" in page
    rows = sheets(desk.get("run.xlsx", SCRIPT, layout="lab"))["Certificate of analysis"]
    assert records(rows, "Compound")[0]["Amount"] == desk.result(SCRIPT).analysis.findings[0].amount
    book = sheets(desk.get("full.xlsx", SCRIPT, layout="lab"))
    assert list(book) == ["Report", "Amounts", "Chromatogram", "Peaks", "Signatures"]
    titles = ["Compound", "Time (min)", "Amount", "Unit", "LOQ", "Flags"]
    assert list(filter(None, records(book["Amounts"], "Compound")[0])) == titles
    for kind in KINDS.values():
        assert [name for name in kind.sections if f"`{name}`" not in manual] == []


def test_a_templates_markup_never_reaches_the_page(desk, desk_command):
    Path("lab.toml").write_text('template = "own.html"')
    Path("own.html").write_text(
        '<script>alert(2)</script><img src=x onerror="alert(3)"><p onclick="alert(4)">'
        '<a href="javascript:alert(5)">Kept</a> {{ run.sample.name | safe }} &lt;i&gt;'
    )
    words = desk.ids[SCRIPT], "--archive", "archive", "--layout", "lab.toml"
    assert "<script>" in desk_command("report", *words, "--output", "a.html").stderr
    page = Path("a.html").read_text("utf-8")
    assert "Kept &lt;i&gt;" in page
    assert not re.search(r"<script|alert\([2-5]", page)


@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("\n{% if %}", "line 2"),
        ("\n\n{{ run.smple }}", "line 3: there is no field 'smple'"),
        ("{{ run.__class__.__mro__ }}", "unsafe"),
        ("{% include 'lab.toml' %}", "cannot read other files"),
        ("{{ 'x' * 10**9 }}", "limit of 5,000,000"),
        ("{% for i in range(99999) %}{{ 'x' * 999 }}{% endfor %}", "limit of 5,000,000"),
        ("{% for i in range(99999) %}{% for j in range(99999) %}{% endfor %}{% endfor %}", "2 s"),
        ("10<sup>3</sup>", "type ³"),
        ("<table><tr><td>{{ section('amounts') }}</table>", "cannot stand in"),
        ("{{ section('peeks') }}", "did you mean 'peaks'"),
    ],
)
def test_a_faulty_template_is_refused_by_its_line(desk, monkeypatch, template, cause):
    if cause == "2 s":
        monkeypatch.setattr("sync_client.reports.printed.lab_template.MAX_SECONDS", 2)
    Path("lab.toml").write_text('template = "own.html"')
    Path("own.html").write_text(template)
    done = command_here("peakdesk", "report", "10.csv", "--layout", "lab.toml", "--output", "a.txt")
    assert_refused(done, cause)
    assert not Path("a.txt").exists()


@pytest.mark.parametrize(
    ("layout", "words", "cause"),
    [
        ("", ["--output", "a.doc"], ".pdf, .html, .xlsx, .txt"),
        ("", ["--kind", "ful"], "did you mean 'full'"),
        ("", ["--revision", "1"], "one archived run"),
        ("", ["10.csv"], "the same injection"),
        ("format = 2", [], "newer"),
        ('paper = "a9"', [], "paper: must be one of"),
        ('sections.run = ["peeks"]', [], "sections.run: there is no section 'peeks'"),
        ('logo = "10.csv"', [], "logo: not a PNG or JPEG"),
        ('logo = "absent.png"', [], "cannot be read"),
        ('template = "a.txt"', [], "would replace it"),
    ],
)
def test_bad_requests_are_refused(desk, layout, words, cause):
    Path("lab.toml").write_text(f"# A layout\n{layout}")
    Path("a.txt").write_text("kept")
    done = command_here(
        "peakdesk", "report", "10.csv", "--layout", "lab.toml", "--output", "a.txt", *words
    )
    assert_refused(done, cause)
    assert Path("a.txt").read_text() == "kept"


def test_the_route_says_what_is_wrong(desk):
    desk.ids["running"] = begin(desk.store)
    for name, samples, query, status, cause in [
        ("run.doc", [SCRIPT], {}, 404, "pdf, html"),
        ("run.pdf", [], {}, 400, "give runs"),
        ("run.pdf", [], {"runs": "zz"}, 404, "no run id"),
        ("run.pdf", [SCRIPT], {"revision": 2}, 400, "revisions 1 to 1"),
        ("run.pdf", [SCRIPT, FORMULA], {"revision": 1}, 400, "one archived run"),
        ("run.pdf", [SCRIPT], {"layout": "none"}, 400, "no layout"),
        ("run.pdf", [SCRIPT], {"sequence": "1"}, 400, "only one of"),
        ("run.pdf", ["running"], {}, 409, "No result has arrived"),
    ]:
        assert cause in desk.get(name, *samples, status=status, **query).decode()


def test_layouts_are_audited_and_editors_cannot_overwrite_each_other(desk, desk_command):
    def post(status, **change):
        body = {"name": "default", "reason": "a reason"} | change
        response = desk.client.post("/api/v1/layouts", json=body)
        assert response.status_code == status, response.text

    post(200, after=0, layout={"heading": "First"})
    post(200, after=1, layout={"heading": "Second"})
    post(409, after=1, layout={"heading": "Third"})
    post(400, after=2, layout={}, template="{% if %}")
    post(400, after=2, layout={}, logo="AAAA")
    post(400, after=2, layout={"logo": "10.csv"})
    assert desk.text("run", SCRIPT).startswith("Second")
    post(200, after=2)
    assert desk.text("run", SCRIPT).startswith("Run report")
    assert desk_command("audit", "--archive", "archive").stdout.count("a reason") == 3
    desk_command("verify", "--archive", "archive")


@pytest.mark.slow
def test_a_boxs_sequence_is_reported_while_it_waits_and_when_it_is_done(open_box):
    lab = open_box(**sequence_lab.method_settings())
    run = sequence_lab.begin(lab, [*sequence_lab.standards(), sequence_lab.qc(7)], start=False)
    desk = Desk(lab.box.store)
    assert "INCOMPLETE" in desk.text("sequence", sequence=run.id)
    run.do("start")
    run.rests("complete")
    book = sheets(desk.get("sequence.xlsx", sequence=run.id[:8]))
    amounts = [row["A"] for row in records(book["Amounts at a glance"], "#")]
    assert amounts == approx([25, 200, 75], rel=0.01)
    assert "NOT APPROVED: 3 of 3 results" in [row[0] for row in book["Report"]]
    assert "Quality control PASS" in desk.text("qc", sequence=run.id)


@pytest.mark.slow
def test_a_layout_is_set_and_a_report_is_chosen_in_the_browser(desk, rig, browser):
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (200, 400, 3), "uint8")).save("l.png")
    served = rig.new_desk("served")
    run_id = add_run(served.store, SCRIPT)
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        context.on("console", lambda message: faults.append(message.text))
        context.on("dialog", lambda dialog: faults.append(dialog.message))
        page.goto(f"{served.url}/reports")
        page.get_by_label(SCRIPT).check()
        page.get_by_role("button", name="Report on the ticked runs").click()
        page.get_by_role("link", name="Edit layouts").click()
        page.get_by_label("Heading").fill("Εργαστήριο <b>")
        page.get_by_label("Logo").set_input_files("l.png")
        page.get_by_label("Add to peaks").select_option("height_pct")
        page.get_by_role("button", name="Add the column to peaks").click()
        page.get_by_role("group", name="Run report", exact=True).get_by_label(
            "Provenance"
        ).uncheck()
        page.get_by_label("Reason").fill("our letterhead")
        page.keyboard.press("Enter")
        page.get_by_alt_text("The present logo").wait_for()
        page.get_by_role("link", name="Back to reports").click()
        with context.expect_page() as opened:
            page.get_by_role("button", name="Run report as HTML", exact=True).click()
        opened.value.wait_for_url("**/reports/run.html*")
        text = opened.value.inner_text("body")
        assert opened.value.get_by_alt_text("Logo").evaluate("logo => logo.naturalWidth") == 400
    assert all(due in text for due in ("Εργαστήριο <b>", SCRIPT, "Height %", run_id[:8]))
    assert ("Provenance" in text, faults) == (False, [])
