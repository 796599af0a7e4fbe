import numpy as np
import pytest
from pytest import approx
from scipy.stats import exponnorm

from integrating import above_chord, areas, bells, codes, event, lowest, peaks_of, under
from shapes import gaussian, gaussian_area

END = 240 - 1 / 20


def tailing(t, centre=50, sigma=2, tau=12, area=20_000):
    return area * exponnorm.pdf(t, tau / sigma, centre, sigma)


def with_rider(t):
    return tailing(t) + gaussian(t, 72, 1.5, 250)


@pytest.fixture(params=["rear", "front"])
def skimmed(request, detector):
    """Skims a shape's rear, or its mirror image's front. Returns the parent first."""

    def skim(form, *more, **values):
        is_rear = request.param == "rear"
        shape = form if is_rear else lambda t: form(END - t)
        settings = detector | {k: values.pop(k) for k in ["min_area"] if k in values}
        peaks = peaks_of(shape, event("skim", side=request.param, **values), *more, **settings)
        return peaks if is_rear else peaks[::-1]

    return skim


def test_tangent_skim(skimmed):
    valley = lowest(with_rider, 60, 72)
    touch = lowest(lambda t: (with_rider(t) - with_rider(valley)) / (t - valley), 73, 100)
    expected = above_chord(with_rider, valley, touch)
    peaks = skimmed(with_rider)
    assert codes(peaks) == ["BB", "TT"]
    assert peaks[1].area == approx(expected, rel=0.02)
    assert peaks[0].area == approx(20_000 + gaussian_area(1.5, 250) - expected, rel=0.005)


def test_exponential_skim_recovers_both_peaks(skimmed):
    peaks = skimmed(with_rider, shape="exponential")
    assert codes(peaks) == ["BB", "DD"]
    assert areas(peaks) == approx([20_000, gaussian_area(1.5, 250)], rel=0.02)
    assert peaks[1].height == approx(250, rel=0.01)


def test_riders_share_one_exponential(skimmed):
    peaks = skimmed(lambda t: with_rider(t) + gaussian(t, 78, 1.5, 250), shape="exponential")
    assert sorted(codes(peaks)) == ["BB", "DV", "VD"]
    assert areas(peaks)[1:] == approx([gaussian_area(1.5, 250)] * 2, rel=0.06)


BESIDE = bells((100, 6, 1000), (116, 2.5, 250))


def test_gaussian_skim_recovers_both_peaks(skimmed):
    peaks = skimmed(BESIDE, shape="gaussian")
    assert codes(peaks) == ["BB", "GG"]
    assert areas(peaks) == approx([gaussian_area(6, 1000), gaussian_area(2.5, 250)], rel=0.03)


@pytest.mark.parametrize(
    "form",
    [bells((100, 6, 1000), (120, 3, 800)), bells((100, 6, 1000), (126, 2.5, 250))],
    ids=["rider above the inflection", "valley under a tenth"],
)
def test_gaussian_skim_keeps_the_drop_line(skimmed, form):
    assert sorted(codes(skimmed(form, shape="gaussian"))) == ["BV", "VB"]


def test_the_ratio_tests(skimmed):
    top = with_rider(lowest(lambda t: -with_rider(t), 45, 60))
    rider = with_rider(lowest(lambda t: -with_rider(t), 70, 75))
    valley = with_rider(lowest(with_rider, 60, 72))
    for name, limit, passes_below, more in (
        ("height_ratio", top / rider, True, {}),
        ("height_ratio", (top - valley) / (rider - valley), True, {"heights_above": "valley"}),
        ("valley_ratio", rider / valley, False, {}),
    ):
        outcomes = [skimmed(with_rider, **{name: k * limit}, **more)[1].code for k in (0.95, 1.05)]
        assert [code == "TT" for code in outcomes] == [passes_below, not passes_below]


def test_only_riders_in_the_range_and_on_that_side_are_skimmed(detector):
    for skim in (event("skim", start=75), event("skim", side="front")):
        assert codes(peaks_of(with_rider, skim, **detector)) == ["BV", "VB"]


def test_a_shoulder_is_skimmed_by_a_line_that_touches_twice(skimmed):
    def form(t):
        return tailing(t) + gaussian(t, 66, 1.5, 70)

    start, end = 60.0, 72.0
    for _ in range(20):
        end = lowest(lambda t: (form(t) - form(start)) / (t - start), 67, 80)  # noqa: B023
        start = lowest(lambda t: (form(t) - form(end)) / (end - t), 58, 65)  # noqa: B023
    peaks = skimmed(form, event("shoulders"))
    assert codes(peaks) == ["BB", "TT"]
    assert peaks[1].area == approx(above_chord(form, start, end), rel=0.03)


def test_a_rejected_rider_goes_back_to_its_parent(skimmed):
    (parent,) = skimmed(with_rider, min_area=2000)
    assert (parent.area, parent.ceilings) == (approx(under(with_rider, 30, 230), rel=0.005), ())


def test_but_not_after_a_gaussian_skim(skimmed):
    (parent,) = skimmed(BESIDE, shape="gaussian", min_area=2000)
    assert parent.area == approx(gaussian_area(6, 1000), rel=0.005)


def test_solvent_peak(detector):
    def form(t):
        return (
            gaussian(t, 30, 2, 5000)
            + tailing(t, 30, 2, 40, 8000)
            + bells((100, 1.5, 300), (150, 1.5, 200))(t)
        )

    peaks = peaks_of(form, event("solvent_peak", end=200), **detector)
    assert codes(peaks)[0] == "BHS"
    assert len(peaks[0].ceilings) == 2
    assert np.ptp([level for _, level in peaks[0].baseline]) == 0
    assert sum(areas(peaks)) == approx(under(form, 10, 200), rel=0.01)
    assert areas(peaks)[1:] == approx([gaussian_area(1.5, 300), gaussian_area(1.5, 200)], rel=0.03)


def test_a_small_peak_on_a_long_tail_is_skimmed_unless_that_is_turned_off():
    def form(t):
        return tailing(t, 30, 2, 20, 1e5) + gaussian(t, 90, 1.5, 150)

    assert peaks_of(form)[1].area == approx(gaussian_area(1.5, 150), rel=0.1)
    assert codes(peaks_of(form, skim_riders=False)) == ["BV", "VB"]


def test_a_gaussian_skim_never_moves_the_riders_top_onto_the_parents_tail():
    def form(t):
        return tailing(t) + gaussian(t, 95, 1.5, 30)

    peaks = peaks_of(form, event("skim", shape="gaussian"), skim_riders=False)
    assert peaks[1].rt_min * 60 == approx(95, abs=0.5)
