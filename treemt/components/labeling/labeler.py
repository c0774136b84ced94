"""The rule table and the four classifiers together, and their training."""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from treemt.components.labeling.examples import Statistics, make_examples
from treemt.components.labeling.history import HistoryModel
from treemt.components.labeling.history_training import HistoryExamples, history_examples
from treemt.components.labeling.network_examples import Fold
from treemt.components.labeling.observations import (
    rule_node_share,
    shape_observations,
    template_observations,
)
from treemt.components.labeling.questions import DECISIONS, TEMPLATE
from treemt.components.rules.extraction import LabeledCorpus
from treemt.components.rules.left_templates import LeftTemplates
from treemt.components.rules.lexicon import LexicalWeights
from treemt.components.rules.occurrences import Occurrences, with_sure_links
from treemt.components.rules.sieve import Sieve
from treemt.components.rules.table import Numbered, RuleTable, count_table
from treemt.config import Config, TrainSettings
from treemt.core.learning.boosting import Boosting, Fitted, fit
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.contexts import ContextCounts
from treemt.core.learning.examples import Examples
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.arrays import Array, owners
from treemt.core.storage.tally import Totals
from treemt.data.syntax.view import View

MIN_FOLDS, FOLD_PAIRS = 10, 3000
RUN = 200  # a fold is made of runs of up to so many neighbouring pairs
TrainNetwork = Callable[[Fold], Network | None]  # leaves out a fold, numbered within the sample


@dataclass(frozen=True)
class Labeler:
    """A trained tree labeller: the rule table, the template network and the classifiers."""

    table: RuleTable
    network: Network | None
    classifiers: dict[str, Classifier]
    rule_node_share: float
    left_templates: LeftTemplates | None = None
    history: HistoryModel | None = None


@dataclass(frozen=True)
class Sample:
    """The pairs that the classifiers train on, indexed so that any fold can be counted out."""

    labeled: LabeledCorpus
    view: View
    found: Occurrences
    numbered: Numbered
    prefixes: Array
    sure: LabeledCorpus  # with only the sure links; every other run of examples uses it

    @staticmethod
    def of(labeled: LabeledCorpus, words: Totals, sieve: Sieve, config: Config) -> "Sample":
        view, weights = View(labeled.corpus.trees), LexicalWeights.of(labeled.corpus, words)
        found = Occurrences.of(labeled, view, weights, sieve, config)
        numbered = Numbered.of(found.records)
        prefixes = found.prefixes(view, len(numbered.signature_keys))
        sure = with_sure_links(labeled, weights) if config.train.pool_links else labeled
        return Sample(labeled, view, found, numbered, prefixes, sure)

    def statistics(self, chosen: Array, settings: TrainSettings) -> Statistics:
        """The rule table and context counts from only the nodes in the mask `chosen`."""
        found, members = self.found, self.labeled.frontier.members
        occurs = chosen[found.fragments.node]
        counts = np.bincount(found.record[occurs], minlength=len(found.records.kind))
        counted = count_table(self.numbered, counts, settings)
        ranks = np.where(occurs, counted.template_rank[found.record], -1)
        contexts: dict[str, dict[str, ContextCounts]] = defaultdict(dict)
        for decision, name, keys in chain(
            shape_observations(self.view, members, found, chosen, settings.node_history),
            template_observations(self.view, found.fragments, ranks),
        ):
            contexts[decision][name] = ContextCounts.of(keys, settings.context_least)
        answers = members[chosen & (self.view.trees.parent >= 0)]
        share = rule_node_share(int(answers.sum()), len(answers))
        return Statistics(replace(counted.table, prefixes=self.prefixes), contexts, share)


@dataclass(frozen=True)
class FoldExamples:
    by_decision: dict[str, list[Examples]]
    of_history: list[HistoryExamples]  # beside those of the template decision, if they are wanted
    network: Network | None  # the last fold's: the classifier has learned how far to trust its like


def fit_classifiers(
    examples: dict[str, list[Examples]], train: TrainSettings, compute: Compute
) -> dict[str, Fitted]:
    """Boosts a classifier for each decision. It empties `examples`, to free their memory."""
    rounds = dict.fromkeys(DECISIONS, train.rounds // 2) | {TEMPLATE: train.rounds}
    plans = {
        d: Boosting(n, train.leaves, train.learning_rate, train.seed) for d, n in rounds.items()
    }
    with progress_bar("boost", "trees", sum(rounds.values())) as advance:
        return {d: fit(examples.pop(d), plans[d], compute, advance) for d in plans}


def fold_examples(
    given: Sample,
    train_network: TrainNetwork,
    config: Config,
    endings: Array | None,
    beside: Executor,
    others: Statistics | None = None,
) -> FoldExamples:
    """Makes training examples fold after fold, until the template classifier has enough. Those of
    the history are made if the target words' `endings` are given. If the rest of the corpus has
    been counted as `others`, all of the sample is one fold."""
    labeled, seed = given.labeled, config.train.seed
    pairs, wanted = len(labeled.corpus), config.train.questions
    folds = 1 if others else max(MIN_FOLDS, pairs // FOLD_PAIRS)
    run = min(RUN, max(pairs // (4 * folds), 1))
    random = np.random.default_rng(seed)
    order = random.permutation(-(-pairs // run))
    fold_of_pair = (np.argsort(order) % folds)[np.arange(pairs) // run]
    fold_of_node = fold_of_pair[owners(labeled.corpus.trees.node_offsets)]
    examples: dict[str, list[Examples]] = defaultdict(list)
    of_history, questions, share = [], 0, 1.0

    def sample(count: int) -> Array:
        return np.flatnonzero(random.random(count) < share)

    with progress_bar("examples", "questions", wanted) as advance:
        for fold in range(min(folds, len(order))):
            is_held = fold_of_node == fold
            counting = beside.submit(
                lambda x: others or given.statistics(x, config.train), ~is_held
            )
            network = train_network(
                Fold.of(np.flatnonzero(fold_of_pair == fold), given.found, is_held)
            )
            starts = (order[fold::folds] * run).tolist()
            for done, start in enumerate(starts):
                part = (labeled, given.sure)[done % 2].part(start, min(start + run, pairs))
                made, asked = make_examples(part, counting.result(), network, config, sample)
                if endings is not None:
                    of_history.append(
                        history_examples(part, View(part.corpus.trees), asked, endings)
                    )
                for decision, some in made.items():
                    examples[decision].append(replace(some, sentence=some.sentence + start))
                questions += (new := len(made[TEMPLATE].sentence))
                advance(new)
                # Spread the questions still wanted over the rest of this fold.
                expected = (len(starts) - done - 1) * new / share
                share = float(np.clip((wanted - questions) / max(expected, 1), 0.01, 1))
            if questions >= 0.7 * wanted:
                break
    return FoldExamples(examples, of_history, network)
