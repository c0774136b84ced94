"""Counts and scores the rules of a grammar, and writes them in the order of their bytes.

Each shard's rules are spelled, and set out on disk in ranges of their source sides. Each range is
then added up and sorted alone, so memory does not grow with the corpus.

Frequencies are among the rules within the program's limits, before `top` cuts any. Binarization
keeps unary nodes, as Travatar's does, so that the rules match the trees that it decodes.
"""

import logging
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from treemt.components.rules.counts import Tally, best_rows, total
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.frontier import frontier_set
from treemt.components.rules.grammars.evaluator import Evaluator
from treemt.components.rules.grammars.moses import MosesNotation
from treemt.components.rules.grammars.programs import Program
from treemt.components.rules.grammars.travatar import TravatarNotation
from treemt.components.rules.lexicon import LexicalWeights, rule_weights, word_tally
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import (
    Array,
    Ragged,
    combine,
    find,
    from_arrays,
    group,
    join_rows,
    offsets_of,
    sorted_group,
    take_rows,
    to_arrays,
)
from treemt.core.storage.tally import Part, Totals, parts_for
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.data.corpus.parses import ParsedCorpus

BLOCK_RULES, PART_RULES = 50_000, 400_000
SAMPLED_SHARDS, SAMPLED_PAIRS = 20, 25  # to find even ranges
_END = b" ||| "


@dataclass(frozen=True)
class Settings:
    """Which table to write."""

    program: Program
    form: str = "moses"  # or "phrases", which is Moses' without labels, or "travatar"
    is_reversed: bool = False  # it translates from the corpus's target language
    binarize: str = "none"
    top: int | None = None
    brackets: Mapping[str, str] = field(default_factory=dict)  # see `TravatarNotation`


@dataclass(frozen=True)
class _Shard:
    """How to enumerate, weigh and write the rules of one shard."""

    evaluator: Evaluator
    notation: MosesNotation | TravatarNotation  # with the span pairs
    word_weights: tuple[Array, ...]  # running sums of log lexical weights: target, then source


@dataclass(frozen=True)
class _Rules:
    source: Ragged  # bytes
    target: Ragged
    links: Ragged
    key: Array
    words: Array  # of the target side
    count: Array
    forward: Array  # log lexical weights
    reverse: Array


def store_shards(tasks: TaskCache, shards: Iterable[ParsedCorpus]) -> Step:
    return tasks.store("shards", (to_arrays(s) | {"words": word_tally(s.corpus)} for s in shards))


def scored_table(tasks: TaskCache, shards: Step, settings: Settings) -> Iterator[bytes]:
    """Yields the text of the scored, sorted rule table, a range of source sides at a time."""
    parts = parts_for(len(shards), 100)
    summed = tasks.run("word-sums", partial(_words, shards), parts)
    make = partial(_shard, shards, tasks.keep("words", summed.joined), settings)
    spell = partial(_spell, make, _range_starts(make, shards))
    found = tasks.run("rules", spell, range(len(shards)))
    if not (size := sum(len(arrays["key"]) for arrays in found)):
        raise TreemtError("No rule is within these limits. Raise them.")
    summed = tasks.run("target-sums", partial(_targets, found), parts_for(size, 8 * PART_RULES))
    score = partial(_score, found, tasks.keep("targets", summed.joined), settings)
    ranges, rules, sources = range(len(found[0]["ranges"]) - 1), 0, 0
    for text, count in progress(tasks.compute.map(score, ranges), "write", "parts", len(ranges)):
        rules, sources = rules + text.count(b"\n"), sources + count
        yield text
    logging.getLogger("treemt").info(f"{rules:,} rules for {sources:,} source sides")


def _words(shards: Step, part: Part) -> Arrays:
    return to_arrays(shards.totals("words", part))


def _shard(
    shards: Step, words: Step, settings: Settings, index: int, pairs: int | None = None
) -> _Shard:
    parsed = from_arrays(ParsedCorpus, shards[index])
    parsed = parsed.part(0, min(pairs, len(parsed.corpus))) if pairs else parsed
    parses = [
        some.binarized(settings.binarize, keep_unary=True) if some else None
        for some in (parsed.source_parses, parsed.target_parses)
    ]
    corpus, lexicon = parsed.corpus, LexicalWeights.of(parsed.corpus, words.record(Totals))
    weights = lexicon.target_sums, lexicon.source_sums
    if settings.is_reversed:
        corpus, parses, weights = corpus.swapped(), parses[::-1], weights[::-1]
    evaluator = Evaluator(settings.program, corpus, *parses)
    if settings.form != "travatar":
        return _Shard(evaluator, MosesNotation(evaluator.pairs, settings.form == "moses"), weights)
    assert parses[0]
    corpus = replace(corpus, trees=parses[0].best)
    notation = TravatarNotation(LabeledCorpus(corpus, frontier_set(corpus)), settings.brackets)
    return _Shard(evaluator, notation, weights)


