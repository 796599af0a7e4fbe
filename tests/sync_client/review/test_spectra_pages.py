"""The pages of diode-array spectra and libraries, on made-up runs whose spectra are known."""

import io
import re

import numpy as np
import pytest
from msgspec import structs
from playwright.sync_api import expect
from pytest import approx

from core_ext.method import Method
from core_ext.spectra import baseline_noise
from core_ext.spectra.settings import SpectraSettings
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun

from desk_pages import logged_in, visitor_of
from diode_arrays import FIRST, NM, SECOND, series_of, stored, two_peaks

expect.set_options(timeout=40_000)

NAME = "<b>first</b> / =1"
COSINE = FIRST @ SECOND / np.linalg.norm(FIRST) / np.linalg.norm(SECOND)
JCAMP = b"""##TITLE=ramp
##JCAMP-DX=4.24
##XUNITS=NANOMETERS
##YUNITS=ABSORBANCE
##XYPOINTS=(XY..XY)
200, 1
300, 2
400, 4
##END=
"""


def added(store, series):
    process_run(store, run_id := stored(store, series))
    return run_id


def at(time_s, **more):
    return {"time_min": time_s / 60, "channel": "max"} | more


def upload(desk, files, **fields):
    data = {"files": [(io.BytesIO(text), name) for name, text in files.items()]}
    return desk.send("libraries/imports", data=data | {"library": "lab", "reason": "new"} | fields)


def test_thinning_the_contour_loses_no_top(store, desk):
    series = two_peaks(noise=0)
    series.signal[333, 77] = 500
    path = f"runs/{added(store, structs.replace(series, signal=series.signal + NM))}/spectra/map"
    thin = desk.get(path, times=40, wavelengths=10, levelled=True)
    values = np.array(thin["values"])
    row, column = np.unravel_index(values.argmax(), (10, 40))
    assert (values.shape, values.max(), values.min()) == ((10, 40), approx(500), approx(0))
    assert thin["wavelength_nm"][row] == approx(NM[77], abs=10)
    assert thin["time_min"][column] * 60 == approx(66.6, abs=1.5)
    near = desk.get(path, start_min=1.1, end_min=1.12, from_nm=353, to_nm=356)
    assert near["wavelength_nm"] == [354, 356]
    assert (near["has_every_time"], near["highest"]) == (True, approx(500 + NM[77]))


def test_the_cursors_spectrum_is_corrected_filtered_and_compared(store, desk):
    series = two_peaks(noise=0.002)
    solvent = np.outer(1 + series.time_min, 400 / NM)
    run_id = added(store, structs.replace(series, signal=series.signal + solvent))

    def view(pick, **more):
        return desk.post(f"runs/{run_id}/spectra/views", pick=pick, **more)

    raw, corrected = (view(at(40, background=each))["cursor"] for each in ("none", "peak"))
    assert raw["values"] == approx(100 * FIRST + solvent[200], abs=0.02)
    assert corrected["values"] == approx(100 * FIRST, abs=0.2)
    marked = view(at(40, background=0.0))["cursor"]
    assert marked["values"] == approx(100 * FIRST + solvent[200] - solvent[0], abs=0.02)
    assert "no peak of max here" in view(at(10))["notes"][0]

    second, first = view(at(0, peak=1), kept=[corrected])["curves"]
    assert (second["maxima_nm"], first["maxima_nm"]) == ([244, 320], [272, 214])
    assert (second["cosine"], first["cosine"]) == approx((1, COSINE), abs=0.002)
    assert first["correlation"] == approx(np.corrcoef(FIRST, SECOND)[0, 1], abs=0.002)
    (slope,) = view(at(40), treatment={"filter": "first_derivative"})["curves"]
    assert (slope["values"], slope["maxima_nm"]) == (approx(100 * np.diff(FIRST), abs=0.05), [])
    (short,) = view(at(40), treatment={"filter": "smooth", "range_nm": [250, 254]})["curves"]
    assert (short["values"], short["cosine"]) == ([], None)
    assert "smoothing needs 9" in short["note"]


