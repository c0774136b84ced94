"""Counts a synchronous grammar, in parts as counting.py does.

A first pass counts only keys. The second then spells out just the rules that are worth keeping.
"""

import logging
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.components.rules.examples import Examples, Places
from treemt.components.rules.grammars.occurrences import (
    Found,
    evaluator_of,
    orientations,
    productions,
    rules_in,
)
from treemt.components.rules.grammars.schema import UNLABELED
from treemt.components.rules.grammars.stored import (
    MOST_VARIABLES,
    ORIENTATIONS,
    Grammar,
    indexed,
    prefixes_of,
)
from treemt.components.rules.lexicon import LexicalWeights, Lexicon, rule_weights
from treemt.components.rules.mixture import CorpusCounts, packed_counts
from treemt.components.rules.places import places_of
from treemt.components.rules.survey import PART_KEYS, Survey, summed_apart
from treemt.config import PHRASE, SAMT, STRING_TO_TREE, Config
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    from_arrays,
    group,
    join_rows,
    owners,
    ranks,
    sorted_set,
    take_rows,
    to_arrays,
)
from treemt.core.storage.tally import Part, TaggedTotals, Totals, part_order, parts_for, tally
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.core.storage.vocabulary import Vocabulary

PART_RULES, MOST_RULES = 1_000_000, 1000  # of a pattern, whatever their labels
UNKNOWN_LABELS, SMOOTHING = 3, 0.5  # occurrences that are added to each orientation
NEAR_JUMPS = 0.97  # of the corpus's, which the distortion limit allows
NAMES = ("frequency", "reverse_frequency", "lexical", "reverse_lexical", "singletons", "rareness")
OWN_NAMES = {PHRASE: ORIENTATIONS, SAMT: ("unlabeled",), STRING_TO_TREE: ("pcfg",)}


@dataclass(frozen=True)
class Counted:
    """What is counted for a grammar. Most arrays are `Pieces`, which can only be written."""

    grammar: Grammar
    lexicon: Lexicon
    examples: Examples
    distortion: int
    counts: CorpusCounts | None


@dataclass(frozen=True)
class _Rules:
    pattern: Array
    key: Array
    patterns: Ragged
    labels: Ragged  # keys
    sides: Ragged
    counts: Array  # a column for each of `Found.keys`, over the corpus
    apart: Array  # and for each of these, one for each corpus, if there are several
    lexical: Array  # two columns
    own: Array  # columns for OWN_NAMES
    first: Array  # places
    last: Array

    def merged(self, adds: bool) -> "_Rules":
        """One row for each distinct rule, with the best of its scores. With `adds`, `own` is
        summed."""
        firsts, number = group(self.key)
        merged = take_rows(self, firsts)
        np.maximum.at(merged.last, number, self.last)
        for column, values in zip(merged.lexical.T, self.lexical.T, strict=True):
            np.maximum.at(column, number, values)
        for column, values in zip(merged.own.T, self.own.T, strict=True):
            if adds:
                column[:] = np.bincount(number, values)
            else:
                np.maximum.at(column, number, values)
        return merged


