"""Every route of both servers: who gets in, and whether the OpenAPI files tell the truth."""

import runpy
from pathlib import Path

import pytest
import yaml
from msgspec import structs
from openapi_schema_validator import OAS31Validator
from openapi_spec_validator import validate

from core_ext.store.database import Store
from firmware_app import startup
from firmware_app.web.app import create_app as box_app
from hw_sim.board import Board
from net_link.access.accounts import Accounts, mint_token
from net_link.access.keyring import Role
from sync_client.review.app import create_app as desk_app
from sync_client.sync.reception import Reception

from stored_runs import add_run

ROOT = Path(__file__).parents[2]
PEOPLE = ["viewer", "operator", "manager"]
ANYONE, PRIVATELY = "anyone", "anyone, over TLS or on loopback"
VIEW, OPERATE, MANAGE = set(PEOPLE), {"operator", "manager"}, {"manager"}
SYNC, PUSH = {"manager", "peer"}, {"peer"}

# Written from the manual, not from the routes' own declarations.
OF_BOTH = {
    "GET /static/{filename}": ANYONE,
    "GET /api/v1/health": ANYONE,
    "GET /login": PRIVATELY,
    "POST /login": PRIVATELY,
    "POST /api/v1/pair": PRIVATELY,
    "GET /plotly.js": VIEW,
    "GET /api/v1/session": VIEW,
    "GET /api/v1/runs": VIEW,
    "GET /api/v1/runs/{run_id}": VIEW,
    "GET /api/v1/sequences": VIEW,
    "GET /api/v1/sequences/{sequence_id}": VIEW,
    "GET /api/v1/audit": MANAGE,
}
ALLOWED = {
    "peakbox": OF_BOTH | {
        "GET /": ANYONE,
        "GET /metrics": ANYONE,
        "GET /api/v1/status": VIEW,
        "GET /api/v1/baseline": VIEW,
        "GET /api/v1/logbook": VIEW,
        "GET /api/v1/runs/{run_id}/traces": VIEW,
        "GET /api/v1/runs/{run_id}/peaks.csv": VIEW,
        "GET /api/v1/runs/{run_id}/trace.csv": VIEW,
        "POST /api/v1/runs": OPERATE,
        "POST /api/v1/runs/{run_id}/stop": OPERATE,
        "POST /api/v1/runs/{run_id}/extend": OPERATE,
        "POST /api/v1/runs/{run_id}/sample": OPERATE,
        "POST /api/v1/arm": OPERATE,
        "POST /api/v1/disarm": OPERATE,
        "POST /api/v1/abort": OPERATE,
        "POST /api/v1/release": OPERATE,
        "POST /api/v1/outputs": OPERATE,
        "POST /api/v1/acknowledge": OPERATE,
        "GET /api/v1/methods": VIEW,
        "POST /api/v1/sequences": OPERATE,
        "POST /api/v1/sequences/read": OPERATE,
        "POST /api/v1/sequences/plan": OPERATE,
        "POST /api/v1/sequences/{sequence_id}/control": OPERATE,
        "POST /api/v1/sequences/{sequence_id}/priority": OPERATE,
        "POST /api/v1/sequences/{sequence_id}/edit": OPERATE,
        "POST /api/v1/sequences/{sequence_id}/confirm": OPERATE,
        "POST /api/v1/logbook": OPERATE,
        "GET /api/v1/sync/head": SYNC,
        "GET /api/v1/sync/batch": SYNC,
        "GET /api/v1/sync/glimpses/{run_id}": SYNC,
        "POST /api/v1/sync/receipts": SYNC,
        "POST /api/v1/sync/parcels": SYNC,
        "POST /logout": VIEW,
    },
    "peakdesk": OF_BOTH | {
        "GET /": VIEW,
        "GET /boxes": VIEW,
        "GET /batch": VIEW,
        "GET /batch/found": VIEW,
        "GET /methods": VIEW,
        "GET /methods/{revision_id}": VIEW,
        "GET /methods/{revision_id}/method.toml": VIEW,
        "GET /calibrations": VIEW,
        "GET /calibrations/{calibration_id}": VIEW,
        "GET /calibrations/{calibration_id}/calibration.toml": VIEW,
        "GET /runs/{run_id}/spectra": VIEW,
        "GET /api/v1/runs/{run_id}/spectra/map": VIEW,
        "GET /api/v1/runs/{run_id}/spectra/trace": VIEW,
        "GET /api/v1/runs/{run_id}/spectra/purity": VIEW,
        "GET /api/v1/runs/{run_id}/spectra/purity-curve": VIEW,
        "POST /api/v1/runs/{run_id}/spectra/views": VIEW,
        "POST /api/v1/runs/{run_id}/spectra/searches": VIEW,
        "POST /api/v1/runs/{run_id}/spectra/entries": OPERATE,
        "POST /api/v1/runs/{run_id}/spectra/channels": OPERATE,
        "GET /libraries": VIEW,
        "GET /libraries/export": VIEW,
        "POST /api/v1/libraries/overlays": VIEW,
        "POST /api/v1/libraries/removals": OPERATE,
        "POST /api/v1/libraries/imports": OPERATE,
        "GET /trends": VIEW,
        "GET /users": VIEW,
        "GET /runs/{run_id}/compare": VIEW,
        "GET /api/v1/runs/{run_id}/review": VIEW,
        "GET /api/v1/runs/{run_id}/trace": VIEW,
        "GET /api/v1/batch": VIEW,
        "GET /api/v1/methods": VIEW,
        "GET /api/v1/method-schema": VIEW,
        "GET /api/v1/methods/{revision_id}": VIEW,
        "GET /api/v1/calibrations/{calibration_id}": VIEW,
        "GET /api/v1/trends": VIEW,
        "GET /audit": MANAGE,
        "POST /api/v1/users": MANAGE,
        "POST /api/v1/password": VIEW,
        "POST /api/v1/batch/overlays": VIEW,
        "POST /api/v1/calibrations/{calibration_id}/trials": VIEW,
        "POST /api/v1/filters": OPERATE,
        "POST /api/v1/imports": OPERATE,
        "POST /api/v1/runs/{run_id}/trials": OPERATE,
        "POST /api/v1/runs/{run_id}/results": OPERATE,
        "POST /api/v1/signatures": OPERATE,
        "POST /api/v1/batch/results": OPERATE,
        "POST /api/v1/methods": OPERATE,
        "POST /api/v1/methods/trials": OPERATE,
        "POST /api/v1/methods/read": OPERATE,
        "POST /api/v1/calibrations/{calibration_id}/revisions": OPERATE,
        "GET /sequences": VIEW,
        "GET /sequences/{sequence_id}": VIEW,
        "GET /runs/{run_id}": VIEW,
        "GET /runs/{run_id}/plot.png": VIEW,
        "GET /api/v1/runs/{run_id}/glimpse": VIEW,
        "GET /runs/{run_id}/mass-spectra": VIEW,
        "GET /runs/{run_id}/spectrum.msp": VIEW,
        "GET /api/v1/runs/{run_id}/mass-spectrum": VIEW,
        "GET /api/v1/runs/{run_id}/mass-hits": VIEW,
        "POST /api/v1/mass-libraries": OPERATE,
        "GET /api/v1/masses": VIEW,
        "GET /api/v1/formulas": VIEW,
        "GET /api/v1/charges": VIEW,
        "GET /api/v1/boxes": VIEW,
        "GET /reports": VIEW,
        "GET /reports/{kind}.{ending}": VIEW,
        "GET /reports/layouts": MANAGE,
        "POST /api/v1/layouts": MANAGE,
        "POST /boxes/{name}/acknowledge": OPERATE,
        "POST /api/v1/boxes/{name}/acknowledge": OPERATE,
        "POST /api/v1/boxes/{name}/sync": OPERATE,
        "POST /api/v1/boxes/{name}/methods": MANAGE,
        "POST /api/v1/sync/greetings": PUSH,
        "POST /api/v1/sync/batches": PUSH,
        "POST /api/v1/sync/glimpses": PUSH,
        "POST /logout": VIEW,
    },
}  # fmt: skip

