"""Claiming GPIO pins, with errors that say what to fix."""

import errno
from collections.abc import Mapping
from typing import Annotated, Any

from msgspec import Meta

from firmware_app.drivers.source import DeviceError

PinNumber = Annotated[int, Meta(ge=0, le=511)]

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_ADVICE = {
    errno.ENOENT: "check the name, and that the interface is enabled",
    errno.EACCES: "add this user to the groups spi and gpio",
    errno.EBUSY: "another program or a kernel driver is using it",
}


def cannot_open(what: str, error: OSError | ValueError) -> DeviceError:
    if isinstance(error, ValueError):
        return DeviceError(f"cannot open {what}: {error}")
    advice = _ADVICE.get(error.errno or 0, "check the wiring settings")
    return DeviceError(f"cannot open {what}: {error.strerror}; {advice}")


def request_lines(
    gpiod: Any, chip: str | None, config: Mapping[int, object], event_buffer_size: int | None = None
) -> Any:
    """A gpiod LineRequest. With no chip named, the pins are those of the Pi's header."""
    chip = chip or _header_chip(gpiod)
    try:
        return gpiod.request_lines(
            chip, config=dict(config), consumer="peakbox", event_buffer_size=event_buffer_size
        )
    except (OSError, ValueError) as error:
        raise cannot_open(f"pins {sorted(config)} of {chip}", error) from None


def _header_chip(gpiod: Any) -> str:
    """Found by its label, because its number differs between boards and kernels."""
    for number in range(16):
        path = f"/dev/gpiochip{number}"
        try:
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        except FileNotFoundError:
            continue
        except OSError as error:
            raise cannot_open(path, error) from None
    raise DeviceError("found no Raspberry Pi GPIO controller; name yours in gpio_chip")
