"""The box's web application: its routes put together, and the page's files."""

import importlib.util
import threading
import zlib
from functools import cache, partial
from pathlib import Path

from flask import Flask, Response, request, send_file

from core_ext.errors import PeakboxError
from firmware_app.acquisition.box import NotNowError
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.sync.outpost import Outpost
from firmware_app.web.control_routes import control_routes
from firmware_app.web.run_routes import run_routes
from firmware_app.web.sequence_routes import sequence_routes
from firmware_app.web.status_routes import status_routes
from firmware_app.web.sync_routes import sync_routes
from net_link.messages import BOX
from net_link.web.access_routes import HTML, Identity
from net_link.web.application import guarded_app
from net_link.web.operations import Need, Operation

_GZIP_FORMAT = 16 + zlib.MAX_WBITS
# Pages that open together must not each pack the script.
_PACKING = threading.Lock()


def sync_app(outpost: Outpost) -> Flask:
    """As much of a box as a desk sees."""
    identity = Identity(BOX, outpost.name)
    app = guarded_app(
        __name__,
        outpost.store,
        identity,
        partial(outpost.log, "info"),
        status_codes={NotNowError: 409},
    )
    app.register_blueprint(sync_routes(outpost), url_prefix="/api/v1/sync")
    return app


def create_app(box: SequencingBox, outpost: Outpost | None = None) -> Flask:
    outpost = outpost or Outpost.of(box)
    app = sync_app(outpost)
    app.register_blueprint(run_routes(box, outpost.backlog), url_prefix="/api/v1")
    app.register_blueprint(control_routes(box), url_prefix="/api/v1")
    app.register_blueprint(sequence_routes(box), url_prefix="/api/v1")
    app.register_blueprint(status_routes(box, outpost.backlog))

    @app.get("/")
    @Operation(Need.NOTHING, "The status page, which holds no data itself", HTML)
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/plotly.js")
    @Operation(Need.VIEWER, "The plotting library", "text/javascript")
    def plotly() -> Response:
        if request.accept_encodings["gzip"]:
            with _PACKING:
                response = Response(_plotly_gzipped(), mimetype="text/javascript")
            response.content_encoding = "gzip"
        else:
            response = send_file(_plotly_path(), "text/javascript")
        response.headers.update(
            {"Cache-Control": "private, max-age=86400", "Vary": "Accept-Encoding"}
        )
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
