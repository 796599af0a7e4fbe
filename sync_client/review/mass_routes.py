"""The page of a run's mass spectra, and what it asks for."""

import threading
from typing import Annotated

import numpy as np
from flask import Blueprint, Response, render_template, request
from msgspec import Meta, Struct
from sqlite_utils import Database
from werkzeug.exceptions import RequestEntityTooLarge

from core_ext.errors import InputError
from core_ext.formats import msp
from core_ext.formats.reading import LIMIT_MB
from core_ext.overview import extremes
from core_ext.settings_file import Name
from core_ext.spectra.mass.charge_series import ChargeSeries, mass_from_series
from core_ext.spectra.mass.chemistry import MassReport, mass_report
from core_ext.spectra.mass.compositions import USUAL_ELEMENTS, Compositions, formulas_for
from core_ext.spectra.mass.library import MassLibrary
from core_ext.spectra.mass.scans import Averaged
from core_ext.spectra.mass.spectrum import MassSpectrum
from core_ext.spectra.mass.tolerance import as_tolerance
from core_ext.store.database import Store
from core_ext.store.mass_libraries import (
    StoredLibrary,
    library_text,
    mass_libraries,
    mass_library,
    save_mass_library,
)
from core_ext.store.runs import StoredRun
from core_ext.text_input import decode
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.mass_runs import (
    ShownMassHit,
    ShownMassSpectrum,
    as_entry,
    as_spans,
    mass_series,
    of_stored,
    shown_hit,
    shown_spectrum,
)
from sync_client.review.pages import attachment

_MSP = "chemical/x-msp"
_MOST_POINTS = 100_000

Text = Annotated[str, Meta(max_length=2000)]


class SpectrumQuery(Struct, kw_only=True):
    # Minutes: 6.43 or 6.41-6.45. Backgrounds are parted by spaces.
    at: Text
    background: Text = ""
    series: Name | None = None
    precursor: float | None = None


class SearchQuery(SpectrumQuery, kw_only=True):
    library: Name
    tolerance: Text = "0.5"
    reverse: bool = False


class MassQuery(Struct, kw_only=True):
    formula: Text
    ion: Text = "M"


class FormulasQuery(Struct, kw_only=True):
    mz: float
    ion: Text = "[M+H]+"
    tolerance: Text = "5ppm"
    elements: Text = USUAL_ELEMENTS
    radicals: bool = False


class ChargesQuery(Struct, kw_only=True):
    # Parted by spaces.
    peaks: Text
    ion: Text = "[M+H]+"


class _LastLibrary:
    """A large one takes seconds to read, and is searched again at every click."""

    def __init__(self) -> None:
        self._sha256, self._library = "", MassLibrary([])
        self._lock = threading.Lock()

    def named(self, db: Database, name: str) -> MassLibrary:
        stored = mass_library(db, name)
        with self._lock:
            if stored.sha256 != self._sha256:
                self._library = MassLibrary(msp.parse(library_text(db, stored)))
                self._sha256 = stored.sha256
            return self._library


