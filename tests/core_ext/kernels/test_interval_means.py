import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core_ext.kernels import CLIPPED, GAP, IntervalMeans


def means_of(times, values, clipped=None, cuts=(), longest_silence=3.0):
    times, values = np.array(times, float), np.array(values, float)
    clipped = np.array(clipped or [0] * len(times), np.uint8)
    kernel, means, marks = IntervalMeans(longest_silence), [], []
    for block in zip(*(np.split(a, cuts) for a in (times, values, clipped)), strict=True):
        out, out_marks = np.empty(999), np.empty(999, np.uint8)
        count = kernel.feed(*block, out, out_marks)
        means += out[:count].tolist()
        marks += out_marks[:count].tolist()
    return means, marks


def test_the_mean_is_weighted_by_time_not_by_readings():
    # A triangle of base 0.2 and height 10 has area 1; the readings' plain mean would be 2.5.
    assert means_of([0, 0.1, 0.2, 1], [0, 10, 0, 0])[0] == pytest.approx([1])


@given(st.lists(st.floats(0.01, 2.5), min_size=3, max_size=60), st.data())
def test_means_are_the_integrals_of_the_line_however_it_is_cut(steps, data):
    times = np.cumsum([-0.5, *steps])
    values = np.random.default_rng(len(steps)).normal(size=len(times))
    expected = []
    for start in range(int(times[-1])):
        corners = np.r_[start, times[(times > start) & (times < start + 1)], start + 1]
        expected.append(np.trapezoid(np.interp(corners, times, values), corners))
    cuts = sorted(data.draw(st.lists(st.integers(0, len(times)), max_size=5)))
    assert means_of(times, values)[0] == pytest.approx(expected, abs=1e-9)
    assert means_of(times, values, cuts=cuts) == means_of(times, values)


def test_points_that_touch_a_long_silence_or_a_clipped_reading_are_marked():
    times = [0, 1.5, 5.5, 8.5, 9, 9.5, 10, 11]
    _, marks = means_of(times, [0] * 8, clipped=[0, 0, 0, 0, 0, 1, 0, 0])
    assert marks == [0, GAP, GAP, GAP, GAP, GAP, 0, 0, 0, CLIPPED, 0]


def test_a_late_first_reading_is_a_gap():
    assert means_of([4, 5], [7, 7]) == ([7] * 5, [GAP] * 4 + [0])
