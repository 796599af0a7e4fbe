"""Which peak each compound gets. No peak is used twice."""

import heapq
from collections.abc import Callable, Mapping, Sequence

from msgspec import Struct

from core_ext.result import Peak
from core_ext.suitability.measure import Measured

_PLACES = {"first": 0, "second": 1, "third": 2, "fourth": 3, "fifth": 4, "last": -1}
_SIZES: dict[str, Callable[[Peak], float]] = {
    "greatest_area": lambda peak: -peak.area,
    "greatest_height": lambda peak: -peak.height,
    "greatest_width": lambda peak: -peak.area / peak.height,
    "least_area": lambda peak: peak.area,
    "least_height": lambda peak: peak.height,
}
# Times that agree to this many decimals of a minute are equal.
DECIMALS = 9

# A channel, and an index into its peaks.
Key = tuple[str, int]


class Claim(Struct, frozen=True):
    name: str
    channel: str
    rule: str
    # Peaks with their distances from the expected time, the most wanted first.
    wishes: list[tuple[int, float]]


def wishes_of(
    rule: str, expected_min: float, candidates: Sequence[tuple[int, Peak]]
) -> list[tuple[int, float]]:
    """`candidates` are the peaks in the window, by time. Of two equal ones the earlier wins."""
    distances = {i: round(abs(peak.rt_min - expected_min), DECIMALS) for i, peak in candidates}
    if rule in _PLACES:
        ordered = list(candidates[_PLACES[rule] :][:1])
    else:
        size = _SIZES.get(rule, lambda _: 0.0)
        ordered = sorted(candidates, key=lambda each: (size(each[1]), distances[each[0]]))
    return [(index, distances[index]) for index, _ in ordered]


def twins_of(copies: Mapping[str, str], channels: Mapping[str, Measured]) -> dict[Key, Key]:
    """For a peak in a copy of a channel, the same peak in that channel or in an earlier copy.

    They are the same if each has its top within the other's limits.
    """
    twins: dict[Key, Key] = {}
    views = {shared: [shared] * (shared in channels) for shared in copies.values()}
    for name in filter(channels.__contains__, copies):
        earlier = [
            ((view, index), peak)
            for view in views[copies[name]]
            for index, peak in enumerate(channels[view].result.peaks)
        ]
        for index, own in enumerate(channels[name].result.peaks):
            for key, other in earlier:
                is_within = other.start_min <= own.rt_min <= other.end_min
                if is_within and own.start_min <= other.rt_min <= own.end_min:
                    twins[name, index] = twins.get(key, key)
                    break
        views[copies[name]].append(name)
    return twins


def settled(
    claims: Sequence[Claim], taken: set[Key], twins: Mapping[Key, Key]
) -> tuple[dict[str, int], set[str]]:
    """Each compound's peak, and the compounds that tied for one. Adds to `taken`.

    A rule by position goes before one by size, and that before one by time; then the nearer
    compound wins, and the other tries its next peak.
    """
    waiting: list[tuple[int, float, Key, int, int]] = []

    def wish(number: int, turn: int) -> None:
        claim = claims[number]
        if turn < len(claim.wishes):
            index, distance = claim.wishes[turn]
            rank = 0 if claim.rule in _PLACES else 1 if claim.rule in _SIZES else 2
            key = claim.channel, index
            heapq.heappush(waiting, (rank, distance, twins.get(key, key), number, turn))

    for number in range(len(claims)):
        wish(number, 0)
    matched, tied = dict[str, int](), set[str]()
    while waiting:
        *_, key, number, turn = best = heapq.heappop(waiting)
        if key in taken:
            wish(number, turn + 1)
            continue
        taken.add(key)
        rivals = []
        while waiting and waiting[0][:3] == best[:3]:
            rivals.append(claims[heapq.heappop(waiting)[3]].name)
        if rivals:
            tied.update([claims[number].name, *rivals])
        else:
            matched[claims[number].name] = claims[number].wishes[turn][0]
    return matched, tied
