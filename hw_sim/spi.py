"""A stand-in for the `spidev` module, with one chip on bus 0."""

import errno
import os

from hw_sim.ads1263 import Ads1263


class Spidev:
    def __init__(self, chip: Ads1263 | None) -> None:
        self._chip = chip

    def SpiDev(self) -> "SpiDev":
        return SpiDev(self._chip)


class SpiDev:
    def __init__(self, chip: Ads1263 | None) -> None:
        self._chip = chip
        self._is_open = False
        self.mode = 0
        self.max_speed_hz = 125_000_000

    def open(self, bus: int, device: int, /) -> None:
        if (bus, device) != (0, 0):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
        self._is_open = True

    def xfer2(self, data: list[int], /) -> list[int]:
        """One transfer. Like the real call, it overwrites the list that it is given."""
        if not self._is_open:
            raise OSError(errno.EBADF, os.strerror(errno.EBADF))
        if self._chip is None:
            data[:] = bytes(len(data))
        else:
            data[:] = self._chip.exchange(bytes(data), self.mode, self.max_speed_hz)
        return data

    def close(self) -> None:
        self._is_open = False
