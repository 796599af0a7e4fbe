import numpy as np
import pytest

import core_ext
from core_ext.formats.csv_output import as_text, trace_lines
from core_ext.run import ChannelLayout
from core_ext.store.chunks import Points


def test_a_gap_is_left_out_and_so_is_still_a_gap_when_the_file_is_read(tmp_path):
    layout = ChannelLayout(name="UV", unit="µAU", rate_hz=10, start_s=0.05, step=1)
    parts = [
        Points(first=0, values=np.arange(50.0), gaps=[(40, 50)]),
        Points(first=50, values=np.arange(50.0, 100), gaps=[(50, 60)]),
    ]
    (path := tmp_path / "trace.csv").write_text("".join(trace_lines(layout, parts)), "utf-8")
    (channel,) = core_ext.read(path).channels
    kept = np.r_[0:40, 60:100]
    assert (channel.unit, list(channel.signal)) == ("µAU", list(kept))
    assert channel.time_min * 60 == pytest.approx(0.05 + kept / 10)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " \r=1"])
def test_formulas_stay_text(text):
    assert as_text(text) == "'" + text
