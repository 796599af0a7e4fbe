"""How a lab wants its reports: the letterhead, the paper, and which sections and columns."""

import io
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.events import Minutes, check_order
from core_ext.formats.reading import missing_extra
from core_ext.settings_file import Name, Number, load_settings
from core_ext.text_input import decode, read_bytes

LAYOUT_FORMAT = 1
LOGO_LIMIT_MB, MAX_LOGO_PIXELS, MAX_TEMPLATE_LENGTH = 1, 16_000_000, 200_000
_LOGO_SIZE = (1200, 400)
# Upright, in points.
PAPERS = {
    "a4": (595.28, 841.89),
    "letter": (612, 792),
    "legal": (612, 1008),
    "a3": (841.89, 1190.55),
}

Names = Annotated[tuple[Name, ...], Meta(min_length=1, max_length=100)]


class Window(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a chromatogram shows. All of it, where nothing is given."""

    start_min: Minutes | None = None
    end_min: Minutes | None = None
    top: Number | None = None

    def __post_init__(self) -> None:
        check_order(self.start_min, self.end_min)


class Columns(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    peaks: Names | None = None
    amounts: Names | None = None


class Layout(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1] = 1
    heading: Annotated[str, Meta(max_length=100)] = ""
    address: Annotated[str, Meta(max_length=200)] = ""
    footer: Annotated[str, Meta(max_length=200)] = ""
    paper: Literal["a4", "letter", "legal", "a3"] = "a4"
    landscape: bool = False
    # By the kind of report.
    sections: dict[str, Names] = {}
    columns: Columns = Columns()
    chromatogram: Window = Window()
    # The kinds that the template is for. If left out, all.
    template_for: Names | None = None

    @property
    def page_pt(self) -> tuple[float, float]:
        width, height = PAPERS[self.paper]
        return (height, width) if self.landscape else (width, height)


class LayoutFile(Layout, frozen=True, kw_only=True):
    # From the file's own folder.
    logo: str = ""
    template: str = ""


class Design(Struct, frozen=True, kw_only=True):
    """A layout, with what its files hold."""

    name: str = ""
    layout: Layout = Layout()
    # As a PNG.
    logo: bytes = b""
    template: Annotated[str, Meta(max_length=MAX_TEMPLATE_LENGTH)] = ""


def load_design(path: Path, output: Path | None = None) -> Design:
    """`output` is where the report is to go, which must not be onto the template."""
    given = load_settings(path, LayoutFile, LAYOUT_FORMAT)
    logo, template = b"", ""
    if "\0" in given.logo + given.template:
        raise InputError(f"{path}: a file's name cannot hold a zero")
    try:
        if given.logo:
            field = "logo"
            logo = as_logo(read_bytes(path.parent / given.logo, LOGO_LIMIT_MB))
        if given.template:
            field = "template"
            template = _template_in(file := path.parent / given.template)
            if output and output.exists() and output.samefile(file):
                raise InputError("the report would replace it; give another --output")
    except InputError as error:
        raise InputError(f"{path}: {field}: {error}") from None
    layout = Layout(**{name: getattr(given, name) for name in Layout.__struct_fields__})
    return Design(name=path.name, layout=layout, logo=logo, template=template)


def _template_in(path: Path) -> str:
    text, note = decode(read_bytes(path, 1))
    if note:
        raise InputError(f"{path}: its encoding is not known; save it as UTF-8")
    if len(text) > MAX_TEMPLATE_LENGTH:
        raise InputError(f"{path}: longer than the limit of {MAX_TEMPLATE_LENGTH:,} characters")
    return text


def as_logo(data: bytes) -> bytes:
    """Drawn afresh as a small PNG, so that nothing but its pixels gets into a report."""
    try:
        from PIL import Image, ImageOps
    except ImportError:
        raise missing_extra("logos", "pillow") from None
    if len(data) > LOGO_LIMIT_MB * 1_000_000:
        raise InputError(f"larger than the limit of {LOGO_LIMIT_MB} MB")
    try:
        with Image.open(io.BytesIO(data), formats=("PNG", "JPEG")) as given:
            if given.width * given.height > MAX_LOGO_PIXELS:
                raise InputError(f"more pixels than the limit of {MAX_LOGO_PIXELS:,}")
            picture = ImageOps.exif_transpose(given).convert("RGBA")
    except InputError:
        raise
    except Exception:  # The library reports damage as whatever it happens to trip over.
        raise InputError("not a PNG or JPEG picture, or a damaged one") from None
    picture.thumbnail(_LOGO_SIZE)
    picture.info.clear()
    picture.save(png := io.BytesIO(), "PNG")
    return png.getvalue()
