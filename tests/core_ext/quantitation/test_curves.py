"""Fits against the vendors' worked examples, statsmodels, SciPy and mathematics."""

from fractions import Fraction

import numpy as np
import pytest
from interval_coverage import CASES, coverage_pct
from pytest import approx

from core_ext import InputError, fit_curve

EMPOWER = [5, 30, 50, 70, 100], [428789, 2518787.25, 4101143, 5623282.25, 7686537.75]
X = np.array([0.1, 0.2, 0.5, 1, 2, 5, 10, 20])
Y = np.array([780, 1550, 3320, 7120, 15000, 37000, 77300, 76100]) / np.array(
    [13900, 12800, 11400, 12300, 13400, 15100, 15000, 8040]
)
WEIGHTS = {
    "none": lambda x, y: np.ones_like(x * y),
    "1/x": lambda x, y: 1 / x,
    "1/x^2": lambda x, y: 1 / x**2,
    "1/y": lambda x, y: 1 / y,
    "1/y^2": lambda x, y: 1 / y**2,
    "x": lambda x, y: x,
    "x^2": lambda x, y: x**2,
    "log_x": lambda x, y: np.log10(x),
    "ln_x": lambda x, y: np.log(x),
    "ln_y": lambda x, y: np.log(y),
}


def digits(values, figures=6):
    return [float(f"{value:.{figures}g}") for value in values]


def test_empowers_five_point_fit_to_every_printed_digit():
    curve = fit_curve(*EMPOWER, weight="none")
    assert f"{curve.r_squared:.6f} {curve.r:.6f}" == "0.998173 0.999086"
    assert f"{curve.standard_error:.6e} {curve.residual_sum:.6e}" == "1.377513e+05 5.692630e+10"
    assert f"{curve.response_rsd_pct:.6f}" == "68.545010"
    found = " ".join(f"{curve.amount(response):.6f}" for response in EMPOWER[1])
    assert found == "3.354711 30.689542 51.384979 71.292851 98.277917"
    deviations = " ".join(f"{accuracy - 100:.3f}" for accuracy in curve.accuracies_pct)
    assert deviations == "-32.906 2.298 2.770 1.847 -1.722"
    assert sum(curve.residuals) == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("choices", "coefficients"),
    [
        ({"weight": None}, (172290.5745, 76459.16227)),
        ({"weight": "none", "origin": "force"}, (0, 78856.6573)),
        ({"fit": "average_response"}, (0, 81787.6432)),
        ({"weight": "1/x"}, (54299.9281, 78772.7044)),
        ({}, (54299.9281, 78772.7044)),
    ],
)
def test_other_fits_of_empowers_points(choices, coefficients):
    assert fit_curve(*EMPOWER, **choices).coefficients == approx(coefficients, abs=6e-5)


@pytest.mark.parametrize(
    ("fit", "weight", "coefficients", "r"),
    [
        ("linear", "none", [0.475825, 0.0966918], 0.999153),
        ("linear", "1/x", [0.490964, 0.0232671], 0.998452),
        ("linear", "1/x²", [0.530764, 0.00637581], 0.995908),
        ("linear", "1/y", [0.489615, 0.0235647], 0.998554),
        ("linear", "1/y2", [0.523389, 0.00709361], 0.995996),
        ("linear", "ln x", [0.473933, 0.103360], 0.999124),
        ("linear", "ln_y", [0.475646, 0.0710265], 0.999287),
        ("quadratic", "none", [-0.00308988, 0.535092, 0.0140685], 0.999745),
    ],
)
def test_analysts_series(fit, weight, coefficients, r):
    curve = fit_curve(X, Y, fit, weight)
    assert (digits(curve.coefficients[::-1]), round(curve.r, 6)) == (coefficients, r)
    assert bool(curve.notes) == (weight == "ln x")


