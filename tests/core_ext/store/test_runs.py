import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from core_ext import Method, __version__
from core_ext.errors import StoreError
from core_ext.run import ChannelLayout, SpectrumAxis
from core_ext.store.audit import Kind, read_record
from core_ext.store.database import Store
from core_ext.store.methods import save_method
from core_ext.store.results import Change, process_run, revise_result
from core_ext.store.runs import StoredRun, list_runs, unfinished_run_ids
from core_ext.store.verification import verify

from shapes import gaussian_area
from stored_runs import add_run, append, begin, damage_record, seal


def channel_of(store, run_id):
    with store.reading() as db:
        return StoredRun(db, run_id).channel(0)


def test_points_come_back_whole_across_journal_and_chunks(store):
    values = np.random.default_rng(0).integers(-(2**20), 2**20, 100_000) / 1024
    run_id = begin(store)
    append(store, run_id, values[:10], lost=2, clipped=[(3, 5)])
    append(store, run_id, values[10:90_000], 10, lost=5, gaps=[(30_000, 70_000)])
    append(store, run_id, values[90_000:], 90_000)
    seal(store, run_id)
    channel = channel_of(store, run_id)
    assert np.array_equal(channel.signal, values)
    assert channel.time_min[600] == 1
    assert channel.lost == 7
    assert np.ravel(channel.gaps) * 60 == pytest.approx([2999.95, 6999.95])
    assert np.ravel(channel.clipped) * 60 == pytest.approx([0.25, 0.45])


def test_a_channel_may_have_its_own_times_and_a_spectrum_a_point(store):
    axis = SpectrumAxis("nm", (210.0, 254.0, 280.0))
    layout = ChannelLayout(name="DAD", unit="AU", rate_hz=None, step=None, spectrum=axis)
    spectra, time_s = np.random.default_rng(0).normal(size=(4, 3)), np.array([0, 6, 30, 90.0])
    run_id = begin(store, layouts=[layout])
    append(store, run_id, spectra, layout=layout, time_s=time_s)
    seal(store, run_id)
    channel = channel_of(store, run_id)
    assert np.array_equal(channel.signal, spectra)
    assert channel.time_min.tolist() == [0, 0.1, 0.5, 1.5]


def test_the_seal_is_the_sha256_of_the_header_and_the_chunks(store):
    add_run(store, duration_s=7000)
    with store.reading() as db:
        bodies = db.execute(
            "SELECT records.body FROM entries JOIN records ON id = record_id"
            " WHERE kind IN ('run', 'chunk') ORDER BY position"
        ).fetchall()
        (run,) = list_runs(db)
    assert len(bodies) == 4
    assert run.sha256 == hashlib.sha256(b"".join(body for (body,) in bodies)).hexdigest()


def test_a_result_names_what_made_it(store):
    run_id = add_run(store)
    with store.reading() as db:
        run = StoredRun(db, run_id)
        result = run.result()
        assert read_record(db, result.method_revision, Method) == Method()
    assert (result.run_id, result.run_sha256) == (run_id, run.seal.sha256)
    assert (result.sample_revision, result.software_version) == (run.sample_revision, __version__)
    assert result.channels[0].settings.automatic == ("width_s", "threshold", "apex_threshold")
    assert result.channels[0].peaks[0].area == pytest.approx(gaussian_area(2, 1000), rel=0.01)


def test_revisions_name_their_parents(store):
    with store.writing() as db:
        first, same, second = (save_method(db, Method(duration_s=s), "me") for s in (1, 1, 2))
    assert first == same != second
    process_run(store, add_run(store))
    for kind in (Kind.METHOD, Kind.RESULT):
        with store.reading() as db:
            rows = db.execute("SELECT body FROM entries WHERE kind = ? ORDER BY position", [kind])
            older, newer, *_ = (json.loads(body) for (body,) in rows)
        assert (older["parent_id"], newer["parent_id"]) == (None, older["record_id"])


def test_a_run_is_unfinished_until_it_has_a_result(store):
    add_run(store)
    unsealed, unprocessed = begin(store), begin(store)
    seal(store, unprocessed)
    with store.reading() as db:
        assert unfinished_run_ids(db) == [unsealed, unprocessed]


def test_a_sealed_run_takes_no_more_points(store):
    with pytest.raises(StoreError, match="sealed"):
        append(store, add_run(store), [1.0], 600)


@pytest.mark.parametrize("table", ["entries", "records"])
@pytest.mark.parametrize("sql", ["DELETE FROM {}", "UPDATE {} SET body = ''"])
def test_records_are_only_added(store, table, sql):
    add_run(store)
    with pytest.raises(StoreError, match="only added"), store.writing() as db:
        db.execute(sql.format(table))


def test_damaged_data_is_never_read_as_good(store):
    add_run(store, "good")
    run_id = add_run(store, "bad")
    damage_record(store, "chunk")
    with pytest.raises(StoreError, match="does not match its hash"):
        channel_of(store, run_id)
    damage_record(store, "seal")
    with store.reading() as db:
        assert [run.state for run in list_runs(db)] == ["damaged", "complete"]


def test_a_store_of_format_1_opens_whole(tmp_path):
    """The file holds a 35 s run of the simulator, whose true areas are 600 and 1500 mV·s."""
    shutil.copy(Path(__file__).with_name("format_1.db"), tmp_path / "peakbox.db")
    with Store(tmp_path) as store:
        with store.reading() as db:
            assert verify(db).problems == []
            (run,) = list_runs(db)
            stored = StoredRun(db, run.id).result()
        assert (run.sample, run.state) == ("Format 1", "complete")
        for result in (stored, process_run(store, run.id)):
            assert [channel.points for channel in result.channels] == [700, 175]
            areas = [peak.area for peak in result.channels[0].peaks]
            assert areas == pytest.approx([600, 1500], rel=0.01)


@pytest.mark.parametrize(
    ("sql", "message"),
    [("PRAGMA user_version = 99", "newer"), ("PRAGMA application_id = 1", "not a Peakbox store")],
)
def test_a_newer_or_foreign_database_is_refused(store, sql, message):
    with closing(sqlite3.connect(store.path)) as db:
        db.execute(sql)
    with pytest.raises(StoreError, match=message):
        Store(store.folder, create=True)


def test_a_result_from_before_the_apex_detector_keeps_its_detector_when_revised(tmp_path):
    shutil.copy(Path(__file__).with_name("format_1.db"), tmp_path / "peakbox.db")
    with Store(tmp_path) as store:
        with store.reading() as db:
            (run,) = list_runs(db)
        revised = revise_result(store, run.id, Change(), reason="again", actor="tester")
    assert revised.channels[0].settings.detector == "slope"
    assert [p.area for p in revised.channels[0].peaks] == pytest.approx([600, 1500], rel=0.01)


def test_a_method_with_no_timetable_is_stored_as_earlier_releases_read_it(store):
    begin(store)
    with store.reading() as db:
        query = (
            "SELECT records.body FROM records JOIN entries ON id = record_id WHERE kind = 'method'"
        )
        assert b"timetable" not in db.execute(query).fetchone()[0]


def test_runs_that_an_older_program_adds_after_the_upgrade_are_listed(store, monkeypatch):
    first = add_run(store)
    with monkeypatch.context() as older:
        older.setattr("core_ext.store.catalogue.file_run", lambda *_: None)
        second = add_run(store)
    with Store(store.folder) as again, again.reading() as db:
        assert ([run.id for run in list_runs(db)], verify(db).problems) == ([second, first], [])