def count_grammar(tasks: TaskCache, survey: Survey, text: Step, config: Config) -> Counted:
    """Counts and scores a phrase table or a synchronous grammar over the whole corpus."""
    shards = range(len(survey.extraction.sizes))
    seen = tasks.run("rule-keys", partial(_keys, survey, config), shards)
    if undecodable := sum(int(arrays["undecodable"][0]) for arrays in seen):
        logging.getLogger("treemt").warning(
            f"left out {undecodable:,} occurrences of rules that cannot be decoded: their source"
            f" side is just a variable, or has more than {MOST_VARIABLES}."
        )
    parts = parts_for(sum(len(arrays["keys"]) for arrays in seen), PART_KEYS)
    summed = tasks.run("rule-sums", partial(_repeated, seen, survey.corpora), parts)
    totals = tasks.keep("totals", summed.joined)
    labels = tasks.keep("labels", partial(_labels, seen))
    found = tasks.run("rules", partial(_rules, survey, totals, config), shards)
    if not (size := sum(len(arrays["key"]) for arrays in found)):
        raise TreemtError("No rule is within the limits of [extract]. Raise them.")
    tables = tasks.run(
        "tables", partial(_table, found, labels, config), parts_for(size, PART_RULES)
    )
    prefixes = sorted_set(*(arrays["prefixes"] for arrays in tables))
    arrays = tables.joined({"places.repeated": "places.first"}) | text.joined()
    names = Vocabulary.of([*NAMES, *OWN_NAMES.get(config.extract.grammar, ())])
    rare = np.bincount(np.concatenate([arrays["rare_labels"] for arrays in tables]), minlength=1)
    unknown = np.union1d(0, np.argsort(-rare, kind="stable")[:UNKNOWN_LABELS]).astype(np.int32)
    arrays |= {"prefixes": prefixes, "unknown_labels": unknown, **to_arrays(names, "names.")}
    arrays |= to_arrays(labels.record(Vocabulary), "label_names.")
    arrays |= to_arrays(survey.source.words, "source_words.")
    jumps = np.cumsum(sum(arrays["jumps"] for arrays in found))
    return Counted(
        grammar=from_arrays(Grammar, arrays),
        lexicon=from_arrays(Lexicon, arrays, "lexicon."),
        examples=from_arrays(Examples, arrays),
        distortion=int(np.clip(np.searchsorted(jumps, NEAR_JUMPS * jumps[-1]), 6, 20)),
        counts=survey.corpus_counts(arrays),
    )


def _keys(survey: Survey, config: Config, shard: int) -> Arrays:
    labeled, kind = survey.load([shard]), config.extract.grammar
    tallies, undecodable = [], 0
    for found in rules_in(evaluator_of(labeled, config.extract), kind):
        tallies.append(tally(*found.keys))
        undecodable += found.undecodable
    if kind == STRING_TO_TREE and labeled.syntax:
        tallies.append(tally(*productions(labeled.syntax.best)))
    keys = np.sort(np.concatenate(tallies))
    return {
        "keys": keys,
        "undecodable": np.array([undecodable]),
        **survey.apart("keys_apart", keys, [shard]),
        **to_arrays(found.names, "x."),
    }


def _repeated(seen: Step, corpora: int, part: Part) -> Arrays:
    totals, apart = seen.totals("keys", part), summed_apart(seen, "keys_apart", corpora, part, 2)
    return to_arrays(take_rows(totals, np.flatnonzero(totals.counts > 1))) | apart


def _labels(seen: Step) -> Arrays:
    names = Vocabulary.of([UNLABELED])
    for more in seen.records(Vocabulary, "x."):
        names = Vocabulary.merge([names, more])[0]
    return to_arrays(names)