def test_analysts_other_fits():
    zero = fit_curve(X, Y, weight="none", origin="force")
    assert digits([zero.coefficients[1], zero.r_uncentred]) == [0.482899, 0.999275]
    mean = fit_curve(X, Y, "average_response")
    deviation = mean.response_factor_rsd_pct * mean.coefficients[1] / 100
    assert digits([mean.coefficients[1], deviation]) == [0.545787, 0.0473931]
    power = fit_curve(X, Y, "log-log")
    a, p = power.coefficients
    assert digits([np.exp(a), p, power.r]) == [0.552125, 0.960115, 0.999650]
    weighted = fit_curve(X, Y, weight="1/x^2")
    accuracies = [93.7, 108.1, 107.3, 107.9, 104.9, 92.1, 97.0, 89.1]
    assert [round(each, 1) for each in weighted.accuracies_pct] == accuracies
    assert round(weighted.amount(12300 / 8390), 4) == 2.7501


def test_chemstations_line_and_chromquests_response_factors():
    curve = fit_curve([1, 5, 10], [100, 500, 1000])
    assert (curve.amount(500), curve.r, *curve.coefficients) == approx((5, 1, 0, 100), abs=1e-9)
    assert fit_curve([100, 99, 104], [210, 215, 212], "average_response").coefficients[1] == approx(
        2.103393, abs=5e-7
    )
    areas = [63088, 170789, 298854, 461695, 780025]
    factors = fit_curve([10, 20, 30, 40, 50], areas, "average_response")
    assert round(factors.coefficients[1], 3) == 10390.585
    assert round(factors.response_factor_rsd_pct, 3) == 33.595


@pytest.fixture(scope="module")
def least_squares():
    from statsmodels.regression.linear_model import WLS

    return WLS


def scattered(seed=1):
    x = np.repeat([2.0, 5, 10, 20, 35, 50, 75, 100], 2)
    return x, (8 + 30 * x - 0.04 * x**2) * np.random.default_rng(seed).normal(1, 0.004, len(x))


@pytest.mark.parametrize("origin", ["ignore", "force"])
@pytest.mark.parametrize("weight", WEIGHTS)
@pytest.mark.parametrize(("fit", "degree"), [("linear", 1), ("quadratic", 2), ("cubic", 3)])
def test_fits_and_intervals_agree_with_statsmodels(least_squares, fit, degree, weight, origin):
    x, y = scattered()
    powers = np.arange(origin == "force", degree + 1)
    theirs = least_squares(y, x[:, None] ** powers, weights=WEIGHTS[weight](x, y)).fit()
    ours = fit_curve(x, y, fit, weight, origin=origin)
    assert ours.coefficients[powers[0] :] == approx(theirs.params, rel=1e-7)
    assert (ours.residual_sum, ours.standard_error**2) == approx((theirs.ssr, theirs.scale))
    assert (ours.r_uncentred**2 if origin == "force" else ours.r_squared) == approx(theirs.rsquared)
    for response, replicates in ((400.0, 1), (2000.0, 3)):
        amount = ours.amount(response)
        own_weight = replicates * WEIGHTS[weight](amount, response)
        predicted = theirs.get_prediction([amount**powers], weights=np.array([own_weight]))
        ((low, high),) = predicted.conf_int(obs=True)
        assert (low + high) / 2 == approx(response)
        half = (high - low) / 2 / (theirs.params @ (powers * amount ** (powers - 1.0)))
        assert ours.interval(response, replicates) == approx((amount - half, amount + half))


@pytest.mark.parametrize(
    ("choices", "of_x", "of_y", "back"),
    [
        ({}, None, None, None),
        ({"fit": "inverse"}, None, lambda y: 1 / y, None),
        ({"fit": "logarithmic"}, None, np.log, None),
        ({"fit": "power"}, np.log, np.log, np.exp),
        ({"fit": "exponential"}, np.log, None, np.exp),
        ({"scale": "ln_x"}, np.log, None, np.exp),
    ],
)
def test_the_amount_as_a_function_of_the_response(least_squares, choices, of_x, of_y, back):
    x, y = scattered()
    of_x, of_y, back = (each or (lambda value: value) for each in (of_x, of_y, back))
    theirs = least_squares(of_x(x), of_y(y)[:, None] ** [0, 1]).fit()
    ours = fit_curve(x, y, weight="none", direction="amount_on_response", **choices)
    predicted = theirs.get_prediction([[1, of_y(900.0)]], weights=np.ones(1))
    assert ours.amount(900) == approx(back(predicted.predicted_mean[0]))
    assert ours.interval(900) == approx(back(predicted.conf_int(obs=True)[0]))
    assert ours.r_squared == approx(theirs.rsquared)
    assert ours.response(ours.amount(900)) == approx(900)


