import pytest

from firmware_app.acquisition import stored_plots as module

from stored_runs import add_run, damage_record


def test_a_long_runs_plot_is_kept_and_a_damaged_copy_is_made_again(store, monkeypatch):
    monkeypatch.setattr(module, "LONG_POINTS", 100)
    run_id = add_run(store, duration_s=3600)
    trace = module.stored_plots(store, run_id)[0].trace()
    assert max(trace.signal) == pytest.approx(1000, abs=4)
    (path,) = (store.folder / "plots").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:5000], whole[:5000] + bytes([whole[5000] ^ 1]) + whole[5001:]):
        path.write_bytes(damaged)
        assert module.stored_plots(store, run_id)[0].trace() == trace
    # It could no longer be made from the run.
    damage_record(store, "chunk")
    assert module.stored_plots(store, run_id)[0].trace() == trace
