"""Commands on libraries of diode-array spectra."""

from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec import structs

from core_ext.errors import InputError
from core_ext.sample_details import typed_number
from core_ext.spectra.library import Entry, Library, entry_of, library_file
from core_ext.spectra.search import Query, Searcher
from core_ext.spectra.spectrum import filtered, maxima_nm
from net_link.access.commands import login_name, reason_option
from net_link.whole_file import whole_file
from sync_client.commands.file_options import optional_archive
from sync_client.commands.options import PATH, format_option, open_archive, print_json
from sync_client.commands.spectra import JCAMP_SUFFIXES, listed
from sync_client.commands.spectra_options import OF_SPECTRA, picking_options, typed_span
from sync_client.reports.analysis_tables import cell
from sync_client.reports.terminal import print_table, say

if TYPE_CHECKING:
    from sync_client.diode_array_runs import Picking

_library_argument = click.argument("library_name", metavar="LIBRARY")
_revision_option = click.option("--revision", type=int, metavar="N", help="An earlier one.")
_comment_option = click.option("--comment", metavar="TEXT", help="On the spectrum.")


@click.group()
def library() -> None:
    """Build and search libraries of UV spectra. One is a .json file, or a name in an archive."""


@library.command()
@_library_argument
@click.argument("sources", metavar="FILE_OR_RUN...", nargs=-1, required=True)
@click.option("--name", metavar="NAME", help="Of the one spectrum.")
@_comment_option
@click.option("--replace", is_flag=True, help="Those that it has under the same names.")
@picking_options(*OF_SPECTRA, "filter")
@reason_option()
def add(
    *,
    library_name: str,
    sources: tuple[str, ...],
    name: str | None,
    comment: str | None,
    replace: bool,
    picking: "Picking",
    reason: str | None,
) -> None:
    """Add a run's named peaks, or the spectra of JCAMP-DX files, tables and other libraries.

    peakdesk library add drugs.json standard.D --peak 4.65 --name Caffeine
    """
    from sync_client.library_keeping import change_library

    groups = [picking.picked(source) for source in sources]
    picked = [each for group, _ in groups for each in group]
    if name is None and not (picking.peaks or picking.times_min):
        picked = [each for each in picked if not each.is_nameless]
    if name is None and (not picked or any(each.is_nameless for each in picked)):
        raise InputError("give one --peak or --at with a --name, or a --method that names peaks")
    if name is not None and len(picked) != 1:
        raise InputError(
            f"--name is for one spectrum, and there are {len(picked)}; give one --peak"
        )
    # A method's filter is applied to both sides of each comparison, so only a typed one is kept.
    kind = groups[0][1].filter if "filter" in picking.overrides else "none"
    entries = [
        entry_of(
            structs.replace(filtered(each.spectrum, kind), name=name or each.spectrum.name),
            each.comment if comment is None else comment,
            each.source,
        )
        for each in picked
    ]

    def changed(old: Library) -> Library:
        there = {entry.name.casefold() for entry in old.entries}
        if (twins := [e.name for e in entries if e.name.casefold() in there]) and not replace:
            raise InputError(f"library {old.name} has {twins[0]!r} already; give --replace")
        return old.revised(entries, twins)

    new = change_library(library_name, picking.archive, reason, changed)
    say(f"Library {new.title}: added {_some(entries)}. Spectra: {len(new.entries):,}.")


def _some(entries: list[Entry]) -> str:
    more = len(entries) - 10
    return ", ".join(each.name for each in entries[:10]) + f" and {more:,} more" * (more > 0)


