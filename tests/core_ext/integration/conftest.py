import pytest

from integrating import DETECTORS


@pytest.fixture(params=DETECTORS)
def detector(request):
    """The settings that choose each detector in turn."""
    return DETECTORS[request.param]
