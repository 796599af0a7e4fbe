"""The chromatography core that the box and the desk share.

The names in ``__all__`` are the public API. Everything else is internal.
"""

from core_ext.errors import InputError, PeakboxError
from core_ext.formats import read
from core_ext.integration.live import LiveDetector
from core_ext.method import Method, load_method
from core_ext.processing import integrate
from core_ext.quantitation.curve import Curve
from core_ext.quantitation.fitting import fit_curve
from core_ext.result import Integration, Peak
from core_ext.trace import Channel, Chromatogram
from core_ext.version import VERSION as __version__

__all__ = [
    "Channel",
    "Chromatogram",
    "Curve",
    "InputError",
    "Integration",
    "LiveDetector",
    "Method",
    "Peak",
    "PeakboxError",
    "__version__",
    "fit_curve",
    "integrate",
    "load_method",
    "read",
]
