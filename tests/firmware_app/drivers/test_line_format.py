import msgspec
import pytest

from firmware_app.drivers.line_format import LineParser

from serial_rigs import lines


def values(line, *others, **settings):
    parser = LineParser([lines(**settings), *others])
    found = [reading.value for reading in parser.readings(line, 0, None)]
    assert found or parser.last_discard
    return found


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        (b"7, -2.5 ,ok", {"columns": 3, "column": 2}),
        (b" 7 \t -2.5\r", {"columns": 2, "column": 2, "separator": " "}),
        (b"7\t-2.5", {"columns": 2, "column": 2, "separator": "\t"}),
        (b"a:7;b:-2.5", {"columns": 2, "column": 2, "separator": ";", "pattern": ":(.*)"}),
        (b"$ -2.50", {"prefix": "$", "decimals": 2}),
        ("-2.5°C".encode(), {"pattern": r"([-.\d]+)"}),
        ("-2.5℃".encode(), {"pattern": r"([-.\d]+)"}),
        ("-2.5µV".encode("latin-1"), {"pattern": r"([-.\d]+)"}),
    ],
)
def test_the_number_is_found(line, settings):
    assert values(line, **settings) == [-2.5]


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        *((junk, {}) for junk in (b"nan", b"inf", b"1e300", b"1_0", b"1.2.3", b"1,5", b"1\xff2")),
        (b"1,2", {"columns": 3, "column": 1}),
        (b"1,2,3,4", {"columns": 3, "column": 1}),
        (b"1,2,\x003", {"columns": 3, "column": 1}),
        (b"1,2x", {"columns": 2, "column": 1, "time_column": 2}),
        (b"1,1e999", {"columns": 2, "column": 1, "time_column": 2}),
        (b"v=12\xfe34", {"pattern": r"v=(\d+)"}),
        (b"x\x0034 mV", {"pattern": r"(\d+) mV"}),
        (b"12.3", {"decimals": 2}),
        (b"34", {"decimals": 2}),
        (b"3.4", {"decimals": 0}),
        (b"0" * 5000, {}),
    ],
    ids=range(18),
)
def test_a_damaged_line_is_no_reading(line, settings):
    assert values(line, **settings) == []


def test_with_a_prefix_and_decimals_no_cut_and_no_join_gives_a_wrong_number():
    settings = {"prefix": "S", "columns": 2, "column": 1, "decimals": 2}
    other = lines(**settings | {"column": 2})
    first, second = b"S12.34,56.78", b"S21.43,65.87"
    assert values(first, other, **settings) == [12.34, 56.78]
    for cut in range(1, len(first)):
        for line in (first[:cut], first[cut:], first[:cut] + second, first + second[cut:]):
            assert set(values(line, other, **settings)) <= {12.34, 56.78}, line


def test_a_time_in_the_first_column_takes_the_damage_of_a_cut_or_a_join():
    settings = {"columns": 2, "time_column": 1, "column": 2}
    first, second = b"1000,12.34", b"1100,21.43"
    for cut in range(1, len(first)):
        assert values(first[:cut] + second, **settings) in ([], [21.43])
        assert values(first[cut:], **settings) in ([], [12.34])


def test_one_columns_fault_leaves_the_other():
    parser = LineParser([lines(columns=2, column=1), lines(columns=2, column=2, clips_at=(0, 5))])
    [reading] = parser.readings(b"nan,5", 0, None)
    assert (reading.channel, reading.value, reading.clipped) == (1, 5, True)
    assert "no usable number in the line 'nan,5'" in parser.last_discard


def test_channels_may_have_lines_of_their_own():
    parser = LineParser([lines(pattern="^A (.*)"), lines(pattern="^B (.*)")])
    found = [r for line in (b"B 2", b"A 1") for r in parser.readings(line, 0, None)]
    assert ([(r.channel, r.value) for r in found], parser.last_discard) == ([(1, 2), (0, 1)], None)


@pytest.mark.parametrize(
    ("text", "unit", "ns"),
    [
        (b"1700000000.123456789", "s", 1_700_000_000_123_456_789),
        (b"4294967295", "ms", 4_294_967_295_000_000),
        (b"-12.5", "us", -12_500),
    ],
)
def test_the_devices_time_is_exact(text, unit, ns):
    parser = LineParser([lines(columns=2, column=2, time_column=1, time_unit=unit)])
    assert parser.readings(text + b",1", 0, None)[0].device_ns == ns


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"pattern": "("}, "pattern: not a regular expression"),
        ({"pattern": "a"}, "pattern: needs one"),
        ({"clips_at": (1, 1)}, "clips_at: must be"),
        ({"prefix": "µ"}, "prefix: must be ASCII"),
        ({"separator": "."}, "separator: must"),
        ({"separator": "\n", "columns": 1}, "separator: must not hold the terminator"),
        ({"column": 1}, "column: also give columns"),
        ({"columns": 2}, "column: say which of the 2"),
        ({"columns": 2, "column": 1, "time_column": 3}, "time_column: is 3, but columns = 2"),
        ({"columns": 2, "column": 1, "time_column": 1}, "column: 1 is the time_column"),
        ({"columns": 2, "column": 1, "time_column": 2, "poll_command": "?"}, "time_column: a pol"),
        ({"silence_s": 0.1}, "silence_s: must be over two periods, 0.2 s"),
    ],
)
def test_bad_settings_name_the_field(settings, complaint):
    with pytest.raises(msgspec.ValidationError, match=f"^{complaint}"):
        lines(**settings)


def test_channels_on_one_port_need_their_own_numbers_and_the_same_line():
    first = lines(columns=2, column=1)
    first.check_sharing([lines(columns=2, column=2, resolution=1)])
    with pytest.raises(ValueError, match="same column and pattern"):
        first.check_sharing([lines(columns=2, column=1, resolution=1)])
    with pytest.raises(ValueError, match="differ in columns"):
        first.check_sharing([lines(columns=3, column=2)])
