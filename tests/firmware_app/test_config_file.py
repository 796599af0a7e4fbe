import pickle

import pytest

from core_ext.errors import InputError
from firmware_app.config_file import load_config, load_methods

FID = '[[channels]]\nname = "FID"\nunit = "pA"\n{}\n[channels.source]\npreset = "waveshare-ad-da"\n'
PLAIN = FID.format("")
TCD = PLAIN.replace("FID", "TCD")
RELAY = '[[relays]]\nname = "divert"\npin = 5\n'
VALVE = '[[valves]]\nname = "loop"\nport = "/dev/ttyUSB1"\n'

PLUGIN = """
from firmware_app.drivers import Reading, SourceSettings

class Ticker:
    last_discard = None

    def __init__(self, settings, clock):
        self.settings, self.clock, self.count = settings, clock, 0

    def read(self, timeout_s):
        self.clock.sleep(1 / self.settings.rate_hz)
        self.count += 1
        return [Reading(self.clock.now_ns(), self.settings.level, self.count, False)]

    def close(self):
        pass

class TickerSettings(SourceSettings, frozen=True, kw_only=True, tag="ticker"):
    level: float
    device = "ticker"
    step = 0.001

    def open(self, hardware, others=()):
        return Ticker(self, hardware.clock)
"""


def instrument(name, text):
    return f'[[instruments]]\nname = "{name}"\n' + text.replace("[[", "[[instruments.").replace(
        "[channels.", "[instruments.channels."
    )


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        (path := tmp_path / "box.toml").write_text(text)
        return load_config(path)

    return loaded


def test_a_preset_gives_defaults_that_the_file_can_override(load):
    (channel,) = load(PLAIN + "gain = 4\nwiring.reset_pin = 5").channels
    assert (channel.source.gain, channel.source.pins) == (4, {22, 17, 5, 23, 27})


def test_two_calibration_points_give_the_scale_and_offset(load):
    (channel,) = load(FID.format("calibration = [[0.1, 0], [1.1, 500]]")).channels
    assert channel.line == pytest.approx((500, -50))


def test_instruments_may_share_a_converter_and_a_channels_name(load):
    config = load(instrument("A", PLAIN) + instrument("B", PLAIN + "positive_input = 1"))
    assert [len(sources) for sources in config.devices.values()] == [2]
    # The datasheet gives 98 a second in all when the ADS1256 is multiplexed at 100.
    assert config.reading_rate_hz(config.instruments[1].channels[0]) == pytest.approx(49, rel=0.01)
    assert pickle.loads(pickle.dumps(config)) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("ad-da", "ad"), r"channels\[1\].source.preset: must be one of .*'arduino'"),
        (PLAIN.replace('preset = "waveshare-ad-da"', ""), "give a driver or a preset"),
        (PLAIN + TCD + "positive_input = 1\nrate_hz = 50", "differ in rate_hz"),
        (PLAIN + TCD + "gain = 2", "same input"),
        (FID.format("scale = 2\ncalibration = [[0, 0], [1, 1]]"), "not both"),
        (FID.format("calibration = [[1, 0], [1, 1]]"), "must differ"),
        (
            PLAIN + RELAY.replace("5", "23"),
            "pin 23 is given to both /dev/spidev0.0 and relay divert",
        ),
        (PLAIN + RELAY + "[contacts]\nstart_input.pin = 5", "both start_input and relay divert"),
        (PLAIN + "[contacts]\nalways_armed = true", "needs a start_input"),
        (PLAIN + RELAY + VALVE.replace("loop", "divert"), "two are named 'divert'"),
        (PLAIN + VALVE + "safe = 1", r"valves\[1\]: safe: valve loop has A and B, not 1"),
        (PLAIN + VALVE + 'device_id = "long"', "device_id"),
        (PLAIN + VALVE + VALVE.replace("loop", "other"), "two devices use the port"),
        (TCD + instrument("A", PLAIN), "channels: with .* each instrument has its own"),
        (instrument("A", PLAIN) + instrument("A", TCD), "instruments: two are named 'A'"),
        (instrument("A", PLAIN) + instrument("B", ""), r"instruments\[2\]: missing setting"),
        (instrument("A", PLAIN + "gian = 2"), r"instruments\[1\].channels\[1\].source.*`gain`"),
    ],
    ids=range(17),
)
def test_a_bad_configuration_is_explained(load, text, message):
    with pytest.raises(InputError, match=f"box.toml: .*{message}"):
        load(text)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('type = "relay"\nrelay = "pump"', "relay: gc has no relay 'pump', only divert"),
        (
            'type = "valve"\nvalve = "loop"\nposition = 7',
            "position: valve loop has 1 to 6, not 7",
        ),
        ('type = "auto_zero"\nchannel = "UV"', "channel: gc has no channel 'UV', only FID"),
    ],
)
def test_a_timetable_must_fit_the_wiring(load, tmp_path, row, message):
    (tmp_path / "m.toml").write_text(f"[[timetable]]\ntime_min = 0\n{row}")
    config = load(f'name = "gc"\nmethod = "m.toml"\n{PLAIN}{RELAY}{VALVE}positions = 6')
    with pytest.raises(InputError, match=rf"m.toml: timetable\[1\].{message}"):
        load_methods(config, tmp_path / "box.toml")


def test_another_package_adds_a_driver_by_entry_point(load, tmp_path, monkeypatch, start_box):
    (info := tmp_path / "ticker-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: ticker\nVersion: 1")
    offers = ["ticker = ticker:TickerSettings", "broken = nowhere:Else", "wrong = ticker:Ticker"]
    (info / "entry_points.txt").write_text("\n".join(["[peakbox.drivers]", *offers]))
    (tmp_path / "ticker.py").write_text(PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    text = '[[channels]]\nname = "T"\nunit = "K"\nsource = {driver="ticker", rate_hz=20, level=4.2}'
    for name, message in [
        ("broken", "cannot be loaded"),
        ("wrong", "no SourceSettings"),
        ("x", "'ticker'"),
    ]:
        with pytest.raises(InputError, match=message):
            load(text.replace("ticker", name))
    load(text)
    box = start_box("--config", tmp_path / "box.toml")
    run = box.finished(box.start_run(duration_s=0.5))
    assert box.get(f"runs/{run['id']}/traces")["channels"][0]["signal"] == pytest.approx([4.2] * 5)


def test_a_device_that_zeroes_itself_steps_all_its_channels(load, tmp_path):
    def uv(column):
        source = f'{{preset = "runge-mikron", port = "p", rate_hz = 5, column = {column}}}'
        return f'[[channels]]\nname = "UV{column}"\nunit = "AU"\nsource = {source}\n'

    (tmp_path / "m.toml").write_text(
        '[[timetable]]\ntime_min = 1\ntype = "auto_zero"\nchannel = "UV1"'
    )
    first = 'method = "m.toml"\n' + uv(1)
    config = load(first + uv(2) + PLAIN)
    (one,), (method,) = config.all_instruments, load_methods(config, tmp_path / "box.toml")
    assert [one.zero_times_s(channel, method) for channel in one.channels] == [[60], [60], []]
    with pytest.raises(InputError, match="another instrument's run"):
        load_methods(load(instrument("A", first) + instrument("B", uv(2))), tmp_path / "box.toml")
