"""What the drivers' contract test needs of a simulated device."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class Rig:
    """Made by `make(clock, signals, oscillator_error)`, with one channel for each signal.

    A signal maps nanoseconds to the reading that is due, which stays within 0.05 to 1.5.
    """

    hardware: object
    # One SourceSettings for each channel.
    settings: list
    # Damages what the device sends next, in a way that the driver can notice.
    garble: Callable[[], None]
    # Takes the device away or stops it, and brings it back as after a power cycle.
    fail: Callable[[], None]
    mend: Callable[[], None]
    # Ends the simulator's threads.
    close: Callable[[], None] = lambda: None
