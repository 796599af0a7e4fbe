"""Diode-array spectra as pictures. Lines differ in their dashes as well as their colours."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct, structs

from core_ext.spectra.peak_spectra import PeakSpectra
from core_ext.spectra.purity import Purity
from core_ext.spectra.spectrum import Spectrum
from core_ext.trace import Channel, Floats
from sync_client.reports.lettering import lettered, shortened
from sync_client.reports.plot import BASELINE, TRACE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_OVERLAID = 12
_DASHES = ("-", "--", ":", "-.")
_COLOURS = (TRACE, BASELINE, "#17663a")
_CONTOUR_COLUMNS = 600


class PurityView(Struct, frozen=True, eq=False):
    label: str
    slopes: list[Spectrum]
    time_min: Floats
    heights: Floats
    purity: Purity
    least_similarity: float


def purity_view(label: str, peak: PeakSpectra, purity: Purity) -> PurityView:
    rows = dict(
        zip(("apex", "upslope", "downslope"), (peak.apex, *peak.inflections()), strict=True)
    )
    slopes = [structs.replace(peak.at(row), name=name) for name, row in rows.items()]
    least = peak.settings.purity_similarity
    return PurityView(label, slopes, peak.time_min, peak.heights, purity, least)


def draw_spectra(axes: "Axes", spectra: Sequence[Spectrum], *, normalised: bool) -> None:
    """Normalised, each is divided by its greatest value."""
    shown, lines = spectra[:MOST_OVERLAID], []
    normalised = normalised or len({each.unit for each in shown}) > 1
    for spectrum, dashes, colour in zip(shown, cycle(_DASHES), cycle(_COLOURS)):
        values = spectrum.values / ((normalised and np.abs(spectrum.values).max()) or 1)
        lines += axes.plot(spectrum.wavelength_nm, values, dashes, color=colour, linewidth=1)
    legend = axes.legend(lines, [shortened(lettered(s.name), 40) for s in shown], frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    axes.set_xlabel("Wavelength (nm)")
    axes.set_ylabel("Normalised" if normalised else lettered(shown[0].unit), parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def draw_purity(row: Sequence["Axes"], view: PurityView) -> None:
    """Into three axes: the spectra, the purity curve and the similarity curve."""
    spectra, ratios, similar = row
    test = view.purity.test
    draw_spectra(spectra, view.slopes, normalised=True)
    title = f"{shortened(lettered(view.label), 30)}: {test.outcome}"
    spectra.set_title(title, loc="left", parse_math=False)
    for axes, limit, words in (
        (ratios, 1.0, "Purity ratio"),
        (similar, view.least_similarity, "Similarity"),
    ):
        heights = view.heights / (np.abs(view.heights).max() or 1)
        beneath = axes.get_xaxis_transform()
        axes.fill_between(view.time_min, heights.clip(0), color="0.9", transform=beneath)
        axes.axhline(limit, color=BASELINE, linestyle="--", linewidth=0.8)
        axes.set(xlabel="Time (min)", ylabel=words)
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(axis="x", nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    ratios.plot(test.time_min, test.ratios, color=TRACE, linewidth=1)
    ratios.set_ylim(0, 1.1 * max(1.2, test.ratios.max(initial=0)))
    similar.plot(view.purity.time_min, view.purity.similarity, color=TRACE, linewidth=1)


def thinned(series: Channel) -> Channel:
    """At even times for drawing, each with the highest values of its stretch."""
    times = series.time_min
    even = np.linspace(times[0], times[-1], min(_CONTOUR_COLUMNS, len(times)))
    starts = np.minimum(np.searchsorted(times, even), len(times) - 1)
    return structs.replace(series, time_min=even, signal=np.maximum.reduceat(series.signal, starts))


def draw_contour(figure: "Figure", series: Channel) -> None:
    """Of a thinned series. The scale is a square root's, so that small peaks show."""
    from matplotlib.colors import PowerNorm

    assert series.axis is not None
    axes, top = figure.subplots(), float(series.signal.max())
    scale = PowerNorm(0.5, 0, top if top > 0 else 1, clip=True)
    nm = np.array(series.axis.positions)
    even_nm = np.linspace(nm[0], nm[-1], 2 * len(nm) - 1)
    image = axes.imshow(
        np.transpose([np.interp(even_nm, nm, row) for row in series.signal]),
        extent=(series.time_min[0], series.time_min[-1], nm[0], nm[-1]),
        origin="lower",
        aspect="auto",
        norm=scale,
        cmap="Blues",
    )
    ticks = [float(f"{share * top:.1g}") for share in (0, 0.03, 0.2, 0.6)]
    figure.colorbar(image, pad=0.01, ticks=ticks).set_label(lettered(series.unit), parse_math=False)
    axes.set(xlabel="Time (min)", ylabel="Wavelength (nm)")
