"""The kinds of report and their sections, and how a document is put together from them."""

from collections.abc import Callable, Iterable, Iterator

from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.plan import require
from core_ext.store.audit import wall_time
from sync_client.reports import sequence_tables
from sync_client.reports.calibration_cautions import CalibrationCautions
from sync_client.reports.printed import method_sections as of_method
from sync_client.reports.printed import run_sections as of_run
from sync_client.reports.printed import set_sections as of_set
from sync_client.reports.printed import spectra_sections as of_spectra
from sync_client.reports.printed import standing
from sync_client.reports.printed.columns import OFFERED, custom_units
from sync_client.reports.printed.document import Block, Cell, Document, Heading, Part, Text
from sync_client.reports.printed.lab_template import check_template, from_template
from sync_client.reports.printed.layout import Design, Layout
from sync_client.reports.printed.reported_run import moment
from sync_client.reports.printed.scope import Scope, check_runs

MAX_PARTS = 200


class Section(Struct, frozen=True):
    """One that yields nothing is left out, with its title."""

    title: str
    blocks: Callable[[Scope], Iterable[Block]]


class ReportKind(Struct, frozen=True, kw_only=True):
    title: str
    about: str
    # All that it can have, by the names that a layout uses.
    sections: dict[str, Section]
    # Those that it has only if a layout asks.
    optional: tuple[str, ...] = ()
    # Whether each run gets a report of its own, in one file.
    each_run: bool = False
    needs_runs: bool = True
    standing: Callable[[Scope], Cell] = standing.set_standing

    @property
    def usual(self) -> list[str]:
        return [name for name in self.sections if name not in self.optional]


_METHOD = {"method": Section("Method", of_method.settings)}
_CURVES = {"curves": Section("Calibration curves", of_method.curves)}
RUN_SECTIONS = {
    "details": Section("", of_run.details),
    "chromatogram": Section("Chromatogram", of_run.chromatogram),
    "amounts": Section("Amounts", of_run.amounts),
    "limits": Section("Limits", of_run.limits),
    "peaks": Section("Peaks", of_run.peaks),
    "figures": Section("Figures", of_run.figures),
    "noise": Section("Noise", of_run.noise),
    "notes": Section("Flags and notes", of_run.remarks),
    "integration": Section("Integration", of_run.integration),
    "baselines": Section("Baselines, enlarged", of_run.baselines),
    **_CURVES,
    **_METHOD,
    "acquisition": Section("Acquisition", of_run.acquisition),
    "revisions": Section("Revisions", of_run.revisions),
    "signatures": Section("Signatures", of_run.signatures),
    "provenance": Section("Provenance", of_run.provenance),
}
_RUNS = {"runs": Section("Runs", of_set.runs)}
_CLOSING = {
    "notes": Section("Flags and notes", of_set.remarks),
    "integration": Section("Integration", of_set.integration),
    **_CURVES,
    **_METHOD,
    "signatures": Section("Signatures", of_set.signatures),
    "provenance": Section("Provenance", of_set.provenance),
}
_OF_A_RUN = {name: RUN_SECTIONS[name] for name in ("notes", "method", "signatures", "provenance")}
KINDS = {
    "run": ReportKind(
        title="Run report",
        about="Each run's chromatogram, amounts, peaks and signatures",
        sections=RUN_SECTIONS,
        optional=("baselines", "curves", "method", "acquisition", "revisions"),
        each_run=True,
    ),
    "full": ReportKind(
        title="Full run report",
        about="The same, with enlarged baselines, curves, the method and every revision",
        sections=RUN_SECTIONS,
        each_run=True,
    ),
    "sequence": ReportKind(
        title="Sequence summary",
        about="All runs together: amounts, statistics and limits",
        sections={
            "details": Section("", of_set.overview),
            **_RUNS,
            "glance": Section("Amounts at a glance", of_set.glance),
            "amounts": Section("Amounts", of_set.amounts),
            "peaks": Section("Peaks", of_set.peaks),
            "limits": Section("Limits", of_set.limits),
            "statistics": Section("Statistics", of_set.statistics),
            "injections": Section("Injections as planned", of_set.injections),
            "chromatogram": Section("Chromatograms", of_set.chromatograms),
            **_CLOSING,
        },
        optional=("chromatogram", "curves", "method"),
    ),
    "calibration": ReportKind(
        title="Calibration report",
        about="Curves, residuals and standards",
        sections={
            "details": Section("", of_method.calibration_details),
            "fits": Section("Fits", of_method.fits),
            **_CURVES,
            "standards": Section("Standards", of_method.standards),
            **_METHOD,
        },
        optional=("method",),
        needs_runs=False,
        standing=standing.calibration_standing,
    ),
    "suitability": ReportKind(
        title="System suitability report",
        about="Plates, resolution, tailing, noise and repeatability, against their limits",
        sections={
            "details": Section("", of_set.suitability_overview),
            **_RUNS,
            "limits": Section("Limits", of_set.suitability_limits),
            "figures": Section("Figures", of_set.suitability_figures),
            "noise": Section("Noise", of_run.noise),
            "statistics": Section("Repeatability", of_set.suitability_statistics),
            "chromatogram": Section("Chromatograms", of_set.suitability_chromatograms),
            **_CLOSING,
            "notes": Section("Flags and notes", of_set.suitability_remarks),
        },
        optional=("curves", "method"),
    ),
    "qc": ReportKind(
        title="Quality control report",
        about="QC samples, blanks, duplicates and spikes, against their limits",
        sections={
            "details": Section("", of_set.control_overview),
            **_RUNS,
            "controls": Section("Controls", of_set.controls),
            "chart": Section("Accuracy of the QC samples", of_set.control_chart),
            "limits": Section("Limits", of_set.control_limits),
            "statistics": Section("Statistics", of_set.control_statistics),
            "chromatogram": Section("Chromatograms", of_set.chromatograms),
            **_CLOSING,
        },
        optional=("chromatogram", "curves", "method"),
    ),
    "purity": ReportKind(
        title="Peak purity report",
        about="Each peak's diode-array spectra, purity and purity curve",
        sections={
            **{name: RUN_SECTIONS[name] for name in ("details", "chromatogram")},
            "contour": Section("Contour", of_spectra.contour),
            "purity": Section("Purity", of_spectra.purity),
            "spectra": Section("Spectra and purity curves", of_spectra.purity_pictures),
            **_OF_A_RUN,
        },
        optional=("method",),
        each_run=True,
    ),
    "library": ReportKind(
        title="Library search report",
        about="The best matches of each peak's diode-array spectrum",
        sections={
            **{name: RUN_SECTIONS[name] for name in ("details", "chromatogram")},
            "matches": Section("Matches", of_spectra.matches),
            **_OF_A_RUN,
        },
        optional=("method",),
        each_run=True,
    ),
}


