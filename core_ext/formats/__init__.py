"""Chromatogram files, recognised by their content. Each format has a module."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.reading import LIMIT_MB, MAX_RUNS, Choices, FileRun
from core_ext.formats.soundness import checked
from core_ext.text_input import read_bytes
from core_ext.trace import Chromatogram

_LISTED_RUNS = 200


def read(
    path: str | PathLike[str],
    run: str | int | None = None,
    *,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
) -> Chromatogram:
    """Read a chromatogram file, or an instrument's run folder. docs/files.md lists the formats.

    `run` picks from a file that holds several, by name or by number from 1. `time_unit` ("min",
    "s", "ms" or "h"), `decimal` ("." or ","), `encoding` and `date_order` ("dmy" or "mdy") settle
    what a file leaves open. What had to be assumed is in the result's `notes`. Raises InputError,
    naming the file, the place and the cause.
    """
    choices = Choices(
        time_unit=time_unit, decimal=decimal, encoding=encoding, date_order=date_order
    )
    return read_run(Path(path), run, choices)


def read_run(path: Path, run: str | int | None, choices: Choices) -> Chromatogram:
    runs = runs_in(path, choices)
    with _naming(str(path)):
        chosen = _chosen(runs, run)
    return chosen.load()


def runs_in(path: Path, choices: Choices) -> list[FileRun]:
    # The sampler imports this package, and has no use for the readers.
    from core_ext.formats import recognition

    data = None if recognition.is_folder(path) else read_bytes(path, LIMIT_MB)
    with _naming(str(path)):
        runs = recognition.find_runs(path, data, choices)
        if len(runs) > MAX_RUNS:
            raise InputError(f"{len(runs):,} runs are more than the limit of {MAX_RUNS:,}")
    places = [f"{path}: run {n} ({run.name[:60]})" for n, run in enumerate(runs, 1)]
    return [
        FileRun(run.name[:200], partial(_load, run, place if len(runs) > 1 else str(path)))
        for run, place in zip(runs, places, strict=True)
    ]


def _load(run: FileRun, place: str) -> Chromatogram:
    with _naming(place):
        return checked(run.load())


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        # A number that overflows is found by `checked`, and reported with its place.
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        cause = str(error).removeprefix(f"{place}: ")
        raise InputError(f"{place}: {cause}") from None
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None


def _chosen(runs: list[FileRun], wanted: str | int | None) -> FileRun:
    if wanted is None and len(runs) == 1:
        return runs[0]
    named = [run for run in runs if run.name == wanted]
    if len(named) == 1:
        return named[0]
    numbered = {str(number): run for number, run in enumerate(runs, 1)}
    if str(wanted) in numbered:
        return numbered[str(wanted)]
    if len(runs) == 1:
        raise InputError(f"there is no run {wanted!r}: the file holds a single run")
    listed = ", ".join(f"{n} {run.name}" for n, run in enumerate(runs[:_LISTED_RUNS], 1))
    cause = f"{'several runs are' if named else 'no run is'} called {wanted!r}; "
    raise InputError(
        f"{cause * (wanted is not None)}the file holds {len(runs)} runs; give a number or a name"
        f" with --run: {listed}{', ...' * (len(runs) > _LISTED_RUNS)}"
    )
