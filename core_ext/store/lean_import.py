"""Where pandas is installed, sqlite-utils loads it: 40 MB and a third of a second, for nothing."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module


@contextmanager
def without_pandas() -> Iterator[None]:
    if "pandas" in sys.modules:
        yield
        return
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["pandas"]


def import_sqlite_utils() -> None:
    """Afterwards another package, such as a driver, can still import pandas."""
    with without_pandas():
        import_module("sqlite_utils")
