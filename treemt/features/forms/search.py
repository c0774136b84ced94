"""Beam search for the best forms of the words of some translations, all in step."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from treemt.components.lm.model import LanguageModel
from treemt.components.morphology.agreement import ENDING, Agreement, Pairs, Words
from treemt.components.morphology.classifier import FormClassifier, FormScorer
from treemt.components.morphology.contexts import Outputs, fixed_inputs, spellings_of
from treemt.core.storage.arrays import Array, Ragged, distinct, offsets_of, ranges, ranks
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.decoder import LN_10

FORWARD, BACKWARD, AGREEMENT = "form", "reverse_form", "agreement"
BEAM = 8  # wordings of each translation
LEAST_LOG = -5  # of the probability of a form that is tried


@dataclass(frozen=True)
class Options:
    """The forms that each output word may take. A word that must stay has only itself."""

    offsets: Array
    word: Array  # for each option, its number in `words`
    form: Array  # and among the paradigms' forms, or -1
    words: Vocabulary
    own: Array  # for each output word, the option that leaves it as it is

    @staticmethod
    def of(outputs: Outputs, is_free: Array) -> "Options":
        paradigms, text = outputs.paradigms, outputs.text.values
        is_free, paradigm = is_free & (outputs.form >= 0), paradigms.paradigm[outputs.form]
        firsts = np.where(is_free, paradigms.offsets[paradigm], outputs.form)
        sizes = np.where(is_free, paradigms.offsets[paradigm + 1] - firsts, 1)
        form, offsets = ranges(firsts, sizes), offsets_of(sizes)
        used, which = distinct(form[form >= 0])
        words, (old, new) = Vocabulary.merge([outputs.words, paradigms.forms.take(used)])
        word = np.repeat(old[text], sizes)
        word[form >= 0] = new[which]
        return Options(offsets, word, form, words, offsets[:-1] + outputs.form - firsts)

    @cached_property
    def place(self) -> Array:
        """The output word of each option."""
        return Ragged(self.offsets, self.word).owners

    @cached_property
    def is_change(self) -> Array:
        return self.own[self.place] != np.arange(len(self.word))


@dataclass(frozen=True)
class Wordings:
    """Some ways to inflect translations."""

    translation: Array  # for each wording
    options: Ragged


class FormSearch:
    def __init__(
        self, outputs: Outputs, options: Options, classifier: FormClassifier, agreement: Agreement
    ) -> None:
        self.outputs, self.options = outputs, options
        self.classifier, self.agreement, self.pairs = classifier, agreement, Pairs.of(outputs)
        self.asked = np.flatnonzero(np.diff(options.offsets) > 1)
        self.fixed = [*fixed_inputs(outputs, self.asked)]
        # These two go by option, and end with an item for no word.
        rows = spellings_of(options.words, outputs.paradigms)[options.word]
        self.spellings = np.vstack([rows, np.zeros((1, rows.shape[1]), rows.dtype)])
        tags = np.append(outputs.paradigms.tags, 0)[np.append(options.form, -1)]
        self.agreeing = Words(self.spellings[:, ENDING], tags)

    @cached_property
    def forward(self) -> FormScorer:
        return FormScorer(self.classifier, True, self.outputs, self.asked, self.fixed)

    @cached_property
    def backward(self) -> FormScorer:
        return FormScorer(self.classifier, False, self.outputs, self.asked, self.fixed)

    def best(
        self,
        scores: Array,
        weights: Mapping[str, float],
        lm: LanguageModel | None,
        lm_weight: float,
    ) -> Wordings:
        """Each translation as it is, and then its best other wordings, from left to right.
        `scores` has one for each option, which is -inf for a change that may not be made."""
        text, options = self.outputs.text, self.options
        lm_ids = lm.ids(options.words.strings)[options.word] if lm else options.word
        owner, total = np.arange(len(text)), np.zeros(len(text))
        chosen, changes = np.zeros((len(text), 0), int), np.zeros(len(text), int)
        done: list[tuple[int, bool, list[int]]] = []
        for position in range(text.lengths.max(initial=0) + 1):
            ends = text.lengths[owner] == position
            done += zip(owner[ends].tolist(), changes[ends] > 0, chosen[ends].tolist(), strict=True)
            if ends.all():
                break
            owner, total, chosen, changes = (x[~ends] for x in (owner, total, chosen, changes))
            at = text.offsets[owner] + position
            starts = np.arange(len(at)) * position - text.offsets[owner]
            found = self._probabilities(self.forward, at, chosen.ravel(), starts)
            option = ranges(options.offsets[at], found.lengths)
            kept = (found.values > LEAST_LOG) | ~options.is_change[option]
            kept &= np.isfinite(scores[option])
            row, option = found.owners[kept], option[kept]
            owner, chosen = owner[row], np.column_stack([chosen[row], option])
            changes = changes[row] + options.is_change[option]
            total = total[row] + scores[option]
            total += (weights[FORWARD] + weights[BACKWARD]) * found.values[kept]
            if weights[AGREEMENT]:
                total += weights[AGREEMENT] * self._last_agreement(at[row], chosen)
            if lm:
                total += lm_weight * _last_word_scores(lm, lm_ids[chosen[:, -lm.order :]])
            rank = ranks(owner, np.rint(total * 1000).astype(np.int64))[1]
            kept = (rank < BEAM) | (changes == 0)
            owner, total, chosen, changes = (x[kept] for x in (owner, total, chosen, changes))
        done.sort(key=lambda found: found[:2])
        return Wordings(np.array([x[0] for x in done], int), Ragged.of([x[2] for x in done]))

    def features(self, found: Wordings) -> dict[str, Array]:
        """For each wording, the log-probability of its forms in both directions, and agreement."""
        options, values = found.options, {}
        for name, network in (FORWARD, self.forward), (BACKWARD, self.backward):
            values[name] = options.sums(self.of_chosen(found, network))
        counts = np.bincount(
            self.outputs.text.owners[self.pairs.dependent], minlength=len(self.outputs.text)
        )
        sizes = counts[found.translation]
        pairs = Ragged(offsets_of(sizes), ranges(offsets_of(counts)[found.translation], sizes))
        scores = self._agreement(pairs.values, options.values, self._starts(found)[pairs.owners])
        return values | {AGREEMENT: pairs.sums(scores)}

    def of_chosen(self, found: Wordings, network: FormScorer) -> Array:
        """The log-probability of each form of some wordings."""
        every, options = self.distributions(found, network), found.options.values
        return every.values[
            every.offsets[:-1] + options - self.options.offsets[self.options.place[options]]
        ]

    def distributions(self, found: Wordings, network: FormScorer) -> Ragged:
        """For each word of some wordings, the log-probabilities of its options."""
        options = found.options
        at, starts = self.options.place[options.values], self._starts(found)[options.owners]
        return self._probabilities(network, at, options.values, starts)

    def _starts(self, found: Wordings) -> Array:
        return found.options.offsets[:-1] - self.outputs.text.offsets[found.translation]

    def _probabilities(
        self, network: FormScorer, at: Array, chosen: Array, starts: Array
    ) -> Ragged:
        """The log-probabilities of the options of the output words `at`. For question i, the word
        at a place has the option `chosen[starts[i] + place]`."""
        offsets = self.options.offsets
        sizes = offsets[at + 1] - offsets[at]
        found = Ragged(offsets_of(sizes), np.zeros(sizes.sum()))
        at, starts, chosen = at[sizes > 1], starts[sizes > 1], np.append(chosen, -1)

        def option_at(places: Array) -> Array:
            return chosen[np.where(places < 0, -1, starts + places)]

        asked = network.log_probabilities(at, self.spellings, option_at)
        found.values[(sizes > 1)[found.owners]] = asked.values
        return found

    def _last_agreement(self, at: Array, chosen: Array) -> Array:
        """For each row of options that ends at the word `at`, the agreement that this completes."""
        pairs = self._completed.take(at)
        starts = (np.arange(len(at)) + 1) * chosen.shape[1] - 1 - at
        return pairs.sums(self._agreement(pairs.values, chosen.ravel(), starts[pairs.owners]))

    def _agreement(self, rows: Array, chosen: Array, starts: Array) -> Array:
        ends = self.pairs.dependent[rows], self.pairs.governor[rows]
        first, second = (self.agreeing.take(chosen[starts + places]) for places in ends)
        return self.agreement.score(self.pairs.relation[rows], first, second)

    @cached_property
    def _completed(self) -> Ragged:
        """For each output word, the pairs whose later word it is."""
        later = np.maximum(self.pairs.dependent, self.pairs.governor)
        sizes = np.bincount(later, minlength=len(self.options.own))
        return Ragged(offsets_of(sizes), np.argsort(later, kind="stable"))


def _last_word_scores(lm: LanguageModel, windows: Array) -> Array:
    """The log-probability of the last word of each row. A short row starts its sentence."""
    scores = lm.word_scores(Ragged(np.arange(len(windows) + 1) * windows.shape[1], windows.ravel()))
    return LN_10 * scores.values[scores.offsets[1:] - 2]
