"""The public way to a calibration curve."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from core_ext.curve_model import DEGREES, CurveModel, Direction, Fit, Origin, Scale, Weight
from core_ext.errors import InputError
from core_ext.integration.live import as_values
from core_ext.quantitation.curve import Curve, Injection

MAX_POINTS = 10_000
_OTHER_SPELLINGS = {
    "": "none",
    "1": "none",
    "equal": "none",
    "1/x2": "1/x^2",
    "1/y2": "1/y^2",
    "x2": "x^2",
    "log_log": "power",
}


def fit_curve(
    amounts: ArrayLike,
    responses: ArrayLike,
    fit: str = "linear",
    weight: str | None = "usual",
    *,
    origin: str = "ignore",
    direction: str = "response_on_amount",
    scale: str = "x",
    average_replicates: bool = False,
) -> Curve:
    """Fit a calibration curve. The choices are those of a method file: docs/calibration.md.

    The usual weight is "1/x" for a line or polynomial, and "none" for the other fits. Raises
    InputError if the points cannot give such a curve.

    >>> curve = fit_curve([1, 5, 10], [100, 500, 1000], fit="linear", weight="1/x")
    >>> round(curve.amount(750), 9), round(curve.r_squared, 9)
    (7.5, 1.0)
    """
    x, y = as_values(amounts, "amounts"), as_values(responses, "responses")
    if len(x) != len(y):
        raise InputError(f"there are {len(x)} amounts but {len(y)} responses")
    if len(x) > MAX_POINTS:
        raise InputError(f"{len(x):,} points are more than the limit of {MAX_POINTS:,}")
    if np.any(x < 0):
        raise InputError(f"amounts cannot be negative, but one is {x.min():g}")
    chosen = _choice("fit", fit, Fit)
    if weight == "usual":
        weight = "1/x" if chosen in DEGREES else "none"
    model = CurveModel(
        fit=chosen,
        weight=_choice("weight", weight or "none", Weight),
        origin=_choice("origin", origin, Origin),
        direction=_choice("direction", direction, Direction),
        scale=_choice("scale", scale, Scale),
    )
    is_averaged = average_replicates or model.weight == "count"
    points: dict[float, list[Injection]] = {}
    for number, (amount, response) in enumerate(zip(x.tolist(), y.tolist(), strict=True)):
        points.setdefault(amount if is_averaged else number, []).append(Injection(amount, response))
    return Curve(list(points.values()), model)


def _choice(name: str, given: object, choices: object) -> Any:
    word = str(given).strip().lower().replace("²", "^2").replace("**", "^")
    word = word.replace("-", "_").replace(" ", "_")
    if (word := _OTHER_SPELLINGS.get(word, word)) not in get_args(choices):
        raise InputError(
            f"{name}: must be one of {', '.join(map(repr, get_args(choices)))}, not {given!r}"
        )
    return word
