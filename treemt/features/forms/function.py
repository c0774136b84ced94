"""The feature function that inflects the best translations again.

After the search and any rescoring, each word may take another form of its paradigm. The features:

    form, reverse_form  what the new forms gain in log-probability, by the classifier that sees the
                        forms to their left, and by the one that sees those to their right
    agreement           what they gain in agreement
    rule_forms          the log-probability of the forms that the rules wrote, less that of the best
                        translation's
    inflected           the count of words that change. A change beside a term is free
    unseen_form         the count of words that get a form which the corpus lacks

The language models and `lost` score the new words too. Names and the dictionary's entries stay as
they are, and a term takes only its own forms. forms.arrays holds the fields of `WordForms`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from treemt.components.morphology.agreement import Agreement, learn_agreement
from treemt.components.morphology.classifier import FormClassifier, fit_form_classifier
from treemt.components.morphology.contexts import FunctionWords, Links, Outputs, spellings_of
from treemt.components.morphology.paradigms import Paradigms, learn_paradigms
from treemt.components.rules.lexicon import MIN_STRENGTH, LexicalWeights
from treemt.core.storage.arrays import Array, Ragged, distinct, to_arrays
from treemt.core.storage.folder import Folder
from treemt.core.storage.tasks import Arrays
from treemt.core.storage.vocabulary import Vocabulary
from treemt.decoding.decoder import Decoder, Results
from treemt.decoding.forest import FIXED, GUESS, LEARNED, SPELLED, Forest
from treemt.decoding.rescoring import Rewordings
from treemt.features.context import Batch, Output, TrainingData, Winners
from treemt.features.forms.search import (
    AGREEMENT,
    BACKWARD,
    FORWARD,
    FormSearch,
    Options,
    Wordings,
)
from treemt.features.interface import GUESSED, Evidence, FeatureFunction, Finding
from treemt.features.language_models import CLASSES, WORDS, word_model
from treemt.features.meaning.function import Meaning
from treemt.features.meaning.needs import free_words
from treemt.features.term_uses import cost_of_change

CHANGED, UNSEEN, OF_RULES = "inflected", "unseen_form", "rule_forms"
INFLECTED_GUESSES = ("reduced", "split", "stem")  # the other kinds are names, or keep a meaning
LEAST_WORDS = 2000  # of the target that have several forms, for there to be something to learn
AGREEING = (-3, -2, -1, 0, 1)  # places beside a word, whose forms may follow it
SHOWN = 4  # forms, by `explain`


@dataclass(frozen=True)
class WordForms(FeatureFunction):
    name = "forms"
    weights = {
        # What the other forms gain in log-probability, by each classifier, and in agreement
        FORWARD: 0.45,
        BACKWARD: 0.45,
        AGREEMENT: 0.2,
        OF_RULES: 0.2,  # the log-probability of the forms that the rules wrote
        CHANGED: -0.9,  # words that get another form
        UNSEEN: 0.2,  # forms that the corpus lacks
    }
    is_one_task = True

    paradigms: Paradigms
    function_words: FunctionWords
    classifier: FormClassifier
    agreement: Agreement

    @classmethod
    def train(cls, data: TrainingData) -> Self | None:
        step = data.tasks.keep("forms", partial(_learned, data))
        return step.record(cls) if step[0] else None

    @classmethod
    def load(cls, folder: Folder) -> Self | None:
        if found := super().load(folder):
            found.paradigms.check()
        return found

    def reword(self, results: Results, decoder: Decoder, batch: Batch) -> Rewordings:
        weights, first = batch.model.config.weights, results.offsets[:-1]
        search = self._search(results, decoder, batch)
        options, lm = search.options, word_model(batch.model)
        is_unseen = np.append(self.paradigms.counts == 0, False)[options.form]
        of_terms = _costs_of_terms(search, batch)
        is_barred = _adds_meaning(search, batch) | np.isinf(of_terms)
        is_costly = options.is_change & ~_is_near_taught(search.outputs)[options.place]
        of_options = {
            CHANGED: is_costly + np.where(is_barred, 0, of_terms),
            UNSEEN: 1.0 * (options.is_change & is_unseen),
        }
        scores = sum(weights[name] * values for name, values in of_options.items())
        scores = np.where(is_barred & options.is_change, -np.inf, scores)
        found = search.best(
            scores, weights, lm.model if lm else None, weights[WORDS] + weights[CLASSES]
        )
        chosen, values = found.options, search.features(found)
        own = np.searchsorted(found.translation, found.translation)  # the unchanged wording
        features = {name: x - x[own] for name, x in values.items()}
        of_rules = (values[FORWARD] + values[BACKWARD])[own]
        best = np.searchsorted(found.translation, first)[search.outputs.tree]
        features[OF_RULES] = of_rules - of_rules[best[found.translation]]
        features |= {name: chosen.sums(x[chosen.values]) for name, x in of_options.items()}

        numbers, words = batch.numbers(decoder.forest), results.words.take(found.translation)
        at = np.flatnonzero(options.is_change[chosen.values])
        words.values[at] = numbers(options.words.take(options.word[chosen.values[at]]).strings)
        return Rewordings(found.translation, words, numbers.extra, features)

    def word_evidence(self, winners: Winners, batch: Batch) -> dict[str, Array]:
        search, found = self._of_winners(winners, batch)
        chosen = found.options.values
        return {
            "form's probability": search.of_chosen(found, search.forward).round(3),
            "inflected": 1.0 * search.options.is_change[chosen],
        }

    def check(self, output: Output) -> Iterator[Finding]:
        winners, known = output.winners, len(output.batch.model.target_words)
        old, new = winners.rule_words[output.sentence], winners.words[output.sentence]
        is_term = output.decoder.forest.edges.rule[winners.writers[output.sentence]] == FIXED
        for j in np.flatnonzero((old != new) & (new >= known) & ~is_term).tolist():
            (word,) = output.decoder.spell(old[j : j + 1])
            message = f"{output.words[j]!r} is a form of {word!r} that the corpus lacks."
            read = output.read_by(winners.writers[output.sentence][j])
            yield Finding(GUESSED, message, read, [j])

    def explain(self, output: Output) -> Iterator[Evidence]:
        search, found = self._of_winners(output.winners, output.batch)
        options, every = search.options, search.distributions(found, search.forward)
        first = int(found.options.offsets[output.sentence])
        for place, rule in enumerate(output.derivation.rules):
            for at in (first + j for j in rule.output_words if len(every[first + j]) > 1):
                words = options.words.take(options.word[slice(*options.offsets[at : at + 2])])
                chosen = found.options.values[at] - options.offsets[at]
                own = words[options.own[at] - options.offsets[at]]
                likely = np.argsort(-every[at], kind="stable").tolist()
                shown = [*dict.fromkeys([chosen, *likely])][:SHOWN]
                answers = [(words[n], float(np.exp(every[at][n]))) for n in shown]
                yield Evidence(place, f"The rule has {own}. Which form of it fits here?", answers)

    def next_forms(
        self,
        results: Results,
        positions: Array,
        before: Sequence[str],
        decoder: Decoder,
        batch: Batch,
    ) -> Array:
        """For each translation, how far the log-probability of its word at a position is under that
        of the likeliest form there, if the words `before` that were these."""
        at, found = results.words.offsets[:-1] + positions, np.zeros(len(positions))
        search = self._search(results, decoder, batch, at)
        if not len(asked := search.asked):
            return found
        spellings = spellings_of(Vocabulary.of([*before[::-1][:3], ""]), self.paradigms)
        spellings[-1] = 0  # no word
        steps = iter(range(3))

        def typed(places: Array) -> Array:
            return np.full(len(places), min(next(steps), len(spellings) - 1))

        every = search.forward.log_probabilities(asked, spellings, typed)
        own = every.offsets[:-1] + search.options.own[asked] - search.options.offsets[asked]
        best = np.maximum.reduceat(every.values, every.offsets[:-1])
        found[np.searchsorted(at, asked)] = every.values[own] - best
        return found

    def _of_winners(self, winners: Winners, batch: Batch) -> tuple[FormSearch, Wordings]:
        """The choices that the best translations had, and those that were made."""
        best = replace(winners.results.head(1), words=winners.rule_words)
        search = self._search(best, winners.decoder, batch)
        options, chosen = search.options, search.options.own.copy()
        keys = Vocabulary.of(winners.decoder.spell(winners.words.values)).keys
        rows = np.flatnonzero(options.words.keys[options.word] == keys[options.place])
        chosen[options.place[rows]] = rows
        return search, Wordings(np.arange(len(best.scores)), Ragged(best.words.offsets, chosen))

    def _search(
        self, results: Results, decoder: Decoder, batch: Batch, only: Array | None = None
    ) -> FormSearch:
        """The search for the forms of some translations, or `only` of some of their words."""
        forest, text = decoder.forest, results.words
        writers = decoder.writers(results.derivations).values
        sizes = forest.edges.words.lengths[writers]
        own = forest.own_words.take(writers)
        ids = np.array([forest.copies.get(i, (0, i))[1] for i in text.values.tolist()], np.uint32)
        keys = forest.trees.symbols.keys[forest.trees.word[own.values]]
        strength = batch.model.lexicon.strength(keys, ids[own.owners])
        is_link = (strength >= MIN_STRENGTH) | (sizes == 1)[own.owners]
        is_link |= (forest.edges.rule[writers] < 0)[own.owners]
        taught = np.flatnonzero(forest.edges.rule[writers] == FIXED)
        is_free = _may_inflect(forest, writers)
        for j in taught.tolist():
            is_free[j] = ids[j] not in forest.likes  # the forest had all the forms of such a word
            ids[j] = forest.likes.get(ids[j], ids[j])
        used, which = distinct(ids)
        outputs = Outputs(
            trees=forest.trees,
            tree=np.repeat(np.arange(len(forest.trees)), np.diff(results.offsets)),
            text=Ragged(text.offsets, which),
            words=Vocabulary.of(decoder.spell(used)),
            links=Links(own.values[is_link], own.owners[is_link], strength[is_link]),
            paradigms=self.paradigms,
            function_words=self.function_words,
            taught=taught,
        )
        is_open = free_words(batch) | batch.is_in_term
        is_free[outputs.links.target[~is_open[outputs.links.source]]] = False
        is_free &= only is None or np.isin(np.arange(len(is_free)), only)
        options = Options.of(outputs, is_free)
        return FormSearch(outputs, options, self.classifier, self.agreement)


def _may_inflect(forest: Forest, edges: Array) -> Array:
    """A mask of the edges whose words may change."""
    rule = forest.edges.rule[edges]
    found = (rule >= 0) | np.isin(rule, (SPELLED, FIXED, LEARNED))
    guesses = (forest.guesses[GUESS - n][0] for n in rule[rule <= GUESS].tolist())
    found[rule <= GUESS] = [kind in INFLECTED_GUESSES for kind in guesses]
    return found


def _is_near_taught(outputs: Outputs) -> Array:
    """A mask of the output words around one that the user has put in. Their rules chose their forms
    to go with another word."""
    found, sentence = np.zeros(len(outputs.text.values), bool), outputs.text.owners
    for step in AGREEING:
        at = np.clip(outputs.taught + step, 0, len(found) - 1)
        found[at[sentence[at] == sentence[outputs.taught]]] = True
    return found


def _costs_of_terms(search: FormSearch, batch: Batch) -> Array:
    """For each option, its `cost_of_change` under the glossary."""
    options, outputs = search.options, search.outputs
    found, sentences = np.zeros(len(options.word)), outputs.tree[outputs.text.owners]
    for place in search.asked.tolist() if any(batch.terms) else ():
        if uses := batch.terms[sentences[place]]:
            rows, own = slice(*options.offsets[place : place + 2]), outputs.text.values[place]
            words = options.words.take(options.word[rows]).strings
            found[rows] = [cost_of_change(uses, outputs.words[own], word) for word in words]
    return found


def _adds_meaning(search: FormSearch, batch: Batch) -> Array:
    """A mask of the options that say what the source does not, as a negated form may."""
    options, meaning = search.options, batch.model.function(Meaning)
    if not (meaning and "added" in batch.active):
        return np.zeros(len(options.word), bool)
    sentence = search.outputs.tree[search.outputs.text.owners[options.place]]
    ids = batch.model.target_words.ids(options.words.keys)[options.word]
    lacks = meaning.lacks_cause(ids, sentence, batch)
    return lacks & ~lacks[options.own[options.place]]


def _learned(data: TrainingData) -> Arrays:
    corpus, words, seed = data.sample.corpus, data.survey.target_words, data.config.train.seed
    trees, text, sources = corpus.trees, corpus.target, corpus.trees.symbols.strings
    paradigms = learn_paradigms(
        words=words.strings,
        counts=np.bincount(text.values, minlength=len(words)),
        linked=text.values[corpus.link_target],
        partners=[sources[i] for i in trees.word[corpus.link_source].tolist()],
        lexicon=data.target_lexicon,
    )
    if paradigms.counts.sum() < LEAST_WORDS:
        return {}
    weights = LexicalWeights.of(corpus, data.survey.links)
    common = FunctionWords.of(trees.symbols.keys[trees.word], words.keys[text.values])
    outputs = Outputs(
        trees=trees,
        tree=np.arange(len(trees)),
        text=text,
        words=words,
        links=Links(
            corpus.link_source, corpus.link_target, weights.link_forward * weights.link_backward
        ),
        paradigms=paradigms,
        function_words=common,
    )
    classifier = fit_form_classifier(outputs, seed)
    return to_arrays(WordForms(paradigms, common, classifier, learn_agreement(outputs, seed)))
