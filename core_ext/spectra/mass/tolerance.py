"""How far apart two values of m/z may lie and still be the same ion."""

import re

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.trace import Floats

MAX_MZ = 1e7
_TYPED = re.compile(r"\s*±?\s*(\d+\.?\d*|\.\d+)\s*(ppm|mda|da|)\s*", re.IGNORECASE)
_MOST = {"ppm": 10_000, "Da": 100}


class Tolerance(Struct, frozen=True):
    """To each side."""

    size: float
    unit: str = "Da"

    def __str__(self) -> str:
        return f"{self.size:g} {self.unit}"

    def at(self, mz: Floats | float) -> Floats:
        if self.unit == "ppm":
            return np.asarray(np.multiply(mz, self.size * 1e-6))
        return np.full_like(mz, self.size, dtype=float)


UNIT_RESOLUTION = Tolerance(0.5)


def as_tolerance(text: str, field: str = "tolerance") -> Tolerance:
    """
    >>> str(as_tolerance("5ppm")), str(as_tolerance("2 mDa")), str(as_tolerance("0.3"))
    ('5 ppm', '0.002 Da', '0.3 Da')
    """
    if not (found := _TYPED.fullmatch(text[:100])):
        raise InputError(f"{field}: {text[:50]!r} is no tolerance; write it as 0.3, 2mDa or 5ppm")
    unit = "ppm" if found[2].lower() == "ppm" else "Da"
    size = float(found[1]) / (1000 if found[2].lower() == "mda" else 1)
    if not 0 < size <= _MOST[unit]:
        raise InputError(f"{field}: a tolerance is above 0 and at most {_MOST[unit]:,} {unit}")
    return Tolerance(size, unit)


def checked_mz(mz: float, field: str = "m/z") -> float:
    if not 0 < mz <= MAX_MZ:
        raise InputError(f"{field}: {mz:g} is not between 0 and {MAX_MZ:,.0f}")
    return mz
