import pytest
from msgspec import structs
from pytest import approx

from core_ext.errors import InputError
from core_ext.method import IntegrationSettings
from core_ext.quantitation.calibrating import with_exclusion
from core_ext.quantitation.standards import Standards
from sync_client.reports.explanation import steps_of

from assays import (
    analysed,
    calibrated,
    channel,
    compound,
    line,
    method_of,
    named,
    peak,
    with_standards,
)

PLAIN = method_of(compounds=[compound("A", 5)], quantitation={"unit": "ppm"})


def amounts(method, peaks, **details):
    return [each.amount for each in named(method, peaks, **details).values()]


def test_chromquests_area_and_height_percent():
    areas = [779320, 667324, 2005, 8964, 633854, 994037]
    heights = [90135, 68471, 185, 661, 52979, 91392]
    findings = analysed(method_of(), list(zip(range(1, 7), areas, heights, strict=True)))[
        0
    ].findings
    assert [round(f.figures["area_pct"], 2) for f in findings] == [
        25.26,
        21.63,
        0.06,
        0.29,
        20.54,
        32.22,
    ]
    assert [round(f.figures["height_pct"], 2) for f in findings] == [
        29.67,
        22.54,
        0.06,
        0.22,
        17.44,
        30.08,
    ]


@pytest.mark.parametrize(
    ("known", "total", "normalised"),
    [
        ([50.046, 9.017, 35.026, 50.020], 144.109, [34.728, 6.257, 24.305, 34.710]),
        ([10.022, 5, 15.091, 10.166], 40.279, None),
    ],
)
def test_chromquests_totals_and_normalisation(known, total, normalised):
    rows = [compound(f"C{n}", n, response_factor=1) for n in range(1, 5)]
    method = method_of(
        compounds=rows, groups=[{"name": "All", "compounds": [r["name"] for r in rows]}]
    )
    *found, group = named(method, [*enumerate(known, 1), (9, 77)]).values()
    assert group.amount == approx(total)
    if normalised:
        assert [round(each.figures["normalised_pct"], 3) for each in found] == normalised


def test_empowers_single_level_external_standards():
    rows = [
        compound("A", 1),
        compound("B", 2, response="height"),
        compound("D", 3, response="height"),
    ]
    mixture = [(1, 10000, 1), (2, 1, 1100), (3, 1, 700)], {"amounts": {"A": 20, "B": 100, "D": 5}}
    standards = Standards(calibrated(method_of(compounds=rows), mixture))
    assert [standards.calibrated(name).curve.coefficients[1] for name in "ABD"] == approx(
        [500, 11, 140]
    )


def test_empowers_weights_and_dilutions():
    method = calibrated(PLAIN, ([(5, 1000)], {"amounts": {"A": 100}, "dilution": 10}))
    assert Standards(method).calibrated("A").curve.range == (10, 10)
    assert amounts(method, [(5, 1000)], dilution=10) == approx([100])
    weighed = named(method, [(5, 1000)], weight=1440, multiplier=3, dilution=2)["A"]
    assert (weighed.amount, weighed.unit) == (approx(60 / 1440), "ppm per unit weight")
    assert (weighed.figures["vial_amount"], weighed.figures["amount_pct"]) == approx(
        (10, 6000 / 1440)
    )


MIXTURE = [(1, 10000), (2, 12000), (3, 8000), (4, 6000)]


