"""An HTTP server on its own threads, which speaks both plain HTTP and TLS on one port.

So a phone sees a box's health with no certificate warning, and a login on the same port is private.
"""

import logging
import socket
import ssl
import threading
from functools import cache
from pathlib import Path
from typing import Any

from cheroot import server as http
from cheroot import wsgi
from cheroot.makefile import MakeFile
from flask import Flask

from core_ext.errors import InputError, PeakboxError
from net_link.access.certificate import server_context
from net_link.access.keyring import Keyring

_TLS_HANDSHAKE = b"\x16"
# How long a silent caller may hold a thread, and how long an idle connection is kept.
_SILENCE_S, _KEPT_S = 15, 330
_MOST_DRAINED_BYTES = 2_000_000

_log = logging.getLogger(__name__)


class _Request(http.HTTPRequest):
    def send_headers(self) -> None:
        # To keep the connection, a refused body would be read into memory whatever its size.
        if getattr(getattr(self, "rfile", None), "remaining", 0) > _MOST_DRAINED_BYTES:
            self.close_connection = True
        super().send_headers()


class _Connection(http.HTTPConnection):
    """cheroot's own TLS shakes hands in its one accepting thread, which a stalled link blocks."""

    RequestHandlerClass = _Request
    _is_new = True

    def communicate(self) -> bool:
        try:
            if self._is_new:
                self._is_new = False
                self._secure_if_asked()
            return bool(super().communicate())  # type: ignore[no-untyped-call]
        except OSError:
            return False
        except PeakboxError as error:
            _log.error("%s", error)
            return False

    def _secure_if_asked(self) -> None:
        plain: socket.socket = self.socket
        plain.settimeout(_SILENCE_S)
        if plain.recv(1, socket.MSG_PEEK) == _TLS_HANDSHAKE:
            self.socket = self.server.tls_context().wrap_socket(plain, server_side=True)
            self.rfile = MakeFile(self.socket, "rb", self.rbufsize)
            self.wfile = MakeFile(self.socket, "wb", self.wbufsize)
            self.ssl_env = {"wsgi.url_scheme": "https"}

    def close(self) -> None:
        # A failed handshake has closed the socket already.
        if self.socket.fileno() >= 0:
            super().close()


class _Server(wsgi.Server):
    ConnectionClass = _Connection
    max_request_header_size = 64_000
    keep_alive_conn_limit = 200
    # Also how long it may take to notice that it is to stop.
    expiration_interval = 0.05
    tls_context: Any

    def error_log(self, msg: str = "", level: int = 20, traceback: bool = False) -> None:
        # A link that breaks is no news, and least of all worth a traceback.
        if not msg.startswith("socket.error"):
            _log.log(level, "%s", msg, exc_info=traceback)


class WebServer:
    """Takes its port when it is made, so that a busy one is found before any device is touched."""

    def __init__(self, host: str, port: int, folder: Path, threads: int = 8) -> None:
        """`folder` is the store's, which holds the certificate."""
        self._server = _Server(
            (host, port),
            Flask(__name__),
            numthreads=threads,
            server_name="peakbox",
            request_queue_size=128,
            timeout=_KEPT_S,
            shutdown_timeout=2,
        )

        @cache
        def tls_context() -> ssl.SSLContext:
            return server_context(Keyring(folder))

        self._server.tls_context = tls_context
        self._thread = threading.Thread(target=self._server.serve, name="web", daemon=True)
        try:
            self._server.prepare()
        except (OSError, ValueError) as error:
            busy = "already in use" in str(error)
            cause = "the port is already in use; choose another with --port" if busy else error
            raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
        self.host, self.port = host, int(self._server.bind_addr[1])
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{self.port}"

    @property
    def outside_url(self) -> str:
        """The best guess at how others reach it."""
        if self.host in ("0.0.0.0", "::"):
            return f"https://{socket.gethostname()}:{self.port}"
        return self.url.replace("http", "https", 1)

    def start(self, app: Flask) -> None:
        self._server.wsgi_app = app
        self._thread.start()

    def close(self) -> None:
        self._server.stop()
