"""Stored runs thinned for the page. A long one's is kept in a file, as it is slow to make."""

import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from core_ext.overview import Overview
from core_ext.store.audit import sha256
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun
from firmware_app.acquisition.run_view import Plot

LONG_POINTS = 500_000


def stored_plots(store: Store, run_id: str, channel: str | None = None) -> list[Plot]:
    with store.reading() as db:
        run = StoredRun(db, run_id)
        return [
            _plot(store.folder / "plots", run, name)
            for name in run.channel_names()
            if channel in (None, name)
        ]


def _key_if_long(run: StoredRun, name: str) -> str | None:
    """An extracted channel is as slow to make as the spectra are to read."""
    held = list(zip(run.header.channels, run.contents(), strict=True))
    for number, (layout, channel) in enumerate(held):
        if layout.name == name:
            return str(number) if channel.points > LONG_POINTS else None
    values = sum(c.points * layout.spectrum.width for layout, c in held if layout.spectrum)
    return sha256(name.encode())[:16] if values > LONG_POINTS else None


def _plot(folder: Path, run: StoredRun, name: str) -> Plot:
    (layout, parts), path = run.trace_parts(name), None
    if run.seal and (key := _key_if_long(run, name)):
        path = folder / f"{run.seal.sha256}-{key}.npz"
        # The file has checksums, and a damaged one is simply made again.
        with (
            suppress(OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile),
            path.open("rb") as file,
        ):
            kept = np.load(file)
            return Plot(layout, kept["indexes"], kept["values"])
    overview = Overview()
    for part in parts:
        overview.feed(part.values)
    if path:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                unfinished = Path(scratch) / path.name
                np.savez(unfinished, indexes=overview.indexes, values=overview.values)
                unfinished.replace(path)
    return Plot(layout, overview.indexes, overview.values)
