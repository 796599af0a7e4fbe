"""A connection to an MQTT broker, on a thread of its own, which comes back whenever it can."""

import asyncio
import logging
import ssl
import threading
import uuid
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

import aiomqtt

from core_ext.errors import InputError, PeakboxError
from core_ext.text_input import decode, read_bytes
from net_link.broker_settings import BrokerSettings
from net_link.retrying import Backoff

# The broker publishes the will after one and a half times this of silence.
KEEPALIVE_S = 20
_PATIENCE_S = 10
_CLOSING_PATIENCE_S = 3
# The libraries would repeat, at every try, what `trouble` says once.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)

_log = logging.getLogger(__name__)


def tls_context(settings: BrokerSettings) -> ssl.SSLContext | None:
    try:
        return ssl.create_default_context(cafile=settings.ca_file) if settings.tls else None
    except OSError as error:
        cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"mqtt.ca_file: {settings.ca_file}: {cause}") from None


def password_of(settings: BrokerSettings) -> str | None:
    if not settings.password_file:
        return None
    try:
        if not (password := decode(read_bytes(Path(settings.password_file), 1))[0].strip()):
            raise InputError(f"{settings.password_file}: the file is empty")
    except InputError as error:
        raise InputError(f"mqtt.password_file: {error}") from None
    return password


class BrokerLink:
    """`talk` runs for each connection. `tell` hears of a new trouble, and of None once it is over.

    Closing cancels `talk`, which may still say goodbye.
    """

    def __init__(
        self,
        settings: BrokerSettings,
        talk: Callable[[aiomqtt.Client], Awaitable[None]],
        tell: Callable[[str | None], None],
        will: aiomqtt.Will | None = None,
        identifier: str | None = None,
    ) -> None:
        self._settings, self._talk, self._tell, self._will = settings, talk, tell, will
        self._identifier = identifier or f"peak{uuid.uuid4().hex[:18]}"
        self._trouble: str | None = "not connected yet"
        # Windows' usual loop cannot watch a socket for the MQTT library.
        self._loop = asyncio.SelectorEventLoop()
        self._task = self._loop.create_task(self._keep_connected())
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def close(self) -> None:
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._task.cancel)
        self._thread.join(_CLOSING_PATIENCE_S)

    def _run(self) -> None:
        self._loop.set_exception_handler(lambda *_: None)
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        self._loop.close()

    async def _keep_connected(self) -> None:
        backoff, (host, port) = Backoff(), self._settings.address
        # A failed goodbye would otherwise swallow the cancellation.
        while not self._task.cancelling():
            began = self._loop.time()
            try:
                async with self._client() as client:
                    self._note(None)
                    await self._talk(client)
            except (aiomqtt.MqttError, OSError, UnicodeError, PeakboxError) as error:
                self._note(f"{host}:{port}: {error}")
            except Exception as error:  # A bug of ours must not end the reporting for good.
                _log.exception("MQTT failed.")
                self._note(repr(error))
            if self._loop.time() - began > KEEPALIVE_S:
                backoff.reset()
            await asyncio.sleep(0 if self._task.cancelling() else backoff.wait_s())

    def _client(self) -> aiomqtt.Client:
        settings = self._settings
        return aiomqtt.Client(
            *settings.address,
            username=settings.username,
            password=password_of(settings),
            tls_context=tls_context(settings),
            identifier=self._identifier,
            will=self._will,
            keepalive=KEEPALIVE_S,
            timeout=_PATIENCE_S,
            max_queued_incoming_messages=10_000,
            logger=_QUIET,
        )

    def _note(self, trouble: str | None) -> None:
        if trouble != self._trouble and not self._task.cancelling():
            self._trouble = trouble
            self._tell(trouble)
