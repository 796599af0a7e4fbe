import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import netcdf_file

from core_ext import InputError, read


@pytest.fixture
def andi(tmp_path):
    def write(values=(1, 2, 4), interval=0.2, times=None, **attributes):
        # The name hides the format, which is recognised by content.
        with netcdf_file(path := tmp_path / "run.dat", "w") as file:
            for name, value in attributes.items():
                setattr(file, name, value)
            file.createDimension("point_number", len(values))
            signal = file.createVariable("ordinate_values", "f", ["point_number"])
            signal[:] = values
            file.createVariable("actual_sampling_interval", "f", []).data[...] = interval
            file.createVariable("actual_delay_time", "f", []).data[...] = 6
            if times:
                signal.uniform_sampling_flag = "N"
                file.createVariable("raw_data_retention", "f", ["point_number"])[:] = times
        return path

    return write


def test_time_is_delay_plus_index_times_interval(andi):
    found = read(andi(retention_unit="Time-Sec", detector_units="uV", sample_name="Std 1  "))
    (channel,) = found.channels
    assert channel.time_min * 60 == pytest.approx([6, 6.2, 6.4], rel=1e-12)
    assert (channel.signal.tolist(), channel.unit) == ([1, 2, 4], "µV")
    assert (found.sample, found.notes) == ("Std 1", ())


def test_minutes_and_uneven_times(andi):
    (channel,) = read(andi(retention_unit="Minutes", times=[1, 2, 5])).channels
    assert channel.time_min.tolist() == [1, 2, 5]


def test_an_assumed_time_unit_is_announced(andi):
    assert "seconds were assumed" in read(andi()).notes[0]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"interval": 0}, "actual_sampling_interval is 0"),
        ({"values": [1, np.nan, 3]}, "ordinate_values .* point 2"),
        ({"values": [1, 2, 9.97e36]}, "ordinate_values .* point 3"),
        ({"times": [1, 3, 2]}, "raw_data_retention"),
        ({"retention_unit": "scans"}, "--time-unit"),
    ],
)
def test_faults_name_the_field(andi, contents, message):
    with pytest.raises(InputError, match=f"run.dat: .*{message}"):
        read(andi(**contents))


def test_points_on_the_record_dimension_of_a_64_bit_file(tmp_path):
    with netcdf_file(path := tmp_path / "run.cdf", "w", version=2) as file:
        file.createDimension("point_number", None)
        values = file.createVariable("ordinate_values", "h", ["point_number"])
        values[:], values.uniform_sampling_flag = [1, 2, 4], "N"
        file.createVariable("raw_data_retention", "d", ["point_number"])[:] = [0, 30, 90]
    (channel,) = read(path).channels
    assert (channel.time_min.tolist(), channel.signal.tolist()) == ([0, 0.5, 1.5], [1, 2, 4])


@pytest.mark.parametrize(("times_s", "last_min"), [(None, 1), ([0, 30, 90], 1.5)])
def test_packed_values_times_with_no_flag_and_a_blank_delay(tmp_path, times_s, last_min):
    with netcdf_file(path := tmp_path / "run.cdf", "w") as file:
        file.createDimension("point_number", 3)
        values = file.createVariable("ordinate_values", "h", ["point_number"])
        values[:], values.scale_factor, values.add_offset = [1, 2, 4], 0.5, 10
        file.createVariable("actual_sampling_interval", "f", []).data[...] = 30
        file.createVariable("actual_delay_time", "f", []).data[...] = -9999
        if times_s:
            file.createVariable("raw_data_retention", "f", ["point_number"])[:] = times_s
    (channel,) = (found := read(path)).channels
    assert channel.time_min.tolist() == [0, 0.5, last_min]
    assert channel.signal.tolist() == [10.5, 11, 12]
    assert ("actual_delay_time" in found.notes[-1]) == (not times_s)


def test_a_file_cut_anywhere_is_refused(andi):
    whole = (path := andi()).read_bytes()
    for length in range(len(whole)):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            read(path)


def test_a_header_that_claims_a_billion_points_is_refused(andi):
    path = andi()
    claim = b"point_number" + (10**9).to_bytes(4)
    path.write_bytes(path.read_bytes().replace(b"point_number\0\0\0\3", claim))
    with pytest.raises(InputError, match="cut short"):
        read(path)


@settings(max_examples=500)
@given(st.lists(st.tuples(st.integers(4, 280), st.integers(0, 255)), min_size=1, max_size=3))
def test_mangled_bytes_give_finite_data_or_a_clear_error(andi, edits):
    data = bytearray((path := andi(retention_unit="seconds")).read_bytes())
    for place, value in edits:
        data[place % len(data)] = value
    path.write_bytes(data)
    try:
        (channel,) = read(path).channels
    except InputError:
        return
    assert np.isfinite([channel.time_min, channel.signal]).all()


@pytest.mark.parametrize(
    ("file", "case", "unit"),
    [
        ("AAA250PM", "beckman-amino", "AU"),
        ("STEROIDS", "beckman-steroids", "AU"),
        ("CLASS10", "class10-vitamins", "V"),
        ("CLASSVP", "classvp", "V"),
        ("DIONEX", "dionex-anions", "µS"),
        ("HP-CH", "hp-dad", "mAU"),
        ("SOLV001", "pe-solvents", "µV"),
        ("VARIAN1", "varian-dad", "AU"),
        ("VARIAN2", "varian-uv", "AU"),
        ("WAT_490", "waters-parabens", "AU"),
        ("WAT_9962", "waters-phenones", "AU"),
        ("WATERS4", "waters-std", "V"),
    ],
)
def test_real_files_from_seven_vendors(corpus, file, case, unit):
    (channel,) = read(corpus / f"raw/aia/{file}.CDF").channels
    expected = np.loadtxt(corpus / f"cases/aia-{case}/signal.csv", delimiter=",", skiprows=1).T
    assert channel.time_min == pytest.approx(expected[0], rel=1e-6)
    assert channel.signal == pytest.approx(expected[1], rel=1e-6)
    assert channel.unit == unit
