"""What is in the simulated instrument's vials, in mg/L."""

# Of each compound, in the vial whose peaks have the bench's own areas.
BENCH_STRENGTH = 80.0
# From vial 1. The first compound is an internal standard, always at the strength above.
RACK = (80.0, 25.0, 100.0, 200.0, 62.5, 140.0, 75.0, 0.0, 60.0, 30.0, 170.0, 110.0)


def shares(vial: int, compounds: int) -> list[float]:
    """Of each compound's usual area."""
    return [1.0, *[RACK[vial - 1] / BENCH_STRENGTH] * (compounds - 1)]
