"""Files and folders that were dropped on a page, imported as `peakdesk import` would."""

import os
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import structs
from werkzeug.datastructures import FileStorage

from core_ext.errors import InputError
from sync_client.file_sources import Unreadable, find_sources
from sync_client.importing import Importer, Outcome, failure, path_inside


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
    prefix = f"{staging}{os.sep}"
    return [
        structs.replace(
            each,
            file=each.file.removeprefix(prefix),
            error=each.error and each.error.replace(prefix, ""),
        )
        for each in outcomes
    ]


def _put(file: FileStorage, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as target:
            file.save(target)
    except (OSError, ValueError) as error:
        cause = "it came twice" if isinstance(error, FileExistsError) else error.args[-1]
        raise InputError(f"{(file.filename or '')[:200]!r}: cannot be taken: {cause}") from None
