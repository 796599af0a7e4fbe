"""How often an amount's 95% interval holds the true amount, with fresh standards each time."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from core_ext import fit_curve
from core_ext.trace import Floats

TRIALS = 5000
LEVELS = np.array([2.0, 5, 10, 25, 50, 100])
_Function = Callable[[Floats], Floats]


def _line(x: Floats) -> Floats:
    return 5 + 40 * x


def _even(x: Floats) -> Floats:
    return np.full_like(x, 12.0)


# The true response, its standard deviation, the injections at each level, and the fit.
CASES: dict[str, tuple[_Function, _Function, int, dict[str, Any]]] = {
    "line": (_line, _even, 1, {"weight": "none"}),
    "line, 1/x": (_line, lambda x: 3 * np.sqrt(x), 1, {"weight": "1/x"}),
    "line, 1/x^2": (_line, lambda x: 1.2 * x, 1, {"weight": "1/x^2"}),
    "means of three": (_line, _even, 3, {"weight": "none", "average_replicates": True}),
    "quadratic": (lambda x: 40 * x - 0.1 * x**2, _even, 1, {"fit": "quadratic", "weight": "none"}),
    "power": (lambda x: 40 * x**0.9, lambda x: 0.8 * x**0.9, 1, {"fit": "power"}),
    "average response": (lambda x: 40 * x, lambda x: 0.8 * x, 1, {"fit": "average_response"}),
    "amount on response": (_line, _even, 1, {"weight": "none", "direction": "amount_on_response"}),
}


def coverage_pct(case: str, trials: int) -> float:
    """A reading that gets no interval counts as a miss."""
    truth, deviation, injections, choices = CASES[case]
    chance, standards, hits = np.random.default_rng(0), np.repeat(LEVELS, injections), 0
    for _ in range(trials):
        amounts = np.append(standards, chance.uniform(LEVELS[0], LEVELS[-1], 5))
        responses = chance.normal(truth(amounts), deviation(amounts))
        curve = fit_curve(standards, responses[:-5], **choices)
        for amount, response in zip(amounts[-5:], responses[-5:], strict=True):
            low, high = curve.interval(response) or (np.inf, np.inf)
            hits += bool(low <= amount <= high)
    return 100 * hits / (5 * trials)


def main() -> int:
    print(f"Coverage of the 95% interval: {TRIALS:,} curves, 5 samples each (target 93 to 97%)")
    found = {case: coverage_pct(case, TRIALS) for case in CASES}
    for case, share in found.items():
        print(f"  {case}: {share:.1f}%")
    return 0 if all(93 <= share <= 97 for share in found.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
