"""Files that appear whole or not at all, even if the power goes or the stick is pulled."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from core_ext.errors import StoreError


@contextmanager
def whole_file(path: Path, mode: int = 0o666, *, durable: bool = True) -> Iterator[BinaryIO]:
    unfinished = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        try:
            with open(unfinished, "xb", opener=lambda name, how: os.open(name, how, mode)) as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"{path}: cannot be written: {error.strerror}") from None
    if durable:
        # Windows cannot open a folder.
        with suppress(OSError):
            flush_folder(path.parent)


def flush_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
