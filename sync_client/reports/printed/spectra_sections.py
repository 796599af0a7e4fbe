"""The sections of reports on diode-array spectra, which are worked out from the run's series."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from typing import TYPE_CHECKING

from msgspec import structs

from core_ext.errors import FreedError, InputError
from core_ext.spectra.library import Library, library_file
from core_ext.spectra.meter import RunSpectra, in_memory, query_for
from core_ext.spectra.purity import Outcome
from core_ext.spectra.search import Searcher
from core_ext.spectra.settings import SpectraSettings
from core_ext.spectra.spectrum import Spectrum, maxima_nm, within
from core_ext.store.audit import sha256, wall_time
from core_ext.store.libraries import library_names, stored_library
from core_ext.version import VERSION
from sync_client.diode_array_runs import DiodeArrayRun, shown_channels
from sync_client.reports import spectra_plots
from sync_client.reports.archived_run import NO_TRACE
from sync_client.reports.printed.document import (
    Block,
    Cell,
    Document,
    Heading,
    Part,
    Picture,
    Text,
    facts,
    notes,
    number,
    table,
)
from sync_client.reports.printed.layout import Design
from sync_client.reports.printed.reported_run import moment
from sync_client.reports.printed.scope import Scope
from sync_client.reports.spectra_tables import (
    PURITY_COLUMNS,
    purity_cautions,
    purity_remarks,
    purity_rows,
    settings_text,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PICTURES = 30
_TONES: dict[str, str] = {Outcome.PURE: "pass", Outcome.IMPURE: "fail"}
_Section = Callable[[Scope], Iterator[Block]]


def _runs(scope: Scope) -> Iterator[DiodeArrayRun]:
    """One for each channel that is reported. Raises InputError if the run has no spectra."""
    run = scope.run
    spectra = in_memory(run.chromatogram.spectra if run.chromatogram else [])
    spectra = RunSpectra(run.stored.axes, run.stored.series) if run.stored else spectra
    spectra.series_for("")
    for result in shown_channels(run.channels, run.analysis):
        yield DiodeArrayRun(
            name=run.name,
            spectra=spectra,
            trace=run.trace(result.name),
            result=result,
            analysis=run.analysis,
            settings=run.method.spectra or SpectraSettings(),
        )


def _saying_why(section: _Section) -> _Section:
    """A run with no spectra must not cost the other runs their reports."""

    @wraps(section)
    def blocks(scope: Scope) -> Iterator[Block]:
        try:
            yield from section(scope)
        except FreedError:
            yield Text(NO_TRACE, "caution")
        except InputError as error:
            yield Text(f"There is nothing to show: {error}.", "note")

    return blocks


def _made_now(scope: Scope, held: Sequence[str]) -> Iterator[Block]:
    """The head of the page speaks of the stored result, of which at most `held` is a part."""
    if revision := scope.run.revision:
        said = f"Worked out for this report, by Peakbox {VERSION}. The stored result holds"
        said += f" only {', '.join(held)}" if held else " none of it"
        if revision.standing:
            said += f", and {'the rest' if held else 'it'} was not {revision.standing}"
        yield Text(f"{said}.", "caution" if revision.standing else "note")


@_saying_why
def contour(scope: Scope) -> Iterator[Block]:
    if len((series := next(_runs(scope)).series()).time_min) > 1:
        draw = partial(spectra_plots.draw_contour, series=spectra_plots.thinned(series))
        yield Picture("Absorbance by time and wavelength", draw, 2.4)


@_saying_why
def purity(scope: Scope) -> Iterator[Block]:
    runs = list(_runs(scope))
    held = scope.run.analysis.columns if scope.run.analysis else {}
    yield from _made_now(scope, [t for name, (t, _) in PURITY_COLUMNS.items() if name in held])
    for run in runs:
        yield Text(f"The peaks of {run.result.name}; {settings_text(run.settings)}.")
        if not (rows := [row for row, _ in purity_rows(run, run.indexes(()))]):
            yield Text("No peaks were found.")
            continue
        cells = [
            [
                *(Cell(row.peak), number(row.rt_min, ".3f")),
                Cell(row.outcome.upper(), tone=_TONES.get(row.outcome, "review")),
                *(number(row.figures[name], form) for name, (_, form) in PURITY_COLUMNS.items()),
            ]
            for row in rows
        ]
        titles = [title for title, _ in PURITY_COLUMNS.values()]
        yield table(["Peak", "Time (min)", "Outcome", *titles], cells)
        yield from (Text(each, "caution") for each in purity_cautions(rows))
        yield from notes(purity_remarks(rows))


@_saying_why
def purity_pictures(scope: Scope) -> Iterator[Block]:
    def draw(figure: "Figure", view: spectra_plots.PurityView) -> None:
        spectra_plots.draw_purity(list(figure.subplots(1, 3)), view)

    for run in _runs(scope):
        drawn = _drawn(run)
        for row, view in purity_rows(run, drawn):
            if view:
                yield Picture(f"Spectra and purity of {row.peak}", partial(draw, view=view), 1.8)
        yield from _not_drawn(len(run.result.peaks) - len(drawn))


@_saying_why
def matches(scope: Scope) -> Iterator[Block]:
    runs = list(_runs(scope))
    libraries, said = _libraries(scope, runs[0].settings)
    searcher = Searcher(libraries)
    held = scope.run.analysis.columns if scope.run.analysis else {}
    yield from _made_now(scope, ["each peak's best match"] * ("library_match" in held))
    for run in runs:
        settings, rows, pictures, drawn = run.settings, [], [], _drawn(run)
        yield facts(
            [
                ("Searched", said),
                ("Spectra", f"At the apexes of {run.result.name}; {settings_text(settings)}"),
                ("Filter", settings.filter.replace("_", " ")),
                ("Threshold", number(settings.search_threshold, "g")),
            ]
        )
        for index, peak in enumerate(run.result.peaks):
            about = [Cell(run.label(index)), number(peak.rt_min, ".3f")]
            try:
                own = structs.replace(run.peak(index).spectrum("apex"), name=run.label(index))
            except InputError as error:
                rows.append([*about, Cell(f"not searched: {error}"), number(None), Cell("")])
                continue
            hits = searcher.search(own, query_for(settings, peak.rt_min))
            rows += [
                [*about, Cell(h.entry.name), number(h.similarity, ".4f"), Cell(h.library)]
                for h in hits
            ]
            rows += [] if hits else [[*about, Cell("no match"), number(None), Cell("")]]
            if hits and index in drawn:
                named = [
                    structs.replace(h.entry.spectrum(), name=f"{h.entry.name}, {h.similarity:.4f}")
                    for h in hits
                ]
                span = float(own.wavelength_nm[0]), float(own.wavelength_nm[-1])
                pictures.append(_overlay([own, *(within(each, span) for each in named)]))
        yield table(["Peak", "Time (min)", "Match", "Similarity", "Library"], rows)
        yield from pictures
        yield from _not_drawn(len(run.result.peaks) - len(drawn))


def listing(library: Library, made_by: str) -> Document:
    part = Part(
        title="Library listing",
        subject=library.title,
        standing=Cell(f"Revision {library.revision}"),
        fingerprint=sha256(library_file(library)),
        blocks=list(_listed(library)),
    )
    return Document(parts=[part], design=Design(), made_at=moment(wall_time()), made_by=made_by)


def _listed(library: Library) -> Iterator[Block]:
    yield facts([("Library", library.title), ("Notes", library.notes)])
    yield Heading("Spectra")
    spectra = [entry.spectrum() for entry in library.entries]
    rows = [
        [
            *(Cell(entry.name), number(entry.rt_min, ".3f")),
            Cell(f"{entry.wavelength_nm[0]:g} to {entry.wavelength_nm[-1]:g}"),
            Cell(", ".join(f"{nm:g}" for nm in maxima_nm(spectrum))),
            *map(Cell, (", ".join(entry.operations), entry.source, entry.comment)),
        ]
        for entry, spectrum in zip(library.entries, spectra, strict=True)
    ]
    titles = ["Name", "Time (min)", "Range (nm)", "λ max (nm)", "Operations", "Source", "Comment"]
    yield table(titles, rows)
    yield from (_overlay([each]) for each in spectra[:MOST_PICTURES])
    yield from _not_drawn(len(spectra) - MOST_PICTURES)


def _libraries(scope: Scope, settings: SpectraSettings) -> tuple[list[Library], str]:
    if library := settings.references:
        part = "the whole" if settings.search else "the compounds' spectra"
        return [library], f"{part.capitalize()} of the method's library, {library.title}"
    if not (scope.db and (names := library_names(scope.db))):
        raise InputError("neither the method nor an archive has a library")
    libraries = [stored_library(scope.db, name) for name in names]
    return (
        libraries,
        f"The archive's libraries as they are now: {', '.join(each.title for each in libraries)}",
    )


def _drawn(run: DiodeArrayRun) -> list[int]:
    """The largest, in order of time."""
    return sorted(sorted(run.indexes(()), key=lambda i: -run.result.peaks[i].area)[:MOST_PICTURES])


def _not_drawn(count: int) -> list[Block]:
    return notes([f"{count:,} more are listed but not drawn."] * (count > 0))


def _overlay(spectra: Sequence[Spectrum]) -> Picture:
    def draw(figure: "Figure") -> None:
        spectra_plots.draw_spectra(figure.subplots(), spectra, normalised=len(spectra) > 1)

    return Picture(f"The spectrum of {spectra[0].name}", draw, 1.8)
