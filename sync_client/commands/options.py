"""The options and first steps that commands share."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

if TYPE_CHECKING:
    from core_ext.store.database import Store

PATH = click.Path(path_type=Path, readable=False)
archive_option = click.option(
    "--archive", type=PATH, metavar="DIR", required=True, help="The archive's folder."
)
format_option = click.option(
    "--format", "output", type=click.Choice(["table", "json"]), default="table", show_default=True
)
method_option = click.option(
    "--method", type=PATH, metavar="FILE", help="Integration settings and events (TOML)."
)
edits_option = click.option("--edits", type=PATH, metavar="FILE", help="Manual edits (TOML).")
plot_option = click.option(
    "--plot", type=PATH, metavar="OUT.png", help="Also draw the trace and baselines (or .svg)."
)


def open_archive(archive: Path, create: bool = False) -> "Store":
    from core_ext.store.database import Store

    return Store(archive, create=create)


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))
