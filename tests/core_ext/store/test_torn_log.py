"""What a power cut can leave: the database, and the start of its write-ahead log."""

import random
import shutil

import numpy as np

from core_ext.store.database import FILE_NAME, Store
from core_ext.store.journal import read_journal
from core_ext.store.runs import StoredRun, list_runs
from core_ext.store.verification import verify

from stored_runs import LAYOUT, add_run, append, begin, seal


def state_of(store):
    with store.reading() as db:
        state = []
        for summary in list_runs(db):
            parts = [*StoredRun(db, summary.id).parts(0), read_journal(db, summary.id, 0, LAYOUT)]
            values = [value for part in parts if part for value in part.values]
            state.append((summary.id, summary.state, values))
        return state


def test_a_log_cut_at_any_byte_opens_to_the_last_commit_before_the_cut(store, tmp_path):
    add_run(store)
    store.shrink()
    log = store.path.with_name(f"{FILE_NAME}-wal")
    states = {0: state_of(store)}

    def committed():
        states[log.stat().st_size] = state_of(store)

    for _ in range(2):
        run_id = begin(store)
        committed()
        for first in range(0, 150, 10):
            append(store, run_id, np.arange(first, first + 10.0), first)
            committed()
        seal(store, run_id)
        committed()

    whole = log.read_bytes()
    edges = [
        size + step for size in random.Random(1).sample(sorted(states)[1:], 8) for step in (-1, 0)
    ]
    for cut in [0, 31, len(whole), *edges, *random.Random(2).sample(range(len(whole)), 60)]:
        (folder := tmp_path / "copy").mkdir()
        shutil.copy(store.path, folder)
        (folder / log.name).write_bytes(whole[:cut])
        with Store(folder) as copy, copy.reading() as db:
            assert verify(db).problems == []
            assert state_of(copy) == states[max(size for size in states if size <= cut)]
        shutil.rmtree(folder)
