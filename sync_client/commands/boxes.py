"""Commands on the fleet, and on what is sent to it."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from core_ext.calibration import MAX_FILE_MB, Calibration, load_calibration
from core_ext.errors import InputError, ListedError, PeakboxError, SyncError
from core_ext.method import METHOD_FORMAT, Method, load_method
from core_ext.sequence import Sequence
from core_ext.settings_file import read_table
from net_link.access.commands import login_name, reason_option
from sync_client.commands.access import accounts_of
from sync_client.commands.file_options import optional_archive
from sync_client.commands.options import (
    PATH,
    archive_option,
    format_option,
    open_archive,
    print_json,
)
from sync_client.reports.terminal import print_table, say

if TYPE_CHECKING:
    from core_ext.store.database import Store
    from core_ext.store.parcels import Outcome, Parcel

_OUTCOME_PATIENCE_S = 2.5


@click.group(invoke_without_command=True)
@optional_archive
@format_option
@click.pass_context
def boxes(context: click.Context, archive: Path | None, output: str) -> None:
    """Show each box's state, backlog and last contact, or change the fleet.

    peakdesk boxes --archive archive
    """
    if context.invoked_subcommand:
        if archive:
            context.default_map = {context.invoked_subcommand: {"archive": archive}}
    elif archive is None:
        raise click.MissingParameter(ctx=context, param_hint="'--archive'", param_type="option")
    else:
        context.invoke(list_boxes, archive=archive, output=output)


@boxes.command("list")
@archive_option
@format_option
def list_boxes(archive: Path, output: str) -> None:
    """The same as `peakdesk boxes`."""
    from sync_client.reports.fleet_view import COLUMNS, box_views

    with open_archive(archive) as store, store.reading() as db:
        views = box_views(db)
    if output == "json":
        print_json(views)
        return
    if not views:
        say("The fleet has no boxes. Run `peakbox invite` on one.")
        return
    rows = [[*box.cells(), ", ".join(map(str, box.methods))] for box in views]
    print_table([*COLUMNS, "Method"], rows)
    for box in views:
        for line in [*box.remarks(), *(f"{each.at}: {each.text}" for each in box.notices)]:
            say(f"{box.name}: {line}")


@boxes.command()
@click.argument("name")
@click.argument("url")
@archive_option
@reason_option()
def add(name: str, url: str, archive: Path, reason: str | None) -> None:
    """Pull from a box that needs no pairing, or give a box a new address."""
    from sync_client.sync.enrolment import add_box

    with accounts_of(archive, reason, create=True) as accounts:
        box = add_box(accounts, name, url)
    say(f"`peakdesk sync` and `peakdesk serve` now pull {box.name} from {box.url}.")


@boxes.command()
@click.argument("name")
@archive_option
@reason_option()
def remove(name: str, archive: Path, reason: str | None) -> None:
    """Stop pulling from a box, and revoke its token. Its runs stay."""
    from sync_client.sync.enrolment import remove_box

    with accounts_of(archive, reason) as accounts:
        box = remove_box(accounts, name)
    left = f" It had {box.backlog_entries:,} records that are not here." * bool(box.backlog_entries)
    say(f"Removed {box.name}. Its runs stay in the archive.{left}")


@boxes.command()
@click.argument("name")
@archive_option
def acknowledge(name: str, archive: Path) -> None:
    """Clear a box's notices. They stay in the audit trail."""
    from sync_client.sync import fleet, notices

    with open_archive(archive) as store, store.writing() as db:
        count = notices.acknowledge(db, fleet.box_named(db, name).store, login_name())
    say(f"Notices acknowledged: {count}.")


@boxes.command()
@click.argument("name")
@archive_option
@reason_option()
def withdraw(name: str, archive: Path, reason: str | None) -> None:
    """Take back the methods and calibrations that are queued for a box."""
    from sync_client.sync import dispatch, fleet

    with open_archive(archive) as store, store.writing() as db:
        count = dispatch.withdraw(db, fleet.box_named(db, name), login_name(), reason)
    say(f"Methods withdrawn: {count}. A receipt that is already on a stick still holds its own.")


@click.command()
@click.argument("file", type=PATH)
@click.option("--box", "name", metavar="NAME", required=True, help="As `peakdesk boxes` lists it.")
@click.option("--instrument", metavar="NAME", help="If the box has several.")
@click.option("--replace", is_flag=True, help="Even if the box's method was changed meanwhile.")
@archive_option
@reason_option(required=True)
def send(
    *, file: Path, name: str, instrument: str | None, replace: bool, archive: Path, reason: str
) -> None:
    """Send a method with its calibration, a calibration, or a sequence with its methods to a box.

    peakdesk send assay.toml --box gc-1 --archive archive --reason "longer run"
    """
    from core_ext.store.parcels import Fate
    from sync_client.sync import fleet
    from sync_client.sync.dispatch import Order, queue_parcel

    if instrument is not None and not 0 < len(instrument) <= 200:
        raise InputError("--instrument: give from 1 to 200 characters")
    contents, actor = _contents_of(file), login_name()
    order = Order(
        contents=contents, instrument=instrument, replace=replace, actor=actor, reason=reason
    )
    with open_archive(archive) as store:
        with store.writing() as db:
            parcel = queue_parcel(db, box := fleet.box_named(db, name), order)
        outcome = _delivered(store, parcel, box.name if box.url else None)
    if outcome.fate in (Fate.CONFLICT, Fate.REFUSED):
        first, *others = outcome.text.splitlines() or [""]
        refusal = f"{box.name} did not take the {parcel.kind}: {first}"
        raise ListedError([refusal, *others]) if others else SyncError(refusal)
    waits: dict[str, str] = {
        Fate.QUEUED: f"Queued for {box.name}. It goes with the next sync or receipt.",
        Fate.WAITING: f"{box.name} has it, and will use it once its run or series has ended.",
    }
    say(waits.get(outcome.fate, outcome.text))


def _contents_of(file: Path) -> Method | Calibration | Sequence:
    from core_ext.formats.sequence_paths import load_sequence

    try:
        table = read_table(file, METHOD_FORMAT, MAX_FILE_MB)
    except InputError:
        # A method file may have any ending, but only a sequence can be other than TOML.
        if file.suffix.lower() == ".toml":
            raise
        table = None
    if table is not None and not {"rows", "rows_from"} & {key.lower() for key in table}:
        return load_calibration(file) if "standards" in table else load_method(file)
    checked = load_sequence(file)
    for note in checked.notes:
        say(f"Note: {note}", err=True)
    return checked.sequence


def _delivered(store: "Store", parcel: "Parcel", pulled_name: str | None) -> "Outcome":
    """Tries at once if the desk can call the box, and waits a moment for its answer."""
    from core_ext.store.parcels import Fate, outcome_of
    from sync_client.reports.sync_console import SyncConsole
    from sync_client.sync.collector import puller_for, target_for
    from sync_client.sync.reception import Reception

    def outcome() -> "Outcome":
        with store.reading() as db:
            return outcome_of(db, parcel)

    if pulled_name:
        with (
            suppress(PeakboxError),
            SyncConsole() as console,
            puller_for(target_for(store, pulled_name), Reception(store, console)) as puller,
        ):
            puller.pull()
            deadline = time.monotonic() + _OUTCOME_PATIENCE_S
            while outcome().fate == Fate.WAITING and time.monotonic() < deadline:
                time.sleep(0.3)
                puller.pull()
    return outcome()


COMMANDS = [boxes, send]
