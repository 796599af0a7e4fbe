"""The programs that the box's own configuration has it call around a sequence's runs."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

import msgspec

_LAST_WORDS_BYTES = 300


def failure_of(
    command: Sequence[str], facts: Mapping[str, object], limit_s: float, stop: threading.Event
) -> str | None:
    """Runs it with no shell, and with the facts as JSON on its input. None if it succeeds."""
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as said:
        given.write(msgspec.json.encode(facts))
        given.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=given, stdout=subprocess.DEVNULL, stderr=said, start_new_session=True
            )
        except (OSError, ValueError) as error:
            return f"{command[0]} cannot be started: {getattr(error, 'strerror', error)}"
        deadline = time.monotonic() + limit_s
        while process.poll() is None:
            if stop.wait(0.01) or time.monotonic() > deadline:
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
                return f"{command[0]} did not end within {limit_s:g} s"
        said.seek(max(0, said.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES))
        words = " ".join(said.read().decode(errors="replace").split())
    if process.returncode:
        return f"{command[0]} ended with status {process.returncode}" + f": {words}" * bool(words)
    return None
