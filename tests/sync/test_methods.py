"""Methods from the desk, to a box with its real sampler."""

import json
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest
from msgspec import structs

from core_ext.errors import InputError
from core_ext.method import Method, load_method
from core_ext.store.audit import read_record
from core_ext.store.parcels import Parcel
from firmware_app import startup
from firmware_app.sync.errands import errands
from firmware_app.sync.methods import MethodKeeper, chosen_methods

from boxes import DIVERT
from fleet_rig import ROUTES
from harness import http, wait_for

ASSAY = """
name = "assay"
duration_s = {}
storage_rate_hz = 2
[[timetable]]
type = "relay"
time_min = 0.05
relay = "divert"
state = "on"
"""


def send(rig, text, *options, desk=None):
    (path := rig.stick / "method.toml").write_text(text)
    return (desk or rig.desk).command(
        "send", path, "--box", "simulator", "--reason", "why", *options
    )


def fates(desk):
    return [
        each["fate"] for each in json.loads(desk.command("boxes", "--format", "json"))[0]["sent"]
    ]


def method_of(lab, run_id):
    lab.channels(run_id)
    with lab.store.reading() as db:
        return read_record(db, lab.read(run_id, lambda run: run.header.method_revision), Method)


def test_a_method_waits_for_the_box_and_for_its_run_and_outlasts_a_restart(rig, open_box):
    lab = open_box(heeds_ready=False)
    rig.around(lab)
    keeper = MethodKeeper(lab.box, lab.setup.methods)
    rig.sync("pull")
    running = lab.start(9000)
    assert "Queued" in send(rig, ASSAY.format(7))
    assert fates(rig.desk) == ["queued"]
    rig.sync("pull")
    keeper.tend()
    assert (fates(rig.desk), lab.status().method.name) == (["waiting on the box"], "simulated")
    lab.arm(10, injections=2)
    lab.box.stop(running, "tester")
    keeper.tend()
    assert lab.status().method.name == "simulated"
    lab.box.disarm("tester")
    keeper.tend()
    assert method_of(lab, running).name == "simulated"
    assert 1 not in [level for _, level in lab.changes(DIVERT)]

    following = lab.start(7)
    assert [channel.points for channel in lab.channels(following)] == [14, 14]
    assert method_of(lab, following) == load_method(rig.stick / "method.toml")
    assert lab.logbook("switched")[0].time_min == pytest.approx(0.05, abs=0.002)

    for route, duration_s in zip(ROUTES[1:], (8, 9), strict=True):
        send(rig, ASSAY.format(duration_s))
        rig.sync(route)
        keeper.tend()
        assert lab.status().method.duration_s == duration_s
    rig.sync("push")
    assert fates(rig.desk) == ["taken into use"] * 3
    assert rig.desk.topics(rig.box) == []
    (chosen,) = chosen_methods(lab.store, lab.box.config, lab.setup.methods)
    assert chosen.duration_s == 9


def test_an_edit_on_both_sides_keeps_both_and_says_so(rig, open_box):
    lab = open_box(name="assay")
    rig.around(lab)
    rig.sync("pull")
    lab.close()
    send(rig, ASSAY.format(7))
    # Meanwhile the file on the box is edited, and the box started again.
    lab = open_box(name="assay", duration_s=55)
    rig.around(lab)
    keeper = MethodKeeper(lab.box, lab.setup.methods)
    rig.sync("pull")
    keeper.tend()
    rig.sync("pull")
    assert (lab.status().method.duration_s, lab.alerts()) == (55, ["method conflict"])
    assert (fates(rig.desk), rig.desk.topics(rig.box)) == (["conflict"], ["method conflict"])
    revisions = [line.split()[0] for line in rig.desk.command("methods").splitlines()[2:]]
    durations = []
    for revision in revisions:
        (path := rig.stick / "printed.toml").write_text(rig.desk.command("methods", revision))
        durations.append(load_method(path).duration_s)
    assert durations == [7, 55, 120]

    with pytest.raises(InputError, match=f"{revisions[1]}.*--replace"):
        send(rig, ASSAY.format(8))
    send(rig, ASSAY.format(8), "--replace")
    rig.sync("pull")
    keeper.tend()
    assert lab.status().method.duration_s == 8

    second = rig.new_desk("second")
    rig.sync("pull", desk=second)
    with pytest.raises(InputError, match="another desk"):
        send(rig, ASSAY.format(9), desk=second)

    edited_again = [structs.replace(lab.setup.methods[0], duration_s=66)]
    assert chosen_methods(lab.store, lab.box.config, edited_again) == edited_again
    assert (rig.box.logbook()[-1].level, rig.box.logbook()[-1].topic) == (
        "alert",
        "method replaced",
    )


