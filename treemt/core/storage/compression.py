"""Compresses an array of numbers, a block at a time.

A block is laid out as *planes*: the lowest byte of every number, then the next, and so on. Bytes of
one plane are alike, so Zstandard does much better on them. With `delta`, the numbers are first
replaced by their differences, with the sign in the lowest bit.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import zstandard

from treemt.core.storage._planes import join_planes
from treemt.core.storage.arrays import Array

BLOCK = 1 << 17  # numbers
PLANES, DELTA = CODECS = ("planes", "delta")
WORTHWHILE = 0.9  # the size beside the plain one, up to which an array is compressed
_OF_NUMBERS = zstandard.ZstdCompressionParameters.from_level(1, min_match=7)
_OF_BYTES = zstandard.ZstdCompressionParameters.from_level(7)  # which may be text


def blocks_of(pieces: Iterable[Array]) -> Iterator[Array]:
    """The items of flat arrays, as unsigned numbers in blocks. Only the last may be short."""
    rest = None
    for piece in pieces:
        piece = piece.view(f"<u{piece.itemsize}")
        rest = piece if rest is None or not len(rest) else np.concatenate([rest, piece])
        while len(rest) >= BLOCK:
            yield rest[:BLOCK]
            rest = rest[BLOCK:]
    if rest is not None and len(rest):
        yield rest


def best_codec(block: Array) -> str | None:
    """The codec that suits an array with such a block. None if neither is worthwhile."""
    sizes = {codec: len(compressed(block, codec)) for codec in CODECS}
    best = min(sizes, key=sizes.__getitem__)
    return best if sizes[best] < WORTHWHILE * block.nbytes else None


def compressed(block: Array, codec: str) -> bytes:
    if codec == DELTA:
        steps = np.diff(block, prepend=block.dtype.type(0)).view(f"<i{block.itemsize}")
        block = steps << 1 ^ steps >> 8 * block.itemsize - 1
    planes = block.view(np.uint8).reshape(len(block), -1).T.tobytes()
    settings = _OF_BYTES if block.itemsize == 1 else _OF_NUMBERS
    return zstandard.ZstdCompressor(compression_params=settings).compress(planes)


def decompressed(frames: Iterable[bytes], codec: str, count: int, dtype: np.dtype) -> Array:
    """The flat array, in the machine's byte order. Raises ValueError if the frames do not hold
    it."""
    found, reader = np.empty(count, f"u{dtype.itemsize}"), zstandard.ZstdDecompressor()
    for start, frame in zip(range(0, count, BLOCK), frames, strict=True):
        out = found[start : start + BLOCK]
        try:
            if zstandard.frame_content_size(frame) != out.nbytes:
                raise ValueError("a compressed block has the wrong size")
            join_planes(reader.decompress(frame), out, codec == DELTA)
        except zstandard.ZstdError as error:
            raise ValueError(f"a block does not decompress ({error})") from None
    found.flags.writeable = False
    return found.view(dtype.newbyteorder("="))
