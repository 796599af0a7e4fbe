import pytest

from core_ext.store.verification import verify

from stored_runs import add_run, damage_record, tamper


def problems(store):
    with store.reading() as db:
        return "\n".join(verify(db).problems)


@pytest.fixture(autouse=True)
def two_sound_runs(store):
    add_run(store)
    add_run(store)
    assert problems(store) == ""


@pytest.mark.parametrize("kind", ["method", "run", "sample", "chunk", "seal", "result"])
def test_one_changed_bit_in_any_record_is_found(store, kind):
    damage_record(store, kind)
    assert problems(store).startswith(kind)


@pytest.mark.parametrize(
    ("sql", "found"),
    [
        ("UPDATE entries SET body = flipped(body) WHERE position = 3", "does not match its hash"),
        ("UPDATE entries SET body = 'text' WHERE position = 3", "does not match its hash"),
        ("UPDATE entries SET subject = 'other' WHERE position = 3", "wrong name"),
        ("UPDATE entries SET position = 99 WHERE position = 6", "out of order"),
        ("DELETE FROM entries WHERE position = 1", "before audit entry 2"),
        ("DELETE FROM entries WHERE position = 6", "before audit entry 7"),
        ("DELETE FROM entries WHERE position = 11", "the last of store"),
        ("DELETE FROM records WHERE rowid = 4", "is missing"),
        ("INSERT INTO records VALUES ('forged', '{}')", "has no audit entry"),
        ("UPDATE branches SET counter = 0, hash = ''", "breaks off"),
        ("DELETE FROM catalogue WHERE position = 2", "missing from the catalogue"),
        ("UPDATE catalogue SET words = 'other'", "differs there"),
    ],
)
def test_a_changed_or_removed_entry_is_found(store, sql, found):
    tamper(store, sql)
    assert found in problems(store)
