"""Compiled loops. Arguments are checked by the Python that calls them."""

from core_ext.kernels._baseline_growth import Foot, Sums
from core_ext.kernels._curvature_lobes import Apex, curvature_crests, find_apexes, has_lobes
from core_ext.kernels._dips import find_dips
from core_ext.kernels._filters import first_unusable, is_even, moving_minimum_line
from core_ext.kernels._interval_means import CLIPPED, GAP, IntervalMeans
from core_ext.kernels._noise import (
    calmest_stretch,
    count_turns,
    curvature_noise,
    curvature_skewness,
    typical_white_noise,
)
from core_ext.kernels._scale import Scale
from core_ext.kernels._signal_search import Signal
from core_ext.kernels._slope_detector import WIDTH_PER_AREA_OVER_HEIGHT, SlopeKernel
from core_ext.kernels._spikes import find_spikes

__all__ = [
    "CLIPPED",
    "GAP",
    "WIDTH_PER_AREA_OVER_HEIGHT",
    "Apex",
    "Foot",
    "IntervalMeans",
    "Scale",
    "Signal",
    "SlopeKernel",
    "Sums",
    "calmest_stretch",
    "count_turns",
    "curvature_crests",
    "curvature_noise",
    "curvature_skewness",
    "find_apexes",
    "find_dips",
    "find_spikes",
    "first_unusable",
    "has_lobes",
    "is_even",
    "moving_minimum_line",
    "typical_white_noise",
]
