"""Corrections: from their text to the journal, and from the journal to the model's memory."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from threading import RLock

from xxhash import xxh32_hexdigest

from treemt.components.memory.corrections import CorrectedPair, Memory
from treemt.components.memory.journal import Journal
from treemt.components.memory.segments import plain
from treemt.components.memory.snapshot import restore, write_snapshot
from treemt.components.rules.masking import mask_protected
from treemt.core.runtime.parallel import chunks
from treemt.data.formats.corrections import Correction
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.links import parse_pharaoh
from treemt.data.syntax.tree import Pair, Tree
from treemt.data.syntax.treebank import Corpus
from treemt.model.system import System
from treemt.model.trained_corrections import forget
from treemt.translation.pairs import PairReader, TextPair

BATCH, REPLAYED = 50, 1000  # corrections that are linked before they are counted; read back at once
UNCACHED = 100  # corrections that are parsed anew at each start, before the cache takes them in
LONGEST = 300  # words of a side that teaches rules. A longer one only comes back whole
Given = tuple[str, int | None, str, str]  # a file and a line, a source and a target


class Learner:
    """Keeps a model's memory in step with its journal of corrections, whoever writes to it."""

    def __init__(self, path: Path, model: str) -> None:
        """`model` identifies the trained model."""
        self.journal, self.model, self._lock = Journal(path), model, RLock()
        self._memory: Memory | None = None
        self._entries = self.journal.entries
        self._reader: PairReader | None = None
        self._cached = 0  # corrections

    def memory(self, system: System) -> Memory | None:
        """The memory of all the corrections now in the journal. None if there are none."""
        with self._lock:
            if (memory := self._updated(system)) and len(
                memory.corrections
            ) > self._cached + UNCACHED:
                with memory.lock:
                    write_snapshot(self.journal.cache, memory, self._identity(system))
                self._cached = len(memory.corrections)
            return memory

    def _updated(self, system: System) -> Memory | None:
        if (entries := self.journal.read()) is not self._entries:
            self._memory, self._entries = None, entries
        if not entries:
            return None
        reader = self.reader(system)
        if not (memory := self._memory):
            memory = self._memory = Memory(bool(system.labeler) and reader.has_parser)
            memory.read_again = lambda n: examples_of(reader, entries[n : n + 1], n)
            restore(self.journal.cache, memory, entries, self._identity(system))
            self._cached = len(memory.corrections)
        for some in chunks(entries[len(memory.corrections) :], REPLAYED):
            examples = examples_of(reader, some, len(memory.corrections))
            memory.add(some, examples, corpus_of(system, examples) if examples else None)
        return memory

    def _identity(self, system: System) -> str:
        return f"{self.model} {system.config.text.parser} {self.reader(system).has_parser}"

    def reader(self, system: System) -> PairReader:
        self._reader = self._reader or PairReader(system)
        return self._reader

    def learn(self, system: System, pairs: Sequence[Given]) -> Iterator[list[Correction]]:
        """Adds corrections to the journal, and yields the new ones in batches once they are on
        disk.

        If any pair is bad, it raises InputError and learns none."""
        with self._lock:
            reader = self.reader(system)
            for pair in pairs:
                reader.checked(*pair)
            latest = {
                plain(source): (source.strip(), target.strip()) for *_, source, target in pairs
            }
            for some in chunks(latest.values(), BATCH):
                memory, new = self._updated(system), []
                for source, target in some:
                    at = memory.lines.get(plain(source)) if memory else None
                    if memory and at is not None and memory.corrections[at].target == target:
                        continue
                    read = _teaching(reader.read(source, target))
                    links = (reader.links(pair, memory) for pair in read)
                    new.append(Correction(0, source, target, "", ";".join([_digest(read), *links])))
                yield self.journal.append(new) if new else []
            self.memory(system)

    def forget(self, numbers: Sequence[int]) -> list[str]:
        """Removes corrections. Returns a warning for each that the model was also trained on."""
        with self._lock:
            return forget(self.journal, numbers)


def passing_memory(system: System, reader: PairReader, pairs: Sequence[tuple[str, str]]) -> Memory:
    """A temporary memory with the rules and n-grams of some pairs. They are neither stored nor
    recalled as exact matches."""
    memory = Memory(bool(system.labeler) and reader.has_parser)
    memory.corrections = [Correction(0, source, target, "", "") for source, target in pairs]
    if examples := examples_of(reader, memory.corrections, 0):
        memory.count(examples, corpus_of(system, examples))
    return memory


def examples_of(
    reader: PairReader, entries: Sequence[Correction], first: int
) -> list[CorrectedPair]:
    found = []
    for origin, entry in enumerate(entries, first):
        try:
            read = _teaching(reader.read(entry.source, entry.target))
        except Malformed as problem:
            if entry.number:
                logging.getLogger("treemt").warning(f"correction {entry.number}: {problem.message}")
            continue
        found += [(origin, *pair) for pair in zip(read, _links(reader, entry, read), strict=True)]
    trees = reader.parse([pair for _, pair, _ in found])
    return [
        CorrectedPair(origin, pair.texts, Pair(tree, pair.target, _moved(links, tree)))
        for (origin, pair, links), tree in zip(found, trees, strict=True)
    ]


def _moved(links: list[int], tree: Tree) -> list[int]:
    """Flat (source, target) links, with the source positions of a preordered tree."""
    places = {origin: at for at, origin in enumerate(tree.origins)}
    return [x if n % 2 else places.get(x, x) for n, x in enumerate(links)]


def _teaching(pairs: Iterable[TextPair]) -> list[TextPair]:
    """The pairs that are short enough to extract rules from."""
    return [pair for pair in pairs if max(len(pair.source.forms), len(pair.target)) <= LONGEST]


def _digest(pairs: Sequence[TextPair]) -> str:
    """A hash of the pairs' tokens. A stored word alignment holds while it stays the same."""
    words = (word for pair in pairs for word in (*pair.source.forms, "", *pair.target, ""))
    return xxh32_hexdigest(" ".join(words).lower().encode())


def _links(reader: PairReader, entry: Correction, pairs: Sequence[TextPair]) -> list[list[int]]:
    """Each pair's word alignment: the stored one if it still fits, or else a new one."""

    def parsed(texts: Iterable[str]) -> list[list[int]]:
        return [
            parse_pharaoh(text, pair.source.forms, pair.target, DEFAULT_OPTIONS)
            for text, pair in zip(texts, pairs, strict=True)
        ]

    digest, *stored = entry.links.split(";")
    if digest == _digest(pairs) and len(stored) == len(pairs):
        try:
            return parsed(stored)
        except Malformed:
            pass
    return parsed(map(reader.links, pairs))


def corpus_of(system: System, examples: Sequence[CorrectedPair]) -> Corpus:
    config, corpus = system.config, Corpus.of([example.pair for example in examples])
    parses = [example.pair.tree for example in examples]
    trees = system.source.prepare(parses, config.extract.binarize if system.labeler else "none")
    corpus = replace(corpus, trees=trees)
    corpus = mask_protected(corpus) if config.extract.protect else corpus
    return replace(corpus, trees=corpus.trees.caseless()) if config.train.fold_case else corpus
