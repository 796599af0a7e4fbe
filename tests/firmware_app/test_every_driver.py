"""From each kind of device, through the sampler and the store, to a result."""

from functools import partial
from pathlib import Path

import pytest

from core_ext.method import Method
from core_ext.sample import Sample
from core_ext.store.runs import StoredRun
from firmware_app import startup
from firmware_app.config import BoxConfig, ChannelConfig
from firmware_app.sampler.messages import RunRequest

from harness import wait_for
from rigged_bench import CENTRES_S, HEIGHT, RIGS, SIGMA_S, RiggedBench
from shapes import gaussian_area

STORED_HZ = 8


@pytest.mark.parametrize(
    "name", [name for name, (_, count) in RIGS.items() if count > 1] + ["34401a"]
)
@pytest.mark.slow
def test_times_and_areas_are_true_with_the_oscillator_two_percent_off(name, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1] / "support"))
    model = RiggedBench(name, 0, 1).rig
    model.close()
    channels = [
        ChannelConfig(name=str(number), unit="V", source=source)
        for number, source in enumerate(model.settings)
    ]
    setup = startup.Setup(
        BoxConfig(channels=channels),
        [Method(storage_rate_hz=STORED_HZ)],
        partial(RiggedBench, name, -0.02, 150),
        in_real_time=False,
    )
    with startup.open_box(setup, tmp_path) as box:
        run_id = box.start(RunRequest(Sample(name="sample"), 66, "tester"))
        wait_for(lambda: box.status().state == "ready")
        assert box.status().verdict == "ready"
        with box.store.reading() as db:
            result = StoredRun(db, run_id).result()
    for channel, centre_s in zip(result.channels, CENTRES_S, strict=False):
        # The mikron's rig prints so few digits that single steps on the feet may be listed too.
        (peak,) = (peak for peak in channel.peaks if peak.height > HEIGHT / 50)
        assert (channel.points, channel.lost, channel.gaps) == (66 * STORED_HZ, 0, ())
        # By the nominal rate it would be about a second off.
        assert peak.rt_min * 60 == pytest.approx(centre_s, abs=1 / STORED_HZ)
        assert peak.area == pytest.approx(gaussian_area(SIGMA_S, HEIGHT), rel=0.005)
