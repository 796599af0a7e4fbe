"""The box's name, for commands that have its data folder but not its configuration."""

from contextlib import suppress

from core_ext.store.database import Store

_FILE_NAME = "name"


def stored_name(store: Store) -> str:
    with suppress(OSError, ValueError):
        return (store.folder / _FILE_NAME).read_text("utf-8")[:200] or "peakbox"
    return "peakbox"


def keep_name(store: Store, name: str) -> None:
    if name != stored_name(store):
        with suppress(OSError):
            (store.folder / _FILE_NAME).write_text(name, "utf-8")
