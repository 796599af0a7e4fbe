"""Pulling and pushing over links that break, lie or are shared."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import msgspec
import pytest
from flask import Response, request

from core_ext.errors import SyncError
from core_ext.store import change_log
from core_ext.store.audit import Cursor, Kind, add_record, own_head
from core_ext.store.intake import furthest_counter
from net_link.client import Client
from net_link.messages import RefusedError
from net_link.retrying import Backoff, Pace
from net_link.wire import HASH_HEADER, packed, unpacked
from sync_client.sync.collector import Collector, fleet_targets

from harness import http, wait_for
from stored_runs import add_run, damage_record

PORTAL = "<html><body>Log in to the guest network</body></html>"


def flipped(data):
    return data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]


def as_before_0_4(response):
    """With no hash of the whole, no compression and the short greeting."""
    response.headers.pop(HASH_HEADER, None)
    if response.headers.pop("Content-Encoding", None):
        response.data = gzip.decompress(response.data)
    if request.path.endswith("head"):
        response.data = json.dumps({key: response.json[key] for key in ("format", "name", "head")})
    return response


@pytest.mark.parametrize("harm", [lambda data: data[:-50], flipped], ids=["cut", "flipped"])
def test_a_broken_transfer_resumes_inside_a_long_run(rig, monkeypatch, harm):
    box, desk = rig.box, rig.desk
    monkeypatch.setattr(change_log, "BATCH_BYTES", 10_000)
    run_id = add_run(box.store, duration_s=20_000)

    def meddle(response):
        if request.args.get("counter") == "6":
            response.data = harm(response.data)
        return response

    box.meddle = meddle
    with pytest.raises(SyncError):
        rig.sync("pull")
    assert ([run.state for run in desk.sound_runs()], box.unsynced()) == (["running"], {run_id})
    assert (desk.boxes()[0].backlog_runs, desk.boxes()[0].backlog_entries) == (1, 6)
    box.meddle = lambda response: response
    # Of seven chunks three had arrived; then come the seal and the result.
    assert rig.sync("pull") == 6
    assert desk.sound_runs() == box.runs()


def test_a_push_whose_answer_is_lost_is_not_sent_again(rig, monkeypatch):
    box, desk, starts = rig.box, rig.desk, []
    monkeypatch.setattr(change_log, "BATCH_BYTES", 10_000)
    add_run(box.store, duration_s=20_000)

    def meddle(response):
        if request.path.endswith("batches"):
            starts.append(msgspec.msgpack.decode(unpacked(request.data))["after"]["counter"])
            return Response(PORTAL) if len(starts) == 3 else response
        return response

    desk.meddle = meddle
    with pytest.raises(SyncError, match="not a Peakbox desk"):
        rig.sync("push")
    rig.sync("push")
    assert starts == sorted(set(starts))
    assert desk.sound_runs() == box.runs()


def test_syncs_at_the_same_time_add_everything_once(rig, monkeypatch):
    monkeypatch.setattr(change_log, "BATCH_BYTES", 1)
    rig.box.link_to(rig.desk)
    for _ in range(4):
        add_run(rig.box.store)
    assert rig.box.url
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(rig.sync, ["pull", "pull", "push"]))
    assert (rig.desk.sound_runs(), rig.desk.topics(rig.box)) == (rig.box.runs(), [])


@pytest.mark.parametrize("path", ["head", "batch"])
@pytest.mark.parametrize("status", [200, 302, 409, 511])
def test_a_captive_portal_is_not_taken_for_the_box(rig, path, status):
    run_id = add_run(rig.box.store)
    rig.box.meddle = lambda real: Response(PORTAL, status) if request.path.endswith(path) else real
    with pytest.raises(SyncError, match="want a login"):
        rig.sync("pull")
    assert (rig.desk.runs(), rig.box.unsynced()) == ([], {run_id})


def test_a_captive_portal_is_not_taken_for_a_receipt(rig):
    run_id = add_run(rig.box.store)
    rig.box.link_to(rig.desk)
    rig.desk.meddle = lambda _: Response(PORTAL)
    with pytest.raises(SyncError, match="want a login"):
        rig.sync("push")
    assert rig.box.unsynced() == {run_id}


def test_an_older_box_is_pulled_and_its_damage_told_from_the_links(rig):
    box, desk, harms = rig.box, rig.desk, [flipped]

    def meddle(response):
        response = as_before_0_4(response)
        if len(response.data) > 1000 and harms:
            response.data = harms.pop()(response.data)
        return response

    box.meddle = meddle
    add_run(box.store, "good")
    with pytest.raises(SyncError, match="arrived damaged"):
        rig.sync("pull")
    add_run(box.store, "bad")
    damage_record(box.store, "chunk")
    rig.sync("pull")
    assert [run.state for run in desk.runs()] == ["damaged", "complete"]


def test_an_older_desk_is_still_served(rig):
    """Its three requests, with no field that it did not know."""
    add_run(rig.box.store)
    sync = f"{rig.box.url}/api/v1/sync"
    head = http.get(f"{sync}/head").json()["head"]
    query = {"store": head["store"], "counter": 0, "hash": "", "limit": 500}
    batch = msgspec.msgpack.decode(http.get(f"{sync}/batch", params=query).content)
    assert (batch["format"], len(batch["changes"]), batch["changes"][-1][0]) == (1, 6, head["hash"])
    assert http.post(f"{sync}/receipts", json={"archive": "a", "cursor": head}).status_code == 204
    assert rig.box.unsynced() == set()
    wrong = {"archive": "a", "cursor": head | {"hash": "0" * 64}}
    assert http.post(f"{sync}/receipts", json=wrong).status_code == 409


def test_a_kind_of_record_from_a_later_version_is_kept(rig):
    with rig.box.store.writing() as db:
        add_record(db, "hologram", "x", b"\x00\xff", reason="a later version")
    add_run(rig.box.store)
    assert rig.sync("pull") == 7
    assert rig.desk.sound_runs() == rig.box.runs()


def test_a_box_is_not_its_own_archive(rig):
    with pytest.raises(SyncError, match="own data"):
        rig.sync("pull", desk=rig.new_desk("copy", copy_of=rig.box))


def test_a_token_writes_only_its_own_boxs_records(rig):
    rogue, victim, desk = rig.box, rig.new_box("victim"), rig.desk
    theirs = add_run(victim.store, "true name")
    with victim.store.reading() as db:
        batch = change_log.read_batch(db, Cursor(victim.store.id))
    with closing(Client(desk.url, "desk", rogue.link_to(desk))) as client:
        with pytest.raises(RefusedError, match="another store"):
            client.carry("sync/batches", body=msgspec.msgpack.encode(batch))
        with pytest.raises(RefusedError, match="another store"):
            client.post("sync/greetings", victim.outpost.greeting())
    assert desk.runs() == []
    rig.sync("push", victim)
    with rogue.store.writing() as db:
        add_record(db, Kind.SAMPLE, theirs, b'{"name": "false name"}', reason="mischief")
    with pytest.raises(RefusedError, match="run of another box"):
        rig.sync("push", rogue)
    assert [run.sample for run in desk.sound_runs()] == ["true name"]


def test_a_desks_token_confirms_only_for_its_own_archive(rig):
    box, desk, other = rig.box, rig.desk, rig.new_desk("other")
    desk.command("pair", box.url, box.invitation())
    (target,) = fleet_targets(desk.store)
    with box.store.reading() as db:
        receipt = {"archive": other.store.id, "cursor": own_head(db)}
    with closing(Client(box.url, "box", target.link)) as client, pytest.raises(RefusedError):
        client.post("sync/receipts", receipt)


def test_a_box_that_fails_holds_up_no_other_and_is_caught_up_with(rig):
    desk, away, here = rig.desk, rig.box, rig.new_box("here")
    away.meddle = lambda _: Response(PORTAL)
    for box in (away, here):
        add_run(box.store, box.folder.name)
        desk.command("boxes", "add", box.folder.name, box.url)
    with pytest.raises(SyncError, match="1 of 2"):
        desk.command("sync", "--once")
    assert [run.sample for run in desk.runs()] == ["here"]
    assert "box: The last attempt failed" in desk.command("boxes")
    with closing(Collector(desk.reception, lambda: fleet_targets(desk.store), 3600)):
        away.meddle = lambda response: response
        wait_for(lambda: not away.unsynced() and not desk.boxes()[0].trouble)
    desk.command("boxes", "remove", "BOX")
    assert ([box.name for box in desk.boxes()], len(desk.sound_runs())) == (["here"], 2)


def test_a_new_card_at_a_known_address_is_told(rig):
    old, new, desk = rig.box, rig.new_box("new"), rig.desk
    for box in (old, new):
        add_run(box.store)
        desk.command("boxes", "add", "bench", box.url)
        desk.command("sync", "bench", "--once")
    assert (len(desk.sound_runs()), desk.topics(new)) == (2, ["another store"])
    desk.command("boxes", "acknowledge", "bench")
    assert desk.topics(new) == []
    assert "another store than before" in desk.command("audit")


def test_an_idle_check_writes_nothing_on_either_side(rig):
    add_run(rig.box.store)
    for route in ("push", "pull"):
        for _ in range(2):
            rig.sync(route)
        logs = [party.store.path.with_name("peakbox.db-wal") for party in (rig.box, rig.desk)]
        before = [log.read_bytes() for log in logs]
        rig.sync(route)
        assert [log.read_bytes() for log in logs] == before
    with rig.desk.store.reading() as db:
        assert furthest_counter(db, rig.box.store.id) == 7


def test_waits_double_with_jitter_up_to_a_few_seconds():
    backoff = Backoff()
    waits = [backoff.wait_s() for _ in range(40)]
    assert all(0.05 * 2**n <= wait <= 0.1 * 2**n for n, wait in enumerate(waits[:6]))
    assert all(2.5 <= wait <= 5 for wait in waits[6:])
    assert len(set(waits)) == 40
    assert 30 <= [backoff.wait_s(RefusedError()) for _ in range(5)][-1] <= 60
    backoff.reset()
    assert backoff.wait_s() <= 0.1


def test_batches_shrink_on_a_bad_link_and_grow_again():
    pace = Pace()
    for _ in range(10):
        pace.batch_failed(timed_out=True)
    assert (pace.batch_bytes, pace.patience_s) == (8000, 120)
    for _ in range(20):
        pace.batch_arrived(0.1)
    assert (pace.batch_bytes, pace.patience_s) == (500_000, 10)


def test_a_small_message_cannot_unpack_past_the_limit():
    with pytest.raises(SyncError, match="over the limit"):
        unpacked(packed(bytes(10_000_000)), 64_000)
