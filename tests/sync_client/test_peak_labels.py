"""Labels as matplotlib sets them: clear of each other, of the trace and of the frame's edge."""

from itertools import combinations

import numpy as np
import pytest

import core_ext
from core_ext.method import Method
from core_ext.processing import process_channel
from core_ext.trace import Channel
from sync_client.reports import plot

from shapes import gaussian, noise, seconds


def labels_drawn(channel, result, names):
    figure, view = plot.new_figure(7, 3.5), plot.view_of(channel, result, names)
    plot.draw_trace(axes := figure.subplots(), view)
    plot.settle(figure)
    plot.label_peaks(axes, view, 6.5)
    figure.draw_without_rendering()
    labels = [text for text in axes.texts if text.get_rotation() == 90]
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    trace = axes.lines[0].get_path().transformed(axes.transData)
    for box in boxes:
        assert axes.bbox.padded(1).count_contains(box.corners()) == 4
        assert not trace.intersects_bbox(box, filled=False)
    return [label.get_text() for label in labels], [each.get_text() for each in axes.texts]


@pytest.mark.parametrize("name", ["Toluene", "W" * 200])
def test_close_neighbours_all_keep_their_names(name):
    time_s = seconds(1200)
    peaks = [(5, 40), (600, 1000), (610, 20), (620, 500), (630, 5), (1195, 90)]
    signal = sum(gaussian(time_s, at, 1, height) for at, height in peaks) + 0.01 * noise(time_s)
    channel = Channel(name="UV", unit="mAU", time_min=time_s / 60, signal=signal)
    labels, _ = labels_drawn(
        channel, process_channel(channel, Method()), dict.fromkeys(range(6), name)
    )
    assert [label.split()[0] for label in labels] == [f"{at / 60:.3f}" for at, _ in peaks]
    assert all(name[:7] in label for label in labels)


def test_a_crowded_run_says_how_many_peaks_are_labelled(corpus):
    (channel,) = core_ext.read(corpus / "raw" / "alkanes" / "ladder.txt").channels
    result = process_channel(channel, Method())
    labels, texts = labels_drawn(channel, result, {})
    tallest = result.peaks[np.argmax([peak.height for peak in result.peaks])]
    assert f"{tallest.rt_min:.3f}" in labels
    assert len(labels) > 30
    assert f"{len(labels)} of {len(result.peaks)} peaks have room for a label" in texts
