"""Lines of spectra, and the settings that describe them."""

import msgspec
import numpy as np
import pytest

from firmware_app.drivers import DeviceError
from firmware_app.drivers.spectrum_lines import SpectrumLinesSettings, SpectrumParser
from firmware_app.sampler import reader
from hw_sim.diode_array import DiodeArray
from hw_sim.serial_detector import SerialDetector

from serial_rigs import PORT, whole_array
from serial_rigs import plug as plug

THREE = {"wavelengths_nm": (200, 254, 300)}


def settings(**given):
    table = {"port": PORT, "rate_hz": 10, "resolution": 0.001} | given
    return msgspec.convert(table, SpectrumLinesSettings)


def spectra(line, **given):
    parser = SpectrumParser(settings(**THREE | given))
    return [
        np.frombuffer(each.spectrum).tolist() for each in parser.readings(line, 0, None)
    ], parser


@pytest.mark.parametrize(
    ("line", "given"),
    [
        (b"1,-2.5,3e2\r", {}),
        (b" 1 , -2.5 , +300, ", {}),
        (b"1\t-2.5   300", {"separator": " "}),
        (b"1; -2.5; 300; ", {"separator": "; "}),
        (b"S,77,1.0,-2.5,300.0", {"prefix": "S,", "time_column": 1, "decimals": 1}),
    ],
)
def test_a_whole_line_is_a_spectrum(line, given):
    assert spectra(line, **given)[0] == [[1, -2.5, 300]]


def test_the_checksum_is_the_standard_crc_32():
    # The check value that every catalogue of CRCs gives for these nine digits.
    found, parser = spectra(b"123456789*cbf43926", checksum="crc32")
    assert (found, parser.last_discard[:15]) == ([], "1 values, not 3")
    assert "checksum" in spectra(b"123456789*CBF43927", checksum="crc32")[1].last_discard


@pytest.mark.parametrize(
    ("line", "given", "cause"),
    [
        (b"1,2", {}, "2 values, not 3"),
        (b"1,2,", {}, "2 values, not 3"),
        (b"1,21,2,3", {}, "4 values, not 3"),
        (b"1,,3", {}, "no usable number for 254 nm"),
        (b"1,2,nan", {}, "no usable number for 300 nm"),
        (b"1_0,2,3", {}, "no usable number for 200 nm"),
        (b"1,2\xfe,3", {}, "no usable number for 254 nm"),
        (b"1,-1e999,3", {}, "too large"),
        (b"1.00,2.00,3.0", {"decimals": 2}, "no usable number for 300 nm"),
        (b"1,2,3", {"prefix": "S,"}, "not one 'S,'"),
        (b"S", {"prefix": "S", "separator": " ", "time_column": 1}, "no usable time"),
        (b"1,2,3", {"checksum": "crc32"}, "checksum"),
        (b"1," * 70_000, {}, "over 131072 bytes"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_damaged_line_gives_nothing_and_says_why(line, given, cause):
    found, parser = spectra(line, **given)
    assert found == []
    assert cause in parser.last_discard


def test_one_wavelength_at_the_limit_clips_the_spectrum():
    parser = SpectrumParser(settings(**THREE, clips_at=(-5, 9)))
    lines = b"1,8.9,3", b"1,9,3", b"1,2,-5"
    assert [parser.readings(line, 0, None)[0].clipped for line in lines] == [False, True, True]


def test_a_streamed_line_is_timed_at_its_first_character():
    parser = SpectrumParser(settings(**THREE, baud=10_000))
    # A character takes a millisecond, and the terminator is one.
    assert parser.readings(b"1,2,3", 10**9, None)[0].time_ns == 994_000_000
    assert parser.readings(b"1000,2000,3000", 2 * 10**9, None)[0].time_ns == 1_985_000_000


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "give either first_nm"),
        ({"first_nm": 200, "last_nm": 400}, "give either first_nm"),
        (THREE | {"step_nm": 2}, "give either first_nm"),
        ({"wavelengths_nm": (200, 200)}, "wavelengths_nm: each must be higher"),
        ({"first_nm": 400, "last_nm": 200, "step_nm": 2}, "last_nm: must be higher"),
        ({"first_nm": 200, "last_nm": 401, "step_nm": 2}, "do not land on 401"),
        ({"first_nm": 200, "last_nm": 9000, "step_nm": 1}, "8,801 wavelengths are more"),
        ({"first_nm": 200, "last_nm": 400, "step_nm": 1, "rate_hz": 500}, "values a second"),
        (THREE | {"time_column": 2}, "time_column"),
        # "0.00,0.00,0.00" and a line feed are 15 characters of 10 bits, 10 times a second.
        (THREE | {"decimals": 2, "baud": 1499}, "baud: 1499 cannot carry .* need 1500"),
    ],
)
def test_settings_that_cannot_work_are_refused(given, complaint):
    with pytest.raises(msgspec.ValidationError, match=complaint):
        settings(**given)


def test_the_wrong_number_of_wavelengths_is_named_in_the_fault(plug):
    hardware = plug(DiodeArray, lambda _: np.ones(200))
    with pytest.raises(DeviceError, match="200 values, not 256"):
        hardware.read(hardware.open(whole_array()), 30)


def test_lines_far_longer_than_those_of_single_readings_come_whole(plug):
    line_format = ",".join(["{0:.3f}"] * 1024) + "\n"
    hardware = plug(SerialDetector, lambda _: 1234.5, 2, line_format=line_format)
    source = hardware.open(settings(first_nm=1, last_nm=1024, step_nm=1, rate_hz=2))
    readings = hardware.read(source, 2.2)
    assert [np.frombuffer(each.spectrum).tolist() for each in readings] == [[1234.5] * 1024] * 3


def test_a_polled_device_gives_numbered_spectra(plug):
    signals = [lambda _, level=level: level for level in (1, 2, 3)]
    hardware = plug(SerialDetector, signals, 10, line_format="{},{},{}\n", poll_command="?")
    readings = hardware.read(hardware.open(settings(**THREE, poll_command="?\n")), 2)
    assert set(np.diff([each.number for each in readings])) == {1}
    assert np.frombuffer(readings[-1].spectrum).tolist() == [1, 2, 3]


def test_the_samplers_backlog_of_spectra_is_bounded_in_bytes(plug, monkeypatch):
    monkeypatch.setattr(reader, "BACKLOG_BYTES", 50_000)

    def absorbance(time_ns):
        if time_ns > 5e9:
            reading.stop()
        return np.full(256, time_ns / 1e9)

    reading = reader.Reader([whole_array()], plug(DiodeArray, absorbance))
    reading.run()
    kept = reading.report(0).readings
    assert 40_000 < sum(len(each.spectrum) for each in kept) <= 50_000
    assert kept[-1].value == pytest.approx(5, abs=0.1)
