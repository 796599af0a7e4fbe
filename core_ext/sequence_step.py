"""One injection of a sequence."""

from msgspec import Struct

from core_ext.sample import Sample

PRIORITY, SHUTDOWN = "priority", "shutdown"


class Step(Struct, frozen=True, kw_only=True, omit_defaults=True):
    sample: Sample
    # A name among the sequence's methods.
    method: str
    # Counting from 1. A priority sample and the shutdown have no row, but a role.
    row: int = 0
    role: str = ""
    injection: int = 1
    # One more for each reinjection.
    attempt: int = 1
    # Shared by the standards that calibrate together, or the injections of one suitability test.
    batch: int = 0
    # Empty unless it calibrates.
    update: str = ""
    weight_pct: float | None = None

    def __str__(self) -> str:
        return self.sample.name + f" (vial {self.sample.vial})" * bool(self.sample.vial)

    @property
    def place(self) -> tuple[int, int, int]:
        """The same for its reinjections."""
        return self.batch, self.row, self.injection


class Injection(Struct, frozen=True):
    """A run's record of the step that it was."""

    sequence: str
    step: Step
