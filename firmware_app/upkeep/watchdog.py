"""Telling systemd that the box is up, and still well. Without systemd this does nothing."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class Watchdog:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        period_us = os.environ.get("WATCHDOG_USEC", "")
        self._every_s = int(period_us) / 1e6 / 2 if period_us.isdecimal() else None
        self._next_at = 0.0

    @contextmanager
    def serving(self) -> Iterator[None]:
        self._send("READY=1")
        try:
            yield
        finally:
            self._send("STOPPING=1")

    def reassure(self) -> None:
        """Call often, but only while all is well."""
        if self._every_s and time.monotonic() >= self._next_at:
            self._next_at = time.monotonic() + self._every_s
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