def test_empowers_internal_standards():
    rows = [*(compound(name, at) for at, name in enumerate("ABC", 1)), compound("IS", 4, amount=10)]
    method = method_of(compounds=rows, quantitation={"internal_standard": "IS"})
    method = calibrated(method, (MIXTURE, {"amounts": {"A": 20, "B": 100, "C": 5}}))
    found = named(method, MIXTURE)
    assert [round(10 * found[name].figures["response_ratio"], 2) for name in "ABC"] == [
        16.67,
        20,
        13.33,
    ]
    # Neither half the injection, nor its volume, changes an amount.
    halved = [(at, area / 2) for at, area in MIXTURE]
    assert amounts(method, halved, injection_volume_ul=5) == approx([20, 100, 5, 10])
    assert amounts(method, MIXTURE, amounts={"IS": 30}, dilution=2) == approx([120, 600, 30, 30])
    by_factor = method_of(
        compounds=[*({**row, "calibrated_as": "IS"} for row in rows[:3]), rows[3]]
    )
    assert [round(each, 3) for each in amounts(by_factor, MIXTURE)[:3]] == [16.667, 20, 13.333]


def test_several_internal_standards_and_a_missing_one():
    rows = [
        compound("A", 1, internal_standard="I1", response_factor=2),
        compound("I1", 2, amount=10),
        compound("B", 3, internal_standard="I2", response_factor=1),
        compound("I2", 4),
    ]
    method = method_of(compounds=rows)
    assert amounts(method, MIXTURE, amounts={"I2": 3}) == approx([20 * 10 / 12, 10, 4, 3])
    found = named(method, [MIXTURE[0], *MIXTURE[2:]])
    assert [(found[name].amount, found[name].flags) for name in "AB"] == [
        (None, ["no_internal_standard"])
    ] * 2
    assert "I1, was not found" in found["A"].notes["amount"]
    clipped = named(method, [MIXTURE[0], peak(2, flags=("clipped",))])["A"]
    assert clipped.flags == ["doubtful_internal_standard"]


def test_relative_response_and_unknown_peaks():
    rows = [compound("A", 5), compound("B", 7, calibrated_as="A", relative_response=0.5)]
    unknowns = [{"end_min": 3, "response_factor": 0.5}, {"end_min": 10, "calibrated_as": "A"}]
    method = calibrated(method_of(compounds=rows, unknowns=unknowns), *line(intercept=2))
    findings = analysed(method, [(1, 8), (4, 32), (5, 52), (7, 21), (12, 5)])[0].findings
    assert [each.amount for each in findings] == [approx(4), approx(3), approx(5), approx(4), None]
    assert findings[2].figures["normalised_pct"] == approx(100 * 5 / 16)


def test_injection_volumes():
    standards = [(peaks, {**details, "injection_volume_ul": 20}) for peaks, details in line()]
    standards.append(([(5, 40)], {"amounts": {"A": 8}, "injection_volume_ul": 10}))
    method = calibrated(PLAIN, *standards)
    assert Standards(method).calibrated("A").curve.r_squared == approx(1)
    found = [amounts(method, [(5, 30)], injection_volume_ul=ul)[0] for ul in (20, 5, None)]
    assert found == approx([3, 12, None])
    assert amounts(calibrated(PLAIN, *standards[:-1]), [(5, 30)]) == approx([3])
    unsaid = named(calibrated(PLAIN, *line()), [(5, 30)], injection_volume_ul=5)["A"]
    assert (unsaid.amount, unsaid.flags) == (None, ["not_calibrated"])


@pytest.mark.parametrize(
    ("area", "flags"),
    [
        (30, []),
        (120, []),
        (121, ["above_range"]),
        (29, ["below_range"]),
        (10, ["negative", "below_range"]),
    ],
)
def test_the_calibrated_range(area, flags):
    assert named(calibrated(PLAIN, *line(intercept=20)), [(5, area)])["A"].flags == flags


def test_no_amount_is_made_up():
    bent = method_of(compounds=[compound("A", 5, fit="quadratic")])
    bent = calibrated(bent, *(([(5, 10 * x - x * x)], {"amounts": {"A": x}}) for x in (1, 2, 3, 4)))
    good = calibrated(PLAIN, *line())
    other_unit = structs.replace(good, quantitation=structs.replace(good.quantitation, unit="mM"))
    for method, peaks, flag, words in (
        (bent, [(5, 26)], "no_root", "never reaches"),
        (PLAIN, [(5, 26)], "not_calibrated", "no standards"),
        (good, channel([(5, 26)], unit="AU"), "not_calibrated", "in 'AU'"),
        (other_unit, [(5, 26)], "not_calibrated", "unit is 'mM'"),
    ):
        found = named(method, peaks)["A"]
        assert (found.amount, found.flags) == (None, [flag])
        assert words in found.notes["amount"]


