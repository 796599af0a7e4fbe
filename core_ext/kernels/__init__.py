"""Compiled loops. Arguments are checked by the Python that calls them."""

from core_ext.kernels._interval_means import CLIPPED, GAP, IntervalMeans
from core_ext.kernels._slope_detector import SlopeKernel, first_unusable

__all__ = ["CLIPPED", "GAP", "IntervalMeans", "SlopeKernel", "first_unusable"]