@library.command()
@_library_argument
@click.argument("spectrum", metavar="[SPECTRUM]", required=False)
@click.option("--remove", is_flag=True, help="Take the spectrum out.")
@click.option("--name", metavar="NAME", help="Its new name.")
@click.option("--rt", metavar="MIN", help="Its retention time, or 'none'.")
@_comment_option
@click.option("--notes", metavar="TEXT", help="On the whole library.")
@optional_archive
@reason_option()
def edit(
    *,
    library_name: str,
    spectrum: str | None,
    remove: bool,
    name: str | None,
    rt: str | None,
    comment: str | None,
    notes: str | None,
    archive: Path | None,
    reason: str | None,
) -> None:
    """Change or remove a spectrum's entry, or change the library's notes.

    peakdesk library edit drugs.json Caffeine --rt 4.71 --comment "new column"
    """
    from sync_client.library_keeping import change_library, kept_library

    fields: dict[str, object] = {"name": name.strip()} if name is not None else {}
    fields |= {} if comment is None else {"comment": comment}
    fields |= {} if rt is None else {"rt_min": None if rt == "none" else typed_number(rt, "--rt")}
    if bool(fields) + remove != (spectrum is not None) or (spectrum is None and notes is None):
        raise InputError("give a SPECTRUM with --remove, or --name, --rt or --comment; or --notes")
    kept_library(library_name, archive)

    def changed(old: Library) -> Library:
        added = [structs.replace(old.entry(spectrum), **fields)] if spectrum and fields else []
        return old.revised(added, [] if spectrum is None else [spectrum], notes)

    new = change_library(library_name, archive, reason, changed)
    say(f"Library {new.title}: changed. Spectra: {len(new.entries):,}.")


@library.command("list")
@click.argument("library_name", metavar="[LIBRARY]", required=False)
@optional_archive
@_revision_option
@format_option
def list_(
    library_name: str | None, archive: Path | None, revision: int | None, output: str
) -> None:
    """List a library's spectra, or every revision of an archive's libraries.

    peakdesk library list drugs --archive archive
    """
    from sync_client.library_keeping import kept_library

    if library_name is None:
        if archive is None or revision is not None:
            raise InputError("give a LIBRARY, or --archive alone")
        return _list_revisions(archive, output)
    kept = kept_library(library_name, archive, revision)
    if output == "json":
        return print_json(kept)
    say(f"Library {kept.title}. Spectra: {len(kept.entries):,}. {kept.notes}".strip())
    rows = [
        [
            *(each.name, cell(each.rt_min, ".3f")),
            f"{each.wavelength_nm[0]:g} to {each.wavelength_nm[-1]:g}",
            *(listed(maxima_nm(each.spectrum())), each.source, each.comment),
        ]
        for each in kept.entries
    ]
    titles = ["Name", "Time (min)", "Range (nm)", "λ max (nm)", "Source", "Comment"]
    return print_table(titles, rows, numeric=(1,))


def _list_revisions(archive: Path, output: str) -> None:
    from core_ext.store import libraries
    from core_ext.store.audit import entry_of as audit_entry

    with open_archive(archive) as store, store.reading() as db:
        rows = [
            {"name": name, "revision": number, "at": e.at, "actor": e.actor, "reason": e.reason}
            for name in libraries.library_names(db)
            for number, record_id in enumerate(libraries.revision_ids(db, name), 1)
            for e in [audit_entry(db, record_id)]
        ]
    if output == "json":
        print_json(rows)
    elif rows:
        cells = [list(map(str, row.values())) for row in rows]
        print_table(["Library", "Revision", "When", "Who", "Why"], cells, numeric=(1,))
    else:
        say("The archive has no libraries.")


@library.command()
@_library_argument
@click.option("--output", type=PATH, metavar="FILE", required=True, help=".json .jdx .pdf .html")
@optional_archive
@_revision_option
def export(library_name: str, output: Path, archive: Path | None, revision: int | None) -> None:
    """Write a library as a file for methods, as JCAMP-DX, or as a report that lists it.

    peakdesk library export drugs --archive archive --output drugs.json
    """
    from core_ext.formats import jcamp
    from sync_client.exporting import check_name
    from sync_client.library_keeping import SUFFIX, kept_library
    from sync_client.reports.printed.spectra_sections import listing
    from sync_client.reports.printed.writers import MEDIA_TYPES, written

    reports = [f".{ending}" for ending in MEDIA_TYPES]
    check_name(output, [SUFFIX, *JCAMP_SUFFIXES, *reports], [Path(library_name)])
    kept, suffix = kept_library(library_name, archive, revision), output.suffix.lower()
    if suffix in reports:
        data = written(listing(kept, login_name()), suffix[1:]).data
    elif suffix == SUFFIX:
        data = library_file(kept)
    elif kept.entries:
        data = jcamp.encode(kept.entries, kept.title)
    else:
        raise InputError(f"library {kept.title} has no spectra")
    with whole_file(output) as file:
        file.write(data)
    say(f"Wrote {output}")


