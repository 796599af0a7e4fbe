import msgspec
import pytest

from core_ext import InputError, Method, load_method
from core_ext.figures import NOISE_FIGURES, PEAK_FIGURES
from core_ext.sample import Sample
from core_ext.sample_details import as_details, with_details
from core_ext.store.methods import method_body
from core_ext.suitability import noise, performance

from assays import compound, method_of

A = '[[compounds]]\nname = "Caffeine"\nrt_min = 5\n'


def formula(text):
    return f"{A}[[columns]]\nname = 'x'\nformula = '''{text}'''"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (A + A.replace("Caff", "caff"), "compounds[2].name: 'caffeine' is taken by compounds[1]"),
        ('[[compounds]]\nname = "A"', "compounds[1]: give either rt_min or rrt"),
        (A + "rtmin = 3", "did you mean `rt_min`"),
        (A + 'fit = "straight"', "compounds[1].fit: must be one of"),
        (A + 'fit = "power"\norigin = "force"', "compounds[1].origin"),
        (A + "levels = [1, -2]", "compounds[1].levels[2]"),
        (A + "values = { a = 'x' }", "compounds[1].values"),
        (A + "window_min = nan", "compounds[1].window_min"),
        (A + 'internal_standard = "caffein"', "did you mean 'Caffeine'"),
        (A + 'calibrated_as = "Caffeine"', "has no curve of its own"),
        (A + "relative_response = 2", "needs calibrated_as"),
        (A + '[[unknowns]]\ncalibrated_as = "Caffeine"\nfit = "cubic"', "that of Caffeine holds"),
        (A + '[[groups]]\nname = "G"\nstart_min = 1', "groups[1]: give either"),
        (A + '[[limits]]\nfigure = "plate"\nmin = 1', "did you mean 'plates'"),
        (A + '[[limits]]\nfigure = "plates"', "limits[1]: give min"),
        (A + '[[limits]]\nfigure = "plates"\nmin = 2\nmax = 1', "above max"),
        (A + '[[limits]]\nfigure = "wander"\nmax = 1', "needs a range"),
        ('[[limits]]\nfigure = "plates"\nmin = 1', "there are no compounds"),
        (formula("aera * 2"), "did you mean 'area'"),
        (formula("x + 1"), "no figure or earlier column 'x'"),
        (formula("area ^ 2"), "with **"),
        (formula("1,5 * area"), "decimals with a point"),
        (formula("(area"), "cannot be read"),
        (formula("open('f')"), "no function open"),
        (formula("area.__class__"), "not allowed"),
        (formula("'a' * 9"), "not allowed"),
        (formula("[1 for x in area]"), "not allowed"),
        (formula("1 << 99"), "not allowed"),
        (formula("of(Caffeine, area)"), "in quotes"),
        (formula("of('Tea', 'area')"), "no compound 'Tea'"),
        (formula("compound.purity"), "compound.purity"),
        (formula("-" * 400 + "1"), "nested"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, text, words):
    (path := tmp_path / "assay.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_method(path)
    assert str(caught.value).startswith(str(path))
    assert words in str(caught.value)


def test_a_method_without_compounds_is_stored_as_release_0_4_stored_it():
    fields = ["format", "name", "duration_s", "storage_rate_hz", "integration", "channels"]
    assert list(msgspec.json.decode(method_body(Method()))) == fields


def test_every_listed_figure_has_a_formula():
    assert (set(PEAK_FIGURES), set(NOISE_FIGURES)) == (
        set(performance._FORMULAS),
        set(noise.READINGS),
    )


PLAN = method_of(
    compounds=[compound("2,4-D", 5), compound("C=C", 6)],
    columns=[{"name": "dry", "formula": "sample.water"}],
)


def typed(*words, sample=None):
    return with_details(sample or Sample(name="a"), as_details(words), PLAN)


def test_details_as_people_type_them():
    sample = typed(
        "Type=QC", "dilution = 2,5", "2,4-d=1e-3", "C=C=4", "water=.5", "comment=a=b", "level=2"
    )
    assert sample == Sample(
        name="a",
        type="qc",
        level=2,
        dilution=2.5,
        comment="a=b",
        amounts={"2,4-D": 0.001, "C=C": 4},
        values={"water": 0.5},
    )
    assert typed("dilution=", "level=1", sample=sample).preparation == {
        "type": "qc",
        "level": 1,
        "values": {"water": 0.5},
    }


@pytest.mark.parametrize(
    ("word", "words"),
    [
        ("dilution", "NAME=VALUE"),
        ("dilutoin=2", "did you mean 'dilution'"),
        ("dilution=0", "dilution: expected a number >="),
        ("dilution=1,000", "two ways"),
        ("dilution=1:10", "not a number"),
        ("weight=nan", "not a number"),
        ("level=1.5", "level"),
        ("2,4-D=-1", "amounts.2,4-D"),
        ("type=std", "must be one of"),
    ],
)
def test_a_bad_detail_is_refused(word, words):
    with pytest.raises(InputError, match=words):
        typed(word)
