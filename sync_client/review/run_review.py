"""All that a run's page shows of one result, stored or only tried."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.analysis import Analysis, channel_rank, peak_findings
from core_ext.method import Method, Revisions
from core_ext.result import ChannelResult, Result
from core_ext.run import RunSummary
from core_ext.sample import Sample
from core_ext.sample_details import unapplied_details
from core_ext.store.audit import read_record
from core_ext.store.imports import import_of
from core_ext.store.methods import stored_method
from core_ext.store.results import Draft
from core_ext.store.runs import StoredRun
from core_ext.store.signatures import Revision, revisions_of
from sync_client.file_processing import unused_settings
from sync_client.mass_runs import mass_series
from sync_client.reports import analysis_tables, peak_table
from sync_client.reports.analysis_tables import Titled
from sync_client.reports.archived_results import cautions_of, recording_cautions
from sync_client.reports.archived_run import NO_TRACE, history_lines
from sync_client.reports.calibration_cautions import CalibrationCautions
from sync_client.review import shelf
from sync_client.review.pages import for_json
from sync_client.review.proposals import result_at
from sync_client.review.shelf import CalibrationLine, MethodRevision
from sync_client.review.spectra_map import diode_arrays
from sync_client.review.uploads import source_of, worded_for_pages


class ShownChannel(Struct, frozen=True):
    result: ChannelResult
    # For each peak: its name, its amount with its unit, and its finding's flags.
    names: list[str]
    amounts: list[str]
    flags: list[list[str]]
    remarks: list[str]


class Review(Struct, frozen=True, kw_only=True):
    run: RunSummary
    sample: Sample
    # The file's name, if it was imported.
    source: str
    # The one on show, or the one that was changed.
    revision: int
    revisions: list[Revision]
    method: dict[str, Any]
    # None if saving is to make a new revision of the method.
    method_revision: MethodRevision | None
    calibration: CalibrationLine | None
    # What a sample can give an amount or a value for.
    analytes: list[str]
    sample_values: list[str]
    verdict: str | None
    is_provisional: bool
    cautions: list[str]
    # What else saving would do.
    consequences: list[str]
    channels: list[ShownChannel]
    tables: list[Titled]
    remarks: list[str]
    history: list[str]
    has_diode_array: bool
    has_mass_spectra: bool


def stored_review(db: Database, run: StoredRun, wanted: int | None) -> Review:
    number, result = result_at(db, run, wanted)
    method = stored_method(db, Revisions(result.method_revision, result.calibration_revision))
    review = _review(db, run, number, result, method, run.sample() or Sample(name=""))
    if wanted is None or number == result_at(db, run, None)[0]:
        review.cautions[:0] = cautions_of(db, run, result)
        return structs.replace(review, verdict=review.run.verdict)
    return structs.replace(review, sample=read_record(db, result.sample_revision, Sample))


def tried_review(db: Database, run: StoredRun, number: int | None, draft: Draft) -> Review:
    number, base = result_at(db, run, number)
    review = _review(db, run, number, draft.result, draft.method, draft.sample)
    review.cautions[:0] = _draft_cautions(db, run, draft)
    review.consequences.extend(_on_moved_compounds(base, draft.result))
    bare = structs.replace(draft.method, calibration=None)
    if bare == shelf.bare_method(db, draft.result.method_revision):
        return review
    review.consequences.append(_on_new_method(db, bare.name, base.method_revision))
    return structs.replace(review, method_revision=None)


def _draft_cautions(db: Database, run: StoredRun, draft: Draft) -> list[str]:
    provisional, imported = draft.result.provisional, import_of(db, run.id)
    return [
        *[f"The amounts are provisional: {provisional}."] * bool(provisional),
        *(unapplied_details(imported.details, draft.sample, draft.method) if imported else ()),
    ]


def _on_moved_compounds(base: Result, tried: Result) -> Iterator[str]:
    edited = {each.name for each in tried.channels if each.edits}
    before = {f.name: f.channel for f in (base.analysis.findings if base.analysis else ())}
    for found in tried.analysis.findings if tried.analysis else ():
        if found.name and (left := before.get(found.name)) in edited - {found.channel}:
            yield f"{found.name} is now in {found.channel}, where the edits of {left} do not count."


def _on_new_method(db: Database, name: str, base_id: str) -> str:
    latest = next(iter(shelf.revisions_named(db, name, 1)), None)
    if latest is None:
        return f"The settings become a new method, {name}."
    said = f"The settings become revision {latest.number + 1} of the method {name}."
    if latest.id != base_id:
        said += f" They are not based on its revision {latest.number}, by {latest.actor}."
    return f"{said} Other runs keep theirs."


def _review(
    db: Database, run: StoredRun, number: int, result: Result, method: Method, sample: Sample
) -> Review:
    analysis, calibration, summary = result.analysis, method.calibration, run.summary()
    cautions = [NO_TRACE] * summary.trace_freed + unused_settings(method, result.channels, "run")
    looked_at_first = sorted(result.channels, key=lambda c: channel_rank(analysis, c.name))
    cautions += CalibrationCautions(db).of(summary.place, calibration)
    cautions += map(worded_for_pages, recording_cautions(db, run))
    is_standard = any(s.run_id == run.id for s in (calibration.standards if calibration else ()))
    return Review(
        run=summary,
        sample=sample,
        source=source_of(db, run.id),
        revision=number,
        revisions=revisions_of(db, run.id),
        method=shelf.method_table(method),
        method_revision=shelf.method_revision(db, result.method_revision),
        calibration=shelf.line_of(db, calibration) if calibration else None,
        analytes=list(method.analytes),
        sample_values=sorted(method.sample_values),
        verdict=analysis.verdict if analysis else None,
        is_provisional=bool(analysis and result.provisional),
        cautions=cautions,
        consequences=["This run is a standard. The curve changes only when you calibrate again."]
        * is_standard,
        channels=[shown_channel(each, analysis) for each in looked_at_first],
        tables=list(map(for_json, analysis_tables.tables_of(analysis) if analysis else [])),
        remarks=analysis_tables.remarks_of(analysis) if analysis else [],
        history=history_lines(run),
        has_mass_spectra=bool(mass_series(run)),
        has_diode_array=bool(diode_arrays(run)),
    )


def shown_channel(channel: ChannelResult, analysis: Analysis | None) -> ShownChannel:
    findings = peak_findings(analysis, channel.name)
    shown = ShownChannel(channel, [], [], [], peak_table.remarks(channel))
    for index, peak in enumerate(channel.peaks):
        found = findings.get(index)
        shown.names.append(found.name if found else "")
        shown.amounts.append(
            f"{peak_table.figure(found.amount)} {found.unit}".strip()
            if found and found.amount is not None
            else ""
        )
        shown.flags.append(list(dict.fromkeys([*peak.flags, *(found.flags if found else ())])))
    return shown
