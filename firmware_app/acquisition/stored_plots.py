"""Stored runs thinned for the page. A long one's is kept in a file, as it is slow to make."""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from core_ext.overview import Overview
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun
from firmware_app.acquisition.run_view import Plot

LONG_POINTS = 500_000


def stored_plots(store: Store, run_id: str, channel: str | None = None) -> list[Plot]:
    with store.reading() as db:
        run = StoredRun(db, run_id)
        return [
            _plot(store.folder / "plots", run, number)
            for number, layout in enumerate(run.header.channels)
            if channel in (None, layout.name)
        ]


def _plot(folder: Path, run: StoredRun, number: int) -> Plot:
    layout, path = run.header.channels[number], None
    if run.seal and run.seal.channels[number].points > LONG_POINTS:
        path = folder / f"{run.seal.sha256}-{number}.npz"
        # The file has checksums, and a damaged one is simply made again.
        with (
            suppress(OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile),
            path.open("rb") as file,
        ):
            kept = np.load(file)
            return Plot(layout, kept["indexes"], kept["values"])
    overview = Overview()
    for part in run.parts(number):
        overview.feed(part.values)
    if path:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                unfinished = Path(scratch) / path.name
                np.savez(unfinished, indexes=overview.indexes, values=overview.values)
                unfinished.replace(path)
    return Plot(layout, overview.indexes, overview.values)
