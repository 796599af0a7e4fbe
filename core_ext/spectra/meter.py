"""What a run's diode-array spectra say of its findings, as a method asks for it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from msgspec import Struct

from core_ext.analysis import Finding, Remark
from core_ext.compounds import Compound
from core_ext.errors import InputError
from core_ext.figures import PURITY_FIGURES
from core_ext.spectra.extraction import Axes, axes_of, between, extraction_of
from core_ext.spectra.peak_spectra import PeakSpectra, Source
from core_ext.spectra.purity import Outcome, purity_of
from core_ext.spectra.search import Query, Searcher, overlaps
from core_ext.spectra.settings import SpectraSettings
from core_ext.spectra.similarity import similarity
from core_ext.spectra.spectrum import Spectrum, maxima_nm, minima_nm, smoothed
from core_ext.suitability.measure import Measure, Measured
from core_ext.trace import Channel

NO_SPECTRA = "the run has no diode-array spectra"
_CLIPPED = "its spectra are clipped"


class RunSpectra(Struct, frozen=True):
    """A run's series, wherever they are kept. `read` takes a name and two times."""

    axes: Axes
    read: Callable[[str, float, float], Channel]

    def series_for(self, channel: str) -> str:
        """The diode array that a channel came from, or else the first."""
        axes = {name: axis for name, axis in self.axes.items() if axis.unit == "nm"}
        if not axes:
            raise InputError(NO_SPECTRA)
        with suppress(InputError):
            if extraction := extraction_of(channel, axes):
                return extraction.series
        return next(iter(axes))


def in_memory(spectra: Sequence[Channel]) -> RunSpectra:
    named = {series.name: series for series in spectra}
    return RunSpectra(axes_of(spectra), lambda name, start, end: between(named[name], start, end))


def extremes(peak: PeakSpectra) -> dict[str, Measure]:
    """Its λ max and λ min, by their names as figures."""
    spectrum = peak.spectrum()
    # A derivative's extremes are not the compound's, and a short spectrum stays as it is.
    with suppress(InputError):
        spectrum = smoothed(spectrum) if peak.settings.filter == "smooth" else spectrum
    lowest = minima_nm(spectrum, 1)
    return {
        "lambda_max_nm": _doubted(lambda_max(spectrum), peak),
        "lambda_min_nm": Measure(*lowest or (None, "it has no minimum in the range")),
    }


def unlike_result(finding: Finding | None, measures: Mapping[str, Measure]) -> str:
    """What a result holds of these figures, where they now come out otherwise."""
    held = finding.figures if finding else {}
    return ", ".join(
        f"{name} {'null' if then is None else format(then, '.5g')}"
        for name, then in held.items()
        if name in measures and (now := measures[name].value) != then
        if now is None or then is None or not math.isclose(now, then, rel_tol=1e-4)
    )


def _doubted(measure: Measure, peak: PeakSpectra) -> Measure:
    notes = [measure.note, _CLIPPED * peak.is_clipped]
    return Measure(measure.value, "; ".join(filter(None, notes)))


def lambda_max(spectrum: Spectrum) -> Measure:
    """The highest local maximum, or if there is none, the highest point."""
    if not np.ptp(spectrum.values):
        return Measure(None, "its spectrum is flat")
    if found := maxima_nm(spectrum, 1):
        return Measure(found[0])
    highest_nm = float(spectrum.wavelength_nm[np.argmax(spectrum.values)])
    return Measure(highest_nm, "it has no maximum in the range, so this is its highest point")


def query_for(settings: SpectraSettings, rt_min: float | None) -> Query:
    """A method's search, for a spectrum of that time."""
    reach = settings.search_window_min
    return Query(
        comparison=settings.comparison,
        threshold=settings.search_threshold,
        rt_range_min=(rt_min - reach, rt_min + reach) if reach and rt_min is not None else None,
    )


class SpectralMeter:
    def __init__(
        self,
        settings: SpectraSettings,
        searcher: Searcher | None,
        spectra: RunSpectra,
        channels: Mapping[str, Measured],
        wanted: Collection[str],
    ) -> None:
        self.settings, self._searcher, self._wanted = settings, searcher, wanted
        self._spectra, self._channels = spectra, channels
        self._sources: dict[str, Source] = {}

    def rules_out(self, compound: Compound, channel: str, index: int) -> bool:
        """Whether that peak's spectrum is known to be unlike the compound's."""
        if (least := self.settings.least_match(compound)) is not None:
            with suppress(InputError):
                value = self._match(compound, self._peak(channel, index)).value
                return value is not None and value < least
        return False

    def put(self, finding: Finding, compound: Compound | None) -> None:
        """For a finding with one peak."""
        least = self.settings.least_match(compound) if compound else None
        wanted = {*self._wanted, *["spectral_match"] * (least is not None)}
        if not wanted:
            return
        try:
            measures = self._measures(finding, compound, wanted)
        except InputError as error:
            measures = dict.fromkeys(wanted, Measure(None, str(error)))
        for name in sorted(wanted - {"spectral_match"} if compound is None else wanted):
            finding.put(name, measures[name].value, measures[name].note)
        if least is not None:
            if (match := measures["spectral_match"].value) is None:
                finding.flag(Remark.NOT_CONFIRMED)
            elif match < least:
                finding.flag(Remark.SPECTRUM_DIFFERS)

    def _measures(
        self, finding: Finding, compound: Compound | None, wanted: set[str]
    ) -> dict[str, Measure]:
        peak = self._peak(finding.channel, finding.peaks[0])
        measures = extremes(peak)
        if not wanted.isdisjoint(PURITY_FIGURES):
            purity = purity_of(peak)
            measures |= purity.figures
            if purity.test.outcome == Outcome.IMPURE and "purity_ratio" in wanted:
                finding.flag(Remark.IMPURE)
        if compound and "spectral_match" in wanted:
            measures["spectral_match"] = self._match(compound, peak)
        if "library_match" in wanted:
            measures["library_match"] = self._best_hit(peak)
        return measures

    def _peak(self, channel: str, index: int) -> PeakSpectra:
        if channel not in self._sources:
            signal = self._channels[channel].signal
            assert signal is not None
            trace = signal.trace
            time_min = (trace.start_s + np.arange(len(trace.signal)) / trace.rate_hz) / 60
            read = partial(self._spectra.read, self._spectra.series_for(channel))
            self._sources[channel] = Source(read, time_min, trace.signal, signal.peaks)
        return PeakSpectra(self._sources[channel], index, self.settings)

    def _match(self, compound: Compound, peak: PeakSpectra) -> Measure:
        if (entry := self.settings.reference_of(compound)) is None:
            return Measure(None, "the method's library has no spectrum of it")
        own, reference = peak.spectrum(), entry.spectrum()
        if not overlaps(own, reference, self.settings.range_nm):
            return Measure(None, "its spectrum and the library's share too few wavelengths")
        return _doubted(similarity(own, reference, self.settings.comparison), peak)

    def _best_hit(self, peak: PeakSpectra) -> Measure:
        if self._searcher is None:
            return Measure(None, "the method does not set spectra.search")
        query = query_for(self.settings, peak.peak.rt_min)
        if not (hits := self._searcher.search(peak.spectrum("apex"), query)):
            return Measure(None, f"nothing in the library is above {query.threshold:g}")
        others = "".join(f"; {hit.entry.name} {hit.similarity:.4f}" for hit in hits[1:])
        return _doubted(Measure(hits[0].similarity, hits[0].entry.name + others), peak)
