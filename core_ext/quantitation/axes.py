"""How amounts and responses are transformed and weighted for a fit."""

import math
from collections.abc import Callable

from msgspec import Struct

from core_ext.curve_model import CurveModel
from core_ext.errors import InputError

_Function = Callable[[float], float]
# Each with its inverse, and how a formula shows it.
_STEPS: dict[str, tuple[_Function, _Function, str]] = {
    "1/x": (lambda x: 1 / x, lambda u: 1 / u, "(1/{})"),
    "1/x^2": (lambda x: 1 / (x * x), lambda u: 1 / math.sqrt(u), "(1/{}²)"),
    "ln_x": (math.log, math.exp, "ln({})"),
    "1/ln_x": (lambda x: 1 / math.log(x), lambda u: math.exp(1 / u), "(1/ln({}))"),
    "sqrt_x": (math.sqrt, lambda u: u * abs(u), "√({})"),
    "x^2": (lambda x: x * x, math.sqrt, "({}²)"),
}
# What makes each of these fits a straight line: a step for its argument, and one for its value.
_STRAIGHTENING = {
    "inverse": ("1/x", "x"),
    "logarithmic": ("ln_x", "x"),
    "power": ("ln_x", "ln_x"),
    "exponential": ("x", "ln_x"),
}
_WEIGHTS: dict[str, _Function] = {
    "1/{}": lambda value: 1 / abs(value),
    "1/{}^2": lambda value: 1 / (value * value),
    "{}": abs,
    "{}^2": lambda value: value * value,
    "log_{}": lambda value: abs(math.log10(value)),
    "ln_{}": lambda value: abs(math.log(value)),
}


class Axis(Struct, frozen=True):
    steps: tuple[str, ...]

    def forward(self, value: float) -> float | None:
        return _through([_STEPS[step][0] for step in self.steps], value)

    def back(self, value: float) -> float | None:
        return _through([_STEPS[step][1] for step in reversed(self.steps)], value)

    def shown(self, symbol: str) -> str:
        for step in self.steps:
            symbol = _STEPS[step][2].format(symbol)
        return symbol

    def require(self, value: float, what: str, model: CurveModel) -> float:
        if (transformed := self.forward(value)) is None:
            raise InputError(
                f"the curve ({model}) needs {self.shown(what)}, which has no value at {value:g}"
            )
        return transformed


def _through(functions: list[_Function], value: float) -> float | None:
    try:
        for function in functions:
            value = function(value)
    except (ArithmeticError, ValueError):
        return None
    return value if math.isfinite(value) else None


def axes_of(model: CurveModel) -> tuple[Axis, Axis]:
    """The amount's and the response's."""
    amount, response = _STRAIGHTENING.get(model.fit, ("x", "x"))
    if model.direction == "amount_on_response":
        amount, response = response, amount
    return (
        Axis(tuple(step for step in (model.scale, amount) if step != "x")),
        Axis(() if response == "x" else (response,)),
    )


def weight_of(model: CurveModel, amount: float, response: float) -> float | None:
    """How precise one injection is taken to be. None where the weighting has no value."""
    if model.weight in ("none", "count"):
        return 1.0
    symbol, value = ("y", response) if "y" in model.weight else ("x", amount)
    return _through([_WEIGHTS[model.weight.replace(symbol, "{}")]], value)
