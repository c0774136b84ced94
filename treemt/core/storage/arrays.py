"""Array idioms that every stage uses: ragged rows, groups and 64-bit keys."""

from collections.abc import Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import cached_property
from itertools import chain, pairwise
from types import UnionType
from typing import Any, TypeVar, get_args

import numpy as np

from treemt.core.storage import _arrays

Array = np.ndarray[Any, Any]
T = TypeVar("T")


def offsets_of(lengths: Array | Sequence[int]) -> Array:
    """Where each row starts, and then where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    offsets[1:] = lengths  # numpy is slow to convert while it sums
    offsets.cumsum(out=offsets)
    return offsets


def ranges(starts: Array, lengths: Array) -> Array:
    """`arange(start, start + length)` for each pair, joined."""
    return _arrays.ranges(np.asarray(starts, np.int64), offsets_of(lengths))


def owners(offsets: Array) -> Array:
    """For each item of a ragged array with these offsets, the index of its row."""
    return _arrays.owners(np.ascontiguousarray(offsets, np.int64))


@dataclass(frozen=True)
class Ragged:
    """Rows of unequal length: row i is `values[offsets[i]:offsets[i + 1]]`."""

    offsets: Array
    values: Array

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, row: int) -> Array:
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    @cached_property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def owners(self) -> Array:
        return owners(self.offsets)

    def take(self, rows: Array) -> "Ragged":
        offsets, values = np.ascontiguousarray(self.offsets), np.ascontiguousarray(self.values)
        rows = np.ascontiguousarray(rows, np.int64)
        offsets, data = _arrays.gather(offsets, values.view(np.uint8), values.itemsize, rows)
        return Ragged(offsets, data.view(values.dtype))

    def where(self, kept: Array) -> "Ragged":
        """The same rows, with only the items for which the mask `kept` is true."""
        return Ragged(offsets_of(kept)[self.offsets], self.values[kept])

    def distinct(self) -> "Ragged":
        """The same rows, each with only the first of its equal items."""
        kept = np.zeros(len(self.values), bool)
        kept[group(combine(self.owners, self.values))[0]] = True
        return self.where(kept)

    def sums(self, values: Array) -> Array:
        """For each row, the sum of `values`, which runs parallel to `self.values`."""
        return np.bincount(self.owners, values, len(self))

    def keys(self) -> Array:
        """A 64-bit key for each row, equal for equal rows."""
        return _arrays.row_keys(self.offsets.astype(np.int64), self.values.astype(np.uint64))

    @staticmethod
    def of(rows: Sequence[Sequence[int]], dtype: type = np.int32) -> "Ragged":
        values: Array = np.fromiter(chain.from_iterable(rows), dtype)
        return Ragged(offsets_of([len(row) for row in rows]), values)

    @staticmethod
    def of_bytes(rows: Sequence[bytes]) -> "Ragged":
        return Ragged(offsets_of(list(map(len, rows))), np.frombuffer(b"".join(rows), np.uint8))

    def rows_as_bytes(self) -> list[bytes]:
        data = self.values.tobytes()
        return [data[a:b] for a, b in pairwise(self.offsets.tolist())]

    @staticmethod
    def join(parts: Sequence["Ragged"]) -> "Ragged":
        lengths = np.concatenate([np.diff(part.offsets) for part in parts])
        return Ragged(offsets_of(lengths), np.concatenate([part.values for part in parts]))


@dataclass(frozen=True)
class Counts:
    """Whole numbers that are mostly small: a byte or two each, and a list of the exceptions."""

    small: Array
    rows: Array  # the positions at which `small` has its type's maximum
    large: Array

    def __getitem__(self, rows: Array) -> Array:
        values = self.small[rows].astype(np.int64)
        at = np.flatnonzero(values == np.iinfo(self.small.dtype).max)
        values[at] = self.large[find(self.rows.view(np.uint64), rows[at])]
        return values

    @staticmethod
    def of(values: Array, dtype: type = np.uint8) -> "Counts":
        most: Array = np.array(np.iinfo(dtype).max, dtype)
        rows = np.flatnonzero(values >= most)
        return Counts(np.minimum(values, most).astype(dtype), rows, values[rows].astype(np.int64))


def combine(first: Array, *others: Array) -> Array:
    """One 64-bit key from several columns. Keys stand in for their contents: among a hundred
    million of them, the chance that any two collide is 0.03%. Models store such keys, which are
    made by `mix` in keys.pxd."""
    key = first.astype(np.uint64, copy=False)
    for other in others:
        key = _arrays.combine(key, other.astype(np.uint64, copy=False))
    return key


def group(keys: Array) -> tuple[Array, Array]:
    """Numbers equal keys in order of appearance. Returns each group's first item, and each
    item's group."""
    return _arrays.group(keys.astype(np.uint64, copy=False))


