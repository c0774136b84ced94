"""The rule table and the four classifiers together, and their training."""

from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from treemt.labeling.examples import count_statistics, make_examples
from treemt.labeling.questions import DECISIONS, TEMPLATE
from treemt.labeling.shortlist import train_network
from treemt.learning.boosting import Boosting, Fitted, fit
from treemt.learning.classifier import Classifier
from treemt.learning.examples import Examples
from treemt.learning.network import Network
from treemt.rules.extraction import LabeledCorpus
from treemt.rules.lexicon import LexicalWeights, Lexicon
from treemt.rules.occurrences import Occurrences
from treemt.rules.table import RuleTable, Sightings
from treemt.runtime.cluster import Compute
from treemt.runtime.progress import progress_bar
from treemt.settings.config import Config
from treemt.storage.arrays import Array, owners
from treemt.syntax.view import View

MIN_FOLDS, FOLD_PAIRS = 10, 3000
RUN = 200  # a fold is made of runs of up to so many neighbouring pairs


@dataclass(frozen=True)
class Labeler:
    table: RuleTable
    lexicon: Lexicon
    network: Network
    classifiers: dict[str, Classifier]
    rule_node_share: float


def train_labeler(
    labeled: LabeledCorpus, config: Config, composed_nodes: int, compute: Compute, beside: Executor
) -> tuple[Labeler, dict[str, Fitted], Sightings]:
    view = View(labeled.corpus.trees)
    weights = LexicalWeights.of(labeled.corpus)
    lexicon = Lexicon.of(labeled.corpus, weights)
    found = Occurrences.of(labeled, view, weights, config, composed_nodes)
    del weights
    everything = np.ones(len(labeled.corpus.trees.parent), bool)
    examples, network = _examples(labeled, view, found, config, beside)
    statistics = count_statistics(labeled, view, found, everything, config)
    sightings = Sightings.of(found, statistics.rules)
    del view, found
    train = config.train
    rounds = dict.fromkeys(DECISIONS, train.rounds // 2) | {TEMPLATE: train.rounds}
    plans = {
        d: Boosting(n, train.leaves, train.learning_rate, train.seed) for d, n in rounds.items()
    }
    with progress_bar("boost", "trees", sum(rounds.values())) as advance:
        fitted = {d: fit(examples.pop(d), plans[d], compute, advance) for d in plans}
    classifiers = {d: result.classifier(statistics.contexts[d]) for d, result in fitted.items()}
    labeler = Labeler(statistics.table, lexicon, network, classifiers, statistics.rule_node_share)
    return labeler, fitted, sightings


def _examples(
    labeled: LabeledCorpus, view: View, found: Occurrences, config: Config, beside: Executor
) -> tuple[dict[str, list[Examples]], Network]:
    """Fold after fold, until there are enough questions for the template classifier. The last
    fold's network is kept: the classifier has learned how far to trust one like it."""
    pairs, wanted = len(labeled.corpus), config.train.questions
    folds = max(MIN_FOLDS, pairs // FOLD_PAIRS)
    run = min(RUN, max(pairs // (4 * folds), 1))
    random = np.random.default_rng(config.train.seed)
    order = random.permutation(-(-pairs // run))
    fold_of_node = (np.argsort(order) % folds)[owners(labeled.corpus.trees.node_offsets) // run]
    examples: dict[str, list[Examples]] = defaultdict(list)
    questions, share = 0, 1.0

    def sample(count: int) -> Array:
        return np.flatnonzero(random.random(count) < share)

    with progress_bar("examples", "questions", wanted) as advance:
        for fold in range(min(folds, len(order))):
            others = fold_of_node != fold
            counting = beside.submit(count_statistics, labeled, view, found, others, config)
            network = train_network(found, view, others[found.fragments.node], config.train.seed)
            starts = (order[fold::folds] * run).tolist()
            for done, start in enumerate(starts):
                part = labeled.part(start, min(start + run, pairs))
                made = dict(make_examples(part, counting.result(), network, config, sample))
                for decision, some in made.items():
                    examples[decision].append(replace(some, sentence=some.sentence + start))
                questions += (new := len(made[TEMPLATE].sentence))
                advance(new)
                # Spread the questions still wanted over the rest of this fold.
                expected = (len(starts) - done - 1) * new / share
                share = float(np.clip((wanted - questions) / max(expected, 1), 0.01, 1))
            if questions >= 0.7 * wanted:
                break
    return examples, network
