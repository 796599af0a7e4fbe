"""The tables. A released step is never edited: a change is a new step."""

import uuid

from sqlite_utils import Database, Migrations

# Kept in SQLite's user_version, so that older software refuses a newer store.
STORE_FORMAT = 2
APPLICATION_ID = int.from_bytes(b"PkBx")

migrations = Migrations("peakbox")


@migrations()
def format_1(db: Database) -> None:
    db.executescript("""
        CREATE TABLE identity (store TEXT NOT NULL);

        -- The audit trail, which is also the change log. Every column but position is
        -- a copy from the body, for look-up.
        CREATE TABLE entries (
            position INTEGER PRIMARY KEY,
            hash TEXT NOT NULL UNIQUE,
            origin TEXT NOT NULL,
            counter INTEGER NOT NULL,
            kind TEXT NOT NULL,
            subject TEXT NOT NULL,
            record_id TEXT NOT NULL UNIQUE,
            body BLOB NOT NULL
        );
        CREATE INDEX entries_by_counter ON entries (origin, counter);
        CREATE INDEX entries_by_subject ON entries (subject, kind);
        CREATE INDEX entries_by_kind ON entries (kind);

        CREATE TABLE records (id TEXT PRIMARY KEY, body BLOB NOT NULL);

        -- The end of each chain: this store's own, and its cursors into other stores.
        CREATE TABLE branches (
            id INTEGER PRIMARY KEY,
            origin TEXT NOT NULL,
            counter INTEGER NOT NULL,
            hash TEXT NOT NULL
        );

        -- A running run's latest points, until there are enough for a chunk.
        CREATE TABLE journal (
            run_id TEXT NOT NULL,
            channel INTEGER NOT NULL,
            first INTEGER NOT NULL,
            body BLOB NOT NULL,
            PRIMARY KEY (run_id, channel, first)
        );

        -- How far each archive has confirmed this store's log.
        CREATE TABLE receipts (archive TEXT PRIMARY KEY, counter INTEGER NOT NULL);
    """)
    for table in ("entries", "records"):
        for action in ("UPDATE", "DELETE"):
            db.execute(f"""
                CREATE TRIGGER {table}_refuse_{action.lower()} BEFORE {action} ON {table}
                BEGIN SELECT RAISE(ABORT, '{table} are only added'); END
            """)
    store_id = str(uuid.uuid4())
    db.execute("INSERT INTO identity VALUES (?)", [store_id])
    db.execute("INSERT INTO branches (origin, counter, hash) VALUES (?, 0, '')", [store_id])
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute("PRAGMA user_version = 1")


@migrations()
def format_2(db: Database) -> None:
    db.executescript("""
        -- For finding runs. All of it is a copy, which is made again if it is emptied.
        CREATE TABLE catalogue (
            position INTEGER PRIMARY KEY,
            run_id TEXT NOT NULL UNIQUE,
            origin TEXT NOT NULL,
            box TEXT NOT NULL,
            started_at TEXT NOT NULL,
            state TEXT NOT NULL,
            words TEXT NOT NULL
        );

        -- Runs whose row there is out of date.
        CREATE TABLE unfiled (run_id TEXT PRIMARY KEY);

        -- Entries that arrived without their record, and whatever bytes came in its place.
        CREATE TABLE voids (
            hash TEXT PRIMARY KEY,
            origin TEXT NOT NULL,
            counter INTEGER NOT NULL,
            subject TEXT NOT NULL,
            cause TEXT NOT NULL,
            salvage BLOB NOT NULL
        );
        CREATE INDEX voids_by_origin ON voids (origin, cause, counter);
        CREATE INDEX voids_by_subject ON voids (subject);

        -- A desk's fleet, with what it last heard of each box.
        CREATE TABLE boxes (name TEXT PRIMARY KEY, body BLOB NOT NULL);

        -- What qualifies a receipt: records that the archive lacks, and where this store's log
        -- ended when it last took something back.
        CREATE TABLE reservations (
            archive TEXT PRIMARY KEY,
            lacks TEXT NOT NULL,
            retracted_at INTEGER NOT NULL
        );

        DROP TRIGGER IF EXISTS records_refuse_delete;
        DROP TRIGGER IF EXISTS entries_refuse_update;
    """)
    # An older program that has the store open goes on adding runs, and knows of no catalogue.
    db.execute("""
        CREATE TRIGGER entries_unfile AFTER INSERT ON entries
        WHEN NEW.kind IN ('run', 'sample', 'seal')
        BEGIN INSERT OR IGNORE INTO unfiled VALUES (NEW.subject); END
    """)
    db.execute("""
        CREATE TRIGGER records_refuse_delete BEFORE DELETE ON records
        WHEN NOT EXISTS (
            SELECT 1 FROM entries JOIN voids USING (hash) WHERE record_id = OLD.id
        ) AND NOT EXISTS (
            SELECT 1 FROM entries AS chunk JOIN identity ON chunk.origin = store
            JOIN entries AS mark ON mark.subject = chunk.subject AND mark.kind = 'tombstone'
            WHERE chunk.record_id = OLD.id AND chunk.kind = 'chunk'
        )
        BEGIN SELECT RAISE(ABORT, 'records are only added'); END
    """)
    db.execute("""
        CREATE TRIGGER entries_refuse_update BEFORE UPDATE ON entries
        WHEN NOT EXISTS (SELECT 1 FROM voids WHERE hash = NEW.hash)
        BEGIN SELECT RAISE(ABORT, 'entries are only added'); END
    """)
    db.execute("PRAGMA user_version = 2")