def sorted_group(keys: Array) -> tuple[Array, Array]:
    """As `group`, with the groups in the order of their keys."""
    firsts, groups = group(keys)
    order = np.argsort(keys[firsts])
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order), dtype=np.int32)
    return firsts[order], number[groups]


def distinct(values: Array) -> tuple[Array, Array]:
    """The distinct whole numbers in rising order, and each item's place among them. It is
    `np.unique` with its inverse, and much faster where most items repeat."""
    firsts, places = sorted_group(values)
    return values[firsts], places


def sorted_set(*arrays: Array) -> Array:
    """The distinct items of all the arrays, in rising order. `np.unique` hashes them first, which
    is 25 times slower for millions of keys."""
    values = np.sort(np.concatenate(arrays))
    return np.delete(values, 1 + np.flatnonzero(values[1:] == values[:-1]))


def is_among(keys: Array, others: Array) -> Array:
    """As `np.isin`, and faster for long arrays of keys."""
    return find(np.sort(others), keys) >= 0


def ranks(groups: Array, counts: Array) -> tuple[Array, Array]:
    """Sorts items by group, then by falling count. Returns the order, and each item's rank."""
    order = np.argsort((groups.astype(np.int64) << 32) - counts, kind="stable")
    starts = offsets_of(np.bincount(groups))
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order)) - starts[groups[order]]
    return order, rank


def find(sorted_keys: Array, keys: Array) -> Array:
    """The position of each key in `sorted_keys`, or -1. Keys must not be negative."""
    if not len(sorted_keys):
        return np.full(len(keys), -1)
    known = np.ascontiguousarray(sorted_keys, np.uint64)
    return _arrays.find(known, keys.astype(np.uint64, copy=False))


def stored_as(name: str) -> Any:
    """Declares a dataclass field whose array has another name on disk.

    Field names are the stored format, so a field that is renamed keeps its released name this way.
    With an empty name, the arrays of a nested dataclass are stored without a prefix.
    """
    return field(metadata={"stored_as": name})


def to_arrays(record: Any, prefix: str = "") -> dict[str, Array]:
    """The arrays of a dataclass, nested ones too, under dotted names.

    So a `Ragged` field is stored as NAME.offsets and NAME.values. A field that is None is left out.
    """
    arrays = {}
    for column in fields(record):
        value, name = getattr(record, column.name), prefix + _stored_name(column)
        if is_dataclass(value):
            arrays.update(to_arrays(value, _as_prefix(name)))
        elif value is not None:
            arrays[name] = value
    return arrays


def from_arrays(kind: type[T], arrays: dict[str, Array], prefix: str = "") -> T:
    """The inverse of `to_arrays`."""
    values: dict[str, Any] = {}
    for column in fields(kind):  # type: ignore[arg-type]
        name = prefix + _stored_name(column)
        nested: Any = column.type
        inner = _as_prefix(name)
        if isinstance(nested, UnionType):  # with None
            if not any(key.startswith(inner) for key in arrays):
                values[column.name] = None
                continue
            nested = get_args(nested)[0]
        is_array = name in arrays or nested is Array
        values[column.name] = arrays[name] if is_array else from_arrays(nested, arrays, inner)
    return kind(**values)


def _as_prefix(name: str) -> str:
    return name if name.endswith(".") or not name else name + "."


def _stored_name(column: Field[Any]) -> str:
    return str(column.metadata.get("stored_as", column.name))


def take_rows(record: T, rows: Array) -> T:
    """Selects `rows` from every field of a dataclass of columns (arrays or `Ragged`)."""
    taken = (c.take(rows) if isinstance(c, Ragged) else c.take(rows, 0) for c in _columns(record))
    return type(record)(*taken)


def join_rows(records: Sequence[T]) -> T:
    """Concatenates dataclasses of columns (arrays or `Ragged`), field by field."""
    columns = zip(*map(_columns, records), strict=True)
    joined = (Ragged.join(c) if isinstance(c[0], Ragged) else np.concatenate(c) for c in columns)
    return type(records[0])(*joined)


def _columns(record: Any) -> list[Any]:
    return [getattr(record, column.name) for column in fields(record)]


def check_range(values: Array, low: int, high: int) -> None:
    """Raises ValueError unless low <= value < high for every value."""
    if len(values) and not (low <= values.min() and values.max() < high):
        raise ValueError("an index is out of range")


def rounded_floats(values: Array, bits: int) -> Array:
    """The floats with only so many bits after the first, which compress better."""
    dropped = np.finfo(values.dtype).nmant - bits
    whole = values.view(f"u{values.itemsize}")
    found: Array = ((whole + (1 << dropped - 1)) >> dropped << dropped).view(values.dtype)
    return found
