"""The files on a stick: a bundle from a box, and a receipt from a desk.

Each is a line that names its kind and format, then frames. A frame is a length of four bytes, the
SHA-256 of its content, and that content: a message as gzipped MessagePack.
"""

import hashlib
import re
import struct
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import BinaryIO

import msgspec

from core_ext.errors import InputError
from net_link import wire
from net_link.whole_file import whole_file

FILE_FORMAT = 1
BUNDLE, RECEIPT = "bundle", "receipt"
_FRAME_HEAD = struct.Struct(">I32s")


def file_name(box: str, store: str, detail: str, kind: str) -> str:
    """One that FAT takes."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", f"{box[:40]} {store[:8]} {detail}").strip("-")
    return f"{plain}.peak{kind}"


def files_in(folder: Path, kind: str) -> list[Path]:
    """macOS leaves a hidden companion beside each file on a stick."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return [path for path in paths if path.suffix.lower() == f".peak{kind}"]


def frame_of(message: object) -> bytes:
    content = wire.packed(msgspec.msgpack.encode(message))
    return _FRAME_HEAD.pack(len(content), hashlib.sha256(content).digest()) + content


def write_frames(path: Path, kind: str, frames: Iterable[bytes]) -> None:
    with whole_file(path) as file:
        file.write(f"peakbox {kind} {FILE_FORMAT}\n".encode())
        file.writelines(frames)


def read_frames(path: Path, kind: str) -> Generator[bytes, None, None]:
    """Each message's bytes, at least one. Raises InputError on reaching damage."""
    try:
        with path.open("rb") as file:
            _check_first_line(path, file.readline(40), kind)
            yield _read_frame(path, file, file.read(_FRAME_HEAD.size))
            while head := file.read(_FRAME_HEAD.size):
                yield _read_frame(path, file, head)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _check_first_line(path: Path, line: bytes, kind: str) -> None:
    if not (match := re.fullmatch(rb"peakbox %b (\d+)\n" % kind.encode(), line)):
        raise InputError(f"{path}: not a Peakbox {kind}")
    if (version := int(match[1])) != FILE_FORMAT:
        raise InputError(
            f"{path}: {kind} format {version} is not one that this Peakbox reads ({FILE_FORMAT});"
            " upgrade"
        )


def _read_frame(path: Path, file: BinaryIO, head: bytes) -> bytes:
    start = file.tell() - len(head)
    if len(head) == _FRAME_HEAD.size:
        length, digest = _FRAME_HEAD.unpack(head)
        content = file.read(length) if length <= wire.MAX_MESSAGE_BYTES else b""
        if hashlib.sha256(content).digest() == digest:
            return wire.unpacked(content)
    raise InputError(f"{path}: damaged or cut short after byte {start:,}")
