"""A run's page, and what it asks for: results, traces, trials, revisions and signatures."""

from typing import Annotated

from flask import Blueprint, Response, abort, render_template
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.events import Minutes
from core_ext.run import RunState
from core_ext.settings_file import Name
from core_ext.store.audit import Kind, latest_id, wall_time
from core_ext.store.runs import StoredRun
from core_ext.store.signatures import Meaning, Revision, Signature, add_signature, revisions_of
from net_link.access.commands import MAX_REASON
from net_link.access.keyring import Role
from net_link.web.access_routes import HTML
from net_link.web.guard import caller, require_password
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports import peak_table
from sync_client.reports.archived_run import NO_RESULT, glimpse_panels, history_lines, panels_of
from sync_client.reports.plot import render
from sync_client.review import proposals
from sync_client.review.batches import MAX_RUNS
from sync_client.review.pages import Id
from sync_client.review.proposals import Proposal, RevisionNumber, Saving
from sync_client.review.revision_changes import compared
from sync_client.review.run_review import Review, stored_review, tried_review
from sync_client.review.shelf import MAX_METHOD_BYTES
from sync_client.review.traces import Thinned, Traces, thinned
from sync_client.sync.reception import Reception

_PNG = "image/png"


class RevisionQuery(Struct):
    revision: RevisionNumber | None = None


class PairQuery(Struct):
    first: RevisionNumber = 1
    second: RevisionNumber | None = None


class TraceQuery(Struct, kw_only=True):
    channel: Name
    start_min: Minutes | None = None
    end_min: Minutes | None = None
    points: Annotated[int, Meta(ge=100, le=50_000)] = 4000


class Signing(Struct, kw_only=True, forbid_unknown_fields=True):
    # By run, the id of the result that the signer has before them.
    results: Annotated[dict[Id, Id], Meta(min_length=1, max_length=MAX_RUNS)]
    meaning: Meaning
    password: str
    comment: Annotated[str, Meta(max_length=MAX_REASON)] = ""


def run_routes(reception: Reception, traces: Traces) -> Blueprint:
    routes, archive = Blueprint("runs", __name__), reception.archive

    @routes.get("/runs/<run_id>")
    @Operation(Need.VIEWER, "A run's page", HTML, query=RevisionQuery)
    def page(run_id: str) -> str:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            summary = stored.summary()
            if stored.seal and latest_id(db, Kind.RESULT, run_id):
                traces.read_ahead(archive, run_id)
                return render_template("run.html", run=summary)
            history = history_lines(stored)
        glimpse, age_s = (stored.seal is None and reception.following.watch(run_id)) or (None, 0)
        return render_template(
            "live_run.html",
            run=summary,
            age_s=age_s,
            live=[channel for _, channel in glimpse_panels(glimpse)] if glimpse else None,
            history=history,
            table=peak_table,
            no_result=NO_RESULT,
        )

    @routes.get("/runs/<run_id>/plot.png")
    @Operation(Need.VIEWER, "A run's chromatograms, final or so far", _PNG)
    def plot(run_id: str) -> Response:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            title = stored.summary().sample or ""
            seen = None if (result := stored.result()) else reception.following.watch(run_id)
            panels = glimpse_panels(seen[0]) if seen else panels_of(stored)
        analysis = result.analysis if result else None
        return Response(
            render(title, panels or abort(409, NO_RESULT), "png", analysis), mimetype=_PNG
        )

    @routes.get("/runs/<run_id>/compare")
    @Operation(Need.VIEWER, "The page that compares two revisions", HTML, query=PairQuery)
    def compare(run_id: str) -> str:
        pair = query_as(PairQuery)
        with archive.reading() as db:
            run = StoredRun(db, run_id)
            changes = compared(db, run, pair.first, pair.second)
            return render_template("compare.html", run=run.summary(), changes=changes)

    @routes.get("/api/v1/runs/<run_id>/review")
    @Operation(Need.VIEWER, "A result as its page shows it", Review, query=RevisionQuery)
    def review(run_id: str) -> Response:
        with archive.reading() as db:
            return reply(stored_review(db, StoredRun(db, run_id), query_as(RevisionQuery).revision))

    @routes.get("/api/v1/runs/<run_id>/trace")
    @Operation(Need.VIEWER, "Part of a signal, thinned for display", Thinned, query=TraceQuery)
    def trace(run_id: str) -> Response:
        query = query_as(TraceQuery)
        with archive.reading() as db:
            channel = traces.of(StoredRun(db, run_id), query.channel)
        return reply(thinned(channel, query.start_min, query.end_min, query.points))

    @routes.post("/api/v1/runs/<run_id>/trials")
    @Operation(Need.OPERATOR, "Try changes to a result; nothing is stored", Review, body=Proposal)
    def try_out(run_id: str) -> Response:
        proposal = body_as(Proposal, MAX_METHOD_BYTES)
        with archive.reading() as db:
            draft = proposals.drafted(db, run := StoredRun(db, run_id), proposal)[1]
            return reply(tried_review(db, run, proposal.revision, draft))

    @routes.post("/api/v1/runs/<run_id>/results")
    @Operation(
        Need.OPERATOR, "Save a revision; 409 if overtaken or approved", Review, 201, body=Saving
    )
    def save(run_id: str) -> Response:
        proposals.save(archive, run_id, body_as(Saving, MAX_METHOD_BYTES), caller().name)
        with archive.reading() as db:
            return reply(stored_review(db, StoredRun(db, run_id), None), 201)

    @routes.post("/api/v1/signatures")
    @Operation(Need.OPERATOR, "Sign results, all or none", list[Signature], 201, body=Signing)
    def sign() -> Response:
        signing, role = body_as(Signing), caller().role
        if signing.meaning != Meaning.REVIEWED and role != Role.MANAGER:
            abort(403, f"to approve or reopen needs the role manager, and yours is {role}")
        if signing.meaning == Meaning.REOPENED and not signing.comment.strip():
            raise InputError("comment: say why it is reopened")
        signer, signatures = require_password(signing.password), []
        with archive.writing() as db:
            for run_id, result_id in signing.results.items():
                run = StoredRun(db, run_id)
                signature = Signature(
                    result_id=result_id,
                    result_sha256=_fit_to_sign(run, revisions_of(db, run_id), signing).sha256,
                    sample_revision=run.sample_revision,
                    meaning=signing.meaning,
                    signer=signer.name,
                    role=signer.role,
                    at=wall_time(),
                    comment=signing.comment.strip(),
                )
                add_signature(db, run_id, signature)
                signatures.append(signature)
        return reply(signatures, 201)

    return routes


def _fit_to_sign(run: StoredRun, revisions: list[Revision], signing: Signing) -> Revision:
    """The latest revision, unless its numbers are known to be due for a change."""
    summary = run.summary()
    name = f"{summary.sample} (run {run.id[:8]})"
    if (result := run.result()) is None:
        raise InputError(f"{name} has no result to sign")
    if signing.meaning == Meaning.APPROVED:
        if summary.state == RunState.DAMAGED:
            raise InputError(f"{name} is damaged")
        if summary.provisional:
            raise InputError(f"{name} is provisional: {result.provisional}")
        if run.is_stale(result):
            raise InputError(f"{name}: its details changed after its result; process it again")
    return revisions[-1]
