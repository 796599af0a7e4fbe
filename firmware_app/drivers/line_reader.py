"""A device that gives its readings as lines of text, unasked or when polled."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, Self

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.line_device import LineDevice, Parser
from firmware_app.drivers.line_format import LineFormat, LineParser
from firmware_app.drivers.line_polling import LinePolling
from firmware_app.drivers.line_stream import LineStream
from firmware_app.drivers.serial_port import SerialPort, excerpt
from firmware_app.drivers.source import DeviceError, Reading

# Reopening resets some boards, so one that is slow to start must be given the time.
_STREAM_GRACE_NS = 15_000_000_000
_POLLED_GRACE_NS = 4_000_000_000


class LineReaderSettings(LineFormat, frozen=True, kw_only=True, tag="lines"):
    """Readings are the numbers that the device prints."""

    presets: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "arduino": {"baud": 9600, "terminator": "\n", "separator": ",", "startup_s": 2.5},
        "runge-mikron": {
            "baud": 9600,
            "terminator": "\r",
            "prefix": "SIG:",
            "columns": 5,
            "column": 1,
            "resolution": 1,
            "time_column": 5,
            "time_unit": "ms",
            "start_command": "SIG_START\r",
            "stop_command": "STOP\r",
            "zero_command": "AZ\r",
        },
    }

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> "LineReader":
        return LineReader(self, hardware, LineParser([self, *others]))


class LineReader:
    def __init__(self, settings: LineDevice, hardware: Hardware, parser: Parser) -> None:
        self._settings = settings
        self._clock = clock = hardware.clock
        self._parser = parser
        self._port = port = SerialPort(
            hardware,
            settings.port,
            settings.terminator,
            settings.baud,
            settings.data_bits,
            settings.parity,
            settings.stop_bits,
        )
        port.longest_line = settings.longest_line
        self._dialogue = (
            LinePolling(port, clock, parser, settings.poll_command, settings.rate_hz)
            if settings.poll_command
            else LineStream(port, clock, parser)
        )
        self._starts_ns: int | None = clock.now_ns() + round(settings.startup_s * 1e9)
        self._zero_wanted = False
        self._silence_ns = round((settings.silence_s or 3 + 5 / settings.rate_hz) * 1e9)
        # Only time spent in `read` counts, since nothing is polled or heard outside it.
        self._silent_ns = 0
        self._grace_ns = _POLLED_GRACE_NS if settings.poll_command else _STREAM_GRACE_NS
        try:
            if not settings.startup_s:
                self._start()
        except DeviceError:
            port.close()
            raise

    @property
    def last_discard(self) -> str | None:
        if len(self._port.unfinished) > (longest := self._port.longest_line):
            return f"no terminator in {longest} bytes; check baud and terminator"
        return self._parser.last_discard

    @last_discard.setter
    def last_discard(self, cause: str | None) -> None:
        self._parser.last_discard = cause

    def read(self, timeout_s: float) -> list[Reading]:
        now_ns = self._clock.now_ns()
        until_ns = now_ns + round(timeout_s * 1e9)
        if self._starts_ns is not None:
            self._clock.sleep(max(0, min(until_ns, self._starts_ns) - now_ns) / 1e9)
            if until_ns < self._starts_ns:
                return []
            self._port.discard_input()
            self._start()
            now_ns = self._clock.now_ns()
        while not (readings := self._dialogue.readings(until_ns)):
            if self._clock.now_ns() >= until_ns:
                self._silent_ns += max(0, until_ns - now_ns)
                if self._silent_ns > self._silence_ns + self._grace_ns:
                    raise DeviceError(self._explain_silence())
                return []
        self._silent_ns = self._grace_ns = 0
        return readings

    def zero(self) -> None:
        if self._starts_ns is None:
            self._dialogue.command(self._settings.zero_command)
        else:
            self._zero_wanted = True

    def close(self) -> None:
        self._port.close(self._settings.stop_command)

    def _start(self) -> None:
        self._starts_ns = None
        self._port.send(self._settings.start_command)
        if self._zero_wanted:
            self.zero()

    def _explain_silence(self) -> str:
        settings = self._settings
        complaint = f"{settings.device}: no reading for {self._silent_ns / 1e9:.0f} s"
        if self.last_discard:
            complaint += f" (last dropped: {self.last_discard})"
        if rest := self._port.unfinished.strip():
            complaint += f", and no terminator after {excerpt(rest)}"
        command = "poll_command" if settings.poll_command else "start_command"
        return f"{complaint}; check the device's power, and baud, {command} and startup_s"
