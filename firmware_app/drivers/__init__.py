"""Device drivers. A driver is its settings, which open a Source.

The names in ``__all__`` are what a driver in another package may rely on.
"""

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError, Reading, Source, SourceSettings

__all__ = ["DeviceError", "Hardware", "Reading", "Source", "SourceSettings"]
