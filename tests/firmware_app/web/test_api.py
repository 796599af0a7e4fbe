import csv
import io
import re

import pytest
from msgspec import structs
from prometheus_client.parser import text_string_to_metric_families

import core_ext
from core_ext.errors import StoreError
from core_ext.store.database import Store
from firmware_app import startup
from firmware_app.web.app import create_app
from hw_sim.board import Board

from harness import wait_for

ELSEWHERE = {"REMOTE_ADDR": "192.0.2.7"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    setup = structs.replace(startup.simulated(20), host=Board())
    with startup.open_box(setup, tmp_path_factory.mktemp("data")) as box:
        yield create_app(box).test_client()


@pytest.fixture
def run_id(client):
    response = client.post("/api/v1/runs", json={"sample": "Secret '; --", "duration_s": 9000})
    assert response.status_code == 201
    yield response.json["id"]
    client.post(f"/api/v1/runs/{response.json['id']}/stop")


def test_a_run_from_start_to_stop(client, run_id):
    status = client.get("/api/v1/status").json
    assert (status["state"], status["run"]["id"]) == ("running", run_id)
    running = client.get(f"/api/v1/runs/{run_id}").json
    assert (running["state"], running["sha256"]) == ("running", None)
    assert client.post("/api/v1/runs", json={"sample": "second"}).status_code == 409

    stopped = client.post(f"/api/v1/runs/{run_id}/stop").json
    assert (stopped["state"], stopped["sample"]) == ("stopped", "Secret '; --")
    assert len(stopped["sha256"]) == 64
    assert [(c["name"], c["unit"]) for c in stopped["channels"]] == [("FID", "mV"), ("UV", "mAU")]
    status = client.get("/api/v1/status").json
    assert (status["state"], status["run"]) == ("ready", None)
    assert client.get("/api/v1/runs?limit=1").json[0]["id"] == run_id
    assert client.post(f"/api/v1/runs/{run_id}/stop").status_code == 409


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{}", "sample"),
        ('{"sample": " "}', "blank"),
        ('{"sample": "' + "x" * 201 + '"}', "sample"),
        ('{"sample": "a", "duration_s": 0}', "duration_s"),
        ('{"sample": "a", "duration_s": 1e9}', "duration_s"),
        ('{"sample": "a", "duration": 5}', "did you mean `duration_s`"),
        ('{"sample": "a", "duration_s": NaN}', "not valid JSON"),
        ("[]", "expected"),
        (b'{"sample": "\xff"}', "not valid JSON"),
    ],
    ids=range(9),
)
def test_a_bad_request_starts_nothing(client, body, message):
    response = client.post("/api/v1/runs", data=body)
    assert response.status_code == 400
    assert message in response.json["error"]
    assert client.get("/api/v1/status").json["run"] is None


def test_other_errors_are_json_too(client):
    assert client.post("/api/v1/runs", data="x" * 70_000).status_code == 413
    assert client.get("/api/v1/runs?limit=-1").json["error"].startswith("limit")
    for route in ("runs/none", "runs/none/traces", "nothing"):
        response = client.get(f"/api/v1/{route}")
        assert (response.status_code, list(response.json)) == (404, ["error"])


@pytest.mark.parametrize(
    "stranger",
    [
        {"environ_base": ELSEWHERE},
        {"headers": {"Host": "rebound.example"}},
        {"headers": {"Origin": "https://other.example"}},
    ],
)
def test_every_route_but_health_and_the_page_is_closed_to_strangers(client, run_id, stranger):
    opened = set()
    for rule in client.application.url_map.iter_rules():
        path = rule.rule.replace("<run_id>", run_id).replace("<path:filename>", "page.js")
        for method in rule.methods & {"GET", "POST"}:
            with client.open(path, method=method, **stranger) as response:
                if response.status_code != 403:
                    opened.add(path)
                assert "Secret" not in response.text
    assert opened == {"/", "/static/page.js", "/api/v1/health", "/metrics"}
    health = client.get("/api/v1/health", **stranger)
    assert health.json["state"] == "running"
    assert "value" not in health.text


