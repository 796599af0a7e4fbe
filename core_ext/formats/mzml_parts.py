"""mzML's XML, taken apart one spectrum or chromatogram at a time, and the arrays in those."""

import binascii
import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.number_rows import whole_number
from core_ext.trace import Floats

GZIP = b"\x1f\x8b"
MAX_UNPACKED_MB = 1000
MAX_VALUES = 80_000_000
MAX_ARRAY_VALUES = 5_000_000
_MAX_PART_MB, _MAX_PART_TAGS, _MAX_TAGS = 100, 50_000, 20_000_000
_BLOCK = 1 << 20
_PARTS = {
    "spectrum",
    "chromatogram",
    "referenceableParamGroup",
    "sample",
    "instrumentConfiguration",
}
# By their accessions in the PSI-MS vocabulary.
_NUMBER_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_ZLIB, _PLAIN = "MS:1000574", "MS:1000576"

# Each term's attributes, by its accession.
Terms = dict[str, dict[str, str]]


def head_of(data: bytes) -> bytes:
    """The first few thousand characters, as ASCII."""
    if data.startswith(GZIP):
        try:
            data = zlib.decompressobj(31).decompress(data[:_BLOCK], 20_000)
        except zlib.error:
            return b""
    return data[:20_000].replace(b"\0", b"")


class Document:
    """No tree of the whole is built, and nothing is unpacked past a limit."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._open: list[Element] = []
        self._finished: list[Element] = []
        self._text: list[str] = []
        self._tags = self._tags_before = self._values = 0
        self._groups: dict[str, Terms] = {}

    def parts(self) -> Iterator[Element]:
        """The elements named in _PARTS, whole; and `mzML` and `run`, with only their attributes."""
        parser, unpacked, last_part_at = None, 0, 0
        try:
            for block in self._blocks():
                if parser is None:
                    parser, block = self._parser(block), block.lstrip()
                unpacked += len(block)
                if unpacked > MAX_UNPACKED_MB * 1_000_000:
                    raise InputError(f"unpacked, it is over the limit of {MAX_UNPACKED_MB:,} MB")
                if unpacked - last_part_at > _MAX_PART_MB * 1_000_000:
                    raise InputError(f"a part of the XML is over the limit of {_MAX_PART_MB} MB")
                parser.Parse(block, not block)
                for part in self._finished:
                    last_part_at = unpacked
                    if part.tag == "referenceableParamGroup":
                        self._groups[part.get("id", "")] = self.terms(part)
                    yield part
                self._finished.clear()
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(f"the XML is cut short or damaged: {error}") from None

    def _blocks(self) -> Iterator[bytes]:
        plain = io.BytesIO(self._data)
        source = gzip.GzipFile(fileobj=plain) if self._data.startswith(GZIP) else plain
        try:
            while block := source.read(_BLOCK):
                yield block
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"the gzip file is cut short or damaged: {error}") from None
        yield b""

    def _parser(self, first_block: bytes) -> expat.XMLParserType:
        # An editor that saves in another encoding leaves the declaration as it was.
        is_wide = b"\0" in first_block[:4]
        is_marked = first_block.startswith(codecs.BOM_UTF8)
        parser = expat.ParserCreate("UTF-16" if is_wide else "UTF-8" if is_marked else None)
        parser.buffer_text, parser.buffer_size = True, _BLOCK
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        return parser

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._tags += 1
        if self._tags > _MAX_TAGS or self._tags - self._tags_before > (
            _MAX_PART_TAGS if self._open else _MAX_TAGS // 10
        ):
            raise InputError("more XML tags than the limit allows")
        if self._open:
            self._open.append(SubElement(self._open[-1], tag, attributes))
        elif tag in _PARTS:
            self._open, self._tags_before = [Element(tag, attributes)], self._tags
        elif tag in ("mzML", "run"):
            self._finished.append(Element(tag, attributes))

    def _characters(self, text: str) -> None:
        if self._open and self._open[-1].tag == "binary":
            self._text.append(text)

    def _end(self, _name: str) -> None:
        if self._open:
            element = self._open.pop()
            if self._text:
                element.text, self._text = "".join(self._text), []
            if not self._open:
                self._finished.append(element)

    def terms(self, element: Element | None) -> Terms:
        """Its own, and those of the groups that it refers to."""
        found: Terms = {}
        for child in () if element is None else element:
            if child.tag == "cvParam":
                found[child.get("accession", "")] = child.attrib
            elif child.tag == "referenceableParamGroupRef":
                if (name := child.get("ref", "")) not in self._groups:
                    raise InputError(f"the parameter group {name[:50]!r} is missing")
                found |= self._groups[name]
        return found

    def array(self, part: Element, *kinds: str) -> tuple[Floats, dict[str, str]] | None:
        """The part's array of one of these kinds, with the term that names it and its unit."""
        for array in part.iterfind("binaryDataArrayList/binaryDataArray"):
            terms = self.terms(array)
            if term := next((terms[kind] for kind in kinds if kind in terms), None):
                claimed = array.get("arrayLength") or part.get("defaultArrayLength", "")
                count = whole_number(claimed, "defaultArrayLength")
                self._values += count
                if not 0 <= count <= MAX_ARRAY_VALUES or self._values > MAX_VALUES:
                    raise InputError(
                        f"more values than the limit of {MAX_ARRAY_VALUES:,} in an array, or"
                        f" {MAX_VALUES:,} in a file"
                    )
                try:
                    return _numbers(array.findtext("binary", ""), terms, count), term
                except InputError as error:
                    raise InputError(f"{term.get('name', 'array')[:50]}: {error}") from None
        return None


def _refuse_doctype(*_: object) -> None:
    raise InputError("the XML has a DOCTYPE, which could define entities and is refused")


def _numbers(text: str, terms: Terms, count: int) -> Floats:
    for accession, term in terms.items():
        name = term.get("name", "")
        if accession not in (_ZLIB, _PLAIN) and ("compression" in name or "umpress" in name):
            raise InputError(f"{name[:100]} is not read; convert the run again, with zlib or none")
    if not (kind := next((np.dtype(_NUMBER_TYPES[a]) for a in terms if a in _NUMBER_TYPES), None)):
        raise InputError("its numbers are not of 32 or 64 bits, and are not read")
    size = count * kind.itemsize
    try:
        packed = binascii.a2b_base64("".join(text.split()), strict_mode=True)
        if _ZLIB in terms and packed:
            inflater = zlib.decompressobj()
            packed = inflater.decompress(packed, size + 1)
            if len(packed) == size and not inflater.eof:
                raise InputError("its checksum is missing")
    except (ValueError, zlib.error):
        raise InputError("the values are cut short or damaged") from None
    if len(packed) != size:
        raise InputError(f"it does not hold the {count:,} values that it claims")
    return np.frombuffer(packed, kind).astype(np.float64)
