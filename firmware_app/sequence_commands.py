"""The commands on sequence files."""

import uuid
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from core_ext.errors import InputError, ListedError
from core_ext.wording import printable, span_text
from firmware_app.sync_commands import data_option, open_store
from firmware_app.upkeep.ownership import as_owner_of
from net_link.access.commands import login_name

if TYPE_CHECKING:
    from core_ext.sequencing.checks import Checked
    from firmware_app.sequence.fitting import Estimate, Fitter

_PATH = click.Path(path_type=Path, readable=False)
_instrument_option = click.option("--instrument", metavar="NAME", help="If the box has several.")
_encoding_option = click.option("--encoding", metavar="NAME", help="Of the text, such as cp1250.")


@click.group()
def sequence() -> None:
    """Check and plan a sequence file, or hand it to the box."""


@sequence.command()
@click.argument("file", type=_PATH)
@click.option("--config", type=_PATH, metavar="FILE", help="Also check it against this box.")
@click.option("--sim", is_flag=True, help="Or against the simulator.")
@_instrument_option
@_encoding_option
@click.option("--format", "output", type=click.Choice(["table", "json"]), default="table")
def plan(
    *,
    file: Path,
    config: Path | None,
    sim: bool,
    instrument: str | None,
    encoding: str | None,
    output: str,
) -> None:
    """List a sequence's injections in order, with the time and disk that they need.

    peakbox sequence plan night.csv --config /etc/peakbox/box.toml
    """
    from firmware_app.sequence.fitting import estimate

    fitter = _fitter(config, instrument) if config or sim else None
    planned = estimate(_checked(file, encoding, fitter), fitter)
    if output == "json":
        click.echo(msgspec.json.format(msgspec.json.encode(planned.injections)))
    else:
        _print(planned)
    click.echo(_totals(planned, has_box=fitter is not None), err=output == "json")


@sequence.command()
@click.argument("file", type=_PATH)
@data_option
@_instrument_option
@_encoding_option
@click.option("--start", is_flag=True, help="Start it too, without waiting for the page.")
def load(
    *, file: Path, folder: Path, instrument: str | None, encoding: str | None, start: bool
) -> None:
    """Hand a sequence, with the methods beside it, to the box that runs on this computer.

    peakbox sequence load night.csv --data /var/lib/peakbox
    """
    from core_ext.store.audit import Kind
    from core_ext.store.parcels import Fate, Parcel, awaited_outcome, sequence_body
    from firmware_app.sync.outpost import Outpost
    from firmware_app.upkeep.folder_claim import is_claimed

    checked, actor = _checked(file, encoding, None).sequence, login_name()
    body = sequence_body(checked)
    with as_owner_of(folder), open_store(folder) as store:
        # Or it would start by surprise, whenever a box next does.
        if start and not is_claimed(folder):
            raise InputError(f"{folder}: no box is running there, so nothing can be started")
        parcel = Parcel(
            id=str(uuid.uuid4()),
            archive=store.id,
            box=store.id,
            kind=Kind.SEQUENCE,
            name=checked.name,
            body=body,
            instrument=instrument[:200] if instrument else None,
            start=start,
            actor=actor[:200],
            reason="loaded on the box",
        )
        Outpost(store, "").take_parcel(parcel)
        outcome = awaited_outcome(store, parcel, 10 if is_claimed(folder) else 0)
    if outcome.fate == Fate.REFUSED:
        raise ListedError(outcome.text.splitlines())
    click.echo(printable(outcome.text or "The box will take it when it is running."))


def _fitter(config: Path | None, name: str | None) -> "Fitter":
    from firmware_app import startup
    from firmware_app.sequence.fitting import Fitter

    setup = startup.configured(config) if config else startup.simulated(1)
    pairs = list(zip(setup.config.all_instruments, setup.methods, strict=True))
    if len(found := [pair for pair in pairs if name in (None, pair[0].name)]) != 1:
        raise InputError(
            f"--instrument: must be one of {', '.join(each.name for each, _ in pairs)}"
        )
    return Fitter(setup.config, *found[0])


def _checked(file: Path, encoding: str | None, fitter: "Fitter | None") -> "Checked":
    from core_ext.formats.sequence_paths import load_sequence

    given = load_sequence(file, encoding, fitter.surroundings if fitter else None)
    for note in given.notes:
        click.echo(printable(f"Note: {note}"), err=True)
    return given


def _print(planned: "Estimate") -> None:
    rows = [["#", "Start", "Row", "Vial", "Sample", "Type", "Method"]]
    for each in planned.injections:
        minutes = None if each.start_s is None else round(each.start_s / 60)
        kind = (
            each.type
            + f" level {each.level}" * bool(each.level)
            + f" ({each.update})" * bool(each.update)
        )
        start = "" if minutes is None else f"{minutes // 60}:{minutes % 60:02}"
        rows.append(
            [str(each.number), start, str(each.row), each.vial, each.sample, kind, each.method]
        )
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _totals(planned: "Estimate", *, has_box: bool) -> str:
    count = f"Injections: {len(planned.injections):,}."
    if planned.time_s is None or planned.disk_bytes is None:
        return (
            f"{count} The time and disk needed depend on a method that is not here; give --config."
        )
    channels = "" if has_box else ", for the channels that the method names or else one"
    disk = f"Disk: up to {planned.disk_bytes / 1e6:.1f} MB{channels}."
    return f"{count} Time: at least {span_text(planned.time_s)}. {disk}"
