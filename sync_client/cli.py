"""The `peakdesk` command."""

import io
import sys

import click

from core_ext.errors import ListedError, PeakboxError
from core_ext.store.lean_import import without_pandas
from core_ext.version import VERSION
from core_ext.wording import printable
from net_link.selftest_command import selftest
from sync_client.commands import (
    access,
    amounts,
    boxes,
    calibrations,
    files,
    history,
    libraries,
    mass_spectra,
    methods,
    reports,
    reprocessing,
    runs,
    sequences,
    spectra,
    syncing,
)


@click.group()
@click.version_option(VERSION)
def peakdesk() -> None:
    """Collect runs from boxes, check them, and turn chromatograms into amounts."""


for module in (
    files,
    methods,
    calibrations,
    amounts,
    spectra,
    libraries,
    mass_spectra,
    reports,
    runs,
    reprocessing,
    sequences,
    history,
    syncing,
    boxes,
    access,
):
    for command in module.COMMANDS:
        peakdesk.add_command(command)
peakdesk.add_command(selftest)


def main() -> None:
    # A redirected Windows console has a code page that lacks many of the characters in names.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with without_pandas():
            peakdesk()
    except ListedError as error:
        sys.exit("\n".join(f"Error: {printable(line)}" for line in error.lines))
    except PeakboxError as error:
        sys.exit(f"Error: {printable(str(error))}")
    except UnicodeEncodeError as error:
        sys.exit(f"Error: {error.object[:200]!a} is not valid text")
