"""Processing a sealed run, and storing what comes of it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import msgspec
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.assay import Assay, NoiseBlank
from core_ext.calibration import Calibration
from core_ext.edits import Edit
from core_ext.errors import InputError, StoreError
from core_ext.method import Method, Revisions
from core_ext.processing import measured_channel, unprocessed
from core_ext.quantitation.worksheet import Worksheet
from core_ext.result import ChannelResult, Result
from core_ext.run import RunState
from core_ext.sample import Sample
from core_ext.sample_details import with_details
from core_ext.sequencing.progress import AWAITS_STANDARDS
from core_ext.spectra.extraction import extracted_names
from core_ext.spectra.meter import RunSpectra
from core_ext.store.audit import Kind, add_record, latest_id, read_record
from core_ext.store.database import Store
from core_ext.store.methods import save_calibration, save_method, stored_method
from core_ext.store.recording import revise_sample
from core_ext.store.run_channels import channels_for
from core_ext.store.runs import StoredRun
from core_ext.store.sequences import progress_of
from core_ext.store.signatures import require_unlocked
from core_ext.suitability.measure import Measured
from core_ext.trace import Channel
from core_ext.version import VERSION


class Change(Struct, frozen=True, kw_only=True):
    """What a new result is to differ in. What is None stays as in the latest result."""

    # With its own calibration, or with none.
    method: Method | None = None
    calibration: Calibration | None = None
    # Instead of those two, a method and calibration that are stored, and whether it is another.
    revisions: Revisions | None = None
    afresh: bool = False
    # A new method or calibration makes a result final, unless this says why not.
    provisional: str | None = None
    # As typed: fields of the sample, compounds' amounts, and values for formulas.
    details: Mapping[str, str] = {}
    # The channel that `edits` and `blank_run_id` are for, or None for all.
    channel: str | None = None
    edits: Sequence[Edit] | None = None
    # More channels from the run's spectra, such as 254/4. `channel` may be one too.
    extract: Sequence[str] = ()
    # These two are empty for no blank.
    blank_run_id: str | None = None
    noise_blank_run_id: str | None = None


class Draft(Struct, frozen=True, kw_only=True):
    """A result that is not stored yet."""

    result: Result
    sheet: Worksheet | None
    method: Method
    sample: Sample
    # What the store held when it was made.
    latest_result_id: str | None
    is_new_sample: bool
    # If a calibration already names it.
    result_id: str | None = None

    def without_traces(self) -> "Draft":
        return structs.replace(self, sheet=None)


class Processor:
    """Applies one change to any number of runs, and fits each calibration's curves once."""

    def __init__(self, change: Change | None = None) -> None:
        self._change = change or Change()
        self._assays: dict[Revisions | None, Assay] = {}
        self._noise_blanks: dict[tuple[str, int, tuple[str, ...]], NoiseBlank] = {}

    def draft(
        self,
        db: Database,
        run: StoredRun,
        earlier: Result | None,
        sample_revision: str | None = None,
    ) -> Draft:
        """Like `earlier` but for the change, with the latest sample details or those named.

        With no change, a channel that cannot be integrated says so; with one, that is an error.
        """
        change, header = self._change, run.header
        if run.seal is None or run.sample_revision is None:
            raise StoreError(f"run {run.id} is not sealed, so it cannot be processed")
        origin, sample_revision = earlier or header, sample_revision or run.sample_revision
        revisions = change.revisions or Revisions(
            origin.method_revision, origin.calibration_revision
        )
        assay = self._assay(db, revisions)
        if (provisional := change.provisional) is None:
            is_final = change.method or change.calibration
            provisional = "" if is_final or earlier is None else earlier.provisional
        stored_sample = read_record(db, sample_revision, Sample)
        try:
            sample = with_details(stored_sample, change.details, assay.method)
        except InputError as error:
            raise InputError(f"run {run.id[:8]}: {error}") from None
        measured = self._channels(db, run, assay.method, earlier)
        analysis = sheet = None
        if assay.is_wanted(measured):
            cut_short = run.seal.state.value * (run.seal.state != RunState.COMPLETE)
            names = [each.result.name for each in measured]
            blank = self._noise_blank(db, earlier, assay.method, names)
            analysis, sheet = assay.analyse(
                measured,
                sample,
                blank,
                cut_short,
                is_uncalibrated=provisional == AWAITS_STANDARDS,
                spectra=RunSpectra(run.axes, run.series),
            )
        result = Result(
            run_id=run.id,
            run_sha256=run.seal.sha256,
            method_revision=revisions.method,
            calibration_revision=assay.method.calibration_id,
            sample_revision=sample_revision,
            software_version=VERSION,
            channels=[each.result for each in measured],
            analysis=analysis,
            provisional=provisional,
        )
        return Draft(
            result=result,
            sheet=sheet,
            method=assay.method,
            sample=sample,
            latest_result_id=latest_id(db, Kind.RESULT, run.id),
            is_new_sample=sample != stored_sample,
        )

    def store(
        self, db: Database, drafts: Sequence[Draft], *, reason: str, actor: str
    ) -> list[str | None]:
        """The results' ids, or None for a run that has changed since its draft was made.

        The caller owns the transaction. Raises LockedError if a run is approved.
        """
        change, ids = self._change, list[str | None]()
        revision = change.method and save_method(db, change.method, actor, reason)
        if change.calibration:
            save_calibration(db, change.calibration)
        for draft in drafts:
            result, run_id = draft.result, draft.result.run_id
            seen = draft.latest_result_id, result.sample_revision
            if seen != tuple(latest_id(db, kind, run_id) for kind in (Kind.RESULT, Kind.SAMPLE)):
                ids.append(None)
                continue
            require_unlocked(db, run_id)
            if draft.is_new_sample:
                revised = revise_sample(db, run_id, draft.sample, actor=actor, reason=reason)
                result = structs.replace(result, sample_revision=revised)
            body = msgspec.json.encode(
                structs.replace(result, method_revision=revision or result.method_revision)
            )
            ids.append(
                add_record(
                    db,
                    Kind.RESULT,
                    run_id,
                    body,
                    reason=reason,
                    actor=actor,
                    record_id=draft.result_id,
                )
            )
        return ids

    def _assay(self, db: Database, revisions: Revisions) -> Assay:
        change = self._change
        if (key := None if change.method else revisions) not in self._assays:
            method = change.method or stored_method(db, revisions)
            if change.calibration:
                method = method.calibrated_with(change.calibration)
            self._assays[key] = Assay(method)
        return self._assays[key]

    def _channels(
        self, db: Database, run: StoredRun, method: Method, latest: Result | None
    ) -> list[Measured]:
        change, measured = self._change, []
        asked = [*change.extract, *([] if change.channel is None else [change.channel])]
        names = channels_for(db, run, method, latest, asked)
        before = {each.name: each for each in latest.channels} if latest else {}
        if change.edits and change.channel is None and len(names) > 1:
            raise InputError(f"edits are for one channel; give --channel: {', '.join(names)}")
        for name, channel in zip(names, run.traces(names), strict=True):
            earlier = before.get(name)
            edits, blank_id = (earlier.edits, earlier.blank) if earlier else ((), None)
            if change.channel in (None, name):
                edits = edits if change.edits is None else tuple(change.edits)
                blank_id = blank_id if change.blank_run_id is None else change.blank_run_id or None
            try:
                each = measured_channel(
                    channel,
                    method if change.method or change.afresh else _as_for(earlier, method),
                    edits=edits,
                    blank=_blank_channel(db, blank_id, run.id, name) if blank_id else None,
                    blank_name=blank_id,
                )
            except InputError as error:
                if change.method or edits or blank_id or (earlier and earlier.settings):
                    raise InputError(f"run {run.id[:8]}, channel {name}: {error}") from None
                each = Measured(unprocessed(channel, str(error)), None)
            # A long run's traces must not all be in memory at once without need.
            measured.append(each if method.has_analysis else Measured(each.result, None))
        return measured

    def _noise_blank(
        self, db: Database, earlier: Result | None, method: Method, names: Sequence[str]
    ) -> NoiseBlank | None:
        if (run_id := self._change.noise_blank_run_id) is None:
            run_id = earlier.analysis.noise_blank if earlier and earlier.analysis else None
        if not run_id:
            return None
        if (key := (run_id, id(method), tuple(names))) not in self._noise_blanks:
            blank = _finished_blank(db, run_id)
            channels = blank.traces(_offered(blank, names))
            measured = [measured_channel(channel, method) for channel in channels]
            self._noise_blanks = {key: NoiseBlank(run_id, measured)}
        return self._noise_blanks[key]


