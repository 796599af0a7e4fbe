from contextlib import closing

import pytest

from core_ext.errors import StoreError
from core_ext.store.logbook import latest_log
from firmware_app.acquisition.logbook import MOST_REPEATS_AN_HOUR, Logbook
from firmware_app.acquisition.scribe import Scribe


@pytest.fixture
def scribe(store):
    with closing(Scribe(store)) as scribe:
        yield scribe


@pytest.mark.parametrize("error", [StoreError("refused"), KeyError("refused")])
def test_a_failing_lane_keeps_its_order_and_holds_up_no_other(scribe, error):
    errors, written = [error], []

    def stubborn(_):
        if errors:
            raise errors[0]
        written.append("first")

    scribe.write("bad", stubborn)
    scribe.write("bad", lambda _: written.append("second"))
    scribe.write("good", lambda _: written.append("other")).result(30)
    assert (scribe.drain(30), written) == (["bad"], ["other"])
    assert "refused" in scribe.failure
    errors.clear()
    assert (scribe.drain(30), scribe.failure) == ([], None)
    assert written == ["other", "first", "second"]


def test_a_recurring_fault_cannot_flood_the_logbook_but_is_always_an_open_alert(store, scribe):
    logbook = Logbook(store, scribe)
    for _ in range(500):
        logbook.add("alert", "missed start", "Again.", recurring=True)
    logbook.acknowledge("tester")
    logbook.add("alert", "missed start", "And again.", recurring=True)
    scribe.drain(30)
    with store.reading() as db:
        newest, _, last_of_many, *rest = latest_log(db)
    assert len(rest) == MOST_REPEATS_AN_HOUR - 1
    assert "left out" in last_of_many.text
    assert logbook.alerts == Logbook(store, scribe).alerts == [newest]