ELSEWHERE = {"environ_base": {"REMOTE_ADDR": "192.0.2.7"}}
PLACES = {
    "loopback": {"base_url": "http://localhost"},
    "TLS": {"base_url": "https://lab.example"} | ELSEWHERE,
    "plain": {"base_url": "http://lab.example"} | ELSEWHERE,
    "rebound name": {"base_url": "http://rebound.example"},
}


class Server:
    def __init__(self, name, app, store):
        self.name, self.app, self.run_id = name, app, add_run(store, "Secret")
        self.document = yaml.safe_load((ROOT / "docs" / "openapi" / f"{name}.yaml").read_text())
        accounts = Accounts(store, "tester")
        self.tokens = {role: accounts.add_token(role, Role(role)) for role in PEOPLE}
        with accounts.keyring.changing() as keys:
            self.tokens["peer"] = mint_token(keys, "peer", Role.PEER, "another store")
        self.tokens["revoked"] = accounts.add_token("revoked", Role.MANAGER)
        accounts.revoke_token("revoked")
        for role in PEOPLE:
            accounts.add_user(role, Role(role), f"password of {role}")

    def ask(self, client, route, **options):
        method, path = route.replace("{kind}.{ending}", "run.txt").split()
        missing = dict.fromkeys(("sequence_id", "revision_id", "calibration_id"), "none")
        path = path.format(run_id=self.run_id, name="gc", filename="page.js", **missing)
        with client.open(path, method=method, **options) as response:
            response.get_data()
            return response

    def lets_in(self, client, route, **options):
        # A real attempt would count as a failed login.
        if route == "POST /login":
            route = "OPTIONS /login"
        response = self.ask(client, route, **options)
        assert response.status_code < 500, route
        is_refused = response.status_code in (401, 403) or "/login?" in (response.location or "")
        if is_refused or ALLOWED[self.name].get(route) in (ANYONE, PRIVATELY):
            assert b"Secret" not in response.data
        return not is_refused