def _rules(survey: Survey, step: Step, config: Config, shard: int) -> Arrays:
    labeled, totals, kind = survey.load([shard]), step.record(Totals), config.extract.grammar
    corpus, first_pair = labeled.corpus, sum(s.pairs for s in survey.extraction.sizes[:shard])
    weights, parts = LexicalWeights.of(corpus, survey.links), []
    sentence, evaluator = owners(corpus.trees.word_offsets), evaluator_of(labeled, config.extract)
    pcfg = np.zeros(0)  # the log-probability of the subtree of each span pair
    if kind == STRING_TO_TREE and labeled.syntax:
        counts = np.maximum([totals(keys) for keys in productions(labeled.syntax.best)], 1)
        running = np.append(0, np.cumsum(np.log(counts[0] / counts[1])))
        pcfg = (running[labeled.syntax.best.spans.end] - running[:-1])[evaluator.span]

    def own(found: Found) -> Array:
        if kind == PHRASE:
            return orientations(corpus, found.pairs.take(found.rules.node)).T
        if kind == STRING_TO_TREE:
            return found.rules.totals(pcfg)[:, None]
        return np.full((len(found.rules), int(kind == SAMT)), not found.is_labeled)

    for found in rules_in(evaluator, kind):
        repeated = np.maximum(totals(found.keys[0]), 1) >= config.train.least_count
        found = found.take(np.flatnonzero(found.is_basic | repeated))
        source, target, node = found.pairs.source, found.pairs.target, found.rules.node
        pair = sentence[source.start[node]]
        ends = (
            end[node] - offsets[pair]
            for side, offsets in (
                (source, corpus.trees.word_offsets),
                (target, corpus.target.offsets),
            )
            for end in (side.start, side.end)
        )
        at = places_of(pair + first_pair, *ends)
        lexical = [
            rule_weights(sums, side.start, side.end, found.rules)
            for sums, side in ((weights.target_sums, target), (weights.source_sums, source))
        ]
        counts = np.maximum([totals(keys) for keys in found.keys], 1)
        apart = counts[:0]
        if survey.corpora > 1:
            each = step.record(TaggedTotals, "apart.")
            apart = np.vstack(
                [each.or_once(keys, survey.corpus_of([shard])) for keys in found.keys]
            )
        columns = counts.T, apart.T, np.transpose(lexical), own(found)
        numbers = (np.ascontiguousarray(x, "f") for x in columns)
        texts = found.patterns.keys(), found.keys[0], found.patterns, found.labels, found.sides
        parts.append(_Rules(*texts, *numbers, at, at).merged(kind == PHRASE))  # type: ignore[call-arg]
    rules = join_rows(parts).merged(kind == PHRASE)
    ordered = corpus.link_source[np.argsort(corpus.link_target, kind="stable")]
    jumps = np.abs(np.diff(ordered) - 1)[np.diff(sentence[ordered]) == 0]
    return {
        **to_arrays(take_rows(rules, part_order(rules.pattern))),
        **to_arrays(Lexicon.of(corpus, weights), "lexicon."),
        "jumps": np.bincount(np.minimum(jumps, 63), minlength=64),
    }


def _table(found: Step, labels: Step, config: Config, part: Part) -> Arrays:
    is_phrase = config.extract.grammar == PHRASE
    some = (take_rows(rules, np.r_[part.rows(rules.pattern)]) for rules in found.records(_Rules))
    rules = join_rows(list(some)).merged(is_phrase)
    count = rules.counts[:, 0].astype(np.int64)
    alike = ranks(group(combine(rules.pattern, rules.labels.keys()))[1], count)[1]
    rows = np.flatnonzero(alike < config.train.labeled_candidates)
    rows = rows[ranks(group(rules.pattern[rows])[1], count[rows])[1] < MOST_RULES]
    rules = take_rows(rules, rows[np.lexsort((-count[rows], rules.pattern[rows]))])
    (count, source, target), own = rules.counts.T, rules.own.T
    if is_phrase:
        own = np.log((own + SMOOTHING) / (count + 3 * SMOOTHING))
    shares = np.log(count / source), np.log(count / target)
    ids = Ragged(rules.labels.offsets, labels.record(Vocabulary).ids(rules.labels.values))
    is_rare = (count == 1) & (rules.patterns.lengths == 1) & (rules.sides.lengths == 1)
    words = (take_rows(x, np.r_[part.rows(x.keys)]) for x in found.records(Lexicon, "lexicon."))
    return {
        **indexed(rules.pattern),
        **to_arrays(packed_counts(*np.split(rules.apart.T, 3)), "apart."),
        **to_arrays(ids, "labels."),
        **to_arrays(rules.sides, "sides."),
        **to_arrays(Places.of(rules.first, rules.last), "places."),
        **to_arrays(join_rows(list(words)).sorted(), "lexicon."),
        "prefixes": prefixes_of(rules.patterns),
        "rule_count": count.astype(np.uint32),
        "features": np.array([*shares, *rules.lexical.T, count == 1, 1 / count, *own], np.float32),
        "rare_labels": ids.values[ids.offsets[:-1][is_rare]],
    }
