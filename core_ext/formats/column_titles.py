"""What a table's titles say of its columns: which hold times, and each signal's name and unit."""

import re
from collections.abc import Callable

from core_ext.formats.units import (
    is_time_unit,
    names_time,
    signal_unit,
    signal_unit_in,
    time_unit_in,
)

_UNIT_AT_END = re.compile(
    r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[_/]\s?([mµμunp]?(?:AU|V|A)|(?i:mAU|[muµ]V|pA)))",
    re.DOTALL,
)
_WAVELENGTH = re.compile(r"[0-9.,]+ ?nm", re.IGNORECASE)


def name_and_unit(title: str) -> tuple[str, str]:
    if not (match := _UNIT_AT_END.fullmatch(title)):
        return title, signal_unit(signal_unit_in(title))
    name, unit = match[1], (match[2] or match[3] or match[4] or "").strip()
    if match[4] == "A" and not re.fullmatch(r"i|.*current", name, re.IGNORECASE):
        return title, ""  # Detector_A
    if _WAVELENGTH.fullmatch(unit):
        return name, signal_unit(signal_unit_in(name))
    if unit == "a.u." and not name.lower().startswith("abs"):
        return name, unit  # arbitrary units
    return name, signal_unit(unit)


def time_spelling(title: str) -> str:
    """The time unit, or whatever stands in its place."""
    found = re.search(r"[(\[][^()\[\]]+[)\]]$", title)
    return time_unit_in(title) or (found[0] if found else name_and_unit(title)[1])


def time_columns(titles: list[str], increases: Callable[[int], bool]) -> list[int]:
    """In order. The first also serves the signals on its left."""
    named = [i for i, title in enumerate(titles) if names_time(title)]
    timed = [i for i, title in enumerate(titles) if _has_time_unit(title)]
    sure = [i for i in named if i in timed]
    likely = sure or [i for i in timed if increases(i)] or named or timed
    if not likely:
        return []
    main = titles[likely[0]]

    def is_another(i: int) -> bool:
        """'Time B' after 'Time A' is, and 'T (°C)' is not."""
        is_alike = _first_word(titles[i]) == _first_word(main) and not name_and_unit(titles[i])[1]
        return (i in timed or (i in named and is_alike)) and increases(i)

    return [i for i, title in enumerate(titles) if i in sure or title == main or is_another(i)]


def _has_time_unit(title: str) -> bool:
    unit = name_and_unit(title)[1]
    if names_time(title):
        # In capitals, S and MS could be other units, but not here.
        return is_time_unit(unit.lower()) if unit else time_unit_in(title) is not None
    return is_time_unit(unit or title)


def _first_word(title: str) -> str:
    return re.split(r"[\W\d_]", title.lower())[0]
