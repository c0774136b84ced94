"""Finds the mixture of the corpora under which a domain's pairs have the least perplexity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from treemt.components.lm import mixture as of_words
from treemt.components.lm.target import TargetModel
from treemt.components.rules import mixture as of_rules
from treemt.components.rules.fragments import cut_out
from treemt.components.rules.frontier import is_closed
from treemt.core.storage.arrays import Array, Ragged, offsets_of, ranges
from treemt.core.storage.vocabulary import keys_of
from treemt.data.formats.lines import DEFAULT_OPTIONS
from treemt.data.formats.links import parse_pharaoh
from treemt.data.syntax.tree import Pair, Tree
from treemt.data.syntax.treebank import Corpus
from treemt.data.text.classes import class_of
from treemt.decoding.forest import Forest
from treemt.features.context import Domain
from treemt.features.domain_mixture import DomainMixture
from treemt.features.language_models import SOURCE_LM, LanguageModels
from treemt.model.domains import in_domain, source_text
from treemt.model.system import System
from treemt.translation.forests import batch_of, rule_forest
from treemt.translation.pairs import linker_of
from treemt.translation.search import batches

MOST_PAIRS, LONGEST = 600, 100  # whose rules are looked at; words of such a sentence


def fit_domain(
    system: System, name: str, trees: Sequence[Tree], targets: Sequence[Sequence[str]]
) -> Domain:
    """The domain under whose mixtures these pairs have the least perplexity.

    The classifiers and the networks cannot be mixed. They take the corpus of the domain's name, or
    else the one that weighs most in its language models."""
    corpora, method, mixture = system.corpora, system.config.tune.mixing, {}
    seen = masked_targets(system, targets)
    function, rules = system.function(LanguageModels), system.function(DomainMixture)
    models = {**(function.models if function else {}), SOURCE_LM: system.source_lm}
    for key, model in models.items():
        if not (model and model.components):
            continue
        whole, components = model.whole, model.components
        text = source_text(system, trees) if key == SOURCE_LM else target_text(system, whole, seen)
        scores = np.array([found.values for found in components.word_scores(whole, text)])
        mixture[key] = of_words.likeliest_weights(scores)
    shares = [weights[: len(corpora)] for weights in mixture.values() if rules]
    corpus = int(np.sum(shares, axis=0).argmax())
    corpus = corpora.index(name) if name in corpora else corpus
    if rules:
        step = -(-len(trees) // MOST_PAIRS)
        some = [replace(tree, domain=corpora[corpus]) for tree in trees[::step]]
        for n, counts in enumerate(observed_counts(system, rules.counts, some, seen[::step])):
            mixture[of_rules.DIRECTIONS[n]] = of_rules.likeliest_weights(*counts, method, n % 2 > 0)
    rounded = {key: np.maximum(x.round(5), 1e-5).tolist() for key, x in mixture.items()}
    return Domain(name, corpus, rounded, method)


def masked_targets(system: System, targets: Sequence[Sequence[str]]) -> list[list[str]]:
    """The sentences as training saw its own: with class tokens for any protected words."""
    protect = system.config.extract.protect
    return [[(protect and class_of(word)) or word for word in words] for words in targets]


def target_text(system: System, model: TargetModel, sentences: Sequence[list[str]]) -> Ragged:
    """The sentences' words, in the ids of one of the target's language models."""
    words = [word for sentence in sentences for word in sentence]
    ids = system.target_words.ids(keys_of(words))
    in_model = np.where(ids < 0, model.model.ids(words), model.known_ids[ids])
    return Ragged(offsets_of([*map(len, sentences)]), in_model)


def observed_counts(
    system: System,
    counts: of_rules.CorpusCounts,
    trees: Sequence[Tree],
    targets: Sequence[list[str]],
) -> list[tuple[Array, Array]]:
    """For each direction, the corpora's counts of the rules or words that these pairs have."""
    linker, wanted, rules = linker_of(system), iter(targets), [np.zeros(0, np.int64)]
    keys = [np.zeros((2, 0), np.uint64)]
    single = replace(system.config, decode=replace(system.config.decode, parses=1))
    system = in_domain(replace(system, config=single), trees[0].domain)
    for batch in batches(trees):
        pairs = [(replace(tree, other_parses=()), next(wanted)) for tree in batch]
        pairs = [
            (tree, words) for tree, words in pairs if max(len(tree.words), len(words)) <= LONGEST
        ]
        if not pairs:
            continue
        forest, linked = rule_forest(system, batch_of(system, [x for x, _ in pairs])), []
        for n, (_, words) in enumerate(pairs):
            tree = forest.trees.tree(n)
            links = parse_pharaoh(
                linker.links(tree.words, words), tree.words, words, DEFAULT_OPTIONS
            )
            linked.append(Pair(tree, words, links))
        corpus = Corpus.of(linked)
        target = corpus.target_words.keys[corpus.target.values]
        source = forest.trees.symbols.keys[forest.trees.word]
        keys.append(np.array([source[corpus.link_source], target[corpus.link_target]]))
        text = system.target_words.ids(target)
        rules.append(
            _true_rules(forest, corpus, np.where(text < 0, len(system.target_words), text))
        )
    return counts.of_rules(np.concatenate(rules)) + counts.of_words(*np.hstack(keys))


def _true_rules(forest: Forest, corpus: Corpus, text: Array) -> Array:
    """The table's rules in the forest that agree with the word alignment and the reference."""
    nodes = forest.nodes
    bounds = offsets_of(np.bincount(corpus.link_source, minlength=len(forest.trees.word)))
    sizes = bounds[nodes.last] - bounds[nodes.first]
    landed = corpus.link_target[ranges(bounds[nodes.first], sizes)]
    start, end = np.zeros((2, len(nodes)), np.int32)
    if len(landed):
        firsts = offsets_of(sizes)[:-1][sizes > 0]
        start[sizes > 0] = np.minimum.reduceat(landed, firsts)
        end[sizes > 0] = np.maximum.reduceat(landed, firsts) + 1
    closed, all_edges = is_closed(corpus, nodes.first, nodes.last, start, end), forest.edges
    below = all_edges.fragments.variables
    fits = closed[all_edges.fragments.node] & (below.sums(~closed[below.values]) == 0)
    is_stored = (all_edges.rule >= 0) & (all_edges["new_order"] + all_edges["left_template"] == 0)
    edges = all_edges.take(np.flatnonzero(fits & is_stored))
    truth = cut_out(text.astype(np.int32), start, end, edges.fragments)
    return edges.rule[truth.keys() == edges.sides.keys()]