def test_a_curve_that_is_poor_or_of_other_conditions_flags_its_amounts():
    good, off = calibrated(PLAIN, *line()), ([(5, 66)], {"amounts": {"A": 6}})
    for limit in (
        {"min_r_squared": 0.999},
        {"max_deviation_pct": 5},
        {"max_response_factor_rsd_pct": 2},
    ):
        method = method_of(compounds=[compound("A", 5, **limit)])
        assert named(calibrated(method, *line()), [(5, 30)])["A"].flags == []
        assert named(calibrated(method, *line(), off), [(5, 30)])["A"].flags == ["poor_calibration"]
    for bad in (
        ([(5, 20)], {"amounts": {"A": 6}}),
        ([peak(5, 60, flags=("clipped",))], {"amounts": {"A": 6}}),
    ):
        assert named(calibrated(PLAIN, *line(), bad), [(5, 30)])["A"].flags == ["poor_calibration"]
    changed = structs.replace(good, integration=IntegrationSettings(touchdown_pct=2))
    assert named(changed, [(5, 30)])["A"].flags == ["unlike_standards"]
    assert named(good, channel([(5, 30)], "RI"))["A"].flags == ["unlike_standards"]


def test_limits_of_detection_typed_and_from_the_curve():
    typed = calibrated(method_of(compounds=[compound("A", 5, lod=1.5, loq=3)]), *line())
    flags = [named(typed, [(5, area)], dilution=10)["A"].flags for area in (14, 29, 31)]
    assert flags == [["below_lod", "below_loq"], ["below_loq"], []]
    # Residuals of ± 1 about y = 10 x, so s = √(4/2).
    pairs = [
        ([(5, 10 * x + e)], {"amounts": {"A": x}}) for x, e in ((1, 1), (2, -1), (3, -1), (4, 1))
    ]
    method = calibrated(
        method_of(compounds=[compound("A", 5)], quantitation={"detection_limits": "curve"}), *pairs
    )
    found = named(method, [(5, 12)], dilution=2)["A"]
    assert (found.figures["lod"], found.figures["loq"]) == approx((0.66 * 2**0.5, 2 * 2**0.5))
    assert found.flags == ["below_loq"]


def test_groups():
    rows = [
        compound("A", 1),
        compound("B", 2),
        compound("C", 3, response_factor=1),
        compound("D", 8, response_factor=1),
    ]
    groups = [
        {"name": "Pair", "compounds": ["A", "B"], "calibrate": True},
        {"name": "Sum", "compounds": ["A", "C", "D"]},
        {
            "name": "Heavy",
            "start_min": 2.5,
            "end_min": 6,
            "include_named": False,
            "response_factor": 2,
        },
        {"name": "Window", "start_min": 2.5, "end_min": 20},
    ]
    method = calibrated(
        method_of(compounds=rows, groups=groups), ([(1, 60), (2, 40)], {"amounts": {"Pair": 10}})
    )
    found = named(method, [(1, 25), (2, 75), (3, 7), (4, 1), (5, 2), (7, 50)])
    assert {name: each.amount for name, each in found.items()} == approx(
        {"A": 2.5, "B": 7.5, "C": 7, "D": None, "Pair": 10, "Sum": 9.5, "Heavy": 6, "Window": None}
    )
    assert (found["Window"].area, found["Window"].notes["amount"]) == (
        60,
        "unknown at 7.000 min has no amount",
    )
    assert found["C"].figures["normalised_pct"] == approx(100 * 7 / 23)
    cut = named(method, channel([(1, 25), (2, 75), (3, 7)], end_min=5))
    assert [(cut[name].area, cut[name].flags) for name in ("Sum", "Heavy")] == [
        (None, ["not_observed"])
    ] * 2
    assert cut["C"].figures["normalised_pct"] is None


