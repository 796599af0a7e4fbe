"""Sequences as tables, the same for the terminal and the browser."""

from collections.abc import Sequence

from core_ext.store.sequence_view import Line, SequenceSummary, SequenceView
from sync_client.reports.analysis_tables import Titled


def title_of(sequence: SequenceSummary) -> str:
    return sequence.name + f", round {sequence.round}" * (sequence.round > 1)


def place_of(sequence: SequenceSummary) -> str:
    return " / ".join(dict.fromkeys(filter(None, [sequence.box, sequence.instrument])))


def sequences_table(sequences: Sequence[SequenceSummary]) -> Titled:
    rows = [
        [
            *(each.id[:8], title_of(each) or each.reason, place_of(each), each.started_at or ""),
            *(each.state, f"{each.done} of {each.total}"),
        ]
        for each in sequences
    ]
    return Titled("Sequences", ["Id", "Name", "Box", "Started", "State", "Injections"], rows, (5,))


def injections_table(view: SequenceView) -> Titled:
    rows = [
        [
            *(
                str(number),
                (line.run_id or "")[:8],
                line.vial,
                line.sample,
                _kind(line),
                line.state,
            ),
            (line.verdict or "").upper(),
            "; ".join(filter(None, ["provisional" * line.provisional, line.note])),
        ]
        for number, line in enumerate([*view.past, *view.upcoming], 1)
    ]
    columns = ["#", "Run", "Vial", "Sample", "Type", "State", "Verdict", "Notes from the box"]
    return Titled("Injections", columns, rows, (0,))


def _kind(line: Line) -> str:
    parts = [
        line.type,
        line.level and f"level {line.level}",
        line.attempt > 1 and f"attempt {line.attempt}",
    ]
    return ", ".join(str(part) for part in parts if part)


def closing_lines(view: SequenceView) -> list[str]:
    return [
        f"On the box, {each.condition}"
        + f" {(each.calibration or '')[:8]}" * bool(each.calibration)
        + f": {each.result}"
        + f" ({each.text})" * bool(each.text)
        for each in view.closings
    ]
