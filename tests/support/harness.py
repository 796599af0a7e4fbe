"""Running the two commands as a user would."""

import io
import json
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import pytest
import requests

import firmware_app.cli
import sync_client.cli

http = requests.Session()
http.trust_env = False


def command_line(name, *arguments):
    return [Path(sys.executable).with_name(name), *map(str, arguments)]


def command(name, *arguments):
    return subprocess.run(
        command_line(name, *arguments), capture_output=True, text=True, timeout=90
    )


def command_here(name, *arguments):
    """The same without the half second that a process takes to start."""
    main = {"peakbox": firmware_app.cli.main, "peakdesk": sync_client.cli.main}[name]
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.TextIOWrapper(io.BytesIO(), "utf-8")
    with (
        mock.patch("sys.argv", [name, *map(str, arguments)]),
        mock.patch("logging.basicConfig"),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        main()
    if isinstance(status := ending.value.code, str):
        print(status, file=err)
    texts = (stream.detach().getvalue().decode() for stream in (out, err))
    return subprocess.CompletedProcess(name, 1 if isinstance(status, str) else status, *texts)


def desk_json(*arguments):
    done = command_here("peakdesk", *arguments, "--format", "json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def assert_refused(done, *words):
    assert done.returncode != 0
    assert len(done.stderr.splitlines()) == 1, done.stderr
    for word in words:
        assert str(word) in done.stderr


def wait_for(condition, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


class Server:
    def __init__(self, name, *options):
        line = command_line(name, "serve", "--port", 0, *options)
        self.process = subprocess.Popen(line, stdout=subprocess.PIPE, text=True)
        self.url = self.process.stdout.readline().split()[-1]

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()
            self.process.stdout.close()

    close = stop


class BoxProcess(Server):
    def __init__(self, data, *options):
        super().__init__("peakbox", "--data", data, *options)
        self.data = data

    def get(self, route):
        response = http.get(f"{self.url}/api/v1/{route}", timeout=30)
        assert response.status_code == 200, response.text
        return response.json()

    def post(self, route, **body):
        return http.post(f"{self.url}/api/v1/{route}", json=body, timeout=30)

    def start_run(self, sample="test", **body):
        response = self.post("runs", sample=sample, **body)
        assert response.status_code == 201, response.text
        return response.json()["id"]

    def finished(self, run_id):
        return wait_for(lambda: (run := self.get(f"runs/{run_id}"))["state"] != "running" and run)

    def wait_for_points(self, least):
        wait_for(lambda: self.get("status")["run"]["points_stored"] >= least)
