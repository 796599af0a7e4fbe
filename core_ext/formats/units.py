"""The many spellings of units in other people's files."""

import re

from core_ext.errors import InputError

MINUTES_PER_UNIT = {"min": 1.0, "s": 1 / 60, "ms": 1 / 60_000, "h": 60.0}

_TIME_WORDS = {
    "min": (
        "minutes",
        "min",
        "mins",
        "minute",
        "minuten",
        "minutos",
        "minuti",
        "мин",
        "分",
        "分钟",
        "分鐘",
        "분",
    ),
    "s": (
        "seconds",
        "s",
        "sec",
        "secs",
        "second",
        "sek",
        "sekunden",
        "secondes",
        "segundos",
        "с",
        "сек",
        "秒",
        "초",
    ),
    "ms": ("milliseconds", "ms", "msec", "millis", "millisecond", "msecs", "мс", "毫秒", "ミリ秒"),
    "h": ("hours", "h", "hr", "hrs", "hour"),
}
_TIME_TITLE = re.compile(
    r"time|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|시간|retention|^(t|rt)(\b|_)",
    re.IGNORECASE,
)
# Single letters are left out, since they name channels too.
_SIGNAL_UNIT_WORD = re.compile(
    r"(?<![^\s,(\[])(?:[mµμunp](?:AU|V|A|S|S/cm|C|RIU)|AU|RIU|[Cc]ounts|Volts)(?![^\s,)\]])"
)
# As in (0.1 s) and (min x 100).
_SCALED = re.compile(r"[(\[] *(?:[-\d.,/^]*\d *[^\W\d_]+|[^\W\d_]+ *[x×*/] *\d[-\d.,^]*) *[)\]]")
_SIGNAL_UNITS = {
    "a.u.": "AU",
    "volt": "V",
    "volts": "V",
    "millivolts": "mV",
    "microvolts": "µV",
    "uv": "µV",
    "us": "µS",
    "uau": "µAU",
    "uriu": "µRIU",
    "v": "V",
    "mv": "mV",
    "mvolts": "mV",
    "uvolts": "µV",
    "mau": "mAU",
    "au": "AU",
    "absorbance": "AU",
    "milliabsorbance": "mAU",
    "picoamps": "pA",
    "nanoamps": "nA",
    "microamps": "µA",
    "ua": "µA",
    "unknown": "",
}


def names_time(title: str) -> bool:
    return _TIME_TITLE.search(title) is not None


def time_unit_in(label: str) -> str | None:
    """The unit that a label such as 'Time (min)', 'time_s' or 'Time-Sec' names."""
    label = _SCALED.sub("(?)", label)
    bracketed = " ".join(re.findall(r"[(\[]([^()\[\]]*)", label))
    words = re.findall(r"[^\W\d_]+", bracketed or re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label))
    if not (bracketed or label.isupper()):
        words = [word for word in words if word != "MS"]  # the detector
    found = {unit for unit, names in _TIME_WORDS.items() for word in words if word.lower() in names}
    return found.pop() if len(found) == 1 else None


def is_time_unit(spelling: str) -> bool:
    # Capitals make siemens and mass spectrometers.
    is_other = spelling in ("S", "mS", "MS", "H")
    return not is_other and any(spelling.lower() in names for names in _TIME_WORDS.values())


def settle_time_unit(spelling: str, chosen: str | None, usual: str) -> tuple[float, list[str]]:
    """Minutes per unit of the file's times, and a note if that was not the file's own word."""
    stated = time_unit_in(spelling)
    if stated and chosen and stated != chosen:
        return MINUTES_PER_UNIT[chosen], [f"The file gives time in {stated}; {chosen} was used."]
    if unit := chosen or stated:
        return MINUTES_PER_UNIT[unit], []
    if spelling:
        unknown = spelling.strip("()[]") if spelling[0] in "([" else spelling
        raise InputError(f"the time unit {unknown!r} is not known; give it with --time-unit")
    return MINUTES_PER_UNIT[usual], [
        f"The file names no time unit, so {_TIME_WORDS[usual][0]} were assumed."
        " If that is wrong, so are times and areas: give --time-unit."
    ]


def signal_unit_in(label: str) -> str:
    """The unit that stands as a word in a label such as 'Signal, mV', or an empty text."""
    return found[0] if (found := _SIGNAL_UNIT_WORD.search(label)) else ""


def signal_unit(spelling: str) -> str:
    """One spelling for each unit. A factor before it stays, as in '25 µV'."""
    factor = found[0] if (found := re.match(r"[0-9.]+ ", spelling)) else ""
    unit = spelling.removeprefix(factor).replace("μ", "µ").replace("Μ", "µ")
    if unit in ("PA", "pa"):  # but Pa is a pressure
        return f"{factor}pA"
    return factor + _SIGNAL_UNITS.get(unit.lower().replace("µ", "u"), unit)


def ascii_unit(unit: str) -> str:
    """For programs that know no micro sign, if `signal_unit` will bring it back."""
    plain = unit.replace("µ", "u")
    return plain if signal_unit(plain) == unit else unit
