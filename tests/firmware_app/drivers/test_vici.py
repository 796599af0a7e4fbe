from contextlib import closing

import pytest

from firmware_app.drivers import DeviceError
from firmware_app.drivers.vici import ViciSettings
from hw_sim.clock import FreeClock
from hw_sim.valve import Valve

from serial_rigs import PORT, SerialHardware
from serial_rigs import plug as plug


@pytest.mark.parametrize(("positions", "route"), [(2, ["B", "A"]), (12, ["10", "2", "12", "1"])])
def test_a_move_returns_just_after_the_valve_arrives(plug, positions, route):
    bench = plug(Valve, positions, travel_s=0.4)
    valve = bench.open(ViciSettings(port=PORT, positions=positions))
    assert (valve.position(), bench.device.moves) == (route[-1], [])
    for target in route:
        began_ns = bench.clock.now_ns()
        valve.move(target)
        arrived_ns, position = bench.device.moves[-1]
        assert position == target == valve.position()
        assert began_ns + 0.4e9 < arrived_ns < bench.clock.now_ns() < arrived_ns + 0.06e9
    assert set(bench.device.commands) == {"LG0", "IFM0", "CP", *(f"GO{to}" for to in route)}


@pytest.mark.parametrize(
    ("options", "command"),
    [
        ({"device_id": "0"}, "0GOB"),
        ({"rs485": True}, "/ZGOB"),
        ({"rs485": True, "device_id": "3", "baud": 19200}, "/3GOB"),
    ],
)
def test_an_actuator_with_an_address_answers_only_to_it(plug, options, command):
    bench = plug(Valve, **options)
    with pytest.raises(DeviceError, match=f"{PORT}: no actuator answers.*device_id"):
        bench.open(ViciSettings(port=PORT))
    bench.open(ViciSettings(port=PORT, **options)).move("B")
    assert command in bench.device.commands


def test_a_jammed_valve_says_where_it_is(plug):
    bench = plug(Valve)
    valve = bench.open(ViciSettings(port=PORT, move_timeout_s=1))
    bench.device.jammed = True
    began_ns = bench.clock.now_ns()
    with pytest.raises(DeviceError, match=f"{PORT}: .* did not reach B in 1 s: it is at A"):
        valve.move("B")
    assert bench.clock.now_ns() - began_ns == pytest.approx(1e9, abs=0.05e9)
    bench.device.jammed = False
    valve.move("B")
    assert bench.device.position == "B"


def test_a_damaged_reply_is_asked_for_again(plug):
    bench = plug(Valve)
    valve = bench.open(ViciSettings(port=PORT))
    bench.device.send_garbage()
    bench.device.cut_next_line()
    assert valve.position() == "A"
    for _ in range(3):
        bench.device.send_garbage()
    with pytest.raises(DeviceError, match="which is no position"):
        valve.position()


def test_an_unplugged_valve_can_be_opened_again(plug):
    bench = plug(Valve)
    settings = ViciSettings(port=PORT)
    valve = bench.open(settings)
    valve.move("B")
    bench.device.unplug()
    with pytest.raises(DeviceError, match="unplugged"):
        valve.move("A")
    valve.close()
    with pytest.raises(DeviceError, match="closed"):
        valve.position()
    with pytest.raises(DeviceError, match="check the cable"):
        bench.open(settings)
    bench.device.plug_in()
    assert bench.open(settings).position() == "B"


def test_the_wrong_kind_of_valve_or_position_is_refused(plug):
    bench = plug(Valve, 6)
    with pytest.raises(DeviceError, match=r"is at 1, .* positions = 2"):
        bench.open(ViciSettings(port=PORT))
    with pytest.raises(ValueError, match="has no '7'"):
        bench.open(ViciSettings(port=PORT, positions=6)).move("7")
    with pytest.raises(ValueError, match="device_id: must be one digit or letter"):
        ViciSettings(port=PORT, device_id="AM")


def test_it_moves_in_real_time():
    hardware = SerialHardware(FreeClock(), Valve(FreeClock(), travel_s=0.01))
    with closing(ViciSettings(port=PORT).open(hardware)) as valve:
        valve.move("B")
    hardware.device.unplug()
    assert hardware.device.position == "B"
