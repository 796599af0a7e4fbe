import pytest

from sequence_lab import method_settings


@pytest.fixture
def open_lab(open_box):
    """A box with a method of one compound and an internal standard, whose runs last 34 s."""
    return lambda tables=None, **options: open_box(
        **{"speed": 100, **method_settings(**tables or {}), **options}
    )
