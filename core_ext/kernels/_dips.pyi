from core_ext.kernels._scale import Scale

def find_dips(
    scale: Scale, threshold: float
) -> list[tuple[float, float, float, float, float, float, float]]: ...
