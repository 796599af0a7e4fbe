"""Libraries of spectra. A library is never changed: each change gives its next revision."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta, Struct, structs

from core_ext.errors import InputError
from core_ext.settings_file import Name, Number, explain
from core_ext.spectra.spectrum import INTERPOLATED, Spectrum
from core_ext.text_input import decode, read_bytes

LIBRARY_FORMAT = 1
MAX_ENTRIES, MAX_POINTS, LIMIT_MB = 100_000, 20_000, 200

_Text = Annotated[str, Meta(max_length=2000)]
_Numbers = Annotated[tuple[Number, ...], Meta(min_length=2, max_length=MAX_POINTS)]


class Entry(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    name: Name
    rt_min: Number | None = None
    comment: _Text = ""
    # The run or file that it came from.
    source: _Text = ""
    unit: _Text = ""
    operations: tuple[_Text, ...] = ()
    wavelength_nm: _Numbers
    values: _Numbers

    def __post_init__(self) -> None:
        if len(self.wavelength_nm) != len(self.values):
            raise InputError(f"{self.name} does not have one value for each wavelength")
        if not all(map(float.__lt__, map(float, self.wavelength_nm), self.wavelength_nm[1:])):
            raise InputError(f"the wavelengths of {self.name} do not rise")

    def spectrum(self) -> Spectrum:
        return Spectrum(
            wavelength_nm=np.array(self.wavelength_nm),
            values=np.array(self.values),
            unit=self.unit,
            name=self.name,
            rt_min=self.rt_min,
            operations=self.operations,
        )


class Library(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1] = 1
    name: Name
    # 0 until it has had a change.
    revision: Annotated[int, Meta(ge=0)] = 0
    notes: _Text = ""
    entries: Annotated[tuple[Entry, ...], Meta(max_length=MAX_ENTRIES)] = ()

    @property
    def title(self) -> str:
        return f"{self.name} (revision {self.revision})"

    def entry(self, name: str) -> Entry:
        """Whatever its capitals."""
        for entry in self.entries:
            if entry.name.casefold() == name.casefold():
                return entry
        raise InputError(f"library {self.name} has no spectrum {name!r}")

    def revised(
        self, added: Iterable[Entry] = (), removed: Iterable[str] = (), notes: str | None = None
    ) -> "Library":
        """A name is there once, so to replace a spectrum it is both removed and added."""
        entries = {entry.name.casefold(): entry for entry in self.entries}
        for name in removed:
            entries.pop(self.entry(name).name.casefold(), None)
        for entry in added:
            if entries.setdefault(entry.name.casefold(), entry) is not entry:
                raise InputError(f"library {self.name} would have {entry.name!r} twice")
        library = structs.replace(
            self,
            revision=self.revision + 1,
            notes=self.notes if notes is None else notes,
            entries=tuple(entries.values()),
        )
        # What could not be read back must not be stored.
        return library_in(library_file(library))


class _Format(Struct):
    format: int


def entry_of(spectrum: Spectrum, comment: str = "", source: str = "") -> Entry:
    if INTERPOLATED in spectrum.operations:
        raise InputError("an interpolated spectrum is not kept in a library")
    if not spectrum.name.strip():
        raise InputError("a spectrum in a library needs a name")
    if not spectrum.values.any():
        raise InputError(f"the spectrum of {spectrum.name} is all zeros")
    return Entry(
        name=spectrum.name.strip(),
        rt_min=spectrum.rt_min,
        comment=comment,
        source=source,
        unit=spectrum.unit,
        operations=spectrum.operations,
        wavelength_nm=tuple(spectrum.wavelength_nm.tolist()),
        values=tuple(float(f"{value:.7g}") for value in spectrum.values.tolist()),
    )


def library_file(library: Library) -> bytes:
    """JSON, with a line for each spectrum."""
    head = msgspec.json.encode(structs.replace(library, entries=())).removesuffix(b"]}")
    data = head + b"\n" + b",\n".join(map(msgspec.json.encode, library.entries)) + b"\n]}\n"
    if len(data) > LIMIT_MB * 1_000_000:
        raise InputError(f"the library is over the limit of {LIMIT_MB} MB")
    return data


def library_in(data: bytes | str) -> Library:
    try:
        if (version := msgspec.json.decode(data, type=_Format).format) > LIBRARY_FORMAT:
            raise InputError(
                f"format: {version} is newer than this Peakbox reads ({LIBRARY_FORMAT}); upgrade"
            )
        return msgspec.json.decode(data, type=Library)
    except msgspec.ValidationError as error:
        raise InputError(f"not a sound library: {explain(error, Library)}") from None
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"not a library of Peakbox: {error}") from None


def load_library(path: Path) -> Library:
    data = read_bytes(path, LIMIT_MB)
    try:
        return library_in(decode(data)[0])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
