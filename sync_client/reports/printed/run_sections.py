"""The sections of a report on one run."""

from collections.abc import Iterable, Iterator

from msgspec import structs

from core_ext.analysis import NOISE, REMARK_MEANINGS
from core_ext.figures import NOISE_FIGURES
from core_ext.sample import NUMBER_FIELDS
from core_ext.store.signatures import Signature
from sync_client.reports import peak_table
from sync_client.reports.analysis_tables import figure_rows, has_amount_row, meaning_of, remarks_of
from sync_client.reports.printed import columns, pictures
from sync_client.reports.printed.document import (
    Block,
    Cell,
    Heading,
    Text,
    facts,
    notes,
    number,
    table,
    verdict,
)
from sync_client.reports.printed.reported_run import ReportedRun, moment
from sync_client.reports.printed.scope import Scope

NO_FIGURES = "The method asks for no figures. Give it a [suitability] table, and reprocess."
SIGNATURE_COLUMNS = ["Revision", "Meaning", "Signer", "Role", "When", "Comment"]
_NUMBER_TITLES = {"injection_volume_ul": "Injection (µL)"}


def details(scope: Scope) -> Iterator[Block]:
    run, sample = scope.run, scope.run.sample
    given = [(name, getattr(sample, name)) for name in NUMBER_FIELDS]
    numbers = [(_NUMBER_TITLES.get(name, name.capitalize()), value) for name, value in given]
    numbers += [(f"Amount of {name}", amount) for name, amount in sample.amounts.items()]
    revision = f"revision {run.revision.number} of {len(run.revisions)}" if run.revision else ""
    yield facts(
        [
            ("Sample", sample.name),
            ("Verdict", verdict((run.analysis and run.analysis.verdict) or None)),
            ("Type", sample.type + f" of {sample.of}" * bool(sample.of)),
            ("Injected", run.injected_at or "not known"),
            ("Vial", sample.vial),
            ("LIMS id", sample.lims_id),
            ("Operator", sample.operator),
            *(pair for pair in run.origin if pair[0] == "Instrument"),
            ("Run" if run.stored else "File", ", ".join(filter(None, [run.source, revision]))),
            ("Method", f"{run.method.name} ({run.method_revision[:8]})"),
            ("Calibration", str(run.method.calibration or "none")),
            *(
                (title, number(value, ".12g"))
                for title, value in [*numbers, *sample.values.items()]
                if value is not None
            ),
            ("Comment", sample.comment),
        ],
        in_pairs=True,
    )


def cautions_on(run: ReportedRun) -> list[str]:
    lines = [*run.cautions, *(run.analysis.notes if run.analysis else ())]
    for each in run.channels:
        said = {
            f"{len(each.edits)} manual edit{'s' * (len(each.edits) > 1)}": each.edits,
            f"{each.lost:,} lost readings": each.lost,
            "gaps": each.gaps,
            "a clipped signal": each.clipped,
            "not been integrated": each.settings is None,
        }
        if found := [what for what, holds in said.items() if holds]:
            lines.append(f"{each.name} has {' and '.join(found)}.")
    return list(dict.fromkeys(lines))


def chromatogram(scope: Scope) -> Iterator[Block]:
    yield from pictures.chromatograms(scope.run, scope.layout.chromatogram)


def baselines(scope: Scope) -> Iterator[Block]:
    yield from pictures.chromatograms(scope.run, scope.layout.chromatogram, enlarged=True)


def amounts(scope: Scope) -> Iterator[Block]:
    run = scope.run
    if found := list(filter(has_amount_row, run.analysis.findings if run.analysis else ())):
        keys = scope.layout.columns.amounts or columns.AMOUNT_COLUMNS
        yield columns.finding_table([((), run, each) for each in found], keys)
        if len(run.channels) > 1 and len({each.channel for each in found}) == 1:
            yield Text(f"From the channel {found[0].channel}.", "note")


def peaks(scope: Scope) -> Iterator[Block]:
    for result in scope.run.channels:
        if len(scope.run.channels) > 1:
            yield Heading(result.name, 2)
        if result.peaks:
            yield columns.peak_table(scope.run, result, scope.layout.columns.peaks)
        else:
            yield Text("No peaks were found." if result.settings else "It was not integrated.")


def figures(scope: Scope) -> Iterator[Block]:
    if (analysis := scope.run.analysis) and (found := figure_rows(analysis)):
        rows = [((), scope.run, each) for each in found]
        yield columns.finding_table(rows, ["name", "rt_min", *columns.figure_names([analysis])])


