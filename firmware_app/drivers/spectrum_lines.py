"""A diode-array detector that prints one spectrum a line."""

import math
import zlib
from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Literal, Self

from msgspec import Meta

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.line_device import LineDevice, Parser
from firmware_app.drivers.line_reader import LineReader
from firmware_app.drivers.serial_port import Baud, character_bits
from firmware_app.drivers.source import MAX_STEPS, Reading

MAX_WAVELENGTHS = 4096
MAX_VALUES_A_SECOND = 100_000

_Wavelength = Annotated[float, Meta(ge=1, le=100_000)]
_LONGEST_FIELD = 32
# A star and eight hexadecimal digits.
_CHECKSUM_LENGTH = 9


class SpectrumLinesSettings(LineDevice, frozen=True, kw_only=True, tag="spectra"):
    """The wavelengths are a range, or else a list."""

    baud: Baud = 921_600
    first_nm: _Wavelength | None = None
    last_nm: _Wavelength | None = None
    step_nm: Annotated[float, Meta(ge=0.001, le=100_000)] | None = None
    wavelengths_nm: (
        Annotated[tuple[_Wavelength, ...], Meta(min_length=2, max_length=MAX_WAVELENGTHS)] | None
    ) = None
    checksum: Literal["none", "crc32"] = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time_column not in (None, 1):
            raise ValueError("time_column: the time must come before the spectrum, so give 1")
        count = len(self.spectrum_nm)
        if count * self.rate_hz > MAX_VALUES_A_SECOND:
            raise ValueError(
                f"rate_hz: {count} wavelengths at {self.rate_hz:g} Hz are more than the limit of"
                f" {MAX_VALUES_A_SECOND:,} values a second"
            )
        needed = math.ceil(self._shortest_line * self.bits_a_character * self.rate_hz)
        if needed > self.baud:
            raise ValueError(
                f"baud: {self.baud} cannot carry {self.rate_hz:g} lines a second of {count}"
                f" wavelengths; even the shortest such lines need {needed}"
            )

    @property
    def spectrum_nm(self) -> tuple[float, ...]:
        first, last, step = given = self.first_nm, self.last_nm, self.step_nm
        if self.wavelengths_nm and not any(given):
            if any(low >= high for low, high in pairwise(self.wavelengths_nm)):
                raise ValueError("wavelengths_nm: each must be higher than the one before")
            return self.wavelengths_nm
        if self.wavelengths_nm or not (first and last and step):
            raise ValueError("give either first_nm, last_nm and step_nm, or wavelengths_nm")
        if last <= first:
            raise ValueError("last_nm: must be higher than first_nm")
        steps = round((last - first) / step)
        if not steps or abs((last - first) / step - steps) > 1e-3:
            raise ValueError(f"step_nm: steps of {step:g} from {first:g} do not land on {last:g}")
        if steps >= MAX_WAVELENGTHS:
            raise ValueError(
                f"step_nm: {steps + 1:,} wavelengths are more than the limit of {MAX_WAVELENGTHS:,}"
            )
        return tuple(round(first + number * step, 6) for number in range(steps + 1))

    @property
    def bits_a_character(self) -> int:
        return character_bits(self.data_bits, self.parity, self.stop_bits)

    @property
    def longest_line(self) -> int:
        # Asked for every line, so the wavelengths are not counted.
        return MAX_WAVELENGTHS * _LONGEST_FIELD

    @property
    def _shortest_line(self) -> int:
        count, times = len(self.spectrum_nm), bool(self.time_column)
        number = 2 + self.decimals if self.decimals else 1
        frame = len(self.prefix + self.terminator) + _CHECKSUM_LENGTH * (self.checksum != "none")
        return frame + count * number + times + (count + times - 1) * len(self.separator)

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> LineReader:
        return LineReader(self, hardware, SpectrumParser(self))


class SpectrumParser(Parser):
    """A line gives a whole spectrum or nothing."""

    def __init__(self, settings: SpectrumLinesSettings) -> None:
        super().__init__(settings)
        self._settings = settings
        self._wavelengths_nm = settings.spectrum_nm
        self._number = settings.number_pattern()
        self._character_ns = settings.bits_a_character * 1e9 / settings.baud
        self._began_ns: float = -math.inf

    def _readings(self, line: bytes, text: str, time_ns: int, number: int | None) -> list[Reading]:
        settings = self._settings
        if settings.checksum == "crc32":
            covered, _, digits = line.strip().rpartition(b"*")
            if digits.lower() != b"%08x" % zlib.crc32(covered) or not covered:
                return self._drop("a wrong or missing checksum", line)
            text = text[:-_CHECKSUM_LENGTH]
        # A loop that prints a separator after each number leaves one at the end.
        text = text.removesuffix(settings.separator.rstrip())
        fields = [field.strip() for field in text.split(self._separator)]
        device_ns = None
        if settings.time_column and (
            not fields or (device_ns := self._stamp_ns(fields.pop(0))) is None
        ):
            return self._drop("no usable time", line)
        if len(fields) != (count := len(self._wavelengths_nm)):
            return self._drop(f"{len(fields)} values, not {count},", line)
        if not all(found := list(map(self._number.fullmatch, fields))):
            at_nm = self._wavelengths_nm[found.index(None)]
            return self._drop(f"no usable number for {at_nm:g} nm", line)
        values = array("d", map(float, fields))
        lowest, highest, (low, high) = min(values), max(values), settings.sound_range
        if max(-lowest, highest) >= MAX_STEPS * settings.step:
            return self._drop("a number too large to store", line)
        if number is None:
            time_ns = self._began(len(line) + len(settings.terminator), time_ns)
        clipped = lowest <= low or highest >= high
        return [Reading(time_ns, highest, number, clipped, 0, device_ns, values.tobytes())]

    def _began(self, length: int, arrived_ns: int) -> int:
        """Lines are long, and longer under a peak, so timing their ends would move the peak."""
        self._began_ns = max(self._began_ns, arrived_ns - length * self._character_ns)
        return round(self._began_ns)
