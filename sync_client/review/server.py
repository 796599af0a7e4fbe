"""Serves the archive's pages on this computer only."""

from collections.abc import Callable

from cheroot import wsgi

from core_ext.errors import InputError
from core_ext.store.database import Store
from sync_client.review.app import create_app


def serve(archive: Store, port: int, announce: Callable[[str], None]) -> None:
    server = wsgi.Server(("127.0.0.1", port), create_app(archive), numthreads=4)
    try:
        server.prepare()
    except OSError:
        raise InputError(
            f"port {port} is in use or not allowed; choose another with --port"
        ) from None
    try:
        announce(f"http://127.0.0.1:{server.bind_addr[1]}")
        server.serve()
    finally:
        server.stop()
