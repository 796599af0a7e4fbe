"""The `peakbox` command."""

import logging
import sys
from pathlib import Path

import click

from core_ext.errors import InputError, PeakboxError
from core_ext.version import VERSION

MAX_SPEED = 10_000
_PATH = click.Path(path_type=Path, readable=False)


@click.group()
@click.version_option(VERSION)
def peakbox() -> None:
    """Acquire chromatograms, find their peaks and keep them safe."""


@peakbox.command()
@click.option("--config", type=_PATH, metavar="FILE", help="The box's configuration (TOML).")
@click.option("--sim", is_flag=True, help="Use the simulated instrument instead of hardware.")
@click.option("--speed", type=float, metavar="X", help="With --sim: times real time.  [default: 1]")
@click.option("--replay", type=_PATH, metavar="FILE", help="With --sim: play this chromatogram.")
@click.option("--method", type=_PATH, metavar="FILE", help="A method to use instead of the box's.")
@click.option("--data", type=_PATH, metavar="DIR", required=True, help="Where runs are stored.")
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8600,
    show_default=True,
    help="0 picks a free one.",
)
def serve(
    config: Path | None,
    sim: bool,
    speed: float | None,
    replay: Path | None,
    method: Path | None,
    data: Path,
    host: str,
    port: int,
) -> None:
    """Run the box and its status page, until Ctrl-C.

    \b
    peakbox serve --config box.toml --data data
    peakbox serve --sim --speed 10 --data data
    """
    if sim == (config is not None):
        raise InputError("give either --config FILE or --sim")
    if not sim and (speed is not None or replay):
        raise InputError("--speed and --replay need --sim")
    speed = 1.0 if speed is None else speed
    if not 0.1 <= speed <= MAX_SPEED:
        raise InputError(f"--speed must be from 0.1 to {MAX_SPEED}, not {speed:g}")

    from firmware_app import startup

    if config:
        setup = startup.configured(config)
    else:
        setup = startup.replayed(speed, replay) if replay else startup.simulated(speed)
    if method:
        setup = setup.with_method_file(method)
    for note in setup.notes:
        click.echo(f"Note: {note}", err=True)
    startup.serve(setup, data, host, port, lambda url: click.echo(f"Peakbox is at {url}"))


def main() -> None:
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    try:
        peakbox()
    except PeakboxError as error:
        sys.exit(f"Error: {error}")
