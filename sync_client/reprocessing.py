"""New results for many archived runs. One run that cannot be done holds up no other."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from core_ext.errors import PeakboxError
from core_ext.sample_details import unapplied_details
from core_ext.store.database import Store
from core_ext.store.imports import import_of
from core_ext.store.results import Change, ChangedMeanwhileError, Draft, Processor
from core_ext.store.runs import StoredRun
from core_ext.store.signatures import require_unlocked

# Enough to make the flush cheap, and few enough not to keep a recording box waiting.
_RUNS_A_COMMIT = 25


class Outcome(Struct, frozen=True):
    run_id: str
    draft: Draft | None
    error: PeakboxError | None = None
    notes: Sequence[str] = ()


def reprocess_runs(
    store: Store, run_ids: Sequence[str], change: Change, *, reason: str, actor: str
) -> Iterator[Outcome]:
    """Each outcome comes once it is on the disk."""
    processor = Processor(change)
    for first in range(0, len(run_ids), _RUNS_A_COMMIT):
        drafts, notes = [], {}
        with store.reading() as db:
            for run_id in run_ids[first : first + _RUNS_A_COMMIT]:
                try:
                    run = StoredRun(db, run_id)
                    require_unlocked(db, run_id)
                    drafts.append(processor.draft(db, run, run.result()).without_traces())
                    if imported := import_of(db, run_id):
                        sample, method = drafts[-1].sample, drafts[-1].method
                        notes[run_id] = unapplied_details(imported.details, sample, method)
                except PeakboxError as error:
                    yield Outcome(run_id, None, error)
        if not drafts:
            continue
        with store.writing() as db:
            ids = processor.store(db, drafts, reason=reason, actor=actor)
        for draft, result_id in zip(drafts, ids, strict=True):
            run_id = draft.result.run_id
            refusal = ChangedMeanwhileError(run_id)
            done = Outcome(run_id, draft, notes=notes.get(run_id, ()))
            yield done if result_id else Outcome(run_id, None, refusal)
