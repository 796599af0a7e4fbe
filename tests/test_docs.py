import re
import runpy
from pathlib import Path
from typing import get_args

import pytest
from msgspec import structs

import core_ext
from core_ext.analysis import Analysis, Check, Finding, Remark
from core_ext.compounds import Compound, Group, Identification, Qualifier, Quantitation, Unknowns
from core_ext.criteria import Column, Limit, NoiseRange, Suitability
from core_ext.curve_model import Fit, Origin, Scale, Weight
from core_ext.edits import Edit, as_edits
from core_ext.events import Event
from core_ext.figures import (
    FINDING_FIGURES,
    NOISE_FIGURES,
    PAIR_FIGURES,
    PEAK_FIGURES,
    RATIO_FIGURES,
    SPECTRAL_FIGURES,
)
from core_ext.formats.sequence_paths import load_sequence
from core_ext.formulas import LOOKUPS
from core_ext.integration.outline import Code, Mark
from core_ext.method import IntegrationSettings, Smoothing
from core_ext.result import Flag
from core_ext.run import LogEntry
from core_ext.sample import Sample
from core_ext.sequence import Action as RuleAction
from core_ext.sequence import Condition, Repeat, Row, Rule, Sequence, Update
from core_ext.sequencing.planning import plan
from core_ext.spectra.settings import SpectraSettings
from core_ext.timetable import Action
from firmware_app.acquisition.baseline_monitor import Baseline
from firmware_app.acquisition.status import ChannelStatus, InstrumentStatus, RunProgress, Status
from firmware_app.cli import peakbox
from firmware_app.config import (
    BoxConfig,
    ChannelConfig,
    Contacts,
    Programs,
    Push,
    RelayConfig,
    Retention,
    StartOutput,
)
from firmware_app.config_file import check_method, load_config, with_sync_settings
from firmware_app.drivers.contacts import InputPin
from firmware_app.drivers.spectrum_lines import SpectrumParser
from net_link.broker_settings import BrokerSettings
from sync_client.cli import peakdesk

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text()


def example(name, folder, number=0):
    text = re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)[number]
    (path := folder / name).write_text(text)
    return path


def test_the_example_method_fits_the_example_box(tmp_path):
    config = load_config(example("box.md", tmp_path))
    method = core_ext.load_method(example("integration.md", tmp_path))
    check_method(config, config.all_instruments[0], method, "example")
    assert [config.storage_rate_hz(channel, method) for channel in config.channels] == [10, 5]


def test_the_example_timetable_fits_the_example_wiring(tmp_path):
    config = load_config(example("instruments.md", tmp_path))
    method = core_ext.load_method(example("instruments.md", tmp_path, 1))
    check_method(config, config.all_instruments[0], method, "example")
    assert set(map(type, method.timetable)) == set(get_args(Action))
    assert len(load_config(example("instruments.md", tmp_path, 2)).instruments) == 2


def test_the_example_of_a_diode_array_loads_and_its_line_is_sound(tmp_path):
    config = load_config(example("diode-array-stream.md", tmp_path))
    method = core_ext.load_method(example("diode-array-stream.md", tmp_path, 1))
    check_method(config, config.all_instruments[0], method, "example")
    parser = SpectrumParser(structs.replace(config.channels[0].source, last_nm=194))
    line = re.search("```text\n(.*)", page("diode-array-stream.md"))[1]
    assert parser.readings(line.encode(), 0, None)[0].value == 12.031


def test_the_example_compounds_and_limits_load(tmp_path):
    assert len(core_ext.load_method(example("quantitation.md", tmp_path)).compounds) == 3
    assert len(core_ext.load_method(example("suitability.md", tmp_path)).limits) == 4


def test_the_example_sequence_runs_in_brackets(tmp_path):
    (tmp_path / "assay.toml").write_text((DOCS.parent / "scripts/demo_method.toml").read_text())
    sequence = load_sequence(example("sequences.md", tmp_path)).sequence
    assert [int(step.sample.vial) for step in plan(sequence)] == [2, 4, 5, 5, 2, 4, 10, 7, 2, 4]


def test_the_example_sync_settings_load(tmp_path):
    config = load_config(example("box.md", tmp_path))
    for number in range(3):
        config = with_sync_settings(config, example("sync.md", tmp_path, number))
    assert (config.push.interval_s, config.retention.keep_days) == (300, 30)
    assert config.mqtt.password_file == str(tmp_path / "mqtt-password")


