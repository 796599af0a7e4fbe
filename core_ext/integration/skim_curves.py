"""The hidden flank of a parent peak, as a curve that runs on under its riders.

Each function takes the riders nearest first, and the direction from the parent to them. It
returns None where its shape does not describe the parent.
"""

from collections.abc import Callable

import numpy as np

from core_ext.integration.outline import Curve, Outline
from core_ext.integration.workpiece import Workpiece
from core_ext.trace import Floats

_CORNERS = 200
_SAMPLES_PER_SIGMA = 10
_MOST_SAMPLES = 2000
# A Gaussian skim must end below this share of its parent's height.
_ENDS_BELOW = 0.01


def exponential_tail(
    parent: Outline, riders: list[Outline], direction: int, work: Workpiece
) -> Curve | None:
    """The exponential of the tail just before the first rider, where it decays fastest."""
    rider = riders[0]
    valley = rider.start if direction > 0 else rider.end
    room = min(abs(valley - parent.apex) - parent.sigma, 5 * rider.sigma)
    length = min(max(rider.sigma, 2.0), room)
    if length < 1:
        return None
    places, heights = _flank(parent, valley - direction * room, valley, rider, work)
    step = max(1, round(length / abs(places[1] - places[0])))
    if len(places) <= step or heights.min() <= 2 * parent.noise or heights.min() <= 0:
        return None
    decays = np.log(heights[:-step] / heights[step:]) / abs(places[step] - places[0])
    best = int(decays.argmax())
    if decays[best] <= 0:
        return None
    launch, height = places[best + step], heights[best + step]
    curve = _curve(
        parent, riders, direction, launch, lambda gone: height * np.exp(-decays[best] * gone)
    )
    return curve if _lies_under(curve, parent, riders, work) else None


def gaussian_tail(
    parent: Outline, riders: list[Outline], direction: int, work: Workpiece
) -> Curve | None:
    """The Gaussian whose inflection has the height and slope of the parent's.

    If that would cut the signal, it is launched again from where the flank bends most.
    """
    valley = riders[0].start if direction > 0 else riders[0].end
    if abs(valley - parent.apex) < 3:
        return None
    places, heights = _flank(parent, parent.apex, valley, parent, work)
    slopes = -np.gradient(heights, abs(places[1] - places[0]))
    inflection = int(slopes.argmax())
    if any(r.clearance(work.signal, r.apex) >= heights[inflection] for r in riders):
        return None
    bend = inflection + int(np.gradient(slopes)[inflection:].argmin())
    for at in (inflection, bend):
        if slopes[at] <= 0 or heights[at] <= 0:
            continue
        sigma, top = heights[at] / slopes[at], heights[at] * np.exp(0.5)

        def shape(gone: Floats, sigma: float = sigma, top: float = top) -> Floats:
            return np.asarray(top * np.exp(-0.5 * (1 + gone / sigma) ** 2))

        curve = _curve(parent, riders, direction, places[at], shape)
        left_over = shape(np.diff(curve.positions[[0, -1]]))[0]
        if left_over <= _ENDS_BELOW * heights[0] and _lies_under(curve, parent, riders, work):
            return curve
    return None


def _flank(
    parent: Outline, first: float, last: float, scale_of: Outline, work: Workpiece
) -> tuple[Floats, Floats]:
    """Even places between two positions, and the averaged signal above the baseline at each."""
    count = abs(last - first) / max(1.0, scale_of.sigma / _SAMPLES_PER_SIGMA)
    # A span of whole sigmas gives a whole count, which rounding must not take one from.
    places = np.linspace(first, last, int(min(max(count + 1e-6, 2), _MOST_SAMPLES)) + 1)
    levels = np.array([work.signal.level(at, scale_of.reach // 2) for at in places])
    line = parent.line
    return places, parent.sign * (levels - line.at(places))


def _curve(
    parent: Outline,
    riders: list[Outline],
    direction: int,
    launch: float,
    shape: Callable[[Floats], Floats],
) -> Curve:
    """`shape` gives the height above the baseline for a distance from the launch."""
    far = riders[-1].end if direction > 0 else riders[-1].start
    # The corners are closest at the launch, where the curve bends most.
    gone = abs(far - launch) * np.linspace(0, 1, _CORNERS) ** 1.5
    places, line = launch + direction * gone, parent.line
    places[-1] = far
    levels = line.at(places) + parent.sign * shape(gone)
    return Curve(places[::direction].copy(), levels[::direction].copy())


def _lies_under(curve: Curve, parent: Outline, riders: list[Outline], work: Workpiece) -> bool:
    """Whether the curve is below every rider's top, and near the signal on its way there."""
    low, high = sorted((parent.apex, riders[-1].apex))
    on_the_way = curve.positions[(low <= curve.positions) & (curve.positions <= high)]
    levels = np.array([work.signal.level(at, riders[0].reach // 2) for at in on_the_way])
    above = parent.sign * (levels - curve.at(on_the_way))
    slack = 3 * parent.noise + 0.01 * np.abs(
        levels - parent.line.level - parent.line.tilt * on_the_way
    )
    tops = [r.sign * (work.signal.level(r.apex) - curve.at(r.apex)) for r in riders]
    # If the parent's own tail stood higher above the curve, it would become the rider's top.
    is_near = above.max(initial=0) < 1.2 * max(tops)
    return bool(np.all(above >= -slack) and min(tops) > 0 and is_near)
