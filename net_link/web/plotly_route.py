"""plotly.js, served from the installed package, so that no page needs the internet."""

import importlib.util
import threading
import zlib
from functools import cache, partial
from pathlib import Path

from flask import Blueprint, Response, request, send_file

from core_ext.errors import PeakboxError
from net_link.web.operations import Need, Operation

_GZIP_FORMAT = 16 + zlib.MAX_WBITS
# Pages that open together must not each pack the script.
_PACKING = threading.Lock()


def plotly_route() -> Blueprint:
    routes = Blueprint("plotly", __name__)

    @routes.get("/plotly.js")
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

    return routes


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
