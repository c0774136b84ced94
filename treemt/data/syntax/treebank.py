"""Many trees as columns, the form in which every stage works on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.core.storage._arrays import flatten
from treemt.core.storage.arrays import Array, Ragged, check_range, offsets_of, owners
from treemt.core.storage.vocabulary import Vocabulary, VocabularyBuilder
from treemt.data.syntax import _treebank
from treemt.data.syntax.tree import Annotations, Pair, Tree, flat_tree

NODE_STRINGS = ("label", "function")
WORD_STRINGS = ("word", "relation", "lemma", "morphology")


@dataclass(frozen=True)
class Spans:
    end: Array  # the descendants of node n are the nodes n + 1 .. end[n] - 1
    first: Array  # and its words are first[n] .. last[n] - 1
    last: Array


@dataclass(frozen=True)
class Treebank:
    """Trees as columns. Nodes (in preorder) and words are numbered across all the trees.

    Strings are ids in `symbols`. No tree is empty.
    """

    symbols: Vocabulary
    annotated: Array  # per tree: whether it came with a dependency analysis
    label: Array  # per node, as are the next two
    function: Array
    parent: Array  # -1 starts a new tree
    word: Array  # per word, as are the next four
    relation: Array
    lemma: Array
    morphology: Array
    governor: Array  # -1 for a root
    corpus: Array | None = None  # per tree: its corpus, if there are several. Not stored

    def __len__(self) -> int:
        return len(self.annotated)

    @cached_property
    def spans(self) -> Spans:
        return Spans(*_treebank.spans(self.parent))

    @cached_property
    def leaves(self) -> Array:
        """The node above each word."""
        return np.flatnonzero(self.is_leaf).astype(np.int32)

    @cached_property
    def is_leaf(self) -> Array:
        return self.spans.end == np.arange(1, len(self.parent) + 1)

    @cached_property
    def is_wordlike(self) -> Array:
        """For each word, whether it has a letter or a digit."""
        return np.array([any(map(str.isalnum, x)) for x in self.symbols.strings])[self.word]

    @cached_property
    def arity(self) -> Array:
        return np.bincount(self.parent + 1, minlength=len(self.parent) + 1)[1:].astype(np.int32)

    @cached_property
    def node_offsets(self) -> Array:
        return np.append(np.flatnonzero(self.parent < 0), len(self.parent))

    @cached_property
    def word_offsets(self) -> Array:
        return np.append(self.spans.first[self.node_offsets[:-1]], len(self.word)).astype(np.int64)

    def children(self, node: int) -> list[int]:
        end, child, found = self.spans.end, node + 1, []
        while child < end[node]:
            found.append(child)
            child = int(end[child])
        return found

    def check(self) -> None:
        """Raises ValueError unless the columns are trees. For columns read from a file."""
        sizes = (
            {len(getattr(self, name)) for name in (*NODE_STRINGS, "parent")},
            {len(getattr(self, name)) for name in (*WORD_STRINGS, "governor", "leaves")},
            {len(self), len(self.node_offsets) - 1},
        )
        if any(len(size) > 1 for size in sizes):
            raise ValueError("the trees' columns differ in length")
        for name in NODE_STRINGS + WORD_STRINGS:
            check_range(getattr(self, name), 0, len(self.symbols))
        check_range(self.governor, -1, len(self.word))
        self.symbols.check()

    def tree(self, index: int) -> Tree:
        nodes = slice(*self.node_offsets[index : index + 2])
        words = slice(*self.word_offsets[index : index + 2])

        def strings(ids: Array) -> list[str]:
            return [self.symbols.strings[i] for i in ids.tolist()]

        annotations = Annotations(
            np.maximum(self.governor[words] - words.start, -1).tolist(),
            strings(self.relation[words]),
            strings(self.lemma[words]),
            strings(self.morphology[words]),
        )
        return Tree(
            strings(self.label[nodes]),
            np.maximum(self.parent[nodes] - nodes.start, -1).tolist(),
            strings(self.word[words]),
            annotations if self.annotated[index] else None,
            strings(self.function[nodes]),
        )

    def part(self, start: int, stop: int) -> "Treebank":
        """The trees start .. stop - 1."""
        nodes = slice(*self.node_offsets[[start, stop]].tolist())
        words = slice(*self.word_offsets[[start, stop]].tolist())
        return Treebank(
            self.symbols,
            self.annotated[start:stop],
            parent=np.maximum(self.parent[nodes] - nodes.start, -1),
            governor=np.maximum(self.governor[words] - words.start, -1),
            corpus=None if self.corpus is None else self.corpus[start:stop],
            **{name: getattr(self, name)[nodes] for name in NODE_STRINGS},
            **{name: getattr(self, name)[words] for name in WORD_STRINGS},
        )

    def in_corpus(self, number: int) -> "Treebank":
        """The same trees, all marked as belonging to the corpus `number`."""
        return replace(self, corpus=np.full(len(self), number, np.int32))

    def caseless(self) -> "Treebank":
        """The same trees with keys that ignore letter case. No symbols can be added to them."""
        return replace(self, symbols=self.symbols.caseless())

    def with_symbols(self, strings: Sequence[str]) -> tuple["Treebank", Array]:
        """The same trees with more strings in their vocabulary, and those strings' ids."""
        symbols, (old, new) = Vocabulary.merge([self.symbols, Vocabulary.of(strings)])
        columns = {name: old[getattr(self, name)] for name in NODE_STRINGS + WORD_STRINGS}
        return replace(self, symbols=symbols, **columns), new

    @staticmethod
    def of(trees: Sequence[Tree]) -> "Treebank":
        symbols = VocabularyBuilder()
        symbols.add([[""]])  # id 0, which fills the columns that a tree lacks
        nodes = offsets_of([len(tree.labels) for tree in trees])
        words = offsets_of([len(tree.words) for tree in trees])
        annotated = np.array([tree.annotations is not None for tree in trees], bool)
        analyses = [tree.annotations for tree in trees if tree.annotations]
        analysed = annotated[owners(words)]
        columns = {name: np.zeros(words[-1], np.int32) for name in WORD_STRINGS}
        columns["word"] = symbols.add([tree.words for tree in trees])
        columns["label"] = symbols.add([tree.labels for tree in trees])
        columns["relation"][analysed] = symbols.add([a.relations for a in analyses])
        columns["lemma"][analysed] = symbols.add([a.lemmas for a in analyses])
        columns["morphology"][analysed] = symbols.add([a.morphology for a in analyses])
        tagged = np.array([bool(tree.functions) for tree in trees], bool)[owners(nodes)]
        columns["function"] = np.zeros(nodes[-1], np.int32)
        columns["function"][tagged] = symbols.add([t.functions for t in trees if t.functions])
        governor = np.full(words[-1], -1, np.int32)
        governor[analysed] = flatten([analysis.governors for analysis in analyses])
        parent = flatten([tree.parents for tree in trees])
        return Treebank(
            symbols.build(),
            annotated,
            parent=_shifted(parent, nodes),
            governor=_shifted(governor, words),
            **columns,
        )

    @staticmethod
    def flat(text: Ragged, words: Vocabulary) -> "Treebank":
        """A flat tree over each row of `text`, whose values are ids in `words`."""
        rows = np.split(np.array(words.strings, object)[text.values], text.offsets[1:-1])
        return Treebank.of([flat_tree(row.tolist()) for row in rows])

    @staticmethod
    def join(parts: Sequence["Treebank"]) -> "Treebank":
        symbols, ids = Vocabulary.merge([part.symbols for part in parts])
        columns = {
            name: np.concatenate([new[getattr(p, name)] for p, new in zip(parts, ids, strict=True)])
            for name in NODE_STRINGS + WORD_STRINGS
        }
        for name in ("parent", "governor"):
            pointers = Ragged.join([_one_row(getattr(part, name)) for part in parts])
            columns[name] = _shifted(pointers.values, pointers.offsets)
        if corpora := [part.corpus for part in parts if part.corpus is not None]:
            columns["corpus"] = np.concatenate(corpora)
        return Treebank(symbols, np.concatenate([part.annotated for part in parts]), **columns)


