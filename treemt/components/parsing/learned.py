"""Our own parser (Hopkins and Kuhn, 2006): a tagger, and classifiers that label spans."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.components.parsing import derivations
from treemt.components.parsing._depth_first import DepthFirstSearcher
from treemt.components.parsing._search import Searcher
from treemt.components.parsing.batch import COARSE, FORM, TAG, Batch, form_of
from treemt.components.parsing.depth_first import Budget, depth_first
from treemt.components.parsing.derivations import Action
from treemt.components.parsing.features import Features
from treemt.components.parsing.interface import PHRASE, Parse, Span, Words
from treemt.components.parsing.search import Found, partial_tree, search
from treemt.core.learning.chooser import Chooser
from treemt.core.storage.arrays import Array, find
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.conllu import Sentence
from treemt.data.syntax.heads import STEM_LENGTH
from treemt.data.syntax.tree import Annotations, Tree
from treemt.data.syntax.treebank import Corpus
from treemt.data.text.forms import fold
from treemt.data.text.scan import scan
from treemt.data.text.words import Cut, cut_words, known_cut, plain_cut, remembered

BRACKETS, DEPENDENCIES, LINKS = SCHEMES = "brackets", "dependencies", "links"
BEAM = 8
NO_HEADS = np.zeros(1, np.uint8)
_LEAST_KNOWN = 0.3  # the least share of known words in a text in the parser's language


@dataclass(frozen=True)
class Tagger:
    tags: list[tuple[str, str]]  # each with its coarse one, which is the UPOS of CoNLL-U
    features: Features
    chooser: Chooser

    def tag(self, batch: Batch) -> None:
        """Fills the batch's two columns of tags."""
        Searcher(self.chooser, self.features, batch, NO_HEADS, 1).tag()
        self.coarsen(batch)

    def coarsen(self, batch: Batch) -> None:
        batch.columns[COARSE] = keys_of(coarse for _, coarse in self.tags)[batch.columns[TAG] - 1]


