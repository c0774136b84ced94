"""Counts and scores the rules of a grammar, and writes them in the order of their bytes.

Each shard's rules are spelled, and set out on disk in ranges of their source sides. Each range is
then added up and sorted alone, so memory does not grow with the corpus.
"""

import logging
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from treemt.components.rules.counts import Tally, best_rows, total
from treemt.components.rules.fragments import VARIABLE, Fragments
from treemt.components.rules.grammars.moses import MosesNotation
from treemt.components.rules.grammars.programs import Program, Settings, program
from treemt.components.rules.grammars.schema import scopes
from treemt.components.rules.grammars.travatar import TravatarNotation
from treemt.components.rules.lexicon import rule_weights, word_tally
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
from treemt.data.syntax.treebank import Corpus

BLOCK_PAIRS, BLOCK_RULES, PART_RULES = 5_000, 50_000, 400_000
SAMPLED_SHARDS, SAMPLED_PAIRS = 20, 25  # to find even ranges
_END = b" ||| "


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


def store_shards(tasks: TaskCache, shards: Iterable[Corpus]) -> Step:
    return tasks.store("shards", (to_arrays(s) | {"words": word_tally(s)} for s in shards))


def scored_table(tasks: TaskCache, shards: Step, settings: Settings) -> Iterator[bytes]:
    """Yields the text of the scored, sorted rule table, a range of source sides at a time."""
    parts = parts_for(len(shards), 100)
    summed = tasks.run("word-sums", partial(_words, shards), parts)
    make = partial(_program, shards, tasks.keep("words", summed.joined), settings)
    spell = partial(_spell, make, settings, _range_starts(make, settings, shards))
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


def _program(
    shards: Step, words: Step, settings: Settings, index: int, pairs: int | None = None
) -> Program:
    corpus = from_arrays(Corpus, shards[index])
    corpus = corpus.part(0, min(pairs, len(corpus))) if pairs else corpus
    return program(corpus, words.record(Totals), settings)


def _range_starts(make: Callable[..., Program], settings: Settings, shards: Step) -> list[bytes]:
    sources = []
    for index in (some := range(0, len(shards), -(-len(shards) // SAMPLED_SHARDS))):
        sampled = make(index, SAMPLED_PAIRS)
        sources += sampled.notation.sources(_counted(sampled, settings).rules)
    share = len(some) * SAMPLED_PAIRS / sum(len(arrays["trees.annotated"]) for arrays in shards)
    step = max(int(PART_RULES * min(share, 1)), 1)
    return sorted(source + _END for source in sources)[step::step]


def _counted(program: Program, settings: Settings) -> Tally:
    """Counts a shard's rules, keeping the occurrence of each with the best lexical weights."""

    def count(roots: Array) -> Tally:
        rules, counts = program.rules(roots), None
        if settings.max_scope is not None:
            sides = program.notation.pairs.source.symbols(rules)
            rules = rules.take(np.flatnonzero(scopes(sides) <= settings.max_scope))
        if program.shares_counts:
            root = rules.node - roots[:1].sum()
            counts = 1 / np.bincount(root)[root]
        merits = _lexical(program, rules).sum(axis=0).astype(np.float32)
        return Tally.of(rules, program.notation.keys(rules), counts, merits)

    return total(map(count, _blocks(len(program.notation.pairs.label), BLOCK_PAIRS)))


def _lexical(program: Program, rules: Fragments) -> Array:
    sides = program.notation.pairs.target, program.notation.pairs.source
    pairs = zip(program.word_weights, sides, strict=True)
    return np.array([rule_weights(sums, side.start, side.end, rules) for sums, side in pairs])


def _spell(
    make: Callable[..., Program], settings: Settings, starts: list[bytes], index: int
) -> Arrays:
    tally = _counted(program := make(index), settings)
    notation, parts, ranges, targets = program.notation, [], list[int](), []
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
        numbers = words, tally.counts[rows], *_lexical(program, rules)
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
