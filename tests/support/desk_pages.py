"""A desk as its pages use it, and chromatogram files whose areas are known."""

import io

from net_link.access.accounts import Accounts
from net_link.access.keyring import Role
from sync_client.review.app import create_app
from sync_client.sync.reception import Reception

from shapes import gaussian, gaussian_area, noise, seconds

# Of the compound at one minute, in mAU·s for each mg/L.
SLOPE = 10
PASSWORD = "long enough"
ASSAY = {
    "name": "assay",
    "compounds": [{"name": "A", "rt_min": 1.0}],
    "quantitation": {"unit": "mg/L"},
    "suitability": {},
}


def trace_file(*peaks, seed=0, level=0.0):
    """Each peak is its time in seconds and its area. Three minutes, with a σ of 2 s."""
    time_s = seconds(180)
    signal = level + 1e-3 * noise(time_s, seed)
    for at_s, area in peaks:
        signal += gaussian(time_s, at_s, 2, area / gaussian_area(2, 1))
    rows = "".join(f"{t:.1f},{y:.6f}\n" for t, y in zip(time_s, signal, strict=True))
    return f"time (s),UV (mAU)\n{rows}".encode()


class Visitor:
    """One person's browser, without the browser."""

    def __init__(self, app):
        self.client, self.headers = app.test_client(), {}

    def log_in(self, name):
        self.client.post("/login", data={"name": name, "password": PASSWORD})
        self.headers = {"X-CSRF-Token": self.get("session")["csrf_token"]}
        return self

    def page(self, path, status=200, **query):
        response = self.client.get(path, query_string=query, follow_redirects=True)
        assert response.status_code == status, response.text
        return response.text

    def get(self, path, **query):
        response = self.client.get(f"/api/v1/{path}", query_string=query)
        assert response.status_code == 200, response.text
        return response.json

    def send(self, path, **options):
        return self.client.post(f"/api/v1/{path}", headers=self.headers, **options)

    def post(self, path, **body):
        response = self.send(path, json=body)
        assert response.status_code < 300, response.text
        return response.json

    def refused(self, path, status, **body):
        response = self.send(path, json=body)
        assert response.status_code == status, response.text
        return response.json["error"]

    def upload(self, files, **fields):
        data = {"files": [(io.BytesIO(data), name) for name, data in files.items()], **fields}
        return self.send("imports", data=data).json

    def add(self, *peaks, name="sample", **options):
        (outcome,) = self.upload({f"{name}.csv": trace_file(*peaks, **options)})
        return outcome["run_id"]

    def review(self, run_id, **query):
        return self.get(f"runs/{run_id}/review", **query)

    def latest(self, run_id):
        return self.review(run_id)["revisions"][-1]["id"]

    def save(self, run_id, reason="why not", **proposal):
        parent = self.latest(run_id)
        return self.post(f"runs/{run_id}/results", parent=parent, reason=reason, **proposal)

    def method(self, **more):
        return self.post("methods", settings=ASSAY | more, reason="new")["revision"]["id"]

    def orders(self, details):
        return [{"id": r, "parent": self.latest(r), "details": d} for r, d in details.items()]

    def process(self, details, **order):
        return self.post("batch/results", runs=self.orders(details), reason="batch", **order)

    def calibrated(self, amounts=(10, 20, 40), areas=None, **more):
        """The ids of the method, the calibration and the standards."""
        areas = areas or [SLOPE * amount for amount in amounts]
        runs = [self.add((60, area), name=f"std {n}", seed=n) for n, area in enumerate(areas, 1)]
        details = {r: {"type": "standard", "A": str(x)} for r, x in zip(runs, amounts, strict=True)}
        method = self.method(**more)
        return method, self.process(details, method=method, update="new")["calibration"], runs

    def amount(self, run_id, name="A"):
        findings = self.get(f"runs/{run_id}")["analysis"]["findings"]
        return next(each["amount"] for each in findings if each["name"] == name)

    def sign(self, run_id, meaning, **more):
        signing = {"results": {run_id: self.latest(run_id)}, "password": PASSWORD} | more
        return self.send("signatures", json={"meaning": meaning, **signing})


def visitor_of(store):
    return Visitor(create_app(Reception(store)))


def logged_in(store, visitor, name, role):
    Accounts(store, "tester").add_user(name, Role(role), PASSWORD)
    return Visitor(visitor.client.application).log_in(name)
