"""The rules of an extraction as lines of text: filtered, sorted, and with examples."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from treemt.components.rules.counts import Tally, rule_blocks, total
from treemt.components.rules.extraction import Extraction, LabeledCorpus
from treemt.components.rules.fragments import VARIABLE, Fragments, expansions
from treemt.components.rules.grammars.moses import MosesNotation
from treemt.components.rules.grammars.schema import SpanPairs
from treemt.components.rules.grammars.travatar import TravatarNotation
from treemt.core.storage.arrays import Array, Ragged, find
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.excerpts import excerpt

BLOCK_RULES = 10_000
Notation = MosesNotation | TravatarNotation


@dataclass(frozen=True)
class Query:
    """Which rules to list, and how. Each field is the flag of the same name."""

    min_count: int = 1
    label: tuple[str, ...] = ()  # any of them
    word: tuple[str, ...] = ()  # all of them
    min_size: int = 0
    max_size: int | None = None
    reordering: bool = False
    sort: str = "text"
    top: int | None = None
    examples: int = 0


def list_rules(
    extraction: Extraction, form: str, query: Query, brackets: Mapping[str, str] | None = None
) -> Iterator[bytes]:
    """Yields each rule that `query` selects, with its count, in the notation `form`."""
    with damaged_as_error(extraction.folder.path):
        labeled = extraction.load()
        notation: Notation = (
            TravatarNotation(labeled, brackets or {})
            if form == "travatar"
            else MosesNotation(SpanPairs.of_nodes(labeled))
        )

        def occurrences() -> Iterator[tuple[Fragments, Array]]:
            for rules, _ in rule_blocks(labeled, extraction.settings):
                rules = _filtered(labeled, notation.pairs, rules, query)
                yield rules, notation.keys(rules)

        tally = total(Tally.of(*block) for block in occurrences())
        rows, ranks = _shortlist(labeled, tally, query)
        lines: list[bytes] = []
        for start in range(0, len(rows), BLOCK_RULES):
            block = rows[start : start + BLOCK_RULES]
            fields = notation.rules(tally.rules.take(block)), tally.counts[block].tolist()
            lines += [b"%s ||| %d\n" % line for line in zip(*fields, strict=True)]
        order = np.array(sorted(range(len(lines)), key=lines.__getitem__), int)
        order = order[np.argsort(ranks[order], kind="stable")][: query.top]
        if query.examples:
            shown = _examples(labeled, occurrences(), tally.keys[rows[order]], query.examples)
            for line, examples in zip(order.tolist(), shown, strict=True):
                lines[line] += "".join(examples).encode()
    yield from map(lines.__getitem__, order.tolist())


def _filtered(
    labeled: LabeledCorpus, pairs: SpanPairs, rules: Fragments, query: Query
) -> Fragments:
    trees, tests = labeled.corpus.trees, []
    if query.label:
        tests.append(np.isin(trees.label[rules.node], _ids(trees.symbols, *query.label)))
    for word in query.word:
        sides = (
            (side.symbols(rules), _ids(side.words, word)) for side in (pairs.source, pairs.target)
        )
        tests.append(np.add(*(side.sums(side.values == known) for side, known in sides)) > 0)
    if query.min_size:
        tests.append(expansions(trees, rules) >= query.min_size)
    if query.max_size is not None:
        tests.append(expansions(trees, rules) <= query.max_size)
    if query.reordering:
        symbols, variables = pairs.target.symbols(rules).values, rules.variables
        in_order = np.arange(len(variables.values)) - variables.offsets[variables.owners]
        tests.append(variables.sums(symbols[symbols >= VARIABLE] - VARIABLE != in_order) > 0)
    return rules.take(np.flatnonzero(np.all(tests, axis=0))) if tests else rules


def _ids(words: Vocabulary, *strings: str) -> Array:
    return words.ids(keys_of(strings))


def _shortlist(labeled: LabeledCorpus, tally: Tally, query: Query) -> tuple[Array, Array]:
    """The rules that can be among the top ones, and their ranks. Text breaks the ties."""
    rows = np.flatnonzero(tally.counts >= query.min_count)
    trees, counts = labeled.corpus.trees, tally.counts[rows].astype(np.int64)
    if query.sort == "size":
        ranks = -(expansions(trees, tally.rules.take(rows)) << 40) - counts
    elif query.sort == "label":
        alphabetical = np.unique(trees.symbols.strings, return_inverse=True)[1]
        ranks = (alphabetical[trees.label[tally.rules.node[rows]]] << 40) - counts
    else:
        ranks = -counts * (query.sort == "count")
    kept = ranks <= np.sort(ranks)[: query.top].max(initial=np.iinfo(np.int64).min)
    return rows[kept], ranks[kept]


def _examples(
    labeled: LabeledCorpus, occurrences: Iterator[tuple[Fragments, Array]], keys: Array, count: int
) -> list[dict[str, None]]:
    """For each key, the first pairs with that rule. Brackets mark the words under its node."""
    corpus, trees, frontier = labeled.corpus, labeled.corpus.trees, labeled.frontier
    sides = (
        (
            Ragged(trees.word_offsets, trees.word),
            trees.symbols,
            trees.spans.first,
            trees.spans.last,
        ),
        (corpus.target, corpus.target_words, frontier.start, frontier.end),
    )
    order, shown = np.argsort(keys), [dict[str, None]() for _ in keys]
    for rules, found in occurrences:
        at = find(keys[order], found)
        for row, node in zip(
            order[at[at >= 0]].tolist(), rules.node[at >= 0].tolist(), strict=True
        ):
            if len(shown[row]) < count:
                parts = (excerpt(text, words, a[node], b[node]) for text, words, a, b in sides)
                line = " ||| ".join("{} [{}] {}".format(*part).strip(" ") for part in parts)
                shown[row][f"    {line}\n"] = None
    return shown
