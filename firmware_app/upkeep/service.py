"""Installing the box as a systemd service, with a watchdog and a user of its own."""

import grp
import pwd
import re
import shlex
import stat
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path
from string import Template

from msgspec import Struct

from core_ext.errors import InputError, PeakboxError

UNIT_NAME = "peakbox.service"
_UNIT_TEMPLATE = Path(__file__).with_name("templates") / UNIT_NAME
_DEVICE_GROUPS = ("spi", "gpio", "dialout")


class Service(Struct, frozen=True, kw_only=True):
    """Paths are absolute."""

    config: Path
    method_files: list[Path]
    data: Path
    host: str
    port: int
    user: str
    unit_folder: Path

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[a-z_][a-z0-9_-]{0,31}", self.user):
            raise InputError(f"--user: {self.user!r} is no user name; use small letters and digits")
        try:
            ip_address("::1" if self.host == "localhost" else self.host)
        except ValueError:
            raise InputError(f"--host: {self.host!r} is no IP address; try 0.0.0.0") from None

    def unit(self) -> str:
        command = [
            *(sys.executable, "-P", "-m", "firmware_app", "serve", "--wait-for-devices"),
            *("--config", str(self.config), "--data", str(self.data)),
            *("--host", self.host, "--port", str(self.port)),
        ]
        return Template(_UNIT_TEMPLATE.read_text()).substitute(
            command=" ".join(_quoted(word.replace("$", "$$")) for word in command),
            data=_quoted(str(self.data)),
            user=self.user,
            groups=" ".join(_existing_groups()),
        )

    def commands(self) -> Iterator[list[str]]:
        """What makes the user and the folder, and starts the service."""
        if not _user_exists(self.user):
            home = ["--no-create-home", "--home-dir", "/nonexistent"]
            yield ["useradd", "--system", *home, "--shell", "/usr/sbin/nologin", self.user]
        yield ["install", "-d", "-m", "750", "--", str(self.data)]
        # Runs from a trial by hand belong to whoever made it.
        yield ["chown", "-R", "--", f"{self.user}:", str(self.data)]
        yield ["systemctl", "daemon-reload"]
        yield ["systemctl", "enable", UNIT_NAME]
        # Never a restart, which would cut a run short.
        yield ["systemctl", "start", UNIT_NAME]

    def check(self) -> None:
        """Refuse what would leave a service that cannot start, or hand over a foreign folder."""
        with _explained():
            self._check()

    def _check(self) -> None:
        with suppress(FileNotFoundError):
            names = [path.name for path in self.data.iterdir() if path.name != "lost+found"]
            if names and "peakbox.db" not in names:
                raise InputError(f"{self.data}: holds other files; give the box its own folder")
        owner = pwd.getpwnam(self.user).pw_uid if _user_exists(self.user) else None
        program = [Path(sys.executable).resolve(), Path(sys.prefix), Path(__file__)]
        for path in (self.config, *self.method_files, *program):
            if owner != 0 and (closed := _closed_part(path, owner)):
                raise InputError(
                    f"the user {self.user} could not read {path}, since {closed} is closed to"
                    " others; keep the program in /opt/peakbox and its files in /etc/peakbox"
                )


def install(service: Service, say: Callable[[str], None]) -> None:
    """Safe to repeat."""
    path = service.unit_folder / UNIT_NAME
    service.check()
    with _explained():
        path.write_text(service.unit())
    say(f"Wrote {path}")
    for command in service.commands():
        say(line := shlex.join(command))
        try:
            done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        except OSError as error:
            raise PeakboxError(f"{command[0]} cannot be run: {error.strerror}") from None
        if done.returncode:
            raise PeakboxError(f"{line} failed: {' '.join(done.stderr.split())}")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "; run this with sudo" if isinstance(error, PermissionError) else ""
        raise PeakboxError(f"{error.filename}: {error.strerror}{advice}") from None


def _quoted(word: str) -> str:
    """One word of a unit file, whatever it holds."""
    if not word.isprintable():
        raise InputError(f"{word!r}: a service cannot be given control characters")
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'


def _user_exists(name: str) -> bool:
    try:
        pwd.getpwnam(name)
    except KeyError:
        return False
    return True


def _existing_groups() -> list[str]:
    """systemd refuses to start a service that names a group which does not exist."""
    present = {group.gr_name for group in grp.getgrall()}
    return [name for name in _DEVICE_GROUPS if name in present]


def _closed_part(path: Path, owner: int | None) -> Path | None:
    for part in (path, *path.parents):
        status = part.stat()
        needed = stat.S_IXOTH if stat.S_ISDIR(status.st_mode) else stat.S_IROTH
        if status.st_uid != owner and not status.st_mode & needed:
            return part
    return None
