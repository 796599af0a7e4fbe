import pytest
from pytest import approx

from core_ext.errors import InputError
from core_ext.suitability.statistics import (
    pharmacopoeia_rsd_limit,
    recovery_pct,
    relative_difference_pct,
    statistics_of,
    t_quantile,
    void_time_min,
)


@pytest.mark.parametrize(
    ("content_limit_pct", "limits"),
    [
        (102, [0.41, 0.59, 0.73, 0.85]),
        (102.5, [0.52, 0.74, 0.92, 1.06]),
        (103, [0.62, 0.89, 1.10, 1.27]),
    ],
)
def test_the_pharmacopoeias_table_of_rsd_limits(content_limit_pct, limits):
    assert [round(pharmacopoeia_rsd_limit(content_limit_pct, n), 2) for n in range(3, 7)] == limits


def test_chromquests_replicates():
    times = statistics_of([5.739, 5.710, 5.710, 5.719])
    assert (times.mean, times.rsd_pct) == approx((5.7195, 0.239), abs=5e-4)
    amounts = statistics_of([10, 10, 10, 10, 50.046])
    assert (amounts.mean, amounts.rsd_pct) == approx((18.009, 99.444), abs=5e-4)
    assert (amounts.count, amounts.least, amounts.most) == (5, 10, 50.046)


def test_chemstations_confidence_interval():
    six, sd = statistics_of([1, 2, 3, 4, 5, 6]), 3.5**0.5
    assert t_quantile(0.975, 5) == approx(2.570582)
    assert (six.sd, six.standard_error) == approx((sd, sd / 6**0.5))
    assert (six.low, six.high) == approx((3.5 - 1.049436 * sd, 3.5 + 1.049436 * sd))


def test_chromquests_duplicates_spikes_and_checks():
    assert relative_difference_pct(10, 20) == approx(66.667, abs=5e-4)
    assert relative_difference_pct(5, 6) == approx(18.182, abs=5e-4)
    assert recovery_pct(40, 30, 10) == recovery_pct(50, 30, 20) == 100
    # A check standard's deviation is what its recovery lacks.
    assert [100 - recovery_pct(found, 0, known) for known, found in ((25, 20), (15, 6))] == [20, 60]


def test_what_has_no_value_is_none():
    one = statistics_of([3])
    assert (one.mean, one.sd, one.rsd_pct, one.low) == (3, None, None, None)
    assert statistics_of([-1, 1]).rsd_pct is None
    assert relative_difference_pct(0, 0) is None
    assert recovery_pct(2, 1, 0) is None


def test_equal_values_have_no_spread_and_negative_ones_a_positive_rsd():
    assert statistics_of([0.1] * 3).sd == 0
    assert statistics_of([-9, -10, -11]).rsd_pct == approx(10)


def test_the_void_time_of_a_common_column():
    # 15 cm by 0.46 cm holds 2.49285 mL.
    assert void_time_min(0.15, 4.6, 2) == approx(2.49285 * 0.68 / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (statistics_of, ([],)),
        (statistics_of, ([1, float("nan")],)),
        (t_quantile, (0.975, 0)),
        (pharmacopoeia_rsd_limit, (2, 6)),
        (void_time_min, (0.15, 4.6, 0)),
    ],
)
def test_senseless_arguments_are_refused(function, arguments):
    with pytest.raises(InputError):
        function(*arguments)
