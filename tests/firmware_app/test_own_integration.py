import msgspec
from pytest import approx

from core_ext.compounds import Compound
from firmware_app.web.app import create_app


def test_a_compound_has_its_own_integration_on_a_box_too(open_box):
    own = {"name": "A", "rt_min": 0.2, "channel": "FID", "integration": {"min_height": 1e9}}
    lab = open_box(compounds=(msgspec.convert(own, Compound),))
    run_id = lab.start(30)
    results = {each.name: each for each in lab.channels(run_id)}
    assert [results[name].settings.min_height for name in ("FID", "FID for A")] == [0, 1e9]
    shared, copy = (lab.read(run_id, lambda run, n=n: run.trace(n)) for n in ("FID", "FID for A"))
    assert copy.signal == approx(shared.signal)
    client = create_app(lab.box).test_client()
    for route in ("traces", "trace.csv", "peaks.csv"):
        assert client.get(f"/api/v1/runs/{run_id}/{route}").status_code == 200
