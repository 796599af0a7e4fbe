"""A diode-array detector that prints a spectrum a line, and the compounds that it sees."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hw_sim.chromatograph import TailingPeak, standard_mixture
from hw_sim.clock import FreeClock
from hw_sim.serial_detector import SerialDetector

Spectrum = NDArray[np.float64]

WAVELENGTHS_NM: Spectrum = np.arange(190.0, 701.0, 2.0)
RATE_HZ = 20.0
BAUD = 921_600
FULL_SCALE_MAU = 3000.0

# Each compound's absorption bands: centre and standard deviation in nm, and relative height.
_Bands = Sequence[tuple[float, float, float]]
_COMPOUNDS: Sequence[_Bands] = (
    [(202, 9, 1.0), (258, 14, 0.9)],
    [(205, 11, 2.4), (273, 15, 1.0)],
    [(196, 8, 1.5), (228, 10, 1.1), (256, 13, 0.8)],
    [(200, 10, 1.3), (244, 16, 1.0), (290, 12, 0.2)],
    [(198, 9, 1.2), (255, 15, 1.0)],
    [(220, 9, 2.6), (262, 16, 0.9), (312, 10, 0.3)],
)
# It elutes under the fifth compound's tail, and shows as no peak of its own.
IMPURE_COMPOUND, IMPURITY_SHARE, _IMPURITY_LATER_S = 4, 0.04, 2.5
_IMPURITY: _Bands = [(226, 10, 1.1), (262, 20, 0.5), (318, 18, 1.6)]


def absorptivity(bands: _Bands, wavelengths_nm: Spectrum) -> Spectrum:
    """Relative to that at 254 nm."""

    def at(nm: Spectrum) -> Spectrum:
        curves = [top * np.exp(-0.5 * ((nm - centre) / sigma) ** 2) for centre, sigma, top in bands]
        return np.asarray(np.sum(curves, axis=0))

    return at(wavelengths_nm) / at(np.array([254.0]))


@dataclass(frozen=True)
class Solute:
    # Its area is that at 254 nm, in mAU × s.
    peak: TailingPeak
    spectrum: Spectrum


def solutes(areas: Sequence[float]) -> list[Solute]:
    """The standard mixture with these areas, and last the impurity."""
    peaks = list(standard_mixture(areas).peaks)
    host = peaks[IMPURE_COMPOUND]
    later_s = host.centre_s + _IMPURITY_LATER_S
    peaks.append(TailingPeak(later_s, host.sigma_s, host.tail_s, IMPURITY_SHARE * host.area))
    return [
        Solute(peak, absorptivity(bands, WAVELENGTHS_NM))
        for peak, bands in zip(peaks, [*_COMPOUNDS, _IMPURITY], strict=True)
    ]


class FlowCell:
    """Beer's law, on a solvent that absorbs in the far UV and a lamp that drifts.

    Each diode has noise of its own, which is larger where the solvent leaves little light.
    """

    def __init__(self) -> None:
        self.solutes: Sequence[Solute] = ()
        self.injected_ns = math.inf
        # The injection is made again this often, to fill a long run with peaks.
        self.repeats_s = math.inf
        far_uv = np.exp((WAVELENGTHS_NM[0] - WAVELENGTHS_NM) / 12)
        self._solvent, self._noise = 1.0 + 12 * far_uv, 0.02 + 0.06 * far_uv
        self._chance = np.random.default_rng(254)

    def absorbance(self, time_ns: float) -> Spectrum:
        drift = 0.3 * math.sin(2 * math.pi * time_ns / 1800e9)
        spectrum: Spectrum = self._chance.normal(self._solvent + drift, self._noise)
        if (since_s := (time_ns - self.injected_ns) / 1e9) > 0:
            for solute in self.solutes:
                if height := solute.peak.at(since_s % self.repeats_s):
                    spectrum += height * solute.spectrum
        return spectrum


class DiodeArray(SerialDetector):
    """Streams `S,`, its milliseconds, mAU to three decimals, `*` and a CRC-32. `Z` zeroes it.

    Not modelled: stray light, the slit's width, and noise that neighbouring diodes share.
    """

    def __init__(
        self,
        clock: FreeClock,
        absorbance: Callable[[float], Spectrum],
        oscillator_error: float = 0.0,
    ) -> None:
        self._absorbance = absorbance
        self._balance: Spectrum | float = 0.0
        super().__init__(
            clock,
            [],
            RATE_HZ,
            oscillator_error=oscillator_error,
            jitter_s=0.004,
            zero_command="Z",
            baud=BAUD,
        )

    def _zero(self, now_ns: float) -> None:
        self._balance = self._absorbance(now_ns)

    def _line(self, sampled_ns: float, us: int) -> str:
        values = np.minimum(self._absorbance(sampled_ns) - self._balance, FULL_SCALE_MAU).tolist()
        text = f"S,{us // 1000 % 2**32}" + (",%.3f" * len(values)) % tuple(values)
        return f"{text}*{zlib.crc32(text.encode()):08X}\r\n"