class ChangedMeanwhileError(StoreError):
    """Somebody else stored a revision while this one was being made."""

    def __init__(self, run_id: str) -> None:
        super().__init__(f"run {run_id[:8]} got another revision meanwhile; look, and try again")


def process_run(store: Store, run_id: str, extract: Sequence[str] = ()) -> Result:
    """Add a result, from the method that the run was started with or last processed with.

    A run of a sequence gets the method and calibration that the sequence has for it.
    """
    while True:
        change = Change(extract=extract)
        # A sequence whose record is damaged must not cost a run its peaks.
        with store.reading() as db, suppress(StoreError):
            if injection := StoredRun(db, run_id).injection():
                basis = progress_of(db, injection.sequence).basis_of(run_id, injection.step)
                change = Change(revisions=basis.revisions, provisional=basis.provisional)
        try:
            return revise_result(store, run_id, change, reason="run processed", actor="peakbox")
        except ChangedMeanwhileError:
            continue


def revise_result(store: Store, run_id: str, change: Change, *, reason: str, actor: str) -> Result:
    """Add a revision of a run's result. Nothing is stored unless every channel can be done."""
    processor = Processor(change)
    with store.reading() as db:
        run = StoredRun(db, run_id)
        draft = processor.draft(db, run, run.result())
    with store.writing() as db:
        (result_id,) = processor.store(db, [draft], reason=reason, actor=actor)
        if result_id is None:
            raise ChangedMeanwhileError(run_id)
        return read_record(db, result_id, Result)


def _as_for(earlier: ChannelResult | None, method: Method) -> Method:
    """A method that names no detector keeps the one that it got before, whatever the default."""
    if not (earlier and earlier.settings):
        return method
    settings = method.for_channel(earlier.name).integration
    return Method(integration=structs.replace(settings, detector=earlier.settings.detector))


def _finished_blank(db: Database, blank_id: str) -> StoredRun:
    if (blank := StoredRun(db, blank_id)).seal is None:
        raise InputError(f"the blank, run {blank_id[:8]}, has not finished")
    return blank


def _blank_channel(db: Database, blank_id: str, run_id: str, name: str) -> Channel:
    if blank_id == run_id:
        raise InputError("a run cannot be its own blank")
    blank = _finished_blank(db, blank_id)
    if name not in _offered(blank, [name]):
        raise InputError(f"the blank, run {blank_id[:8]}, has no such channel")
    return blank.trace(name)


def _offered(run: StoredRun, names: Sequence[str]) -> list[str]:
    """Its recorded channels, and those of these that its spectra can give."""
    return run.recorded_names + extracted_names(run.recorded_names, run.axes, names)
