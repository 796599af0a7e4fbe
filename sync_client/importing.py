"""Brings files into an archive, and their originals back out."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Literal

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext import formats
from core_ext.errors import InputError
from core_ext.formats.reading import Choices, FileRun
from core_ext.method import Method
from core_ext.sample_details import sample_of, unapplied_details, with_details
from core_ext.store import imports
from core_ext.store.audit import Kind, latest_id, sha256
from core_ext.store.database import Store
from core_ext.store.results import process_run
from net_link.whole_file import whole_file
from sync_client.file_processing import name_of, storable, unused_settings, with_channels
from sync_client.file_sources import contents_of

# What releases before 0.6 noted of diode-array spectra.
_LEFT_OUT = re.compile(r"The spectra in .*(\.uv\b|\[PDA 3D\]).* were left out\.", re.IGNORECASE)
_WITHOUT_SPECTRA = (
    "An earlier version stored it without its spectra. To store it again with them, as another"
    " run, give peakdesk import a --channel, such as max."
)


class Outcome(Struct, frozen=True, kw_only=True):
    """Of one run, or of a file that could not be opened."""

    file: str
    status: Literal["imported", "skipped", "failed"]
    run_id: str | None = None
    sample: str | None = None
    notes: tuple[str, ...] = ()
    error: str | None = None


def failure(source: Path, message: str) -> Outcome:
    return Outcome(file=storable(str(source)), status="failed", error=storable(message))


class Importer(Struct, frozen=True, kw_only=True):
    store: Store
    method: Method
    details: dict[str, str] = {}
    # To extract from spectra, beside those that the method names.
    channels: tuple[str, ...] = ()
    choices: Choices
    actor: str
    # Where uploaded files lie for the moment, which is no part of their origin.
    staging: Path | None = None

    def take(self, source: Path) -> Iterator[Outcome]:
        """Each run is one transaction. A fault of the archive is raised; one of the file is not."""
        try:
            contents, signal_names = contents_of(source)
            runs = formats.runs_in(source, self.choices)
        except InputError as error:
            yield failure(source, str(error))
            return
        files = {name: sha256(data) for name, data in contents.items()}
        # A run's folder is the same run after a report or a thumbnail was added to it.
        signals = "".join(sorted(files[name] for name in signal_names))
        origin = imports.Origin(
            path=storable(
                str(source.relative_to(self.staging) if self.staging else source.absolute())
            ),
            files=files,
            key=sha256(f"{'folder ' * source.is_dir()}{signals}".encode()),
        )
        for number, run in enumerate(runs, 1):
            try:
                yield self._take_run(
                    source,
                    run,
                    structs.replace(origin, run_number=number),
                    contents,
                    is_alone=len(runs) == 1,
                )
            except InputError as error:
                yield failure(source, str(error))

    def _take_run(
        self,
        source: Path,
        run: FileRun,
        origin: imports.Origin,
        contents: dict[str, bytes],
        *,
        is_alone: bool,
    ) -> Outcome:
        with self.store.reading() as db:
            marks = imports.marks_of(db, origin)
            is_for_spectra = marks and self.channels and _lacks_spectra(db, marks[-1].run_id)
        if marks and not (self.choices.time_unit or self.choices.decimal or is_for_spectra):
            return self._skipped(source, marks[-1].run_id)
        found = with_channels(source, run.load(), self.method, *self.channels)
        if origin.run_number == 1 and contents_of(source)[0] != contents:
            raise InputError(f"{source}: it changed while it was read; import it again")
        found = structs.replace(
            found,
            sample=found.sample or run.name or Path(name_of(source)).stem,
            notes=tuple(map(storable, found.notes)),
        )
        digest = imports.trace_sha256(found)
        with self.store.writing() as db:
            # Looked up again under the lock, in case another import is at the same files.
            marks = imports.marks_of(db, origin)
            known = next((mark.run_id for mark in marks if mark.trace_sha256 == digest), None)
            # A batch's file grows as runs are added to it, and so has another hash each time.
            if not (known or is_alone):
                known = imports.same_run(db, found, origin)
            run_id = known or imports.add_imported_run(
                db,
                found,
                origin,
                contents,
                method=self.method,
                details=self.details,
                actor=self.actor,
            )
        if known:
            return self._skipped(source, known)
        result = process_run(self.store, run_id, self.channels)
        notes = [*found.notes, *unused_settings(self.method, found.channels, "file")]
        sample = with_details(sample_of(found), self.details, self.method)
        notes += unapplied_details(found.details, sample, self.method)
        notes += [f"{c.name}: {c.notes[0]}" for c in result.channels if c.notes and not c.settings]
        notes += [f"Run {mark.run_id[:8]} is the same file, read another way." for mark in marks]
        return Outcome(
            file=storable(str(source)),
            status="imported",
            run_id=run_id,
            sample=found.sample,
            notes=tuple(notes),
        )

    def _skipped(self, source: Path, run_id: str) -> Outcome:
        with self.store.reading() as db:
            has_result = latest_id(db, Kind.RESULT, run_id) is not None
            lacks_spectra = _lacks_spectra(db, run_id)
        # An earlier import may have been stopped between storing and processing.
        if not has_result:
            process_run(self.store, run_id, self.channels)
        hint = "For other channels of it, give --channel to peakdesk reprocess."
        notes = (hint,) if has_result and self.channels else ()
        notes = (_WITHOUT_SPECTRA,) if lacks_spectra else notes
        return Outcome(file=storable(str(source)), status="skipped", run_id=run_id, notes=notes)


def _lacks_spectra(db: Database, run_id: str) -> bool:
    imported = imports.import_of(db, run_id)
    return imported is not None and any(map(_LEFT_OUT.fullmatch, imported.notes))


def restore_original(store: Store, run_id: str, folder: Path) -> list[Path]:
    """Write the files that a run was imported from. No other file is ever replaced."""
    with store.reading() as db:
        if (imported := imports.import_of(db, run_id)) is None:
            raise InputError(f"run {run_id[:8]} was not imported, so it has no original file")
        files = {
            path_inside(folder, name): digest for name, digest in imported.origin.files.items()
        }
        try:
            for path, digest in files.items():
                if path.exists() and not (path.is_file() and sha256(path.read_bytes()) == digest):
                    raise InputError(f"{path}: another file has that name; give another --output")
            for path, digest in files.items():
                data = imports.original_file(db, digest)
                path.parent.mkdir(parents=True, exist_ok=True)
                with whole_file(path) as file:
                    file.write(data)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    return list(files)


def path_inside(folder: Path, name: str) -> Path:
    """A name from another kind of computer must not lead out of the folder."""
    parts = [part.replace("\\", "_") for part in PurePosixPath(name).parts]
    if not parts or any(part == ".." or PureWindowsPath(part).anchor for part in parts):
        parts = ["".join(char if char.isalnum() else "_" for char in name)]
    return folder.joinpath(*parts)
