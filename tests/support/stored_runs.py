"""Runs written straight into a store, and damage done to one."""

import sqlite3
from contextlib import closing

import numpy as np

from core_ext.method import Method
from core_ext.run import ChannelLayout, RunHeader, RunState
from core_ext.sample import Sample
from core_ext.store.chunks import Points
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.store.results import process_run

from shapes import gaussian, noise, seconds

LAYOUT = ChannelLayout(name="UV", unit="mAU", rate_hz=10, step=2**-10)


def begin(
    store, sample="sample", layouts=(LAYOUT,), started_at="2030-01-01T00:00:00+00:00", **more
):
    with store.writing() as db:
        header = RunHeader(
            box="box",
            started_at=started_at,
            duration_s=60,
            method_revision=save_method(db, Method(), "tester"),
            software_version="0",
            channels=list(layouts),
            **more,
        )
        return begin_run(db, header, Sample(name=sample), "tester")


def append(store, run_id, values, first=0, layout=LAYOUT, **more):
    with store.writing() as db:
        append_points(db, run_id, 0, layout, Points(first=first, values=np.asarray(values), **more))


def seal(store, run_id, state=RunState.COMPLETE):
    with store.writing() as db:
        seal_run(db, run_id, state, None)


def add_run(store, sample="sample", duration_s=60):
    run_id = begin(store, sample)
    time_s = seconds(duration_s)
    append(store, run_id, gaussian(time_s, 30, 2, 1000) + noise(time_s))
    seal(store, run_id)
    process_run(store, run_id)
    return run_id


def tamper(store, sql, *parameters):
    with closing(sqlite3.connect(store.path)) as db, db:
        for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type='trigger'").fetchall():
            db.execute(f"DROP TRIGGER {name}")
        db.create_function("flipped", 1, lambda body: body[:-9] + bytes([body[-9] ^ 1]) + body[-8:])
        assert db.execute(sql, parameters).rowcount > 0


def damage_record(store, kind):
    tamper(
        store,
        "UPDATE records SET body = flipped(body)"
        " WHERE id = (SELECT record_id FROM entries WHERE kind = ? ORDER BY position DESC)",
        kind,
    )
