"""Commands on calibrations."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import get_args

import click
from msgspec import structs

from core_ext.calibration import calibration_file, calibration_path
from core_ext.errors import InputError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_bare_method
from core_ext.plan import require
from core_ext.quantitation.calibrating import Update
from core_ext.quantitation.standards import Standards
from net_link.access.commands import login_name, reason_option
from sync_client.commands.file_options import channel_option, choices_options, optional_archive
from sync_client.commands.options import (
    PATH,
    archive_option,
    details_option,
    format_option,
    open_archive,
    print_json,
)
from sync_client.reports.calibration_report import curve_lines, curve_reports, points_table
from sync_client.reports.plot import picture_kind
from sync_client.reports.terminal import print_table, print_titled, say
from sync_client.sources import sources_in

_POINT = "N[:COMPOUND]"


@click.command()
@click.argument("words", metavar="[FILE_OR_RUN[=AMOUNT] [NAME=VALUE]...]...", nargs=-1)
@click.option("--method", "path", type=PATH, metavar="FILE", required=True, help="The method.")
@optional_archive
@click.option("--update", type=click.Choice(get_args(Update)), help="[default: new]")
@click.option("--weight-pct", type=click.FloatRange(0, 100, min_open=True), help="Of the new ones.")
@click.option("--exclude", multiple=True, metavar=_POINT, help="Leave standard N out.")
@click.option("--include", multiple=True, metavar=_POINT, help="Take it back in.")
@reason_option()
@details_option
@click.option("--compound", "shown", multiple=True, metavar="NAME", help="Show only this one.")
@click.option("--plot", type=PATH, metavar="OUT.png", help="Draw curves and residuals (or .svg).")
@channel_option
@choices_options
@format_option
def calibrate(
    *,
    words: tuple[str, ...],
    path: Path,
    archive: Path | None,
    update: Update | None,
    weight_pct: float | None,
    exclude: tuple[str, ...],
    include: tuple[str, ...],
    reason: str | None,
    details: dict[str, str],
    shown: tuple[str, ...],
    plot: Path | None,
    channel: str | None,
    choices: Choices,
    output: str,
) -> None:
    """Calibrate a method from standards, or change or show its calibration.

    \b
    peakdesk calibrate --method assay.toml a.cdf=25 b.cdf=50 c.cdf=100 --plot curves.png
    peakdesk calibrate --method assay.toml --archive archive 3f2a9c1e level=1 77b0d2aa level=2
    peakdesk calibrate --method assay.toml --exclude 2:Caffeine --reason "air bubble"
    """
    from sync_client import calibrating

    if (update == "weighted") != (weight_pct is not None) or weight_pct != weight_pct:
        raise InputError("--update weighted and --weight-pct go together")
    if (update or details) and not words:
        raise InputError("--update and --detail need standards")
    if (exclude or include) and not reason:
        raise InputError("--exclude and --include need a --reason")
    if (exclude or include) and update in ("replace", "weighted"):
        raise InputError(
            f"--update {update} can renumber the standards; exclude or include after it"
        )
    if plot:
        picture_kind(plot)
    if not (method := load_bare_method(path)).calibrated:
        raise InputError(
            f"{path}: it has no compound that needs standards; see peakdesk method new"
        )
    for name in shown:
        require("--compound", "compound with a curve", name, method.calibrated)
    is_replaced = bool(words) and update in (None, "new")
    method = calibrating.with_present_calibration(path, method, is_replaced=is_replaced)
    if words or exclude or include:
        request = calibrating.Request(
            sources=sources_in(words, method, has_archive=archive is not None),
            details=details,
            channel=channel,
            choices=choices,
            update=update or "new",
            weight_pct=weight_pct or 100,
            exclude=exclude,
            include=include,
            actor=login_name(),
            reason=reason or ("calibrated" if is_replaced else f"recalibrated ({update})"),
        )
        with open_archive(archive) if archive else nullcontext() as store:
            outcome = calibrating.calibrate(path, method, request, store)
        method = structs.replace(method, calibration=outcome.calibration)
        for note in outcome.notes:
            say(f"Note: {note}", err=True)
        say(f"Wrote {calibration_path(path)}", err=output == "json")
    elif method.calibration is None:
        raise InputError(f"{path}: it has no calibration yet; give standards, such as std.cdf=25")
    _show(method, shown, plot, output)


def _show(method: Method, shown: tuple[str, ...], plot: Path | None, output: str) -> None:
    """Exits with 1 if a curve is missing or fails."""
    from sync_client.reports.calibration_plot import save_curves

    standards, calibration = Standards(method), method.calibration
    assert calibration is not None
    every = curve_reports(standards)
    reports = [each for each in every if each.name in shown or not shown]
    if output == "json":
        print_json(structs.asdict(calibration) | {"curves": reports})
    else:
        say(f"Calibration {calibration}, by {calibration.actor} at {calibration.made_at}")
        for report in reports:
            print_titled(points_table(report))
            for line in curve_lines(report):
                say(line)
        if lacking := [
            name for name in method.calibrated if not standards.calibrated(name).entries
        ]:
            say(f"With no standards: {', '.join(lacking)}.")
    if plot:
        save_curves(plot, standards, reports)
    if failed := [each.name for each in every if each.problem or each.faults]:
        say(f"The calibration of {', '.join(failed)} is not sound; see above.", err=True)
        sys.exit(1)


@click.command()
@click.argument("id_start", metavar="[CALIBRATION]", required=False)
@archive_option
def calibrations(id_start: str | None, archive: Path) -> None:
    """List every revision of every calibration, or print one as a file.

    peakdesk calibrations 5be0a7c2 --archive archive > assay.calibration.toml
    """
    from core_ext.errors import StoreError
    from core_ext.store.methods import calibration_ids, find_calibration, stored_calibration

    rows = []
    with open_archive(archive) as store, store.reading() as db:
        if id_start is not None:
            click.echo(calibration_file(find_calibration(db, id_start)), nl=False)
            return
        for calibration_id in calibration_ids(db):
            try:
                each = stored_calibration(db, calibration_id)
            except StoreError as error:
                rows.append([calibration_id[:8], *[""] * 6, str(error)])
                continue
            numbers = str(each.revision), (each.parent or "")[:8], str(len(each.standards))
            rows.append([each.id[:8], each.method, *numbers, each.made_at, each.actor, each.reason])
    titles = ["Calibration", "Method", "Revision", "Parent", "Standards", "When", "Who", "Why"]
    print_table(titles, rows)


COMMANDS = [calibrate, calibrations]
