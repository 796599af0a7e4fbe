import base64
import gzip
import re
import zlib

import numpy as np
import pytest
from pytest import approx

from core_ext import InputError, Method, read
from core_ext.formats import msp, mzml_output, mzml_parts
from core_ext.processing import process_channel
from core_ext.spectra.extraction import extracted, with_extracted
from core_ext.spectra.mass.scans import scans_of

from mass_files import MINUTES, SCANS, andi_ms, mzml, scan, term, three_scans, transition


@pytest.fixture
def opened(tmp_path):
    def open_bytes(data):
        (path := tmp_path / "run").write_bytes(data)
        return read(path)

    return open_bytes


def listed(series):
    return [
        (approx(each.time_min * 60), each.spectrum.mz.tolist(), each.spectrum.intensity.tolist())
        for each in scans_of(series)
    ]


@pytest.mark.parametrize(
    "data",
    [
        *(mzml(three_scans(kind=k, packed=p)) for k in ("<f4", "<f8") for p in (False, True)),
        mzml(three_scans(), indexed=True),
        gzip.compress(mzml(three_scans())),
        mzml([scan(time / 60, *rest, unit=MINUTES) for time, *rest in SCANS]),
        mzml([scan(time, mz[::-1], heights[::-1]) for time, mz, heights in SCANS[::-1]]),
        mzml(three_scans()).decode().encode("utf-16"),
        mzml(
            [s.replace(term(130), '<referenceableParamGroupRef ref="g"/>') for s in three_scans()],
            head=f'<referenceableParamGroup id="g">{term(130)}</referenceableParamGroup>',
        ),
    ],
    ids=range(10),
)
def test_every_packing_of_mzml_gives_the_same_scans(opened, data):
    run = opened(data)
    assert [(each.name, listed(each)) for each in run.spectra] == [("MS1+", SCANS)]
    assert [(each.name, each.signal.tolist()) for each in run.channels] == [("TIC", [30, 0, 7])]
    assert (run.sample, run.injected_at, run.notes) == ("10 ng", "2024-08-02T16:39:44+00:00", ())


def test_levels_polarities_and_ranges_are_kept_apart(opened):
    scans = []
    for time in range(0, 100, 10):
        scans += [
            scan(time, [100], [1], window=(50, 500), kind="<i4"),
            scan(time + 1, [100], [2], window=(99, 101)),
            scan(time + 2, [100, 100.1], [3, 3], sign=129, more=term(128)),
            scan(time + 3, [70], [4], level=2, precursor=200 + time),
            scan(time + 4, [70], [5], level=2, precursor=303.1, sign=129),
        ]
    run = opened(mzml(scans))
    names = ["MS1+:50-500", "MS1+:99-101", "MS1-", "MS2+", "MS2-:303.1"]
    assert [each.name for each in run.spectra] == names
    assert {each.name: set(each.signal) for each in run.channels} == {
        "TIC": {1},
        "TIC@MS1+:99-101": {2},
        "TIC@MS1-": {6},
        "TIC@MS2-:303.1": {5},
    }
    assert [each.precursor_mz for each in scans_of(run.spectra[3])] == list(range(200, 300, 10))
    assert [scans_of(each)[0].spectrum.is_profile for each in run.spectra[1:3]] == [False, True]
    again = opened(b"".join(mzml_output.encode(run)))
    assert [each.name for each in again.spectra] == names
    for one, other in zip(run.spectra, again.spectra, strict=True):
        assert np.array_equal(one.signal, other.signal)
        assert np.array_equal(one.time_min, other.time_min)


@pytest.mark.parametrize("window", [(50, 500), (550, 560)])
def test_a_lock_mass_makes_no_holes_in_an_ions_trace(opened, window):
    lock = [scan(t, [556.3], [900], window=window, more=term(616, 2)) for t in range(0, 60, 10)]
    own = [scan(t + 0.5, [195.1], [7], window=(50, 500), more=term(616, 1)) for t in range(60)]
    run = opened(mzml(lock + own))
    for each in (run, opened(b"".join(mzml_output.encode(run)))):
        assert [set(total.signal) for total in each.channels] == [{7}, {900}]
    assert extracted(run.spectra, "mz:195").signal.tolist() == [7] * 60


