"""The occurrences of rules in some pairs, and records of them that need no corpus."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.rules.counts import rule_blocks
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import VARIABLE, Fragments, right_hand_sides
from treemt.components.rules.frontier import Frontier, frontier_set
from treemt.components.rules.lexicon import LexicalWeights
from treemt.components.rules.places import places_of
from treemt.components.rules.sieve import Sieve
from treemt.components.rules.signatures import prefix_filter, signature_keys
from treemt.config import Config
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    group,
    join_rows,
    owners,
    take_rows,
)
from treemt.core.storage.tally import nested
from treemt.data.syntax.view import View

GUESSED, MINIMAL, COMPOSED = range(3)


@dataclass(frozen=True)
class Records:
    """Rule occurrences, merged: a row for each kind, labelled signature and right-hand side."""

    bare: Array
    labeled: Array
    sides: Ragged
    kind: Array
    count: Array
    forward: Array  # the best lexical weights among them
    reverse: Array
    first: Array  # where it first and last occurs; see places.py
    last: Array

    def merged(self) -> tuple["Records", Array]:
        """The records with equal ones merged, and each old record's new index."""
        firsts, number = group(combine(self.sides.keys(), self.labeled, self.bare, self.kind))
        merged = take_rows(self, firsts)
        for name in "forward", "reverse", "last":
            np.maximum.at(getattr(merged, name), number, getattr(self, name))
        return replace(merged, count=np.bincount(number, self.count).astype(np.uint32)), number

    def templates(self) -> Array:
        """A key for each record's template under its signature. Guessed rules get their own."""
        return nested(
            self.bare, combine(self.bare, template_keys(self.sides), self.kind == GUESSED)
        )


@dataclass(frozen=True)
class Occurrences:
    """Each rule occurrence's fragment, and the index of its record."""

    fragments: Fragments
    record: Array
    records: Records

    @staticmethod
    def of(
        labeled: LabeledCorpus,
        view: View,
        lexicon: LexicalWeights,
        sieve: Sieve,
        config: Config,
        first_pair: int = 0,
    ) -> "Occurrences":
        corpus, trees = labeled.corpus, labeled.corpus.trees
        pair = owners(trees.node_offsets)
        source, target = trees.word_offsets[pair], corpus.target.offsets[pair]
        ends = trees.spans.first - source, trees.spans.last - source
        fragments, parts, numbers, count = [], [], [], 0
        for spans, some, kind in _blocks(labeled, view, lexicon, sieve, config):
            node = some.node
            written = spans.start[node] - target[node], spans.end[node] - target[node]
            at = places_of(pair[node] + first_pair, *(end[node] for end in ends), *written)
            bare, labels = signature_keys(view, some)
            forward, reverse = lexicon.of_rules(corpus, spans, some).astype(np.float32)
            sides = right_hand_sides(corpus, spans, some)
            ones = np.ones(len(some), np.uint32)
            part, number = Records(
                bare, labels, sides, kind, ones, forward, reverse, at, at
            ).merged()
            fragments.append(some)
            parts.append(part)
            numbers.append(number + count)
            count += len(part.kind)
        records = join_rows(parts)
        del parts
        records, number = records.merged()
        return Occurrences(Fragments.join(fragments), number[np.concatenate(numbers)], records)

    def prefixes(self, view: View, size: int) -> Array:
        """The filter of signatures.py, for a table of `size` signatures."""
        rows = group(self.records.labeled[self.record])[0]
        return prefix_filter(view, self.fragments.take(rows), size)


def template_keys(sides: Ragged) -> Array:
    """A key for the template of each side: `decisions.template_of`, for many at once."""
    is_variable = sides.values >= VARIABLE
    follows_variable = np.roll(is_variable, 1)
    follows_variable[sides.offsets[:-1]] = False
    kept = ~(is_variable & follows_variable)
    return Ragged(sides.offsets, np.minimum(sides.values, VARIABLE)).where(kept).keys()


def _blocks(
    labeled: LabeledCorpus, view: View, lexicon: LexicalWeights, sieve: Sieve, config: Config
) -> Iterator[tuple[Frontier, Fragments, Array]]:
    """Yields blocks of rule occurrences, each as its target spans, fragments and kinds.

    First come the guessed rules, then those of the word alignment. With `pool_links`, any further
    rules of the sure links alone follow, since one wrong link hides many rules.
    """

    def of(labeled: LabeledCorpus) -> Iterator[tuple[Fragments, Array]]:
        for some, rules in rule_blocks(labeled, config.extract):
            rows = np.flatnonzero(sieve.passes(view, some, config.train.rare_rules))
            yield some.take(rows), np.where(rules[rows] == 1, MINIMAL, COMPOSED).astype("u1")

    def keys(spans: Frontier, some: Fragments) -> Array:
        below = some.variables
        inner = combine(below.values, spans.start[below.values], spans.end[below.values])
        outer = some.node, spans.start[some.node], spans.end[some.node]
        return combine(Ragged(below.offsets, inner).keys(), *outer)

    spans, guesses = _guesses(labeled, lexicon)
    yield spans, guesses, np.full(len(guesses), GUESSED, np.uint8)
    seen = [keys(spans, guesses)]
    for some, kind in of(labeled):
        seen += [keys(spans, some)] if config.train.pool_links else []
        yield spans, some, kind
    if config.train.pool_links:
        sure, known = with_sure_links(labeled, lexicon), np.sort(np.concatenate(seen))
        for some, kind in of(sure):
            rows = np.flatnonzero(find(known, keys(sure.frontier, some)) < 0)
            yield sure.frontier, some.take(rows), kind[rows]


def with_sure_links(labeled: LabeledCorpus, lexicon: LexicalWeights) -> LabeledCorpus:
    corpus, sure = labeled.corpus, lexicon.sure_links(labeled.corpus)
    corpus = replace(
        corpus, link_source=corpus.link_source[sure], link_target=corpus.link_target[sure]
    )
    return LabeledCorpus(corpus, frontier_set(corpus))


def _guesses(labeled: LabeledCorpus, lexicon: LexicalWeights) -> tuple[Frontier, Fragments]:
    """A guessed rule for each aligned word off the frontier, to its strongest link.

    Otherwise a word that occurs only inside larger rules would be copied in any other place.
    """
    corpus, frontier = labeled.corpus, labeled.frontier
    links = lexicon.strongest_links(corpus.link_source)
    links = links[~frontier.members[corpus.trees.leaves[corpus.link_source[links]]]]
    leaves = corpus.trees.leaves[corpus.link_source[links]]
    start, end = frontier.start.copy(), frontier.end.copy()
    start[leaves], end[leaves] = corpus.link_target[links], corpus.link_target[links] + 1
    no_variables = Ragged(np.zeros(len(leaves) + 1, np.int64), np.zeros(0, np.int32))
    return Frontier(start, end), Fragments(leaves, no_variables)
