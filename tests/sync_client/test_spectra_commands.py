import json
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from pytest import approx

import core_ext
from core_ext.errors import InputError
from core_ext.formats import agilent
from core_ext.spectra import baseline_noise
from core_ext.store.database import Store
from core_ext.store.libraries import with_library
from core_ext.store.recomputation import recompute

from diode_arrays import FIRST, NM, SECOND, as_table, series_of, two_peaks
from reported import sign

METHOD = """
[identification]
channel = "254/4"
window_min = 0.3
[spectra]
library = "drugs.json"
min_match = 0.99
search = true
{more}
[[compounds]]
name = "First"
rt_min = 0.667
[[compounds]]
name = "Second"
rt_min = 1.333
[[limits]]
figure = "purity_ratio"
max = 1
"""
ARCHIVE = "--archive", "archive"


@pytest.fixture
def desk(desk_command):
    as_table("standard.csv", two_peaks())
    for name, at in (("First", 0.67), ("Second", 1.33)):
        desk_command("library", "add", "drugs.json", "standard.csv", "--peak", at, "--name", name)
    Path("assay.toml").write_text(METHOD.format(more=""))
    return desk_command


def as_json(desk, *words):
    return json.loads(desk(*words, "--format", "json").stdout)


def findings(desk, *peaks, more=""):
    Path("assay.toml").write_text(METHOD.format(more=more))
    as_table("sample.csv", series_of(*peaks, seed=3))
    analysis = as_json(desk, "process", "sample.csv", "--method", "assay.toml")["analysis"]
    return analysis["verdict"], {each["name"]: each for each in analysis["findings"]}


def test_an_impure_peak_fails_its_limit(desk):
    verdict, found = findings(desk, (40, 2, 100, FIRST), (44, 2, 1, SECOND), (80, 2, 50, SECOND))
    assert (verdict, "impure" in found["First"]["flags"]) == ("fail", True)
    figures = found["Second"]["figures"]
    assert (figures["lambda_max_nm"], figures["spectral_match"]) == (244, approx(1, abs=1e-4))
    assert (figures["purity_ratio"] < 1, found["Second"]["notes"]["library_match"]) == (
        True,
        "Second",
    )


def test_a_spectrum_outweighs_a_nearer_time(desk):
    _, found = findings(desk, (42, 1, 100, SECOND), (54, 1, 100, FIRST))
    assert found["First"]["rt_min"] == approx(0.9, abs=0.002)
    _, found = findings(desk, (40, 2, 100, SECOND))
    cosine = FIRST @ SECOND / np.linalg.norm(FIRST) / np.linalg.norm(SECOND)
    assert found["First"]["figures"]["spectral_match"] == approx(cosine, abs=0.001)
    assert "spectrum_differs" in found["First"]["flags"]
    _, found = findings(desk, (40, 2, 100, SECOND), more="require_match = true")
    assert "not_found" in found["First"]["flags"]


def test_a_run_with_no_spectra_confirms_nothing(desk):
    desk("export", "standard.csv", "--channel", "254/4", "--output", "trace.csv")
    analysis = as_json(desk, "process", "trace.csv", "--method", "assay.toml")["analysis"]
    first = analysis["findings"][0]
    assert (analysis["verdict"], first["figures"]["purity_ratio"]) == ("fail", None)
    assert (
        "not_confirmed" in first["flags"],
        "no diode-array" in first["notes"]["purity_ratio"],
    ) == (True, True)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("drugs.json", "other.json", r"spectra\.library: other\.json: cannot be read"),
        ('"Second"', '"Third"\nmin_match = 0.9', r"compounds\[2\]: drugs.json has no spectrum"),
        ('library = "drugs.json"', "", "need a library"),
        ("search = true", 'figures = ["purity"]', "spectra.figures: there is no"),
        ("search = true", "range_nm = [300, 200]", "shorter wavelength"),
    ],
)
def test_a_method_that_cannot_work_is_refused(desk, old, new, cause):
    Path("assay.toml").write_text(METHOD.format(more="").replace(old, new))
    with pytest.raises(InputError, match=cause):
        core_ext.load_method("assay.toml")


