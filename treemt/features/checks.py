"""Warns of words that were copied or guessed, and of numbers and placeholders that changed."""

from collections.abc import Iterator

import numpy as np

from treemt.data.text.classes import class_of
from treemt.data.traces.pieces import is_counted
from treemt.decoding.forest import GUESS, SPELLED
from treemt.features.context import Output
from treemt.features.interface import COPIED, GUESSED, NUMBER, PLACEHOLDER, FeatureFunction, Finding
from treemt.features.own_rules import OwnRules
from treemt.features.phrase_edges import NEAREST_PHRASE
from treemt.features.plugins import plugin


class Checks(FeatureFunction):
    name = "checks"

    def check(self, output: Output) -> Iterator[Finding]:
        edges, used = output.decoder.forest.edges, output.winners.edges[output.sentence]
        rule = edges.rule[used]
        is_guess = (rule <= GUESS) & (edges[NEAREST_PHRASE][used] == 0)  # a translator wrote those
        plugins = map(plugin, output.batch.model.config.train.plugins)
        asked_for = {*OwnRules.origins, *(x for kind in plugins for x in kind.origins)}
        guesses = output.decoder.forest.guesses
        is_guess[is_guess] = [guesses[GUESS - x][0] not in asked_for for x in rule[is_guess]]
        for edge in used[edges.is_copy[used] | (rule == SPELLED) | is_guess].tolist():
            yield from _of_back_off(output, edge)
        if output.batch.guard:
            yield from _of_protected(output)


def _of_back_off(output: Output, edge: int) -> Iterator[Finding]:
    source, target = output.read_by(edge), output.written_by(edge)
    first = output.batch.trees.word_offsets[output.sentence]
    if not (source and target and output.batch.is_open[first + source[0]]):
        return
    word, text = (
        " ".join(x[i] for i in at) for x, at in ((output.source, source), (output.words, target))
    )
    if not is_counted(word):
        return
    if word.lower() != text.lower():
        yield Finding(GUESSED, f"{text!r} is a guess for {word!r}.", source, target)
    elif output.decoder.forest.edges.is_copy[edge]:
        uses = output.batch.terms[output.sentence] if output.batch.terms else ()
        is_barred = any(
            use.term.is_forbidden and use.term.source and source[0] in use.words for use in uses
        )
        cause = "the glossary forbids its translation" if is_barred else "no rule translates it"
        yield Finding(COPIED, f"{word!r} is copied, since {cause}.", source, target)
    else:
        yield Finding(COPIED, f"{word!r} is copied, since it seems to be a name.", source, target)


def _of_protected(output: Output) -> Iterator[Finding]:
    """Each number and placeholder of the source is in the output, and the output has no other."""
    batch, words = output.batch, [*output.words]
    first, stop = batch.trees.word_offsets[output.sentence : output.sentence + 2].tolist()
    assert batch.guard
    for i in np.flatnonzero(batch.guard.protected[first:stop]).tolist():
        if (word := output.source[i]) in words:
            words[words.index(word)] = ""
        elif not batch.is_in_term[first + i]:
            yield Finding(_kind(word), f"{word!r} is missing from the translation.", [i])
    for j, word in enumerate(words):
        is_value = word[:1].isdigit() or class_of(word) == "⟦placeholder⟧"
        if is_value and word not in output.source:
            source = output.read_by(output.winners.writers[output.sentence][j])
            yield Finding(_kind(word), f"{word!r} is not in the source as such.", source, [j])


def _kind(word: str) -> str:
    return NUMBER if word[:1].isdigit() else PLACEHOLDER
