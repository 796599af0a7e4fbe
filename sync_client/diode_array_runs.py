"""A file or an archived run with diode-array spectra, and the spectra that a user picks from it."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import Struct, structs

from core_ext import formats
from core_ext.analysis import Analysis, peak_names
from core_ext.assay import Assay
from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.formats.spectrum_files import entries_in
from core_ext.method import Method, Revisions, load_method
from core_ext.result import ChannelResult
from core_ext.sample_details import typed_number
from core_ext.settings_file import as_record
from core_ext.spectra.library import Entry
from core_ext.spectra.meter import RunSpectra, in_memory
from core_ext.spectra.peak_spectra import PeakSpectra, source_of, spectrum_at
from core_ext.spectra.settings import SpectraSettings
from core_ext.spectra.spectrum import BACKGROUND, Spectrum, less_background, within
from core_ext.store.database import Store
from core_ext.store.methods import stored_method
from core_ext.store.results import Change, Processor
from core_ext.store.runs import StoredRun, find_run
from core_ext.trace import Channel, Span, channel_number
from sync_client.file_processing import name_of, processed, with_channels

ALL = "all"
# A time picks the nearest spectrum, if there is one within so many minutes.
_REACH_MIN = 0.05


class DiodeArrayRun(Struct, frozen=True, kw_only=True):
    """With the peaks of one channel."""

    name: str
    spectra: RunSpectra
    trace: Channel
    result: ChannelResult
    analysis: Analysis | None
    settings: SpectraSettings

    def series(self, start_min: float = -math.inf, end_min: float = math.inf) -> Channel:
        return self.spectra.read(self.spectra.series_for(self.result.name), start_min, end_min)

    def peak(self, index: int) -> PeakSpectra:
        source = source_of(self.series, self.trace, self.result.peaks)
        return PeakSpectra(source, index, self.settings)

    def label(self, index: int) -> str:
        name = peak_names(self.analysis, self.result.name).get(index)
        return name or f"{self.result.peaks[index].rt_min:.3f} min"

    def indexes(self, picks: Sequence[str]) -> list[int]:
        """Each pick is a compound, or a time inside a peak. With none, or `all`, every peak."""
        if not picks or ALL in picks:
            return list(range(len(self.result.peaks)))
        return list(dict.fromkeys(map(self._index, picks)))

    def _index(self, pick: str) -> int:
        peaks, names = self.result.peaks, peak_names(self.analysis, self.result.name)
        for index, name in names.items():
            if name.casefold() == pick.casefold():
                return index
        try:
            at_min = typed_number(pick, "--peak")
        except InputError:
            at_min = math.nan
        if inside := [i for i, p in enumerate(peaks) if p.start_min <= at_min <= p.end_min]:
            return min(inside, key=lambda index: abs(peaks[index].rt_min - at_min))
        known = ", ".join(map(self.label, range(min(len(peaks), 30)))) or "none"
        raise InputError(f"--peak: {self.result.name} has no peak {pick!r}; its peaks: {known}")

    def at(self, time_min: float, background: Span | None) -> Spectrum:
        """Less the line between the spectra at two other times, if they are given."""
        own = self._nearest(time_min)
        if background:
            before, after = ((s.rt_min or 0, s.values) for s in map(self._nearest, background))
            (values,) = less_background(np.array([own.rt_min]), own.values[None], before, after)
            own = structs.replace(own, values=values, operations=(BACKGROUND,))
        return structs.replace(own, name=f"{own.rt_min:.3f} min")

    def _nearest(self, time_min: float) -> Spectrum:
        series = self.series(time_min - _REACH_MIN, time_min + _REACH_MIN)
        if not len(times := series.time_min):
            raise InputError(f"there is no spectrum within {_REACH_MIN} min of {time_min:g} min")
        return spectrum_at(series, float(np.clip(time_min, times[0], times[-1])))


class Picked(Struct, frozen=True):
    """A spectrum, and where it is from."""

    spectrum: Spectrum
    source: str
    comment: str = ""
    # Whether its name is only a time.
    is_nameless: bool = False


class Picking(Struct, frozen=True, kw_only=True):
    """The options with which a command finds its runs, and spectra in them."""

    archive: Path | None = None
    method: Path | None = None
    channel: str | None = None
    run: str | None = None
    choices: Choices = Choices()
    # Those of `[spectra]` that options replace.
    overrides: Mapping[str, object] = {}
    peaks: Sequence[str] = ()
    times_min: Sequence[float] = ()
    background: Span | None = None
    note: Callable[[str], None]

    def settings(self, method: Method | None = None) -> SpectraSettings:
        method = method or (load_method(self.method) if self.method else Method())
        given = structs.asdict(method.spectra or SpectraSettings()) | dict(self.overrides)
        return as_record(given, SpectraSettings)

    @contextmanager
    def opened(self, source: str) -> Iterator[DiodeArrayRun]:
        """An InputError from inside it names the source."""
        method = load_method(self.method) if self.method else None
        if self.archive is None or os.path.lexists(source):
            run = self._of_file(Path(source), method or Method())
            with _naming(source):
                run.spectra.series_for("")
                yield run
            return
        with Store(self.archive, create=False) as store, store.reading() as db, _naming(source):
            stored = StoredRun(db, find_run(db, source))
            (spectra := RunSpectra(stored.axes, stored.series)).series_for("")
            if (result := stored.result()) is None:
                raise StoreError(f"run {stored.id[:8]} has no result yet")
            if method or self.channel not in (None, *(each.name for each in result.channels)):
                change = Change(method=method, channel=self.channel)
                result = Processor(change).draft(db, stored, result).result
            method = method or stored_method(db, Revisions(result.method_revision))
            chosen = self._chosen(result.channels, result.analysis)
            yield DiodeArrayRun(
                name=f"run {stored.id[:8]}",
                spectra=spectra,
                trace=stored.trace(chosen.name),
                result=chosen,
                analysis=result.analysis,
                settings=self.settings(method),
            )

    def _of_file(self, file: Path, method: Method) -> DiodeArrayRun:
        whole = formats.read_run(file, self.run, self.choices)
        whole = with_channels(file, whole, method, self.channel)
        for note in whole.notes:
            self.note(f"{name_of(file)}: {note}")
        done = processed(file, whole, Assay(method), channel=self.channel)
        chosen = self._chosen(done.results, done.analysis)
        return DiodeArrayRun(
            name=name_of(file),
            spectra=in_memory(whole.spectra),
            trace=next(
                c for c in (*whole.channels, *whole.status_channels) if c.name == chosen.name
            ),
            result=chosen,
            analysis=done.analysis,
            settings=self.settings(method),
        )

    def _chosen(self, results: list[ChannelResult], analysis: Analysis | None) -> ChannelResult:
        if self.channel is None:
            return shown_channels(results, analysis)[0]
        return results[channel_number(self.channel, [c.name for c in results], "--channel")]

    def picked(self, source: str) -> tuple[list[Picked], SpectraSettings]:
        """All of a file of single spectra. Of a run, those at `times_min` and `peaks`."""
        notes: list[str] = []
        path = Path(source)
        if (entries := entries_in(path, name_of(path), self.choices, notes)) is not None:
            for note in notes:
                self.note(note)
            settings = self.settings()
            return list(map(partial(_of_entry, settings), entries)), settings
        with self.opened(source) as run:
            cut = partial(within, range_nm=run.settings.range_nm)
            found = [
                Picked(cut(run.at(at, self.background)), run.name, "", True)
                for at in self.times_min
            ]
            for index in run.indexes(self.peaks) if self.peaks or not found else ():
                try:
                    spectrum = structs.replace(run.peak(index).spectrum(), name=run.label(index))
                except InputError as error:
                    self.note(f"{run.name}: the peak {run.label(index)} is left out: {error}.")
                    continue
                is_named = index in peak_names(run.analysis, run.result.name)
                found.append(Picked(spectrum, run.name, "", not is_named))
            if not found:
                raise InputError(f"{run.result.name} has no peak with a spectrum; give --at")
            if len(found[0].spectrum.values) < 2:
                raise InputError("the spectra have fewer than two wavelengths in the range")
            return found, run.settings


def shown_channels(
    results: Sequence[ChannelResult], analysis: Analysis | None
) -> list[ChannelResult]:
    """Those in which compounds were named, or else the first that has peaks."""
    named = [each for each in results if peak_names(analysis, each.name)]
    return named or [next((each for each in results if each.peaks), results[0])]


def _of_entry(settings: SpectraSettings, entry: Entry) -> Picked:
    if len((spectrum := within(entry.spectrum(), settings.range_nm)).values) < 2:
        raise InputError(f"{entry.name} has fewer than two wavelengths in the range")
    return Picked(spectrum, entry.source, entry.comment)


@contextmanager
def _naming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
