"""The confidence of each output word and sentence, from what the search knows of them.

A word's confidence is the chance that a translator would write it too, and a sentence's is its
expected chrF, from 0 to 1. training/tuning/confidence.py fits both to the evidence gathered here.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.storage.arrays import Array, Ragged, combine, group, owners
from treemt.decoding.forest import FIXED, GUESS, LEARNED, LISTED, SPELLED
from treemt.features.context import Batch, Winners
from treemt.features.registry import active_functions
from treemt.model.confidence import Confidence, Table, weighted_sum

LISTED_TRANSLATIONS = 10  # whose agreement counts
# With no fitted confidence, a word has so much of its agreement, and half of that if it is a guess.
UNFITTED = 0.7
TAUGHT = 0.9  # the least for a word from the user's corrections, dictionary or glossary
MOST = 0.99  # for a sentence, since 1 says that it is recalled or corrected
MEAN = "mean confidence"


@dataclass(frozen=True)
class Evidence:
    """What speaks for the best translations of some sentences."""

    letters: Ragged  # for each sentence, the length of each output word
    words: dict[str, Array]
    sentences: dict[str, Array]

    def word_confidences(self, model: Confidence | None) -> Array:
        words = self.words
        if model:
            found = 0.5 + 0.5 * np.tanh(
                weighted_sum(model.words, words, len(self.letters.values)) / 2
            )
        else:
            found = UNFITTED * words["agreement"] * (1 - 0.5 * (words["copied"] + words["guessed"]))
        return np.where(words["taught"], np.maximum(found, TAUGHT), found)

    def sentence_table(self, word_confidences: Array) -> Table:
        """The sentences' own columns, and the mean of each column of words, weighted by length."""
        letters = self.letters
        totals = np.maximum(letters.sums(letters.values), 1)
        columns = {**self.words, MEAN: word_confidences}
        means = {name: letters.sums(letters.values * x) / totals for name, x in columns.items()}
        return means | self.sentences

    def confidences(self, model: Confidence | None) -> tuple[list[float], Ragged]:
        """The confidence of each sentence, and of each of its words."""
        of_words = self.word_confidences(model)
        table = self.sentence_table(of_words)
        found = weighted_sum(model.sentences, table, len(self.letters)) if model else table[MEAN]
        return np.clip(found, 0, MOST).round(3).tolist(), Ragged(
            self.letters.offsets, of_words.round(3)
        )

    @staticmethod
    def join(parts: list["Evidence"]) -> "Evidence":
        """Only the columns that all parts have are kept."""

        def joined(tables: list[dict[str, Array]]) -> dict[str, Array]:
            names = [name for name in tables[0] if all(name in table for table in tables)]
            return {name: np.concatenate([table[name] for table in tables]) for name in names}

        letters = Ragged.join([part.letters for part in parts])
        return Evidence(
            letters, joined([x.words for x in parts]), joined([x.sentences for x in parts])
        )


def evidence_of(winners: Winners, batch: Batch) -> Evidence:
    """`winners.results` should list each sentence's `LISTED_TRANSLATIONS` best."""
    texts = winners.decoder.spell(winners.words.values)
    letters = Ragged(winners.words.offsets, np.array([*map(len, texts)], int))
    words = {
        "log length": np.log(letters.values),
        "has letters": np.array([any(map(str.isalpha, text)) for text in texts], float),
        "capital": np.array([text[0].isupper() for text in texts], float),
        "protected": 1.0 * (winners.known_words != winners.words.values),
        **_agreement(winners),
        **_of_rules(winners, batch),
    }
    for function in active_functions(batch.model):
        words |= function.word_evidence(winners, batch)
    return Evidence(letters, words, _of_sentences(winners, batch, letters))


def _agreement(winners: Winners) -> dict[str, Array]:
    """The share of the best translations that have each word: plain, and by their scores."""
    results = winners.results.head(LISTED_TRANSLATIONS)
    sentence, text = owners(results.offsets), results.words
    odds = np.exp(np.array(results.scores) - np.take(results.scores, results.offsets[sentence]))
    cell = group(combine(sentence[text.owners], text.values))[1]
    once = group(combine(text.owners, text.values))[0]
    of_winners = cell[text.owners == results.offsets[sentence[text.owners]]]
    found = {}
    for name, weights in ("agreement", np.ones(len(odds))), ("posterior", odds):
        shares = weights / np.bincount(sentence, weights)[sentence]
        found[name] = np.bincount(cell[once], shares[text.owners[once]])[of_winners]
    return found


def _of_rules(winners: Winners, batch: Batch) -> dict[str, Array]:
    """For each word, the kind of its rule, and that rule's features shared among its words."""
    forest, writers = winners.decoder.forest, winners.writers.values
    edges, rule = forest.edges, forest.edges.rule[writers]
    sizes = edges.words.lengths[writers]
    counts = np.where(rule < 0, 0, batch.model.rule_count[np.maximum(rule, 0)])
    read = np.bincount(winners.readers.values, minlength=len(edges))[writers]
    return {
        "copied": 1.0 * edges.is_copy[writers],
        "guessed": 1.0 * ((rule == SPELLED) | (rule <= GUESS)),
        "taught": 1.0 * np.isin(rule, (FIXED, LEARNED, LISTED)),
        "log count": np.log1p(counts),
        "rule's words": np.log(sizes),
        "rule's source words": np.log1p(read),
        **{
            name: edges[name][writers] / sizes
            for name in sorted(batch.active)
            if name in edges.features
        },
    }


def _of_sentences(winners: Winners, batch: Batch, letters: Ragged) -> dict[str, Array]:
    results, forest = winners.results, winners.decoder.forest
    source = Ragged(batch.trees.word_offsets, np.array([*map(len, batch.words)]))
    sizes, best = source.lengths, results.offsets[:-1]
    last = np.minimum(results.offsets[1:], best + LISTED_TRANSLATIONS) - 1
    seen, scores = forest.word_counts(batch.model.rule_count), np.array(results.scores)
    totals = winners.decoder.sums(winners.edges) | {
        k: x[best] for k, x in results.rescoring.items()
    }
    return {
        "log source words": np.log(sizes),
        "inverse source words": 1 / sizes,
        "length ratio": np.log((letters.sums(letters.values) + 1) / source.sums(source.values)),
        "unseen source": source.sums(source.values * (seen == 0)) / source.sums(source.values),
        "source log count": source.sums(np.log1p(np.minimum(seen, 50))) / sizes,
        "longest rules": source.sums(np.log(_longest_rules(winners))) / sizes,
        "score": scores[best] / sizes,
        "margin": np.log1p(scores[best] - scores[last]),
        **{
            f"total {name}": totals[name] / sizes for name in sorted(batch.active) if name in totals
        },
    }


def _longest_rules(winners: Winners) -> Array:
    """For each source word, the most source words of any trained rule that takes it in."""
    forest = winners.decoder.forest
    own, found = forest.own_words, np.ones(len(forest.trees.word), int)
    own = own.take(np.flatnonzero((own.lengths > 1) & (forest.edges.rule >= 0)))
    np.maximum.at(found, own.values, own.lengths[own.owners])
    return found
