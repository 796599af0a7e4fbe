import random

import pytest
from click.testing import CliRunner

from core_ext.errors import InputError, PeakboxError, SyncError
from core_ext.store import change_log
from core_ext.store.audit import Cursor
from firmware_app.sync import bundles
from sync_client.cli import peakdesk

from stored_runs import add_run


def refusal_of(desk, stick):
    done = CliRunner().invoke(peakdesk, ["bundle", str(stick), "--archive", str(desk.folder)])
    assert isinstance(done.exception, PeakboxError), done.output
    return done.output


def test_a_backlog_is_split_over_files_that_may_be_renamed(rig, monkeypatch):
    monkeypatch.setattr(change_log, "BATCH_BYTES", 3000)
    monkeypatch.setattr(bundles, "BUNDLE_BYTES", 3000)
    for _ in range(4):
        add_run(rig.box.store)
    rig.box.command("bundle", rig.stick)
    files = sorted(rig.stick.iterdir())
    assert len(files) > 2
    for number, file in enumerate(reversed(files)):
        file.rename(rig.stick / f"{number}.PEAKBUNDLE")
    (rig.stick / "._0.peakbundle").write_text("macOS was here")
    rig.desk.command("bundle", rig.stick)
    assert rig.desk.sound_runs() == rig.box.runs()


def test_nothing_is_confirmed_until_the_receipt_is_back(rig):
    run_id = add_run(rig.box.store)
    rig.box.command("bundle", rig.stick)
    rig.desk.command("bundle", rig.stick)
    assert rig.box.unsynced() == {run_id}
    (receipt,) = rig.stick.glob("*.peakreceipt")
    whole = receipt.read_bytes()
    receipt.write_bytes(whole[:-1] + bytes([whole[-1] ^ 1]))
    assert "damaged" in rig.box.command("bundle", rig.stick)
    assert rig.box.unsynced() == {run_id}
    receipt.write_bytes(whole)
    other = rig.new_box("other")
    assert "Receipts read: 0" in other.command("bundle", rig.stick)
    rig.box.command("bundle", rig.stick)
    assert rig.box.unsynced() == set()


def test_a_cut_or_changed_bundle_is_never_taken_for_whole(rig, monkeypatch):
    monkeypatch.setattr(change_log, "BATCH_BYTES", 3000)
    for _ in range(3):
        add_run(rig.box.store)
    rig.box.command("bundle", rig.stick)
    (path,) = rig.stick.iterdir()
    whole, chance = path.read_bytes(), random.Random(1)
    # Cuts between frames, where every hash that is left holds.
    cuts, place = [0], whole.index(b"\n") + 1
    while place < len(whole):
        cuts.append(place)
        place += 36 + int.from_bytes(whole[place : place + 4])
    harmed = [whole[:cut] for cut in cuts + chance.sample(range(len(whole)), 10)]
    for at in chance.sample(range(len(whole)), 15):
        harmed.append(whole[:at] + bytes([whole[at] ^ 16]) + whole[at + 1 :])
    for data in harmed:
        path.write_bytes(data)
        assert path.name in refusal_of(rig.desk, rig.stick)
    assert (rig.desk.problems(), rig.desk.topics(rig.box)) == ([], [])
    path.write_bytes(whole)
    rig.desk.command("bundle", path)
    assert rig.desk.sound_runs() == rig.box.runs()


def test_a_bad_bundle_holds_up_no_other_and_a_gap_is_refused(rig):
    other, second_desk = rig.new_box("other"), rig.new_desk("second")
    add_run(rig.box.store, "elsewhere")
    rig.sync("pull", desk=second_desk)
    add_run(rig.box.store, "after a gap")
    add_run(other.store, "fine")
    for box in (rig.box, other):
        box.command("bundle", rig.stick)
    (rig.stick / "later.peakbundle").write_bytes(b"peakbox bundle 2\n")
    said = refusal_of(rig.desk, rig.stick)
    assert "starts after what this archive has" in said
    assert "format 2" in said
    assert [run.sample for run in rig.desk.sound_runs()] == ["fine"]
    (rig.stick / "later.peakbundle").unlink()
    rig.box.command("bundle", rig.stick)
    rig.desk.command("bundle", rig.stick)
    assert len(rig.desk.sound_runs()) == 3


def test_a_stick_that_is_not_there_is_named(rig):
    for party in (rig.box, rig.desk):
        with pytest.raises(InputError, match="unplugged: cannot be read"):
            party.command("bundle", rig.stick / "unplugged")


def test_a_failed_write_leaves_no_half_bundle(rig, monkeypatch):
    def fail(*_):
        raise SyncError("the stick was pulled")

    monkeypatch.setattr(bundles, "read_batch", fail)
    with pytest.raises(SyncError):
        rig.box.command("bundle", rig.stick)
    assert list(rig.stick.iterdir()) == []


def test_an_old_receipt_does_not_confirm_what_a_restored_archive_has_lost(rig):
    box, restored = rig.box, rig.new_desk("restored", copy_of=rig.desk)
    run_id = add_run(box.store)
    for party in (box, rig.desk, box):
        party.command("bundle", rig.stick)
    assert box.unsynced() == set()
    box.outpost.take_receipt(restored.reception.reply(Cursor(box.store.id)).receipt)
    box.command("bundle", rig.stick)
    assert box.unsynced() == {run_id}
    for party in (restored, box):
        party.command("bundle", rig.stick)
    assert (box.unsynced(), restored.sound_runs()) == (set(), box.runs())


def test_an_old_bundle_or_another_desks_says_nothing_false(rig):
    box, other = rig.box, rig.new_desk("other")
    add_run(box.store)
    for party in (box, rig.desk):
        party.command("bundle", rig.stick)
    add_run(box.store)
    rig.sync("pull")
    before = rig.desk.boxes()
    rig.desk.command("bundle", rig.stick)
    assert rig.desk.boxes() == before
    next(rig.stick.glob("*.peakbundle")).unlink()
    box.command("bundle", rig.stick)
    refusal_of(other, rig.stick)
    assert other.topics(box) == []
