"""The box's web application: who may ask, how errors answer, and the page's files."""

import importlib.util
import threading
import zlib
from functools import cache, partial
from pathlib import Path

from flask import Flask, Response, abort, request, send_file
from werkzeug.exceptions import HTTPException

from core_ext.access import SECURITY_HEADERS, refusal
from core_ext.errors import InputError, PeakboxError, UnknownRunError
from core_ext.store.change_log import CursorMismatchError
from firmware_app.acquisition.box import Box, NotNowError
from firmware_app.web.backlog import Backlog
from firmware_app.web.control_routes import control_routes
from firmware_app.web.json_io import reply
from firmware_app.web.run_routes import run_routes
from firmware_app.web.status_routes import status_routes
from firmware_app.web.sync_routes import sync_routes

MAX_REQUEST_BYTES = 64_000
_GZIP_FORMAT = 16 + zlib.MAX_WBITS
# Pages that open together must not each pack the script.
_PACKING = threading.Lock()
# These hold no sample data, and answer on every address.
_OPEN_ENDPOINTS = {"page", "static", "status.health", "status.metrics"}
_STATUS_CODES = {InputError: 400, UnknownRunError: 404, NotNowError: 409, CursorMismatchError: 409}


def create_app(box: Box) -> Flask:
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    backlog = Backlog(box.store)
    app.register_blueprint(run_routes(box, backlog), url_prefix="/api/v1")
    app.register_blueprint(control_routes(box), url_prefix="/api/v1")
    app.register_blueprint(status_routes(box, backlog))
    sync = sync_routes(box.store, box.config.name, box.note_sync)
    app.register_blueprint(sync, url_prefix="/api/v1/sync")

    @app.before_request
    def guard() -> None:
        reason = refusal(request.remote_addr, request.headers.get("Host"), request.origin)
        if reason and request.endpoint not in _OPEN_ENDPOINTS:
            abort(403, reason)

    @app.after_request
    def secure(response: Response) -> Response:
        response.headers.update(SECURITY_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> Response:
        return reply({"error": error.description}, error.code or 500)

    @app.errorhandler(PeakboxError)
    def own_error(error: PeakboxError) -> Response:
        return reply({"error": str(error)}, _STATUS_CODES.get(type(error), 503))

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/plotly.js")
    def plotly() -> Response:
        if request.accept_encodings["gzip"]:
            with _PACKING:
                response = Response(_plotly_gzipped(), mimetype="text/javascript")
            response.content_encoding = "gzip"
        else:
            response = send_file(_plotly_path(), "text/javascript")
        response.headers.update({"Cache-Control": "max-age=86400", "Vary": "Accept-Encoding"})
        return response

    return app


def _plotly_path() -> Path:
    # Importing the package would cost a small board seconds and tens of megabytes.
    spec = importlib.util.find_spec("plotly")
    if spec is None or spec.origin is None:
        raise PeakboxError("the plotly package is missing; install Peakbox again")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


@cache
def _plotly_gzipped() -> list[bytes]:
    """In pieces, so that neither packing nor sending it needs a copy of the whole."""
    packer = zlib.compressobj(5, wbits=_GZIP_FORMAT)
    with _plotly_path().open("rb") as file:
        pieces = [packer.compress(piece) for piece in iter(partial(file.read, 65_536), b"")]
    return [*filter(None, pieces), packer.flush()]
