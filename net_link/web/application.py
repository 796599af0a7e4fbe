"""A Flask application that is closed by default, with logins, pairing and plain error answers."""

from collections.abc import Callable, Mapping
from urllib.parse import urlencode

from flask import Flask, Response, redirect, request
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response as AnyResponse

from core_ext.errors import FreedError, InputError, PeakboxError, SyncError, UnknownRunError
from core_ext.store.change_log import CursorMismatchError
from core_ext.store.database import Store
from core_ext.store.intake import ForeignRecordError
from core_ext.store.results import ChangedMeanwhileError
from core_ext.store.signatures import LockedError
from net_link.access.invitations import UninvitedError
from net_link.access.keyring import Keyring
from net_link.access.logins import Diary, Logins
from net_link.access.throttle import ThrottledError
from net_link.messages import RefusedError
from net_link.web.access_routes import Identity, access_routes
from net_link.web.guard import Guard
from net_link.web.json_io import reply
from net_link.web.operations import Need, Operation
from net_link.wire import HASH_HEADER

MAX_REQUEST_BYTES = 64_000
_SECURITY_HEADERS = {
    # Plotly sets styles inline.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
        " frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
    ),
    "Referrer-Policy": "same-origin",
}
# The first that fits counts. Any other error is 503.
_STATUS_CODES: dict[type[PeakboxError], int] = {
    ForeignRecordError: 403,
    UninvitedError: 403,
    UnknownRunError: 404,
    CursorMismatchError: 409,
    ChangedMeanwhileError: 409,
    LockedError: 409,
    FreedError: 410,
    RefusedError: 426,
    ThrottledError: 429,
    InputError: 400,
    SyncError: 400,
}


def guarded_app(
    module: str,
    store: Store,
    identity: Identity,
    diary: Diary,
    *,
    error_page: Callable[[str], str] | None = None,
    status_codes: Mapping[type[PeakboxError], int] = {},
) -> Flask:
    """With `error_page`, errors outside /api are pages, and lead to the login where that helps."""
    app = Flask(module)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    Operation(Need.NOTHING, "The pages' scripts and styles")(app.view_functions["static"])
    keyring = Keyring(store.folder)
    guard = Guard(keyring, Logins(keyring, diary), store.id)
    app.extensions["guard"] = guard
    app.before_request(guard.check)
    app.register_blueprint(access_routes(guard, store, identity))

    def refuse(message: str, status: int) -> AnyResponse:
        if error_page is None or request.path.startswith("/api/"):
            response = reply({"error": message}, status)
            if status == 401:
                response.headers["WWW-Authenticate"] = "Bearer"
            return response
        if status == 401:
            wanted = request.full_path.rstrip("?") if request.method == "GET" else "/"
            return redirect(f"/login?{urlencode({'next': wanted})}", 303)
        return Response(error_page(message), status)

    @app.errorhandler(HTTPException)
    def http_error(error: HTTPException) -> AnyResponse:
        return refuse(error.description or error.name, error.code or 500)

    @app.errorhandler(PeakboxError)
    def own_error(error: PeakboxError) -> AnyResponse:
        codes = {**status_codes, **_STATUS_CODES}.items()
        return refuse(
            str(error), next((code for kind, code in codes if isinstance(error, kind)), 503)
        )

    @app.after_request
    def secure(response: Response) -> Response:
        # No browser shows a sync message, and a metered link would pay for these at every check.
        if HASH_HEADER not in response.headers:
            response.headers.update(_SECURITY_HEADERS)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    return app
