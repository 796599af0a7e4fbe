"""The options of every command that picks runs from an archive."""

from datetime import datetime
from typing import TYPE_CHECKING

import click

from core_ext.errors import InputError

if TYPE_CHECKING:
    from core_ext.store.catalogue import Search

_DATE = click.DateTime(["%Y-%m-%d"])
text_option = click.option(
    "--search", "text", metavar="WORDS", default="", help="In sample details or box."
)
box_option = click.option("--box", metavar="NAME", help="Only this box's.")
sequence_option = click.option("--sequence", metavar="ID", help="Only this sequence's.")
since_option = click.option(
    "--since", type=_DATE, metavar="DATE", help="Started on this day (UTC) or later."
)
until_option = click.option(
    "--until", type=_DATE, metavar="DATE", help="Started on this day or earlier."
)


def search_for(
    text: str, since: datetime | None, until: datetime | None, sequence: str | None = None
) -> "Search":
    from core_ext.store.catalogue import MAX_SEARCH, Search

    if len(text) > MAX_SEARCH:
        raise InputError(f"--search: give at most {MAX_SEARCH} characters")
    return Search(
        text=text, sequence=sequence, since=since and since.date(), until=until and until.date()
    )
