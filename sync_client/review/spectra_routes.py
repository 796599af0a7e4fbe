"""A run's page of diode-array spectra, and what it asks for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from flask import Blueprint, Response, render_template
from msgspec import Meta, Struct, structs

from core_ext.errors import InputError
from core_ext.settings_file import Name, Number, Positive
from core_ext.spectra.extraction import extracted
from core_ext.spectra.library import Entry, entry_of
from core_ext.spectra.search import Query
from core_ext.spectra.spectrum import Index
from core_ext.store.database import Store
from core_ext.store.libraries import library_names
from core_ext.store.results import Change, revise_result
from core_ext.store.runs import StoredRun
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.review.library_shelf import LibraryLine, LibraryShelf
from sync_client.review.pages import Id, Reason
from sync_client.review.proposals import require_latest
from sync_client.review.spectra_map import Map, MapQuery, SeriesCache, diode_arrays, mapped
from sync_client.review.spectra_review import PeakPurity, Pick, PurityCurve, SpectraReview
from sync_client.review.spectrum_curves import MAX_OVERLAID, Curve, Filtering, Treatment, curves_of
from sync_client.review.traces import Thinned, Traces, thinned

_API = "/api/v1/runs/<run_id>/spectra"
_MAX_VIEW_BYTES = 10_000_000
_TRACE_POINTS = 4000
_MOST_HITS = 10


class SeriesQuery(Struct, kw_only=True):
    series: Name | None = None


class ChannelQuery(SeriesQuery, kw_only=True):
    channel: Name


class PeakQuery(ChannelQuery, kw_only=True):
    # Counted from 0.
    peak: Annotated[int, Meta(ge=0)]


class ExtractionQuery(ChannelQuery, kw_only=True):
    start_min: Number | None = None
    end_min: Number | None = None


class ExtractedTrace(Thinned, frozen=True):
    unit: str


class ViewOrder(Struct, kw_only=True, forbid_unknown_fields=True):
    pick: Pick
    kept: Annotated[list[Entry], Meta(max_length=MAX_OVERLAID)] = []
    treatment: Treatment = Treatment()


class View(Struct, kw_only=True):
    # With no filter, as it would be kept.
    cursor: Entry
    compound: str
    notes: list[str]
    # The cursor's, and then those that were kept.
    curves: list[Curve]


class SearchOrder(Filtering, frozen=True, kw_only=True):
    pick: Pick
    # With none, all are searched.
    library: Name | None = None
    index: Index = "cosine"
    threshold: Annotated[float, Meta(ge=-1, le=1)] = 0.9
    window_min: Positive | None = None
    maxima_nm: Annotated[list[Positive], Meta(max_length=3)] = []
    name_part: Annotated[str, Meta(max_length=200)] = ""


class ShownHit(Struct):
    similarity: float
    library: str
    entry: Entry


class Hits(Struct):
    # What was searched for.
    searched: str
    hits: list[ShownHit]


class NewEntry(Struct, kw_only=True, forbid_unknown_fields=True):
    pick: Pick
    library: Name
    name: Name
    comment: Annotated[str, Meta(max_length=2000)] = ""
    replace: bool = False
    reason: Reason


class NewChannel(Struct, kw_only=True, forbid_unknown_fields=True):
    channel: Name
    # The id of the run's latest result.
    parent: Id
    reason: Reason


def spectra_routes(archive: Store, traces: Traces, libraries: LibraryShelf) -> Blueprint:
    routes, cache = Blueprint("spectra", __name__), SeriesCache()

    @contextmanager
    def reviewing(run_id: str, series: str | None) -> Iterator[SpectraReview]:
        with archive.reading() as db:
            run = StoredRun(db, run_id)
            yield SpectraReview(db, run, cache.of(run, series), traces)

    @routes.get("/runs/<run_id>/spectra")
    @Operation(Need.VIEWER, "The page of a run's diode-array spectra", HTML, query=SeriesQuery)
    def page(run_id: str) -> str:
        with archive.reading() as db:
            names = library_names(db)
        with reviewing(run_id, query_as(SeriesQuery).series) as review:
            return render_template(
                "spectra.html",
                run=review.run.summary(),
                outline=review.outline(),
                series_names=diode_arrays(review.run),
                libraries=names,
            )

    @routes.get(f"{_API}/map")
    @Operation(Need.VIEWER, "Absorbance by time and wavelength, thinned", Map, query=MapQuery)
    def contour(run_id: str) -> Response:
        query = query_as(MapQuery)
        with archive.reading() as db:
            series = cache.of(StoredRun(db, run_id), query.series)
        return reply(mapped(series, query))

    @routes.get(f"{_API}/trace")
    @Operation(
        Need.VIEWER, "Any channel of the spectra, thinned", ExtractedTrace, query=ExtractionQuery
    )
    def trace(run_id: str) -> Response:
        query = query_as(ExtractionQuery)
        with archive.reading() as db:
            run, name = StoredRun(db, run_id), query.channel
            series = cache.of(run, query.series)
            is_other = name in run.recorded_names or len(run.axes) > 1
            channel = traces.of(run, name) if is_other else extracted([series], name)
        part = thinned(channel, query.start_min, query.end_min, _TRACE_POINTS)
        return reply(ExtractedTrace(**structs.asdict(part), unit=channel.unit))

    @routes.post(f"{_API}/views")
    @Operation(Need.VIEWER, "A spectrum, and others compared with it", View, body=ViewOrder)
    def view(run_id: str) -> Response:
        order = body_as(ViewOrder, _MAX_VIEW_BYTES)
        with reviewing(run_id, order.pick.series) as review:
            spectrum, compound, notes = structs.astuple(review.picked(order.pick))
        cursor = Entry(
            name=spectrum.name,
            rt_min=spectrum.rt_min,
            unit=spectrum.unit,
            operations=spectrum.operations,
            wavelength_nm=tuple(spectrum.wavelength_nm.tolist()),
            values=tuple(spectrum.values.tolist()),
        )
        at_cursor = structs.replace(spectrum, name="At the cursor")
        curves = curves_of([at_cursor, *map(Entry.spectrum, order.kept)], order.treatment)
        return reply(View(cursor=cursor, compound=compound, notes=notes, curves=curves))

    @routes.get(f"{_API}/purity")
    @Operation(Need.VIEWER, "The purity of a channel's peaks", list[PeakPurity], query=ChannelQuery)
    def purity(run_id: str) -> Response:
        query = query_as(ChannelQuery)
        with reviewing(run_id, query.series) as review:
            return reply(review.purities(query.channel))

    @routes.get(f"{_API}/purity-curve")
    @Operation(Need.VIEWER, "A peak's purity curve", PurityCurve, query=PeakQuery)
    def purity_curve(run_id: str) -> Response:
        query = query_as(PeakQuery)
        with reviewing(run_id, query.series) as review:
            return reply(review.purity_curve(query.channel, query.peak))

    @routes.post(f"{_API}/searches")
    @Operation(Need.VIEWER, "Search the libraries for a spectrum", Hits, body=SearchOrder)
    def search(run_id: str) -> Response:
        order = body_as(SearchOrder)
        with reviewing(run_id, order.pick.series) as review:
            spectrum = review.picked(order.pick).spectrum
        at_min, reach = spectrum.rt_min or 0.0, order.window_min
        query = Query(
            comparison=order.comparison(order.index),
            threshold=order.threshold,
            max_hits=_MOST_HITS,
            rt_range_min=(at_min - reach, at_min + reach) if reach else None,
            maxima_nm=order.maxima_nm,
            name_part=order.name_part,
        )
        hits = libraries.searcher(order.library).search(spectrum, query)
        searched = ", ".join([spectrum.name, *spectrum.operations])
        return reply(Hits(searched, [ShownHit(*structs.astuple(hit)) for hit in hits]))

    @routes.post(f"{_API}/entries")
    @Operation(Need.OPERATOR, "Add a spectrum to a library", LibraryLine, 201, body=NewEntry)
    def add_entry(run_id: str) -> Response:
        new = body_as(NewEntry)
        with reviewing(run_id, new.pick.series) as review:
            spectrum = review.picked(new.pick).spectrum
        source = f"run {run_id[:8]}, {spectrum.name}"
        entry = entry_of(structs.replace(spectrum, name=new.name), new.comment, source)
        line = libraries.revise(
            new.library, [entry], replace=new.replace, actor=caller().name, reason=new.reason
        )
        return reply(line, 201)

    @routes.post(f"{_API}/channels")
    @Operation(
        Need.OPERATOR, "Add an extracted channel to the result", list[str], 201, body=NewChannel
    )
    def add_channel(run_id: str) -> Response:
        new = body_as(NewChannel)
        with archive.reading() as db:
            run = StoredRun(db, run_id)
            require_latest(db, run_id, new.parent)
            if new.channel in run.channel_names():
                raise InputError(f"channel: the result has {new.channel} already")
        change = Change(extract=[new.channel])
        result = revise_result(archive, run_id, change, reason=new.reason, actor=caller().name)
        return reply([channel.name for channel in result.channels], 201)

    return routes