def noise(scope: Scope) -> Iterator[Block]:
    is_set = len(scope.runs) > 1
    rows = [
        [
            *[number(place, "d"), run.name] * is_set,
            *(each.label, each.unit),
            *(number(each.value(name)) for name in NOISE_FIGURES),
        ]
        for place, run in enumerate(scope.runs, 1)
        for each in (run.analysis.findings if run.analysis else ())
        if each.kind == NOISE
    ]
    if rows:
        titles = [*["#", "Sample"] * is_set, "Range", "Unit", *map(columns.title_of, NOISE_FIGURES)]
        yield table(titles, rows, 1 + 2 * is_set)  # type: ignore[arg-type]


def limits(scope: Scope) -> Iterator[Block]:
    if scope.run.analysis and (checks := scope.run.analysis.checks):
        yield columns.check_table(((), check) for check in checks)


def integration(scope: Scope) -> Iterator[Block]:
    run, detailed = scope.run, {each.name for each in scope.run.detailed}
    for result in run.channels:
        events = run.method.for_channel(result.name).integration.events or ()
        if not (events or result.name in detailed):
            continue
        if len(run.channels) > 1:
            yield Heading(result.name, 2)
        ranges = pictures.inhibited(run, result.name)
        yield facts(
            [
                *(("Manual edit", str(edit)) for edit in result.edits),
                ("Manual edits", "none" * (not result.edits)),
                *(("Inhibited", str(each).removeprefix("inhibit ")) for each in ranges),
                ("Inhibited ranges", "none" * (not ranges)),
                *(("Timed event", str(event)) for event in events if event not in ranges),
                ("Points", number(result.points, ",d")),
            ]
        )
        yield from notes(peak_table.remarks(structs.replace(result, edits=(), peaks=[])))


def reasons_of(run: ReportedRun, *, of_figures: bool = True) -> list[str]:
    """Why values are missing, or what they rest on, without what other sections say."""
    if run.analysis is None:
        return []
    analysis = structs.replace(run.analysis, notes=[], calibration=None)
    if not of_figures:
        findings = [each for each in analysis.findings if each.kind != NOISE]
        analysis = structs.replace(analysis, findings=findings, columns={}, noise_blank=None)
    lines = remarks_of(analysis)
    return [line for line in lines if line.partition(": ")[0] not in REMARK_MEANINGS]


def flag_table(flags: Iterable[str]) -> Iterator[Block]:
    if rows := [[flag, meaning_of(flag) or "a flag of a later version"] for flag in set(flags)]:
        yield table(["Flag", "Meaning"], sorted(rows))


def flags_of(run: ReportedRun) -> Iterator[str]:
    yield from (flag for result in run.channels for peak in result.peaks for flag in peak.flags)
    for finding in run.analysis.findings if run.analysis else ():
        yield from finding.flags


def remarks(scope: Scope) -> Iterator[Block]:
    yield from flag_table(flags_of(scope.run))
    if any(peak.flags for result in scope.run.channels for peak in result.peaks):
        yield Text("In a chromatogram, ! marks a peak that has a flag.", "note")
    yield from notes(reasons_of(scope.run))


def signature_cells(revision: int, signature: Signature) -> list[Cell | str]:
    return [
        *(number(revision, "d"), signature.meaning, signature.signer),
        *(signature.role, moment(signature.at), signature.comment),
    ]


def signatures(scope: Scope) -> Iterator[Block]:
    if (revision := scope.run.revision) is None:
        yield Text("None. Only a result in an archive can be signed.")
    elif rows := [signature_cells(revision.number, each) for each in revision.signatures]:
        yield table(SIGNATURE_COLUMNS, rows)
    else:
        yield Text("Nobody has signed this revision.")


def revisions(scope: Scope) -> Iterator[Block]:
    rows: list[list[Cell | str]] = [
        [
            *(number(each.number, "d"), "this report" * (each is scope.run.revision)),
            *(moment(each.at), each.actor, each.reason),
            "; ".join(f"{s.meaning} by {s.signer}, {moment(s.at)}" for s in each.signatures),
        ]
        for each in scope.run.revisions
    ]
    if rows:
        yield table(["Revision", "Shown in", "When", "Who", "Why", "Signatures"], rows)


def acquisition(scope: Scope) -> Iterator[Block]:
    run = scope.run
    if (said := facts(run.origin, in_pairs=True)).pairs:
        yield Text(
            "As the box or the file gave it. Amounts rest on the details at the top.", "note"
        )
        yield said
    rows: list[list[Cell | str]] = [
        [moment(each.at), number(each.time_min, ".3f"), each.level, each.actor, each.text]
        for each in (run.stored.logbook() if run.stored else ())
    ]
    if rows:
        yield table(["When", "Time (min)", "Level", "Who", "Logbook entry"], rows)


def provenance(scope: Scope) -> Iterator[Block]:
    run, calibration = scope.run, scope.run.method.calibration
    used = "none"
    if calibration:
        used = (
            f"{calibration.id}, revision {calibration.revision},"
            f" made {moment(calibration.made_at)} by {calibration.actor}"
        )
    yield facts([*run.provenance, ("Method revision", run.method_revision), ("Calibration", used)])
