"""The `peakbox` command."""

import logging
import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from core_ext.errors import InputError, ListedError, PeakboxError
from core_ext.store.lean_import import import_sqlite_utils
from core_ext.version import VERSION
from core_ext.wording import printable
from firmware_app import sequence_commands, sync_commands
from firmware_app.upkeep.first_files import BOARDS, write_first_files
from net_link.selftest_command import selftest

if TYPE_CHECKING:
    from firmware_app.startup import Setup

MAX_SPEED = 10_000
_PATH = click.Path(path_type=Path, readable=False)

config_option = click.option(
    "--config", type=_PATH, metavar="FILE", help="The box's configuration (TOML)."
)
sim_option = click.option(
    "--sim", is_flag=True, help="Use the simulated instrument instead of hardware."
)
host_option = click.option(
    "--host", default="127.0.0.1", show_default=True, help="The address to listen on."
)
port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8600,
    show_default=True,
    help="0 picks a free one.",
)


@click.group()
@click.version_option(VERSION, prog_name="peakbox")
def peakbox() -> None:
    """Acquire chromatograms, find their peaks and keep them safe."""


@peakbox.command()
@config_option
@sim_option
@click.option("--speed", type=float, metavar="X", help="With --sim: times real time.  [default: 1]")
@click.option("--replay", type=_PATH, metavar="FILE", help="With --sim: play this chromatogram.")
@click.option("--run", metavar="NAME", help="With --replay: which of the file's runs.")
@click.option("--instruments", type=click.IntRange(1, 2), help="With --sim: how many.")
@click.option("--diode-array", is_flag=True, help="With --sim: a diode array is the detector.")
@click.option("--method", type=_PATH, metavar="FILE", help="A method to use instead of the box's.")
@click.option(
    "--sync-config", type=_PATH, metavar="FILE", help="A name, and push, retention and MQTT tables."
)
@click.option("--data", type=_PATH, metavar="DIR", required=True, help="Where runs are stored.")
@host_option
@port_option
@click.option("--wait-for-devices", is_flag=True, help="Start even if a device is missing.")
def serve(
    *,
    config: Path | None,
    sim: bool,
    speed: float | None,
    replay: Path | None,
    run: str | None,
    instruments: int | None,
    diode_array: bool,
    method: Path | None,
    sync_config: Path | None,
    data: Path,
    host: str,
    port: int,
    wait_for_devices: bool,
) -> None:
    """Run the box and its status page, until Ctrl-C.

    \b
    peakbox serve --config box.toml --data data
    peakbox serve --sim --speed 10 --data data
    """
    from firmware_app import startup

    setup = _setup(config, sim, speed, replay, instruments, run, diode_array=diode_array)
    if method:
        setup = setup.with_method_file(method)
    if sync_config:
        setup = setup.with_sync_file(sync_config)
    for note in setup.notes:
        click.echo(f"Note: {note}", err=True)
    startup.serve(
        setup,
        data,
        (host, port),
        lambda url: click.echo(f"Peakbox is at {url}"),
        wait_for_devices=wait_for_devices,
    )


def _setup(
    config: Path | None,
    sim: bool,
    speed: float | None = None,
    replay: Path | None = None,
    instruments: int | None = None,
    run: str | None = None,
    *,
    diode_array: bool = False,
) -> "Setup":
    from firmware_app import startup

    if sim == (config is not None):
        raise InputError("give either --config FILE or --sim")
    if not sim and (speed is not None or replay or instruments):
        raise InputError("--speed, --replay and --instruments need --sim")
    if diode_array and (replay or not sim):
        raise InputError("--diode-array needs --sim, and cannot be given with --replay")
    if run is not None and not replay:
        raise InputError("--run needs --replay")
    if replay and instruments == 2:
        raise InputError("--replay is for one instrument")
    speed = 1.0 if speed is None else speed
    if not 0.1 <= speed <= MAX_SPEED:
        raise InputError(f"--speed must be from 0.1 to {MAX_SPEED}, not {speed:g}")
    if config:
        return startup.configured(config)
    if diode_array:
        return startup.simulated_diode_array(speed, instruments or 1)
    return (
        startup.replayed(speed, replay, run)
        if replay
        else startup.simulated(speed, instruments or 1)
    )


@peakbox.command()
@click.argument("folder", type=_PATH, default=".")
@click.option(
    "--board",
    type=click.Choice(list(BOARDS)),
    default="waveshare-ad-hat",
    show_default=True,
    help="What the first detector is wired to.",
)
def init(folder: Path, board: str) -> None:
    """Write a commented configuration and method into FOLDER.

    peakbox init /etc/peakbox --board waveshare-ad-da
    """
    config, method = write_first_files(folder, board)
    click.echo(f"Wrote {config} and {method}. Edit them, then run:")
    click.echo(f"  peakbox doctor --config {shlex.quote(str(config))}")


