"""Every occurrence of a rule in the training corpus, numbered once so that any part of the
corpus can then be counted quickly."""

from dataclasses import dataclass, replace

import numpy as np

from treemt.rules.counts import rule_blocks
from treemt.rules.extraction import LabeledCorpus
from treemt.rules.fragments import VARIABLE, Fragments, right_hand_sides
from treemt.rules.frontier import Frontier
from treemt.rules.lexicon import LexicalWeights
from treemt.rules.signatures import signature_keys
from treemt.settings.config import Config
from treemt.storage.arrays import Array, Ragged, combine, group, offsets_of, sorted_group
from treemt.syntax.treebank import Corpus
from treemt.syntax.view import View

GUESSED, MINIMAL, COMPOSED = range(3)
Block = tuple[Fragments, Array]  # with the kind of each


@dataclass(frozen=True)
class Occurrences:
    """Here a rule is a bare signature with a right-hand side, and an entry is a labeled
    signature with one. Signatures are numbered in the order of their keys."""

    corpus: Corpus
    spans: Frontier  # the frontier, and a linked word for each leaf that is off it
    fragments: Fragments
    kind: Array
    entry: Array

    entry_labeled: Array
    entry_rule: Array
    entry_first: Array  # an occurrence
    labeled_keys: Array

    rule_signature: Array
    rule_template: Array
    rule_side: Array
    rule_first: Array  # an occurrence
    rule_lexical: Array  # the best weights among its occurrences
    signature_keys: Array

    @staticmethod
    def of(
        labeled: LabeledCorpus,
        view: View,
        lexicon: LexicalWeights,
        config: Config,
        composed_nodes: int,
    ) -> "Occurrences":
        """Composed rules are taken from the first `composed_nodes` nodes only."""
        corpus = labeled.corpus
        spans, guesses = _guesses(labeled, lexicon)
        blocks = [(guesses, np.full(len(guesses), GUESSED, np.uint8))]
        for limits, nodes in (
            (config.extract, range(composed_nodes)),
            (replace(config.extract, minimal=True), range(composed_nodes, len(spans.start))),
        ):
            for fragments, size in rule_blocks(labeled, limits, nodes):
                blocks.append((fragments, np.where(size == 1, MINIMAL, COMPOSED).astype(np.uint8)))
        blocks = _without_rarest(view, blocks, config.train.rare_rules)
        total = sum(len(kinds) for _, kinds in blocks)
        bare, labels, side, template = (np.empty(total, np.uint64) for _ in range(4))
        lexical = np.empty((2, total), np.float32)
        bounds = offsets_of([len(kinds) for _, kinds in blocks])
        for (fragments, _), start, stop in zip(blocks, bounds, bounds[1:], strict=False):
            sides = right_hand_sides(corpus, spans, fragments)
            bare[start:stop], labels[start:stop] = signature_keys(view, fragments)
            side[start:stop], template[start:stop] = sides.keys(), template_keys(sides)
            lexical[:, start:stop] = lexicon.of_rules(corpus, spans, fragments)

        rule_first, rule = group(combine(bare, side))
        entry_first, entry = group(combine(labels, rule))
        signature_first, rule_signature = sorted_group(bare[rule_first])
        labeled_first, entry_labeled = sorted_group(labels[entry_first])
        rule_lexical = np.full((2, len(rule_first)), -np.inf, np.float32)
        for best, weights in zip(rule_lexical, lexical, strict=True):
            np.maximum.at(best, rule, weights)
        return Occurrences(
            corpus,
            spans,
            Fragments.join([fragments for fragments, _ in blocks]),
            np.concatenate([kinds for _, kinds in blocks]),
            entry,
            entry_labeled,
            rule[entry_first],
            entry_first,
            labels[entry_first[labeled_first]],
            rule_signature,
            group(combine(rule_signature, template[rule_first]))[1],
            group(side[rule_first])[1],
            rule_first,
            rule_lexical,
            bare[rule_first[signature_first]],
        )

    def sides(self, rows: Array) -> Ragged:
        return right_hand_sides(self.corpus, self.spans, self.fragments.take(rows))


def template_keys(sides: Ragged) -> Array:
    """A key for the template of each side: `decisions.template_of`, for many at once."""
    is_variable = sides.values >= VARIABLE
    follows_variable = np.roll(is_variable, 1)
    follows_variable[sides.offsets[:-1]] = False
    kept = ~(is_variable & follows_variable)
    return Ragged(offsets_of(kept)[sides.offsets], np.minimum(sides.values, VARIABLE)[kept]).keys()


def _without_rarest(view: View, blocks: list[Block], limit: int) -> list[Block]:
    """Most composed rules have a signature that occurs once, and few of these will ever match
    again. Keeps up to `limit` of them: those with the fewest symbols, then variables."""
    _, signature = group(np.concatenate([signature_keys(view, block)[0] for block, _ in blocks]))
    rare = np.bincount(signature)[signature] == 1
    rare = np.flatnonzero(rare & (np.concatenate([kinds for _, kinds in blocks]) == COMPOSED))
    sizes = [block.totals(view.size) * 32 + block.variables.lengths * 33 for block, _ in blocks]
    kept = np.ones(len(signature), bool)
    kept[rare[np.argsort(np.concatenate(sizes)[rare].astype(np.uint16), kind="stable")[limit:]]] = 0
    masks = np.split(kept, offsets_of([len(kinds) for _, kinds in blocks])[1:-1])
    return [
        (block.take(np.flatnonzero(mask)), kinds[mask])
        for (block, kinds), mask in zip(blocks, masks, strict=True)
    ]


def _guesses(labeled: LabeledCorpus, lexicon: LexicalWeights) -> tuple[Frontier, Fragments]:
    """A word that only occurs inside larger rules would have to be copied in any other place.
    So each linked word off the frontier also gets a guessed rule, to its likeliest link."""
    corpus, frontier = labeled.corpus, labeled.frontier
    links = np.flatnonzero(~frontier.members[corpus.trees.leaves[corpus.link_source]])
    links = links[np.argsort(-(lexicon.link_forward * lexicon.link_backward)[links], kind="stable")]
    links = np.sort(links[group(corpus.link_source[links])[0]])
    leaves = corpus.trees.leaves[corpus.link_source[links]]
    start, end = frontier.start.copy(), frontier.end.copy()
    start[leaves], end[leaves] = corpus.link_target[links], corpus.link_target[links] + 1
    no_variables = Ragged(np.zeros(len(leaves) + 1, np.int64), np.zeros(0, np.int32))
    return Frontier(start, end), Fragments(leaves, no_variables)