def mass_routes(archive: Store) -> Blueprint:
    routes, last = Blueprint("mass_spectra", __name__), _LastLibrary()

    def chosen(run_id: str, query: SpectrumQuery) -> tuple[str, Averaged]:
        spans, others = as_spans(query.at, "time"), as_spans(query.background, "background")
        if len(spans) != 1:
            raise InputError("time: give one time or one range")
        with archive.reading() as db:
            run = of_stored(StoredRun(db, run_id), query.series)
            return run.title, run.spectrum(spans[0], others, precursor_mz=query.precursor)

    @routes.get("/runs/<run_id>/mass-spectra")
    @Operation(Need.VIEWER, "The page of a run's mass spectra", HTML)
    def page(run_id: str) -> str:
        with archive.reading() as db:
            run = StoredRun(db, run_id)
            return render_template(
                "mass_spectra.html",
                run=run.summary(),
                series=mass_series(run),
                libraries=mass_libraries(db),
                elements=USUAL_ELEMENTS,
            )

    @routes.get("/api/v1/runs/<run_id>/mass-spectrum")
    @Operation(
        Need.VIEWER, "The spectrum of a time or a range", ShownMassSpectrum, query=SpectrumQuery
    )
    def spectrum(run_id: str) -> Response:
        mean = chosen(run_id, query_as(SpectrumQuery))[1]
        return reply(shown_spectrum(mean, _thinned(mean.spectrum)))

    @routes.get("/runs/<run_id>/spectrum.msp")
    @Operation(Need.VIEWER, "That spectrum as a library's entry", _MSP, query=SpectrumQuery)
    def entry(run_id: str) -> Response:
        title, mean = chosen(run_id, query := query_as(SpectrumQuery))
        made = as_entry(f"{title} at {query.at} min", mean, title)
        return attachment(msp.msp_text([made]).encode(), _MSP, f"{made.name}.msp")

    @routes.get("/api/v1/runs/<run_id>/mass-hits")
    @Operation(Need.VIEWER, "The entries most like it", list[ShownMassHit], query=SearchQuery)
    def hits(run_id: str) -> Response:
        mean = chosen(run_id, query := query_as(SearchQuery))[1]
        with archive.reading() as db:
            library = last.named(db, query.library)
        found = library.search(
            mean.spectrum,
            as_tolerance(query.tolerance),
            precursor_mz=mean.precursor_mz,
            by_reverse=query.reverse,
        )
        return reply(list(map(shown_hit, found)))

    @routes.post("/api/v1/mass-libraries")
    @Operation(
        Need.OPERATOR,
        "Keep the MSP `file` as a library, under its name without the ending",
        StoredLibrary,
        201,
        body="multipart/form-data",
    )
    def add_library() -> Response:
        request.max_content_length = LIMIT_MB * 1_000_000
        try:
            file = request.files.get("file")
        except RequestEntityTooLarge:
            raise InputError(f"file: larger than the limit of {LIMIT_MB} MB") from None
        if not (file and file.filename):
            raise InputError("file: choose an MSP file")
        try:
            text = decode(file.read())[0]
            count = len(msp.parse(text))
        except InputError as error:
            raise InputError(f"{file.filename[:200]}: {error}") from None
        name = file.filename.rpartition(".")[0] or file.filename
        with archive.writing() as db:
            return reply(save_mass_library(db, name, text, count, actor=caller().name), 201)

    @routes.get("/api/v1/masses")
    @Operation(Need.VIEWER, "A formula's masses and isotope pattern", MassReport, query=MassQuery)
    def masses() -> Response:
        query = query_as(MassQuery)
        return reply(mass_report(query.formula, query.ion))

    @routes.get("/api/v1/formulas")
    @Operation(Need.VIEWER, "The formulas that an m/z can have", Compositions, query=FormulasQuery)
    def formulas() -> Response:
        query = query_as(FormulasQuery)
        reach = as_tolerance(query.tolerance)
        found = formulas_for(query.mz, query.ion, reach, query.elements, radicals=query.radicals)
        return reply(found)

    @routes.get("/api/v1/charges")
    @Operation(Need.VIEWER, "A mass from its charge series", ChargeSeries, query=ChargesQuery)
    def charges() -> Response:
        query = query_as(ChargesQuery)
        try:
            peaks = [float(each.rstrip(",;").replace(",", ".")) for each in query.peaks.split()]
        except ValueError:
            raise InputError("peaks: give values of m/z, with spaces between them") from None
        return reply(mass_from_series(peaks, query.ion))

    return routes


def _thinned(spectrum: MassSpectrum) -> MassSpectrum:
    """For a browser, with no top lost."""
    kept = extremes(np.ascontiguousarray(spectrum.intensity), _MOST_POINTS)
    return MassSpectrum(spectrum.mz[kept], spectrum.intensity[kept], spectrum.is_profile)
