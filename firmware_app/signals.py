"""The signals that a method has an instrument show: channels, and those extracted from spectra."""

from msgspec import Struct

from core_ext.method import Method
from core_ext.spectra.extraction import extracted_names, required_extraction
from core_ext.spectra.specification import Recipe
from core_ext.trace import Floats
from firmware_app.config import ChannelConfig, InstrumentConfig


class Signal(Struct, frozen=True):
    name: str
    unit: str
    # None for a channel as it is.
    recipe: Recipe | None = None

    @property
    def has_peaks(self) -> bool:
        return not (self.recipe and self.recipe.not_integrated)

    def of(self, points: Floats) -> Floats:
        return self.recipe.of_rows(points) if self.recipe else points


def signals_of(
    instrument: InstrumentConfig, channel: ChannelConfig, method: Method
) -> list[Signal]:
    """Those that a run's result will have from this channel. Spectra may give none."""
    if not channel.axis:
        return [Signal(channel.name, channel.unit)]
    names = extracted_names(instrument.plain_names, instrument.axes, method.wanted_channels)
    found = [required_extraction(name, instrument.axes, (), "channel") for name in names]
    return [
        Signal(name, channel.unit if each.recipe.unit is None else each.recipe.unit, each.recipe)
        for name, each in zip(names, found, strict=True)
        if each.series == channel.name
    ]


def watched_signals(
    instrument: InstrumentConfig, channel: ChannelConfig, method: Method
) -> list[Signal]:
    """At least one, so that every device's health is shown."""
    highest = Recipe(of_rows=lambda spectra: spectra.max(axis=1))
    return signals_of(instrument, channel, method) or [Signal(channel.name, channel.unit, highest)]
