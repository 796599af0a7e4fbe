"""The options and first steps that commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from core_ext.criteria import Suitability
from core_ext.figures import FINDING_FIGURES
from core_ext.method import Method
from core_ext.plan import require
from core_ext.sample_details import as_details
from core_ext.suitability.run_figures import listed_figures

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
    "--method", type=PATH, metavar="FILE", help="A method (TOML), with its calibration beside it."
)
details_option = click.option(
    "--detail",
    "details",
    multiple=True,
    metavar="NAME=VALUE",
    callback=lambda _context, _option, typed: as_details(typed),
    help="Of the sample, such as dilution=10.",
)
figure_option = click.option(
    "--figure", "figures", multiple=True, metavar="NAME", help="Also give this, such as plates."
)
edits_option = click.option("--edits", type=PATH, metavar="FILE", help="Manual edits (TOML).")
plot_option = click.option(
    "--plot", type=PATH, metavar="OUT.png", help="Also draw the trace and baselines (or .svg)."
)


def with_figures(method: Method, figures: Sequence[str], *, usual: bool = False) -> Method:
    """As if it listed these figures too."""
    if not (figures or usual):
        return method
    for name in figures:
        require("--figure", "figure", name, [*FINDING_FIGURES, *(c.name for c in method.columns)])
    settings = method.suitability or Suitability()
    defaults = listed_figures(msgspec.structs.replace(settings, figures=None)) if usual else ()
    wanted = tuple(dict.fromkeys([*listed_figures(method.suitability), *defaults, *figures]))
    settings = msgspec.structs.replace(settings, figures=wanted)
    return msgspec.structs.replace(method, suitability=settings)


def open_archive(archive: Path, create: bool = False) -> "Store":
    from core_ext.store.database import Store

    return Store(archive, create=create)


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))
