"""The four kinds of grammar (GHKM, phrase, Hiero, SAMT), as programs for schema.py."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.fragments import Fragments, rule_fragments
from treemt.components.rules.frontier import frontier_set
from treemt.components.rules.grammars.moses import MosesNotation
from treemt.components.rules.grammars.phrases import HieroRules, phrase_pairs
from treemt.components.rules.grammars.samt import with_samt_labels
from treemt.components.rules.grammars.schema import SpanPairs
from treemt.components.rules.grammars.travatar import TravatarNotation
from treemt.components.rules.lexicon import LexicalWeights
from treemt.config import ExtractSettings
from treemt.core.storage.arrays import Array
from treemt.core.storage.tally import Totals
from treemt.data.syntax.binarize import binarize
from treemt.data.syntax.treebank import Corpus

_HIERO = {"max_length": 10, "max_symbols": 5, "max_variables": 2, "tight": False}
# The limits that each kind has, with their defaults.
LIMITS: dict[str, Mapping[str, object]] = {
    "ghkm": {"binarize": "right", "max_rules": 6, "max_symbols": 6, "max_variables": 2},
    "phrase": {"max_length": 7, "tight": False},
    "hiero": _HIERO,
    "samt": {**_HIERO, "binarize": "none"},
}


@dataclass(frozen=True)
class Settings:
    """Which grammar to write. Each field is the flag of the same name."""

    kind: str
    form: str = "moses"
    direction: str = "tree-to-string"
    binarize: str = "none"
    max_length: int = 0
    max_rules: int = 0
    max_symbols: int = 0
    max_variables: int = 0
    tight: bool = False
    max_scope: int | None = None
    top: int | None = None
    brackets: Mapping[str, str] = field(default_factory=dict)  # see `TravatarNotation`


@dataclass(frozen=True)
class Program:
    """How to enumerate, weigh and write one grammar's rules over one shard."""

    notation: MosesNotation | TravatarNotation  # with the span pairs
    rules: Callable[[Array], Fragments]  # of some span pairs, with variables in source order
    shares_counts: bool  # a span pair counts once in all, and not once for each of its rules
    word_weights: tuple[Array, ...]  # running sums of log lexical weights: target, then source


def program(corpus: Corpus, words: Totals, settings: Settings) -> Program:
    """The program for one shard. `words` are the totals of `word_tally` over the whole corpus."""
    corpus = replace(corpus, trees=binarize(corpus.trees, settings.binarize, keep_unary=True))
    is_string_to_tree, lexicon = (
        settings.direction == "string-to-tree",
        LexicalWeights.of(corpus, words),
    )
    weights = lexicon.target_sums, lexicon.source_sums
    if is_string_to_tree:
        weights = weights[::-1]
    if settings.kind == "ghkm":
        labeled = LabeledCorpus(corpus, frontier_set(corpus))
        pairs = SpanPairs.of_nodes(labeled)
        pairs = pairs.swapped() if is_string_to_tree else pairs
        notation = (
            MosesNotation(pairs)
            if settings.form == "moses"
            else TravatarNotation(labeled, settings.brackets)
        )
        return Program(notation, partial(_ghkm_rules, labeled, pairs, settings), False, weights)
    pairs = phrase_pairs(corpus, settings.max_length, settings.tight)
    if settings.kind == "samt":
        pairs = with_samt_labels(pairs, corpus.trees)
    symbols = settings.max_symbols or settings.max_length
    rules = HieroRules(
        pairs.swapped() if is_string_to_tree else pairs, symbols, settings.max_variables
    )
    return Program(MosesNotation(rules.pairs, settings.kind != "phrase"), rules, True, weights)


def _ghkm_rules(
    labeled: LabeledCorpus, pairs: SpanPairs, settings: Settings, nodes: Array
) -> Fragments:
    limits = ExtractSettings(
        max_rules=settings.max_rules,
        max_symbols=settings.max_symbols,
        max_variables=settings.max_variables,
    )
    rules, _ = rule_fragments(labeled.corpus.trees, labeled.frontier, limits, nodes)
    return pairs.in_source_order(rules)
