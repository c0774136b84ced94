"""The bytes of a file, a pipe or standard input, decompressed, as they arrive.

Chunks are never larger than CHUNK_BYTES. An empty chunk says that a pipe has been quiet for
QUIET_SECONDS. On Windows there is no such chunk.
"""

import bz2
import lzma
import os
import re
import select
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.core.storage.pack import content_of, is_pack

CHUNK_BYTES = 1 << 16
QUIET_SECONDS = 0.25
ZIP = b"PK\x03\x04"

_MAGIC_BYTES = 10
_COMPRESSIONS: list[tuple[str, bytes, Callable[[], Any]]] = [
    ("gzip", rb"\x1f\x8b", lambda: zlib.decompressobj(wbits=31)),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.BZ2Decompressor),
    ("xz", rb"\xfd7zXZ\x00", lzma.LZMADecompressor),
]
_UNSUPPORTED = {ZIP: "zip", b"\x28\xb5\x2f\xfd": "zstd"}


def display_name(path: str) -> str:
    """What messages call a file."""
    return "<stdin>" if path == "-" else str(path)


def read_chunks(path: str, allow_zip: bool = False) -> Iterator[bytes]:
    """The bytes of a file ("-" is standard input), decompressed if it is gzip, bzip2 or xz.

    A zip file is an error, unless `allow_zip` lets it through unchanged.
    """
    name = display_name(path)
    head, chunks = peek(_read_raw(path), _MAGIC_BYTES)
    for method, magic, start in _COMPRESSIONS:
        if re.match(magic, head):
            return _decompress(chunks, start, name, method)
    if head[:4] in _UNSUPPORTED and not (allow_zip and head.startswith(ZIP)):
        raise InputError(
            name,
            None,
            f"this is a {_UNSUPPORTED[head[:4]]} file. Unpack it, or use gzip, bzip2 or xz.",
            "unreadable file",
        )
    return chunks


def peek(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """At least `size` bytes or one line from the start of a stream, and the whole stream."""
    head = b""
    for chunk in chunks:
        head += chunk
        if len(head) >= size or b"\n" in head:
            break
    return head, chain([head] if head else [], chunks)


def _read_raw(path: str) -> Iterator[bytes]:
    if path == "-" and sys.stdin is None:
        raise InputError("<stdin>", None, "it is closed. Name a file.", "unreadable file")
    try:
        if is_pack(Path(path).parent):
            yield from filter(None, [content_of(Path(path))])
            return
        stream: Any
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as stream:
            # read1 keeps nothing back in the buffer, so select sees all that is left.
            while chunk := stream.read1(CHUNK_BYTES):
                yield chunk
                if _is_quiet(stream):
                    yield b""
    except OSError as error:
        message = f"cannot read it: {error.strerror or error}. Check the path and its permissions."
        raise InputError(display_name(path), None, message, "unreadable file") from None


def _is_quiet(stream: Any) -> bool:
    try:
        return not select.select([stream], [], [], QUIET_SECONDS)[0]
    except (OSError, ValueError):  # no descriptor, or Windows, which selects only sockets
        return False


def _decompress(
    chunks: Iterator[bytes], start: Callable[[], Any], name: str, method: str
) -> Iterator[bytes]:
    """Decompresses a stream of one or more members. Unlike `gzip.open`, it never waits to fill a
    buffer."""
    member = None
    try:
        for data in chunks:
            if not data:
                yield b""
            more = False
            while data or more:
                if member is None:
                    data = data.lstrip(b"\0")  # padding between members
                    if not data:
                        break
                    member = start()
                plain = member.decompress(data, CHUNK_BYTES)
                if plain:
                    yield plain
                if member.eof:
                    data, member, more = member.unused_data, None, False
                else:
                    # zlib hands back the input that it had no room for; the others keep it.
                    data, more = getattr(member, "unconsumed_tail", b""), bool(plain)
    except (OSError, zlib.error, lzma.LZMAError) as error:
        message = f"the {method} data is damaged ({error}). Copy or compress the file again."
        raise InputError(name, None, message, "damaged file") from None
    if member is not None:
        message = f"the {method} data is cut short. Copy or compress the file again."
        raise InputError(name, None, message, "damaged file")


def count_lines(path: str) -> int | None:
    """The number of lines in a file, for a progress bar. None for a pipe or an unreadable file."""
    if path == "-" or not os.path.isfile(path):
        return None
    try:
        return sum(block.count(b"\n") for block in read_chunks(path))
    except (OSError, InputError):
        return None
