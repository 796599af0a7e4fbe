"""Traces that are hard to integrate with no method, and whose peaks are known.

Each kind takes a random generator and returns a Run. White noise has a deviation of 1.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import erf
from scipy.stats import exponnorm

from shapes import gaussian, noise, seconds

KINDS = {}


def kind(make):
    KINDS[make.__name__] = make
    return make


@dataclass
class Run:
    time_s: np.ndarray
    signal: np.ndarray
    # The share by which an area may be off.
    tolerance: float = 0.03
    # Time, half the width at half height, and area; None for an area that is not judged.
    peaks: list = field(default_factory=list)

    def add(self, shape, judged=True):
        self.signal = self.signal + shape
        crest = self.time_s[shape >= 0.999 * shape.max()]
        half = np.ptp(self.time_s[shape >= shape.max() / 2]) / 2
        area = np.trapezoid(shape, self.time_s) if judged else None
        self.peaks.append((crest.mean(), max(half, np.diff(self.time_s).max()), area))

    def bell(self, centre, sigma, height, tail=0.0, judged=True):
        if tail:
            shape = exponnorm.pdf(self.time_s, tail, centre, sigma)
            self.add(height * shape / shape.max(), judged)
        else:
            self.add(gaussian(self.time_s, centre, sigma, height), judged)


def noisy(rng, duration_s=900, rate_hz=None, tolerance=0.03):
    time_s = seconds(duration_s, rate_hz or rng.choice([4, 10, 25]))
    return Run(time_s, rng.uniform(-300, 300) + noise(time_s, rng.integers(2**32)), tolerance)


def tall(rng, low=300, high=3e4):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def places(rng, count, first=70, last=830):
    return np.linspace(first, last, count) + rng.uniform(-5, 5, count)


def spread(rng, run, low=300, tail=0.4, count=8):
    sigma = rng.uniform(1.2, 2.5)
    for centre in places(rng, count):
        run.bell(centre, sigma, tall(rng, low), tail)
    return run


def smooth_noise(rng, time_s, sigma_s):
    values = gaussian_filter1d(rng.normal(size=len(time_s)), sigma_s / time_s[1], mode="wrap")
    return values / values.std()


@kind
def widths_twentyfold_in_any_order(rng):
    run = noisy(rng, 2000, 10)
    for centre, sigma in zip(
        places(rng, 8, 130, 1870), rng.permutation(np.geomspace(0.7, 16, 8)), strict=False
    ):
        run.bell(centre, sigma, tall(rng), 0.3)
    return run


@kind
def heights_a_millionfold(rng):
    run = noisy(rng)
    for centre, height in zip(
        places(rng, 7), rng.permutation(np.geomspace(100, 1e8, 7)), strict=False
    ):
        run.bell(centre, 2, height, 0.3)
    return run


@kind
def smooth_noise_alone(rng):
    run = noisy(rng)
    run.signal = np.round(smooth_noise(rng, run.time_s, rng.uniform(0.2, 3)), rng.integers(2, 9))
    return run


@kind
def peaks_on_smooth_noise(rng):
    return spread(rng, smooth_noise_alone(rng), low=500)


@kind
def random_walk_alone(rng):
    run = noisy(rng)
    run.signal += np.cumsum(rng.normal(size=len(run.time_s))) * rng.uniform(0.05, 1)
    return run


@kind
def peaks_on_wander(rng):
    run = noisy(rng)
    run.signal += 10 * smooth_noise(rng, run.time_s, rng.uniform(5, 30))
    return spread(rng, run, low=2000)


@kind
def noise_that_grows(rng):
    run = noisy(rng)
    run.signal += noise(run.time_s, rng.integers(2**32)) * np.where(run.time_s > 500, 8, 0)
    return spread(rng, run, low=1500)


@kind
def counting_noise(rng):
    run = noisy(rng, rate_hz=4, tolerance=0.05)
    run.signal = np.full(len(run.time_s), rng.choice([0.3, 5, 100]))
    spread(rng, run, low=1000)
    run.signal = rng.poisson(run.signal).astype(float)
    return run


@kind
def no_noise(rng):
    run = noisy(rng, tolerance=0.01)
    run.signal = rng.choice([0, 1]) * (5 + 0.01 * run.time_s)
    return spread(rng, run, low=3)


@kind
def baseline_steps(rng):
    run = spread(rng, noisy(rng))
    for at in places(rng, 8)[:-1:2] + rng.uniform(40, 65):
        run.signal += (
            rng.choice([-1, 1]) * tall(rng, 50, 3000) * erf((run.time_s - at) / tall(rng, 0.1, 4))
        )
    return run


@kind
def gradient_up_and_down(rng):
    run = noisy(rng)
    ramp = np.interp(run.time_s, [0, 125, 400, 780, 800, 900], [0, 0, 2e4, 3e4, 0, 0])
    run.signal += gaussian_filter1d(ramp, 4 / run.time_s[1], mode="nearest")
    for centre in (60, 200, 300, 490, 580, 690, 860):
        run.bell(centre + rng.uniform(-5, 5), 2, tall(rng, 200, 3000), 0.4)
    return run


@kind
def narrow_peaks_on_a_hump(rng):
    run = noisy(rng, tolerance=0.06)
    run.bell(450, 70, 3000, judged=False)
    for centre in places(rng, 6, 275, 625):
        run.bell(centre, 1.5, tall(rng, 500, 1e4))
    return run


@kind
def riders_on_a_tail(rng):
    run = noisy(rng, tolerance=0.12)
    run.bell(100, 2, 1e5, 25, judged=False)
    for centre in (300, 350, 420, 500):
        run.bell(centre + rng.uniform(-5, 5), 1.5, tall(rng, 1500, 4000))
    return run


@kind
def fronting(rng):
    run = spread(rng, noisy(rng), tail=rng.uniform(1.5, 4))
    end = run.time_s[-1]
    run.signal, run.peaks = run.signal[::-1], [(end - at, *rest) for at, *rest in run.peaks]
    return run


@kind
def overloaded_triangles(rng):
    run = noisy(rng)
    for centre in places(rng, 7):
        rise, fall = rng.permutation([1.0, rng.uniform(8, 30)])
        fin = np.interp(run.time_s, [centre - rise, centre, centre + fall], [0, tall(rng), 0])
        run.add(gaussian_filter1d(fin, 0.6 / run.time_s[1]))
    return run


@kind
def heavy_wings(rng):
    run = noisy(rng, tolerance=0.05)
    for centre in places(rng, 6):
        run.add(tall(rng, 1000) / (1 + ((run.time_s - centre) / 3) ** 2) ** 2)
    return run


@kind
def long_flat_tops(rng):
    run = noisy(rng)
    for centre in places(rng, 6):
        run.add(np.minimum(gaussian(run.time_s, centre, 3, tall(rng, 1.2e4, 1e9)), 1e4))
    return run


@kind
def two_points_a_sigma_or_fewer(rng):
    run = noisy(rng, rate_hz=1)
    sigma = rng.uniform(0.85, 2)
    for centre in places(rng, 12):
        run.bell(centre, sigma, tall(rng, 500))
    return run


@kind
def one_long_fused_group(rng):
    run = noisy(rng, 400, tolerance=0.04)
    for centre in np.arange(25, 375, 9.0):
        run.bell(centre, 2, rng.uniform(4000, 5000))
    return run


@kind
def a_trace_that_is_one_peak(rng):
    points = int(rng.choice([20, 40, 150, 2000]))
    run = noisy(rng, points, 1)
    run.bell(points * rng.uniform(0.47, 0.53), points / rng.uniform(8.5, 12), tall(rng, 1000, 1e6))
    return run


@kind
def dips_against_peaks(rng):
    run = noisy(rng, tolerance=0.05)
    for centre in places(rng, 6):
        height = tall(rng, 1000)
        run.bell(centre, 2, height)
        away = rng.choice([-1, 1]) * rng.uniform(12, 18)
        run.signal -= gaussian(run.time_s, centre + away, 2, height * tall(rng, 0.05, 3))
    return run


@kind
def dips_alone(rng):
    run = noisy(rng)
    run.signal += rng.uniform(-2, 2) * run.time_s
    for centre in places(rng, 9):
        run.signal -= gaussian(run.time_s, centre, 2, tall(rng, 30))
    return run


@kind
def spikes_on_peaks(rng):
    run = spread(rng, noisy(rng, rate_hz=10))
    for at, half, _ in run.peaks:
        first = int((at + rng.uniform(-3, 3) * half) * 10)
        run.signal[first : first + rng.integers(1, 3)] += rng.choice([-1, 1]) * tall(rng, 2000)
    return run


@kind
def uneven_sampling(rng):
    time_s = np.cumsum(rng.uniform(0.05, 0.4, 4000))
    run = Run(time_s, noise(time_s, rng.integers(2**32)))
    return spread(rng, run)


@kind
def a_row_far_from_a_huge_solvent(rng):
    run = noisy(rng, 400, 10)
    run.bell(50, 2, tall(rng, 3e5, 1e7))
    for centre in 150 + 0.5 * rng.uniform(9, 14) * np.arange(30):
        run.bell(centre, 0.5, rng.uniform(400, 1000))
    return run


@kind
def a_short_crowded_trace(rng):
    count, sigma = rng.integers(3, 9), rng.uniform(1.5, 5)
    spacing = sigma * rng.uniform(8, 10)
    run = noisy(rng, spacing * (count + 1), 1, tolerance=0.05)
    for number in range(1, count + 1):
        run.bell(spacing * number, sigma, tall(rng, 500, 5000))
    return run


@kind
def held_readings(rng):
    run = spread(rng, noisy(rng, rate_hz=25))
    hold = rng.choice([4, 10, 20])
    run.signal = np.repeat(run.signal[hold // 2 :: hold], hold)
    return run


@kind
def cut_off_at_zero(rng):
    run = noisy(rng, rate_hz=4)
    run.signal -= run.signal.mean()
    spread(rng, run)
    run.signal[run.signal < rng.uniform(1, 2.5)] = 0
    return run


@kind
def mostly_switched_off(rng):
    run = noisy(rng)
    run.signal -= run.signal.mean()
    run.bell(450, 2, tall(rng))
    run.signal[np.abs(run.time_s - 450) > rng.uniform(60, 150)] = 0
    return run


@kind
def slow_second_tails(rng):
    run = noisy(rng, 1200, 4, tolerance=0.06)
    for centre in (150, 500, 850):
        tail = exponnorm.pdf(run.time_s, rng.uniform(5, 12), centre, 2)
        shape = gaussian(run.time_s, centre, 2, 1) + rng.uniform(0.02, 0.08) * tail / tail.max()
        run.add(tall(rng, 5000, 1e5) * shape)
    return run


@kind
def a_step_close_to_a_peak(rng):
    run = noisy(rng, 300)
    run.bell(150, 2, height := tall(rng, 1000))
    at = 150 + rng.choice([-1, 1]) * rng.uniform(15, 25)
    run.signal += rng.choice([-1, 1]) * height * tall(rng, 0.05, 1) * erf((run.time_s - at) / 2)
    return run


@kind
def noise_in_proportion(rng):
    run = noisy(rng, rate_hz=4, tolerance=0.05)
    run.signal = np.full(len(run.time_s), 10.0)
    spread(rng, run, count=5).signal *= 1 + rng.uniform(0.01, 0.04) * noise(
        run.time_s, rng.integers(99)
    )
    return run


@kind
def noise_of_a_tenth_of_the_signal(rng):
    run = noisy(rng, 600, rng.choice([2, 5, 10]), tolerance=0.12)
    run.signal = np.full(len(run.time_s), 10.0)
    for centre in places(rng, 5, last=530):
        run.bell(centre, 3, tall(rng, 1000, 1e6), 0.4)
    run.signal *= 1 + rng.uniform(0.05, 0.15) * noise(run.time_s, rng.integers(2**32))
    return run


@kind
def impurities_beside_a_main_peak(rng):
    run, tail = noisy(rng, 600, 10, tolerance=0.07), rng.uniform(0.3, 1)
    run.bell(300, 3, 1e6, tail)
    run.bell(300 - 3 * rng.uniform(7, 10), 3, 500, 0.4)
    run.bell(300 + 3 * rng.uniform(13, 18), 3, 500, 0.4)
    return run


@kind
def bumps_on_a_steep_curved_gradient(rng):
    run = noisy(rng, 1800, 2, tolerance=0.1)
    run.signal += 4e5 * np.sin(np.maximum(run.time_s - 600, 0) / 920)
    for centre in (900, 1280, 1550):
        run.bell(centre, 2.8, tall(rng, 2000, 4e4), 0.4)
        run.bell(centre - rng.uniform(18, 30), rng.uniform(4, 7), tall(rng, 100, 600), judged=False)
    return run


@kind
def peaks_on_a_dome_or_in_a_trough(rng):
    run = noisy(rng, rate_hz=4)
    bow = np.sin(run.time_s / 900 * rng.uniform(1, 3))
    run.signal += rng.choice([-1, 1]) * tall(rng, 1e4, 3e5) * bow
    for centre in places(rng, 6):
        run.bell(centre, 3, tall(rng, 300, 1e4), 0.4)
    return run


@kind
def dropouts_on_peaks(rng):
    run = noisy(rng, rate_hz=10)
    run.signal += rng.choice([300, 5000])
    for at, half, _ in spread(rng, run, low=1000).peaks:
        first = int((at + rng.uniform(-1, 1) * half) * 10)
        run.signal[first : first + rng.integers(3, 9)] = 0
    return run


def judged(run, peaks):
    """The numbers of true peaks that are missed and have a wrong area, and of extra peaks."""
    left, missed, wrong = list(peaks), 0, 0
    for at, half, area in sorted(run.peaks, key=lambda peak: peak[1]):
        nearest = min(left, key=lambda peak: abs(peak.rt_min * 60 - at), default=None)
        if nearest is None or abs(nearest.rt_min * 60 - at) > half / 2:
            missed += area is not None
            continue
        left.remove(nearest)
        wrong += area is not None and abs(nearest.area - area) > run.tolerance * area
    return missed, wrong, len(left)
