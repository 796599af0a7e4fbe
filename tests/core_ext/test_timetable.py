import pytest

from core_ext import InputError, load_method

RELAY = 'type = "relay"\nrelay = "r"\n'
COLLECT = 'type = "collect"\nrelay = "r"\nchannel = "UV"\nwidth_s = 5\nthreshold = 1\n'
VALVE = 'type = "valve"\nvalve = "v"\nposition = 3\n'


def load(tmp_path, *rows):
    text = "".join(f"[[timetable]]\ntime_min = {time}\n{row}\n" for time, row in rows)
    (path := tmp_path / "method.toml").write_text(text)
    return load_method(path)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(1, RELAY), (1, RELAY + 'state = "off"')], r"\[1\] and timetable\[2\] .* 'r' at 1 min"),
        (
            [(1, RELAY + "pulse_s = 90"), (0, VALVE), (2, RELAY)],
            r"\[1\] and timetable\[3\] .* at 2",
        ),
        ([(5, RELAY), (1, COLLECT)], "both control the relay 'r' at 5 min"),
        ([(1, VALVE), (1, VALVE)], "valve 'v'"),
        ([(2, COLLECT + "end_min = 1")], r"timetable\[1\]: end_min"),
        ([(-1, RELAY)], r"timetable\[1\].time_min"),
        ([(1, 'type = "realy"')], "must be one of 'relay', 'valve', 'auto_zero', 'collect'"),
        ([(1, RELAY + "state = true")], r"timetable\[1\].state"),
    ],
    ids=range(8),
)
def test_bad_rows_are_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, *rows)


def test_rows_may_follow_each_other_closely(tmp_path):
    rows = [(0, RELAY + "pulse_s = 60"), (1, COLLECT + "end_min = 2"), (2, RELAY), (2, VALVE)]
    assert len(load(tmp_path, *rows).timetable) == 4
