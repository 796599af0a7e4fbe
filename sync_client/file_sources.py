"""Finds the files and run folders under the paths that a user gives, and reads them whole."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from msgspec import Struct

from core_ext.errors import InputError
from core_ext.formats import agilent, waters
from core_ext.formats.reading import LIMIT_MB
from core_ext.text_input import read_bytes
from sync_client.file_processing import name_of, storable

FOLDER_LIMIT_MB, MAX_FOLDER_FILES = 500, 5000
# What operating systems and Excel leave in folders.
_LITTER = ("thumbs.db", "desktop.ini", "__macosx")
_RUN_FOLDER_FILES = ("report.txt", "acq.txt", "run.log", "acq.m", "sample.xml")
_OTHER_RUNS = (".d", ".raw", ".cdf", ".arw", ".asc", ".gaml", ".mzml")


class Unreadable(Struct, frozen=True):
    path: Path
    message: str


def find_sources(paths: Iterable[Path], left_alone: Path | None) -> Iterator[Path | Unreadable]:
    """In order of their names. A folder that holds one run counts as one source."""
    seen = {os.path.realpath(left_alone)} if left_alone else set()
    waiting = list(paths)[::-1]
    while waiting:
        path = waiting.pop()
        # Links may lead in a circle, or twice to one place.
        if (real := os.path.realpath(path)) in seen:
            continue
        seen.add(real)
        try:
            if path.is_dir() and not is_run_folder(path):
                waiting += sorted((p for p in path.iterdir() if not _is_litter(p)), reverse=True)
            elif path.is_dir() or path.is_file() or not path.exists():
                yield path
            else:
                yield Unreadable(path, f"{path}: not an ordinary file")
        except OSError as error:
            yield Unreadable(path, f"{path}: cannot be read: {error.strerror}")


def is_run_folder(folder: Path) -> bool:
    if waters.recognises(folder):
        return True
    if not (signals := agilent.signal_files(folder)) or folder.suffix.lower() == ".d":
        return bool(signals)
    # Loose signals beside a stray report must not hide the folder's other runs.
    inside = list(folder.iterdir())
    return (
        any(path.name.lower() in _RUN_FOLDER_FILES for path in inside)
        and not any(path.suffix.lower() in _OTHER_RUNS for path in inside)
        and agilent.are_of_one_injection(signals)
    )


def _is_litter(path: Path) -> bool:
    return path.name.startswith((".", "~$")) or path.name.lower() in _LITTER


def contents_of(source: Path) -> tuple[dict[str, bytes], list[str]]:
    """Every file to keep, by its name from the source's folder; and those that hold the signals."""
    name = name_of(source.resolve() if source.name in ("", "..") else source)
    try:
        if not source.is_dir():
            contents = {name: read_bytes(source, LIMIT_MB)}
            if agilent.recognises(contents[name]) and (report := agilent.report_in(source.parent)):
                contents[report.name] = read_bytes(report, LIMIT_MB)
            return contents, [name]
        names = {
            path: f"{name}/{storable(path.relative_to(source).as_posix())}"
            for path in _files_under(source)
        }
        signals = waters.signal_files(source) or agilent.signal_files(source)
        contents = {kept: read_bytes(path, FOLDER_LIMIT_MB) for path, kept in names.items()}
        return contents, [names[path] for path in signals if path in names]
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def _files_under(folder: Path) -> list[Path]:
    files, size = [], 0
    for path in folder.rglob("*"):
        if path.is_file():
            files.append(path)
            size += path.stat().st_size
        if len(files) > MAX_FOLDER_FILES or size > FOLDER_LIMIT_MB * 1_000_000:
            raise InputError(
                f"{folder}: larger than the limit of {FOLDER_LIMIT_MB} MB"
                f" or {MAX_FOLDER_FILES:,} files for a run's folder"
            )
    return sorted(files)
