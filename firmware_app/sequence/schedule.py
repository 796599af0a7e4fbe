"""When a repeated sequence's next round is due."""

from datetime import datetime, timedelta

from core_ext.sequence import Repeat

# A day, with the hour that summer time may add.
_LONGEST_DAY_S = 25 * 3600


def next_time_of_day(repeat: Repeat, now: float) -> float:
    """In seconds since 1970, by the box's own time zone."""
    today = datetime.fromtimestamp(now)
    moments = (
        (today + timedelta(days=days)).replace(hour=hour, minute=minute, second=0, microsecond=0)
        for days in (0, 1)
        for hour, minute in (map(int, text.split(":")) for text in repeat.at)
    )
    return min(stamp for moment in moments if (stamp := moment.timestamp()) > now)


def remaining_s(repeat: Repeat, due_at: str, now: float) -> float:
    """A wall clock that was set back must not put a round off for longer than one period."""
    left_s = datetime.fromisoformat(due_at).timestamp() - now
    if repeat.every_min:
        return min(left_s, 60 * repeat.every_min)
    return left_s if left_s <= _LONGEST_DAY_S else next_time_of_day(repeat, now) - now - 1


def left_of_period_s(repeat: Repeat, began_at: str, now: float) -> float:
    period_s = 60 * (repeat.every_min or 0)
    return min(max(0, datetime.fromisoformat(began_at).timestamp() + period_s - now), period_s)
