"""What the run-type bits of a ChromQuest record mean for a row."""

from enum import IntFlag
from typing import Any

from core_ext.errors import InputError


class RunType(IntFlag):
    UNSPIKED = 1 << 2
    SPIKED = 1 << 3
    SPIKE_1_OF_2 = 1 << 4
    SPIKE_2_OF_2 = 1 << 5
    DUPLICATE_1 = 1 << 6
    DUPLICATE_2 = 1 << 7
    SUITABILITY_START = 1 << 8
    SUITABILITY_END = 1 << 9
    SUITABILITY_STANDARD = 1 << 10
    SHUTDOWN = 1 << 11
    BEGIN_CALIBRATION = 1 << 12
    END_CALIBRATION = 1 << 13
    QC = 1 << 14
    SUMMARY_START = 1 << 15
    SUMMARY_END = 1 << 16
    SUMMARY_RUN = 1 << 17
    CLEAR_ALL_LEVELS = 1 << 18
    CLEAR_THIS_LEVEL = 1 << 19
    PRINT_RESPONSE_FACTORS = 1 << 20
    AVERAGE_REPLICATES = 1 << 21
    CLEAR_REPLICATES = 1 << 22
    BEGIN_LOOP = 1 << 23
    END_LOOP = 1 << 24


_SPIKES = RunType.SPIKED | RunType.SPIKE_1_OF_2 | RunType.SPIKE_2_OF_2
_SUITABILITY = RunType.SUITABILITY_START | RunType.SUITABILITY_END | RunType.SUITABILITY_STANDARD
# In order of precedence.
_UPDATES = {
    RunType.CLEAR_ALL_LEVELS: "new",
    RunType.CLEAR_THIS_LEVEL: "replace",
    RunType.AVERAGE_REPLICATES: "average",
}
# By type: its bits, and the bit of the record that it was made from.
_MADE_FROM = {
    "spike": (_SPIKES, RunType.UNSPIKED),
    "duplicate": (RunType.DUPLICATE_2, RunType.DUPLICATE_1),
}


def run_type(number: int) -> RunType:
    if number < 0 or number & ~sum(RunType):
        raise InputError(f"{number} is not a sum of run types")
    return RunType(number)


def named(bits: RunType) -> str:
    return ", ".join(str(bit.name).lower().replace("_", " ") for bit in bits)


def apply_run_type(bits: RunType, row: dict[str, Any], originals: dict[RunType, str]) -> list[str]:
    """Gives notes. `originals` keeps the names of the latest unspiked and first duplicate."""
    notes = []
    used = RunType.UNSPIKED | RunType.DUPLICATE_1
    if bits & RunType.QC:
        row["type"], used = "qc", used | RunType.QC
    elif "level" in row:
        row["type"] = "standard"
        if update := next((bit for bit in _UPDATES if bit in bits), None):
            row["update"], used = _UPDATES[update], used | update
    elif bits & _SUITABILITY:
        row["type"], used = "suitability", used | _SUITABILITY
    else:
        for kind, (marks, original) in _MADE_FROM.items():
            # No vial is made from itself.
            if bits & marks and original not in bits:
                row["type"], used = kind, used | marks
                if original in originals:
                    row["of"] = originals[original]
                else:
                    notes.append(f"no earlier record is marked {named(original)}")
                break
    for original in bits & (RunType.UNSPIKED | RunType.DUPLICATE_1):
        originals[original] = row.get("sample", "")
    if unused := bits & ~used:
        notes.append(
            f"of run type {int(bits)}, these have no meaning here or conflict with the rest, and"
            f" were left out: {named(unused)}. The row is of type {row.get('type', 'sample')}"
        )
    return notes
