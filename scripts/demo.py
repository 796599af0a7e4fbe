"""`make run`: a calibrated, simulated box that keeps injecting, and a desk that syncs from it."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import requests

FOLDER = Path(os.environ.get("PEAKBOX_DEMO", ".demo"))
STRENGTHS = (25, 50, 100, 150, 200)
PAUSE_S = 15


def free_port(preferred: int) -> str:
    try:
        socket.create_server(("127.0.0.1", preferred)).close()
    except OSError:
        return "0"
    return str(preferred)


@contextmanager
def program(name: str, *arguments: str | Path) -> Iterator["subprocess.Popen[str]"]:
    """Starts one of the commands. A server's output is piped, for its address."""
    output = subprocess.PIPE if arguments[0] == "serve" else None
    command = [Path(sys.executable).with_name(name), *arguments]
    with subprocess.Popen(command, stdout=output, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def address_of(server: "subprocess.Popen[str]") -> str:
    line = server.stdout.readline() if server.stdout else ""
    if not line:
        sys.exit(1)  # It has said why.
    return line.split()[-1]


def calibrated_method() -> Path:
    """Made once, from simulated standards, so that the box sees no edit at its next start."""
    method, runs = FOLDER / "solvents.toml", FOLDER / "runs"
    if not (FOLDER / "solvents.calibration.toml").exists():
        shutil.rmtree(runs, ignore_errors=True)
        standards = [f"{runs / f'std-{strength}.csv'}={strength}" for strength in STRENGTHS]
        run_quietly("peakbox", "simulate", runs)
        shutil.copyfile(Path(__file__).with_name("demo_method.toml"), method)
        run_quietly("peakdesk", "calibrate", "--method", method, *standards)
    return method


def run_quietly(name: str, *arguments: str | Path) -> None:
    command = [Path(sys.executable).with_name(name), *arguments]
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        sys.exit(1)  # It has said why.


def record_first_run(options: list[str | Path]) -> None:
    """Far faster than real time, so that the pages have a result to show from the start."""
    with program("peakbox", *options, "--speed", "200", "--port", "0") as box:
        url, session = address_of(box), requests.Session()
        session.trust_env = False
        run_id = session.post(f"{url}/api/v1/runs", json={"sample": "Demo 0"}, timeout=30).json()[
            "id"
        ]
        while session.get(f"{url}/api/v1/runs/{run_id}", timeout=30).json()["state"] == "running":
            time.sleep(0.1)


def inject_when_idle(url: str, programs: list["subprocess.Popen[str]"]) -> None:
    session = requests.Session()
    session.trust_env = False
    numbers = itertools.count(1)
    next_start = 0.0
    while all(process.poll() is None for process in programs):
        with suppress(requests.RequestException):
            if session.get(f"{url}/api/v1/status", timeout=5).json().get("state") != "ready":
                next_start = time.monotonic() + PAUSE_S
            elif time.monotonic() >= next_start:
                run = {"sample": f"Demo {next(numbers)}"}
                session.post(f"{url}/api/v1/runs", json=run, timeout=30)
        time.sleep(0.5)
    sys.exit("One of the programs has ended, so the others were stopped.")


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    data, archive = FOLDER / "box", FOLDER / "archive"
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        start = stack.enter_context
        options: list[str | Path] = [
            "serve",
            "--sim",
            "--data",
            data,
            "--method",
            calibrated_method(),
        ]
        if not data.exists():
            record_first_run(options)
        box = start(program("peakbox", *options, "--port", free_port(8600)))
        desk = start(program("peakdesk", "serve", "--archive", archive, "--port", free_port(8601)))
        box_url, desk_url = address_of(box), address_of(desk)
        print(f"\n  Box:  {box_url}\n  Desk: {desk_url}\n\nCtrl-C stops both.\n", flush=True)
        sync = start(program("peakdesk", "sync", box_url, "--archive", archive))
        inject_when_idle(box_url, [box, desk, sync])


if __name__ == "__main__":
    main()
