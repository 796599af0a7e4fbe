"""What a run's page of spectra shows: the cursor's spectrum, and each peak's purity."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, structs
from sqlite_utils import Database

from core_ext.analysis import peak_findings
from core_ext.errors import InputError
from core_ext.settings_file import Name, Number
from core_ext.spectra.extraction import extraction_of
from core_ext.spectra.meter import unlike_result
from core_ext.spectra.peak_spectra import PeakSpectra, Source, source_of, spectrum_at
from core_ext.spectra.purity import Outcome, Purity, purity_of
from core_ext.spectra.settings import SpectraSettings
from core_ext.spectra.spectrum import BACKGROUND, Index, RangeNm, Spectrum, maxima_nm
from core_ext.store.audit import Kind, latest_id
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, Span, channel_number
from sync_client.review import shelf
from sync_client.review.proposals import result_at
from sync_client.review.run_review import ShownChannel, shown_channel
from sync_client.review.spectra_map import diode_arrays
from sync_client.review.traces import Traces


class Outline(Struct, frozen=True, kw_only=True):
    run_id: str
    result_id: str | None
    series: str
    # What makes a specification mean this series.
    suffix: str
    unit: str
    spectra: int
    time_min: Span
    step_min: float
    wavelength_nm: tuple[float, ...]
    gaps: tuple[Span, ...]
    clipped: tuple[Span, ...]
    # Those of the latest result, with this series' own first.
    channels: list[ShownChannel]
    recorded: list[str]
    # As the method has them.
    range_nm: RangeNm | None
    index: Index
    threshold: float


class Pick(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A spectrum of a run: that at a time, or the one that the method takes for a peak."""

    series: Name | None = None
    time_min: Number
    # Of the latest result. Its peaks give the background.
    channel: Name
    peak: Annotated[int, Meta(ge=0)] | None = None
    # A number is the time of a spectrum to subtract.
    background: Literal["peak", "none"] | Number = "peak"


class Picked(Struct, frozen=True):
    spectrum: Spectrum
    # The name of the peak that it lies in, if it has one.
    compound: str
    notes: list[str]


class PeakPurity(Struct, frozen=True, kw_only=True):
    rt_min: float
    name: str
    # One of the words of `Outcome`.
    outcome: str
    note: str
    ratio: float | None = None
    total: float | None = None
    three_point: float | None = None
    three_point_note: str = ""
    maxima_nm: list[float] = []
    # The figures that the result holds, where they are not these.
    in_result: str = ""


class PurityCurve(Struct, frozen=True, kw_only=True):
    summary: PeakPurity
    time_min: list[float] = []
    angle_deg: list[float] = []
    threshold_deg: list[float] = []
    peak_time_min: list[float] = []
    heights: list[float] = []


