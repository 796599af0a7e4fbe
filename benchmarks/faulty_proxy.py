"""A proxy on loopback that cuts, stalls, truncates and corrupts what passes, at seeded random."""

import random
import select
import socket
import struct
import threading
from collections import Counter
from contextlib import suppress

FAULTS = ("cut", "stall", "truncate", "corrupt")
_RESET = struct.pack("ii", 1, 0)


class FaultyProxy:
    """Each piece, in either direction, is harmed with a chance that grows with its size."""

    def __init__(self, seed: int, longest_stall_s: float, silence_s: float = 3600) -> None:
        """A connection on which nothing has passed for `silence_s` is closed."""
        self._silence_s = silence_s
        self.faults: Counter[str] = Counter()
        self.bytes_passed = 0
        # The server's port, which changes when the server is started again.
        self.target = 0
        self.chance = 0.0
        self._random, self._longest_stall_s = random.Random(seed), longest_stall_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._closed = threading.Event()
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                caller, _ = self._listener.accept()
                threading.Thread(target=self._relay, args=[caller], daemon=True).start()

    def _relay(self, caller: socket.socket) -> None:
        with (
            suppress(OSError),
            caller,
            socket.create_connection(("127.0.0.1", self.target)) as server,
        ):
            other = {caller: server, server: caller}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while ready := select.select(list(other), [], [], self._silence_s)[0]:
                for source in ready:
                    if not (piece := source.recv(65_536)) or not self._pass(piece, other[source]):
                        return

    def _pass(self, piece: bytes, sink: socket.socket) -> bool:
        """False if the connection is to end."""
        chance, fault = self._random, None
        if chance.random() < self.chance * (1 + len(piece) / 16_000):
            self.faults[fault := chance.choice(FAULTS)] += 1
        place = chance.randrange(len(piece))
        if fault == "cut":
            sink.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET)
            return False
        if fault == "truncate":
            sink.sendall(piece[:place])
            return False
        if fault == "stall":
            sink.sendall(piece[:place])
            # Most are short, and a few outlast the programs' patience.
            self._closed.wait(self._longest_stall_s * chance.random() ** 8)
            piece = piece[place:]
        elif fault == "corrupt":
            changed = piece[place] ^ 1 << chance.randrange(8)
            piece = piece[:place] + bytes([changed]) + piece[place + 1 :]
        sink.sendall(piece)
        self.bytes_passed += len(piece)
        return True
