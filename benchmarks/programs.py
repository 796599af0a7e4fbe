"""The two commands as processes that can be killed and started again."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO


def line_of(name: str, *arguments: object) -> list[str]:
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]


def output_of(name: str, *arguments: object) -> str:
    done = subprocess.run(line_of(name, *arguments), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{name} {arguments[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout


def code_in(invitation: str) -> str:
    return next(word for word in invitation.split() if word.count("-") == 7)


class Program:
    def __init__(self, errors: IO[str], name: str, *arguments: object) -> None:
        self._line, self._errors = line_of(name, *arguments), errors
        self._is_server = arguments[0] == "serve"
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(
            self._line + ["--port", "0"] * self._is_server,
            stdout=subprocess.PIPE if self._is_server else subprocess.DEVNULL,
            stderr=self._errors,
            text=True,
            start_new_session=True,
        )
        self._port = 0

    @property
    def port(self) -> int:
        """Waits until it listens."""
        if not self._port and self._process.stdout:
            self._port = int(self._process.stdout.readline().rpartition(":")[2])
        return self._port

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def close(self) -> None:
        """As a power cut would, and a box's sampler with it."""
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        if self._process.stdout:
            self._process.stdout.close()
