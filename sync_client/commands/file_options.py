"""The options of every command that reads chromatogram files."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from core_ext.formats.reading import DATE_ORDERS, Choices
from core_ext.formats.units import MINUTES_PER_UNIT
from sync_client.commands.options import PATH

run_option = click.option("--run", metavar="NAME", help="Of a file with several: name or number.")
channel_option = click.option(
    "--channel", metavar="NAME", help="Only this channel, or one from spectra: 254/4."
)
optional_archive = click.option("--archive", type=PATH, metavar="DIR", help="The archive's folder.")
_CHOICES = (
    click.option("--time-unit", type=click.Choice(list(MINUTES_PER_UNIT)), help="Of the times."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark."),
    click.option("--encoding", metavar="NAME", help="Of the text, such as cp1250 or big5."),
    click.option("--date-order", type=click.Choice(DATE_ORDERS), help="Of a date like 02/08/2024."),
)
_BLANKS = (
    click.option("--blank", type=PATH, metavar="FILE", help="A blank run to subtract."),
    click.option(
        "--noise-blank", type=PATH, metavar="FILE", help="A blank run to measure noise in."
    ),
    click.option("--blank-run", metavar="NAME", help="As --run, for a blank's file."),
)


def blank_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_BLANKS):
        command = option(command)
    return command


def choices_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives the command these options as one argument, `choices`."""

    @wraps(command)
    def gathered(**given: Any) -> None:
        choices = Choices(**{name: given.pop(name) for name in Choices.__struct_fields__})
        command(choices=choices, **given)

    decorated: Callable[..., None] = gathered
    for option in reversed(_CHOICES):
        decorated = option(decorated)
    return decorated
