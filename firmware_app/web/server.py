"""The box's HTTP server, on its own threads."""

import threading

from cheroot import wsgi
from flask import Flask

from core_ext.errors import InputError


class WebServer:
    """Takes its port when it is made, so that a busy one is found before any device is touched."""

    def __init__(self, host: str, port: int) -> None:
        self._server = wsgi.Server(
            (host, port), Flask(__name__), numthreads=8, request_queue_size=64
        )
        self._server.max_request_header_size = 64_000
        self._thread = threading.Thread(target=self._server.serve, name="web", daemon=True)
        try:
            self._server.prepare()
        except (OSError, ValueError) as error:
            busy = "already in use" in str(error)
            cause = "the port is already in use; choose another with --port" if busy else error
            raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
        shown = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://{f'[{shown}]' if ':' in shown else shown}:{self._server.bind_addr[1]}"

    def start(self, app: Flask) -> None:
        self._server.wsgi_app = app
        self._thread.start()

    def close(self) -> None:
        self._server.stop()