def test_what_a_box_cannot_use_is_refused_and_the_desk_is_told(rig, open_box):
    lab = open_box(instruments=2)
    rig.around(lab)
    keeper = MethodKeeper(lab.box, lab.setup.methods)
    rig.sync("pull")
    with pytest.raises(InputError, match="has Left, Right"):
        send(rig, ASSAY.format(7))
    send(rig, ASSAY.format(7).replace("divert", "pump"), "--instrument", "Left")
    send(rig, ASSAY.format(7), "--instrument", "Right")
    rig.sync("pull")
    ours = {"archive": "a", "box": lab.store.id, "name": "n", "actor": "a", "reason": "r"}
    for kind, body in [("hologram", "{}"), ("method", '{"from_the_future": 1}'), ("method", "{")]:
        parcel = Parcel(id=body, kind=kind, body=body, instrument="Left", **ours)
        assert [rig.box.outpost.take_parcel(parcel) for _ in range(2)] == [True, False]
    keeper.tend()
    rig.sync("pull")
    assert [each.method.name for each in lab.status().instruments] == ["simulated", "assay"]
    assert fates(rig.desk) == ["refused", "taken into use"]
    said = " ".join(notice.text for notice in rig.desk.notices(rig.box))
    for cause in ("no relay 'pump'", "takes no hologram", "from_the_future", "not a method"):
        assert cause in said
    stray = msgspec.json.encode(structs.replace(parcel, box="another"))
    assert http.post(f"{rig.box.url}/api/v1/sync/parcels", data=stray).status_code == 400


@pytest.mark.parametrize("route", ["pull", "push"])
def test_a_run_in_progress_is_followed_from_the_desk(rig, open_box, route):
    lab, desk = open_box(), rig.desk
    rig.around(lab)
    run_id = lab.start(9000)
    wait_for(lambda: lab.status().run.live_peaks)
    rig.sync(route)
    assert list((desk.folder / "live").glob("*")) == []
    api = f"{desk.url}/api/v1/runs/{run_id}/glimpse"
    assert http.get(api).status_code == 409
    rig.sync(route)
    glimpse = http.get(api).json()
    # The simulator's first peak.
    assert glimpse["run"]["channels"][0]["peaks"][0]["area"] == pytest.approx(600, rel=0.05)
    assert max(glimpse["traces"][0]["signal"]) > 100
    assert "provisional" in http.get(f"{desk.url}/runs/{run_id}").text
    if route == "pull":
        assert http.get(f"{desk.url}/runs/{run_id}/plot.png").content.startswith(b"\x89PNG")
        (wish,) = (desk.folder / "live").glob("*.wish")
        wish.unlink()
        with ThreadPoolExecutor(1) as pool:
            printed = pool.submit(desk.command, "follow", run_id[:8])
            wait_for(wish.exists)
            lab.box.stop(run_id, "tester")
            rig.sync(route)
        assert printed.result().index("FID: 0.") < printed.result().index("Channel FID")
        assert http.get(api).status_code == 409


def test_after_a_restore_the_desk_knows_the_method_in_use_and_can_withdraw_its_own(rig):
    box, config = rig.box, startup.simulated(1).config
    for name in ("one", "two"):
        chosen_methods(box.store, config, [Method(name=name)])
    restored = rig.new_box("restored", copy_of=box)
    chosen_methods(box.store, config, [Method(name="lost")])
    rig.desk.command("boxes", "add", "simulator", box.url)
    rig.sync("pull")
    chosen_methods(restored.store, config, [Method(name="two")])
    rig.sync("pull", restored)
    assert rig.desk.command("boxes").splitlines()[2].split()[-1] == "two"
    box.meddle = lambda response: response.__class__("away")
    send(rig, ASSAY.format(7), "--replace")
    assert "withdrawn: 1" in rig.desk.command("boxes", "withdraw", "simulator")
    assert (rig.sync("pull", restored), fates(rig.desk)) == (0, ["withdrawn"])


def test_a_serving_box_takes_a_method_and_pushes_the_outcome_by_itself(rig, open_box):
    lab = open_box()
    box = rig.around(lab)
    with errands(box.outpost, lab.box, lab.setup.methods, box.url):
        box.link_to(rig.desk)
        wait_for(lambda: rig.desk.boxes() and rig.desk.boxes()[0].backlog_entries == 0)
        send(rig, ASSAY.format(7))
        lab.box.add_note("News makes the box call.", "tester")
        wait_for(lambda: fates(rig.desk) == ["taken into use"])
        assert (lab.status().method.name, lab.status().links) == ("assay", {"Desk desk": None})
        rig.desk.command("boxes", "remove", "simulator")
        lab.box.add_note("This is refused.", "tester")
        wait_for(lambda: lab.alerts() == ["sync refused"])
