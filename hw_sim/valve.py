"""A VICI universal actuator and its valve."""

from functools import partial

from hw_sim.clock import FreeClock
from hw_sim.pty_device import PtyDevice


class Valve(PtyDevice):
    """Knows GO, TO, HM, CP, VR, LG and IFM, and ignores the rest.

    While it turns, CP gives the position that it left and a new move is ignored. A `jammed` valve
    takes a move and never arrives; nor does one that is unplugged on the way. Not modelled: error
    replies, replies to anything but CP and VR, stopping between two positions, and a travel time
    that grows with the distance.
    """

    def __init__(
        self,
        clock: FreeClock,
        positions: int = 2,
        *,
        travel_s: float = 0.1,
        baud: int = 9600,
        device_id: str = "",
        rs485: bool = False,
    ) -> None:
        self._stops = list("AB") if positions == 2 else list(map(str, range(1, positions + 1)))
        self.position = self._stops[0]
        # The time and position of each arrival.
        self.moves: list[tuple[int, str]] = []
        self.jammed = False
        self.travel_s = travel_s
        self._address = "/" + (device_id or "Z") if rs485 else device_id
        self._wordy = True
        super().__init__(clock, b"\r", baud)

    def _power_on(self) -> None:
        self._turning = False

    def _obey(self, command: str) -> None:
        if not command.startswith(self._address):
            return
        command, now_ns = command.removeprefix(self._address), self._clock.now_ns()
        if command == "CP" and self._wordy:
            self._send(f"Position is  = {self.position}\r", now_ns)
        elif command == "CP":
            self._send(f"CP{self.position.zfill(2 if self.position.isdigit() else 1)}\r", now_ns)
        elif command == "VR":
            self._send("Simulated actuator\rNo firmware\r", now_ns)
        elif command in ("LG0", "LG1"):
            self._wordy = command == "LG1"
        elif command == "HM":
            self._turn_to(self._stops[0])
        elif command == "TO" and len(self._stops) == 2:
            self._turn_to("B" if self.position == "A" else "A")
        elif command.startswith("GO"):
            self._turn_to(command[2:].lstrip("0"))

    def _turn_to(self, target: str) -> None:
        if target in self._stops and target != self.position and not self._turning:
            self._turning = True
            self._at(self._clock.now_ns() + self.travel_s * 1e9, partial(self._arrive, target))

    def _arrive(self, target: str) -> None:
        self._turning = False
        if not self.jammed:
            self.position = target
            self.moves.append((self._clock.now_ns(), target))
