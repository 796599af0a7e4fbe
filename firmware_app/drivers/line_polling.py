"""Asking a device for each line.

A reply does not say which poll it answers, so only one is ever open. After one that went
unanswered, its reply may still come. Polls then only test for life, and their replies count again
once the device has spoken and fallen quiet.
"""

import re

from firmware_app.drivers.beat import Beat
from firmware_app.drivers.hardware import Clock
from firmware_app.drivers.line_device import Parser
from firmware_app.drivers.serial_port import SerialPort, excerpt
from firmware_app.drivers.source import Reading

_LEAST_PATIENCE_NS = 500_000_000
_DIGIT = re.compile(b"[0-9]")


class LinePolling:
    def __init__(
        self, port: SerialPort, clock: Clock, parser: Parser, poll: str, rate_hz: float
    ) -> None:
        self._port = port
        self._clock = clock
        self._parser = parser
        self._poll = poll
        self._poll_wire_ns = port.wire_ns(poll)
        self._beat = Beat(rate_hz)
        self._patience_ns = max(self._beat.period_ns, _LEAST_PATIENCE_NS)
        # The last poll: its number, when it reached the device, and whether it is open.
        self._number = self._asked_ns = 0
        self._open = False
        # Whoever had the port before may have left a poll open.
        self._in_step = False
        self._hold_until_ns = 0
        self._commands = ""

    def readings(self, until_ns: int) -> list[Reading]:
        """Those in the next bytes to come, timed at their poll."""
        due_ns = self._beat.due_ns(max(self._clock.now_ns(), self._hold_until_ns))
        if lines := self._port.lines(min(until_ns, due_ns)):
            return [reading for line in lines for reading in self._take(line)]
        now_ns = self._clock.now_ns()
        if now_ns >= due_ns and self._beat.due_ns(now_ns) == now_ns:
            self._speak(now_ns)
        return []

    def command(self, text: str) -> None:
        """Sent in place of the next poll, so that its reply cannot pass for a reading."""
        self._commands += text

    def _speak(self, now_ns: int) -> None:
        self._number = self._beat.take(now_ns)
        if self._open:
            self._open = self._in_step = False
        if self._in_step and _DIGIT.search(self._port.unfinished):
            self._parser.last_discard = f"half a line, {excerpt(self._port.unfinished)}"
            self._in_step = False
        self._port.unfinished = b""
        self._hold_until_ns = now_ns + self._patience_ns
        if self._commands:
            self._port.send(self._commands)
            self._commands = ""
            return
        self._port.send(self._poll)
        self._asked_ns = now_ns + self._poll_wire_ns
        self._open = self._in_step

    def _take(self, line: bytes) -> list[Reading]:
        readings = self._parser.readings(line, self._asked_ns, self._number)
        now_ns = self._clock.now_ns()
        # An echo or noise leaves the poll open, since its reply may be still to come.
        if not readings:
            return []
        if not self._open:
            if self._in_step:
                self._parser.last_discard = f"the line {excerpt(line)} answers no poll"
            self._in_step = True
            self._hold_until_ns = now_ns + self._patience_ns
            return []
        self._open, self._hold_until_ns = False, 0
        # The device may have measured at any time until now.
        if (delay_ns := now_ns - self._asked_ns) > self._beat.period_ns:
            self._parser.last_discard = (
                f"a reply took {delay_ns / 1e9:.3g} s, over a period; is rate_hz too high?"
            )
            return []
        return readings
