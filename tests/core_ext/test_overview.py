import numpy as np
import pytest

from core_ext.overview import Overview


@pytest.mark.parametrize("blocks", [1, 7, 1000])
def test_thinning_keeps_every_top_and_bottom_in_bounded_memory(blocks):
    signal = np.random.default_rng(0).normal(size=300_000)
    spikes = np.arange(1234, 300_000, 9973)
    signal[spikes] = 100 * (-1.0) ** spikes
    overview = Overview(600)
    for block in np.array_split(signal, blocks):
        overview.feed(block)
        assert len(overview.values) <= 600
    assert {0, *spikes, 299_999} <= set(overview.indexes)
    assert np.all(np.diff(overview.indexes) > 0)
    assert np.array_equal(overview.values, signal[overview.indexes])
