"""Simulated serial devices, wired to the drivers."""

from contextlib import ExitStack, closing, contextmanager

from hw_sim.clock import SteppedClock

PORT = "the-port"


class SerialHardware:
    """One simulated device, whatever the port is called."""

    def __init__(self, clock, device):
        self.clock = clock
        self.device = device

    def serial_path(self, port):
        return self.device.path


RIGS = {}


@contextmanager
def plugged():
    """Yields what makes a device on a stepped clock, and returns the hardware that has it."""
    clock = SteppedClock(1e9)
    with clock.attending(), ExitStack() as cleanup:

        def plug(simulator, *arguments, **options):
            hardware = SerialHardware(clock, simulator(clock, *arguments, **options))
            cleanup.callback(hardware.device.unplug)
            hardware.open = lambda settings, *others: cleanup.enter_context(
                closing(settings.open(hardware, *others))
            )
            return hardware

        yield plug
