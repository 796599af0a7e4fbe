import gc
import os
import shutil
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from core_ext.store.database import Store

from boxes import Lab
from fleet_rig import Rig
from harness import BoxProcess
from mosquitto import Mosquitto

# For the hundreds of processes that the tests start, in each of which these threads only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # Or the collector goes through all of SciPy again and again while Hypothesis draws.
    gc.freeze()
    gc.set_threshold(20_000)


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def corpus():
    folder = Path(os.environ.get("PEAKBOX_CORPUS", "not set"))
    if not (folder / "cases").is_dir():
        unavailable("PEAKBOX_CORPUS does not name the folder of real instrument files")
    return folder


@pytest.fixture(scope="session")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "store", create=True) as opened:
        yield opened


@pytest.fixture
def rig(tmp_path, monkeypatch):
    """Boxes with no instruments, and desks, each with its real server on loopback."""
    # How long a server may take to notice that it is to stop.
    monkeypatch.setattr("net_link.web.server._Server.expiration_interval", 0.01)
    with ExitStack() as stack:
        yield Rig(tmp_path, stack)


@pytest.fixture
def broker(tmp_path):
    if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
        unavailable("mosquitto is not installed")
    with closing(Mosquitto(program, tmp_path / "broker")) as running:
        yield running


@pytest.fixture
def open_box(tmp_path, monkeypatch):
    """Opens a box on the simulator in this process, always on the same data folder."""
    # The sampler process must be able to import the scripted bench.
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "support"))
    # How long a change of the disk, the temperature or the wall clock may go unnoticed.
    monkeypatch.setattr("firmware_app.acquisition.vitals._LOOK_EVERY_S", 0.1)
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(closing(Lab(tmp_path, **options)))


@pytest.fixture
def start_box(tmp_path):
    """Starts `peakbox serve` with the given options, always on the same data folder."""
    started = []

    def start(*options):
        started.append(BoxProcess(tmp_path / "data", *options))
        return started[-1]

    yield start
    for box in started:
        box.stop()


@pytest.fixture(scope="session")
def ncdump():
    return shutil.which("ncdump") or unavailable("ncdump is not on the PATH")