def test_a_spectrum_in_a_gap_says_so(store, desk, monkeypatch):
    run_id, series = added(store, two_peaks()), structs.replace(two_peaks(), gaps=((0.1, 0.2),))
    monkeypatch.setattr(StoredRun, "series", lambda *_: series)
    assert "bridges the gap" in desk.post(f"runs/{run_id}/spectra/views", pick=at(9))["notes"][-1]


def test_a_channel_is_added_once_and_not_to_a_result_that_has_moved_on_or_is_locked(store, desk):
    path = f"runs/{(run_id := added(store, two_peaks()))}/spectra/channels"
    old = {"parent": desk.latest(run_id), "reason": "why not"}
    assert "nothing was recorded" in desk.refused(path, 400, channel="900/4", **old)
    assert desk.post(path, channel="272", **old) == ["max", "272"]
    assert "meanwhile" in desk.refused(path, 409, channel="244", **old)
    new = old | {"parent": desk.latest(run_id)}
    assert "already" in desk.refused(path, 400, channel="272", **new)
    manager = logged_in(store, desk, "boss", "manager")
    assert manager.sign(run_id, "approved").status_code == 201
    assert "approved" in manager.refused(path, 409, channel="244", **new)


@pytest.mark.parametrize(
    ("pick", "complaint"),
    [
        (at(500), "no spectrum at"),
        (at(40, peak=2), "max has 2 peaks"),
        (at(40, channel="FID"), "no 'FID'"),
        (at(40, series="MS"), "no 'MS'"),
    ],
)
def test_a_spectrum_that_is_not_there_is_refused(store, desk, pick, complaint):
    path = f"runs/{added(store, two_peaks())}/spectra/views"
    assert complaint in desk.refused(path, 400, pick=pick)


def test_the_page_links_to_reports_that_exist(store, desk):
    page = desk.page(f"/runs/{added(store, two_peaks())}/spectra")
    links = re.findall(r'href="(/reports/\w+)\.pdf([^"]+)"', page)
    purity, library = (desk.client.get(f"{path}.txt{query}").text for path, query in links)
    assert ("Peak purity report" in purity, "Library search report" in library) == (True, True)


def test_a_run_with_no_spectra_has_no_such_page(desk):
    assert not desk.review(run_id := desk.add((60, 100)))["has_diode_array"]
    assert "no diode-array spectra" in desk.page(f"/runs/{run_id}/spectra", 400)


def test_a_library_is_built_searched_exported_and_imported(store, desk):
    path = f"runs/{added(store, two_peaks())}/spectra"
    for name, time_s in ((NAME, 40), ("second", 80)):
        desk.post(f"{path}/entries", pick=at(time_s), library="a/b", name=name, reason="new")
    again = {"pick": at(80), "library": "a/b", "name": "SECOND", "reason": "again"}
    assert "already" in desk.refused(f"{path}/entries", 400, **again)
    assert desk.post(f"{path}/entries", replace=True, **again)["revision"] == 3

    def hits(**more):
        found = desk.post(f"{path}/searches", pick=at(41), threshold=0, **more)["hits"]
        return {hit["entry"]["name"]: hit["similarity"] for hit in found}

    assert hits() == approx({NAME: 1, "SECOND": COSINE}, abs=0.002)
    assert list(hits(window_min=0.1)) == [NAME]
    assert list(hits(maxima_nm=[320])) == list(hits(name_part="eco")) == ["SECOND"]
    exported = desk.client.get("/libraries/export", query_string={"library": "a/b"}).data
    desk.post("libraries/removals", library="a/b", names=[NAME], reason="wrong")
    assert list(hits()) == ["SECOND"]
    assert "&lt;b&gt;first" in desk.page("/libraries", library="a/b", revision=3)
    assert upload(desk, {"all.jdx": exported, "ramp.dx": JCAMP}).json["spectra"] == 3
    assert hits(library="lab")[NAME] == approx(1, abs=0.002)
    (ramp,) = desk.post("libraries/overlays", library="lab", names=["ramp"])
    assert (ramp["wavelength_nm"], ramp["values"]) == ([200, 300, 400], [1, 2, 4])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(JCAMP[:-8], "^bad.jdx: it is cut short"), (b"\x00\x01", "^bad.jdx: "), (JCAMP, "twice")],
    ids=["short", "binary", "twice"],
)
def test_one_bad_file_is_named_and_nothing_is_imported(desk, text, complaint):
    assert re.search(complaint, upload(desk, {"good.jdx": JCAMP, "bad.jdx": text}).json["error"])
    assert "No libraries yet" in desk.page("/libraries")


