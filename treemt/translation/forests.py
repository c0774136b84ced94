"""From sentences to their forest with all its features, for every kind of model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.parsing.interface import Span, Words
from treemt.config import PHRASE, TREE_LABELING
from treemt.core.learning.encoder_decoder import EncoderDecoder
from treemt.core.storage.arrays import Array, Ragged
from treemt.data.formats.forests import with_other_parses
from treemt.data.formats.glossary import Use
from treemt.data.syntax.tree import Tree, flat_tree
from treemt.data.syntax.treebank import Treebank
from treemt.decoding.chart import parse_forest, parser_of
from treemt.decoding.decoder import Decoder
from treemt.decoding.forest import Edges, Forest, Nodes, WordNumbers
from treemt.decoding.phrases import PhraseDecoder
from treemt.decoding.protection import Guard, markup_of, masked
from treemt.features.content import add_dropped, add_expectations, add_letters
from treemt.features.corrections import add_gaps, add_obedience, trust_remembered
from treemt.features.domain_mixture import add_mixture
from treemt.features.glosses import add_glosses
from treemt.features.guesses.offers import add_names, guessed_edges, spelled_edges
from treemt.features.labeling import build_forest
from treemt.features.parses import packed
from treemt.features.remembered import remembered_edges
from treemt.features.terms import fix_terms
from treemt.model.domains import in_domain
from treemt.model.stored import System
from treemt.settings.weights import (
    DEFAULT_WEIGHTS,
    EXPECTATIONS,
    GLOSSES,
    GUESSES,
    LANGUAGE_MODELS,
    NEURAL,
    OF_CORRECTIONS,
    OF_DICTIONARY,
    OF_DOMAINS,
    OF_GRAMMARS,
    OF_LABELING,
    OF_PHRASES,
    RESCORING,
    SPELLINGS,
)


def active_features(system: System) -> list[str]:
    """The features that count. A weight of 0 turns one off, in tuning too."""
    config, networks = system.config, rescorers_of(system)
    absent = {*LANGUAGE_MODELS, *EXPECTATIONS, *SPELLINGS, *RESCORING, *GUESSES, *GLOSSES}
    absent |= {
        *OF_LABELING,
        *OF_GRAMMARS,
        *OF_CORRECTIONS,
        *OF_DICTIONARY,
        *OF_DOMAINS,
        "names",
        "figures",
        "parse",
    }
    if isinstance(system.rules, Labeler):
        absent -= {*OF_LABELING, "parse"}
    else:
        own = OF_PHRASES if config.extract.grammar == PHRASE else ["glue"]
        absent -= {*own, *system.rules.names.strings}
    for part, names in (
        (True, system.language_models),
        (system.expectation, EXPECTATIONS),
        (system.spellings, SPELLINGS),
        (networks, [*networks, "rescored_words"]),
        (NEURAL[0] in system.rescorers, GLOSSES),
        (config.extract.protect, ["figures"]),
        (system.memory, OF_CORRECTIONS),
        (system.dictionary, OF_DICTIONARY),
        (system.corpora.counts, OF_DOMAINS),
    ):
        absent -= set(names if part else ())
    absent -= {*system.guesser.kinds, "names", "spelling"} if system.guesser else set()
    return [name for name in DEFAULT_WEIGHTS if config.weights[name] and name not in absent]


def rescorers_of(system: System) -> dict[str, EncoderDecoder]:
    """Those that count."""
    weights, is_on = system.config.weights, system.config.decode.rescore > 1
    return {name: network for name, network in system.rescorers.items() if is_on and weights[name]}


def rule_forest(
    system: System, trees: Sequence[Tree], usable: Array | None = None
) -> tuple[Forest, Guard | None]:
    """Of the rules alone, without guesses and without the features that all edges get."""
    system = in_domain(system, trees[0].domain)
    words, rules, config = system.target_words, system.rules, system.config
    (prepared, guard), may_pack = _prepared(system, trees), "parse" in active_features(system)
    if isinstance(rules, Labeler):
        trees = _with_other_parses(system, trees) if may_pack else trees
        if may_pack and any(tree.other_parses for tree in trees):
            return _packed_labelings(system, rules, trees, prepared), guard
        return _labelings(system, rules, prepared, guard), guard
    parser = parser_of(rules, words, system.language_models, config, usable)
    forest = parse_forest(prepared, rules, parser, words, config, guard.admits if guard else None)
    (numbers := WordNumbers(words))(forest.extra_words)
    if offered := _remembered(system, prepared, forest.nodes, numbers):
        admitted = (_admitted(guard, forest, edges) for edges in offered)
        forest = replace(forest, extra_words=[*numbers.extra]).with_edges(forest.edges, *admitted)
    return forest, guard


def _admitted(guard: Guard | None, forest: Forest, edges: Edges) -> Edges:
    return edges.take(np.flatnonzero(guard.admits(forest.nodes, edges))) if guard else edges


def make_decoder(
    system: System,
    trees: Sequence[Tree],
    fixed: Sequence[Sequence[Use]] = (),
    usable: Array | None = None,
) -> Decoder:
    """The trees are of one domain, and none is a failed parse. `fixed` has the terms of each
    tree, if any. `usable` may tell of each target word whether it is wanted, which keeps an
    unpruned chart small."""
    system = in_domain(system, trees[0].domain)
    words, config, active = system.target_words, system.config, active_features(system)
    forest, guard = rule_forest(system, trees, usable)
    if system.domain and (counts := system.corpora.counts):
        add_mixture(forest, counts, system.domain.mixture, system.domain.method, words)
    if system.dictionary:
        add_gaps(forest, system.rule_count)
    if system.spellings and config.weights["spelled"]:
        more = spelled_edges(forest, system.spellings, system.rule_count)
        forest = forest.with_leaves(_admitted(guard, forest, more))
    if any(fixed):
        forest = fix_terms(forest, fixed, words)
    written = [word for tree in trees for word in tree.words]
    pronouns = system.rewriter.pronouns if system.rewriter else ()
    if (is_zero := np.array([word in pronouns for word in written], bool)).any():
        forest = forest.without_copying(is_zero)
    if system.guesser:
        is_free = ~(guard.protected | is_zero) if guard else ~is_zero
        for shift, uses in zip(forest.trees.word_offsets.tolist(), fixed, strict=False):
            is_free[[shift + i for use in uses for i in range(use.start, use.stop)]] = False
        forest, more = guessed_edges(forest, system.guesser, written, is_free, words, active)
        forest = forest.with_leaves(_admitted(guard, forest, more))
        add_names(forest, system.guesser, written, words)
    if system.memory:
        add_obedience(forest, system.memory, system.lexicon, system.source.words, words)
    if "letters" in active:
        add_letters(forest, words)
    if "dropped" in active:
        add_dropped(forest, system.lexicon, system.source.words)
    if not set(GLOSSES).isdisjoint(active):
        add_glosses(forest, system.rescorers[NEURAL[0]], words)
        trust_remembered(forest)
    if system.expectation:
        add_expectations(forest, system.expectation)
    if guard:
        if "figures" in active:
            guard.add_figures(forest.nodes, forest.edges)
        forest = guard.write_copies(forest, written)
    recent = system.memory.ngrams if system.memory else None
    if config.extract.grammar == PHRASE:
        walls = guard.walls() if guard else np.zeros(len(written), bool)
        return PhraseDecoder(forest, words, system.language_models, walls, recent)
    return Decoder(forest, words, system.language_models, recent)


def _prepared(system: System, trees: Sequence[Tree]) -> tuple[Treebank, Guard | None]:
    settings, markups = system.config.extract, []
    if settings.protect or any(tree.markup for tree in trees):
        markups = list(map(markup_of, trees))
    seen = list(map(masked, trees, markups)) if settings.protect else trees
    if settings.grammar == TREE_LABELING:
        prepared = system.source.prepare(seen, settings.binarize)
    else:
        prepared = system.source.prepare([flat_tree(tree.words) for tree in seen], "none")
    prepared = prepared.caseless() if system.config.train.fold_case else prepared
    if system.domain and system.corpora.counts:
        prepared = prepared.in_corpus(system.domain.corpus)
    known = system.target_words, system.lexicon, system.rule_count
    return prepared, Guard(prepared, markups, *known) if markups else None


def _labelings(system: System, labeler: Labeler, trees: Treebank, guard: Guard | None) -> Forest:
    nodes = Nodes.of(trees)
    admits = partial(guard.admits, nodes) if guard else None
    more = partial(_remembered, system, trees, nodes)
    return build_forest(trees, nodes, labeler, system.target_words, system.config, admits, more)


def _remembered(system: System, trees: Treebank, nodes: Nodes, numbers: WordNumbers) -> list[Edges]:
    dictionary = system.dictionary if system.config.weights["listed"] else None
    if not (system.memory or dictionary):
        return []
    return [
        *remembered_edges(trees, nodes, numbers, system.memory, dictionary, bool(system.labeler))
    ]


def parse_count(system: System) -> int:
    """How many parses a tree without rivals is translated from."""
    return system.config.decode.parses if system.labeler and system.forest_parser else 1


def _with_other_parses(system: System, trees: Sequence[Tree]) -> Sequence[Tree]:
    """From the model's own parser, if `parses` asks for them and a tree has none."""
    count, parser = parse_count(system), system.forest_parser
    if count == 1 or not parser or all(tree.other_parses for tree in trees):
        return trees
    case = str.lower if system.source.lower_cased else str
    spans = (
        [Span(*s) for s in t.markup.spans if s[1] - s[0] > 1] if t.markup else [] for t in trees
    )
    sentences = [Words([*map(case, t.words)], spans=s) for t, s in zip(trees, spans, strict=True)]
    found = (
        with_other_parses([(p.score, p.tree) for p in ps]) for ps in parser.nbest(sentences, count)
    )
    return [
        tree if tree.other_parses else replace(best, words=tree.words, markup=tree.markup)
        for tree, best in zip(trees, found, strict=True)
    ]


def _packed_labelings(
    system: System, labeler: Labeler, trees: Sequence[Tree], prepared: Treebank
) -> Forest:
    parses = [[(0.0, tree), *tree.other_parses] for tree in trees]
    each = [
        replace(parse, words=tree.words, markup=tree.markup)
        for tree, some in zip(trees, parses, strict=True)
        for _, parse in some
    ]
    odds = Ragged.of([[np.exp(score) for score, _ in some] for some in parses], float)
    chances = odds.values / odds.sums(odds.values)[odds.owners]
    forest = _labelings(system, labeler, *_prepared(system, each))
    return packed(forest, prepared, odds.owners, chances)
