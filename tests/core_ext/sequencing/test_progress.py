"""Which runs count, and on which calibration, after skips, reinjections and jumps."""

from msgspec import structs

from core_ext.method import Method, Revisions
from core_ext.sequence import Row, Rule, Sequence
from core_ext.sequencing import ledger
from core_ext.sequencing.judging import Stamp, recalibrated
from core_ext.sequencing.ledger import Outcome
from core_ext.sequencing.progress import AWAITS_BRACKET, UNSOUND_BRACKET, Basis, Progress
from core_ext.sequencing.rules import decided


def standards(**more):
    return [Row(sample=f"S{n}", type="standard", level=n, **more) for n in (1, 2)]


BRACKETED = [*standards(update="bracket", interval=1), Row(sample="U")]


class Night:
    """Runs are numbered from 0, and the method came with the calibration `old`."""

    def __init__(self, rows, **settings):
        self.progress = Progress("id", {"m": Method()})
        sequence = Sequence(rows=tuple(rows), **settings)
        methods = {"": Revisions("m", "old")}
        self.take(ledger.Defined(sequence=sequence, methods=methods, box="", instrument=""))
        self.take(ledger.Begun(""))

    def take(self, *events):
        self.progress.take(events)

    def start(self):
        run_id = str(len(self.progress.runs))
        self.take(ledger.Injected(run_id, self.progress.next_step))
        return run_id

    def inject(self, count=1):
        for _ in range(count):
            self.take(ledger.Judged(self.start(), ()))

    def skip(self, count=1):
        for _ in range(count):
            self.take(ledger.Skipped(self.progress.upcoming[0], ""))

    def again(self, count):
        steps = [done.step for done in self.progress.runs.values()][-count:]
        self.take(ledger.Inserted(tuple(structs.replace(s, attempt=s.attempt + 1) for s in steps)))

    def close(self, calibration, bracket=None, result="pass"):
        batch, outcome = self.progress.complete_batch(), Outcome("calibration", result)
        self.take(
            ledger.Closed(batch=batch, outcome=outcome, calibration=calibration, bracket=bracket)
        )

    def basis(self, number):
        return self.progress.runs[str(number)].basis

    def counting(self):
        return [int(key) for key, done in self.progress.runs.items() if not done.is_superseded]


def basis(calibration, provisional=""):
    return Basis(Revisions("m", calibration), provisional)


def opened():
    (night := Night(BRACKETED)).inject(2)
    night.close("opening")
    return night


def test_a_failed_closing_set_makes_nothing_final_and_its_reinjection_replaces_it():
    (night := opened()).inject(3)
    night.close("bad", "bad mean", "fail")
    assert night.basis(2) == basis("bad mean", UNSOUND_BRACKET)
    night.again(2)
    night.inject(2)
    assert night.progress.revisions("").calibration == "opening"
    night.close("good", "good mean")
    assert (night.basis(2), night.counting()) == (basis("good mean"), [0, 1, 2, 5, 6])


def test_a_reinjected_set_is_not_averaged_with_itself_and_keeps_what_is_not_repeated():
    (night := Night(standards(update="average"))).inject(2)
    night.close("first")
    night.again(2)
    night.skip()
    night.inject()
    members = night.progress.open_batches[1]
    assert [d.run_id for d in members if d.run_id and not d.is_superseded] == ["0", "2"]
    assert night.progress.revisions("").calibration == "old"


def test_skipping_the_closing_set_during_the_sample_leaves_it_provisional():
    run_id = (night := opened()).start()
    night.skip(2)
    night.close(None, result="fail")
    night.take(ledger.Judged(run_id, ()))
    assert night.basis(2) == basis("opening", AWAITS_BRACKET)


def test_an_earlier_days_calibration_does_not_open_a_bracket():
    (night := Night(BRACKETED)).skip(2)
    night.close(None, result="fail")
    night.inject(3)
    night.close("closing", "mean with old")
    assert night.basis(0).provisional == UNSOUND_BRACKET


def test_a_jump_repeats_a_set_whole_and_only_the_last_runs_count():
    (night := Night([*standards(), Row(sample="U"), Row(sample="Q", type="qc")])).inject(2)
    night.close("first")
    night.inject(2)
    night.take(ledger.Jumped(2, "rule"))
    assert [step.sample.name for step in night.progress.upcoming] == ["S1", "S2", "U", "Q"]
    night.inject(2)
    night.close("second")
    night.inject(2)
    assert (night.counting(), night.basis(6)) == ([4, 5, 6, 7], basis("second"))


def test_a_skipped_reinjection_does_not_leave_two_runs_counting():
    (night := Night([Row(sample="U")])).inject()
    night.again(1)
    night.skip()
    night.again(1)
    night.inject()
    assert night.counting() == [1]


def test_a_rules_stop_shuts_down_as_a_persons_does_and_a_last_failure_is_an_alarm():
    rows, rules = [Row(sample="Q", type="qc", injections=2)], (Rule(on="qc", action="stop"),)
    night = Night(rows, rules=rules, shutdown_method="wash", shutdown_at_end=True)
    failure = night.progress.steps[:1], [Outcome("qc", "fail")]
    night.inject()
    night.take(*decided(night.progress, *failure).events)
    assert night.progress.next_step.method == "wash"
    late = decided(night.progress, *failure)
    assert (late.is_alarm, late.events) == (True, ())


def test_a_standard_whose_run_cannot_be_read_is_a_fault_of_its_set():
    run_id = (night := Night(standards()[:1])).start()
    night.take(ledger.Judged(run_id, (Outcome("hardware", "fail", "it is damaged"),)))
    members = night.progress.open_batches[1]
    made = recalibrated(Method(), members[0].step, members, Stamp("", "", ""), closes_bracket=False)
    assert made.outcome == Outcome("calibration", "fail", "S1 is left out: it is damaged")
