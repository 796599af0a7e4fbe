import numpy as np
from numpy.typing import NDArray

from core_ext.trace import Floats

GAP: int
CLIPPED: int

class IntervalMeans:
    @property
    def points(self) -> int: ...
    def __init__(self, longest_silence: float) -> None: ...
    def feed(
        self,
        times: Floats,
        values: Floats,
        clipped: NDArray[np.uint8],
        means: Floats,
        marks: NDArray[np.uint8],
    ) -> int: ...