@dataclass(frozen=True)
class LearnedParser:
    """A trained shift-reduce parser and its tagger."""

    scheme: str
    root: str  # the label of the node that wraps every tree, or the relation of a root
    known: Array  # sorted keys of forms
    tagger: Tagger
    actions: list[Action]  # the shifts first
    features: Features
    chooser: Chooser  # answers: no and yes for a span, and then the actions
    beam: int = 0  # by default BEAM, or 1 for the trees of links, which gain nothing from more
    as_heads: bool = False  # brackets are given as the dependencies that their heads imply
    budget: Budget | None = None  # with one, the search is depth-first and has no beam

    @property
    def gives_heads(self) -> bool:
        return self.as_heads or self.scheme == DEPENDENCIES

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        return [parses[0] for parses in self.nbest(sentences, 1)]

    def nbest(
        self, sentences: Sequence[Words], count: int, aligned: Corpus | None = None
    ) -> list[list[Parse]]:
        """Up to `count` distinct parses of each sentence, best first.

        `aligned` has the word alignments of the non-empty sentences, if the parser uses them.
        """
        nothing = Sentence([], [], Annotations([], [], [], []))
        failed = [Parse(nothing if self.gives_heads else Tree([], [], []), [])]
        some = [words for words in sentences if words.forms]
        batch = self.tagged([words.forms for words in some], aligned) if some else None
        results = iter(self.parses(batch, some, count) if batch else ())
        return [next(results) if words.forms else failed for words in sentences]

    def tagged(self, sentences: Sequence[Sequence[str]], aligned: Corpus | None = None) -> Batch:
        batch = Batch.of(sentences)
        batch.forget(self.known)
        self.tagger.tag(batch)
        return batch.with_links(aligned) if aligned else batch

    def search(self, batch: Batch, sentences: Sequence[Words], count: int) -> list[Found]:
        """Up to `count` derivations of each sentence, by the beam or the depth-first search."""
        searcher = DepthFirstSearcher(self.chooser, self.features, batch, *layout_of(self.actions))
        results = []
        for i, (forms, _, _, spans) in enumerate(sentences):
            partial = partial_tree(spans, len(forms), self.actions) if spans else None
            if self.budget:
                results.append(depth_first(searcher, i, len(forms), count, self.budget, partial))
            else:
                beam = self.beam or (1 if self.scheme == LINKS and not spans else BEAM)
                results.append(search(searcher, i, len(forms), count, beam, partial))
        return results

    def spell(
        self, numbers: Sequence[int], words: list[str], tags: list[str], spans: Sequence[Span] = ()
    ) -> Sentence | Tree:
        """The parse that a derivation builds, given its actions' `numbers`."""
        actions = [self.actions[number] for number in numbers]
        if self.gives_heads:
            stems = [word[:STEM_LENGTH].lower() for word in words]
            heads = derivations.to_dependencies(actions, "root" if self.as_heads else self.root)
            return Sentence(words, tags, Annotations(*heads, stems, [""] * len(words)))
        if self.scheme == LINKS:
            actions = derivations.rightwards(actions, {x.stop for x in spans if x.kind == PHRASE})
            actions = derivations.named_by_heads(actions, tags)
        return derivations.to_brackets(actions, words, tags, self.root)

    def tags_in(self, batch: Batch) -> list[list[list[str]]]:
        """Each sentence's tags, and its coarse ones."""
        table, bounds = np.array(self.tagger.tags, object), batch.offsets.tolist()
        fine, coarse = table[batch.columns[TAG] - 1].T.tolist()
        return [[fine[a:b], coarse[a:b]] for a, b in zip(bounds, bounds[1:], strict=False)]

    def tokenize(self, line: str) -> Words:
        tokens = cut_words(scan(line)[0], self._cut, fold)
        spaces = [*(bool(token.gap) for token in tokens[1:]), False] if tokens else []
        return Words([token.text.replace(" ", "\xa0") for token in tokens], spaces)

    def misfit(self, sentences: Sequence[Words]) -> str:
        words = [word for words in sentences for word in words.forms if word.isalpha()]
        if len(words) < 50:
            return ""
        share = (find(self.known, Batch.of([words]).columns[FORM]) >= 0).mean()
        return f"it knows only {share:.0%} of the words" if share < _LEAST_KNOWN else ""

    def parses(self, batch: Batch, sentences: Sequence[Words], count: int) -> list[list[Parse]]:
        # Some derivations spell the same tree.
        searched = self.search(batch, sentences, 1 if count == 1 else 2 * count)
        results = []
        for words, found, (tags, upos) in zip(
            sentences, searched, self.tags_in(batch), strict=True
        ):
            parses: dict[str, Parse] = {}
            for score, numbers in found.derivations:
                if len(parses) < count:
                    tree = self.spell(numbers, words.forms, tags, words.spans)
                    parse = Parse(tree, upos, score, optimal=score >= found.bound)
                    parses.setdefault(repr(tree) if count > 1 else "", parse)
            results.append(list(parses.values()))
        return results

    @cached_property
    def _cut(self) -> Cut:
        """Splits a word into the ones that the parser knows, such as do and n't."""

        def knows(word: str) -> bool:
            return bool(find(self.known, keys_of([form_of(word)]))[0] >= 0)

        def usual(word: str) -> Sequence[str]:
            cuts = range(len(word) - 1, 0, -1) if "'" in word and len(word) < 30 else ()
            halves = ([word[:at], word[at:]] for at in cuts)
            return next((pair for pair in halves if all(map(knows, pair))), plain(word))

        plain = plain_cut((), (), hyphens=True)
        return remembered(known_cut(usual, knows))


def layout_of(actions: Sequence[Action]) -> tuple[Array, int]:
    """For the kernels: whether each action's head is on the left, and the number of shifts."""
    head_is_left = np.array([action.side == "left" for action in actions], np.uint8)
    return head_is_left, sum(not action.side for action in actions)
