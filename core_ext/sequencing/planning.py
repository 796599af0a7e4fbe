"""The order of a sequence's injections. It depends on nothing but the sequence."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.quantitation.calibrating import filled_by_one_amount
from core_ext.sample import NUMBER_FIELDS, PAIRED_TYPES, Sample
from core_ext.sequence import MAX_INJECTIONS, Row, Sequence
from core_ext.sequence_step import SHUTDOWN, Step

# These do not count towards an interval, and do not divide a set of standards.
UNCOUNTED = ("standard", "blank", "suitability")


class Cycle(Struct):
    """A method's standards with an interval, and the injections that they are for."""

    rows: list[int] = []
    injections: int = 0
    done: int = 0


def cycles_of(sequence: Sequence) -> tuple[list[Cycle], dict[int, Cycle]]:
    """All of them, and each counted row's. Later such standards take over from the earlier."""
    cycles, latest, by_row = [], dict[str, Cycle](), {}
    for number, row in enumerate(sequence.rows, 1):
        cycle = latest.get(method := sequence.method_name(row))
        if row.interval:
            if cycle is None or cycle.injections:
                cycles.append(cycle := Cycle())
                latest[method] = cycle
            cycle.rows.append(number)
        elif cycle and row.type not in UNCOUNTED:
            cycle.injections += row.injections
            by_row[number] = cycle
    return cycles, by_row


def plan(sequence: Sequence) -> list[Step]:
    """Raises InputError if there are too many injections."""
    samples = list(_samples(sequence))
    steps: list[Step] = []
    batches = _Batches()
    for number, injection, turn in _order(sequence):
        if len(steps) == MAX_INJECTIONS:
            raise InputError(f"it has more than the limit of {MAX_INJECTIONS:,} injections")
        row = sequence.rows[number - 1]
        step = Step(
            sample=samples[number - 1],
            method=sequence.method_name(row),
            row=number,
            injection=injection,
            weight_pct=row.weight_pct,
        )
        steps.append(batches.placed(step, row, turn))
    return steps


def _samples(sequence: Sequence) -> Iterator[Sample]:
    """An original is named now, or a skip or a priority sample would put another in its place."""
    latest: dict[str, str] = {}
    for row in sequence.rows:
        sample, method = sample_of(sequence, row), sequence.method_name(row)
        if row.type == "sample":
            latest[method] = row.sample
        elif row.type in PAIRED_TYPES and not row.of:
            sample = structs.replace(sample, of=latest.get(method, ""))
        yield sample


def _order(sequence: Sequence) -> Iterator[tuple[int, int, int]]:
    """Each injection's row, its number there, and for a cyclic standard which set it is of."""
    rows, (_, cycle_of_row) = sequence.rows, cycles_of(sequence)
    turns, sets = Counter[int](), 0

    def standards(cycle: Cycle, *, closing: bool = False) -> Iterator[tuple[int, int, int]]:
        nonlocal sets
        sets += 1
        for _, group in groupby(cycle.rows, lambda number: _contents(rows[number - 1])):
            vials = list(group)
            if closing or cycle.done % (rows[vials[0] - 1].interval or 1) == 0:
                number = vials[turns[vials[0]] % len(vials)]
                turns[vials[0]] += 1
                yield from ((number, n + 1, sets) for n in range(rows[number - 1].injections))

    for number, row in enumerate(rows, 1):
        cycle = cycle_of_row.get(number)
        for injection in range(0 if row.interval else row.injections):
            if cycle:
                yield from standards(cycle)
                cycle.done += 1
            yield number, injection + 1, 0
            if (
                cycle
                and cycle.done == cycle.injections
                and rows[cycle.rows[0] - 1].update == "bracket"
            ):
                yield from standards(cycle, closing=True)


def _contents(row: Row) -> object:
    """Adjacent rows that agree in this take turns."""
    return row.level or (row.amount, row.amounts)


class _Batches:
    def __init__(self) -> None:
        self._count = 0
        # By the type of their rows: what their steps share, their number, and their update.
        self._open: dict[str, tuple[object, int, str]] = {}
        self._calibrated: set[str] = set()

    def placed(self, step: Step, row: Row, turn: int) -> Step:
        if row.type not in UNCOUNTED:
            self._open.clear()
        if row.type == "standard":
            self._open.pop("suitability", None)
        if row.type not in ("standard", "suitability") or row.update == "none":
            return step
        shared = step.method, row.update, row.weight_pct, turn
        if row.type not in self._open or self._open[row.type][0] != shared:
            self._count += 1
            self._open[row.type] = shared, self._count, self._update(step, row)
        _, batch, update = self._open[row.type]
        return structs.replace(step, batch=batch, update=update)

    def _update(self, step: Step, row: Row) -> str:
        """Unless it is told to, a sequence does not mix its standards with an earlier day's."""
        if row.type != "standard":
            return ""
        usual = "replace" if step.method in self._calibrated else "new"
        self._calibrated.add(step.method)
        return row.update or usual


def sample_of(sequence: Sequence, row: Row) -> Sample:
    method = sequence.methods.get(sequence.method_name(row)) or Method()
    amounts: dict[str, float] = {}
    if row.amount is not None:
        amounts |= dict.fromkeys(filled_by_one_amount(method), row.amount)
    if row.internal_standard_amount is not None:
        amounts |= dict.fromkeys(sorted(method.internal_standards), row.internal_standard_amount)
    names = {name.casefold(): name for name in method.analytes}
    amounts |= {names.get(name.casefold(), name): amount for name, amount in row.amounts.items()}
    return Sample(
        name=row.sample,
        vial=str(row.vial),
        operator=sequence.operator,
        comment=row.comment,
        lims_id=row.lims_id,
        type=row.type,
        amounts=amounts,
        values=row.values,
        of=row.of,
        **{name: getattr(row, name) for name in NUMBER_FIELDS},
    )


def shutdown_step(sequence: Sequence) -> Step:
    sample = Sample(name="Shutdown", type="blank", operator=sequence.operator)
    return Step(sample=sample, method=sequence.shutdown_method, role=SHUTDOWN)


def time_s(sequence: Sequence, step: Step) -> float | None:
    """With the waits before it, but not an autosampler's own time. None for an unknown method."""
    method = sequence.methods.get(step.method)
    return None if method is None else method.duration_s + sequence.wait_s + sequence.load_s