class SpectraReview:
    """One series, with the peaks and the settings of the run's latest result."""

    def __init__(self, db: Database, run: StoredRun, series: Channel, traces: Traces) -> None:
        self._db, self.run, self.series, self._traces = db, run, series, traces
        self._result = result_at(db, run, None)[1]
        method = shelf.bare_method(db, self._result.method_revision)
        self._settings = method.spectra or SpectraSettings()

    def outline(self) -> Outline:
        run, series, settings = self.run, self.series, self._settings
        assert series.axis is not None
        channels = sorted(self._result.channels, key=lambda each: not self._is_own(each.name))
        return Outline(
            run_id=run.id,
            result_id=latest_id(self._db, Kind.RESULT, run.id),
            series=series.name,
            suffix=f"@{series.name}" * (series.name != diode_arrays(run)[0]),
            unit=series.unit,
            spectra=len(series.time_min),
            time_min=(float(series.time_min[0]), float(series.time_min[-1])),
            step_min=float(np.median(np.diff(series.time_min))),
            wavelength_nm=series.axis.positions,
            gaps=series.gaps,
            clipped=series.clipped,
            channels=[shown_channel(each, self._result.analysis) for each in channels],
            recorded=run.recorded_names,
            range_nm=settings.range_nm,
            index=settings.similarity,
            threshold=settings.search_threshold,
        )

    def picked(self, pick: Pick) -> Picked:
        shown, spectrum = self._channel(pick.channel), spectrum_at(self.series, pick.time_min)
        peaks, index, notes = shown.result.peaks, pick.peak, list[str]()
        if index is None:
            inside = (n for n, p in enumerate(peaks) if p.start_min <= pick.time_min <= p.end_min)
            index = max(inside, default=None)
        else:
            _require_peak(shown, index)
        if not isinstance(pick.background, str):
            values = spectrum.values - spectrum_at(self.series, pick.background).values
            spectrum = structs.replace(spectrum, values=values, operations=(BACKGROUND,))
        elif index is not None:
            whole = structs.replace(
                self._settings, range_nm=None, background=pick.background == "peak"
            )
            try:
                own = PeakSpectra(self._source(shown), index, whole)
            except InputError as error:
                notes.append(f"The spectrum is as it was recorded. Of the peak: {error}.")
            else:
                spectrum = (
                    own.at(own.row_at(pick.time_min)) if pick.peak is None else own.spectrum()
                )
                notes += ["The peak is negative, so its spectrum is turned over."] * (
                    own.peak.height < 0
                )
        elif pick.background == "peak":
            notes.append(f"There is no peak of {pick.channel} here, so no background is removed.")
        at_min = spectrum.rt_min or 0.0
        for spans, note in (
            (self.series.gaps, "No spectra were recorded here; this one only bridges the gap."),
            (self.series.clipped, "The spectrum is clipped."),
        ):
            notes += [note] * any(start <= at_min <= end for start, end in spans)
        name = f"{(self.run.summary().sample or self.run.id[:8])[:150]} at {at_min:.3f} min"
        if not isinstance(pick.background, str):
            name += f" less {pick.background:.3f} min"
        compound = "" if index is None else shown.names[index]
        return Picked(structs.replace(spectrum, name=name), compound, notes)

    def purities(self, channel: str) -> list[PeakPurity]:
        source = self._source(shown := self._channel(channel))
        return [self._curve(shown, source, index).summary for index in range(len(source.peaks))]

    def purity_curve(self, channel: str, index: int) -> PurityCurve:
        _require_peak(shown := self._channel(channel), index)
        return self._curve(shown, self._source(shown), index)

    def _curve(self, shown: ShownChannel, source: Source, index: int) -> PurityCurve:
        rt_min, name = source.peaks[index].rt_min, shown.names[index]
        try:
            purity = purity_of(spectra := PeakSpectra(source, index, self._settings))
        except InputError as error:
            outcome, note = Outcome.NOT_JUDGED, str(error)
            return PurityCurve(
                summary=PeakPurity(rt_min=rt_min, name=name, outcome=outcome, note=note)
            )
        finding = peak_findings(self._result.analysis, shown.result.name).get(index)
        return PurityCurve(
            summary=_summary(purity, spectra, name, unlike_result(finding, purity.figures)),
            time_min=purity.test.time_min.tolist(),
            angle_deg=purity.test.angle_deg.tolist(),
            threshold_deg=purity.test.threshold_deg.tolist(),
            peak_time_min=spectra.time_min.tolist(),
            heights=spectra.heights.tolist(),
        )

    def _is_own(self, name: str) -> bool:
        found = name not in self.run.recorded_names and extraction_of(name, self.run.axes)
        return bool(found and found.series == self.series.name)

    def _channel(self, name: str) -> ShownChannel:
        channels = self._result.channels
        number = channel_number(name, [each.name for each in channels], "channel")
        return shown_channel(channels[number], self._result.analysis)

    def _source(self, shown: ShownChannel) -> Source:
        trace = self._traces.of(self.run, shown.result.name)
        return source_of(self.series, trace, shown.result.peaks)


def _summary(purity: Purity, spectra: PeakSpectra, name: str, in_result: str) -> PeakPurity:
    return PeakPurity(
        rt_min=spectra.peak.rt_min,
        name=name,
        outcome=purity.test.outcome,
        note=purity.test.note,
        ratio=purity.test.ratio,
        total=purity.figures["purity_total"].value,
        three_point=purity.figures["purity_3_point"].value,
        three_point_note=purity.figures["purity_3_point"].note,
        maxima_nm=[round(nm, 1) for nm in maxima_nm(spectra.spectrum())],
        in_result=in_result,
    )


def _require_peak(shown: ShownChannel, index: int) -> None:
    if index >= (count := len(shown.result.peaks)):
        raise InputError(f"peak: {shown.result.name} has {count} peaks; load the page again")
