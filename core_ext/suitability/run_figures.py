"""The suitability figures of one run's findings, as a method asks for them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from core_ext import figures
from core_ext.analysis import NOISE, Finding, resting_on
from core_ext.criteria import Suitability
from core_ext.suitability.measure import Measure, Measured, Shapes, Signal
from core_ext.suitability.noise import noise_figures
from core_ext.suitability.performance import peak_figures
from core_ext.suitability.signal_to_noise import ratio_figures
from core_ext.suitability.statistics import void_time_min
from core_ext.trace import Span


def void_min_of(settings: Suitability) -> float | None:
    length, diameter = settings.column_length_m, settings.column_diameter_mm
    if length and diameter and settings.flow_ml_min:
        return void_time_min(length, diameter, settings.flow_ml_min, settings.porosity)
    return settings.void_min


def listed_figures(settings: Suitability | None) -> tuple[str, ...]:
    if settings is None or settings.figures is not None:
        return (settings and settings.figures) or ()
    with_void = ("retention_factor", "selectivity") if void_min_of(settings) else ()
    return (*figures.USUAL_FIGURES, *with_void)


class RunFigures:
    def __init__(
        self,
        settings: Suitability,
        channels: Mapping[str, Measured],
        noise_blank: Mapping[str, Measured] | None,
    ) -> None:
        self._settings, self._channels, self._blank = settings, channels, noise_blank
        self._void_min = void_min_of(settings)
        self._shapes: dict[str, Shapes] = defaultdict(dict)

    def _ranges(self, channel: str) -> list[Span]:
        ranges = self._settings.noise
        return [(r.start_min, r.end_min) for r in ranges if r.channel in (None, channel)]

    def put(self, finding: Finding, wanted: Collection[str], partner: Finding | None) -> None:
        """For a finding with one peak. `partner` stands in for the peak before it."""
        signal, index = self._channels[finding.channel].signal, finding.peaks[0]
        assert signal is not None
        shapes, neighbour = self._shapes[finding.channel], index - 1 if index else None
        measures: dict[str, Measure] = {}
        if partner and partner.peaks and partner.channel == finding.channel:
            neighbour = partner.peaks[0]
        elif partner:
            absent = Measure(None, f"{partner.name} has no peak in this channel")
            measures = {name: absent for name in wanted if figures.needs_neighbour(name)}
        measures |= peak_figures(
            signal,
            index,
            [name for name in wanted if name not in measures],
            void_min=self._void_min,
            column_length_m=self._settings.column_length_m,
            neighbour=neighbour,
            shapes=shapes,
        )
        if ratios := [name for name in wanted if name in figures.RATIO_FIGURES]:
            measures |= self._ratios(signal, finding, ratios)
        for name, measure in measures.items():
            finding.put(name, measure.value, measure.note)

    def _ratios(self, signal: Signal, finding: Finding, wanted: list[str]) -> dict[str, Measure]:
        blank = None
        if self._blank is not None:
            measured = self._blank.get(finding.channel)
            if (blank := measured.signal if measured else None) is None:
                return dict.fromkeys(wanted, Measure(None, "the blank has no such channel"))
        return ratio_figures(
            signal,
            finding.peaks[0],
            wanted,
            ranges=self._ranges(finding.channel),
            blank=blank,
            window_widths=self._settings.noise_window_widths,
            shapes=self._shapes[finding.channel],
        )

    def put_retention(self, finding: Finding, anchor: Finding) -> None:
        void_min, rt_min = self._void_min, finding.rt_min or 0
        for name, origin in (("rrt", 0.0), ("relative_retention", void_min)):
            if origin is None:
                finding.notes[name] = "no void time is given"
            elif anchor.rt_min is None:
                finding.put(name, None, f"{anchor.name} has no peak")
            elif anchor.rt_min <= origin:
                finding.put(name, None, f"{anchor.name} is not retained")
            else:
                note = resting_on([(anchor, "rt_min")])
                finding.put(name, (rt_min - origin) / (anchor.rt_min - origin), note)

    def noise(self) -> Iterator[Finding]:
        for name, channel in self._channels.items():
            for span in self._ranges(name):
                title = f"{span[0]:g} to {span[1]:g} min"
                finding = Finding(kind=NOISE, name=title, channel=name, unit=channel.result.unit)
                absent = dict.fromkeys(figures.NOISE_FIGURES, Measure(None, "there is no signal"))
                measures = noise_figures(channel.signal, span) if channel.signal else absent
                for figure, measure in measures.items():
                    finding.put(figure, measure.value, measure.note)
                yield finding
