"""The rule table and the four classifiers together, and their training."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from treemt.arrays import owners
from treemt.config import Config
from treemt.extraction.stored import LabeledCorpus
from treemt.labeling.boosting import Fitted, fit
from treemt.labeling.classifier import Classifier
from treemt.labeling.examples import Examples, count_statistics, make_examples
from treemt.labeling.occurrences import Occurrences
from treemt.labeling.questions import DECISIONS, TEMPLATE
from treemt.labeling.rule_table import RuleTable
from treemt.labeling.view import View
from treemt.progress import progress_bar

FOLDS = 10
RUN = 200  # a fold is made of runs of up to so many neighbouring pairs


@dataclass(frozen=True)
class Labeler:
    table: RuleTable
    classifiers: dict[str, Classifier]
    rule_node_share: float


def train_labeler(
    labeled: LabeledCorpus, config: Config, jobs: int
) -> tuple[Labeler, dict[str, Fitted]]:
    view = View(labeled.corpus.trees)
    found = Occurrences.of(labeled, view, config.extract)
    examples = _examples(labeled, view, found, config)
    fitted = {}
    rounds = {
        d: config.train.rounds if d == TEMPLATE else config.train.rounds // 3 for d in DECISIONS
    }
    with progress_bar("boost", "trees", sum(rounds.values())) as advance:
        for decision in DECISIONS:
            fitted[decision] = fit(
                examples.pop(decision), config.train, rounds[decision], jobs, advance
            )
    everything = np.ones(len(labeled.corpus.trees.parent), bool)
    statistics = count_statistics(labeled, view, found, everything, config)
    classifiers = {
        decision: Classifier(
            result.features,
            result.categories,
            statistics.contexts[decision] if result.features else {},
            result.ensemble,
        )
        for decision, result in fitted.items()
    }
    return Labeler(statistics.table, classifiers, statistics.rule_node_share), fitted


def _examples(
    labeled: LabeledCorpus, view: View, found: Occurrences, config: Config
) -> dict[str, list[Examples]]:
    """Fold after fold, until there are enough rows for the template classifier."""
    pairs = len(labeled.corpus)
    run = min(RUN, max(pairs // (4 * FOLDS), 1))
    order = np.random.default_rng(config.train.seed).permutation(-(-pairs // run))
    fold_of_run = np.argsort(order) % FOLDS
    fold_of_node = fold_of_run[owners(labeled.corpus.trees.node_offsets) // run]
    examples: dict[str, list[Examples]] = defaultdict(list)
    rows = 0
    with progress_bar("examples", "rows", config.train.rows) as advance:
        for fold in range(min(FOLDS, len(order))):
            statistics = count_statistics(labeled, view, found, fold_of_node != fold, config)
            for start in (order[fold::FOLDS] * run).tolist():
                part = labeled.part(start, min(start + run, pairs))
                for decision, made in make_examples(part, statistics, config):
                    examples[decision].append(replace(made, sentence=made.sentence + start))
                rows += len(examples[TEMPLATE][-1].correct)
                advance(len(examples[TEMPLATE][-1].correct))
                if rows >= config.train.rows:
                    return examples
    return examples
