"""How often the purity test flags pure peaks, and finds a 1% impurity, in made-up runs."""

import sys
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from core_ext import Channel, Method
from core_ext.processing import process_channel
from core_ext.spectra.extraction import extracted
from core_ext.spectra.peak_spectra import PeakSpectra, source_of
from core_ext.spectra.purity import Outcome, purity_of
from core_ext.trace import Floats, SpectrumAxis

NM = np.arange(200.0, 401, 2)
AXIS = SpectrumAxis("nm", tuple(NM.tolist()))
# The standard deviation at the main peak's strongest wavelength. A ratio is height over this.
NOISE_MAU = 0.05
PURE_RATIOS = (30, 100, 1000, 10_000)
SOLVENT = np.exp(-(NM - 200) / 15)


def white(rng: Generator, count: int) -> Floats:
    return rng.normal(size=(count, len(NM)))


def filtered(rng: Generator, count: int) -> Floats:
    """By a time constant of five spectra, and over neighbouring diodes."""
    return np.asarray(gaussian_filter1d(lfilter([1], [1, -0.82], white(rng, count), axis=0), 1.0))


def by_wavelength(rng: Generator, count: int) -> Floats:
    return np.asarray(white(rng, count) * (1 + 10 * SOLVENT + 2 * ((NM - 200) / 200) ** 4))


def wandering(rng: Generator, count: int) -> Floats:
    """The lamp moves all wavelengths together, and the pump the solvent's."""
    lamp = lfilter([0.2], [1, -0.98], rng.normal(size=count))
    pump = np.sin(np.arange(count) / rng.uniform(3, 20))
    return np.asarray(white(rng, count) + lamp[:, None] + 3 * np.outer(pump, SOLVENT))


NOISES: dict[str, Callable[[Generator, int], Floats]] = {
    "white": white,
    "correlated in time and wavelength": filtered,
    "ten times as high in the far UV": by_wavelength,
    "lamp wander and pump ripple": wandering,
    "white, on a bending gradient": white,
}


def spectrum(rng: Generator) -> Floats:
    bands = zip(
        rng.uniform(205, 330, 3), rng.uniform(7, 22, 3), rng.uniform(0.2, 1, 3), strict=True
    )
    values = np.sum([h * np.exp(-0.5 * ((NM - at) / width) ** 2) for at, width, h in bands], axis=0)
    return np.asarray(values / values.max())


def shape(count: int, at: float, sigma: float, tail: float) -> Floats:
    values = np.exp(-0.5 * ((np.arange(count) - at) / sigma) ** 2)
    values = lfilter([1], [1, -np.exp(-1 / (tail * sigma))], values) if tail else values
    return np.asarray(values / values.max())


def outcome(seed: int, noise: str, ratio: float, impurity: float) -> Outcome | None:
    """None if the integrator finds no peak."""
    rng = np.random.default_rng(seed)
    main = other = spectrum(rng)
    while main @ other > 0.8 * np.linalg.norm(main) * np.linalg.norm(other):
        other = spectrum(rng)
    sigma, tail = rng.choice([3, 6, 15]), rng.choice([0, 0, 0.7, 1.5])
    count, top = int(90 * sigma), int(np.argmax(main))
    profile = shape(count, count / 2, sigma, tail)
    # Resolution 0.5 by the widths at half height.
    apart = rng.choice([-1, 1]) * 0.5 * (profile >= 0.5).sum() / 0.589
    signal = NOISES[noise](rng, count)
    signal *= NOISE_MAU / signal[:, top].std()
    height = ratio * NOISE_MAU
    signal += height * np.outer(profile, main)
    signal += height * impurity * np.outer(shape(count, count / 2 + apart, sigma, tail), other)
    if "gradient" in noise:
        progress = np.linspace(0, 1, count)
        signal += np.outer(20 * progress + 30 * progress**2, SOLVENT) + progress[:, None]
    series = Channel(
        name="DAD", unit="mAU", time_min=np.arange(count) / 300, signal=signal, axis=AXIS
    )
    trace = extracted([series], f"{NM[top]:g}/4")
    peaks = process_channel(trace, Method()).peaks
    apex_min = series.time_min[np.argmax(profile)]
    for index, peak in enumerate(peaks):
        if abs(peak.rt_min - apex_min) < sigma / 300:
            return purity_of(PeakSpectra(source_of(series, trace, peaks), index)).test.outcome
    return None


def main() -> None:
    runs, is_met = int(sys.argv[1]) if sys.argv[1:] else 200, True
    for noise in NOISES:
        print(noise)
        for ratio, impurity in (*((ratio, 0.0) for ratio in PURE_RATIOS), (1000, 0.01)):
            counts = Counter(outcome(seed + ratio, noise, ratio, impurity) for seed in range(runs))
            flagged = counts[Outcome.IMPURE] / (runs if impurity else runs - counts[None])
            is_met &= flagged >= 0.95 if impurity else flagged < 0.05
            others = ", ".join(
                f"{name or 'no peak'} {count}"
                for name, count in counts.items()
                if name not in (Outcome.PURE, Outcome.IMPURE)
            )
            print(f"  S/N {ratio:>6}, impurity {impurity:.0%}: flagged {flagged:6.1%}  {others}")
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
