"""A document as one HTML file, with no script and no link to anything outside it."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from sync_client.reports.lettering import plain_line
from sync_client.reports.printed.document import Document, Picture, Table
from sync_client.reports.printed.pictures import picture_file
from sync_client.reports.printed.table_fitting import bands_of
from sync_client.reports.printed.text_writer import width_of

_MARGINS_PT = 84
# Of a character in a printed table, on the wide side.
_CHARACTER_PT = 4.9


def as_html(document: Document) -> bytes:
    width_pt = document.design.layout.page_pt[0] - _MARGINS_PT

    def bands(table: Table) -> list[Table]:
        found = bands_of(table, width_pt / _CHARACTER_PT, 1.6, width_of, width_of)
        return [band.table for band in found]

    def drawn(picture: Picture) -> str:
        return b64encode(picture_file(picture, width_pt / 72, "svg")).decode()

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: plain_line(value) if type(value) is str else value,
    )
    page = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return page.render(
        document=document,
        layout=document.design.layout,
        logo=b64encode(document.design.logo).decode(),
        kind_of=lambda block: type(block).__name__,
        bands=bands,
        drawn=drawn,
    ).encode()
