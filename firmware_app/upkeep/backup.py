"""A checked copy of a store as it was at one moment, made while the box goes on recording."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from core_ext.errors import InputError, StoreError
from core_ext.store.database import FILE_NAME, Store
from core_ext.store.verification import Verdict, verify
from net_link.whole_file import flush_folder


def back_up(data: Path, output: Path) -> Verdict:
    """The new folder appears only once it is whole. A copy of damaged data is still kept."""
    if not (source := data / FILE_NAME).is_file():
        raise StoreError(f"{data}: not a Peakbox data folder, or not readable: no {FILE_NAME}")
    if output.exists():
        raise InputError(f"{output}: already exists; name a new folder")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(prefix=f".{output.name}-", dir=output.parent))
        try:
            verdict = _copy_and_check(source, unfinished)
            unfinished.chmod(0o755)
            unfinished.rename(output)
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)
        flush_folder(output)
        flush_folder(output.parent)
    except OSError as error:
        raise StoreError(f"{output}: cannot be written: {error.strerror}") from None
    except sqlite3.Error as error:
        raise StoreError(f"cannot copy {source} to {output}: {error}") from None
    return verdict


def _copy_and_check(source: Path, folder: Path) -> Verdict:
    # Read-only, and in one step: it takes no lock that the recorder needs, and sees one state.
    with (
        closing(sqlite3.connect(f"{source.absolute().as_uri()}?mode=ro", uri=True)) as original,
        closing(sqlite3.connect(folder / FILE_NAME)) as copy,
    ):
        original.backup(copy)
    with Store(folder) as store, store.reading() as db:
        return verify(db)
