"""The options of the commands on diode-array spectra."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any, get_args

import click

from core_ext.errors import InputError
from core_ext.sample_details import typed_number
from core_ext.spectra.settings import Part
from core_ext.spectra.spectrum import Filter, Index
from sync_client.commands.file_options import (
    channel_option,
    choices_options,
    optional_archive,
    run_option,
)
from sync_client.commands.options import method_option
from sync_client.reports.terminal import say

_Command = Callable[..., None]
# By the names of their arguments, which are those of `[spectra]` where they replace a setting.
_OPTIONS = {
    "peaks": click.option(
        "--peak", "peaks", multiple=True, metavar="NAME_OR_MIN", help="A compound, or a time in it."
    ),
    "at": click.option("--at", multiple=True, metavar="MIN", help="The spectrum at this time."),
    "between": click.option(
        "--background", "between", metavar="MIN-MIN", help="For --at: two times on the baseline."
    ),
    "raw": click.option(
        "--no-background", "raw", is_flag=True, help="Leave it in a peak's spectra."
    ),
    "range_nm": click.option(
        "--range", "range_nm", metavar="NM-NM", help="Only these wavelengths."
    ),
    "spectrum": click.option("--spectrum", type=click.Choice(get_args(Part)), help="Of a peak."),
    "filter": click.option("--filter", type=click.Choice(get_args(Filter)), help="Of the spectra."),
    "similarity": click.option(
        "--similarity", type=click.Choice(get_args(Index)), help="Its kind."
    ),
}
OF_SPECTRA = ("peaks", "at", "between", "raw", "range_nm", "spectrum")


def typed_span(text: str | None, option: str) -> tuple[float, float] | None:
    if text is None:
        return None
    if len(ends := re.split(r"(?<=[\d. ])[-–]", text)) != 2:
        raise InputError(f"{option}: give two numbers with a dash between them")
    start, end = (typed_number(each.strip(), option) for each in ends)
    if not start < end:
        raise InputError(f"{option}: the first number must be the smaller")
    return start, end


def picking_options(*names: str) -> Callable[[_Command], _Command]:
    """Gives a command the options on its source, and these, as one argument: `picking`."""

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def gathered(**given: Any) -> None:
            from sync_client.diode_array_runs import Picking

            own = dict.fromkeys(_OPTIONS) | {name: given.pop(name) for name in names}
            overrides = {name: own[name] for name in ("spectrum", "filter", "similarity")}
            overrides["range_nm"] = typed_span(own["range_nm"], "--range")
            overrides["background"] = False if own["raw"] else None
            if own["between"] and not own["at"]:
                raise InputError("--background is for --at; a peak has its own baseline")
            picking = Picking(
                **{n: given.pop(n) for n in ("archive", "method", "channel", "run", "choices")},
                overrides={name: value for name, value in overrides.items() if value is not None},
                peaks=own["peaks"] or (),
                times_min=[typed_number(each, "--at") for each in own["at"] or ()],
                background=typed_span(own["between"], "--background"),
                note=lambda note: say(f"Note: {note}", err=True),
            )
            command(picking=picking, **given)

        decorated = choices_options(gathered)
        shared = optional_archive, method_option, channel_option, run_option
        for option in reversed((*(_OPTIONS[name] for name in names), *shared)):
            decorated = option(decorated)
        return decorated

    return decorate
