"""Draws a matplotlib figure on a PDF's page as lines, which stay sharp at any enlargement."""

from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.pdfgen.pathobject import PDFPathObject

_HATCH_PT = 72
# The rule by which glyphs are filled.
_NON_ZERO = 1


def draw_figure(figure: Figure, canvas: Canvas) -> None:
    """From the canvas's origin. The figure must have 72 dots to the inch."""
    figure.patch.set_visible(False)
    figure.draw(_Renderer(canvas, *figure.bbox.size))


class _Renderer(RendererBase):
    """Its parent turns text, markers and meshes into paths."""

    def __init__(self, canvas: Canvas, width: float, height: float) -> None:
        super().__init__()
        self._canvas, self._size = canvas, (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_image_magnification(self) -> float:
        return 3

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        canvas, is_open = self._canvas, rgbFace is None and not gc.get_hatch()
        # A line far outside its frame is cut, as viewers have limits on coordinates.
        bounds = (-10.0, -10.0, self._size[0] + 10, self._size[1] + 10) if is_open else None
        if (outline := self._outline(path, transform, bounds)) is None:
            return
        canvas.saveState()
        self._clip(gc)
        if rgbFace is not None:
            is_forced = gc.get_forced_alpha() or len(rgbFace) < 4
            canvas.setFillColorRGB(*rgbFace[:3], alpha=gc.get_alpha() if is_forced else rgbFace[3])  # type: ignore[misc]
        canvas.setStrokeColorRGB(*gc.get_rgb())
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineJoin(1)
        offset, dashes = gc.get_dashes()
        if dashes is not None:
            canvas.setDash(list(np.asarray(dashes, float)), offset)
        is_stroked, is_filled = gc.get_linewidth() > 0, rgbFace is not None
        canvas.drawPath(outline, int(is_stroked), int(is_filled), _NON_ZERO)
        if (hatch := gc.get_hatch_path()) is not None:
            canvas.clipPath(outline, stroke=0)
            canvas.setStrokeColorRGB(*np.asarray(gc.get_hatch_color())[:3])
            self._hatch(hatch, path.get_extents(transform).extents)
        canvas.restoreState()

    def draw_image(
        self, gc: GraphicsContextBase, x: float, y: float, im: Any, transform: Any = None
    ) -> None:
        height, width = np.array(im.shape[:2]) / self.get_image_magnification()
        self._canvas.saveState()
        self._clip(gc)
        picture = ImageReader(Image.fromarray(im[::-1]))
        self._canvas.drawImage(picture, x, y, width, height, mask="auto")
        self._canvas.restoreState()

    def _clip(self, gc: GraphicsContextBase) -> None:
        if (box := gc.get_clip_rectangle()) is not None:
            frame = self._canvas.beginPath()
            frame.rect(*box.bounds)
            self._canvas.clipPath(frame, stroke=0)

    def _hatch(self, hatch: Path, extents: Any) -> None:
        left, bottom, right, top = np.clip(extents, 0, max(self._size))
        self._canvas.setLineWidth(0.5)
        for x in np.arange(left, right, _HATCH_PT):
            for y in np.arange(bottom, top, _HATCH_PT):
                if tile := self._outline(hatch, Affine2D().scale(_HATCH_PT).translate(x, y)):
                    self._canvas.drawPath(tile)

    def _outline(self, path: Path, transform: Transform, clip: Any = None) -> PDFPathObject | None:
        outline, here = self._canvas.beginPath(), None
        for values, code in path.iter_segments(transform, clip=clip, simplify=False):
            points = values.tolist()
            if code == Path.MOVETO:
                outline.moveTo(*points)
            elif code == Path.LINETO:
                outline.lineTo(*points)
            elif code == Path.CURVE4:
                outline.curveTo(*points)
            elif code == Path.CURVE3 and here:
                # The same curve, as a cubic.
                pulls = [(end + 2 * points[i % 2]) / 3 for i, end in enumerate(here + points[2:])]
                outline.curveTo(*pulls, *points[2:])
            elif code == Path.CLOSEPOLY:
                outline.close()
            here = points[-2:]
        return outline if here else None
