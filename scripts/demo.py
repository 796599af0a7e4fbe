"""`make run`: a simulated box that plays a sequence, and a desk that syncs from it."""

import os
import signal
import socket
import subprocess
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import requests

FOLDER = Path(os.environ.get("PEAKBOX_DEMO", ".demo"))
# So that a run takes 15 s.
SPEED = "8"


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


def play_sequence(url: str) -> None:
    """Unless the last one is going on by itself."""
    session = requests.Session()
    session.trust_env = False
    (instrument,) = session.get(f"{url}/api/v1/status", timeout=30).json()["instruments"]
    if instrument["sequence"] is None:
        table = tomllib.loads(Path(__file__).with_name("demo_sequence.toml").read_text("utf-8"))
        answer = session.post(
            f"{url}/api/v1/sequences", json={"sequence": table, "start": True}, timeout=30
        )
        if not answer.ok:
            sys.exit(answer.json()["error"])


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    data, archive = FOLDER / "box", FOLDER / "archive"
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        start = stack.enter_context
        method = Path(__file__).with_name("demo_method.toml")
        options = "--sim", "--speed", SPEED, "--method", method, "--data", data
        box = start(program("peakbox", "serve", *options, "--port", free_port(8600)))
        desk = start(program("peakdesk", "serve", "--archive", archive, "--port", free_port(8601)))
        box_url, desk_url = address_of(box), address_of(desk)
        print(f"\n  Box:  {box_url}\n  Desk: {desk_url}\n\nCtrl-C stops both.\n", flush=True)
        sync = start(program("peakdesk", "sync", box_url, "--archive", archive))
        play_sequence(box_url)
        while all(process.poll() is None for process in (box, desk, sync)):
            time.sleep(0.5)
        sys.exit("One of the programs has ended, so the others were stopped.")


if __name__ == "__main__":
    main()
