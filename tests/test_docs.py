import re
from pathlib import Path

import pytest
from msgspec import structs

import core_ext
from core_ext.method import IntegrationSettings
from core_ext.result import Flag
from firmware_app.cli import peakbox
from firmware_app.config import load_config
from firmware_app.drivers import Ads1263Settings, LineReaderSettings
from firmware_app.drivers.spi_port import Wiring
from sync_client.cli import peakdesk

DOCS = Path(__file__).parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text()


def example(name, folder):
    (path := folder / name).write_text(re.search(r"```toml\n(.*?)```", page(name), re.DOTALL)[1])
    return path


def test_the_example_method_fits_the_example_box(tmp_path):
    config = load_config(example("box.md", tmp_path))
    method = core_ext.load_method(example("integration.md", tmp_path))
    config.check_method(method, "example")
    assert [channel.storage_rate_hz(method) for channel in config.channels] == [10, 5]


@pytest.mark.parametrize(("program", "name"), [(peakbox, "box.md"), (peakdesk, "desk.md")])
def test_every_command_and_option_is_in_the_manual(program, name):
    for command in program.commands.values():
        assert f"{program.name} {command.name}" in page(name)
        for option in command.params:
            assert not option.opts[0].startswith("--") or option.opts[0] in page(name)


def test_every_setting_flag_and_public_name_is_in_the_manual():
    def fields(*records):
        return [field.name for record in records for field in structs.fields(record)]

    for name, words in {
        "box.md": fields(Ads1263Settings, LineReaderSettings, Wiring),
        "integration.md": [*fields(core_ext.Method, IntegrationSettings), *Flag],
        "interfaces.md": set(core_ext.__all__) - {"__version__"},
    }.items():
        assert [word for word in words if word not in page(name)] == []
