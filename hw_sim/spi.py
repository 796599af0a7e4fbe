"""A stand-in for the `spidev` module. The chips share bus 0, whose devices are 0 and 1.

Not modelled: the controller's own chip selects, and the time that a transfer takes.
"""

import errno
import os

from hw_sim.converter import ConverterChip

_LONGEST_TRANSFER = 4096


class Spidev:
    def __init__(self, *chips: ConverterChip | None) -> None:
        self._chips = [chip for chip in chips if chip]

    def SpiDev(self) -> "SpiDev":
        return SpiDev(self._chips)


class SpiDev:
    def __init__(self, chips: list[ConverterChip]) -> None:
        self._chips = chips
        self._is_open = False
        self.mode = 0
        self.max_speed_hz = 125_000_000

    def open(self, bus: int, device: int, /) -> None:
        if bus != 0 or device not in (0, 1):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        self._is_open = True

    def xfer2(self, data: list[int], speed_hz: int = 0, delay_usecs: int = 0, /) -> list[int]:
        """One transfer, then one pause. Like the real call, it overwrites the list it is given."""
        if not self._is_open:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        if len(data) > _LONGEST_TRANSFER:
            raise OverflowError(f"a transfer has at most {_LONGEST_TRANSFER} bytes")
        # Chips that are selected together both listen, and both drive the reply.
        reply = 0
        for chip in self._chips:
            answer = chip.exchange(bytes(data), self.mode, speed_hz or self.max_speed_hz)
            reply |= int.from_bytes(answer)
            chip.pause(delay_usecs * 1000)
        data[:] = reply.to_bytes(len(data))
        return data

    def close(self) -> None:
        self._is_open = False