@pytest.mark.parametrize(
    ("choices", "truth"),
    [
        ({"fit": "inverse"}, lambda x: 90 - 40 / x),
        ({"fit": "logarithmic"}, lambda x: 3 + 7 * np.log(x)),
        ({"fit": "power"}, lambda x: 3 * x**1.4),
        ({"fit": "exponential"}, lambda x: 3 * np.exp(0.2 * x)),
        ({"fit": "quartic"}, lambda x: 1 + x + x**4),
        ({"fit": "quintic"}, lambda x: 1 + x**2 + x**5),
        ({"scale": "1/x"}, lambda x: 90 - 40 / x),
        ({"scale": "1/x^2"}, lambda x: 90 - 40 / x**2),
        ({"scale": "ln_x"}, lambda x: 3 + 7 * np.log(x)),
        ({"scale": "1/ln_x"}, lambda x: 90 - 7 / np.log(x)),
        ({"scale": "sqrt_x"}, lambda x: 3 + 7 * np.sqrt(x)),
        ({"scale": "x^2", "fit": "quadratic"}, lambda x: 3 + x**2 + x**4),
    ],
)
def test_each_shape_gives_back_the_amounts_of_an_exact_curve(choices, truth):
    x = np.arange(2.0, 10)
    curve = fit_curve(x, truth(x), **choices)
    for amount in (1.8, 2, 4.321, 9, 11):
        assert curve.amount(truth(amount)) == approx(amount, rel=1e-7)
        assert curve.response(amount) == approx(truth(amount), rel=1e-7)
    assert curve.r_squared == approx(1)


def test_a_fifth_order_fit_far_from_the_origin_keeps_its_digits():
    def truth(x):
        t = (Fraction(x) - 1000) / 10
        return float(5 + 20 * t + t**3 + t**5)

    x = np.arange(1000.0, 1011)
    assert fit_curve(x, list(map(truth, x)), "quintic").amount(truth(1003.3)) == approx(
        1003.3, 1e-13
    )


@pytest.mark.parametrize("fit", ["linear", "quadratic"])
@pytest.mark.parametrize("size", [1e-15, 1, 1e15])
def test_any_unit_and_six_decades(fit, size):
    x = size * 10.0 ** np.arange(7)
    curve = fit_curve(x, 3 * x / size**2, fit, "1/x^2")
    assert curve.accuracies_pct == approx([100] * 7, rel=1e-7)


def test_point_to_point_and_spline():
    from scipy.interpolate import make_interp_spline

    x, y = [1, 2, 2, 4, 8], [12, 19, 21, 30, 40]
    joined = fit_curve(x, y, "point_to_point")
    assert [joined.amount(r) for r in (8, 12, 25, 45)] == approx([0.5, 1, 3, 10])
    assert fit_curve(x, y, "point_to_point", origin="connect").amount(8) == approx(8 / 12)
    assert (joined.interval(25), joined.coefficients) == (None, ())
    theirs = make_interp_spline([1, 2, 4, 8], [12, 20, 30, 40], bc_type="natural")
    spline = fit_curve(x, y, "spline")
    for amount in (1, 1.5, 3, 7.9):
        assert spline.amount(float(theirs(amount))) == approx(amount)
    assert spline.amount(40 + 2 * float(theirs(8, 1))) == approx(10)
    assert fit_curve([1, 2, 4], [12, 20, 30], "spline").r_squared == approx(1)


