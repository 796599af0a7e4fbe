"""Reads netCDF-3. Importing SciPy's reader takes longer than all the rest of `peakdesk process`.

Values are views of the file's bytes, so no size in the header can allocate anything.
"""

import math
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.errors import InputError

Attributes = dict[str, bytes | NDArray[Any]]
_TYPES = {1: "i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}
_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_MAX_ITEMS, _MAX_RANK = 10_000, 8
# Stands for the number of records in a file that was written in one pass.
_STREAMED = 2**32 - 1


class Variable(Struct, frozen=True):
    data: NDArray[Any]
    attributes: Attributes


class _Declared(Struct, frozen=True):
    name: str
    # A first length of 0 stands for the number of records.
    shape: list[int]
    attributes: Attributes
    kind: np.dtype[Any]
    begin: int

    @property
    def has_records(self) -> bool:
        return self.shape[:1] == [0]

    @property
    def strides(self) -> list[int]:
        return [math.prod(self.shape[i + 1 :]) * self.kind.itemsize for i in range(len(self.shape))]


def contents(data: bytes) -> tuple[Attributes, dict[str, Variable]]:
    header = _Header(data)
    records = header.number()
    lengths = [header.named_number() for _ in header.items(_DIMENSIONS)]
    attributes = header.attributes()
    declared = [header.variable(lengths) for _ in header.items(_VARIABLES)]
    sizes = [each.strides[0] for each in declared if each.has_records]
    # Records are padded, unless they hold a single variable.
    record_size = sum(size + -size % 4 for size in sizes) if len(sizes) > 1 else sum(sizes)
    if records == _STREAMED and record_size:
        first = min(each.begin for each in declared if each.has_records)
        records = max(0, len(data) - first) // record_size
    return attributes, {
        each.name: Variable(_values(data, each, records, record_size), each.attributes)
        for each in declared
    }


def _values(data: bytes, declared: _Declared, records: int, record_size: int) -> NDArray[Any]:
    shape, strides = declared.shape, declared.strides
    if declared.has_records:
        shape, strides = [records, *shape[1:]], [record_size, *strides[1:]]
    if 0 in shape:
        return np.empty(0, declared.kind)
    last = declared.begin + sum((n - 1) * stride for n, stride in zip(shape, strides, strict=True))
    if (end := last + declared.kind.itemsize) > len(data):
        raise _cut_short(data, f"{declared.name} reaches to byte {end:,}")
    return np.ndarray(shape, declared.kind, data, declared.begin, strides)


def _cut_short(data: bytes, cause: str) -> InputError:
    return InputError(
        f"the netCDF file is cut short or damaged: it ends at byte {len(data):,}, but {cause}"
    )


class _Header:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 4
        self._offset_bytes = 8 if data[3] == 2 else 4
        self._items = 0

    def _take(self, size: int) -> bytes:
        if self._at + size > len(self._data):
            raise _cut_short(self._data, "its header goes on")
        start, self._at = self._at, self._at + size + -size % 4
        return self._data[start : start + size]

    def _require(self, holds: bool) -> None:
        if not holds:
            raise InputError(f"the netCDF header is damaged before byte {self._at:,}")

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self._take(size))

    def _name(self) -> str:
        return self._take(self.number())[:256].rstrip(b"\0").decode("latin-1")

    def named_number(self) -> int:
        self._name()
        return self.number()

    def _kind(self) -> np.dtype[Any]:
        self._require((code := self.number()) in _TYPES)
        return np.dtype(_TYPES[code])

    def items(self, tag: int) -> range:
        found, count = self.number(), self.number()
        self._items += count
        self._require((found == tag or not count) and self._items <= _MAX_ITEMS)
        return range(count)

    def attributes(self) -> Attributes:
        found: Attributes = {}
        for _ in self.items(_ATTRIBUTES):
            name, kind = self._name(), self._kind()
            value = self._take(self.number() * kind.itemsize)
            found[name] = value if kind.kind == "S" else np.frombuffer(value, kind)
        return found

    def variable(self, lengths: list[int]) -> _Declared:
        name, rank = self._name(), self.number()
        self._require(rank <= _MAX_RANK)
        dimensions = [self.number() for _ in range(rank)]
        self._require(all(number < len(lengths) for number in dimensions))
        attributes, kind = self.attributes(), self._kind()
        self.number()  # its size, which the shape gives too
        shape = [lengths[number] for number in dimensions]
        return _Declared(name, shape, attributes, kind, self.number(self._offset_bytes))
