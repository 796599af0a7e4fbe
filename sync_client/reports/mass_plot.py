"""A mass spectrum as a picture, alone or mirrored by a library's."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from core_ext.spectra.mass.library import MassEntry
from core_ext.spectra.mass.spectrum import MassSpectrum, centroided
from sync_client.reports.lettering import lettered
from sync_client.reports.plot import BASELINE, TRACE, encoded, new_figure, picture_kind, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS, _LABELS_ACROSS = 12, 22


def save_spectrum_plot(
    path: Path, title: str, spectrum: MassSpectrum, mirrored: MassEntry | None = None
) -> None:
    kind, figure = picture_kind(path), new_figure(12, 6 if mirrored else 4.5)
    axes = figure.subplots()
    axes.set_title(lettered(title[:140]), loc="left", parse_math=False)
    sides = [(spectrum, 1, TRACE), *([(mirrored.spectrum, -1, BASELINE)] if mirrored else [])]
    every_mz = np.concatenate([each.mz for each, *_ in sides])
    room = max(np.ptp(every_mz), 10) if len(every_mz) else 10
    for each, sign, colour in sides:
        _draw(axes, each, sign, colour, room / _LABELS_ACROSS)
    if mirrored:
        below = lettered(f"Below: {mirrored.name[:80]}")
        axes.text(0.995, 0.02, below, transform=axes.transAxes, ha="right", parse_math=False)
        axes.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    if len(every_mz):
        axes.set_xlim(every_mz.min() - room / 30, every_mz.max() + room / 30)
    axes.axhline(0, color="0.3", linewidth=0.6)
    axes.margins(y=0.1)
    axes.set_xlabel("m/z")
    axes.set_ylabel("% of the base peak")
    axes.spines[["top", "right"]].set_visible(False)
    save(path, encoded(figure, kind))


def _draw(axes: "Axes", spectrum: MassSpectrum, sign: int, colour: str, room: float) -> None:
    if not (top := spectrum.intensity.max(initial=0)):
        return
    heights = sign * 100 * spectrum.intensity / top
    if spectrum.is_profile:
        axes.plot(spectrum.mz, heights, color=colour, linewidth=0.8)
    else:
        axes.vlines(spectrum.mz, 0, heights, color=colour, linewidth=1.2)
    peaks, taken = centroided(spectrum), list[float]()
    for mz in peaks.mz[np.argsort(-peaks.intensity)[:100]]:
        height = float(np.interp(mz, spectrum.mz, heights))
        if len(taken) < _LABELS and sign * height > 2 and all(abs(mz - x) > room for x in taken):
            taken.append(mz)
            axes.annotate(
                f"{round(mz, 4):.10g}",
                (mz, height),
                xytext=(0, 3 * sign),
                textcoords="offset points",
                ha="center",
                va="bottom" if sign > 0 else "top",
                fontsize=8,
            )
