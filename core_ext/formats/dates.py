"""Injection times, in the many forms that regional settings give them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, name in enumerate(MONTHS, 1)} | {
    "mär": 3,
    "mrz": 3,
    "mai": 5,
    "okt": 10,
    "dez": 12,
}
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:[.,]\d+)?\s*([-+]\d\d:?\d\d)?")
_AFTERNOON = re.compile(r"\bp\.?\s?m\b|下午|午後|오후")
_MORNING = re.compile(r"\ba\.?\s?m\b|上午|午前|오전")
# East Asian settings put a two-digit year first.
_YEAR_FIRST_TOO = re.compile(r"(?<!\d)[0-3]\d([/-])(0\d|1[0-2])\1[0-3]\d(?!\d)")
# Outside these, a date is an instrument's placeholder or damage.
_YEARS = range(1960, 2100)


class _AmbiguousDateError(ValueError):
    pass


def injection_time(
    text: str, order: str | None, other_dates: Iterable[str] = ()
) -> tuple[str | None, list[str]]:
    """ISO 8601, or None and a note. The file's other dates may show whether the day comes first."""
    if not (text := text.strip()[:100]):
        return None, []
    for other in other_dates:
        order = order or _evident_order([int(n) for n in re.findall(r"\d+", other[:40])])
    try:
        moment = _moment(text, order)
        if moment.year in _YEARS:
            said = [f"The date in {text!r} was read with the year last."]
            return moment.isoformat(), said if _YEAR_FIRST_TOO.search(text) else []
    except _AmbiguousDateError:
        return None, [
            f"The injection time {text!r} may have the day or the month first, and was not used:"
            " give --date-order."
        ]
    except (ValueError, OverflowError):
        pass
    return None, [f"The injection time {text!r} is not a usable date, and was not used."]


def _moment(text: str, order: str | None) -> date:
    if re.match(r"\d{4}-\d\d-\d\d.\d\d:", text):
        with suppress(ValueError):
            return datetime.fromisoformat(text).replace(microsecond=0)
    text = text.lower()
    if not (clock := _CLOCK.search(text)):
        return _day(text, order)
    rest = f"{text[: clock.start()]} {text[clock.end() :]}"
    hour = int(clock[1])
    if _AFTERNOON.search(rest):
        hour = hour % 12 + 12
    elif _MORNING.search(rest):
        hour %= 12
    elif not re.sub("[ä年月日г년월일\\s]", "", rest).isascii():
        raise ValueError("a word that may mean the afternoon")
    late = re.search(r"(?:m|gmt|utc)\s*([-+]\d\d:?\d\d)$", text)
    offset = clock[4] or (late and late[1])
    zone = datetime.strptime(offset, "%z").tzinfo if offset else None
    if not zone and re.search(r"\b(gmt|utc)$", rest):
        zone = UTC
    at = time(hour, int(clock[2]), int(clock[3] or 0), tzinfo=zone)
    return datetime.combine(_day(rest, order), at)


def _day(text: str, order: str | None) -> date:
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    words = re.findall(r"[^\W\d_]{3,}", text)
    if named := [_MONTH_NUMBERS[word[:3]] for word in words if word[:3] in _MONTH_NUMBERS]:
        month = named[0]
        day, year = numbers[1::-1] if numbers and numbers[0] > 999 else numbers[:2]
    elif numbers and numbers[0] > 999:
        year, month, day = numbers[:3]
    else:
        day, month, year = numbers[:3]
        # No region puts the month first and points between.
        order = _evident_order(numbers) or order or ("dmy" if re.search(r"\d\.", text) else None)
        if order is None and day != month:
            raise _AmbiguousDateError
        if order == "mdy":
            day, month = month, day
    if year < 100:
        year += 1900 if year >= 70 else 2000
    return date(year, month, day)


def _evident_order(numbers: list[int]) -> str | None:
    if len(numbers) < 3 or max(numbers[:2]) > 31:
        return None
    return "dmy" if numbers[0] > 12 else "mdy" if numbers[1] > 12 else None
