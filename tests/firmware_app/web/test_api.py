import pytest

from firmware_app import startup
from firmware_app.web.app import create_app

ELSEWHERE = {"REMOTE_ADDR": "192.0.2.7"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with startup.open_box(startup.simulated(20), tmp_path_factory.mktemp("data")) as box:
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
    assert opened == {"/", "/static/page.js", "/api/v1/health"}
    assert client.get("/api/v1/health", **stranger).json["state"] == "running"
