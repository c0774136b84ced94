"""What a model keeps of its corpus in order to account for its output."""

from dataclasses import dataclass

from treemt.rules.table import Sightings
from treemt.storage.arrays import Ragged
from treemt.storage.vocabulary import Vocabulary
from treemt.syntax.excerpts import excerpt
from treemt.syntax.treebank import Corpus


@dataclass(frozen=True)
class Example:
    """A training pair. Each side is the words before the rule's node, under it, and after it."""

    source: tuple[str, str, str]
    target: tuple[str, str, str]


@dataclass(frozen=True)
class Examples:
    sightings: Sightings
    source_words: Vocabulary
    source: Ragged
    target: Ragged

    @staticmethod
    def of(corpus: Corpus, sightings: Sightings) -> "Examples":
        trees = corpus.trees
        return Examples(
            sightings, trees.symbols, Ragged(trees.word_offsets, trees.word), corpus.target
        )

    def of_rule(self, rule: int, target_words: Vocabulary) -> list[Example]:
        found = []
        for node in self.sightings.nodes[:, rule].tolist():
            spans = self.sightings.spans[node].tolist()
            source = excerpt(self.source, self.source_words, *spans[:2])
            found.append(Example(source, excerpt(self.target, target_words, *spans[2:])))
        return list(dict.fromkeys(found))
