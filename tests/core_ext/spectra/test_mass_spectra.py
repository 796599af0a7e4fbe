from functools import partial

import numpy as np
import pytest
from pytest import approx

from core_ext import InputError
from core_ext.spectra.extraction import between, extracted, with_extracted
from core_ext.spectra.mass.arithmetic import combined, without_background
from core_ext.spectra.mass.library import MassEntry, MassLibrary
from core_ext.spectra.mass.scans import Scan, averaged, scans_of, series_of
from core_ext.spectra.mass.spectrum import MassSpectrum, centroided, weighted_sum
from core_ext.spectra.mass.tolerance import Tolerance
from core_ext.trace import Channel, Chromatogram


def sticks(peaks):
    return MassSpectrum(np.array(list(peaks), float), np.array(list(peaks.values()), float))


def as_peaks(spectrum):
    return dict(zip(spectrum.mz.round(4).tolist(), spectrum.intensity.round(9), strict=True))


def series(*scans, name="MS1+", start=1.0):
    made = [Scan(start + number, sticks(peaks)) for number, peaks in enumerate(scans)]
    return series_of(name, "counts", made)


def trace(name, time_min, signal):
    time_min, signal = np.array(time_min, float), np.array(signal, float)
    return Channel(name=name, unit="counts", time_min=time_min, signal=signal)


SERIES = series({91: 5, 92: 7, 200: 1}, {}, {91.4: 2, 200.0009: 4, 200.0011: 8})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("TIC", [13, 0, 14]),
        ("bpc", [7, 0, 8]),
        ("BPC:50-91.5", [5, 0, 2]),
        ("mz:91", [5, 0, 2]),
        ("m/z:91 ± 0.3", [5, 0, 0]),
        ("mz:91+91.2+92", [12, 0, 2]),
        ("mz:92-200", [8, 0, 0]),
        ("mz:200~5ppm", [1, 0, 4]),
        ("mz:200~1.2mDa@MS1+", [1, 0, 12]),
    ],
)
def test_ion_chromatograms(name, expected):
    channel = extracted([SERIES], name)
    assert (channel.time_min.tolist(), channel.signal.tolist()) == ([1, 2, 3], expected)


@pytest.mark.parametrize("name", ["mz:", "mz:0", "mz:9-5", "mz:91~0", "mz:91~x", "mz:91@MS2+"])
def test_what_is_no_ion(name):
    with pytest.raises(InputError, match="channel: "):
        extracted([SERIES], name)


def test_each_background_range_counts_the_same_and_negatives_are_kept():
    whole = series({28: 10}, {28: 20, 40: 6}, {28: 50, 91: 100}, {28: 50, 91.2: 300}, {28: 45})
    mean = averaged(partial(between, whole), (3, 4), [(1, 2), (5, 5)])
    assert as_peaks(mean.spectrum) == {28: 50 - (15 + 45) / 2, 40: -1.5, 91.15: 200}
    assert (mean.scans, mean.background_scans) == (2, 3)
    assert as_peaks(averaged(partial(between, whole), (4.1, 4.1)).spectrum) == {28: 50, 91.2: 300}
    with pytest.raises(InputError, match="no scan from 6 to 7 min"):
        averaged(partial(between, whole), (6, 7))


def test_resolved_ions_of_one_nominal_mass_are_not_joined():
    whole = series({200: 2, 200.03: 4}, {200.0004: 2, 200.03: 2})
    assert as_peaks(averaged(partial(between, whole), (1, 2)).spectrum) == {200.0002: 2, 200.03: 3}


def test_scans_of_other_precursors_are_never_averaged():
    scans = [Scan(1.0, sticks({70: 1}), 200.0), Scan(1.0, sticks({80: 1}), 300.0)]
    part = partial(between, series_of("MS2+", "counts", scans))
    assert as_peaks(averaged(part, (0, 2), precursor_mz=300.2).spectrum) == {80: 1}
    with pytest.raises(InputError, match="several precursors"):
        averaged(part, (0, 2))


def test_profiles_on_different_axes_are_averaged_and_centroided():
    def hills(mz):
        return sum(h * np.exp(-0.5 * ((mz - at) / 0.1) ** 2) for at, h in ((100, 10), (101, 5)))

    axes = np.arange(99, 102, 0.01), np.arange(99.004, 102, 0.01)
    profiles = [MassSpectrum(mz, k * hills(mz), True) for mz, k in zip(axes, (1, 3), strict=True)]
    mean = weighted_sum(profiles, [0.5, 0.5], Tolerance(0.5))
    assert mean.intensity == approx(2 * hills(mean.mz), abs=0.03)
    peaks = centroided(mean)
    assert peaks.mz == approx([100, 101], abs=0.002)
    assert peaks.intensity[0] / peaks.intensity[1] == approx(2, rel=0.03)


