"""When to poll a device."""


class Beat:
    """Beats are numbered from the clock's zero, so that the count runs on through a reopening."""

    def __init__(self, rate_hz: float) -> None:
        self.period_ns = round(1e9 / rate_hz)
        self._next = 0

    def due_ns(self, earliest_ns: int) -> int:
        """The next beat that can be kept from then on, no more than half a period late."""
        keepable = (earliest_ns + self.period_ns // 2) // self.period_ns
        return max(earliest_ns, max(self._next, keepable) * self.period_ns)

    def take(self, now_ns: int) -> int:
        """The number of the beat that is due now."""
        number = now_ns // self.period_ns
        self._next = number + 1
        return number
