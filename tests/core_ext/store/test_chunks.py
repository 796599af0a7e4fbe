import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from core_ext.errors import StoreError
from core_ext.run import ChannelLayout
from core_ext.store.chunks import Points, pack, read_chunk, to_steps, unpack


def layout(step):
    return ChannelLayout(name="UV", unit="V", rate_hz=1, step=step)


def round_trip(values, step):
    return unpack(read_chunk(pack(0, layout(step), Points(first=0, values=values))), layout(step))


@given(arrays(float, st.integers(0, 200), elements=st.floats(-1e6, 1e6)), st.floats(1e-9, 10))
def test_stepped_values_come_back_bit_for_bit(values, step):
    stepped = to_steps(values, step)
    assert round_trip(stepped, step).values.tobytes() == stepped.tobytes()


@given(arrays(float, st.integers(0, 200)))
def test_any_floats_come_back_bit_for_bit(values):
    assert round_trip(values, None).values.tobytes() == values.tobytes()


def test_noise_over_the_whole_input_range_takes_under_four_bytes_a_point():
    volts = np.random.default_rng(0).uniform(-2.5, 2.5, 32_768)
    assert len(pack(0, layout(2.5 / 2**28), Points(first=0, values=volts))) < 4 * len(volts)


@pytest.mark.parametrize("damage", [{"points": 9}, {"points": 10**12}, {"values": b"junk"}])
def test_a_damaged_chunk_is_an_error(damage):
    chunk = read_chunk(pack(0, layout(1), Points(first=0, values=np.arange(10.0))))
    with pytest.raises(StoreError):
        unpack(msgspec.structs.replace(chunk, **damage), layout(1))


@pytest.mark.parametrize("value", [np.nan, 1e17])
def test_a_value_that_the_step_cannot_hold_is_refused(value):
    with pytest.raises(StoreError, match="too large"):
        round_trip(np.array([value]), 1)
