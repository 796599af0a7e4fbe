"""Events and settings as a method file gives them, and what is refused when it is loaded."""

import msgspec
import pytest

from core_ext import InputError, Method, load_method


@pytest.fixture
def load(tmp_path):
    def load_text(*events, more=""):
        tables = ", ".join("{ type = " + event + " }" for event in events)
        (path := tmp_path / "m.toml").write_text(f"[integration]\nevents = [{tables}]\n{more}")
        return load_method(path)

    return load_text


def test_a_conflict_names_the_file_and_both_events(load):
    with pytest.raises(InputError) as refusal:
        load('"valley_to_valley", end_min = 5', '"inhibit", end_min = 1', '"skim", start_min = 4.5')
    assert str(refusal.value).endswith(
        "m.toml: integration.events[1] (valley_to_valley from the start to 5 min) conflicts with"
        " events[3] (skim from 4.5 min to the end): both say how fused peaks are divided"
    )


CONFLICTS = [
    ('"inhibit"', '"inhibit", start_min = 3'),
    ('"skim", side = "both"', '"skim", side = "front"'),
    ('"set", at_min = 1, width_s = 2', '"set", at_min = 1, width_s = 3, min_area = 1'),
    ('"drop_line", at_min = 1', '"drop_line", at_min = 1'),
    ('"forced_baseline"', '"lowest_point_baseline", by = "peak"'),
    ('"horizontal_baseline"', '"valley_to_valley"'),
    ('"backward_baseline"', '"reset_baseline", at_min = 2'),
    ('"solvent_peak"', '"horizontal_baseline"'),
    ('"solvent_peak"', '"skim"'),
    ('"fit_peaks"', '"skim"'),
    ('"fit_peaks"', '"drop_line", at_min = 2'),
    ('"merge", across_baseline = true', '"inhibit", end_min = 2'),
    ('"merge"', '"shoulders"'),
    ('"merge"', '"valley_to_valley"'),
    ('"forced_peak", start_min = 1, end_min = 3', '"drop_line", at_min = 2'),
    ('"inhibit", end_min = 9', '"forced_baseline", start_min = 1, end_min = 3'),
]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("pair", CONFLICTS)
def test_conflicts(load, pair, order):
    with pytest.raises(InputError, match=r"events\[1\] \(.*\) conflicts with events\[2\] \("):
        load(*pair[::order])


@pytest.mark.parametrize(
    "pair",
    [
        ('"inhibit", end_min = 3', '"inhibit", start_min = 3'),
        ('"skim"', '"skim", side = "front"'),
        ('"set", at_min = 1, width_s = 2', '"set", at_min = 1, min_area = 3'),
        ('"inhibit"', '"forced_peak", start_min = 1, end_min = 2'),
        ('"inhibit", end_min = 2', '"valley_to_valley"'),
        ('"shoulders"', '"skim", shape = "gaussian"'),
        ('"negative_peaks"', '"horizontal_baseline"'),
        ('"merge", end_min = 2', '"drop_line", at_min = 2'),
    ],
)
def test_events_that_can_overlap_survive_storage(load, pair):
    method = load(*pair)
    assert len(method.integration.events) == 2
    assert msgspec.json.decode(msgspec.json.encode(method), type=Method) == method


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ('"skimm"', r"events\[1\].type: must be one of 'set', 'inhibit'"),
        ('"skim", shape = "round"', r"events\[1\].shape: must be one of 'exponential'"),
        ('"inhibit", stop_min = 2', "unknown setting `stop_min`"),
        ('"inhibit", start_min = 3, end_min = 2', r"events\[1\]: end_min \(2\) must be later"),
        ('"inhibit", end_min = nan', r"events\[1\].end_min"),
        ('"forced_peak", start_min = 1', "missing setting `end_min`"),
        ('"set", at_min = 1', "give at least one of width_s"),
        ('"set", at_min = 1, liftoff_pct = 101', "liftoff_pct"),
        ('"set", at_min = 1, threshold = 3', "threshold is a setting of the slope detector"),
    ],
)
def test_a_bad_event_is_refused(load, event, words):
    with pytest.raises(InputError, match=words):
        load(event)


def test_the_number_of_events_is_limited(load):
    with pytest.raises(InputError, match="1000"):
        load(*(f'"drop_line", at_min = {number}' for number in range(1001)))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("threshold = 1\nliftoff_pct = 2", "liftoff_pct: this is no setting of the slope detector"),
        ('detector = "apex"\nfollow_width = true', "follow_width: this is no setting of the apex"),
        ("threshold = 1\nnoise_threshold = 2", "threshold or noise_threshold, not both"),
        ("noise_range_min = [1, 2]", "needs noise_threshold"),
        ('noise_threshold = "automatic"\nnoise_range_min = [2, 1]', "the end must be later"),
        ('smoothing = { filter = "median", width_s = 1 }', "must be one of 'gaussian'"),
        ('[channels.UV.integration]\nevents = [{type="merge"}, {type="shoulders"}]', "channels.UV"),
    ],
)
def test_a_setting_that_could_only_be_ignored_is_refused(load, settings, words):
    with pytest.raises(InputError, match=words):
        load(more=settings)


@pytest.mark.parametrize(
    ("settings", "detector"),
    [
        ("", "apex"),
        ("width_s = 3", "apex"),
        ("threshold = 3", "slope"),
        ("noise_threshold = 3", "slope"),
        ('detector = "apex"\nthreshold = 3', "apex"),
        ('liftoff_pct = 3\n[channels.UV.integration]\ndetector = "slope"', "slope"),
    ],
)
def test_which_detector_is_chosen(load, settings, detector):
    assert load(more=settings).for_channel("UV").integration.chosen_detector == detector