def test_runs_are_subtracted_at_the_first_ones_times():
    sample = Chromatogram(
        channels=[trace("303>70", [1, 2, 3], [10, 10, 10]), trace("1>2", [1, 2], [0, 0])],
        spectra=[series({28: 10, 91: 1}, {28: 10, 91: 2}, {28: 10}, {28: 10}, {28: 10})],
    )
    blank = Chromatogram(
        channels=[trace("303>70", [0.5, 3.5], [0, 6])],
        spectra=[series({28: 4}, {28: 8}, {28: 24}, start=0.75)],
    )
    net = combined([sample, blank], [1, -1])
    scans = [as_peaks(each.spectrum) for each in scans_of(net.spectra[0])]
    assert scans == [{28: 5, 91: 1}, {28: -2, 91: 2}, {28: -14}]
    assert net.channels[0].signal.tolist() == [9, 7, 5]
    assert net.notes == ("1>2 was left out: not every run has it.",)
    bare = without_background(sample, [(3, 5)]).spectra
    assert extracted(bare, "TIC").signal == approx([1, 2, 0, 0, 0])


def test_scores_are_cosines_of_weighted_peaks():
    entries = [
        MassEntry("same", sticks({100: 4, 400: 4})),
        MassEntry("part", sticks({100.2: 9}), precursor_mz=500),
        MassEntry("apart", sticks({250: 1})),
        MassEntry("empty", sticks({})),
        MassEntry("more", sticks({100: 1, 200: 2.5, 400: 1})),
    ]
    search = partial(MassLibrary(entries).search, sticks({100: 1, 300: -5, 400: 1}))
    assert [(hit.entry.name, hit.score, hit.reverse_score) for hit in search()] == [
        ("same", approx(1), approx(1)),
        ("more", approx(0.5**0.5), approx(0.5**0.5)),
        ("part", approx(0.2**0.5), approx(1)),
    ]
    assert "part" in [hit.entry.name for hit in search(by_reverse=True, hits=2)]
    for fewer in (search(Tolerance(0.1)), search(precursor_mz=400)):
        assert [hit.entry.name for hit in fewer] == ["same", "more"]


TRANSITIONS = Chromatogram(
    channels=[
        trace("303>70.2", [1, 2, 3], [1, 2, 3]),
        trace("303>156", [1.5, 2.5, 3.5], [10, 20, 30]),
        trace("218>158.05", [1, 2], [4, 4]),
        trace("218>158.15", [1, 2], [5, 5]),
        trace("218>88 CE18", [1, 2], [6, 6]),
        trace("218>88 CE19", [1, 2], [7, 7]),
        trace("260>172 #1", [1, 2, 3], [1, 1, 1]),
        trace("260>172 #2", [11, 12, 13], [2, 2, 2]),
        trace("260>172 #3", [11.1, 12.1, 13.1], [3, 3, 3]),
    ],
    spectra=[series({80: 1}, {80.2: 2}, name="MS2+:410.1")],
)


def named(name):
    return with_extracted(TRANSITIONS, required=[name]).channels[-1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("303>70", [1, 2, 3]),
        ("303.00 → 70.20", [1, 2, 3]),
        ("303>70 + 303->156", [11, 17, 28]),
        ("218.0>158.15", [5, 5]),
        ("218>88 ce19", [7, 7]),
        ("260>172", [1, 1, 1, 2, 2, 2]),
        ("410>80", [1, 2]),
        ("mz:80", [1, 2]),
        ("303>70 for A for B", [1, 2, 3]),
    ],
)
def test_transitions_as_a_chemist_names_them(name, expected):
    assert (named(name).name, named(name).signal.tolist()) == (name, expected)
    assert named(name).gaps == ((3, 11),) * (name == "260>172")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("218>158", "could be 218>158.05 or 218>158.15"),
        ("218>88", "could be 218>88 CE18 or 218>88 CE19"),
        ("303>71", "was not recorded; the nearest are 303>70.2, 303>156"),
        ("303>70+303>70.2", "to itself"),
    ],
)
def test_a_transition_is_never_guessed(name, message):
    with pytest.raises(InputError, match=message):
        named(name)


def test_transitions_of_different_windows_have_no_sum():
    assert "same time" in named("303>70+260>172 #2").not_integrated
