"""What every step of the pipeline needs of one trace."""

from core_ext.integration.even_spacing import EvenTrace
from core_ext.integration.scales import Scales
from core_ext.integration.timeline import Timeline
from core_ext.kernels import Signal


class Workpiece:
    """`values` and `signal` are what is measured: the trace, without any bridged spikes."""

    def __init__(self, trace: EvenTrace, timeline: Timeline, *, bridge_spikes: bool) -> None:
        self.trace = trace
        self.timeline = timeline
        self.notes: list[str] = []
        # The apexes of peaks that events have put under their baselines.
        self.lost: list[float] = []
        self._scales: Scales | None = None
        self.values = trace.signal
        self.spikes = list(trace.spikes)
        if bridge_spikes:
            self._scales = Scales(trace, *timeline.uninhibited(), bridge_spikes=True)
            self.values = self._scales.signal
            self.spikes = sorted(self.spikes + self._scales.spikes)
        self.signal = Signal(self.values)

    @property
    def scales(self) -> Scales:
        """Made when first needed, which with the slope detector is seldom."""
        if self._scales is None:
            self._scales = Scales(self.trace, *self.timeline.uninhibited(), bridge_spikes=False)
        return self._scales

    def note_places(self, what: str, places: list[float], outcome: str) -> None:
        """One sentence on any number of places, which are in points."""
        if places:
            more = f" ({len(places):,} in all)" if len(places) > 1 else ""
            self.notes.append(f"{what} at {self.trace.minutes(places[0]):.3f} min{more}. {outcome}")