@dataclass(frozen=True)
class Corpus:
    """Source trees, their translations and their word alignments, as columns.

    Links are sorted by source word, and number the words across the whole corpus.
    """

    trees: Treebank
    target_words: Vocabulary
    target: Ragged
    link_source: Array
    link_target: Array

    def __len__(self) -> int:
        return len(self.trees)

    def check(self) -> None:
        """Raises ValueError unless the columns fit together. For columns read from a file."""
        self.trees.check()
        self.target_words.check()
        check_range(np.diff(self.link_source), 0, len(self.trees.word))
        target = self.target
        check_range(target.values, 0, len(self.target_words))
        check_range(target.lengths, 1, len(target.values) + 1)
        source_side = owners(self.trees.word_offsets)[self.link_source]
        if (
            (len(target), target.offsets[0], target.offsets[-1])
            != (len(self), 0, len(target.values))
            or min(self.link_source.min(initial=0), self.link_target.min(initial=0)) < 0
            or not np.array_equal(source_side, target.owners[self.link_target])
        ):
            raise ValueError("trees, targets and links do not belong together")

    def part(self, start: int, stop: int) -> "Corpus":
        """The pairs start .. stop - 1."""
        words = self.trees.word_offsets[[start, stop]].tolist()
        links = slice(*np.searchsorted(self.link_source, np.array(words, np.int32)))
        return Corpus(
            self.trees.part(start, stop),
            self.target_words,
            self.target.take(np.arange(start, stop)),
            self.link_source[links] - words[0],
            self.link_target[links] - int(self.target.offsets[start]),
        )

    def swapped(self, trees: Treebank | None = None) -> "Corpus":
        """The corpus with source and target swapped, for translating the other way.

        `trees` are the parses of the present target side. Without them it gets flat trees.
        """
        trees = trees or Treebank.flat(self.target, self.target_words)
        used, ids = np.unique(self.trees.word, return_inverse=True)
        words = Vocabulary(self.trees.symbols.text.take(used), self.trees.symbols.keys[used])
        text, order = (
            Ragged(self.trees.word_offsets, ids.astype(np.int32)),
            np.argsort(self.link_target, kind="stable"),
        )
        return Corpus(trees, words, text, self.link_target[order], self.link_source[order])

    @staticmethod
    def of(pairs: Sequence[Pair]) -> "Corpus":
        trees = Treebank.of([pair.tree for pair in pairs])
        words = VocabularyBuilder()
        ids = words.add([pair.target for pair in pairs])
        target = Ragged(offsets_of([len(pair.target) for pair in pairs]), ids)
        links = flatten([pair.links for pair in pairs])
        sentence = owners(offsets_of([len(pair.links) // 2 for pair in pairs]))
        source_side = links[::2] + trees.word_offsets[sentence]
        links = np.sort(source_side << 32 | links[1::2] + target.offsets[sentence])
        links = links[np.diff(links, prepend=-1) != 0]
        sides = (links >> 32).astype(np.int32), links.astype(np.int32)
        return Corpus(trees, words.build(), target, *sides)

    @staticmethod
    def join(parts: Sequence["Corpus"]) -> "Corpus":
        words, ids = Vocabulary.merge([part.target_words for part in parts])
        targets, link_sources, link_targets = [], [], []
        source_start = target_start = 0
        for part, new in zip(parts, ids, strict=True):
            targets.append(Ragged(part.target.offsets, new[part.target.values]))
            link_sources.append(part.link_source + source_start)
            link_targets.append(part.link_target + target_start)
            source_start += len(part.trees.word)
            target_start += len(part.target.values)
        trees = Treebank.join([part.trees for part in parts])
        links = np.concatenate(link_sources), np.concatenate(link_targets)
        return Corpus(trees, words, Ragged.join(targets), *links)


def _one_row(values: Array) -> Ragged:
    return Ragged(np.array([0, len(values)]), values)


def _shifted(pointers: Array, offsets: Array) -> Array:
    """Pointers within each row as pointers into the whole; -1 stays."""
    return np.where(pointers < 0, -1, pointers + offsets[owners(offsets)]).astype(np.int32)