def _range_starts(make: Callable[..., _Shard], shards: Step) -> list[bytes]:
    sources = []
    for index in (some := range(0, len(shards), -(-len(shards) // SAMPLED_SHARDS))):
        sampled = make(index, SAMPLED_PAIRS)
        sources += sampled.notation.sources(_counted(sampled).rules)
    share = len(some) * SAMPLED_PAIRS / sum(len(arrays["trees.annotated"]) for arrays in shards)
    step = max(int(PART_RULES * min(share, 1)), 1)
    return sorted(source + _END for source in sources)[step::step]


def _counted(shard: _Shard) -> Tally:
    """Counts a shard's rules, keeping the occurrence of each with the best lexical weights.

    With RankPP a span pair counts once in all (Chiang, 2005). Otherwise each of its rules does.
    """

    def count(rules: Fragments) -> Tally:
        counts = None
        if not shard.evaluator.program.primary_spans:
            root = rules.node - rules.node[:1].sum()
            counts = 1 / np.bincount(root)[root]
        if isinstance(shard.notation, TravatarNotation):  # whose span pairs are the trees' nodes
            node, below = shard.evaluator.span.astype(np.int32), rules.variables
            rules = Fragments(node[rules.node], Ragged(below.offsets, node[below.values]))
        merits = _lexical(shard, rules).sum(axis=0).astype(np.float32)
        return Tally.of(rules, shard.notation.keys(rules), counts, merits)

    return total(count(block.fragments) for block in shard.evaluator.blocks())


def _lexical(shard: _Shard, rules: Fragments) -> Array:
    sides = shard.notation.pairs.target, shard.notation.pairs.source
    pairs = zip(shard.word_weights, sides, strict=True)
    return np.array([rule_weights(sums, side.start, side.end, rules) for sums, side in pairs])


def _spell(make: Callable[..., _Shard], starts: list[bytes], index: int) -> Arrays:
    tally = _counted(shard := make(index))
    notation, parts, ranges, targets = shard.notation, [], list[int](), []
    for rows in _blocks(len(tally.keys), BLOCK_RULES):
        rules = tally.rules.take(rows)
        texts = notation.sources(rules), notation.targets(rules), notation.links(rules)
        ranges += [bisect(starts, text + _END) for text in texts[0]]
        source, target, links = map(Ragged.of_bytes, texts)
        symbols = notation.pairs.target.symbols(rules)
        order = Ragged(symbols.offsets, symbols.values * (symbols.values >= VARIABLE))
        targets.append(target.keys())
        key = combine(source.keys(), targets[-1], order.keys())
        words = (symbols.lengths - rules.variables.lengths).astype(np.int16)
        numbers = words, tally.counts[rows], *_lexical(shard, rules)
        parts.append(_Rules(source, target, links, key, *numbers))
    found, where = join_rows(parts), np.array(ranges, int)
    del parts
    return {
        **to_arrays(take_rows(found, np.argsort(where, kind="stable"))),
        **to_arrays(_summed(Totals(np.concatenate(targets), found.count)), "targets."),
        "ranges": offsets_of(np.bincount(where, minlength=len(starts) + 1)),
    }


def _summed(items: Totals) -> Totals:
    firsts, groups = sorted_group(items.keys)
    return Totals(items.keys[firsts], np.bincount(groups, items.counts))


def _targets(found: Step, part: Part) -> Arrays:
    shards = found.records(Totals, "targets.")
    return to_arrays(_summed(join_rows([take_rows(s, np.r_[part.rows(s.keys)]) for s in shards])))


def _score(found: Step, targets: Step, settings: Settings, index: int) -> tuple[bytes, int]:
    """The lines of one range, and the number of its source sides."""
    pieces = ((from_arrays(_Rules, a), np.arange(*a["ranges"][index : index + 2])) for a in found)
    rules = join_rows([take_rows(*piece) for piece in pieces])
    rows, rule = best_rows(rules.key, (rules.forward + rules.reverse).astype(np.float32))
    rules, count = take_rows(rules, rows), np.bincount(rule, rules.count)
    firsts, source = group(rules.source.keys())
    known = targets.record(Totals)
    of_target = known.counts[find(known.keys, rules.target.keys())]
    counts = np.array([count, np.bincount(source, count)[source], of_target])
    if settings.top:
        rows = np.lexsort([-count, source])
        rows = rows[
            np.arange(len(rows)) - offsets_of(np.bincount(source))[source[rows]] < settings.top
        ]
        rules, counts = take_rows(rules, rows), counts[:, rows]
    notation = TravatarNotation if settings.form == "travatar" else MosesNotation
    texts = [text.rows_as_bytes() for text in (rules.source, rules.target, rules.links)]
    lines = notation.lines(texts, counts, np.array([rules.forward, rules.reverse]), rules.words)
    return b"".join(sorted(lines)), len(firsts)


def _blocks(count: int, size: int) -> list[Array]:
    return [np.arange(start, min(start + size, count)) for start in range(0, max(count, 1), size)]
