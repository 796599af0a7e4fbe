from core_ext.kernels._scale import Scale

class Apex:
    at: float
    left: float
    right: float
    sigma: float
    curvature: float
    height: float
    is_on_flank: bool
    level: int
    def white_noise(self, finest: Scale) -> float: ...
    def ripple(self) -> float: ...

def has_lobes(scale: Scale, threshold: float) -> bool: ...
def find_apexes(scale: Scale, level: int, threshold: float, narrower: list[Apex]) -> list[Apex]: ...
def curvature_crests(
    scale: Scale, start: float, end: float, sign: float, threshold: float
) -> tuple[list[float], list[tuple[float, float]]]: ...
