"""A document as a PDF, with the letterhead, the standing and the data's hash on every page."""

import io

from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    Flowable,
    Frame,
    NextPageTemplate,
    PageBreak,
    PageTemplate,
)

from core_ext.version import VERSION
from sync_client.reports.lettering import lettered, plain_line, shortened
from sync_client.reports.plot import TRACE
from sync_client.reports.printed.document import FAINT, INK, RULE, SHADE, TONES, Document, Part
from sync_client.reports.printed.pdf_blocks import BOLD, PLAIN, Pen, fill, flowables, load_fonts

_MARGIN, _EDGE = 42, 30
_LONGEST = 360
_LOGO_WIDTH, _LOGO_HEIGHT = 110, 36
_SMALL = Pen(size=6.5, colour=FAINT)
_Lines = list[tuple[Pen, str]]


class _Numbered(Canvas):
    """Each page names a form for its number, which is filled in once the last is known."""

    def save(self) -> None:
        last = self.getPageNumber() - 1
        for page in range(1, last + 1):
            self.beginForm(f"number{page}", -200, -10, 0, 20)
            Pen(size=7).write(self, 0, 0, f"Page {page} of {last}", to_left=True)
            self.endForm()
        super().save()


class _Surround:
    """What a part's pages have above and below its blocks."""

    def __init__(self, document: Document, part: Part) -> None:
        layout, self._logo = document.design.layout, None
        page_width, self._page_height = layout.page_pt
        self.width, self._indent = page_width - 2 * _MARGIN, 0.0
        if document.design.logo:
            picture = ImageReader(io.BytesIO(document.design.logo))
            wide, tall = picture.getSize()
            scale = min(_LOGO_WIDTH / wide, _LOGO_HEIGHT / tall)
            self._logo, self._indent = (picture, wide * scale, tall * scale), wide * scale + 10
        has_letterhead = bool(self._logo or layout.heading or layout.address)
        titled = [(Pen(BOLD, 13), part.title), (Pen(size=9), shortened(lettered(part.subject), 70))]
        letterhead = [
            (Pen(BOLD, 10), shortened(lettered(layout.heading), 100)),
            (_SMALL, layout.address),
        ]
        self._left = _lines(titled, self.width)
        self._right: _Lines = []
        if has_letterhead:
            self._left = _lines(letterhead, 0.6 * self.width - self._indent)
            self._right = _lines(titled, 0.38 * self.width)
        ink, self._ground = TONES.get(part.standing.tone, (INK, SHADE))
        self._standing = _lines([(Pen(BOLD, 8, ink), part.standing.text)], self.width - 12)
        foot = (layout.footer, part.fingerprint, document.imprint)
        self._foot = _lines([(_SMALL, text) for text in foot], self.width - 80)
        self._head = max(*map(_height, (self._left, self._right)), _LOGO_HEIGHT * bool(self._logo))
        self.bottom = _EDGE + _height(self._foot) + 10
        top = self._page_height - _EDGE - self._head - _height(self._standing) - 20
        self.height = top - self.bottom

    def draw(self, canvas: Canvas, _template: BaseDocTemplate) -> None:
        top, right = self._page_height - _EDGE, _MARGIN + self.width
        if self._logo:
            picture, wide, tall = self._logo
            canvas.drawImage(picture, _MARGIN, top - tall, wide, tall, mask="auto")
        _write(canvas, self._left, _MARGIN + self._indent, top)
        _write(canvas, self._right, right, top, to_left=True)
        top -= self._head + 5
        band = _height(self._standing) + 7
        fill(canvas, self._ground, _MARGIN, top - band, self.width, band)
        fill(canvas, TRACE, _MARGIN, top, self.width, 1.2)
        _write(canvas, self._standing, _MARGIN + 3, top - 3.5)
        fill(canvas, RULE, _MARGIN, self.bottom - 6, self.width, 0.5)
        _write(canvas, self._foot, _MARGIN, self.bottom - 10)
        canvas.saveState()
        canvas.translate(right, self.bottom - 17)
        canvas.doForm(f"number{canvas.getPageNumber()}")
        canvas.restoreState()


def _lines(texts: _Lines, width: float) -> _Lines:
    """Shortened only where stand-ins for characters would leave no room for the blocks."""
    spelt = [(pen, shortened(lettered(text), _LONGEST)) for pen, text in texts if text]
    return [(pen, line) for pen, text in spelt for line in pen.lines(text, width)]


def _height(lines: _Lines) -> float:
    return sum(1.3 * pen.size for pen, _ in lines)


def _write(canvas: Canvas, lines: _Lines, x: float, top: float, to_left: bool = False) -> None:
    for pen, line in lines:
        pen.write(canvas, x, top - pen.size, line, to_left)
        top -= 1.3 * pen.size


def as_pdf(document: Document) -> bytes:
    load_fonts()
    template = BaseDocTemplate(
        file := io.BytesIO(),
        pagesize=document.design.layout.page_pt,
        title=plain_line(document.title),
        author=plain_line(document.design.layout.heading or document.made_by),
        subject="",
        creator=f"Peakbox {VERSION}",
        initialFontName=PLAIN,
    )
    story: list[Flowable] = []
    for number, part in enumerate(document.parts):
        around, name = _Surround(document, part), f"part{number}"
        frame = Frame(_MARGIN, around.bottom, around.width, around.height, 0, 0, 0, 0)
        template.addPageTemplates([PageTemplate(name, [frame], onPage=around.draw)])
        story += [NextPageTemplate(name), PageBreak()] if number else []
        story += flowables(part.subject, part.blocks, around.width, around.height)
    template.build(story, canvasmaker=_Numbered)
    return file.getvalue()
