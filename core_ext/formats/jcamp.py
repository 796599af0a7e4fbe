"""UV spectra in JCAMP-DX, one or several to a file, in plain numbers or compressed.

The format is described by McDonald and Wilks, Applied Spectroscopy 42 (1988) 151.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.formats.soundness import first_unusable
from core_ext.formats.units import signal_unit
from core_ext.formats.writing import one_line
from core_ext.spectra.library import MAX_ENTRIES, MAX_POINTS, Entry, entry_of
from core_ext.spectra.spectrum import Spectrum
from core_ext.trace import Floats

_MAX_VALUES = 30_000_000
_NM_PER_UNIT = {"NANOMETER": 1, "NANOMETRE": 1, "NM": 1, "WAVELENGTH(NM)": 1, "MICROMETER": 1000}
_LEAST_NM = 100
_TRANSMITTANCE = re.compile(r"transmi|% ?T\b|\bT ?%|^T$|^T ?[(\[]", re.IGNORECASE)
_ANY_UNIT = "ARBITRARY UNITS"
_DIGITS = r"[0-9]*\.?[0-9]*"
# An exponent needs its sign, as E alone is the compressed digit 5.
_TOKEN = re.compile(
    rf"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[Ee][-+][0-9]+)?)|([@%A-Za-s])({_DIGITS})|([^\s,;])"
)
_PLAIN_LINE = re.compile(r"(?:[-+]?[0-9]+\.[0-9]*[Ee][0-9]{1,2}[\s,;]+){2}")
# The first digit of a value, of a difference from the value before, and of a count of repeats.
_VALUES = {letter: str(n) for n, letter in enumerate("ihgfedcba@ABCDEFGHI", -9)}
_DIFFERENCES = {letter: str(n) for n, letter in enumerate("rqponmlkj%JKLMNOPQR", -9)}
_REPEATS = {letter: str(n) for n, letter in enumerate("STUVWXYZs", 1)}

_Lines = list[tuple[int, str]]


class _Block(Struct):
    line: int
    # By their labels, in capitals and without spaces or dashes. Each line has its number.
    records: dict[str, _Lines]

    def text(self, label: str) -> str:
        return " ".join(line for _, line in self.records.get(label, ())).strip()

    def number(self, label: str, usual: float | None = None) -> float:
        if not (text := self.text(label)) and usual is not None:
            return usual
        try:
            if np.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise InputError(f"##{label} is {f'{text[:40]!r}, not a number' if text else 'missing'}")


def recognises(head: str) -> bool:
    return re.match(r"(?:\s*\$\$.*\n)*\s*##\s*TITLE\s*=", head, re.IGNORECASE) is not None


def parse(text: str, source: str) -> list[Entry]:
    """`source` names the file, and also any spectrum that has no title."""
    entries, values = [], 0
    for block in _blocks(text):
        if "XYDATA" in block.records or "XYPOINTS" in block.records:
            try:
                entries.append(_entry(block, source))
            except InputError as error:
                raise InputError(f"the spectrum from line {block.line}: {error}") from None
            values += len(entries[-1].values)
            if len(entries) > MAX_ENTRIES or values > _MAX_VALUES:
                raise InputError(
                    f"over the limit of {MAX_ENTRIES:,} spectra or {_MAX_VALUES:,} values"
                )
    if not entries:
        raise InputError("it has no spectrum as ##XYDATA or ##XYPOINTS")
    return entries


def _blocks(text: str) -> Iterator[_Block]:
    begun: list[_Block] = []
    record: _Lines = []
    for number, whole in enumerate(text.split("\n"), 1):
        if not (line := whole.partition("$$")[0].strip()).startswith("##"):
            record += [(number, line)] * bool(line)
            continue
        name, _, value = line[2:].partition("=")
        label, record = re.sub(r"[-\s/_]", "", name).upper(), [(number, value.strip())]
        if label == "TITLE":
            begun.append(_Block(number, {}))
        if begun and label == "END":
            yield begun.pop()
        elif (
            begun
            and begun[-1].records.setdefault(label, record) is not record
            and label[:2] == "XY"
        ):
            raise InputError(f"line {number}: a second table of points, with no ##TITLE before it")
    if begun:
        raise InputError(f"it is cut short: the block from line {begun[-1].line} has no ##END")


def _entry(block: _Block, source: str) -> Entry:
    x_unit = block.text("XUNITS").upper().replace(" ", "")
    if not (nm_per_unit := _NM_PER_UNIT.get(x_unit.removesuffix("S"))):
        raise InputError(
            f"##XUNITS is {x_unit[:40]!r}; only wavelengths, as of a UV spectrum, are read"
        )
    label = "XYDATA" if "XYDATA" in block.records else "XYPOINTS"
    (_, form), *lines = block.records[label]
    if form.replace(" ", "").upper() == "(X++(Y..Y))":
        y = _ordinates(lines)
        x = np.linspace(block.number("FIRSTX"), block.number("LASTX"), len(y))
        claimed = block.number("NPOINTS")
    elif form.replace(" ", "").upper() == "(XY..XY)":
        x, y = _pairs(lines)
        x, claimed = x * block.number("XFACTOR", 1), block.number("NPOINTS", len(y))
    else:
        raise InputError(f"the form {form[:40]!r} is not read")
    if claimed != len(y):
        raise InputError(f"##NPOINTS is {claimed:g}, but there are {len(y):,} points")
    unit, y = _absorbances(block, y * block.number("YFACTOR", 1))
    if not 2 <= len(y) <= MAX_POINTS or first_unusable(y) or first_unusable(x):
        raise InputError(f"it must have 2 to {MAX_POINTS:,} points, all of them usable numbers")
    # A curve that was traced from a picture may have a wavelength twice.
    x, places = np.unique(x, return_inverse=True)
    if len(x) < 2:
        raise InputError("its wavelengths do not rise")
    if x[0] * nm_per_unit < _LEAST_NM:
        raise InputError(f"{x[0]:g} is no wavelength of UV light; are commas its decimal marks?")
    spectrum = Spectrum(
        wavelength_nm=np.round(x * nm_per_unit, 9),
        values=np.bincount(places, y) / np.bincount(places),
        unit=unit,
        name=(block.text("TITLE") or source)[:200],
        rt_min=block.number("$RETENTIONTIMEMIN") if block.text("$RETENTIONTIMEMIN") else None,
        operations=tuple(filter(None, block.text("$OPERATIONS").split(", "))),
    )
    return entry_of(spectrum, block.text("SAMPLEDESCRIPTION")[:2000], source)


def from_transmittance(title: str, y: Floats) -> Floats | None:
    """In AU. None if the title or unit is not that of a transmittance."""
    if not _TRANSMITTANCE.search(title):
        return None
    if (y <= 0).any():
        raise InputError("a transmittance of 0 or less has no absorbance; export a narrower range")
    is_percent = "%" in title or "percent" in title.lower() or y.max(initial=0) > 2
    return -np.log10(y / (100 if is_percent else 1))


def _absorbances(block: _Block, y: Floats) -> tuple[str, Floats]:
    """Only what is proportional to absorbance can be compared with a detector's spectrum."""
    unit = block.text("YUNITS")
    if (converted := from_transmittance(unit, y)) is not None:
        return "AU", converted
    if unit.upper().startswith("LOG"):
        return "L/(mol cm)", 10**y
    if "REFLECT" in unit.upper():
        raise InputError("it is a reflectance, not an absorbance")
    own = "" if unit.upper() == _ANY_UNIT else signal_unit(unit)
    return (block.text("$UNIT") or own)[:200], y