def level(area, number=1):
    return [(5, area)], {"level": number}


LEVELLED = method_of(compounds=[compound("A", 5, levels=[1, 2], fit="point_to_point")])


def response_at(method, amount=1):
    return Standards(method).calibrated("A").curve.response(amount)


def test_chromquests_weighted_recalibration():
    method = calibrated(LEVELLED, level(100), level(300, 2))
    method = calibrated(method, *map(level, (101, 104, 100, 102)), update="weighted", weight_pct=60)
    assert (response_at(method), response_at(method, 2)) == approx((101.05, 300))
    method = calibrated(method, level(110), update="weighted", weight_pct=25)
    assert response_at(method) == approx(0.75 * 101.05 + 0.25 * 110)


def test_replace_average_and_add():
    first = calibrated(LEVELLED, level(100), level(104), level(300, 2))
    # Given by its amount, it is still level 1.
    replaced = calibrated(first, ([(5, 90)], {"amounts": {"A": 1}}), update="replace")
    assert (response_at(replaced), len(replaced.calibration.standards)) == (approx(90), 2)
    assert response_at(calibrated(first, level(111), update="average")) == approx(
        (2 * 102 + 111) / 3
    )
    linear = structs.replace(first, compounds=(structs.replace(first.compounds[0], fit="linear"),))
    curves = [
        Standards(calibrated(linear, level(111), update=u)).calibrated("A").curve
        for u in ("add", "average")
    ]
    assert [curve.residual_sum for curve in curves] == approx([25 + 1 + 36, 0])


def test_an_internal_standards_ratios_are_averaged_not_its_areas():
    rows = [compound("A", 5, internal_standard="IS"), compound("IS", 7, amount=1)]
    replicates = [
        ([(5, a), (7, b)], {"amounts": {"A": 1}}) for a, b in ((210, 100), (215, 99), (212, 104))
    ]
    method = calibrated(
        method_of(compounds=rows, quantitation={"replicates": "average"}), *replicates
    )
    assert response_at(method) == approx(2.103393, abs=5e-7)
    without = with_standards(method, with_exclusion(method.calibration.standards, 3, "IS", "leak"))
    assert response_at(without) == approx((2.1 + 215 / 99) / 2)


def test_a_standard_with_a_missing_peak():
    rows = [compound("A", 5, levels=[1, 2]), compound("B", 7, levels=[1, 2])]
    first = calibrated(
        method_of(compounds=rows),
        ([(5, 10), (7, 10)], {"level": 1}),
        ([(5, 20), (7, 20)], {"level": 2}),
    )
    standards = Standards(calibrated(first, level(12), update="replace"))
    assert [standards.calibrated(name).curve.response(1) for name in "AB"] == approx([12, 10])
    assert standards.calibrated("B").entries[-1].left_out == "its peak was not found"
    with pytest.raises(InputError, match="no peak was found for B"):
        calibrated(
            method_of(compounds=rows, quantitation={"missing_standard_peak": "refuse"}), level(12)
        )
    with pytest.raises(InputError, match="for any of its compounds"):
        calibrated(first, ([], {"level": 1}))


def test_a_blank_standard_is_left_out_only_where_the_weight_needs_it():
    for weight, used in (("none", 5), ("1/x", 4)):
        method = method_of(compounds=[compound("A", 5, weight=weight)])
        method = calibrated(method, *line(amounts=(0, 1, 2, 5, 10), intercept=1))
        assert len(Standards(method).calibrated("A").used) == used