@peakbox.command()
@config_option
@sim_option
@click.option("--data", type=_PATH, metavar="DIR", help="Also check this data folder.")
def doctor(config: Path | None, sim: bool, data: Path | None) -> None:
    """Try each device, and say what to fix. Exits with 1 if anything fails.

    peakbox doctor --config box.toml --data /var/lib/peakbox
    """
    from itertools import chain

    from firmware_app.upkeep.doctor import Finding, examine_computer, examine_devices, running_box

    setup = _setup(config, sim)
    methods = ", ".join(method.name for method in setup.methods)
    in_the_way = running_box(data)
    failures = 0
    for level, part, text in chain(
        [Finding("ok", "configuration", f"box {setup.config.name}, method {methods}")],
        [in_the_way] if in_the_way else examine_devices(setup.config, setup.make_hardware()),
        examine_computer(setup.host, data),
    ):
        click.echo(f"{level:4}  {part}: {text}")
        failures += level == "FAIL"
    if failures:
        raise PeakboxError(f"things to fix: {failures}")


@peakbox.command()
@click.option("--config", type=_PATH, metavar="FILE", required=True, help="The configuration.")
@click.option(
    "--data",
    type=_PATH,
    metavar="DIR",
    default="/var/lib/peakbox",
    show_default=True,
    help="Where runs are stored.",
)
@host_option
@port_option
@click.option("--user", default="peakbox", show_default=True, help="Made if it does not exist.")
@click.option(
    "--unit-dir",
    type=_PATH,
    metavar="DIR",
    default="/etc/systemd/system",
    show_default=True,
    help="Where the unit file goes.",
)
@click.option("--dry-run", is_flag=True, help="Print the unit and the commands; change nothing.")
def install(
    *, config: Path, data: Path, host: str, port: int, user: str, unit_dir: Path, dry_run: bool
) -> None:
    """Set up and start a systemd service that runs the box from every boot.

    sudo peakbox install --config /etc/peakbox/box.toml --host 0.0.0.0
    """
    from firmware_app.upkeep import service

    instruments = _setup(config, sim=False).config.all_instruments
    config = Path(os.path.abspath(config))  # noqa: PTH100 (a link may be repointed later)
    wanted = service.Service(
        config=config,
        method_files=[config.parent / each.method for each in instruments if each.method],
        data=data.resolve(),
        host=host,
        port=port,
        user=user,
        unit_folder=unit_dir,
    )
    if dry_run:
        click.echo(f"# {unit_dir / service.UNIT_NAME}\n{wanted.unit()}")
        click.echo("\n".join(map(shlex.join, wanted.commands())))
        wanted.check()
        return
    service.install(wanted, click.echo)
    click.echo("The service is running. If it already was, its changes wait for a restart:")
    click.echo("  sudo systemctl restart peakbox")


@peakbox.command()
@click.option("--data", type=_PATH, metavar="DIR", required=True, help="The box's data folder.")
@click.option("--output", type=_PATH, metavar="DIR", required=True, help="A new folder.")
def backup(data: Path, output: Path) -> None:
    """Copy and check all that the box has stored. A run in progress goes on.

    peakbox backup --data /var/lib/peakbox --output /media/stick/monday
    """
    from firmware_app.upkeep.backup import back_up

    verdict = back_up(data, output)
    click.echo(f"{output}: {verdict.sealed_runs} finished runs, {verdict.entries} audit entries.")
    for problem in verdict.problems:
        click.echo(problem, err=True)
    if verdict.problems:
        raise PeakboxError("the copy is kept, but it holds damaged data")


@peakbox.command()
@click.argument("folder", type=_PATH)
def simulate(folder: Path) -> None:
    """Write simulated standards and samples as files, to try calibration on.

    peakbox simulate runs
    """
    from firmware_app import startup

    paths = startup.write_examples(folder)
    click.echo(f"Wrote into {folder}: {', '.join(path.name for path in paths)}")


for command in (*sync_commands.COMMANDS, sequence_commands.sequence, selftest):
    peakbox.add_command(command)


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    import_sqlite_utils()
    try:
        peakbox()
    except ListedError as error:
        sys.exit("\n".join(f"Error: {printable(line)}" for line in error.lines))
    except PeakboxError as error:
        sys.exit(f"Error: {error}")
    except UnicodeEncodeError as error:
        sys.exit(f"Error: {error.object[:200]!a} is not valid text")
