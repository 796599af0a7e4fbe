"""The voltage on each pin of the board's header, and who is listening to it."""

from collections import defaultdict
from collections.abc import Callable


class Wires:
    """A wire is low if either end pulls it low, high if one drives it high, and else as biased."""

    def __init__(self) -> None:
        self._from_board: dict[int, bool | None] = {}
        self._from_outside: dict[int, bool | None] = {}
        self._bias: dict[int, bool | None] = {}
        self._levels: dict[int, bool | None] = {}
        self._listeners: dict[int, list[Callable[[bool], None]]] = defaultdict(list)

    def level(self, pin: int) -> bool | None:
        """None while it floats."""
        return self._levels.get(pin)

    def listen(self, pin: int, listener: Callable[[bool], None]) -> None:
        self._listeners[pin].append(listener)

    def stop_listening(self, pin: int, listener: Callable[[bool], None]) -> None:
        self._listeners[pin].remove(listener)

    def drive(self, pin: int, high: bool | None) -> None:
        """From the instrument's end. None lets go, as an opening contact does."""
        self._from_outside[pin] = high
        self._settle(pin)

    def drive_from_board(self, pin: int, high: bool | None) -> None:
        self._from_board[pin] = high
        self._settle(pin)

    def bias(self, pin: int, high: bool | None) -> None:
        self._bias[pin] = high
        self._settle(pin)

    def _settle(self, pin: int) -> None:
        ends = (self._from_board.get(pin), self._from_outside.get(pin))
        level = False if False in ends else True if True in ends else self._bias.get(pin)
        before, self._levels[pin] = self._levels.get(pin), level
        if level is not None and level != before:
            for listener in self._listeners[pin]:
                listener(level)
