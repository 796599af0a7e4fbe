import os
import socket
from pathlib import Path

import pytest

from hw_sim.clock import FreeClock
from hw_sim.serial_detector import SerialDetector

from harness import assert_refused, command, command_here, wait_for

SERIAL = """
[[channels]]
name = "UV"
unit = "mAU"
scale = 2
offset = 1
[channels.source]
driver = "lines"
port = "{port}"
rate_hz = 20
resolution = 0.001
"""
CONVERTER = '[[channels]]\nname = "FID"\nunit = "V"\n[channels.source]\ndriver = "ads1263"\n'


@pytest.fixture
def serve(tmp_path):
    """Only a process shows what the log and the sampler add to an error's one line."""
    return lambda *options, by=command: by(
        "peakbox", "serve", "--data", tmp_path / "data", "--port", 0, *options
    )


@pytest.mark.slow
def test_a_configured_box_reads_a_real_port_in_real_time(tmp_path, start_box):
    detector = SerialDetector(FreeClock(), lambda _: 20.5, 20)
    (tmp_path / "assay.toml").write_text('name = "assay"\nduration_s = 2\nstorage_rate_hz = 4')
    config = tmp_path / "box.toml"
    config.write_text('method = "assay.toml"' + SERIAL.format(port=detector.path))
    box = start_box("--config", config)
    run = box.finished(box.start_run())
    detector.unplug()
    assert (run["state"], run["channels"][0]["points"]) == ("complete", 8)
    assert box.get(f"runs/{run['id']}/traces")["channels"][0]["signal"] == pytest.approx([42] * 8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name = 'a'", ["missing setting `channels`"]),
        (CONVERTER + "rate_hz = 123", ["channels[1].source", "rate_hz", "400"]),
        (CONVERTER + "gain = 3", ["channels[1].source.gain", "3"]),
        (CONVERTER.replace("ads1263", "ads9"), ["driver", "ads9", "lines"]),
        (CONVERTER + CONVERTER, ["two are named 'FID'"]),
        (CONVERTER + CONVERTER.replace("FID", "TCD"), ["two use the device"]),
        (SERIAL + "pattern = '('", ["pattern", "regular expression"]),
        (SERIAL + "pattern = '(a{99999999999})'", ["pattern"]),
        (SERIAL.replace("scale = 2", "scale = 0"), ["scale"]),
    ],
    ids=range(9),
)
def test_bad_configuration(tmp_path, text, words):
    (config := tmp_path / "box.toml").write_text(text)
    done = command_here("peakbox", "serve", "--data", tmp_path / "data", "--config", config)
    assert_refused(done, config, *words)
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [("[channels.FID]\nstorage_rate_hz = 500", "100 readings"), ("[channels.TCD]", "only FID, UV")],
)
def test_a_method_that_does_not_fit_the_box(tmp_path, serve, text, words):
    (method := tmp_path / "method.toml").write_text(text)
    assert_refused(serve("--sim", "--method", method, by=command_here), method, words)


@pytest.mark.slow
def test_missing_devices(tmp_path, serve):
    (config := tmp_path / "box.toml").write_text(SERIAL.format(port=tmp_path / "ttyNone"))
    assert_refused(serve("--config", config), "channel UV", "ttyNone", "No such file")
    config.write_text(CONVERTER + "wiring.spi_bus = 99")
    assert_refused(serve("--config", config), "channel FID", "spidev")


@pytest.mark.slow
def test_a_box_can_wait_for_a_device_that_is_plugged_in_later(tmp_path, start_box):
    port, config = tmp_path / "ttyLate", tmp_path / "box.toml"
    config.write_text(SERIAL.format(port=port))
    box = start_box("--config", config, "--wait-for-devices")
    assert box.get("health")["reasons"] == ["UV: device fault"]
    detector = SerialDetector(FreeClock(), lambda _: 20.5, 20)
    port.symlink_to(detector.path)
    wait_for(lambda: box.get("status")["channels"][0]["value"] == 42)
    detector.unplug()


def test_a_busy_port(serve):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert_refused(serve("--sim", "--port", port), port, "in use")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--config FILE or --sim"),
        (["--sim", "--speed", "nan"], "--speed"),
        (["--config", "none.toml"], "none.toml: cannot be read"),
        (["--sim", "--replay", os.devnull], "empty"),
        (["--sim", "--data", os.devnull], "not a folder"),
    ],
)
def test_bad_options(serve, options, words):
    assert_refused(serve(*options, by=command_here), words)


@pytest.mark.slow
def test_a_second_box_leaves_the_first_ones_run_alone(start_box, serve):
    box = start_box("--sim")
    run_id = box.start_run()
    assert_refused(serve("--sim"), "another peakbox")
    assert box.post(f"runs/{run_id}/stop").json()["state"] == "stopped"


def test_a_box_does_not_load_pandas_where_that_is_installed(start_box):
    pytest.importorskip("pandas")
    maps = Path(f"/proc/{start_box('--sim').process.pid}/maps").read_text()
    assert ("numpy" in maps, "pandas" in maps) == (True, False)