def _pairs(lines: _Lines) -> tuple[Floats, Floats]:
    numbers = []
    for number, line in lines:
        try:
            numbers += [float(cell) for cell in re.split(r"[\s,;]+", line) if cell]
        except ValueError:
            raise InputError(f"line {number}: {line[:40]!r} is not pairs of numbers") from None
        if len(numbers) % 2:
            raise InputError(f"line {number}: a wavelength has no value")
    return np.array(numbers[::2]), np.array(numbers[1::2])


def _ordinates(lines: _Lines) -> Floats:
    """After a line that ends on a difference, the next repeats its last value as a check."""
    values: list[float] = []
    is_checked = False
    for number, line in lines:
        try:
            own, ends_on_difference = _line_values(line)
        except (ValueError, IndexError):
            raise InputError(f"line {number}: {line[:40]!r} cannot be read as values") from None
        if is_checked and own and not np.isclose(own.pop(0), values[-1], rtol=1e-9):
            raise InputError(f"line {number}: its check value differs; the file is damaged")
        values += own
        is_checked = ends_on_difference
        if len(values) > MAX_POINTS:
            raise InputError(f"more points than the limit of {MAX_POINTS:,}")
    return np.array(values)


def _line_values(line: str) -> tuple[list[float], bool]:
    """Without the wavelength that begins the line."""
    if _PLAIN_LINE.match(f"{line} "):
        return [float(cell) for cell in re.split(r"[\s,;]+", line.strip(" ,;"))[1:]], False
    values: list[float] = []
    step: float | None = None
    tokens = _TOKEN.finditer(line)
    if not ((first := next(tokens, None)) and first[1]):
        raise ValueError
    for token in tokens:
        plain, letter, digits, other = token.groups()
        if other or len(values) > MAX_POINTS:
            raise ValueError
        if plain or letter in _VALUES:
            values.append(float(plain or _VALUES[letter] + digits))
            step = None
        elif letter in _DIFFERENCES:
            values.append(values[-1] + (step := float(_DIFFERENCES[letter] + digits)))
        else:
            for _ in range(min(int(_REPEATS[letter] + digits) - 1, MAX_POINTS)):
                values.append(values[-1] + (step or 0))
    return values, step is not None


