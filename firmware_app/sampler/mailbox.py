"""Messages to a thread that may wait only through the clock."""

import os
from collections import deque
from contextlib import suppress
from typing import Generic, TypeVar

from firmware_app.drivers.hardware import Clock

_Message = TypeVar("_Message")


def drained(queue: deque[_Message]) -> list[_Message]:
    """Safe while another thread appends."""
    return [queue.popleft() for _ in range(len(queue))]


class Mailbox(Generic[_Message]):
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._messages: deque[_Message] = deque()
        self._bell, self._button = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)

    def post(self, message: _Message) -> None:
        self._messages.append(message)
        with suppress(BlockingIOError):
            os.write(self._button, b".")

    def collect(self, timeout_s: float) -> list[_Message]:
        """All that have come, in order, after waiting up to this long for the first."""
        if self._clock.wait_readable(self._bell, max(0.0, timeout_s)):
            os.read(self._bell, 4096)
        return drained(self._messages)
