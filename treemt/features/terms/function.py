"""Glossary terms as a partial assignment: some decisions are fixed, and the search makes the
rest."""

from collections.abc import Iterator, Sequence

import numpy as np

from treemt.core.storage.vocabulary import keys_of
from treemt.decoding.forest import Forest
from treemt.features.context import Batch, Output
from treemt.features.interface import GUESSED, TERM, FeatureFunction, Finding
from treemt.features.term_uses import Use, binding, offending, unless_nested
from treemt.features.terms.edges import with_terms, without_forbidden

# A term is out of place if the lexicon links its words so strongly, and it is so unlikely here.
USUAL_STRENGTH, UNLIKELY = 0.03, 0.01
MOST = 0.55  # of its translations here, if they differ from it by their capital
MANY_CAPITALS, COMMON_WORDS = 0.25, 1000  # as in a language whose nouns have one


class Terms(FeatureFunction):
    name = "terms"
    origins = {"glossary": "fixed by the glossary or a constraint"}

    def propose(self, forest: Forest, batch: Batch) -> Forest:
        if not any(batch.terms):
            return forest
        fixed = [*map(binding, batch.terms)]
        firsts = forest.trees.word_offsets.tolist()
        batch.cache[Terms] = [
            {use: usual for use in uses if (usual := _other_part_of_speech(forest, batch, n, use))}
            for n, uses in zip(firsts, fixed, strict=False)
        ]
        forest = without_forbidden(forest, batch)
        return with_terms(forest, fixed, batch.numbers(forest))

    def check(self, output: Output) -> Iterator[Finding]:
        if not (uses := output.batch.terms[output.sentence] if output.batch.terms else ()):
            return
        text, fixed = " ".join(output.words), binding(uses)
        for use in unless_nested(uses):
            if use not in fixed and not use.occurs_in(text):
                message = f"the term {use.term.source!r} overlaps another, and cannot be honoured."
                yield Finding(TERM, message, use.words)
        for use in offending(uses, text):
            message = f"the glossary forbids {' '.join(use.term.target)!r}, but it is written."
            yield Finding(TERM, message, use.words, _places(use, output.words))
        for use, usual in output.batch.cache[Terms][output.sentence].items():
            message = (
                f"the term {use.term.source!r} may be another part of speech here, or have another"
                f" sense. The corpus would have {usual!r}."
            )
            yield Finding(TERM, message, use.words, _places(use, output.words))
        for use in fixed:
            yield from _invented_forms(use, output)


def _places(use: Use, words: Sequence[str]) -> list[int]:
    return [j for j, word in enumerate(words) if any(word in texts for texts in use.texts)]


def _invented_forms(use: Use, output: Output) -> Iterator[Finding]:
    known = output.batch.model.target_words
    for given, *others in use.forms:
        for j, word in enumerate(output.words):
            if any(word == form.text for form in others) and known.ids(keys_of([word]))[0] < 0:
                message = f"{word!r} is a form of {given.text!r} that the corpus lacks."
                yield Finding(GUESSED, message, use.words, [j])


def _other_part_of_speech(forest: Forest, batch: Batch, first: int, use: Use) -> str:
    """The template classifier's translation of a term of one word, if the word is not used here as
    the term means it: "transfer" as a verb, where the term is a noun. Otherwise it is empty.

    `first` is the number of the sentence's first word."""
    edges, model, word = forest.edges, batch.model, first + use.start
    if len(use.words) > 1 or len(use.forms) > 1 or use.term.is_exact or not model.labeler:
        return ""
    leaf = forest.nodes.leaves[word]
    rows = np.arange(*np.searchsorted(edges.fragments.node, [leaf, leaf + 1]))
    rows = rows[(edges.rule[rows] >= 0) & (edges.words.lengths[rows] == 1)]
    if not len(rows):
        return ""
    texts = forest.spell(edges.words.take(rows).values, model.target_words)
    chances = np.exp(edges["template"][rows])
    if (usual := texts[chances.argmax()]) in use.texts[0]:
        return ""
    ids = model.target_words.ids(keys_of(use.texts[0]))
    keys = np.full((ids >= 0).sum(), forest.trees.symbols.keys[forest.trees.word[word]])
    is_usual = model.lexicon.strength(keys, ids[ids >= 0]).sum() >= USUAL_STRENGTH
    own = chances[[text in use.texts[0] for text in texts]].sum()
    has_capital = use.term.target[0][:1].isupper()
    others = chances[[text[:1].isupper() != has_capital for text in texts]].sum() / chances.sum()
    differs = others > MOST and (has_capital or len(keys) > 0) and _capitalises_nouns(batch)
    return usual if differs or (is_usual and own < UNLIKELY) else ""


def _capitalises_nouns(batch: Batch) -> bool:
    words = batch.model.target_words
    common = words.take(np.arange(min(len(words), COMMON_WORDS))).strings
    return sum(map(str.istitle, common)) > MANY_CAPITALS * len(common)