@pytest.mark.parametrize("replicates", ["each", "average"])
def test_dilutions_of_one_stock_are_levels_of_their_own(replicates):
    def diluted(dilution, more=0):
        return [(5, 20 + more + 1000 / dilution)], {"amounts": {"A": 100}, "dilution": dilution}

    method = method_of(compounds=[compound("A", 5, levels=[100], replicates=replicates)])
    method = calibrated(method, *map(diluted, (1, 2, 10)))
    assert Standards(method).calibrated("A").curve.coefficients == approx((20, 10))
    again = calibrated(method, diluted(2.02, more=1), update="replace").calibration
    assert [each.factor for each in again.standards] == [1, 10, 2.02]


def test_two_weighings_of_one_level_do_not_set_a_slope_between_them():
    pair = ([(5, 1001)], {"amounts": {"A": 99.9}}), ([(5, 999)], {"amounts": {"A": 100.1}})
    found = named(calibrated(PLAIN, *pair), [(5, 900)])["A"]
    assert (found.amount, found.flags) == (approx(90, rel=1e-5), [])


def test_a_standard_far_outside_the_range_is_flagged_too():
    method = calibrated(PLAIN, *line())
    flags = [named(method, [(5, area)], type="standard")["A"].flags for area in (101, 500)]
    assert flags == [[], ["above_range"]]


@pytest.mark.parametrize(
    ("areas", "settings", "word"),
    [
        ((10, 30, 20), {"fit": "point_to_point"}, "turns"),
        ((30, 20, 10), {"scale": "sqrt_x"}, "falls"),
        ((30, 20, 10), {"scale": "1/x", "direction": "amount_on_response"}, "falls"),
    ],
)
def test_standards_in_the_wrong_order_fail_any_curve(areas, settings, word):
    standards = [([(5, area)], {"amounts": {"A": x}}) for x, area in enumerate(areas, 1)]
    method = calibrated(method_of(compounds=[compound("A", 5, **settings)]), *standards)
    assert word in Standards(method).calibrated("A").faults[-1]


def test_an_amount_below_zero_takes_nothing_from_a_sum():
    rows = [compound("A", 5), compound("B", 9, response_factor=1)]
    method = method_of(compounds=rows, groups=[{"name": "Both", "compounds": ["A", "B"]}])
    found = named(calibrated(method, *line(intercept=20)), [(5, 10), (9, 3)])
    assert [each.amount for each in found.values()] == approx([-1, 3, 3])
    assert found["B"].figures["normalised_pct"] == approx(100)


def test_nothing_is_normalised_while_a_groups_peaks_have_no_amount():
    late = {"name": "Late", "start_min": 7, "end_min": 12, "calibrate": True}
    method = method_of(compounds=[compound("A", 5, response_factor=1)], groups=[late])
    assert named(method, [(5,), (9,)])["A"].figures["normalised_pct"] is None


def test_an_amount_too_large_to_hold_is_null_with_the_reason():
    rows = [
        compound("A", 5, response_factor=1),
        compound("B", 9, calibrated_as="A", relative_response=1e-320),
    ]
    found = named(method_of(compounds=rows), [(9,)], amounts={"B": 1e-320})["B"]
    assert (found.amount, found.notes["amount"]) == (None, "it is too large to compute")


def test_no_ratio_is_explained_that_was_not_worked_out():
    rows = [compound("A", 5, response_factor=1, internal_standard="I"), compound("I", 9)]
    sheet = analysed(method_of(compounds=rows), [(5, 100), (9, 50)])[1]
    assert "Response" not in dict(steps_of(sheet.named["A"], sheet))


@pytest.mark.parametrize(("area", "flags"), [(50, []), (2, ["doubtful_internal_standard"])])
def test_a_trace_in_the_internal_standards_window_is_doubted(area, flags):
    rows = [compound("A", 5, internal_standard="I"), compound("I", 9, amount=1)]
    standards = [([*peaks, (9, 100)], details) for peaks, details in line()]
    found = named(calibrated(method_of(compounds=rows), *standards), [(5, area / 2), (9, area)])
    assert (found["A"].amount, found["A"].flags) == (approx(5), flags)
