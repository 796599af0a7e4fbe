"""Errors whose message is complete enough to show to a user with no traceback."""


class PeakboxError(Exception):
    """The root of every error that Peakbox raises on purpose."""


class InputError(PeakboxError, ValueError):
    """A file, setting or argument is unusable."""


class ListedError(InputError):
    """Several faults that were found together. Its text has a line for each."""

    MOST_SHOWN = 200

    def __init__(self, faults: list[str]) -> None:
        more = len(faults) - self.MOST_SHOWN
        self.lines = faults[: self.MOST_SHOWN] + [f"and {more:,} more"] * (more > 0)
        super().__init__("\n".join(self.lines))


class StoreError(PeakboxError):
    """A store cannot be opened, read or written, or holds damaged data."""


class FreedError(StoreError):
    """Retention has freed the trace, which some other store holds."""


class SyncError(PeakboxError):
    """The other side cannot be reached, or what it sent cannot be trusted. Nothing is lost."""


class UnknownRunError(StoreError):
    """No run in the store has the given id."""
