"""From the simulated diode array, through the sampler and the store, to a result and a desk."""

import json

import msgspec
import numpy as np
import pytest
from msgspec import structs

from core_ext.errors import InputError
from core_ext.method import ChannelMethod, IntegrationSettings, Method
from core_ext.store.runs import StoredRun
from firmware_app import startup
from firmware_app.acquisition.buncher import Buncher
from firmware_app.acquisition.feed import Block
from firmware_app.config_file import check_method
from firmware_app.sync.retention import free_run
from firmware_app.upkeep.doctor import examine_devices
from hw_sim.bench import SERIAL_AREAS_MAU_S
from hw_sim.diode_array import WAVELENGTHS_NM, solutes

from boxes import DIVERT, Lab, true_apexes_s
from harness import wait_for
from sequence_lab import TABLES, begin, cut_power, sample, standards

ARRAY = {"simulated": startup.simulated_diode_array}


def named(*names, **settings):
    return dict.fromkeys(names, ChannelMethod(**settings))


def with_fid(instrument):
    fid = startup.simulated(1).config.instruments[0].channels[0]
    return structs.replace(instrument, channels=[*instrument.channels, fid])


def block_of(time_s, values):
    count = len(time_s)
    time_ns = np.rint(time_s * 1e9).astype(np.int64)
    return Block(time_ns, values, np.zeros(count, np.uint8), np.zeros(count - 1, np.int64))


@pytest.mark.parametrize("start_s", [-3, 1.3])
@pytest.mark.parametrize("size", [1, 7, 500])
def test_spectra_are_bunched_into_the_means_of_the_line_through_them(start_s, size):
    chance = np.random.default_rng(size)
    time_s = start_s + np.cumsum(chance.choice([0.04, 0.05, 0.06, 1.5], 200, p=[0.33] * 3 + [0.01]))
    spectra, buncher, made = chance.normal(size=(200, 3)), Buncher(4, 20, 0), []
    for first in range(0, 200, size):
        rows = slice(max(0, first - 1), first + size)
        block = block_of(time_s[rows], np.ascontiguousarray(spectra[rows]))
        made.append(buncher.feed(buncher.times(block), block)[0])
    points = int(time_s[-1] * 4)
    fine_s = (np.arange(points * 2000) + 0.5) / 8000
    if start_s > 0:
        time_s, spectra = np.append(0, time_s), np.vstack([spectra[0], spectra])
    lines = [np.interp(fine_s, time_s, column).reshape(points, -1) for column in spectra.T]
    assert np.vstack(made) == pytest.approx(np.mean(lines, axis=2).T, abs=1e-4)


def test_spectra_and_their_channels_are_true_and_reach_a_desk(open_box, rig):
    explicit = IntegrationSettings(width_s=2, threshold=0.5)
    channels = named("254", "210/4-360/100", "ratio:254:280", integration=explicit)
    lab = open_box(**ARRAY, channels=channels, oscillator_errors=(0, -0.02))
    assert [(c.name, c.unit) for c in lab.status().channels] == list(
        zip(channels, ["mAU", "mAU", ""], strict=True)
    )
    # The solvent's absorbance at 254 nm, give or take the lamp's drift.
    assert lab.status().channels[0].value == pytest.approx(1.06, abs=0.4)
    run_id = lab.start(36)
    (run,) = lab.box.instrument().runs
    at_254, referenced, ratio = lab.channels(run_id)
    assert (at_254.points, at_254.lost, at_254.gaps, ratio.peaks) == (720, 0, (), [])
    assert [p.rt_min * 60 for p in at_254.peaks] == pytest.approx(true_apexes_s()[:2], abs=0.05)
    assert [p.area for p in at_254.peaks] == pytest.approx(SERIAL_AREAS_MAU_S[:2], rel=0.01)
    live = [signal.live.peaks for signal in run.channels[0].signals]
    assert [peak.area for peak in live[0]] == pytest.approx([peak.area for peak in at_254.peaks])
    assert (live[1][0].area, live[2]) == (pytest.approx(referenced.peaks[0].area), [])

    rig.around(lab)
    rig.sync("pull")
    assert free_run(lab.store, run_id, archives=1)
    assert rig.desk.problems() == []
    with rig.desk.store.reading() as db:
        series = StoredRun(db, run_id).series()
    assert series.axis.positions == tuple(WAVELENGTHS_NM)
    second = solutes(SERIAL_AREAS_MAU_S)[1]
    apex = series.signal[530] - series.signal[:100].mean(axis=0)
    assert apex == pytest.approx(second.peak.at(530.5 / 20) * second.spectrum, rel=0.005, abs=0.3)
    shown = json.loads(rig.desk.command("show", run_id, "--format", "json"))
    assert [channel["name"] for channel in shown["channels"]] == list(channels)


