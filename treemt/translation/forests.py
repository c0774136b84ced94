"""From sentences to their forest with all its features, for every kind of model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.parsing.interface import Span, Words
from treemt.config import PHRASE, TREE_LABELING, DecodeSettings
from treemt.core.storage.array_file import release_large_files
from treemt.core.storage.arrays import Array, Ragged, owners
from treemt.data.formats.forests import with_other_parses
from treemt.data.syntax.tree import Tree, flat_tree
from treemt.decoding.decoder import Decoder, Results, SearchModel
from treemt.decoding.forest import Forest
from treemt.decoding.phrases import PhraseDecoder
from treemt.decoding.protection import Guard, markup_of, masked
from treemt.decoding.requirements import Requirements, RequiringSearch
from treemt.features.context import Batch, Winners
from treemt.features.labeling import labeling_forest
from treemt.features.parses import packed, uses_parses
from treemt.features.plugins import check_values
from treemt.features.registry import active_features, active_functions, declared_weights
from treemt.features.synchronous import chart_forest, reordering_of
from treemt.features.term_uses import Use
from treemt.model.domains import in_domain
from treemt.model.system import System


@dataclass(frozen=True)
class SearchSpace:
    """A batch of sentences with its finished forest, which can be searched with any weights."""

    batch: Batch
    decoder: Decoder

    def search(
        self,
        weights: Mapping[str, float],
        settings: DecodeSettings,
        nbest: int,
        proves: bool = True,
    ) -> Results:
        """As `Decoder.search`, with whatever the model requires of a whole translation."""
        if required := self.requirements():
            return RequiringSearch(self.decoder, *required).search(weights, settings, nbest, proves)
        return self.decoder.search(weights, settings, nbest, proves)

    def rescoring_features(self, results: Results) -> dict[str, Array]:
        """The values that the rescoring features have for each translation."""
        found: dict[str, Array] = {}
        for function in active_functions(self.batch.model):
            found |= function.rescore(results, self.decoder, self.batch)
        return found

    def reworded(
        self, results: Results, weights: Mapping[str, float], count: int
    ) -> tuple[Winners, dict[str, Array]]:
        """The translations, with any other wordings of each sentence's `count` best, and the
        features that choose among those. The scores follow the words where they can: by the
        language models, and by what a translation must contain."""
        rank = np.arange(len(results.scores)) - results.offsets[owners(results.offsets)]
        best, others = np.flatnonzero(rank < count), np.flatnonzero(rank >= count)
        functions = [x for x in active_functions(self.batch.model) if count and x.rewords()]
        offers = (x.reword(results.take(best), self.decoder, self.batch) for x in functions)
        if not (found := next(filter(None, offers), None)):
            return Winners(self.decoder, results), {}
        order = np.argsort(rows := np.append(best[found.rows], others), kind="stable")
        old, decoder = results.take(rows[order]), self.decoder.with_extra_words(found.extra_words)
        new = replace(old, words=Ragged.join([found.words, results.words.take(others)]).take(order))
        before, gains = decoder.language_model_scores(results.words), np.zeros(len(order))
        for name, after in decoder.language_model_scores(new.words).items():
            gains += weights[name] * (after - before[name][rows[order]])
        if required := self.requirements():
            (name, needs), sentences = required, owners(new.offsets)
            costs = new.rescoring[name].copy()
            for row in np.flatnonzero(new.words.keys() != old.words.keys()).tolist():
                words = decoder.spell(new.words[row])
                costs[row] = needs.cost(int(sentences[row]), new.derivations[row], words)
            gains += weights[name] * (costs - old.rescoring[name])
            new = replace(new, rescoring={**new.rescoring, name: costs})
        features = {
            k: np.append(x, np.zeros(len(others)))[order] for k, x in found.features.items()
        }
        return Winners(decoder, replace(new, scores=(gains + new.scores).tolist())), features

    def requirements(self) -> tuple[str, Requirements] | None:
        """What a whole translation must contain, and the feature that it pays by."""
        functions = active_functions(self.batch.model)
        found = (function.requirements(self.decoder.forest, self.batch) for function in functions)
        return next(filter(None, found), None)


def search_space(
    system: System,
    trees: Sequence[Tree],
    terms: Sequence[Sequence[Use]] = (),
    usable: Array | None = None,
) -> SearchSpace:
    """The trees are of one domain, and none is a failed parse. `terms` has the glossary's for each
    tree, if any. `usable` may mask the target words that are wanted, to keep the forest small."""
    system = in_domain(system, trees[0].domain)
    batch, functions = batch_of(system, trees, terms), active_functions(system)
    forest = rule_forest(system, batch, usable)
    if batch.silent_words:
        forest = forest.without_copying(batch.is_silent)
    for function in functions:
        if not function.per_parse:
            forest = function.propose(forest, batch)
    for function in functions:
        values = function.score(forest, batch)
        if function.name in system.config.train.plugins:
            check_values(function, values)
        forest.edges.set_values(values)
    if batch.guard:
        forest = batch.guard.write_copies(forest, batch.words)
    release_large_files()
    switches = {
        name for name, weight in declared_weights(system.config).items() if weight.is_switch
    }
    parts = forest, system.target_words, _language_models(system), switches
    if system.config.extract.grammar == PHRASE:
        return SearchSpace(batch, PhraseDecoder(*parts, reordering_of(forest, batch)))
    histories = (function.history(forest, batch) for function in functions)
    return SearchSpace(batch, Decoder(*parts, next(filter(None, histories), None)))


def batch_of(system: System, trees: Sequence[Tree], terms: Sequence[Sequence[Use]] = ()) -> Batch:
    """A batch of the trees, prepared as the training trees were. `system` must already be in their
    domain."""
    settings, markups = system.config.extract, []
    if settings.protect or any(tree.markup for tree in trees):
        markups = list(map(markup_of, trees))
    seen = list(map(masked, trees, markups)) if settings.protect else trees
    if settings.grammar == TREE_LABELING:
        prepared = system.source.prepare(seen, settings.binarize)
    else:
        prepared = system.source.prepare([flat_tree(tree.words) for tree in seen], "none")
    prepared = prepared.caseless() if system.config.train.fold_case else prepared
    if system.domain and len(system.corpora) > 1:
        prepared = prepared.in_corpus(system.domain.corpus)
    known = system.target_words, system.lexicon, system.rule_count
    return Batch(
        model=system,
        active=frozenset(active_features(system)),
        sentences=trees,
        trees=prepared,
        guard=Guard(prepared, markups, *known) if markups else None,
        terms=terms,
        silent_words=system.rewriter.pronouns if system.rewriter else (),
    )


def rule_forest(system: System, batch: Batch, usable: Array | None = None) -> Forest:
    """The forest of the model's rules, and of what is proposed for each parse."""
    if not isinstance(system.rules, Labeler):
        return _with_proposals(chart_forest(batch, _language_models(system), usable), batch)
    trees = _with_other_parses(system, batch.sentences) if uses_parses(system) else ()
    if not any(tree.other_parses for tree in trees):
        return _with_proposals(labeling_forest(batch, system.rules, usable), batch)
    parses = [[(0.0, tree), *tree.other_parses] for tree in trees]
    each = [
        replace(parse, words=tree.words, markup=tree.markup)
        for tree, some in zip(trees, parses, strict=True)
        for _, parse in some
    ]
    odds = Ragged.of([[np.exp(score) for score, _ in some] for some in parses], float)
    chances = odds.values / odds.sums(odds.values)[odds.owners]
    apart = batch_of(system, each)
    forest = _with_proposals(labeling_forest(apart, system.rules, usable), apart)
    return packed(forest, batch.trees, odds.owners, chances)


