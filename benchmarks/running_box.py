"""A box in a process of its own, and what the kernel knows of it."""

import os
import pickle
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import requests
from playwright.sync_api import Browser, sync_playwright

from firmware_app.startup import Setup

# The same imports as `peakbox serve`, and nothing of the benchmark's.
_SERVE = """
import pickle, sys, pathlib, firmware_app.cli
firmware_app.cli.import_sqlite_utils()
from firmware_app import startup
setup = startup.Setup(*pickle.load(sys.stdin.buffer))
data = pathlib.Path(sys.argv[1])
startup.serve(setup, data, ("127.0.0.1", 0), lambda url: print(url, flush=True))
"""


class RunningBox:
    def __init__(self, setup: Setup, data: Path) -> None:
        folders = Path(__file__).parent, Path(__file__).parents[1]
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, data],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, folders))},
        )
        assert self.process.stdin and self.process.stdout  # noqa: PT018
        with self.process.stdin as pipe:
            fields = setup.config, setup.methods, setup.make_hardware, (), False, setup.in_real_time
            pickle.dump(fields, pipe)
        self._output = self.process.stdout
        self.url = ""
        self._session = requests.Session()
        self._session.trust_env = False

    def wait_until_up(self) -> Self:
        if not (url := self._output.readline().decode().strip()):
            raise ConnectionError("the box did not start")
        self.url = url
        return self

    def ask(self, route: str, **body: object) -> Any:
        method, url = "POST" if body else "GET", f"{self.url}/api/v1/{route}"
        response = self._session.request(method, url, json=body or None, timeout=60)
        response.raise_for_status()
        return response.json()

    @property
    def pids(self) -> list[int]:
        """Its own, then its sampler's and any other child's."""
        pids = [self.process.pid]
        with suppress(OSError):
            for task in Path(f"/proc/{pids[0]}/task").iterdir():
                pids += map(int, (task / "children").read_text().split())
        return pids

    def cpu_s(self) -> float:
        stats = (
            Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in self.pids
        )
        return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")

    def memory_mb(self) -> float:
        """The sum of resident sizes, which counts shared libraries twice."""
        pages = 0
        for pid in self.pids:
            with suppress(OSError):
                pages += int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGESIZE") / 1e6

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
        self._output.close()
        self._session.close()


@contextmanager
def chromium() -> Iterator[Browser]:
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("This benchmark needs chromium on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-quic"])
        yield browser
        browser.close()