@pytest.fixture(scope="module", params=list(ALLOWED))
def server(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    if request.param == "peakbox":
        with startup.open_box(structs.replace(startup.simulated(20), host=Board()), folder) as box:
            yield Server(request.param, box_app(box), box.store)
    else:
        with Store(folder, create=True) as store:
            yield Server(request.param, desk_app(Reception(store)), store)


def outline(document):
    """Without the details in which versions of the schema library differ."""
    schemas = document["components"]["schemas"].items()
    return document["paths"], {name: list(each.get("properties", [])) for name, each in schemas}


def test_the_routes_the_manual_and_the_openapi_file_agree(server):
    served = {
        f"{method} {rule.rule}".replace("path:", "").replace("<", "{").replace(">", "}")
        for rule in server.app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    described = {
        f"{method.upper()} {path}": operation
        for path, operations in server.document["paths"].items()
        for method, operation in operations.items()
    }
    assert served == set(described) == set(ALLOWED[server.name])
    for route, operation in described.items():
        assert ("security" in operation) == isinstance(ALLOWED[server.name][route], set)
    validate(server.document)
    script = runpy.run_path(ROOT / "scripts" / "write_openapi.py")
    assert outline(script["documents"]()[server.name]) == outline(server.document), "run the script"


def test_answers_fit_the_openapi_file(server):
    client, checked = server.app.test_client(), 0
    headers = {"Authorization": f"Bearer {server.tokens['manager']}"}
    for path, operations in server.document["paths"].items():
        if "get" in operations:
            response = server.ask(client, f"GET {path}", headers=headers)
            content = operations["get"]["responses"].get("200", {}).get("content")
            if response.status_code == 200 and content:
                schema = content[response.mimetype].get("schema")
                if schema:
                    OAS31Validator(schema | server.document).validate(response.json)
                    checked += 1
    assert checked >= 6


@pytest.mark.parametrize("who", [None, "revoked", *PEOPLE, "peer"])
def test_every_route_with_each_token_and_with_none(server, who):
    headers = {"Authorization": f"Bearer {server.tokens[who]}"} if who else {}
    for place, options in PLACES.items():
        client, is_private = server.app.test_client(), place in ("loopback", "TLS")
        for route, allowed in ALLOWED[server.name].items():
            may = who in allowed if isinstance(allowed, set) else True
            due = allowed == ANYONE or (is_private and may)
            assert server.lets_in(client, route, headers=headers, **options) == due, (route, place)


@pytest.mark.parametrize("role", PEOPLE)
def test_every_route_with_each_login_and_against_forgery(server, role):
    client, place = server.app.test_client(), PLACES["TLS"]
    client.post("/login", data={"name": role, "password": f"password of {role}"}, **place)
    csrf = {"X-CSRF-Token": client.get("/api/v1/session", **place).json["csrf_token"]}
    # The logout is last.
    for route, allowed in ALLOWED[server.name].items():
        if isinstance(allowed, set):
            forgeries = [csrf | {"Origin": "https://other.example"}]
            if route.startswith("POST"):
                forgeries += [{}, {"X-CSRF-Token": "a guess"}]
            for headers in forgeries:
                assert not server.lets_in(client, route, headers=headers, **place), route
            assert server.lets_in(client, route, headers=csrf, **place) == (role in allowed), route
    assert not server.lets_in(client, "GET /api/v1/runs", **place)
