"""How long to wait after a failure, and how much to try at once."""

import random

from core_ext.store.change_log import BATCH_BYTES
from net_link.messages import RefusedError

_FIRST_WAIT_S = 0.1
# A call into a dead link costs no data, and the link's return must be seen soon.
LONGEST_WAIT_S = 5.0
# A refusal does cost data, and lasts until a person acts.
LONGEST_WAIT_IF_REFUSED_S = 60.0
_FEWEST_BYTES = 8000
USUAL_PATIENCE_S = 10.0
_MOST_PATIENCE_S = 120.0


class Backoff:
    def __init__(self) -> None:
        self._span_s = _FIRST_WAIT_S / 2

    def reset(self) -> None:
        self._span_s = _FIRST_WAIT_S / 2

    def wait_s(self, error: Exception | None = None) -> float:
        """Doubles with each call. Its jitter keeps a fleet from calling all at once."""
        most_s = LONGEST_WAIT_IF_REFUSED_S if isinstance(error, RefusedError) else LONGEST_WAIT_S
        self._span_s = min(2 * self._span_s, most_s)
        return self._span_s * random.uniform(0.5, 1)


class Pace:
    """On a link that keeps breaking, smaller batches and more patience still get through."""

    def __init__(self) -> None:
        self.batch_bytes = BATCH_BYTES
        self.patience_s = USUAL_PATIENCE_S

    def batch_arrived(self, took_s: float) -> None:
        # On a slow link too, little should be lost if it drops.
        factor = 0.5 if took_s > USUAL_PATIENCE_S else 1.5
        self.batch_bytes = min(max(_FEWEST_BYTES, round(self.batch_bytes * factor)), BATCH_BYTES)
        self.patience_s = min(max(USUAL_PATIENCE_S, 2 * took_s), _MOST_PATIENCE_S)

    def batch_failed(self, *, timed_out: bool) -> None:
        self.batch_bytes = max(_FEWEST_BYTES, self.batch_bytes // 3)
        if timed_out:
            self.patience_s = min(2 * self.patience_s, _MOST_PATIENCE_S)
