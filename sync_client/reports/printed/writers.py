"""The formats of reports."""

import threading
from importlib.util import find_spec

from msgspec import structs

from core_ext.formats.reading import missing_extra
from core_ext.formats.writing import Written
from sync_client.reports.lettering import STAND_IN_NOTE, lacks_letters
from sync_client.reports.printed.document import Document, Text, texts_of

MEDIA_TYPES = {
    "pdf": "application/pdf",
    "html": "text/html",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "txt": "text/plain",
}
# The libraries keep fonts and styles in shared state.
_ONE_AT_A_TIME = threading.Lock()


def written(document: Document, ending: str) -> Written:
    """`ending` is one of MEDIA_TYPES."""
    for library in {"pdf": ["matplotlib", "reportlab"], "txt": []}.get(ending, ["matplotlib"]):
        if find_spec(library) is None:
            raise missing_extra("reports", library)
    with _ONE_AT_A_TIME:
        if ending == "pdf":
            return _pdf(document)
        if ending == "html":
            from sync_client.reports.printed.html_writer import as_html as write
        elif ending == "xlsx":
            from sync_client.reports.printed.sheet_writer import as_workbook as write
        else:
            from sync_client.reports.printed.text_writer import as_text as write
        return Written(write(document), document.notes)


def _pdf(document: Document) -> Written:
    from sync_client.reports.printed.pdf_writer import as_pdf

    layout, parts, notes = document.design.layout, [], []
    around = (layout.heading, layout.address, layout.footer, document.imprint)
    for part in document.parts:
        if any(map(lacks_letters, (*around, *texts_of(part)))):
            part = structs.replace(part, blocks=[*part.blocks, Text(STAND_IN_NOTE, "note")])
            notes = [f"{STAND_IN_NOTE} HTML, xlsx and text have the characters themselves."]
        parts.append(part)
    return Written(as_pdf(structs.replace(document, parts=parts)), [*document.notes, *notes])