def test_damaged_lines_are_counted_a_silence_is_a_gap_and_saturation_is_flagged(open_box):
    script = [
        (4, "gc.diode_array.send_garbage()"),
        # This one spoils the next line too.
        (6, "gc.diode_array.cut_next_line()"),
        (11, "gc.diode_array.mute = True"),
        (11.5, "gc.diode_array.mute = False"),
        (18, "gc.cell.solutes[1].spectrum[0] = 100"),
    ]
    lab = open_box(**ARRAY, script=script, storage_rate_hz=5, channels=named("254/4"))
    (channel,) = lab.channels(lab.start(34))
    assert (channel.points, channel.lost) == (170, 13)
    assert np.ravel(channel.gaps) * 60 == pytest.approx([10.9, 11.5], abs=0.21)
    assert [peak.flags for peak in channel.peaks] == [("gap",), ("clipped",)]
    assert lab.alerts() == ["gaps in a run"]


def test_spectra_that_give_no_channel_are_still_watched_and_their_gap_is_an_alert(open_box):
    script = [(2, "gc.diode_array.unplug()")]
    lab = open_box(**ARRAY, wiring=with_fid, script=script, channels={})
    assert [channel.name for channel in lab.status().channels] == ["DAD", "FID"]
    assert [channel.name for channel in lab.channels(lab.start(5))] == ["FID"]
    assert "has gaps in DAD" in lab.status().alerts[0].text
    assert lab.status().reasons[0] == "DAD: device fault"
    lab.assert_sound()


@pytest.mark.slow
def test_the_timetable_zeroes_every_wavelength_and_collects_on_an_extracted_channel(open_box):
    timetable = [
        {"time_min": 0.05, "type": "auto_zero", "channel": "DAD"},
        {"time_min": 0.1, "end_min": 0.3, "type": "collect", "channel": "254", "relay": "divert"}
        | {"width_s": 2, "threshold": 1},
    ]
    lab = open_box(**ARRAY, speed=20, timetable=timetable, channels={})
    run_id = lab.start(19)
    assert [channel.name for channel in lab.channels(run_id)] == ["254"]
    spectra = lab.read(run_id, StoredRun.series).signal
    assert spectra[:60, 0].mean() == pytest.approx(13, abs=0.4)
    assert spectra[60:120].mean(axis=0) == pytest.approx(0, abs=0.08)
    assert [is_on for _, is_on in lab.changes(DIVERT)][:2] == [True, False]


@pytest.mark.slow
def test_a_power_cut_leaves_the_committed_spectra_processed(open_box, tmp_path):
    lab = open_box(**ARRAY, speed=20)
    run_id = lab.start(600)
    stored = wait_for(lambda: (points := lab.status().run.points_stored) > 360 and points)
    cut_power(lab, tmp_path / "after")
    after = Lab(tmp_path / "after", **ARRAY)
    try:
        (summary,) = after.finished_runs(1)
        channel, _ = after.channels(run_id)
        after.assert_sound()
    finally:
        after.close()
    assert (summary.state, channel.name, channel.points >= stored) == ("interrupted", "254/4", True)
    assert channel.peaks[0].area == pytest.approx(SERIAL_AREAS_MAU_S[0], rel=0.02)


@pytest.mark.slow
def test_a_sequence_calibrates_on_an_extracted_channel(open_box):
    method = msgspec.convert(TABLES | {"identification": {"channel": "254/4"}}, Method)
    own = {name: getattr(method, name) for name in [*TABLES, "identification"]}
    run = begin(open_box(**ARRAY, duration_s=34, channels={}, **own), [*standards(), sample(5)])
    assert run.amount(run.rests().past[2]) == pytest.approx(62.5, rel=0.01)


def test_a_run_of_too_many_values_is_refused(open_box):
    with pytest.raises(InputError, match="102,400,000 values of spectra are more than the limit"):
        open_box(**ARRAY).start(20_000)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"channels": {"900/4": {}}}, "channels.900/4: 900/4: nothing was recorded"),
        ({"channels": {"UV": {}}}, "there is no 'UV', only from the spectra of DAD the likes of"),
        ({"channels": {"DAD": {"integration": {"width_s": 2}}}}, "the likes of 254/4"),
        ({"channels": {"254": {"storage_rate_hz": 2}}}, "rate of its spectra; give it for DAD"),
        ({"channels": {"DAD": {"storage_rate_hz": 21}}}, "more than the 20 readings"),
        ({"channels": {f"{nm}": {} for nm in range(200, 217)}}, "at most 16 channels"),
        ({"compounds": [{"name": "A", "rt_min": 1, "channel": "DAD"}]}, "the likes of 254/4"),
        ({"timetable": [{"time_min": 0, "type": "auto_zero", "channel": "254"}]}, "only DAD"),
    ],
)
def test_a_method_that_does_not_fit_the_spectra_is_refused(tables, complaint):
    config = startup.simulated_diode_array(1).config
    with pytest.raises(InputError, match=complaint):
        check_method(config, config.instruments[0], msgspec.convert(tables, Method), "m.toml")


def test_the_doctor_reports_the_wavelengths_and_the_rate():
    setup = startup.simulated_diode_array(1000)
    finding = next(examine_devices(setup.config, setup.make_hardware()))
    assert (finding.level, finding.part) == ("ok", "channel DAD")
    assert "256 wavelengths from 190 to 700 nm" in finding.text
    assert float(finding.text.split()[-4]) == pytest.approx(20, rel=0.01)
