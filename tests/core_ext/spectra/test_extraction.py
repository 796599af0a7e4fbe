import numpy as np
import pytest

from core_ext.errors import InputError
from core_ext.method import ChannelMethod, Method
from core_ext.spectra import extraction
from core_ext.spectra.bands import ratio
from core_ext.spectra.extraction import extracted
from core_ext.spectra.specification import Kind, Recipe
from core_ext.store.database import Store
from core_ext.store.recomputation import recompute
from core_ext.store.results import Change, process_run, revise_result
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, SpectrumAxis

from diode_arrays import FIRST, NM, series_of, stored, two_peaks


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path, create=True) as store:
        yield store


def ramp(last_nm):
    """Its absorbance is its wavelength."""
    nm = np.arange(190.0, last_nm + 1)
    axis = SpectrumAxis("nm", tuple(nm))
    return Channel(name="DAD", unit="mAU", time_min=np.zeros(1), signal=nm[None], axis=axis)


@pytest.mark.parametrize(
    ("last_nm", "name", "value"),
    [
        (800, "600/4", 600),
        (600, "600/4", 599),
        (400, "210/4-360/100", 210 - 355),
        (400, "254.4", 254),
        (400, "max", 400),
        (400, "max:200-250", 250),
        (400, "254/4@DAD", 254),
        (400, "ratio:300/8:400", 0.6),
    ],
)
def test_a_channel_is_what_its_name_says(last_nm, name, value):
    channel = extracted([ramp(last_nm)], name)
    assert (channel.name, channel.signal[0]) == (name, pytest.approx(value))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("254.5/0.2", "nothing was recorded from 254.4 to 254.6 nm"),
        ("900", "from 190 to 400 nm"),
        ("max:300-200", "nothing was recorded"),
        ("254/4@FLD", "there is no '254/4@FLD'"),
        ("UV", "the likes of 254/4"),
    ],
)
def test_a_channel_that_cannot_be_extracted_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        extracted([ramp(400)], name)


def test_the_ratio_is_zero_under_its_threshold():
    first, second = np.array([3.0, 2, 0]), np.array([4.0, 2, 0])
    assert ratio(first, second) == pytest.approx([0.6, 0.707107, 0], abs=1e-6)
    assert ratio(first, second, 3.5).tolist() == [0, 0, 0]


def names(result):
    return [channel.name for channel in result.channels]


def method_with(*channels):
    return Method(channels=dict.fromkeys(channels, ChannelMethod()))


def test_a_stored_run_has_the_channels_of_its_method(store):
    run_id = stored(store, two_peaks(), method_with("272/4", "900/4", "ratio:272/4:244/4"))
    result = process_run(store, run_id)
    assert names(result) == ["272/4", "ratio:272/4:244/4"]
    area = 100 * FIRST[abs(NM - 272) <= 2].mean() * 2 * np.sqrt(2 * np.pi)
    assert result.channels[0].peaks[0].area == pytest.approx(area, rel=0.005)
    assert "only to be looked at" in result.channels[1].notes[0]


def test_a_channel_that_was_asked_for_outlasts_the_method(store):
    run_id = stored(store, two_peaks())
    blank_id = stored(store, series_of(seed=1))

    def revised(**change):
        return revise_result(store, run_id, Change(**change), reason="test", actor="tester")

    assert names(process_run(store, run_id)) == ["max"]
    assert names(revised(channel="244/4", blank_run_id=blank_id)) == ["max", "244/4"]
    assert names(revised(method=method_with("272/4"), extract=["max"])) == ["272/4", "max", "244/4"]
    last = revised(method=method_with("320/4"))
    assert [(c.name, c.blank) for c in last.channels] == [
        ("320/4", None),
        ("max", None),
        ("244/4", blank_id),
    ]
    with pytest.raises(InputError, match="--channel: 900/4: nothing was recorded"):
        revised(channel="900/4")
    with store.reading() as db:
        assert (recompute(db).same, recompute(db).differences) == (4, [])


def test_stored_spectra_come_back_whole_or_in_part(store):
    series = two_peaks(duration_s=400)
    run_id = stored(store, series)
    with store.reading() as db:
        run = StoredRun(db, run_id)
        assert len(run.contents()[0].chunk_ids) > 2
        assert np.array_equal(run.series().signal, series.signal)
        assert np.array_equal(run.series("DAD", 2, 5).signal, series.signal[600:1501])
        assert run.series("DAD", 2, 5).time_min[[0, -1]].tolist() == [2, 5]
        assert run.series("DAD", 9, 10).signal.shape == (0, len(NM))
        assert np.array_equal(run.trace("max").signal, series.signal.max(axis=1))


def test_a_ragged_spectrum_may_span_chunks(store, monkeypatch):
    total = Recipe(of_rows=lambda rows: rows[:, 1])
    kind = Kind(recipe=lambda text, _: total if text == "sum" else None, default="sum", examples="")
    monkeypatch.setitem(extraction.KINDS, "test", kind)
    series = Channel(
        name="MS",
        unit="counts",
        time_min=np.repeat(np.arange(6.0), 10_000),
        signal=np.ones((60_000, 2)),
        axis=SpectrumAxis("test", ()),
    )
    run_id = stored(store, series)
    with store.reading() as db:
        assert StoredRun(db, run_id).trace("sum").signal.tolist() == [10_000] * 6