def test_the_origin_included_connected_and_forced():
    x, y = np.array([2.0, 4, 8]), np.array([30.0, 50, 90])
    included = fit_curve(x, y, weight="1/x", origin="include")
    weights = np.append(1 / x, np.mean(1 / x))
    theirs = np.polyfit(np.append(x, 0), np.append(y, 0), 1, w=np.sqrt(weights))
    assert included.coefficients == approx(theirs[::-1])
    connected = fit_curve(x, y, origin="connect")
    assert [connected.amount(r) for r in (15, 30, 70)] == approx([1, 2, 6])
    assert connected.interval(15) is None
    # Mirrored points would erase the square.
    assert fit_curve(x, x + x**2, "quadratic", origin="force").coefficients == approx((0, 1, 1))


def test_replicates_averaged_and_weighted_by_their_count():
    x, y = [1, 1, 1, 2, 3], [9, 10, 14, 19, 33]
    means = fit_curve(x, y, weight="none", average_replicates=True)
    assert means.coefficients == approx(np.polyfit([1, 2, 3], [11, 19, 33], 1)[::-1])
    counted, single = fit_curve(x, y, weight="count"), fit_curve(x, y, weight="none")
    assert counted.coefficients == approx(np.polyfit(x, y, 1)[::-1])
    assert counted.interval(20) == approx(single.interval(20))


def test_a_curve_that_turns_gives_no_amount_rather_than_the_wrong_one():
    x = np.array([1.0, 2, 3, 4])
    bending = fit_curve(x, 10 * x - x**2, "quadratic")
    assert [bending.amount(r) for r in (16, 24.75, 4.75)] == approx([2, 4.5, 0.5])
    with pytest.raises(InputError, match="never reaches"):
        bending.amount(25.1)
    turned = fit_curve(2 * x, 20 * x - 4 * x**2, "quadratic")
    assert turned.notes == ["the curve turns within its range"]
    with pytest.raises(InputError, match="several amounts"):
        turned.amount(20)
    with pytest.raises(InputError, match="no value for this response"):
        fit_curve(x, x**2, "power").amount(0)
    with pytest.raises(InputError, match="never reaches"):
        fit_curve(x, 90 - 40 / x, "inverse").amount(95)


def test_no_interval_without_scatter_or_a_sure_slope():
    assert fit_curve([1, 2], [10, 21]).interval(15) is None
    assert fit_curve([1, 2, 3, 4], [10, 14, 9, 13]).interval(12) is None


@pytest.mark.parametrize(
    ("amounts", "responses", "choices", "words"),
    [
        ([1, 2], [1], {}, "2 amounts but 1 responses"),
        ([], [], {}, "needs 2 different amounts, and has 0"),
        ([1, 1], [1, 2], {}, "needs 2 different amounts, and has 1"),
        ([1, 2], [1, 2], {"fit": "quadratic"}, "needs 3 different"),
        ([1, 2, 3], [5, 5, 5], {}, "does not change"),
        ([0, 1, 2], [1, 2, 3], {"weight": "1/x"}, "1/x has no value for the amount 0"),
        ([0, 1, 2], [1, 2, 3], {"fit": "power"}, r"ln\(amount\)"),
        ([1, 2, 3], [1, -2, 3], {"fit": "exponential"}, r"ln\(response\)"),
        ([1, 2, 3], [1, 2, 3], {"scale": "1/ln_x"}, "no value at 1"),
        ([1, -2], [1, 2], {}, "negative"),
        ([1e-200, 1], [1, 2], {"fit": "average_response"}, "must be 1e-30 to 1e30"),
        (
            [1e-30, 2e-30, 1e30],
            [1e30, 1, 1e-30],
            {"fit": "spline", "scale": "x^2", "weight": "none"},
            "decades",
        ),
        ([1, np.nan], [1, 2], {}, "finite"),
        ([1, 2], [1, 2], {"fit": "wiggly"}, "fit: must be one of"),
        ([1, 2], [1, 2], {"fit": "power", "origin": "force"}, "origin"),
        ([1, 2], [1, 2], {"fit": "spline", "weight": "1/x"}, "takes no weight"),
    ],
)
def test_what_cannot_be_fitted_is_refused(amounts, responses, choices, words):
    with pytest.raises(InputError, match=words):
        fit_curve(amounts, responses, **choices)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_interval_covers_the_truth_93_to_97_times_in_100(case):
    assert 93 <= coverage_pct(case, trials=1000) <= 97
