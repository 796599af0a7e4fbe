"""Purity of 50 peaks in 30 minutes of 20 spectra a second, and a search of 10,000 spectra."""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import structs

from core_ext import Channel, Method
from core_ext.method import ChannelMethod
from core_ext.run import ChannelLayout, RunHeader, RunState
from core_ext.sample import Sample
from core_ext.spectra.library import Library, entry_of, library_file, library_in
from core_ext.spectra.peak_spectra import PeakSpectra, source_of
from core_ext.spectra.purity import purity_of
from core_ext.spectra.search import Query, Searcher
from core_ext.spectra.spectrum import Comparison, Spectrum, maxima_nm
from core_ext.store.chunks import Points
from core_ext.store.database import Store
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun
from core_ext.trace import Floats, SpectrumAxis

NM = np.arange(190.0, 446)
PEAKS, RATE_HZ, DURATION_S, ENTRIES = 50, 20, 1800, 10_000
STEP_MAU = 2**-10


def spectrum(rng: np.random.Generator) -> Floats:
    centres, widths, heights = rng.uniform([205, 7, 0.2], [380, 22, 1], (3, 3)).T[..., None]
    return np.asarray((heights * np.exp(-0.5 * ((NM - centres) / widths) ** 2)).sum(axis=0))


def best_s(work: Callable[[], object]) -> float:
    times = []
    for _ in range(5):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def made_up_series(rng: np.random.Generator) -> Channel:
    time_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    at_s = (np.arange(PEAKS) + 0.5) * DURATION_S / PEAKS
    profiles = np.exp(-0.5 * ((time_s[:, None] - at_s) / 2) ** 2)
    signal = profiles @ np.array([100 * (spectrum(rng) + 0.2) for _ in at_s])
    signal = np.rint((signal + rng.normal(0, 0.05, signal.shape)) / STEP_MAU) * STEP_MAU
    axis = SpectrumAxis("nm", tuple(NM.tolist()))
    return Channel(
        name="DAD", unit="mAU", time_min=time_s / 60, signal=signal, rate_hz=RATE_HZ, axis=axis
    )


def purity_s(folder: Path, series: Channel) -> dict[str, float]:
    method = Method(channels={"254/4": ChannelMethod()})
    layout = ChannelLayout(
        name="DAD", unit="mAU", rate_hz=RATE_HZ, step=STEP_MAU, spectrum=series.axis
    )
    with Store(folder, create=True) as store:
        with store.writing() as db:
            header = RunHeader(
                box="box",
                started_at="",
                duration_s=DURATION_S,
                method_revision=save_method(db, method, "benchmark"),
                software_version="0",
                channels=[layout],
            )
            run_id = begin_run(db, header, Sample(name="made up"), "benchmark")
            append_points(db, run_id, 0, layout, Points(first=0, values=series.signal))
            seal_run(db, run_id, RunState.COMPLETE, None)
        peaks = process_run(store, run_id).channels[0].peaks
        assert len(peaks) == PEAKS
        with store.reading() as db:
            trace = StoredRun(db, run_id).trace("254/4")

            def judge(*, is_stored: bool) -> None:
                read = partial(StoredRun(db, run_id).series, "DAD")
                source = source_of(read if is_stored else series, trace, peaks)
                for index in range(PEAKS):
                    assert purity_of(PeakSpectra(source, index)).test.outcome == "pure"

            return {
                "in memory": best_s(partial(judge, is_stored=False)),
                "read from a box's store": best_s(partial(judge, is_stored=True)),
            }


def main() -> None:
    rng, is_met = np.random.default_rng(0), True
    with tempfile.TemporaryDirectory() as folder:
        for how, seconds in purity_s(Path(folder), made_up_series(rng)).items():
            print(f"Purity of {PEAKS} peaks, {how}: {seconds:.2f} s (target 1)")
            is_met &= seconds < 1
    spectra = [
        Spectrum(wavelength_nm=NM, values=spectrum(rng), name=str(n)) for n in range(ENTRIES)
    ]
    data = library_file(Library(name="made up", entries=tuple(map(entry_of, spectra))))
    print(
        f"Opening {ENTRIES:,} spectra, once: {best_s(lambda: Searcher([library_in(data)])):.2f} s"
    )
    searcher, sought = Searcher([library_in(data)]), spectra[1234]
    coarse = structs.replace(sought, wavelength_nm=NM[1::2] - 0.4, values=sought.values[1::2])
    for how, unknown, query in (
        ("on their grid", sought, Query()),
        ("on another grid", coarse, Query()),
        (
            "by correlation of derivatives",
            sought,
            Query(comparison=Comparison(index="correlation", filter="first_derivative")),
        ),
        ("with three maxima", sought, Query(maxima_nm=maxima_nm(sought), max_hits=10)),
    ):
        assert searcher.search(unknown, query)[0].entry.name == sought.name
        seconds = best_s(partial(searcher.search, unknown, query))
        print(f"Search {how}: {1000 * seconds:.0f} ms (target 100)")
        is_met &= seconds < 0.1
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
