from core_ext.trace import Floats

WIDTH_PER_AREA_OVER_HEIGHT: float

# Apex, start and end in points; area in unit × points; height; the baseline at start and end;
# code; flag bits; the height of the noise.
_Row = tuple[float, int, int, float, float, float, float, str, int, float]

class SlopeKernel:
    @property
    def steps(self) -> int: ...
    @property
    def first_step(self) -> int: ...
    @property
    def ended_on_rise(self) -> bool: ...
    @property
    def is_idle(self) -> bool: ...
    @property
    def peak_in_progress(self) -> tuple[int, float] | None: ...
    def __init__(
        self,
        origin: int,
        bunch: int,
        steep: float,
        max_cluster_bunches: int,
        widest_bunch: int,
        least_rise_area: float,
        starts_on_baseline: bool,
    ) -> None: ...
    def feed(self, block: Floats) -> list[_Row]: ...
    def finish(self) -> list[_Row]: ...