def test_a_calibration_brings_its_extracted_channel(desk_command):
    Path("a.toml").write_text('compounds = [{name = "First", rt_min = 0.667}]')
    for amount in (10, 15, 20):
        as_table(f"{amount}.csv", series_of((40, 2, 5 * amount, FIRST), seed=amount))
    desk_command("calibrate", "--method", "a.toml", "10.csv=10", "20.csv=20", "--channel", "214/4")
    found = as_json(desk_command, "process", "15.csv", "--method", "a.toml")["analysis"]["findings"]
    assert (found[0]["channel"], found[0]["amount"]) == ("214/4", approx(15, rel=0.005))


def test_an_archived_result_needs_no_library_file(desk):
    words = "import", "standard.csv", *ARCHIVE, "--method", "assay.toml", "--channel", "max"
    run_id = as_json(desk, *words)[0]["run_id"]
    desk("library", "add", "drugs", run_id, *ARCHIVE, "--reason", "first")
    Path("drugs.json").unlink()
    desk("reprocess", run_id, *ARCHIVE, "--channel", "320/8", "--reason", "another look")
    with Store(Path("archive")) as store, store.reading() as db:
        assert (recompute(db).same, recompute(db).differences) == (2, [])
    purity = as_json(desk, "spectra", "purity", run_id, *ARCHIVE)
    assert [(p["peak"], p["outcome"]) for p in purity["peaks"]] == [
        ("First", "pure"),
        ("Second", "pure"),
    ]
    desk("spectra", "export", run_id, *ARCHIVE, "--output", "again.csv")
    again, first = (core_ext.read(name).spectra[0] for name in ("again.csv", "standard.csv"))
    assert (again.unit, again.axis, again.signal.tolist()) == (
        "mAU",
        first.axis,
        first.signal.tolist(),
    )
    desk("export", run_id, *ARCHIVE, "--channel", "300/4", "--output", "trace.csv")
    assert core_ext.read("trace.csv").channels[0].signal == approx(first.signal[:, 49:52].mean(1))
    desk("verify", *ARCHIVE)
    for kind, due in (("purity", "Second 1.333 PURE"), ("library", "First 0.667 First 1.0000")):
        desk("report", run_id, *ARCHIVE, "--kind", kind, "--output", "a.txt")
        assert due in " ".join(Path("a.txt").read_text("utf-8").split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "due"),
    [("purity", "Spectra and purity of First"), ("library", "The spectrum of Second")],
)
def test_reports_draw_the_spectra(desk, kind, due):
    desk("report", "standard.csv", "--method", "assay.toml", "--kind", kind, "--output", "a.html")
    assert due in Path("a.html").read_text("utf-8")


def test_an_archive_keeps_every_revision_of_a_library(desk):
    desk("import", "standard.csv", *ARCHIVE)
    with pytest.raises(InputError, match="--reason"):
        desk("library", "add", "drugs", "drugs.json", *ARCHIVE)
    desk("library", "add", "drugs", "drugs.json", *ARCHIVE, "--reason", "first")
    with pytest.raises(InputError, match="already; give --replace"):
        desk("library", "add", "drugs", "drugs.json", *ARCHIVE, "--reason", "again")
    desk("library", "edit", "drugs", "first", "--rt", "5", *ARCHIVE, "--reason", "new column")
    desk("library", "edit", "drugs", "Second", "--remove", *ARCHIVE, "--reason", "wrong")
    reasons = [each["reason"] for each in as_json(desk, "library", "list", *ARCHIVE)]
    assert reasons == ["first", "new column", "wrong"]
    assert len(as_json(desk, "library", "list", "drugs", "--revision", 1, *ARCHIVE)["entries"]) == 2
    for span, names in (("4-6", ["First"]), ("0-1", [])):
        found = as_json(desk, "library", "search", "standard.csv", "--rt", span, *ARCHIVE)
        assert [hit["name"] for each in found for hit in each["hits"]] == names
    desk("library", "export", "drugs", *ARCHIVE, "--output", "drugs.txt")
    assert "272, 214" in Path("drugs.txt").read_text("utf-8")
    typed = core_ext.Method(
        spectra=core_ext.spectra.settings.SpectraSettings(library="drugs", search=True)
    )
    with Store(Path("archive")) as store, store.reading() as db:
        assert with_library(db, typed).spectra.references.title == "drugs (revision 3)"


