"""Files and folders that were dropped on a page, imported as `peakdesk import` would."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from msgspec import structs
from sqlite_utils import Database
from werkzeug.datastructures import FileStorage

from core_ext.errors import InputError, StoreError
from core_ext.store.imports import import_of
from sync_client.file_sources import Unreadable, find_sources
from sync_client.importing import Importer, Outcome, failure, path_inside

_OPTION = re.compile(r"--(encoding|decimal|time-unit|date-order)")


def import_uploads(importer: Importer, files: Iterable[FileStorage]) -> list[Outcome]:
    """Each file's name is its path from what was dropped."""
    with TemporaryDirectory(prefix="peakdesk-") as name:
        # As deep as this, a file's neighbours are only those that came with it.
        staging = Path(name, "dropped")
        for file in files:
            _put(file, path_inside(staging, file.filename or ""))
        if not staging.exists():
            raise InputError("files: there is no file to import")
        importer, outcomes = structs.replace(importer, staging=staging), list[Outcome]()
        for source in find_sources(sorted(staging.iterdir()), left_alone=None):
            if isinstance(source, Unreadable):
                outcomes.append(failure(source.path, source.message))
            else:
                outcomes += importer.take(source)

    def worded(text: str) -> str:
        return worded_for_pages(text.replace(f"{staging}{os.sep}", ""))

    return [
        structs.replace(
            each,
            file=each.file.removeprefix(f"{staging}{os.sep}"),
            error=each.error and worded(each.error),
            notes=tuple(map(worded, each.notes)),
        )
        for each in outcomes
    ]


def worded_for_pages(text: str) -> str:
    return _OPTION.sub(r"the \1 under Import", text)


def source_of(db: Database, run_id: str) -> str:
    """The name of the file that a run came from. A series' files often hold one sample name."""
    with suppress(StoreError):
        if imported := import_of(db, run_id):
            number = imported.origin.run_number
            return PureWindowsPath(imported.origin.path).name + f" ({number})" * (number > 1)
    return ""


def _put(file: FileStorage, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            file.save(target)
    except (OSError, ValueError) as error:
        cause = "it came twice" if isinstance(error, FileExistsError) else error.args[-1]
        raise InputError(f"{(file.filename or '')[:200]!r}: cannot be taken: {cause}") from None
