from contextlib import closing

import numpy as np
import pytest
from msgspec import structs

from core_ext.store.chunks import Points
from core_ext.store.recording import append_points
from core_ext.store.runs import StoredRun
from core_ext.store.verification import verify
from firmware_app.acquisition.logbook import Logbook
from firmware_app.acquisition.recovery import recover
from firmware_app.acquisition.scribe import Scribe

from stored_runs import LAYOUT, append, begin, tamper


def recovered(store, run_id):
    with closing(Scribe(store)) as scribe:
        recover(store, logbook := Logbook(store, scribe))
        scribe.drain(30)
    assert {alert.topic for alert in logbook.alerts} - {"gaps in a run"} == {"run interrupted"}
    with store.reading() as db:
        assert verify(db).problems == []
        run = StoredRun(db, run_id)
        assert (run.seal.state, bool(run.result())) == ("interrupted", True)
        return [run.channel(number) for number in range(len(run.header.channels))]


def test_a_channel_that_had_fallen_silent_gets_its_gap(store):
    layout = structs.replace(LAYOUT, start_s=0.05, source={"rate_hz": 20.0})
    run_id = begin(store, layouts=[layout] * 3)
    with store.writing() as db:
        for number, count in enumerate([100, 96, 20]):
            append_points(db, run_id, number, layout, Points(first=0, values=np.zeros(count)))
    longest, lagging, silent = recovered(store, run_id)
    assert [(channel.lost, channel.gaps) for channel in (longest, lagging)] == [(0, ())] * 2
    assert (len(silent.signal), silent.lost) == (20, 160)
    assert np.ravel(silent.gaps) * 60 == pytest.approx([2, 10])


@pytest.mark.parametrize(("first", "points", "gaps"), [(0, 30, 1), (10, 30, 1), (20, 20, 0)])
def test_a_damaged_journal_row_costs_only_its_own_points(store, first, points, gaps):
    run_id = begin(store)
    for start in (0, 10, 20):
        append(store, run_id, np.arange(start, start + 10.0), start)
    tamper(store, "UPDATE journal SET body = flipped(body) WHERE first = ?", first)
    with store.reading() as db:
        assert "damaged points" in verify(db).problems[0]
    (channel,) = recovered(store, run_id)
    assert (len(channel.signal), len(channel.gaps)) == (points, gaps)
    intact = np.arange(points) // 10 != first // 10
    assert np.array_equal(channel.signal[intact], np.arange(points)[intact])