@pytest.mark.parametrize("name", ["out.jdx", "out.csv"])
def test_spectra_go_out_and_come_in_again(desk, name):
    words = "spectra", "show", "standard.csv", "--at", 40 / 60, "--background", "0.2-1"
    desk(*words, "--output", name, "--plot", "a.png")
    first, second, read = as_json(desk, "spectra", "show", "drugs.json", name)
    assert (read["wavelength_nm"], read["values"]) == (NM.tolist(), approx(100 * FIRST, abs=0.1))
    assert (read["similarity"], second["similarity"] < 0.4) == (approx(1, abs=1e-5), True)
    assert (first["maxima_nm"], first["minima_nm"]) == ([272, 214], [236])


def test_an_unknown_peaks_hit_is_named(desk):
    as_table("sample.csv", series_of((40, 2, 100, FIRST), (104, 2, 50, SECOND)))
    shown = desk("process", "sample.csv", "--method", "assay.toml").stdout
    assert "library_match of unknown at 1.733 min: Second." in shown


def test_a_report_tells_what_was_approved_from_what_it_works_out(desk, monkeypatch):
    def report(kind):
        desk("report", run_id, *ARCHIVE, "--kind", kind, "--output", "a.txt")
        return " ".join(Path("a.txt").read_text("utf-8").split())

    run_id = as_json(desk, "import", "standard.csv", *ARCHIVE)[0]["run_id"]
    desk("library", "add", "drugs", "drugs.json", *ARCHIVE, "--reason", "first")
    with Store(Path("archive")) as store:
        sign(store, run_id)
        for kind in ("purity", "library"):
            assert "holds none of it, and it was not approved." in report(kind)
        sign(store, run_id, "reopened")
        desk("reprocess", run_id, *ARCHIVE, "--method", "assay.toml", "--reason", "spectra")
        sign(store, run_id)
    said = report("purity")
    assert "holds only Ratio, λ max (nm), and the rest was not approved." in said
    assert "not the result's figures" not in said
    # As a later version might.
    monkeypatch.setattr(baseline_noise, "_DEVIATE", 6.0)
    assert "not the result's figures for First. It has purity_ratio 0." in report("purity")


def test_a_folder_that_was_stored_without_its_spectra_can_get_them(
    desk_command, corpus, monkeypatch
):
    def as_before(folder, choices):
        notes = ("The spectra in DAD1.UV were left out.",)
        return structs.replace(whole(folder, choices), spectra=[], notes=notes)

    def imported(*more):
        folder = corpus / "raw/bromination/001-1-0312650-0713-SM.D"
        return as_json(desk_command, "import", folder, *ARCHIVE, *more)[0]

    whole = agilent.parse_folder
    with monkeypatch.context() as earlier:
        earlier.setattr(agilent, "parse_folder", as_before)
        imported()
    assert "without its spectra" in imported()["notes"][0]
    again = imported("--channel", "max")
    assert as_json(desk_command, "spectra", "purity", again["run_id"], *ARCHIVE)["peaks"]
    last = imported("--channel", "max")
    assert (last["status"], last["run_id"]) == ("skipped", again["run_id"])


def test_adding_a_channel_leaves_the_compounds_where_they_were(desk):
    Path("a.toml").write_text('compounds = [{name = "First", rt_min = 0.667}]')
    run_id = as_json(desk, "import", "standard.csv", *ARCHIVE, "--method", "a.toml")[0]["run_id"]
    desk("reprocess", run_id, *ARCHIVE, "--channel", "244/4", "--reason", "another look")
    result = as_json(desk, "show", run_id, *ARCHIVE)
    assert [each["name"] for each in result["channels"]] == ["max", "244/4"]
    assert result["analysis"]["findings"][0]["height"] == approx(100, abs=0.2)