@pytest.mark.parametrize(
    ("route", "body", "message"),
    [
        ("arm", {"sample": "a", "injections": 0}, "injections"),
        ("arm", {"sample": "a", "instrument": "GC"}, "must be one of simulator, not 'GC'"),
        ("outputs", {"output": "injector", "state": 3}, "has A and B"),
        ("logbook", {"text": " "}, "blank"),
        ("runs/RUN/extend", {"by_s": -1}, "by_s"),
        ("runs/RUN/sample", {"name": "b"}, "missing setting `reason`"),
        ("runs/RUN/sample", {"name": "", "reason": "why"}, "name"),
    ],
    ids=range(7),
)
def test_bad_commands(client, run_id, route, body, message):
    response = client.post(f"/api/v1/{route.replace('RUN', run_id)}", json=body)
    assert (response.status_code, message in response.json["error"]) == (400, True)


def test_a_run_is_steered_noted_and_downloaded(client, run_id, tmp_path):
    route, name = f"/api/v1/runs/{run_id}", '=HYPERLINK("x")\r\nµ'
    assert client.post(f"{route}/extend", json={"by_s": 60}).json["duration_s"] == 9060
    edited = client.post(f"{route}/sample", json={"name": name, "vial": "3", "reason": "why"}).json
    assert (edited["sample"], edited["details"]["vial"]) == (name, "3")
    assert (
        client.post("/api/v1/logbook", json={"text": "Septum", "run_id": run_id}).status_code == 201
    )
    assert client.get("/api/v1/logbook?limit=1").json[0]["text"] == "Septum"
    assert client.get(f"{route}/trace.csv").status_code == 409
    wait_for(lambda: client.get("/api/v1/status").json["run"]["elapsed_s"] > 20)
    client.post("/api/v1/abort")
    run = client.get(route).json
    assert "Septum" in [entry["text"] for entry in run["logbook"]]

    table = client.get(f"{route}/peaks.csv")
    assert re.fullmatch(r'attachment; filename="[\w-]+\.csv"', table.headers["Content-Disposition"])
    row = next(csv.DictReader(io.StringIO(table.data.decode("utf-8-sig"), newline="")))
    assert (row["sample"], row["area_unit"]) == ("'" + name, "mV·s")
    assert float(row["area"]) == pytest.approx(600, rel=0.01)
    (file := tmp_path / "trace.csv").write_bytes(client.get(f"{route}/trace.csv?channel=UV").data)
    (channel,) = core_ext.read(file).channels
    assert (channel.name, channel.unit, len(channel.signal)) == (
        "UV",
        "mAU",
        run["channels"][1]["points"],
    )
    assert core_ext.integrate(channel.time_min, channel.signal).peaks[0].area == pytest.approx(
        90, rel=0.015
    )
    for path in ("trace.csv", "traces"):
        assert client.get(f"{route}/{path}?channel=TCD").status_code == 400


def test_metrics_are_read_by_prometheus_own_parser(client, run_id):
    response = client.get("/metrics")
    assert response.content_type.startswith("text/plain; version=0.0.4")
    samples = {
        (sample.name, *sorted(sample.labels.values())): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }
    assert [samples["peakbox_state", state, "simulator"] for state in ("running", "ready")] == [
        1,
        0,
    ]
    assert samples["peakbox_lost_readings_total", "FID", "simulator"] == 0
    assert samples["peakbox_reading_rate_hertz", "FID", "simulator"] == pytest.approx(101.2)
    assert samples["peakbox_temperature_celsius",] == 48.5
    # 25 points a second at 4 bytes, and 30 kB for each run of two minutes.
    free = samples["peakbox_disk_free_bytes",]
    assert samples["peakbox_disk_left_seconds",] == pytest.approx((free - 50e6) / 350)


def test_the_state_is_still_told_when_the_store_cannot_be_read(client, monkeypatch):
    def unreadable(_):
        raise StoreError("/secret/path: unable to open")

    monkeypatch.setattr(Store, "reading", unreadable)
    for route in ("status", "health"):
        assert client.get(f"/api/v1/{route}").json["unsynced_runs"] is None
    assert "peakbox_state" in client.get("/metrics").text
