"""What a sequence's rules make of an outcome."""

from collections.abc import Iterator, Sequence

from msgspec import Struct, structs

from core_ext.sequence import Rule
from core_ext.sequence_step import Step
from core_ext.sequencing import ledger
from core_ext.sequencing.judging import LEFT_OUT
from core_ext.sequencing.ledger import Outcome
from core_ext.sequencing.progress import Progress

# When several outcomes ask for something, the one latest here is done.
_ORDER = ("continue", "alarm", "goto", "reinject", "pause", "stop", "shutdown", "abort")
_ENDINGS = ("stop", "shutdown", "abort")
_WORDS = {
    "pause": "The sequence is paused.",
    "stop": "The sequence is stopped.",
    "shutdown": "The sequence is stopped, and the instrument shut down.",
    "abort": "The sequence is aborted.",
}


class Decision(Struct, frozen=True):
    action: str = "continue"
    events: tuple[ledger.Event, ...] = ()
    # For the logbook. The topic holds no sample data.
    topic: str = ""
    text: str = ""
    is_alarm: bool = False


def decided(progress: Progress, steps: Sequence[Step], outcomes: Sequence[Outcome]) -> Decision:
    """`steps` are the one that was judged, or those of a batch."""
    choices = [
        (action, outcome, rule, key)
        for outcome in outcomes
        if outcome.condition != LEFT_OUT
        for action, rule, key in _actions(progress, steps, outcome)
    ]
    if progress.stopping or progress.finished:
        # Nothing is left to steer, but a failure must still be heard of.
        choices = [
            ("alarm", outcome, rule, key)
            for action, outcome, rule, key in choices
            if outcome.is_fail and action != "continue"
        ]
    if not choices:
        return Decision()
    action, outcome, rule, key = max(choices, key=lambda choice: _ORDER.index(choice[0]))
    if action == "continue":
        return Decision()
    verb = "failed" if outcome.is_fail else "passed" if outcome.result == "pass" else "needs review"
    topic = f"{'QC' if outcome.condition == 'qc' else outcome.condition} {verb}"
    whose = str(steps[0]) if len(steps) == 1 else f"{len(steps)} injections up to {steps[-1]}"
    cause = f"{whose}: {topic}" + f": {outcome.text}" * bool(outcome.text)
    events, said = list[ledger.Event](), _WORDS.get(action, "")
    if action == "reinject":
        events.append(
            ledger.Inserted(tuple(structs.replace(s, attempt=s.attempt + 1) for s in steps))
        )
        said = "It is injected again."
    elif action == "goto" and rule and rule.row:
        events.append(ledger.Jumped(rule.row, key))
        said = f"The sequence goes to row {rule.row}."
    elif action == "pause":
        events.append(ledger.Paused(cause))
    elif action in _ENDINGS:
        events.append(ending(progress, action, cause))
    is_alarm = action in _WORDS or any(choice[0] == "alarm" for choice in choices)
    return Decision(action, tuple(events), topic, f"{cause}. {said}".strip(), is_alarm)


def ending(progress: Progress, action: str, cause: str) -> ledger.Stopping:
    shut_down = action == "shutdown" or (action == "stop" and progress.sequence.shutdown_at_end)
    return ledger.Stopping(cause, shut_down, is_abort=action == "abort")


def action_on_obstruction(progress: Progress) -> str | None:
    """When no injection could be made there is none to repeat, so only an ending can apply."""
    failure = Outcome("hardware", "fail")
    actions = (rule.then or rule.action for rule in progress.sequence.rules if _fits(rule, failure))
    return next((action for action in actions if action in _ENDINGS), None)


def _actions(
    progress: Progress, steps: Sequence[Step], outcome: Outcome
) -> Iterator[tuple[str, Rule | None, str]]:
    """Every alarm that fits, and the first other rule: the rows' own, then the sequence's."""
    sequence, numbers = progress.sequence, dict.fromkeys(step.row for step in steps if step.row)
    owners = [
        *((number, sequence.rows[number - 1].rules) for number in numbers),
        (0, sequence.rules),
    ]
    fitting = [
        (rule, f"{owner}/{index}/{steps[-1].row}")
        for owner, rules in owners
        for index, rule in enumerate(rules)
        if _fits(rule, outcome)
    ]
    for rule, key in fitting:
        used = progress.jumps[key] if rule.action == "goto" else steps[-1].attempt - 1
        if rule.action in ("reinject", "goto") and used >= rule.times:
            yield rule.then or ("continue" if rule.result == "pass" else "pause"), rule, key
        else:
            yield rule.action, rule, key
        if rule.action != "alarm":
            yield from (("alarm", other, key) for other, _ in fitting if other.action == "alarm")
            return
    if not fitting and outcome.is_fail:
        yield _usual(steps[-1], outcome), None, ""


def _fits(rule: Rule, outcome: Outcome) -> bool:
    if rule.on not in ("any", outcome.condition):
        return False
    return outcome.is_fail if rule.result == "fail" else rule.result == outcome.result


def _usual(step: Step, outcome: Outcome) -> str:
    """No sample is spent on a system that has failed its own test."""
    is_test = outcome.condition == "calibration" or (
        outcome.condition == step.sample.type and step.sample.type in ("qc", "suitability")
    )
    return "pause" if is_test else "alarm"
