"""Finding a driver by its name or by a preset's: ours, or one that another package offers."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points

from core_ext.errors import InputError
from firmware_app.drivers.source import SourceSettings

ENTRY_POINT_GROUP = "peakbox.drivers"
_BUILT_IN = {
    "ads1263": "ads1263:Ads1263Settings",
    "ads1256": "ads1256:Ads1256Settings",
    "ads1220": "ads1220:Ads1220Settings",
    "lines": "line_reader:LineReaderSettings",
    "spectra": "spectrum_lines:SpectrumLinesSettings",
    "34401a": "multimeter:MultimeterSettings",
}


def driver_named(name: str) -> type[SourceSettings]:
    """Only a driver that is asked for is imported, so a broken package harms no other box."""
    if name in _BUILT_IN:
        entry = EntryPoint(name, f"firmware_app.drivers.{_BUILT_IN[name]}", ENTRY_POINT_GROUP)
    else:
        offered = entry_points(group=ENTRY_POINT_GROUP)
        if name not in offered.names:
            known = ", ".join(map(repr, [*_BUILT_IN, *sorted(offered.names)]))
            raise InputError(f"driver: must be one of {known}, not {name!r}")
        entry = offered[name]
    try:
        driver = entry.load()
    except Exception as error:
        raise InputError(f"driver: {entry.value} cannot be loaded: {error!r}") from None
    is_driver = isinstance(driver, type) and issubclass(driver, SourceSettings)
    if not is_driver or driver.__struct_config__.tag != name:
        raise InputError(f"driver: {entry.value} is no SourceSettings with the tag {name!r}")
    return driver  # type: ignore[no-any-return]


def presets(driver: str | None = None) -> dict[str, dict[str, object]]:
    """One driver's presets, or those of all that are built in, each as a whole source table."""
    return {
        preset: {"driver": name, **table}
        for name in ([driver] if driver else _BUILT_IN)
        for preset, table in driver_named(name).presets.items()
    }


def with_preset(source: Mapping[str, object]) -> dict[str, object]:
    """A source table with its preset, if it names one, replaced by that preset's settings."""
    given = dict(source)
    if (name := given.pop("preset", None)) is None:
        return given
    driver = given.get("driver")
    known = presets(driver if isinstance(driver, str) else None)
    if not isinstance(name, str) or name not in known:
        choice = f"must be one of {', '.join(map(repr, known))}" if known else "the driver has none"
        raise InputError(f"preset: {choice}, not {name!r}")
    return _merged(known[name], given)


def _merged(defaults: Mapping[str, object], given: Mapping[str, object]) -> dict[str, object]:
    merged = {**defaults, **given}
    for key, value in given.items():
        if isinstance(value, Mapping) and isinstance(inner := defaults.get(key), Mapping):
            merged[key] = _merged(inner, value)
    return merged
