"""Translations of a rare or unknown word, from the known words that share its letters.

spellings.arrays holds `Spellings` of components/rules/spellings.py.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Self

import numpy as np

from treemt.components.rules.lexicon import LexicalWeights
from treemt.components.rules.spellings import Spellings, WordLinks, learn_spellings
from treemt.components.rules.survey import Survey
from treemt.core.storage.arrays import Array, Ragged, join_rows, stored_as, to_arrays
from treemt.core.storage.tasks import Arrays, Step
from treemt.decoding.derivation import spell
from treemt.decoding.forest import SPELLED, Edges, Forest
from treemt.features.context import Batch, Output, TrainingData
from treemt.features.interface import Evidence, FeatureFunction

RARE = 2  # occurrences of a word whose letters may say more than its own rules
# Every kind of guess has these two: that its word was seen in training, and its log-probability.
GUESS_WEIGHTS = {"respelled": -1.5, "spelling": 0.5}


@dataclass(frozen=True)
class SpelledWords(FeatureFunction):
    name = "spellings"
    weights = {"spelled": -2.0, **GUESS_WEIGHTS}  # the first counts guesses for unseen words
    origins = {"spelled": "guessed from known words that share its letters"}

    spellings: Spellings = stored_as("")

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        if not data.config.weights["spelled"]:
            return None
        survey = data.survey
        links = data.tasks.run("word-links", partial(_word_links, survey), survey.sections)
        return cls(data.tasks.keep("spellings", partial(_learned, links, survey)).record(Spellings))

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        """Adds guesses for rare and unknown words, and scores each copy by its chance of being
        right."""
        if "spelled" not in batch.active:
            return forest
        trees, nodes, edges = forest.trees, forest.nodes, forest.edges

        def words_at(some: Array) -> list[str]:
            return [trees.symbols[word] for word in trees.word[nodes.first[some]].tolist()]

        copies = np.flatnonzero(edges.is_copy)
        chance = self.spellings.copy_chance(words_at(edges.fragments.node[copies]))
        edges.set_values({"spelling": edges.sums(copies, np.log(chance))})
        seen = forest.word_counts(batch.model.rule_count)
        rare, seen = nodes.leaves[seen <= RARE], seen[seen <= RARE]
        row, target, chance = self.spellings.guesses(words_at(rare))
        guesses = Edges.without_variables(
            rare[row],
            Ragged(np.arange(len(row) + 1), target.astype(np.uint32)),
            SPELLED,
            spelled=seen[row] == 0,
            respelled=seen[row] > 0,
            spelling=np.log(chance),
        )
        return batch.with_edges(forest, guesses)

    def explain(self, output: Output) -> Iterator[Evidence]:
        return chances_of_guesses(output, ("spelled", "copied"))


def chances_of_guesses(output: Output, origins: tuple[str, ...]) -> Iterator[Evidence]:
    """The chance of each rule of the derivation that is a guess of one of these kinds."""
    for place, edge in output.rule_edges():
        rule = output.derivation.rules[place]
        if rule.origin in origins and edge["spelling"][0]:
            chance = min(float(np.exp(edge["spelling"][0])), 1)
            answers = [(spell(rule.target), chance)]
            yield Evidence(place, "How often is such a guess right?", answers, True)


def _word_links(survey: Survey, shards: list[int]) -> Arrays:
    corpus = survey.load(shards).corpus
    weights = LexicalWeights.of(corpus, survey.links)
    return to_arrays(WordLinks.of(corpus, weights, survey.source.words))


def _learned(parts: Step, survey: Survey) -> Arrays:
    links = reduce(lambda a, b: join_rows([a, b]).distinct(), parts.records(WordLinks))
    counts = survey.words[0]["target_counts"]
    return to_arrays(learn_spellings(links, survey.source.words, survey.target_words, counts))