def test_every_link_leads_somewhere():
    for path in [*DOCS.glob("*.md"), DOCS.parent / "README.md"]:
        for file, heading in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", path.read_text()):
            target = path.parent / file if file else path
            assert target.exists(), (path.name, file)
            if heading:
                titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
                assert heading in anchors, (path.name, file, heading)


@pytest.mark.parametrize(("program", "name"), [(peakbox, "box.md"), (peakdesk, "desk.md")])
def test_every_command_and_option_is_in_the_manual(program, name):
    others = ("files.md", "quantitation.md", "calibration.md", "suitability.md", "reports.md")
    others += ("mass-spectra.md", "spectra.md")
    text = page(name) + "".join(map(page, others)) * (program is peakdesk)
    groups = ("method", "ms", "sequence", "spectra", "library")
    for command in program.commands.values():
        assert f"{program.name} {command.name}" in text
        inner = command.commands.values() if command.name in groups else ()
        for option in (option for each in (command, *inner) for option in each.params):
            assert not option.opts[0].startswith("--") or option.opts[0] in text


def test_every_setting_flag_and_public_name_is_in_the_manual():
    def fields(*records):
        return [field.name for record in records for field in structs.fields(record)]

    for name, words in {
        "box.md": fields(BoxConfig, ChannelConfig),
        "instruments.md": fields(Contacts, InputPin, StartOutput, RelayConfig, *get_args(Action)),
        "integration.md": [
            *fields(core_ext.Method, IntegrationSettings, Smoothing, *get_args(Edit)),
            *(edit.__struct_config__.tag for edit in get_args(Edit)),
            *Flag,
            *(f"| {letter} |" for letter in (*Code, *Mark)),
        ],
        "quantitation.md": [
            *fields(Identification, Qualifier, Column, Sample),
            *set(fields(Quantitation, Compound, Group, Unknowns))
            - set(re.findall(r"`(\w+)", page("calibration.md"))),
            *set(FINDING_FIGURES)
            - {*PEAK_FIGURES, *RATIO_FIGURES, *PAIR_FIGURES, *SPECTRAL_FIGURES},
            *Remark,
            *LOOKUPS,
        ],
        "calibration.md": [
            f"{word}" for kind in (Fit, Origin, Weight, Scale) for word in get_args(kind)
        ],
        "suitability.md": [*fields(Suitability, NoiseRange, Limit), *PAIR_FIGURES],
        "suitability-figures.md": [*PEAK_FIGURES, *RATIO_FIGURES, *NOISE_FIGURES],
        "spectra.md": [*fields(SpectraSettings), *SPECTRAL_FIGURES],
        "sequences.md": [
            *set(fields(Sequence, Row, Rule, Repeat, Programs)),
            *(f"`{word}`" for kind in (Update, Condition, RuleAction) for word in get_args(kind)),
        ],
        "sync.md": fields(Push, Retention, BrokerSettings),
        "events.md": fields(*get_args(Event)),
        "interfaces.md": [
            *set(core_ext.__all__) - {"__version__"},
            *fields(Analysis, Finding, Check),
            *fields(Status, InstrumentStatus, ChannelStatus, RunProgress, Baseline, LogEntry),
        ],
    }.items():
        assert [word for word in words if word not in page(name)] == []


def test_the_example_edits_load(tmp_path):
    (path := tmp_path / "edits.toml").write_text(
        re.search(r"```toml\n(\[\[edits.*?)```", page("integration.md"), re.DOTALL)[1]
    )
    assert len(as_edits(path)) == 2


def test_every_event_has_a_picture_in_which_it_changes_the_result(tmp_path):
    script = runpy.run_path(DOCS.parent / "scripts" / "draw_events.py")
    methods, signals = script["examples"](), script["traces"]()
    shown = {type(event) for method in methods.values() for event in method.integration.events}
    assert shown == set(get_args(Event))
    for name, method in methods.items():
        before, after = (
            core_ext.integrate(script["TIME_MIN"], signals[name], used) for used in (None, method)
        )
        assert before.peaks != after.peaks, name
    assert {path.stem for path in (DOCS / "events").iterdir()} == set(methods)
