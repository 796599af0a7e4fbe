"""What processing gives. Height is in the signal's unit, and area in unit × seconds."""

from enum import StrEnum

from msgspec import Struct

from core_ext.analysis import Analysis
from core_ext.edits import Edit, NamePeak
from core_ext.trace import Span


class Flag(StrEnum):
    """A reason to look at a peak before trusting its numbers."""

    GAP = "gap"
    CLIPPED = "clipped"
    TRUNCATED = "truncated"
    CLUSTER_LIMIT = "cluster_limit"
    UNSTEADY_BASELINE = "unsteady_baseline"
    FLAT_TOP = "flat_top"
    FEW_POINTS = "few_points"
    SPIKE = "spike"
    FIT_FAILED = "fit_failed"
    DROPOUT = "dropout"
    NOISY = "noisy"
    HUMP = "hump"


FLAG_MEANINGS: dict[str, str] = {
    Flag.GAP: "readings are missing under the peak or its baseline",
    Flag.CLIPPED: "the signal left the input's range under the peak or its baseline",
    Flag.TRUNCATED: "the data began or ended before the signal was on the baseline",
    Flag.CLUSTER_LIMIT: "a group of fused peaks was too long, and was cut",
    Flag.UNSTEADY_BASELINE: "a dip, step or bend beside the peak puts its baseline in doubt",
    Flag.FLAT_TOP: "the top is flat, as when a detector saturates",
    Flag.FEW_POINTS: "there are too few points across the peak for an exact height and time",
    Flag.SPIKE: "a spike on the peak was bridged, and is not in its area",
    Flag.FIT_FAILED: "no fit described the group, so it is divided by drop lines",
    Flag.DROPOUT: "the signal dropped out under the peak, and a straight line stands in for it",
    Flag.NOISY: "noise on the peak is far above the baseline's, and may have cut or divided it",
    Flag.HUMP: "it is far broader than the peaks that ride on it, and may be only baseline",
}


# (minutes, signal) corners, joined by straight lines.
Polyline = tuple[tuple[float, float], ...]


class Peak(Struct, frozen=True, gc=False):
    """One peak. `code` tells how it starts and ends; docs/integration.md lists the letters.

    A negative peak has a negative height and a positive area.
    """

    rt_min: float
    start_min: float
    end_min: float
    area: float
    height: float
    code: str
    # The line that the area stands on, from start to end.
    baseline: Polyline
    # Text, not Flag, so that a result from a later version still opens.
    flags: tuple[str, ...] = ()
    # Where the area reaches up to these, not to the signal: skims under riders, or a fitted shape.
    ceilings: tuple[Polyline, ...] = ()


class SettingsUsed(Struct, frozen=True, kw_only=True):
    """The values at the run's start. `automatic` names those that were taken from the trace.

    A setting that the detector does not have is None.
    """

    detector: str
    width_s: float
    threshold: float
    min_area: float
    min_height: float
    automatic: tuple[str, ...]
    apex_threshold: float | None = None
    liftoff_pct: float | None = None
    touchdown_pct: float | None = None
    follow_width: bool | None = None
    noise_threshold: float | None = None
    area_threshold: float | None = None


class Integration(Struct, frozen=True, kw_only=True):
    """A trace's peaks in order of time, and how they were found."""

    peaks: list[Peak]
    # None where the trace could not be integrated; the notes then say why.
    settings: SettingsUsed | None
    notes: tuple[str, ...] = ()
    # The manual edits that were applied, in order.
    edits: tuple[Edit, ...] = ()

    @property
    def given_names(self) -> dict[int, str]:
        """The names that edits gave, by the peak's index, in the order in which they were given."""
        names: dict[int, str] = {}
        for edit in (each for each in self.edits if isinstance(each, NamePeak)):
            index = min((abs(p.rt_min - edit.at_min), i) for i, p in enumerate(self.peaks))[1]
            names.pop(index, None)
            names[index] = edit.to.strip()
        return names


class ChannelResult(Integration, frozen=True, kw_only=True):
    """A channel's peaks, with what is known of its data's quality."""

    name: str
    unit: str
    points: int
    lost: int
    gaps: tuple[Span, ...]
    clipped: tuple[Span, ...]
    # The run or file whose trace was subtracted.
    blank: str | None = None


class Result(Struct, frozen=True, kw_only=True):
    """A stored run's result, naming everything that made it."""

    run_id: str
    run_sha256: str
    method_revision: str
    calibration_revision: str | None = None
    sample_revision: str
    software_version: str
    channels: list[ChannelResult]
    # None if the method asks only for peaks.
    analysis: Analysis | None = None
    # Why a later result is to replace this one.
    provisional: str = ""