@pytest.mark.slow
def test_the_views_follow_the_cursors_in_a_browser(page, rig):
    peaks = (40, 2, 100, FIRST), (80, 2, 50, SECOND), (84, 2, 3, FIRST)
    run_id = added(rig.desk.store, series_of(*peaks))
    desk, path = visitor_of(rig.desk.store), f"runs/{run_id}/spectra"
    desk.post(f"{path}/entries", pick=at(40), library="lab", name=NAME, reason="new")
    page.goto(f"/{path}")
    title, contour = page.locator("#spectrum-title"), page.locator("#contour")
    expect(title).to_have_text("Spectrum at 0.667 min")
    expect(page.locator("#purity .badge")).to_have_text(["Pure", "Impure"])

    contour.press("k")
    expect(page.locator("#similarities tbody tr")).to_have_count(2)
    page.get_by_role("button", name="Search for the spectrum").click()
    expect(page.locator("#hits td").first).to_have_text(NAME)
    contour.press("n")
    expect(page.locator("#purity-note")).to_contain_text(re.compile(r"1\.33\d min: impure"))
    expect(page.locator("#purity-curve .legend")).to_contain_text("Threshold")
    expect(page.locator("#similarities tbody tr").first).to_contain_text("244, 32")

    # The middle of the plot's area is 1 min and 300 nm, and the darkest colour is at the top.
    area = page.locator("#map canvas").bounding_box()
    page.mouse.click(area["x"] + area["width"] / 2, area["y"] + area["height"] / 2)
    expect(title).to_have_text(re.compile(r"at (0\.99|1\.00)\d min"))
    contour.press("Shift+ArrowDown")
    expect(page.get_by_label("Chromatogram", exact=True)).to_have_value("280/4")
    pixel = """(canvas, [x, y]) => [...canvas.getContext("2d")
        .getImageData(x * canvas.width, y * canvas.height, 1, 1).data]"""
    assert page.locator("#map canvas").evaluate(pixel, [1 / 3, 0.64]) == [8, 29, 88, 255]

    page.get_by_role("button", name="3D surface").click()
    page.wait_for_function(
        "() => document.querySelector('#surface')._fullLayout?.scene._scene.glplot"
    )
    page.get_by_role("button", name="Add to the result…").click()
    page.locator("#adding-channel [name=reason]").fill("a cleaner baseline")
    page.locator("#adding-channel").get_by_role("button", name="Add").click()
    expect(page.get_by_label("Peaks of")).to_have_value("280/4")
    peak = desk.review(run_id)["channels"][1]["result"]["peaks"][0]
    assert peak["height"] == approx(100 * FIRST[39:42].mean(), rel=0.005)


def test_a_library_is_not_named_as_a_file(store, desk):
    entry = {"pick": at(40), "library": "lab.json", "name": "A", "reason": "new"}
    path = f"runs/{added(store, two_peaks())}/spectra/entries"
    assert "taken for a file" in desk.refused(path, 400, **entry)


def test_the_page_says_where_the_result_has_another_purity(store, desk, monkeypatch):
    process_run(store, run_id := stored(store, two_peaks(), Method(spectra=SpectraSettings())))
    path = f"runs/{run_id}/spectra/purity"
    assert [each["in_result"] for each in desk.get(path, channel="max")] == ["", ""]
    monkeypatch.setattr(baseline_noise, "_DEVIATE", 6.0)
    assert desk.get(path, channel="max")[0]["in_result"].startswith("purity_ratio 0.")


def test_a_compound_added_on_a_runs_page_is_held_against_the_library(store, desk):
    run_id = added(store, two_peaks())
    upload(desk, {"ramp.jdx": JCAMP})
    method = {
        "compounds": [{"name": "ramp", "rt_min": 40 / 60}],
        "spectra": {"library": "lab", "min_match": 0.99},
    }
    tried = desk.post(f"runs/{run_id}/trials", method=method)
    assert "spectrum_differs" in tried["channels"][0]["flags"][0]
