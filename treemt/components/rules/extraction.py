"""The extraction folder: labeled trees in shards, from which every rule follows.

The manifest has the `[extract]` settings (`settings`), the `[text]` ones, the names of any
`corpora`, and a `ShardSize` for each of the `shards`. The files are `shard-00000.arrays` and so on.
Each has up to 1,000 pairs of one corpus, as the fields of `LabeledCorpus` under dotted names. Nodes
and words are numbered through the shard.

- `corpus.trees.*` is a `Treebank` of the source, after binarization. It is flat for any grammar
  but tree labeling.
- `corpus.target_words.*` is the target's vocabulary, and `corpus.target.*` a row of ids a pair.
- `corpus.link_source` and `corpus.link_target` have the two words of each link, sorted.
- `frontier.start` and `frontier.end` have the target words of each node, or -1 off the frontier.
- `syntax.*` and `target_syntax.*` are the `Parses` that a grammar's program consults, if any. Under
  either, `others.trees.*` are a forest's further parses, and `others.counts` their number.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from treemt.components.rules.frontier import Frontier, frontier_set
from treemt.config import ExtractSettings, TextSettings, updated_section
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, from_arrays, offsets_of
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)
from treemt.core.storage.output import output_folder
from treemt.data.corpus.parses import Parses
from treemt.data.syntax.treebank import Corpus

# Version 2 adds `protect`, named corpora, and the grammars other than tree labeling. Version 3 adds
# `program` and its parses.
KIND, VERSION = "extraction", 3
MOST_CORPORA = 50
_DTYPES = {"offsets": np.int64, "keys": np.uint64, "text.values": np.uint8, "annotated": bool}


@dataclass(frozen=True)
class LabeledCorpus:
    """A word-aligned corpus with the frontier set of its trees."""

    corpus: Corpus
    frontier: Frontier
    # A grammar's program consults these, and `corpus` is flat. They are the source's, or with
    # `target_trees` the target's.
    syntax: Parses | None = None
    target_syntax: Parses | None = None  # the target's, where they were read beside its text

    def part(self, start: int, stop: int) -> "LabeledCorpus":
        """The pairs start .. stop - 1."""
        nodes = slice(*self.corpus.trees.node_offsets[[start, stop]])
        shift = int(self.corpus.target.offsets[start])
        spans = (np.maximum(x[nodes] - shift, -1) for x in (self.frontier.start, self.frontier.end))
        return LabeledCorpus(self.corpus.part(start, stop), Frontier(*spans))

    @staticmethod
    def join(parts: Sequence["LabeledCorpus"]) -> "LabeledCorpus":
        shifts = offsets_of([len(part.corpus.target.values) for part in parts]).tolist()
        spans = [
            np.where(part.frontier.members, np.add([part.frontier.start, part.frontier.end], n), -1)
            for part, n in zip(parts, shifts, strict=False)
        ]
        frontier = Frontier(*np.concatenate(spans, axis=1).astype(np.int32))
        syntax = [part.syntax for part in parts if part.syntax]
        target = [part.target_syntax for part in parts if part.target_syntax]
        parses = (Parses.join(some) if some else None for some in (syntax, target))
        return LabeledCorpus(Corpus.join([part.corpus for part in parts]), frontier, *parses)


@dataclass(frozen=True)
class ShardSize:
    pairs: int
    nodes: int
    target_words: int
    minimal_rules: int  # occurrences
    rules: int  # occurrences, minimal ones included
    corpus: int = 0


@dataclass(frozen=True)
class Extraction:
    """An opened extraction folder, whose shards are read on demand."""

    folder: Folder
    settings: ExtractSettings
    text: TextSettings
    sizes: list[ShardSize]
    corpora: list[str]  # their names, if they have any

    def shards(self, indices: Iterable[int] | None = None) -> Iterator[LabeledCorpus]:
        for index in range(len(self.sizes)) if indices is None else indices:
            with damaged_as_error(self.folder.path):
                shard = _checked_shard(self.folder.arrays(_shard_name(index)), self.settings)
            if len(self.corpora) > 1:
                trees = shard.corpus.trees.in_corpus(self.sizes[index].corpus)
                shard = replace(shard, corpus=replace(shard.corpus, trees=trees))
            yield shard

    def load(self, indices: Iterable[int] | None = None) -> LabeledCorpus:
        return LabeledCorpus.join(list(self.shards(indices)))


def open_extraction(path: str | Path) -> Extraction:
    folder = open_folder(path, KIND, VERSION, oldest=1)
    with damaged_as_error(path):
        settings = updated_section(ExtractSettings(), folder.meta["settings"])
        text = updated_section(TextSettings(), folder.meta["text"])
        sizes = [ShardSize(**{k: int(v) for k, v in s.items()}) for s in folder.meta["shards"]]
        if not sizes:
            raise ValueError("it lists no shards")
        corpora = [*map(str, folder.meta.get("corpora", ()))]
        if {size.corpus for size in sizes} != {*range(max(len(corpora), 1))}:
            raise ValueError("its shards are not those of its corpora")
        return Extraction(folder, settings, text, sizes, corpora)


def write_extraction(
    path: str | Path,
    shards: Iterable[tuple[str, tuple[dict[str, Array], ShardSize]]],
    settings: ExtractSettings,
    text: Callable[[], TextSettings],
) -> list[ShardSize]:
    """Writes an extraction folder, and returns the sizes of its shards. Each shard comes with the
    name of its corpus. `text` is called after the last."""
    with output_folder(path, KIND) as folder:
        files, sizes, corpora = [], [], dict[str, int]()
        for index, (name, (shard, size)) in enumerate(shards):
            files.append(write_arrays(folder / _shard_name(index), shard))
            sizes.append(replace(size, corpus=corpora.setdefault(name, len(corpora))))
            if len(corpora) > MOST_CORPORA:
                raise TreemtError(f"A model takes up to {MOST_CORPORA} domains. Join some of them.")
        meta = {
            "settings": asdict(settings),
            "text": asdict(text()),
            "shards": list(map(asdict, sizes)),
            "corpora": [name for name in corpora if name],
        }
        write_manifest(folder, KIND, VERSION, meta, files)
    return sizes


def _shard_name(index: int) -> str:
    return f"shard-{index:05d}.arrays"


def _checked_shard(arrays: dict[str, Array], settings: ExtractSettings) -> LabeledCorpus:
    for name, array in arrays.items():
        dtype = next((dtype for end, dtype in _DTYPES.items() if name.endswith(end)), np.int32)
        if array.ndim != 1 or array.dtype != dtype:
            raise ValueError(f"{name} is not a list of {np.dtype(dtype)}")
    shard = from_arrays(LabeledCorpus, arrays)
    shard.corpus.check()
    source, target = shard.corpus.trees.word_offsets, shard.corpus.target.offsets
    own = target if settings.target_trees else source
    for parses, sentences in (shard.syntax, own), (shard.target_syntax, target):
        if parses:
            parses.check()
            if not np.array_equal(parses.best.word_offsets, sentences):
                raise ValueError("the trees are of other sentences")
    stored, implied = (vars(x).values() for x in (shard.frontier, frontier_set(shard.corpus)))
    if not all(map(np.array_equal, stored, implied)):
        raise ValueError("the frontier does not follow from the links")
    return shard
