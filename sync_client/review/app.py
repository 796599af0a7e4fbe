"""Read-only pages of the archive: the list of runs, and each run's plot and peaks."""

from flask import Flask, Response, abort, render_template, request
from werkzeug.exceptions import HTTPException

from core_ext.access import SECURITY_HEADERS, refusal
from core_ext.errors import PeakboxError, UnknownRunError
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun, list_runs
from sync_client.reports import peak_table
from sync_client.reports.archived_run import NO_RESULT, history_lines, panels_of
from sync_client.reports.plot import render_png

RUNS_A_PAGE = 50


def create_app(archive: Store) -> Flask:
    app = Flask(__name__)

    @app.before_request
    def guard() -> None:
        if reason := refusal(request.remote_addr, request.headers.get("Host"), request.origin):
            abort(403, reason)

    @app.after_request
    def secure(response: Response) -> Response:
        response.headers.update(SECURITY_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> tuple[str, int]:
        return render_template("error.html", message=error.description), error.code or 500

    @app.errorhandler(PeakboxError)
    def own_error(error: PeakboxError) -> tuple[str, int]:
        status = 404 if isinstance(error, UnknownRunError) else 503
        return render_template("error.html", message=error), status

    @app.get("/")
    def runs() -> str:
        page = min(max(request.args.get("page", 1, type=int), 1), 10**9)
        with archive.reading() as db:
            found = list_runs(db, RUNS_A_PAGE + 1, (page - 1) * RUNS_A_PAGE)
        more = len(found) > RUNS_A_PAGE
        return render_template("runs.html", runs=found[:RUNS_A_PAGE], page=page, more=more)

    @app.get("/runs/<run_id>")
    def run(run_id: str) -> str:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            summary, result, history = stored.summary(), stored.result(), history_lines(stored)
        return render_template(
            "run.html",
            run=summary,
            result=result,
            history=history,
            table=peak_table,
            no_result=NO_RESULT,
        )

    @app.get("/runs/<run_id>/plot.png")
    def plot(run_id: str) -> Response:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            title, panels = stored.summary().sample or "", panels_of(stored)
        return Response(render_png(title, panels), mimetype="image/png")

    return app