def encode(entries: Sequence[Entry], title: str) -> bytes:
    """Several spectra are the blocks of a linked file."""
    lines = [
        line for each, n in zip(entries, count(1)) for line in _lines(each, n, len(entries) > 1)
    ]
    if len(entries) > 1:
        head = [f"##TITLE={_safe(title)}", "##JCAMP-DX=4.24", "##DATA TYPE=LINK"]
        lines = [*head, f"##BLOCKS={len(entries)}", *lines, "##END="]
    return "".join(f"{line}\r\n" for line in lines).encode()


def _safe(text: str) -> str:
    """So that it begins no comment and no record."""
    return re.sub(r"\$(?=\$)", "$ ", one_line(text))


def _lines(entry: Entry, number: int, is_linked: bool) -> Iterator[str]:
    nm, values = entry.wavelength_nm, entry.values
    records = {
        "TITLE": entry.name,
        "JCAMP-DX": "4.24",
        "DATA TYPE": "UV/VIS SPECTRUM",
        "BLOCK_ID": number if is_linked else None,
        "ORIGIN": entry.source,
        "OWNER": "",
        "SAMPLE DESCRIPTION": entry.comment or None,
        "$RETENTION TIME MIN": entry.rt_min,
        "$OPERATIONS": ", ".join(entry.operations) or None,
        "$UNIT": entry.unit or None,
        "XUNITS": "NANOMETERS",
        "YUNITS": "ABSORBANCE" if entry.unit == "AU" else _ANY_UNIT,
        "XFACTOR": 1,
        "YFACTOR": 1,
        "FIRSTX": nm[0],
        "LASTX": nm[-1],
        "NPOINTS": len(nm),
        "FIRSTY": values[0],
    }
    yield from (f"##{k}={_safe(str(value))}" for k, value in records.items() if value is not None)
    if np.allclose(nm, np.linspace(nm[0], nm[-1], len(nm)), rtol=0, atol=1e-6):
        yield "##XYDATA=(X++(Y..Y))"
        for at in range(0, len(nm), 4):
            yield " ".join([f"{nm[at]:.10g}", *(f"{value:.7G}" for value in values[at : at + 4])])
    else:
        yield "##XYPOINTS=(XY..XY)"
        yield from (f"{x:.10g}, {y:.7G}" for x, y in zip(nm, values, strict=True))
    yield "##END="
