"""A cache of what a memory has counted, so that a command need not parse every correction again.

It is made from the journal and the model, and may be deleted at any time. The file has the
fields of `Snapshot`, and a checksum of those, the corrections, the model and the release. A file
whose checksum does not fit is ignored.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from xxhash import xxh3_64

from treemt.components.memory.corrections import Memory
from treemt.components.memory.table import IncrementalRuleTable, RuleOccurrences
from treemt.components.rules.fragments import VARIABLE
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.version import __version__
from treemt.core.storage.array_file import array_file
from treemt.core.storage.arrays import Array, Ragged, check_range, from_arrays, join_rows, to_arrays
from treemt.core.storage.folder import read_arrays
from treemt.core.storage.output import output_file
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.corrections import Correction

VERSION, CHECKSUM = 1, "checksum"


@dataclass(frozen=True)
class Snapshot:
    size: Array  # one number: how many of the journal's first corrections it has
    origins: Array
    by_text: Array  # two rows: keys and numbers
    by_tokens: Array
    targets: Ragged
    words: Vocabulary
    rules: RuleOccurrences
    prefixes: Array  # empty if the memory has none


def write_snapshot(path: Path, memory: Memory, model: str) -> None:
    """`model` identifies all that reads a correction. If the file cannot be written, there is just
    no cache."""
    snapshot = Snapshot(
        size=np.array([len(memory.corrections)]),
        origins=np.array(memory.origins, np.int32),
        by_text=np.array([[*memory.by_text], [*memory.by_text.values()]], np.uint64),
        by_tokens=np.array([[*memory.by_tokens], [*memory.by_tokens.values()]], np.uint64),
        targets=Ragged.join([Ragged.of([], np.uint64), *memory.targets]),
        words=Vocabulary.of(memory.words),
        rules=join_rows(memory.rules.runs).settled(),
        prefixes=np.zeros(0, np.uint8) if memory.prefixes is None else memory.prefixes,
    )
    arrays = to_arrays(snapshot)
    arrays[CHECKSUM] = _checksum(arrays, memory.corrections, model)
    with suppress(OSError, TreemtError), output_file(path) as file:
        file.writelines(array_file(arrays))


def restore(path: Path, memory: Memory, corrections: Sequence[Correction], model: str) -> None:
    """Fills an empty memory with the first of the corrections, if the file has just those."""
    try:
        arrays = read_arrays(path)
        checksum, snapshot = arrays.pop(CHECKSUM), from_arrays(Snapshot, arrays)
        corrections = corrections[: snapshot.size.item()]
        if not np.array_equal(checksum, _checksum(arrays, corrections, model)):
            return
        _check(snapshot, memory, len(corrections))
    except (OSError, ValueError, KeyError, TypeError, IndexError):
        return
    memory.index_lines(corrections)
    memory.origins = snapshot.origins.tolist()
    memory.by_text.update(zip(*snapshot.by_text.tolist(), strict=True))
    memory.by_tokens.update(zip(*snapshot.by_tokens.tolist(), strict=True))
    memory.count_ngrams(snapshot.targets)
    for word in snapshot.words.strings:
        memory.number(word)
    memory.rules = IncrementalRuleTable(snapshot.rules)
    if memory.prefixes is not None:
        memory.prefixes[:] = snapshot.prefixes


def _checksum(arrays: dict[str, Array], corrections: Sequence[Correction], model: str) -> Array:
    texts = (text for x in corrections for text in (x.source, x.target, x.links))
    digest = xxh3_64("\0".join([str(VERSION), __version__, model, *texts]).encode())
    for array in arrays.values():
        digest.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return np.array([digest.intdigest()], np.uint64)


def _check(snapshot: Snapshot, memory: Memory, corrections: int) -> None:
    """Raises ValueError for an index that a kernel must not follow."""
    sides, targets = snapshot.rules.sides.values, snapshot.targets
    snapshot.words.check()
    check_range(sides[sides < VARIABLE], 0, len(snapshot.words))
    check_range(targets.offsets, 0, len(targets.values) + 1)
    check_range(np.append(snapshot.origins, snapshot.rules.origin), 0, corrections)
    check_range(np.append(snapshot.by_text[1], snapshot.by_tokens[1]), 0, len(snapshot.origins))
    if memory.prefixes is not None and snapshot.prefixes.shape != memory.prefixes.shape:
        raise ValueError("its filter has another size")
