"""The desk's commands on an archive that a sync has filled."""

import csv
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from core_ext.errors import StoreError
from core_ext.run import RunState
from core_ext.sample import Sample
from core_ext.store.audit import Cursor
from core_ext.store.database import Store
from core_ext.store.recording import revise_sample
from firmware_app.sync.bundles import read_replies
from net_link.access.keyring import Keyring
from net_link.access.logins import Logins
from sync_client.cli import peakdesk
from sync_client.reports import sync_console
from sync_client.reports.sync_console import SyncConsole

from desk_pages import visitor_of
from fleet_rig import run
from harness import Server, http, wait_for
from stored_runs import add_run, begin, seal, tamper

RELEASED = Path(__file__).with_name("released")
RECORD = (
    "UPDATE records SET body = flipped(body) WHERE id IN (SELECT record_id FROM entries WHERE {})"
)


@pytest.mark.parametrize(
    ("sql", "which"),
    [
        (RECORD, "kind = 'chunk'"),
        (RECORD, "kind = 'result'"),
        ("UPDATE entries SET body = flipped(body) WHERE {}", "kind = 'sample'"),
        ("DELETE FROM entries WHERE {}", "kind = 'sample'"),
        ("DELETE FROM entries WHERE {}", "kind = 'result'"),
    ],
)
def test_verify_finds_one_changed_byte_or_a_removed_entry(rig, sql, which):
    add_run(rig.box.store)
    rig.sync("bundle")
    assert "Every hash holds" in rig.desk.command("verify")
    tamper(rig.desk.store, sql.format(which))
    with pytest.raises(StoreError, match="the archive is damaged"):
        rig.desk.command("verify")


def test_runs_are_found_by_their_latest_details_box_state_and_date(rig):
    box, other, desk = rig.box, rig.new_box("other"), rig.desk
    seal(box.store, begin(box.store, "Größe 100%", started_at="2026-03-01T23:59:59+00:00"))
    renamed = begin(box.store, "a slip", started_at="2026-03-02T00:00:00+00:00")
    with box.store.writing() as db:
        revise_sample(db, renamed, Sample(name="Caffeine", vial="B7"), actor="a", reason="r")
    seal(other.store, begin(other.store, "caffeine std"), RunState.STOPPED)
    for each in (box, other):
        rig.sync("pull", each)

    def found(*options):
        return [
            run["sample"] for run in json.loads(desk.command("runs", "--format=json", *options))
        ]

    assert found("--search", "CAFF") == ["caffeine std", "Caffeine"]
    assert found("--search", "b7 caffeine") == found("--state", "running") == ["Caffeine"]
    assert found("--search", "GRÖSSE") == found("--search", "%") == ["Größe 100%"]
    assert found("--search", "slip") == found("--search", "' OR 1 --") == []
    assert found("--box", "Other") == found("--limit", 1) == ["caffeine std"]
    assert found("--since", "2026-03-02", "--until", "2026-03-02") == ["Caffeine"]
    assert [run["id"] for run in http.get(f"{desk.url}/api/v1/runs?text=b7").json()] == [renamed]
    page = http.get(desk.url, params={"text": '"><script>'}).text
    assert ("No run fits" in page, "<script>" in page) == (True, False)
    trail = json.loads(desk.command("audit", "--run", renamed[:8], "--format=json"))
    assert [trail[0][key] for key in ("actor", "kind", "reason")] == ["a", "sample", "r"]


def test_a_long_sync_shows_its_progress_in_a_log(monkeypatch, capsys):
    monkeypatch.setattr(sync_console, "_LINE_EVERY_S", 0)
    with SyncConsole() as console:
        for box, left in [("idle", 0), ("short", 7), ("long", 7000), ("long", 6500), ("long", 0)]:
            console.progressed(box, left)
    assert capsys.readouterr().err == "long: 0 of 7,000 records.\nlong: 500 of 7,000 records.\n"


