"""The choices that make a calibration curve. docs/calibration.md gives each formula."""

from typing import Literal

from msgspec import Struct

from core_ext.errors import InputError

Fit = Literal[
    "linear",
    "quadratic",
    "cubic",
    "quartic",
    "quintic",
    "average_response",
    "inverse",
    "logarithmic",
    "power",
    "exponential",
    "point_to_point",
    "spline",
]
Origin = Literal["ignore", "include", "force", "connect"]
Weight = Literal[
    "none", "1/x", "1/x^2", "1/y", "1/y^2", "x", "x^2", "log_x", "ln_x", "ln_y", "count"
]
Direction = Literal["response_on_amount", "amount_on_response"]
Scale = Literal["x", "1/x", "1/x^2", "ln_x", "1/ln_x", "sqrt_x", "x^2"]

DEGREES = {"linear": 1, "quadratic": 2, "cubic": 3, "quartic": 4, "quintic": 5}
INTERPOLATIONS = ("point_to_point", "spline")
_SCALES_WITH_ZERO = ("x", "sqrt_x", "x^2")


class CurveModel(Struct, frozen=True, kw_only=True):
    """In `weight` and `scale`, x is always the amount and y the response."""

    fit: Fit = "linear"
    origin: Origin = "ignore"
    weight: Weight = "none"
    direction: Direction = "response_on_amount"
    scale: Scale = "x"

    def __post_init__(self) -> None:
        reaches_zero = self.fit in (*DEGREES, *INTERPOLATIONS, "average_response")
        if self.origin in ("include", "force") and not reaches_zero:
            raise InputError(f"origin: the {self.fit} fit takes only 'ignore' or 'connect'")
        needs_zero = self.origin in ("include", "force") or self.fit == "average_response"
        if needs_zero and self.scale not in _SCALES_WITH_ZERO:
            raise InputError(f"scale: {self.scale} has no value at the origin, which the fit uses")
        if self.fit in INTERPOLATIONS and self.weight != "none":
            raise InputError(f"weight: a {self.fit} curve meets every level, and takes no weight")

    def __str__(self) -> str:
        usual = CurveModel()
        changed = [
            f"{name} {getattr(self, name)}"
            for name in self.__struct_fields__[1:]
            if getattr(self, name) != getattr(usual, name)
        ]
        return ", ".join([self.fit, *changed])