@library.command()
@click.argument("source", metavar="FILE_OR_RUN")
@click.option("--library", "names", multiple=True, metavar="LIBRARY", help="Else the archive's.")
@click.option("--threshold", metavar="X", help="A hit is more similar than this.")
@click.option("--hits", type=click.IntRange(1, 1000), default=3, show_default=True, help="At most.")
@click.option("--rt", metavar="MIN-MIN", help="Only entries with a time in this range.")
@click.option("--maximum", multiple=True, metavar="NM", help="Only those with one within 5 nm.")
@click.option("--name", default="", metavar="TEXT", help="Only those whose names have this.")
@picking_options(*OF_SPECTRA, "filter", "similarity")
@format_option
def search(
    *,
    source: str,
    names: tuple[str, ...],
    threshold: str | None,
    hits: int,
    rt: str | None,
    maximum: tuple[str, ...],
    name: str,
    picking: "Picking",
    output: str,
) -> None:
    """Find the library spectra that are most like a run's peaks, or like a file's spectra.

    peakdesk library search sample.D --library drugs.json --maximum 272
    """
    from core_ext.spectra.meter import query_for

    if len(maximum) > 3:
        raise InputError("--maximum: give up to three, as an entry's three highest are looked at")
    libraries = _searched(names, picking.archive)
    searcher, (picked, settings) = Searcher(libraries), picking.picked(source)
    least = (
        settings.search_threshold if threshold is None else typed_number(threshold, "--threshold")
    )
    if not -1 <= least < 1:
        raise InputError("--threshold: give a similarity from -1 to under 1")

    def query(rt_min: float | None) -> Query:
        usual = query_for(settings, rt_min)
        return structs.replace(
            usual,
            threshold=least,
            max_hits=hits,
            rt_range_min=typed_span(rt, "--rt") or usual.rt_range_min,
            maxima_nm=[typed_number(each, "--maximum") for each in maximum],
            name_part=name,
        )

    found = [(p.spectrum, searcher.search(p.spectrum, query(p.spectrum.rt_min))) for p in picked]
    if output == "json":
        print_json(
            [
                {"name": spectrum.name, "rt_min": spectrum.rt_min}
                | {
                    "hits": [
                        {"name": hit.entry.name, "similarity": hit.similarity}
                        | {"rt_min": hit.entry.rt_min, "library": hit.library}
                        for hit in own
                    ]
                }
                for spectrum, own in found
            ]
        )
        return
    rows = []
    for spectrum, own in found:
        rows += [
            [
                spectrum.name,
                h.entry.name,
                f"{h.similarity:.4f}",
                cell(h.entry.rt_min, ".3f"),
                h.library,
            ]
            for h in own
        ] or [[spectrum.name, f"nothing above {least:g}", "-", "-", ""]]
    print_table(["Spectrum", "Match", "Similarity", "Its time (min)", "Library"], rows, (2, 3))


def _searched(names: tuple[str, ...], archive: Path | None) -> list[Library]:
    from core_ext.store.libraries import library_names
    from sync_client.library_keeping import kept_library

    if archive and not names:
        with open_archive(archive) as store, store.reading() as db:
            names = tuple(library_names(db))
    if not names:
        raise InputError("give a --library, or an --archive that has one")
    return [kept_library(name, archive) for name in dict.fromkeys(names)]


COMMANDS = [library]
