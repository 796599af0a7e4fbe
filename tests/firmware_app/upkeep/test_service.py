import configparser
import os
import shlex
import signal
import socket
import subprocess

import pytest

from firmware_app.upkeep.first_files import write_first_files

from harness import assert_refused, command_here


@pytest.fixture
def install(tmp_path, monkeypatch):
    """With stand-ins for the system's commands, which note how they were called."""
    for name in ("useradd", "install", "chown", "systemctl"):
        (path := tmp_path / "bin" / name).parent.mkdir(exist_ok=True)
        path.write_text(f'#!/bin/sh\necho {name} "$@" >> {tmp_path}/called\n')
        path.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    config, _ = write_first_files(tmp_path / 'my "lab" 100%', "serial")
    options = ["--config", config, "--data", tmp_path / "data $HOME", "--unit-dir", tmp_path]
    return lambda *more: command_here("peakbox", "install", *options, *more)


def test_the_unit_runs_the_box_with_a_watchdog_and_paths_stay_whole(install, tmp_path):
    assert install("--user", "root", "--port", 8700).returncode == 0
    unit = configparser.ConfigParser(interpolation=None)
    unit.read(tmp_path / "peakbox.service")
    service = unit["Service"]
    assert (service["Type"], service["Restart"], service["User"]) == ("notify", "always", "root")
    assert int(service["WatchdogSec"]) > 0
    words = shlex.split(service["ExecStart"].replace("%%", "%").replace("$$", "$"))
    assert words[words.index("--config") + 1] == str(tmp_path / 'my "lab" 100%/box.toml')
    assert words[words.index("--data") + 1] == str(tmp_path / "data $HOME")
    assert subprocess.run([*words, "--help"], capture_output=True).returncode == 0
    called = (tmp_path / "called").read_text().splitlines()
    assert called[-2:] == ["systemctl enable peakbox.service", "systemctl start peakbox.service"]
    assert not any(line.startswith("useradd") for line in called)


def test_a_dry_run_shows_the_new_user_and_changes_nothing(install, tmp_path):
    shown = install("--dry-run", "--user", "peakbox-test").stdout
    assert "User=peakbox-test" in shown
    assert "useradd --system" in shown
    assert not (tmp_path / "called").exists()
    assert not (tmp_path / "peakbox.service").exists()


def test_what_could_not_work_or_would_do_harm_is_refused_first(install, tmp_path):
    tmp_path.chmod(0o700)
    assert_refused(install("--user", "peakbox-test"), "could not read", "closed to others")
    assert_refused(install("--user", "root", "--data", tmp_path), "holds other files")
    assert_refused(install("--user", "root", "--data", tmp_path, "--dry-run"), "holds other files")
    assert_refused(install("--user", "root", "--data", tmp_path / "a\nb"), "control characters")
    assert_refused(install("--user", "root", "--host", "no such"), "no IP address")
    assert_refused(install("--user", "a b"), "no user name")
    assert not (tmp_path / "called").exists()


def test_a_failing_system_command_is_quoted(install, tmp_path):
    (tmp_path / "bin/systemctl").write_text("#!/bin/sh\necho not booted with systemd >&2; exit 1")
    assert_refused(install("--user", "root"), "daemon-reload failed: not booted with systemd")


def test_systemd_hears_that_the_box_is_up_well_and_stopping(start_box, monkeypatch):
    name = f"peakbox-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{name}")
        systemd.settimeout(30)
        monkeypatch.setenv("NOTIFY_SOCKET", f"@{name}")
        monkeypatch.setenv("WATCHDOG_USEC", "400000")
        box = start_box("--sim")
        assert [systemd.recv(99) for _ in "123"] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        box.process.send_signal(signal.SIGTERM)
        while (message := systemd.recv(99)) == b"WATCHDOG=1":
            pass
        assert message == b"STOPPING=1"
