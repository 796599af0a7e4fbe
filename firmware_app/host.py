"""What the box asks of the computer that it runs on."""

import ctypes
import shutil
from pathlib import Path
from typing import Protocol

_TEMPERATURE = Path("/sys/class/thermal/thermal_zone0/temp")
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_TIMESYNCD_MARK = Path("/run/systemd/timesync/synchronized")
# adjtimex's answer while no time server disciplines the clock.
_TIME_ERROR = 5
# More than struct timex needs on any processor. All zeros ask without setting anything.
_TIMEX_BYTES = 512


class Host(Protocol):
    """None is 'this computer cannot tell'."""

    def free_bytes(self, folder: Path) -> int: ...

    def temperature_c(self) -> float | None: ...

    def clock_synced(self) -> bool | None: ...

    def boot_id(self) -> str | None: ...


class LinuxHost:
    def __init__(self) -> None:
        self._adjtimex = getattr(ctypes.CDLL(None), "adjtimex", None)

    def free_bytes(self, folder: Path) -> int:
        return shutil.disk_usage(folder).free

    def temperature_c(self) -> float | None:
        try:
            return int(_TEMPERATURE.read_text()) / 1000
        except (OSError, ValueError):
            return None

    def clock_synced(self) -> bool | None:
        state = self._adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) if self._adjtimex else -1
        if 0 <= state < _TIME_ERROR or _TIMESYNCD_MARK.exists():
            return True
        return False if state == _TIME_ERROR else None

    def boot_id(self) -> str | None:
        try:
            return _BOOT_ID.read_text().strip()
        except OSError:
            return None
