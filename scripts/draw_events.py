"""Draws the before-and-after picture that follows each example in docs/events.md."""

import io
import re
import sys
import tomllib
from pathlib import Path

import msgspec
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from core_ext import Method, Peak, integrate
from core_ext.integration.peak_fitting import emg
from core_ext.trace import Floats
from sync_client.reports.plot import outline_of

DOCS = Path(__file__).parents[1] / "docs"
TIME_MIN = np.arange(2400.0) / 600
_EXAMPLE = re.compile(r"```toml\n(events = [^`]*)```\n!\[.*\]\(events/(\w+)\.png\)")
_FILLS = ("#cfe2f3", "#fde3c8", "#d9ead3")


def bell(centre_min: float, sigma_min: float, height: float, tail: float = 0.02) -> Floats:
    shape = emg(TIME_MIN, centre_min, sigma_min, tail * sigma_min)
    return np.asarray(height * shape / shape.max())


def traces() -> dict[str, Floats]:
    """The signal of each picture."""
    separate = (
        bell(0.8, 0.06, 100) + bell(1.8, 0.05, 25) + bell(2.5, 0.08, 55) + bell(3.3, 0.06, 90)
    )
    tailing = bell(0.95, 0.07, 100, 1.5) + bell(2.8, 0.07, 100, 1.5)
    fused = bell(1, 0.1, 100) + bell(1.36, 0.1, 70) + bell(1.85, 0.12, 85) + bell(3.1, 0.1, 50)
    pair = bell(1.1, 0.06, 80) + bell(2.9, 0.06, 60)
    rising = pair + 45 * np.sin(np.pi * TIME_MIN / 5.5)
    sagging = pair + 14 * (TIME_MIN - 2) ** 2
    riders = bell(0.9, 0.07, 100, 6) + bell(1.55, 0.04, 22) + bell(1.74, 0.04, 18)
    rider = bell(1.2, 0.1, 100, 2) + bell(1.85, 0.08, 25)
    beside = bell(1.7, 0.25, 100) + bell(2.35, 0.1, 30)
    doublets = sum(bell(at, 0.05, 60) for at in (0.9, 1.1, 2.9, 3.1))
    named: dict[str, Floats] = {
        "inhibit set_threshold set_min_area set_min_height area_sum": separate,
        "set_liftoff set_touchdown forced_start forced_stop drop_line": tailing,
        "merge valley_to_valley peak_to_valley reset_at_valley reset_baseline forced_peak": fused,
        "set_width": np.asarray(doublets),
        "negative_peaks": bell(1, 0.07, 90) - bell(1.25, 0.07, 50) - bell(2.8, 0.08, 60),
        "shoulders": bell(1, 0.1, 100)
        + bell(1.26, 0.1, 40)
        + bell(2.7, 0.1, 60)
        + bell(2.89, 0.1, 60),
        "forced_baseline forced_baseline_by_peak": pair + 45 * np.sin(np.pi * TIME_MIN / 4),
        "horizontal_baseline horizontal_baseline_by_peak": rising,
        "backward_baseline backward_baseline_by_peak": rising[::-1],
        "lowest_point_baseline lowest_point_baseline_by_peak": sagging,
        "tangent_skim": rider,
        "front_tangent_skim": rider[::-1],
        "exponential_skim": riders,
        "front_exponential_skim": riders[::-1],
        "gaussian_skim": beside,
        "front_gaussian_skim": beside[::-1],
        "solvent_peak": bell(0.5, 0.03, 90)
        + bell(0.5, 0.03, 40, 30)
        + bell(1.4, 0.04, 20)
        + bell(2.4, 0.04, 25),
        "fit_peaks": bell(1.3, 0.1, 100, 2) + bell(1.8, 0.1, 45, 2),
    }
    noise = 0.03 * np.random.default_rng(0).normal(size=len(TIME_MIN))
    return {name: signal + noise for names, signal in named.items() for name in names.split()}


def examples() -> dict[str, Method]:
    """Each picture's name, and the method that the page shows above it."""
    found = _EXAMPLE.findall((DOCS / "events.md").read_text(encoding="utf-8"))
    return {
        name: msgspec.convert({"integration": tomllib.loads(text)}, Method) for text, name in found
    }


def draw(axes: Axes, signal: Floats, peaks: list[Peak]) -> None:
    axes.plot(TIME_MIN, signal, color="#125fa6", linewidth=1)
    for number, peak in enumerate(peaks):
        times = np.linspace(peak.start_min, peak.end_min, 600)
        tops, bottoms = (
            np.interp(times, TIME_MIN, signal),
            np.interp(times, *np.transpose(peak.baseline)),
        )
        for ceiling in peak.ceilings:
            under = (ceiling[0][0] <= times) & (times <= ceiling[-1][0])
            tops[under] = np.interp(times[under], *np.transpose(ceiling))
        axes.fill_between(times, bottoms, tops, color=_FILLS[number % 3], linewidth=0, alpha=0.85)
        axes.plot(*np.transpose(outline_of(peak, TIME_MIN, signal)), color="#c2410c", linewidth=1)
        axes.annotate(
            peak.code,
            (peak.rt_min, float(np.interp(peak.rt_min, TIME_MIN, signal))),
            xytext=(0, 3 if peak.height > 0 else -10),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
    axes.margins(x=0, y=0.14)
    axes.set_xticks(range(5))
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def main(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    signals = traces()
    for name, method in examples().items():
        figure = Figure(figsize=(8, 1.9), layout="constrained")
        signal = signals[name]
        for axes, used in zip(figure.subplots(1, 2, sharey=True), (None, method), strict=True):
            draw(axes, signal, integrate(TIME_MIN, signal, used).peaks)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=100)
        # Few colours keep the repository small.
        small = Image.open(picture).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE)
        small.save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DOCS / "events")