def test_functions_that_follow_one_another_are_one_series(opened):
    run = opened(mzml([scan(t, [100], [1], more=term(616, 1 + t // 10)) for t in range(30)]))
    assert [each.name for each in run.spectra] == ["MS1+"]


def test_collision_energies_that_alternate_are_kept_apart(opened):
    energies = [(30, 10)[t % 2] for t in range(20)]
    scans = [scan(t, [70], [e], level=2, precursor=303.1, energy=e) for t, e in enumerate(energies)]
    run = opened(b"".join(mzml_output.encode(opened(mzml(scans)))))
    assert with_extracted(run, required=["303>70 CE30"]).channels[-1].signal.tolist() == [30] * 10
    with pytest.raises(InputError, match=r"could be .*CE10 or .*CE30"):
        with_extracted(run, required=["303>70"])


def test_a_time_that_comes_twice_does_not_cost_the_run(opened):
    run = opened(mzml(traces=[transition(303, 70, (1, 2, 2, 3), (0, 4, 6, 0))]))
    assert run.channels[0].signal.tolist() == [0, 5, 0]
    assert "their mean was taken" in run.notes[0]


def test_transitions_that_a_converter_did_not_name_get_a_note(opened):
    run = opened(mzml([scan(t, [303, 303], [1, 2], more=term(583)) for t in (1, 2)]))
    assert "Convert the run again" in run.notes[0]


def test_transitions_are_named_by_their_masses_and_by_what_else_tells_them_apart(opened):
    traces = [
        transition(303, np.float32(70.2).item()),
        *(transition(218.1, 88.1, energy=energy) for energy in (18, 19)),
        *(transition(260, 172, sign=sign) for sign in (129, 130, 130)),
    ]
    names = ["303>70.2", "218.1>88.1 CE18", "218.1>88.1 CE19"]
    names += ["260>172 neg", "260>172 pos #1", "260>172 pos #2"]
    run = opened(mzml(traces=traces))
    assert [each.name for each in run.channels] == names
    assert [each.name for each in opened(b"".join(mzml_output.encode(run))).channels] == names


def test_transitions_that_are_written_as_spectra_become_traces(opened):
    scans = [scan(t, [70, 156], [t, 2 * t], level=2, precursor=303, more=term(583)) for t in (1, 2)]
    traces = {each.name: each.signal.tolist() for each in opened(mzml(scans)).channels}
    assert traces == {"303>70": [1, 2], "303>156": [2, 4]}


WHOLE = mzml(three_scans())
BOMB = b"<binary>" + base64.b64encode(zlib.compress(bytes(10_000_000)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (WHOLE[:-200], "cut short"),
        (gzip.compress(WHOLE)[:-20], "cut short"),
        (WHOLE.replace(b"<mzML", b'<!DOCTYPE a [<!ENTITY b "c">]><mzML'), "DOCTYPE"),
        (WHOLE.replace(b'"1.1.0"', b'"1.0"'), "version 1.0 is not read"),
        (WHOLE.replace(b"mzML", b"mzXML"), "convert the run to mzML"),
        (
            WHOLE.replace(b'MS:1000576"', b'MS:1002312" name="MS-Numpress linear"'),
            "spectrum 'at 6': array: MS-Numpress linear is not read",
        ),
        (WHOLE.replace(b"MS:1000523", b"MS:1000520"), "not of 32 or 64 bits"),
        (WHOLE.replace(b'Length="2"', b'Length="3"'), "does not hold the 3 values"),
        (WHOLE.replace(b'Length="2"', b'Length="9000000000"'), "limit"),
        (re.sub(rb"<binary>[^<]*", BOMB, mzml(three_scans(packed=True))), "does not hold the 2"),
        (gzip.compress(WHOLE.replace(b"<run", b" " * 3_000_000 + b"<run")), "limit of 2 MB"),
        (WHOLE.replace(b"MS:1000016", b"MS:1000017"), "no scan start time"),
        (mzml([scan(1, [5], [np.nan]), scan(2, [5], [1])]), "point 1 has no usable intensity"),
        (mzml([scan(1, [-5], [1]), scan(2, [5], [1])]), "point 1 has no usable m/z"),
        (mzml([scan(1, [5], [1])]), "all of one time"),
        (andi_ms(point_count=np.array([2, 0, 4], "i")), "scan 3: scan_index and point_count"),
        (andi_ms(scan_acquisition_time=np.array([1.0, 3, 2])), "backwards at scan 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_refused_with_its_cause(opened, monkeypatch, data, message):
    monkeypatch.setattr(mzml_parts, "MAX_UNPACKED_MB", 2)
    with pytest.raises(InputError, match=message):
        opened(data)


def test_andi_ms_is_scaled_and_its_own_total_is_compared(opened):
    run = opened(andi_ms())
    assert [(each.name, listed(each)) for each in run.spectra] == [("MS1-", SCANS)]
    assert run.notes == ()
    assert "differs" in opened(andi_ms(total_intensity=np.array([30.0, 0, 9]))).notes[0]


def test_the_real_scans_add_up_to_the_total_that_their_file_gives(corpus):
    from scipy.io import netcdf_file

    run = read(path := corpus / "raw/andi-ms/CENTSCNH.CDF")
    with netcdf_file(path, mmap=False) as file:
        theirs = {name: each[:].copy() for name, each in file.variables.items()}
    assert [len(s.spectrum.mz) for s in scans_of(run.spectra[0])] == theirs["point_count"].tolist()
    assert len(run.channels[0].signal) == 621
    assert run.channels[0].signal.tolist() == theirs["total_intensity"].tolist()
    assert run.channels[0].time_min * 60 == approx(theirs["scan_acquisition_time"])
    # The molecular ions of dodecane, biphenyl, chlorobiphenyl and methyl palmitate.
    tops = [extracted(run.spectra, f"mz:{mz}") for mz in (170, 154, 188, 270)]
    tallest = [max(process_channel(c, Method()).peaks, key=lambda p: p.area).rt_min for c in tops]
    of_total = [p.rt_min for p in process_channel(run.channels[0], Method()).peaks if p.area > 1e6]
    assert tallest == approx(of_total, abs=0.005)


def test_all_the_real_transitions_open_and_process(corpus):
    run = read(path := corpus / "raw/srm/QC01.mzML")
    arrays = list(map(base64.b64decode, re.findall("<binary>(.*?)<", path.read_text())))
    assert len({each.name for each in run.channels}) == 108 == len(arrays) / 2
    for channel, times, values in zip(run.channels, arrays[::2], arrays[1::2], strict=True):
        assert channel.time_min * 60 == approx(np.frombuffer(times, "<f8"))
        assert np.array_equal(channel.signal, np.frombuffer(values, "<f4"))
        assert process_channel(channel, Method()).settings


@pytest.mark.parametrize(
    "peaks",
    [
        "41 10\n57.5 999\n",
        "41 10; 57.5 999;\n\n\n",
        "(41,10) (57.5, 999)",
        "57.5:999 41:1e1",
        '41\t10\t"C3H5=p-CH4/1.2ppm 2/2"\n57.5\t999\t"?"\n',
        "41 10 C3H5+\n57.5 999 y1\n",
        "41,0\t10,0\n57,5\t999\n",
    ],
)
def test_the_dialects_of_msp(peaks):
    one = f"NAME: a: b\nPrecursor_MZ: 114.5\nCAS#: 1-2-3; NIST#: 4\nNum peaks: 2\n{peaks}\n"
    for text in (one * 2, msp.msp_text(msp.parse(one * 2))):
        entry, _ = msp.parse(text)
        assert (entry.name, entry.precursor_mz, entry.cas) == ("a: b", 114.5, "1-2-3")
        assert (list(entry.spectrum.mz), list(entry.spectrum.intensity)) == ([41, 57.5], [10, 999])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,signal\n1,2", "not an MSP library"),
        ("Name: a\nNum Peaks: 2\n41 10", "entry 1, at line 2: a: Num Peaks is 2, but 2 values"),
        ("Name: a\nNum Peaks: 1\n41 10\n42 5", "Num Peaks is 1, but 4 values"),
        ("Name: a\nNum Peaks: 1\n41 nan", "peak 1 has no usable"),
        ("Name: a\nNum Peaks: 1\n41 x", "not a pair of numbers"),
        ("Name: a\n41 10\n\nName: b\nNum Peaks: 1\n41 10", "'a' has no line 'Num Peaks:'"),
        ("Name: a\nNum Peaks: 1\n41 10\n\nName: b\n", "entry 2 has no line"),
        ("Num Peaks: 1\n41 10", "no name"),
    ],
)
def test_a_faulty_msp_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        msp.parse(text)
