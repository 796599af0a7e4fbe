"""Made-up diode-array data, whose spectra and areas are known."""

import numpy as np

from core_ext.method import Method
from core_ext.run import ChannelLayout, RunHeader, RunState
from core_ext.sample import Sample
from core_ext.store.chunks import Points
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.trace import Channel, SpectrumAxis

NM = np.arange(200.0, 401, 2)


def bands(*centres_widths_heights, nm=NM):
    return sum(h * np.exp(-0.5 * ((nm - c) / w) ** 2) for c, w, h in centres_widths_heights)


FIRST = bands((214, 9, 0.6), (272, 14, 1.0))
SECOND = bands((244, 12, 1.0), (320, 18, 0.4))


def series_of(*peaks, duration_s=120, rate_hz=5, noise=0.02, seed=0, nm=NM):
    """Each peak is its time and standard deviation in seconds, its height, and its spectrum."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    signal = np.random.default_rng(seed).normal(0, noise, (len(time_s), len(nm)))
    for at_s, sigma_s, height, spectrum in peaks:
        signal += np.outer(height * np.exp(-0.5 * ((time_s - at_s) / sigma_s) ** 2), spectrum)
    axis = SpectrumAxis("nm", tuple(nm.tolist()))
    return Channel(
        name="DAD", unit="mAU", time_min=time_s / 60, signal=signal, rate_hz=rate_hz, axis=axis
    )


def two_peaks(**more):
    return series_of((40, 2, 100, FIRST), (80, 2, 50, SECOND), **more)


def stored(store, series, method=None):
    """Sealed, but not processed."""
    layout = ChannelLayout(
        name=series.name, unit=series.unit, rate_hz=series.rate_hz, step=None, spectrum=series.axis
    )
    time_s = None if series.rate_hz else series.time_min * 60
    with store.writing() as db:
        header = RunHeader(
            box="box",
            started_at="2030-01-01T00:00:00+00:00",
            duration_s=float(series.time_min[-1]) * 60,
            method_revision=save_method(db, method or Method(), "tester"),
            software_version="0",
            channels=[layout],
        )
        run_id = begin_run(db, header, Sample(name="sample"), "tester")
        append_points(db, run_id, 0, layout, Points(first=0, values=series.signal, time_s=time_s))
        seal_run(db, run_id, RunState.COMPLETE, None)
    return run_id


def as_table(path, series):
    titles = ",".join(["Time (min)", *(f"{nm:g} nm (mAU)" for nm in series.axis.positions)])
    rows = np.column_stack([series.time_min, series.signal])
    np.savetxt(path, rows, fmt="%.8g", delimiter=",", header=titles, comments="")
    return path
