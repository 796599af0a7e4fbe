"""Device drivers. A driver is its settings, which open a Source."""

from firmware_app.drivers.ads1263 import Ads1263Settings
from firmware_app.drivers.line_reader import LineReaderSettings

AnySourceSettings = Ads1263Settings | LineReaderSettings
