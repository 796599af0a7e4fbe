"""What a kind of spectra must supply for channels to be extracted from it."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct

from core_ext.trace import Floats, SpectrumAxis


class Recipe(Struct, frozen=True, kw_only=True):
    """How one channel comes from a series."""

    # One value for each row of a block. Rows are independent, so any split gives the same.
    of_rows: Callable[[Floats], Floats]
    # In a ragged series, what makes one value of a spectrum's rows.
    merge: np.ufunc = np.add
    # If it is not the series' own.
    unit: str | None = None
    # Why it is only to be looked at, if it is.
    not_integrated: str = ""


class Kind(Struct, frozen=True, kw_only=True):
    # None if the text is no specification of this kind. Raises InputError if it is one that
    # cannot be met, with the cause alone.
    recipe: Callable[[str, SpectrumAxis], Recipe | None]
    # The channel of a run that has no other.
    default: str
    # For the message on a name that is not known.
    examples: str
