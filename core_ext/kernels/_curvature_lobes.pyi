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
    white_noise: float
    roughness: float
    def stands_out(
        self, keenness: float, finest: Scale, baseline_noise: float, span: float
    ) -> bool: ...

def has_lobes(scale: Scale, threshold: float) -> bool: ...
def find_apexes(scale: Scale, level: int, threshold: float, narrower: list[Apex]) -> list[Apex]: ...
def curvature_crests(
    scale: Scale, start: float, end: float, sign: float, threshold: float
) -> tuple[list[float], list[tuple[float, float]]]: ...
