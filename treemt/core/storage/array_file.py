"""Files of named arrays, little-endian and in C order.

The header is JSON: `{name: {"dtype": "<i4", "shape": [2, 3], "offset": 0}}`. An offset counts from
the start of the data, and is a multiple of 64. The header's length takes 8 bytes, little-endian.

Version 1 holds plain arrays, ready to be memory-mapped. It has the 8 bytes PLAIN, the header's
length, the header, and from the next multiple of 64 bytes the data.

Version 2 compresses the arrays that gain by it. It has the 8 bytes COMPRESSED, from byte 64 the
data, and then the header and the header's length. A compressed array has the further keys `codec`
and `blocks`, the sizes of its Zstandard frames, one for each block of `compression.py`. It is
unpacked into memory when the file is opened. The other arrays are still mapped.

`to_arrays` in `arrays.py` says how the fields of a dataclass name their arrays.
"""

import json
import math
import mmap
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any
from weakref import WeakSet

import numpy as np

from treemt.core.storage.arrays import Array

PLAIN, COMPRESSED = b"TREEMT\0\1", b"TREEMT\0\2"
MOST_UNPACKED = 1 << 30  # bytes of a file that is compressed. A larger one is better mapped
LEAST_COMPRESSED = 1 << 14  # bytes of an array
_LENGTH, _ALIGNMENT = 8, 64  # bytes of the header's length; an array starts at a multiple
_DTYPES = {"|b1", "|i1", "|u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8", "<f2", "<f4", "<f8"}
Chunks = Iterator[bytes | memoryview]
_LARGE_MAPS: WeakSet[mmap.mmap] = WeakSet()


class Pieces:
    """An array that is too large to hold, and can only be written."""

    def __init__(
        self, dtype: np.dtype, shape: tuple[int, ...], read: Callable[[], Iterable[Array]]
    ) -> None:
        self.dtype, self.shape, self.read = dtype, shape, read
        self.nbytes = dtype.itemsize * math.prod(shape)


def array_file(arrays: Mapping[str, Array | Pieces], compress: bool = False) -> Chunks:
    """The content of a file with these arrays of booleans, integers or floats."""
    header: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        if (dtype := array.dtype.newbyteorder("<").str) not in _DTYPES:
            raise TypeError(f"array {name!r} has dtype {array.dtype}, which cannot be stored")
        header[name] = {"dtype": dtype, "shape": array.shape}
    sizes = [array.nbytes for array in arrays.values()]
    if compress and sum(sizes) <= MOST_UNPACKED and max(sizes, default=0) >= LEAST_COMPRESSED:
        return _compressed_file(arrays, header)
    return _plain_file(arrays, header)


def _plain_file(arrays: Mapping[str, Array | Pieces], header: dict[str, dict[str, Any]]) -> Chunks:
    offsets = accumulate((_aligned(array.nbytes) for array in arrays.values()), initial=0)
    text = _text(
        {name: x | {"offset": at} for (name, x), at in zip(header.items(), offsets, strict=False)}
    )
    start = PLAIN + len(text).to_bytes(_LENGTH, "little") + text
    yield start + _padding(len(start))
    for array in arrays.values():
        yield from (piece.view(np.uint8).data for piece in _flat(array))
        yield _padding(array.nbytes)


def _compressed_file(
    arrays: Mapping[str, Array | Pieces], header: dict[str, dict[str, Any]]
) -> Chunks:
    from treemt.core.storage.compression import best_codec, blocks_of, compressed

    yield COMPRESSED + _padding(len(COMPRESSED))
    offset = 0
    for name, array in arrays.items():
        blocks, sizes = blocks_of(_flat(array)), []
        first = [next(blocks)] if array.nbytes >= LEAST_COMPRESSED else []
        codec = best_codec(first[0]) if first else None
        for block in chain(first, blocks):
            yield (data := compressed(block, codec) if codec else block.view(np.uint8).data)
            sizes.append(len(data))
        yield _padding(sum(sizes))
        header[name] |= {"offset": offset} | ({"codec": codec, "blocks": sizes} if codec else {})
        offset += _aligned(sum(sizes))
    yield (text := _text(header)) + len(text).to_bytes(_LENGTH, "little")


def read_arrays(file: Path) -> dict[str, Array]:
    """Maps the arrays of a file that no manifest lists, so without a checksum."""
    with file.open("rb") as stream:
        return parse_arrays(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ), file.name)


def parse_arrays(data: mmap.mmap | bytes, file_name: str) -> dict[str, Array]:
    """The arrays of a file's content, read-only. Raises ValueError or KeyError if it is damaged."""
    magic, after = data[: len(PLAIN)], len(PLAIN) + _LENGTH
    if magic == COMPRESSED:
        stop, base = len(data) - _LENGTH, _ALIGNMENT
        start = stop - int.from_bytes(data[stop:], "little")
    else:
        start, stop = after, after + int.from_bytes(data[len(PLAIN) : after], "little")
        base = _aligned(stop)
    if magic not in (PLAIN, COMPRESSED) or not after <= start <= stop <= len(data):
        raise ValueError(f"{file_name} is not an array file")
    arrays, unpacked = {}, 0
    for name, layout in dict(json.loads(data[start:stop])).items():
        dtype, shape, offset = layout["dtype"], layout["shape"], layout["offset"]
        sizes = layout["blocks"] if "codec" in layout else []
        numbers = [*shape, offset, *sizes]
        if (
            dtype not in _DTYPES
            or offset % _ALIGNMENT
            or not all(type(x) is int and x >= 0 for x in numbers)
        ):
            raise ValueError(f"array {name!r} in {file_name} has an impossible layout")
        dtype, count, first = np.dtype(dtype), math.prod(shape), base + offset
        unpacked += count * dtype.itemsize if sizes else 0
        if first + (sum(sizes) or count * dtype.itemsize) > len(data) or unpacked > MOST_UNPACKED:
            raise ValueError(f"array {name!r} runs past the end of {file_name}")
        if sizes:
            from treemt.core.storage.compression import decompressed

            frames = (data[a:b] for a, b in pairwise(accumulate(sizes, initial=first)))
            flat = decompressed(frames, layout["codec"], count, dtype)
        else:  # Cython's memoryviews and numpy's fast paths want native order under its own name.
            flat = np.frombuffer(data, dtype, count, first).astype(
                dtype.newbyteorder("="), copy=False
            )
        arrays[name] = flat.reshape(shape)
    if not isinstance(data, mmap.mmap):
        return arrays
    if unpacked:
        _release(data)  # or the compressed pages would stay resident too
    if len(data) > MOST_UNPACKED:
        _LARGE_MAPS.add(data)
    return arrays


def release_large_files() -> None:
    """Unmaps the pages that have been read of very large files. The system's cache keeps them while
    it has room, and the process no longer holds all that it has ever looked up. One look-up may
    map megabytes, so a few sentences are enough to map a whole file."""
    for data in [*_LARGE_MAPS]:
        _release(data)


def _release(data: mmap.mmap) -> None:
    if hasattr(mmap, "MADV_DONTNEED"):
        data.madvise(mmap.MADV_DONTNEED)


def _flat(array: Array | Pieces) -> Iterator[Array]:
    for piece in array.read() if isinstance(array, Pieces) else [array]:
        yield np.ascontiguousarray(piece, dtype=array.dtype.newbyteorder("<")).reshape(-1)


def _text(header: Mapping[str, Any]) -> bytes:
    return json.dumps(header, separators=(",", ":")).encode()


def _aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


def _padding(size: int) -> bytes:
    return bytes(-size % _ALIGNMENT)
