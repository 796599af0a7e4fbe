"""One box to a data folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from core_ext.errors import StoreError


@contextmanager
def claimed(data: Path) -> Iterator[None]:
    """A second box would take the first one's run for one that a crash left, and seal it."""
    try:
        lock = FileLock(data / "box.lock").acquire(timeout=1)
    except Timeout:
        raise StoreError(f"{data}: another peakbox is using this data folder") from None
    except OSError as error:
        raise StoreError(f"{data}: {error.strerror}") from None
    with lock:
        yield


def is_claimed(data: Path) -> bool:
    try:
        with FileLock(data / "box.lock", timeout=0):
            return False
    except Timeout:
        return True
