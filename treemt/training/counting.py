"""Counts the rules and contexts of a whole corpus, in memory that does not grow with it.

A task reads one section of the corpus, and sorts what it finds by key. Another then adds up one
part of the keys from all sections. The parts, end to end, are the model's tables. NumPy's sort
groups such keys about as fast as DuckDB does, so no database is used.

What still grows in memory is the two vocabularies, and the steps that one task does alone: the
totals of links and of repeated signatures, the ranks of templates, and the spellings.

A billion pairs would need a cluster, and these changes:

- Each part of the keys is read from every section's file, and each part of a language model reads
  the whole text. That work grows with the square of the corpus, so merge sections in rounds.
- Divide the steps that one task does alone by key too.
- Widen the 28 bits in which a rule's examples number their pair (components/rules/places.py).
- Filter the model to the text at hand, since loading reads all of it for its checksums.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from treemt.components.labeling.examples import Statistics
from treemt.components.labeling.network_examples import CompetingTemplates, section_examples
from treemt.components.labeling.observations import (
    Observations,
    rule_node_share,
    shape_observations,
    template_observations,
)
from treemt.components.rules.examples import Examples, Places, Sentences, Shapes
from treemt.components.rules.lexicon import LexicalWeights, Lexicon
from treemt.components.rules.mixture import CorpusCounts, packed_counts
from treemt.components.rules.occurrences import Occurrences, Records
from treemt.components.rules.signatures import empty_filter
from treemt.components.rules.survey import PART_KEYS, Survey, summed_apart
from treemt.components.rules.table import POINTERS, Counted, Numbered, RuleTable, count_table
from treemt.config import TREE_LABELING, Config, TrainSettings
from treemt.core.learning.contexts import OBSERVATIONS_A_BUCKET, ContextCounts
from treemt.core.storage.arrays import (
    Array,
    Counts,
    Ragged,
    find,
    from_arrays,
    join_rows,
    sorted_group,
    take_rows,
    to_arrays,
)
from treemt.core.storage.tally import (
    PART_BITS,
    Part,
    TaggedTotals,
    Totals,
    part_order,
    parts_for,
    tally,
)
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.data.syntax.view import View
from treemt.training.budget import pooled

PART_RULES = 2_000_000  # occurrences, before the sieve
CONTEXTS = 14  # about so many names for each decision


@dataclass(frozen=True)
class Tables:
    """What is counted for tree labeling. The arrays are `Pieces`, which can only be written."""

    table: RuleTable
    lexicon: Lexicon
    contexts: dict[str, dict[str, ContextCounts]]
    rule_node_share: float
    examples: Examples
    network_examples: Step | None  # for components/labeling/network_examples.py
    counts: CorpusCounts | None
    without_held_out: Statistics | None  # as `table` and `contexts`, and mapped from disk


def read_text(tasks: TaskCache, survey: Survey) -> Step:
    """Stores each section's sentences and word alignments, in the model's word ids: both sides as
    `Examples` keeps them, and the target again under `text.`"""
    return tasks.run("text", partial(_text, survey), survey.sections)


def count_tables(
    tasks: TaskCache, survey: Survey, text: Step, config: Config, held_out: Sequence[int]
) -> Tables:
    """Counts the rule table, the lexicon and the classifiers' contexts over the whole corpus.

    If some shards are `held_out`, it counts a second time without them. Examples made against those
    counts show the classifiers the large numbers that they will meet, as a sample's would not."""
    sizes, sections = survey.extraction.sizes, range(len(survey.sections))
    found = tasks.run("rules", partial(_rules, survey, config), sections)
    prefixes = tasks.keep("prefixes", partial(_prefixes, found, survey, config.train))[0]["filter"]
    roots = sum(size.pairs for size in sizes)
    nodes, rule_nodes = sum(s.nodes for s in sizes), sum(s.minimal_rules for s in sizes)
    share, without = rule_node_share(rule_nodes - roots, nodes - roots), None
    if held_out:
        kept = [n for n in sections if survey.sections[n][0] not in held_out]
        rest = replace(survey, sections=[survey.sections[n] for n in kept])
        steps = _summed(tasks, "fold-", rest, found.only(kept), config)
        stored = tasks.keep("fold", lambda: _joined(*steps))[0]
        without = Statistics(_table_in(stored, prefixes), _contexts_in(stored), share)
        for step in steps:
            step.discard()
    tables, counted = _summed(tasks, "", survey, found, config)
    network_examples = None
    if config.train.template_network:
        of_section = partial(_network_examples, survey, found, tables, config)
        network_examples = tasks.run("lessons", of_section, sections)
    found.discard()
    arrays, words = _joined(tables, counted), to_arrays(survey.source.words, "source_words.")
    return Tables(
        table=_table_in(arrays, prefixes),
        lexicon=from_arrays(Lexicon, arrays, "lexicon."),
        contexts=_contexts_in(arrays),
        rule_node_share=share,
        examples=from_arrays(Examples, arrays | words | text.joined()),
        network_examples=network_examples,
        counts=survey.corpus_counts(arrays),
        without_held_out=without,
    )


