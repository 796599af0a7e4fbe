"""Listening to a device that sends its lines unasked."""

from firmware_app.drivers.hardware import Clock
from firmware_app.drivers.line_device import Parser
from firmware_app.drivers.serial_port import SerialPort
from firmware_app.drivers.source import DeviceError, Reading

_PACE_WINDOW_NS = 2_000_000_000
# A restart or a damaged time spoils one or two windows, and a wrong setting all of them.
_WRONG_WINDOWS = 4


class LineStream:
    def __init__(self, port: SerialPort, clock: Clock, parser: Parser) -> None:
        self._port = port
        self._clock = clock
        self._parser = parser
        # The port may open in mid-line, and the end of 123.4 would pass for a reading.
        self._in_step = False
        self._window_start: tuple[int, int] | None = None
        self._wrong_windows = 0

    def readings(self, until_ns: int) -> list[Reading]:
        """Those in the next bytes to come, timed at their arrival."""
        lines = self._port.lines(until_ns)
        arrived_ns = self._clock.now_ns()
        if lines and not self._in_step:
            del lines[0]
            self._in_step = True
        readings = []
        for line in lines:
            readings += self._parser.readings(line, arrived_ns, None)
        if readings and (device_ns := readings[-1].device_ns) is not None:
            self._check_pace(arrived_ns, device_ns)
        return readings

    def command(self, text: str) -> None:
        self._port.send(text)

    def _check_pace(self, arrived_ns: int, device_ns: int) -> None:
        if start := self._window_start:
            if (passed_ns := arrived_ns - start[0]) < _PACE_WINDOW_NS:
                return
            pace = (device_ns - start[1]) / passed_ns
            self._wrong_windows = 0 if 0.4 < pace < 2.5 else self._wrong_windows + 1
            if self._wrong_windows >= _WRONG_WINDOWS:
                raise DeviceError(
                    f"{self._port.name}: the device's clock seems to run at {pace:.2g} times"
                    " the true speed; check time_column and time_unit"
                )
        self._window_start = arrived_ns, device_ns