def test_a_sequence_of_release_0_5_opens_whole_and_can_be_reprocessed(rig):
    """Brackets of two standards around a sample of 62.5 mg/L and a QC."""
    rig.desk.command("bundle", shutil.copy(RELEASED / "sequence.peakbundle", rig.stick))
    assert "Sealed runs: 6" in rig.desk.command("verify")
    (listed,) = json.loads(rig.desk.command("sequences", "--format=json"))
    past = json.loads(rig.desk.command("sequences", listed["id"], "--format=json"))["past"]
    assert (listed["state"], "".join(line["vial"] for line in past)) == ("complete", "245724")
    for _ in ("as stored", "as reprocessed"):
        shown = json.loads(rig.desk.command("show", past[2]["run_id"], "--format=json"))
        assert shown["analysis"]["findings"][1]["amount"] == pytest.approx(62.5, rel=0.01)
        rig.desk.command("reprocess", "--sequence", listed["id"], "--reason", "again")


def test_files_of_release_0_4_open_whole(rig, tmp_path):
    """A bundle of one run; the archive that read it; its receipt, with a method; its keyring."""
    old = shutil.copytree(RELEASED, tmp_path / "old")
    rig.desk.command("bundle", old / "run.peakbundle")
    for archive in (old, rig.desk.folder):
        assert "Sealed runs: 1" in run(peakdesk, "verify", "--archive", archive)
        (listed,) = json.loads(run(peakdesk, "runs", "--archive", archive, "--format=json"))
        shown = json.loads(
            run(peakdesk, "show", listed["id"], "--archive", archive, "--format=json")
        )
        # A Gaussian 1000 high, with a deviation of 2 s.
        assert shown["channels"][0]["peaks"][0]["area"] == pytest.approx(5013.3, rel=0.01)
    (box,) = json.loads(run(peakdesk, "boxes", "--archive", old, "--format=json"))
    assert box["sent"] == [{"name": "assay", "fate": "queued", "text": "", "kind": "method"}]
    replies = read_replies(old, box["store"], pytest.fail)
    assert {reply.receipt.cursor for reply in replies} == {Cursor(box["store"])}
    assert [parcel.name for reply in replies for parcel in reply.parcels] == ["assay"]
    assert Logins(Keyring(old), lambda *_: None).log_in("tester", "only for tests", "here")


def test_each_sync_hands_its_new_results_to_a_lims(rig, tmp_path):
    inbox = tmp_path / "inbox"
    add_run(rig.box.store, "=first")
    for _ in range(2):
        rig.desk.command("sync", rig.box.url, "--once", "--results", inbox)
    add_run(rig.box.store, "second")
    rig.box.command("bundle", rig.stick)
    rig.desk.command("bundle", rig.stick, "--results", inbox)
    with closing(Server("peakdesk", "--archive", rig.desk.folder, "--results", inbox)):
        add_run(rig.box.store, "third")
        rig.sync("push")
        wait_for(lambda: len(list(inbox.glob("*.csv"))) == 3)
    tables = [path.read_text("utf-8-sig").splitlines() for path in sorted(inbox.glob("*.csv"))]
    samples = [[row["sample"] for row in csv.DictReader(table)] for table in tables]
    assert samples == [["'=first"], ["second"], ["third"]]


def test_a_desks_archive_of_release_0_6_opens_whole(tmp_path):
    """Both kinds of spectra and of library, a named peak, a signature, a filter and a layout."""
    shutil.copy(RELEASED / "desk_0_6.db", tmp_path / "peakbox.db")

    def command(*words):
        return run(peakdesk, *words, "--archive", tmp_path)

    assert "Sealed runs: 2" in command("verify")
    assert "Caffeine" in command("library", "list", "drugs")
    assert "ions" in command("ms", "libraries")
    with Store(tmp_path) as store:
        desk = visitor_of(store)
        scans, spectra = (each["id"] for each in desk.get("runs"))
        assert desk.get(f"runs/{scans}/trace", channel="TIC")["signal"] == [30, 0, 7]
        # A band about 272 nm, 100 high, with a deviation of 14 nm.
        top = max(desk.get(f"runs/{spectra}/trace", channel="260/4")["signal"])
        assert top == pytest.approx(69.26, rel=0.002)
        report = desk.page("/reports/run.txt", runs=spectra)
        for words in ("The lab", "APPROVED by manager", "name_peak"):
            assert words in report
        assert 'href="/?standing=approved"' in desk.page("/")