def _summed(
    tasks: TaskCache, prefix: str, survey: Survey, found: Step, config: Config
) -> tuple[Step, Step]:
    """The parts of the rule table and of the contexts, from the rules `found` in each section."""

    def run(name: str, function: Callable[[Any], Arrays], items: Sequence[Any]) -> Step:
        return tasks.run(prefix + name, function, items)

    sizes, settings = survey.extraction.sizes, config.train
    rules, nodes = pooled(config) * sum(s.rules for s in sizes), sum(s.nodes for s in sizes)
    summed = run("side-sums", partial(_sides, found, survey.corpora), parts_for(rules, PART_KEYS))
    sides = tasks.keep(f"{prefix}sides", summed.joined)
    parts = parts_for(rules, PART_RULES)
    tables = run("tables", partial(_table, survey, found, sides, settings), parts)
    ranks = tasks.keep(f"{prefix}ranks", lambda: _under("ranks.", tables.joined()))
    seen = run("contexts", partial(_contexts, survey, found, ranks, settings), range(len(found)))
    parts = parts_for(rules / 4 + nodes, PART_KEYS // CONTEXTS * 4)
    counted = run("context-sums", partial(_context_counts, seen, settings), parts)
    seen.discard()
    return tables, counted


def _joined(tables: Step, contexts: Step) -> Arrays:
    pointers = {f"table.{name}": f"table.{other}" for name, other in POINTERS.items()}
    return tables.joined(pointers | {"places.repeated": "places.first"}) | contexts.joined()


def _table_in(arrays: Arrays, prefixes: Array) -> RuleTable:
    table = from_arrays(RuleTable, arrays, "table.")
    return replace(table, prefixes=prefixes, shared_bits=np.array([PART_BITS]))


def _contexts_in(arrays: Arrays) -> dict[str, dict[str, ContextCounts]]:
    contexts: dict[str, dict[str, ContextCounts]] = defaultdict(dict)
    for key in (key for key in arrays if "/" in key):
        decision, name = key.rpartition(".")[0].split("/")
        contexts[decision][name] = from_arrays(ContextCounts, arrays, f"{decision}/{name}.")
    return contexts


def _text(survey: Survey, shards: list[int]) -> Arrays:
    corpus = survey.as_written(shards).corpus
    trees, has_trees = corpus.trees, survey.extraction.settings.grammar == TREE_LABELING
    source = Ragged(trees.word_offsets, survey.source.words.ids(trees.symbols.keys)[trees.word])
    return {
        **to_arrays(Sentences.of(source), "source."),
        **to_arrays(Sentences.of(corpus.target), "target."),
        **(to_arrays(Shapes.of(trees), "shapes.") if has_trees else {}),
        **to_arrays(corpus.target, "text."),
        **(to_arrays(source, "source_text.") if survey.corpora > 1 else {}),
        "links.source": corpus.link_source,
        "links.target": corpus.link_target,
    }


def _rules(survey: Survey, config: Config, section: int) -> Arrays:
    shards, sieve = survey.sections[section], survey.sieve
    labeled, first = survey.load(shards), sum(s.pairs for s in survey.extraction.sizes[: shards[0]])
    view, weights = View(labeled.corpus.trees), LexicalWeights.of(labeled.corpus, survey.links)
    found = Occurrences.of(labeled, view, weights, sieve, config, first)
    records, prefixes = found.records, found.prefixes(view, sieve.size(config.train.rare_rules))
    order = part_order(records.bare)
    number = np.empty(len(order), np.int32)
    number[order] = np.arange(len(order))
    found = Occurrences(found.fragments, number[found.record], take_rows(records, order))
    return {
        **to_arrays(found),
        **to_arrays(Lexicon.of(labeled.corpus, weights), "lexicon."),
        "sides": (sides := tally(np.repeat(records.sides.keys(), records.count))),
        **survey.apart("sides_apart", sides, shards),
        "marked": (marked := np.flatnonzero(prefixes).astype(np.uint32)),
        "marks": prefixes[marked],
    }


def _sides(found: Step, corpora: int, part: Part) -> Arrays:
    totals = found.totals("sides", part)
    apart = summed_apart(found, "sides_apart", corpora, part, 2)
    return to_arrays(take_rows(totals, np.flatnonzero(totals.counts > 1))) | apart


def _table(survey: Survey, found: Step, sides: Step, settings: TrainSettings, part: Part) -> Arrays:
    records, words = [], []
    for arrays in found:
        some = from_arrays(Records, arrays, "records.")
        pairs = from_arrays(Lexicon, arrays, "lexicon.")
        records.append(take_rows(some, np.r_[part.rows(some.bare)]))
        words.append(take_rows(pairs, np.r_[part.rows(pairs.keys)]))
    merged, number = join_rows(records).merged()
    corpus = np.repeat([*map(survey.corpus_of, survey.sections)], [len(x.count) for x in records])
    counts = np.concatenate([some.count for some in records])
    del records
    counted = count_table(
        numbered := Numbered.of(merged), merged.count, settings, sides.record(Totals)
    )
    apart = {}
    if survey.corpora > 1:
        each = [np.bincount(number, counts * (corpus == n)) for n in range(survey.corpora)]
        totals = sides.record(TaggedTotals, "apart.")
        apart = to_arrays(_counts_apart(numbered, counted, np.array(each), totals), "apart.")
    rows = np.flatnonzero(counted.template_rank >= 0)
    templates = take_rows(merged, rows).templates()
    firsts = sorted_group(templates)[0]
    return {
        **apart,
        **to_arrays(counted.table, "table."),
        **to_arrays(Places.of(counted.first, counted.last), "places."),
        **to_arrays(join_rows(words).sorted(), "lexicon."),
        "ranks.keys": templates[firsts],
        "ranks.ranks": np.minimum(counted.template_rank[rows[firsts]], 255).astype(np.int16),
    }


def _counts_apart(found: Numbered, counted: Counted, counts: Array, sides: TaggedTotals) -> Counts:
    """Each corpus's counts of the rules and of their two sides. `counts` is (corpora, records)."""
    rule, rules = found.entry_rule[found.entry], counted.rules
    both = np.array([np.bincount(rule, row * counted.is_counted) for row in counts], np.int64)
    source = np.array([np.bincount(found.rule_signature, row) for row in both], np.int64)
    target = sides(found.records.sides.keys()[found.rule_first[rules]])
    both = both[:, rules]
    return packed_counts(both, source[:, found.rule_signature[rules]], np.maximum(target, both))


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {name: array for name, array in arrays.items() if name.startswith(prefix)}


def _prefixes(found: Step, survey: Survey, settings: TrainSettings) -> Arrays:
    prefixes = empty_filter(survey.sieve.size(settings.rare_rules))
    for arrays in found:
        prefixes[arrays["marked"]] |= arrays["marks"]
    return {"filter": prefixes}


def _contexts(
    survey: Survey, step: Step, ranks: Step, settings: TrainSettings, section: int
) -> Arrays:
    labeled, known = survey.load(survey.sections[section]), ranks[0]
    view, members = View(labeled.corpus.trees), labeled.frontier.members
    found = from_arrays(Occurrences, step[section])
    at = find(known["ranks.keys"], found.records.templates())
    rank = np.full(len(at), -1)
    rank[at >= 0] = known["ranks.ranks"][at[at >= 0]]
    shapes = shape_observations(
        view, members, found, np.ones(len(members), bool), settings.node_history
    )
    return _tallies(shapes) | _tallies(
        template_observations(view, found.fragments, rank[found.record])
    )


def _network_examples(
    survey: Survey, step: Step, tables: Step, config: Config, section: int
) -> Arrays:
    view = View(survey.load(survey.sections[section]).corpus.trees)
    found, sizes = from_arrays(Occurrences, step[section]), survey.extraction.sizes
    bare = found.records.bare
    competing = [
        CompetingTemplates.of(table, bare[Part(index, len(tables)).rows(bare)])
        for index, table in enumerate(tables.records(RuleTable, "table."))
    ]
    words = sum(size.target_words for size in sizes)
    share = config.train.lessons / pooled(config) / sum(size.rules for size in sizes)
    return section_examples(
        view, found, join_rows(competing), words, share, config.train.seed + section
    )


def _tallies(observations: Observations) -> Arrays:
    return {f"{decision}/{name}": tally(keys) for decision, name, keys in observations}


def _context_counts(seen: Step, settings: TrainSettings, part: Part) -> Arrays:
    arrays, sizes, pieces = Arrays(), defaultdict[str, int](int), defaultdict(list)
    for tallies in seen:
        for name, keys in tallies.items():
            sizes[name] += len(keys)
            pieces[name].append(keys[part.rows(keys)].copy())
    for name, size in sizes.items():
        kept = size // max(settings.context_least // 2, 1)  # roughly
        width = kept // part.count // OBSERVATIONS_A_BUCKET + 1
        keys = np.concatenate(pieces.pop(name))
        arrays |= to_arrays(ContextCounts.of(keys, settings.context_least, part, width), f"{name}.")
    return arrays