def check_design(design: Design) -> None:
    """All that can be known to be wrong before there is a run to report."""
    _check_names(design.layout)
    if design.template:
        check_template(design.template)


def _check_names(layout: Layout) -> None:
    for kind in layout.template_for or ():
        require("template_for", "kind of report", kind, KINDS)
    for kind, names in layout.sections.items():
        require("sections", "kind of report", kind, KINDS)
        for name in names:
            require(f"sections.{kind}", "section", name, KINDS[kind].sections)


def _strange_columns(scope: Scope) -> Iterator[str]:
    """A layout serves many methods, so a column that this one lacks is no error."""
    custom = custom_units(scope.runs)
    for name, offered in OFFERED.items():
        for key in getattr(scope.layout.columns, name) or ():
            if key not in offered and key not in custom and scope.runs:
                yield f"The layout's column {key!r} is no figure, and none of the method's."


def document_of(name: str, scope: Scope, design: Design, made_by: str) -> Document:
    """Within the scope's transaction. The document needs it no longer."""
    require("kind", "kind of report", name, KINDS)
    kind, notes = KINDS[name], list[str]()
    if not scope.runs and (kind.each_run or (kind.needs_runs and not scope.sequence)):
        raise InputError(f"a {name} report needs a run that has a result")
    if kind.each_run and len(scope.runs) > MAX_PARTS:
        raise InputError(f"a {name} report holds at most {MAX_PARTS} runs; ask for a summary")
    check_runs(scope.runs)
    scopes = [structs.replace(scope, layout=design.layout)]
    if kind.each_run:
        scopes = [structs.replace(scopes[0], runs=[run], sequence=None) for run in scope.runs]
    try:
        _check_names(design.layout)
    except InputError as error:
        raise InputError(f"layout {design.name}: {error}") from None
    if design.template and name in (design.layout.template_for or KINDS):
        sections = list(kind.sections)
        bodies, notes = from_template(design, name, scopes, sections, _section_of(kind))
    else:
        names = dict.fromkeys(design.layout.sections.get(name) or kind.usual)
        bodies = [[b for n in names for b in _section_of(kind)(each, n)] for each in scopes]
    parts = [_part(kind, each, body) for each, body in zip(scopes, bodies, strict=True)]
    made_at = moment(wall_time())
    return Document(parts=parts, design=design, made_at=made_at, made_by=made_by, notes=notes)


def _section_of(kind: ReportKind) -> Callable[[Scope, str], list[Block]]:
    def blocks_of(scope: Scope, name: str) -> list[Block]:
        section = kind.sections[name]
        blocks = list(section.blocks(scope))
        return [Heading(section.title), *blocks] if blocks and section.title else blocks

    return blocks_of


def _part(kind: ReportKind, scope: Scope, body: list[Block]) -> Part:
    """No layout or template can leave the cautions out. They come before the first section."""
    lines = [*scope.omissions, *_strange_columns(scope)]
    lines += of_set.by_run(scope, of_run.cautions_on) if kind.needs_runs else []
    if scope.db:
        uses = [(r.stored.header.place, r.method) for r in scope.runs if r.stored]
        uses += [("", scope.calibrated.method)] if scope.calibrated else []
        cautions = CalibrationCautions(scope.db)
        lines += dict.fromkeys(
            c for place, used in uses for c in cautions.of(place, used.calibration)
        )
    at = next((i for i, block in enumerate(body) if isinstance(block, Heading)), 0)
    return Part(
        title=kind.title,
        subject=_subject(kind, scope),
        standing=kind.standing(scope),
        fingerprint=standing.fingerprint(scope),
        blocks=[*body[:at], *(Text(line, "caution") for line in lines), *body[at:]],
    )


def _subject(kind: ReportKind, scope: Scope) -> str:
    if not kind.needs_runs and scope.methods:
        return ", ".join(dict.fromkeys(used.method.name for used in scope.methods))
    if scope.sequence:
        return sequence_tables.title_of(scope.sequence)
    return scope.run.name if len(scope.runs) == 1 else f"{len(scope.runs)} runs"
