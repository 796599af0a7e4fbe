"""Run orders from the ChemStation manual, and the faults that are found before anything runs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core_ext.errors import ListedError
from core_ext.sequence_source import SequenceSource
from core_ext.sequencing.checks import Surroundings, checked
from core_ext.sequencing.planning import plan

from assays import compound, method_of

ASSAY = method_of(
    name="assay",
    compounds=[compound("A", 5, levels=[1, 2]), compound("IS", 7, amount=3)],
    quantitation={"internal_standard": "IS"},
    limits=[{"figure": "accuracy_pct", "min": 90}],
)


def check(rows, method=ASSAY, **settings):
    source = SequenceSource(table={"rows": rows, **settings})
    return checked(source, Surroundings(find_method=lambda _: method))


def standard(vial, level=1, **more):
    return {"sample": f"S{vial}", "vial": vial, "type": "standard", "level": level, **more}


def samples(*vials, **more):
    return [{"sample": f"U{vial}", "vial": vial, **more} for vial in vials]


def steps(rows):
    return plan(check(rows).sequence)


def order(rows):
    return " ".join(step.sample.vial for step in steps(rows))


METHOD_A = [standard(1, interval=2), standard(2, 2, interval=2), *samples(*range(10, 15))]
METHOD_B = [
    standard(3, interval=3),
    standard(5, 2, interval=3, injections=2),
    *samples(*range(20, 25)),
]


def test_two_methods_each_with_cyclic_standards():
    rows = [
        *({**row, "method": "A"} for row in METHOD_A),
        *({**row, "method": "B"} for row in METHOD_B),
    ]
    assert order(METHOD_A) == "1 2 10 11 1 2 12 13 1 2 14"
    assert order(METHOD_B) == "3 5 5 20 21 22 3 5 5 23 24"
    assert order(rows) == order(METHOD_A + METHOD_B) == f"{order(METHOD_A)} {order(METHOD_B)}"


def test_explicit_and_cyclic_standards_together():
    rows = [
        standard(1, interval=3, update="average"),
        standard(1, update="replace"),
        *samples(*range(2, 7)),
    ]
    assert order(rows) == "1 1 2 3 4 1 5 6"
    assert [step.row for step in steps(rows)] == [2, 1, 3, 4, 5, 1, 6, 7]
    assert [step.update for step in steps(rows) if step.update] == ["replace", "average", "average"]


def test_brackets():
    bracket = {"interval": 3, "injections": 2, "update": "bracket"}
    rows = [standard(1, **bracket), standard(2, 2, **bracket), *samples(*range(10, 15))]
    assert order(rows) == "1 1 2 2 10 11 12 1 1 2 2 13 14 1 1 2 2"
    assert "".join(str(step.batch) for step in steps(rows)) == "11110002222003333"


def test_round_robin():
    rows = [standard(vial, 1 + (vial > 3), interval=6) for vial in (1, 2, 3, 5, 6, 7)]
    sets = ("1 5", "2 6", "3 7", "1 5", "2 6")
    expected = " ".join(f"{vials}{f' {sample}' * 6}" for sample, vials in enumerate(sets, 10))
    assert order([*rows, *samples(*range(10, 15), injections=6)]) == expected


def test_a_fresh_vial_for_every_bracket():
    rows = [standard(vial, interval=1, update="bracket") for vial in range(1, 10)]
    assert order([*rows[:4], *samples(10, 11, 12)]) == "1 10 2 11 3 12 4"
    many = [*({**row, "interval": 10} for row in rows), *samples(*range(100, 180))]
    assert [step.sample.vial for step in steps(many) if step.update] == list("123456789")


def test_blanks_and_another_methods_wash_do_not_count_or_end_a_cycle():
    rows = [
        standard(1, interval=2),
        *samples(9, type="blank"),
        *samples(10),
        *samples(8, method="wash"),
        *samples(11, 12),
    ]
    assert order(rows) == "9 1 10 8 11 1 12"
    assert [step.update for step in steps(rows) if step.update] == ["new", "replace"]


@given(st.lists(st.integers(1, 4), min_size=1, max_size=6), st.integers(1, 5))
def test_every_sample_is_injected_as_often_as_asked_and_within_a_bracket(counts, interval):
    rows = [standard(1, interval=interval, update="bracket")]
    rows += [samples(vial, injections=count)[0] for vial, count in enumerate(counts, 10)]
    first, *between, last = order(rows).split("1 ")[0:1] + [
        " ".join(part.split()) for part in f" {order(rows)} ".split(" 1 ")[1:]
    ]
    assert (first, last) == ("", "")
    assert " ".join(between).split() == [
        str(v) for v, count in enumerate(counts, 10) for _ in range(count)
    ]
    assert [len(part.split()) for part in between[:-1]] == [interval] * (len(between) - 1)


def test_amounts_reach_the_sample():
    (step,) = steps(
        [
            {
                "sample": "S",
                "type": "standard",
                "amount": 4,
                "internal_standard_amount": 2,
                "lims_id": "L1",
            }
        ]
    )
    assert (step.sample.amounts, step.sample.lims_id) == ({"A": 4, "IS": 2}, "L1")


def test_every_error_comes_at_once_with_its_row():
    rows = [
        {"sample": "a", "dilution": 0, "injections": "many"},
        {"vial": 2},
        {"sample": "c", "type": "standard"},
        standard(4, 3),
        {"sample": "e", "amounts": {"Ab": 1}},
        {"sample": "f", "interval": 2},
        {"sample": "g", "type": "qc", "rules": [{"on": "qc", "action": "goto", "row": 99}]},
        {"sample": "h", "weigth": 2},
    ]
    with pytest.raises(ListedError) as caught:
        check(rows, shutdown_at_end=True)
    expected = [
        "shutdown_at_end: it needs",
        "row 1: dilution",
        "row 1: injections",
        "row 2: missing setting `sample`",
        "row 3: a standard needs its level",
        "row 4: level: assay has no level 3",
        "row 5: amounts: there is no compound 'Ab'",
        "row 6: interval: it is only for",
        "row 7: rules: there is no row 99",
        "row 7: a qc needs its level",
        "row 8: unknown setting `weigth` (did you mean `weight`?)",
    ]
    assert [
        line[: len(start)] for line, start in zip(caught.value.lines, expected, strict=True)
    ] == expected


@pytest.mark.parametrize(
    ("rows", "settings", "words"),
    [
        ([], {}, "from 1 to 1,000"),
        (samples(1, injections=999) * 6, {}, "limit of 5,000"),
        ([*samples(1), standard(2, interval=3)], {}, "row 2: interval: no sample"),
        (
            [standard(1, interval=3, update="bracket"), standard(2, 2, interval=2), *samples(3)],
            {},
            "same update",
        ),
        (samples(1, type="duplicate"), {}, "needs a sample before it"),
        (samples(1, type="spike", amount=1, of="U9"), {}, "no earlier row"),
        (samples(1), {"trigger": "autosampler", "resume_after_restart": True}, "only for trigger"),
        (samples(1), {"rules": [{"on": "qc", "action": "run_program"}]}, "must be one of"),
        (samples(1), {"before_run": ["/bin/true"]}, "unknown setting"),
        (samples(1), {"repeat": {"at": ["25:00"]}}, "repeat.at"),
    ],
)
def test_what_cannot_run_is_refused(rows, settings, words):
    with pytest.raises(ListedError, match=words):
        check(rows, **settings)


def test_what_may_be_a_slip_gets_a_note():
    rows = [*samples(5), standard(1, update="bracket"), {"sample": "other", "vial": 5}]
    assert [note[:24] for note in check(rows).notes] == [
        "row 1: assay has no cali",
        "row 3: No standards clos",
        "row 3: Vial 5 is also th",
    ]


def test_a_duplicate_is_of_the_sample_above_it_whatever_is_injected_in_between():
    rows = [*samples(1, 2), *samples(3, method="other"), *samples(4, type="duplicate")]
    assert [step.sample.of for step in steps(rows)] == ["", "", "", "U2"]
