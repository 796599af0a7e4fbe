"""Files and archived runs as a command line lists them, each followed by its own details."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct, structs

from core_ext import formats
from core_ext.assay import Assay
from core_ext.edits import as_edits
from core_ext.errors import InputError
from core_ext.formats.reading import Choices
from core_ext.method import Method
from core_ext.sample_details import as_details, detail_names
from core_ext.trace import Chromatogram
from sync_client.file_processing import Processed, processed

if TYPE_CHECKING:
    from sqlite_utils import Database

    from core_ext.store.results import Change, Draft

# Beside a sample's details: which of a file's runs, and its manual edits.
_OF_A_FILE = ("run", "edits")


class Source(Struct, frozen=True):
    text: str
    # What followed the name after an equals sign.
    amount: str | None
    details: dict[str, str]

    @property
    def is_file(self) -> bool:
        return os.path.lexists(self.text)


def sources_in(words: Sequence[str], method: Method, *, has_archive: bool) -> list[Source]:
    known = {*detail_names(method), *_OF_A_FILE}
    listed: list[tuple[str, str | None, list[str]]] = []
    for word in words:
        name, sign, amount = word.rpartition("=")
        if os.path.lexists(word) or not sign:
            listed.append((word, None, []))
        elif listed and not os.path.lexists(name) and _is_detail(word, known, has_archive):
            listed[-1][2].append(word)
        else:
            listed.append((name, amount.strip(), []))
    sources = [Source(text, amount, as_details(typed)) for text, amount, typed in listed]
    for source in sources:
        if not (source.is_file or (has_archive and _may_be_run_id(source.text))):
            hint = "; for a run, give --archive" * _may_be_run_id(source.text)
            raise InputError(f"{source.text}: there is no such file{hint}")
    return sources


def _is_detail(word: str, known: set[str], has_archive: bool) -> bool:
    """An unknown name that can be no source counts too, so that its error offers the right one."""
    name = word.rpartition("=")[0]
    if {name.strip().casefold(), word.partition("=")[0].strip().casefold()} & known:
        return True
    return not (Path(name).suffix or os.sep in name or (has_archive and _may_be_run_id(name)))


def _may_be_run_id(text: str) -> bool:
    return bool(text) and set(text.lower()) <= set("0123456789abcdef-")


def file_processed(
    source: Source, assay: Assay, details: Mapping[str, str], channel: str | None, choices: Choices
) -> tuple[Chromatogram, Processed]:
    """`details` hold where the source gives none of its own."""
    own, file = dict(source.details), Path(source.text)
    run, edits = (own.pop(name, None) for name in _OF_A_FILE)
    chromatogram = formats.read_run(file, run, choices)
    done = processed(
        file,
        chromatogram,
        assay,
        channel=channel,
        details={**details, **own},
        edits=as_edits(edits) if edits else (),
    )
    return chromatogram, done


def run_drafted(db: "Database", source: Source, change: "Change") -> "Draft":
    from core_ext.store.results import Processor
    from core_ext.store.runs import StoredRun, find_run

    run = StoredRun(db, find_run(db, source.text))
    change = structs.replace(change, details={**change.details, **source.details})
    return Processor(change).draft(db, run, run.result())
