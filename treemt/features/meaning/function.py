"""The feature function that keeps the meaning, or warns that it is lost.

A trace is what a translation nearly always has when its source has a certain word or affix. A cause
is the same with the sides swapped. The features are costs:

    lost      of each missing trace, by its surprisal (`Trace.cost`). A content word with a less
              sure trace counts if its rule drops it
    added     of each output word or affix that has no cause in the source
    supplied  of a word that no rule offers: a trace's usual word, or a neighbour's translation
              with the trace's affix
    affixed   of a rare word that is translated by its stem and the trace of its affix, as
              "unencrypted" is by "nicht verschlüsselt"

A trace may stand anywhere, so `lost` is no sum over rules: decoding/requirements.py searches for
it. Its weight 0 also turns off `supplied` and `affixed`. BLEU hardly sees a lost negation, so
tuning leaves these weights alone. meaning.arrays holds the fields of `Meaning`.
"""

import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from treemt.components.rules.survey import Survey
from treemt.core.storage.arrays import Array, Ragged, to_arrays
from treemt.core.storage.tasks import Arrays
from treemt.data.traces.table import Traces
from treemt.decoding.forest import GUESS, Forest
from treemt.decoding.requirements import Requirements
from treemt.features.context import Batch, Output, TrainingData
from treemt.features.interface import ADDED, LOST, Evidence, FeatureFunction, Finding, Weight
from treemt.features.meaning.affixed_words import AFFIXED, AffixedWords
from treemt.features.meaning.causes import uncaused
from treemt.features.meaning.claims import Claims
from treemt.features.meaning.demands import Demands
from treemt.features.meaning.faithful import SUPPLIED, Supplier
from treemt.features.meaning.needs import Need, Needs, traced_words, with_taught
from treemt.features.own_rules import OwnRules
from treemt.features.spellings import chances_of_guesses

REPORTED = 0.35  # the least cost that a warning is given for


@dataclass(frozen=True)
class Meaning(FeatureFunction):
    name = "meaning"
    weights = {
        # The costs of the traces that are missing, and of those that have no cause
        "lost": Weight(-6.0, is_tuned=False),
        "added": Weight(-4.0, is_tuned=False),
        SUPPLIED: Weight(-3.0, is_tuned=False),  # words that no rule offers, but that are needed
        AFFIXED: Weight(-0.5, is_tuned=False),  # rare words translated by their stem and affix
    }
    origins = {
        SUPPLIED: "written so that {parts[0]} is not lost",
        AFFIXED: "translated as the affix {parts[0]} and the known word {parts[1]}",
    }
    is_one_task = True

    traces: Traces
    causes: Traces
    demands: Demands

    @classmethod
    def train(cls, data: TrainingData) -> Self:
        learn = partial(_learned, data.survey, [*data.sample_shards])
        return data.tasks.keep("meaning", learn).record(cls)

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        if "lost" not in batch.active:
            return forest
        affixed = AffixedWords(self.traces, batch)
        forest, needs = affixed.without_bare_guesses(forest), traced_words(self.traces, batch)
        supplier, proposals = (
            Supplier(self.traces, forest, batch, needs),
            [*affixed.proposals(forest)],
        )
        for sentence in range(len(needs)):
            proposals += supplier.proposals(sentence)
        for sentence, need in affixed.needs(forest):
            needs[sentence].append(need)
        batch.cache[Need] = with_taught(needs, forest, batch)
        return batch.with_proposals(forest, proposals)

    def score(self, forest: Forest, batch: Batch) -> dict[str, Array]:
        if "added" not in batch.active:
            return {}
        met = batch.cache[Demands] = self.demands.met_by(self.causes, batch.words)
        costs = batch.cache[uncaused] = uncaused(self.traces, self.demands, met, forest, batch)
        return {"added": forest.edges.words.sums(costs)}

    def requirements(self, forest: Forest, batch: Batch) -> tuple[str, Requirements] | None:
        return ("lost", self._needs(forest, batch)) if "lost" in batch.active else None

    def check(self, output: Output) -> Iterator[Finding]:
        if "lost" in output.batch.active:
            yield from self._lost(output)
        if "added" in output.batch.active:
            yield from _added(output)

    def explain(self, output: Output) -> Iterator[Evidence]:
        return chances_of_guesses(output, (AFFIXED,))

    def lacks_cause(self, words: Array, sentences: Array, batch: Batch) -> Array:
        """A mask of the target words that surely need a cause which their sentence lacks. A word
        that the model does not know is -1."""
        met, found = batch.cache[Demands], np.zeros(len(words), bool)
        by_sentence = Ragged(met.offsets[batch.trees.word_offsets], met.values)
        unmet, places = self.demands.unmet(words, sentences, by_sentence)
        found[places[self.demands.costs[unmet] >= REPORTED]] = True
        return found

    def _lost(self, output: Output) -> Iterator[Finding]:
        needs, sentence = self._needs(output.decoder.forest, output.batch), output.sentence
        unmet = needs.unmet(sentence, output.winners.edges[sentence], output.words)
        unmet.sort(key=lambda need: need.cost)  # so a word is reported by its surest trace
        reported = {need.word: need.trace for need in unmet if need.cost >= REPORTED}
        for word in _under_own_rules(output) if reported else ():
            reported.pop(word, None)
        for word, trace in sorted(reported.items()):
            message = (
                f"nothing seems to translate {output.source[word]!r}. The corpus mostly has a word"
                f" such as {trace.usual!r} for it."
            )
            yield Finding(LOST, message, [word])

    def _needs(self, forest: Forest, batch: Batch) -> Needs:
        """The needs that `propose` has found, with the finished forest."""
        if Needs not in batch.cache:
            held = weakref.proxy(batch)  # a cycle would keep the forest until a full collection
            claims = Claims(self.traces, self.causes, forest, held)
            batch.cache[Needs] = Needs(self.traces, forest, held, batch.cache[Need], claims)
        needs: Needs = batch.cache[Needs]
        return needs


def _under_own_rules(output: Output) -> Iterator[int]:
    """The positions of the source words that a rule from the user's file has translated."""
    forest = output.decoder.forest
    for edge in output.winners.edges[output.sentence]:
        rule = forest.edges.rule[edge]
        if rule <= GUESS and forest.guesses[GUESS - rule][0] in OwnRules.origins:
            yield from output.read_by(edge)


def _added(output: Output) -> Iterator[Finding]:
    edges, used = output.decoder.forest.edges, output.winners.edges[output.sentence]
    costs = Ragged(edges.words.offsets, output.batch.cache[uncaused])
    for edge in used[edges["added"][used] >= REPORTED].tolist():
        if written := np.array(output.written_by(edge))[costs[edge] >= REPORTED].tolist():
            text = " ".join(output.words[j] for j in written)
            message = f"nothing in the source seems to call for {text!r}."
            yield Finding(ADDED, message, output.read_by(edge), written)


def _learned(survey: Survey, shards: list[int]) -> Arrays:
    from treemt.data.traces.learning import learn_traces  # scipy is slow to import
    from treemt.data.traces.text import Text

    corpus = survey.load(shards).corpus
    source = Text.of(
        Ragged(corpus.trees.word_offsets, corpus.trees.word), corpus.trees.symbols.strings
    )
    target = Text.of(corpus.target, corpus.target_words.strings)
    traces, causes = learn_traces(source, target), learn_traces(target, source)
    return to_arrays(Meaning(traces, causes, Demands.of(traces, causes, survey.target_words)))
