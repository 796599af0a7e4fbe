"""Against a real Mosquitto."""

import json
import signal
from contextlib import closing

import pytest

from firmware_app.sync.mqtt import Herald
from firmware_app.sync.outpost import Outpost
from net_link.broker import BrokerLink
from net_link.broker_settings import BrokerSettings
from sync_client.sync.collector import Collector, fleet_targets
from sync_client.sync.discovery import Discovery

from boxes import true_apexes_s
from harness import wait_for
from mosquitto import PASSWORD, write_certificate
from stored_runs import add_run


def of(heard, word):
    return [content for topic, content, _ in heard if topic == word]


@pytest.mark.slow
def test_status_peaks_runs_and_the_last_will_over_tls_with_a_password(broker, start_box, tmp_path):
    (tmp_path / "password").write_text(f"{PASSWORD}\r\n")
    (config := tmp_path / "sync.toml").write_text(
        f"name = 'gc-1'\n[mqtt]\nhost = '127.0.0.1'\nport = {broker.tls_port}\ntls = true\n"
        "ca_file = 'broker/broker.crt'\nusername = 'lab'\npassword_file = 'password'"
    )
    heard = broker.listen()
    box = start_box("--sim", "--speed", 20, "--sync-config", config)
    wait_for(lambda: of(heard, "status"))
    run_id = box.start_run("Secret sample", duration_s=9000)
    peak = wait_for(lambda: [p for p in of(heard, "peaks") if p["channel"] == "FID"])[0]
    assert (peak["run_id"], peak["provisional"]) == (run_id, True)
    assert peak["rt_min"] * 60 == pytest.approx(true_apexes_s()[0], abs=0.3)
    wait_for(lambda: of(heard, "status")[-1]["state"] == "running")
    stopped = box.post(f"runs/{run_id}/stop").json()
    (run,) = wait_for(lambda: of(heard, "runs"))
    assert (run["sample"], run["state"], run["sha256"]) == (
        "Secret sample",
        "stopped",
        stopped["sha256"],
    )
    assert "Secret" not in json.dumps(of(heard, "status"))
    assert box.get("status")["links"] == {"MQTT broker": None}

    late = broker.listen()
    assert [(s["name"], s["online"], kept) for _, s, kept in wait_for(lambda: late)[:1]] == [
        ("gc-1", True, True)
    ]
    box.process.kill()
    wait_for(lambda: of(heard, "status")[-1]["state"] == "lost")
    later = broker.listen()
    assert wait_for(lambda: later)[0][1]["online"] is False


def test_a_hung_or_dead_broker_costs_no_reading_and_hears_the_news_later(broker, open_box):
    lab, heard = open_box(), broker.listen()
    settings = BrokerSettings(host="127.0.0.1", port=broker.port)
    with closing(Herald(Outpost.of(lab.box), lab.box, settings, "https://box")):
        wait_for(lambda: of(heard, "status"))
        broker.process.send_signal(signal.SIGSTOP)
        first = lab.start(40)
        assert [(c.points, c.lost, c.gaps) for c in lab.channels(first)] == [
            (800, 0, ()),
            (200, 0, ()),
        ]
        broker.kill()
        wait_for(lambda: lab.status().links["MQTT broker"])
        assert lab.status().verdict == "ready"
        lab.channels(second := lab.start(5))
        lab.box.logbook.add("alert", "missed start", "While the broker was away.")
        lab.board.temperature = 90
        # Or the box may be back, and done, before we listen.
        with lab.box.station.lock:
            broker.start()
            heard = broker.listen()
        wait_for(lambda: len(of(heard, "runs")) == len(of(heard, "alarms")) == 2)
        assert [run["id"] for run in of(heard, "runs")] == [first, second]
        assert {alarm["topic"] for alarm in of(heard, "alarms")} == {"missed start", "board hot"}
    wait_for(lambda: of(heard, "status")[-1]["state"] == "stopped")
    assert len(lab.logbook("no broker")) == 1


@pytest.mark.parametrize(
    ("password", "is_trusted", "cause"),
    [("a wrong one", True, "Not authorized"), (PASSWORD, False, "CERTIFICATE_VERIFY_FAILED")],
)
def test_a_wrong_password_or_certificate_is_told(broker, tmp_path, password, is_trusted, cause):
    (tmp_path / "password").write_text(password)
    ca_file = broker.certificate if is_trusted else write_certificate(tmp_path / "other.crt")
    settings = BrokerSettings(
        host="127.0.0.1",
        port=broker.tls_port,
        tls=True,
        ca_file=str(ca_file),
        username="lab",
        password_file=str(tmp_path / "password"),
    )
    told = []
    with closing(BrokerLink(settings, None, told.append)):
        trouble = wait_for(lambda: told)[0]
    assert cause in trouble
    assert password not in trouble


def test_the_desk_discovers_boxes_and_syncs_at_once(broker, rig):
    known, stranger, desk = rig.box, rig.new_box("stranger"), rig.desk
    calls = []
    stranger.meddle = lambda response: calls.append(response) or response
    add_run(stranger.store)
    desk.command("boxes", "add", "known", known.url)
    broker.listen()
    status = {"store": stranger.store.id, "name": "<new>", "url": stranger.url, "state": "ready"}
    settings = BrokerSettings(host="127.0.0.1", port=broker.port)

    def said(box, word, content):
        broker.publish(f"peakbox/{box.store.id}/{word}", json.dumps(content))
        return True

    with (
        closing(Collector(desk.reception, lambda: fleet_targets(desk.store), 3600)) as collector,
        closing(Discovery(settings, desk.reception, collector.wake)),
    ):
        wait_for(
            lambda: (
                said(stranger, "status", [])
                and said(stranger, "status", status)
                and len(desk.boxes()) == 2
            )
        )
        wait_for(lambda: desk.boxes()[0].route)
        run_id = add_run(known.store)
        said(known, "runs", {})
        wait_for(lambda: not known.unsynced())
    assert ([run.id for run in desk.runs()], calls) == ([run_id], [])
    assert "discovered" in desk.command("boxes")
