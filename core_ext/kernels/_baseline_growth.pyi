from core_ext.kernels._scale import Scale

class Foot:
    at: float
    limit: float
    stop: float
    @property
    def mismatch(self) -> float: ...
    @property
    def is_cut_off(self) -> bool: ...
    def __init__(
        self,
        direction: float,
        apex: float,
        inflection: float,
        bunch: float,
        height: float,
        noise: float,
        share: float,
        limit: float,
    ) -> None: ...
    def copy(self) -> Foot: ...
    def refine(self, height: float) -> None: ...

class Sums:
    def __init__(self, scale: Scale) -> None: ...
    def grow(self, start: Foot, end: Foot, apex: float, tallest: float) -> tuple[float, float]: ...