def parse_count(system: System) -> int:
    """How many parses a sentence is translated from, if it comes with only one."""
    return system.config.decode.parses if system.labeler and system.forest_parser else 1


def _with_proposals(forest: Forest, batch: Batch) -> Forest:
    for function in active_functions(batch.model):
        if function.per_parse:
            forest = function.propose(forest, batch)
    return forest


def _language_models(system: System) -> Mapping[str, SearchModel]:
    found: dict[str, SearchModel] = {}
    for function in system.functions.values():
        found |= function.language_models(system)
    return found


def _with_other_parses(system: System, trees: Sequence[Tree]) -> Sequence[Tree]:
    """The trees, with n-best parses from the model's own parser for those that have none, if the
    setting `parses` asks for them."""
    count, parser = parse_count(system), system.forest_parser
    if count == 1 or not parser or all(tree.other_parses for tree in trees):
        return trees
    case = str.lower if system.source.lower_cased else str
    spans = (
        [Span(*s) for s in t.markup.spans if s[1] - s[0] > 1] if t.markup else [] for t in trees
    )
    sentences = [Words([*map(case, t.words)], spans=s) for t, s in zip(trees, spans, strict=True)]
    lists = parser.nbest(sentences, count)
    found = (with_other_parses([(parse.score, parse.tree) for parse in some]) for some in lists)
    return [
        tree if tree.other_parses else replace(best, words=tree.words, markup=tree.markup)
        for tree, best in zip(trees, found, strict=True)
    ]
