"""From a source text and the start of its translation to whole translations that start so."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import chain, islice
from threading import Lock
from typing import Any

import numpy as np

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import damaged_as_error
from treemt.data.formats.corrections import NOT_TEXT
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import unreadable
from treemt.data.text.layout import Sentence, lay_out, sentences_of
from treemt.data.text.scan import Kind, kind_of
from treemt.data.text.spacing import Spaced, learned_gap, usual_gap
from treemt.model.domains import with_domains
from treemt.model.system import System
from treemt.translation.completion.continuations import Continuation, Continuations
from treemt.translation.completion.typed import Rest, Typed, rest_of, rest_of_unit
from treemt.translation.forests import search_space
from treemt.translation.pairs import pair_reader
from treemt.translation.terminology import Terminology
from treemt.translation.translator import Translator

REMEMBERED, MOST_TYPED = 16, 150  # texts whose forests are kept; words of a sentence
FINISHED = 0.5  # of its draft's length, from which a typed sentence has translated its source
FAR = 20.0  # nats under the best next word, from which the forest's is not what is being typed


def complete(translator: Translator, source: str, prefix: str, count: int) -> list[str]:
    """Up to `count` translations of `source` that start with exactly `prefix`, best first. The
    work on a source is kept for the next call."""
    if NOT_TEXT.search(prefix.replace("\0", "")):  # half of a surrogate pair
        raise unreadable(prefix + "\0").at("<prefix>", 1)
    system = translator.model.system()
    lock, kept = system.cache.setdefault(Completer, (Lock(), {}))
    memory = system.memory
    with lock, memory.lock if memory else nullcontext(), damaged_as_error(translator.model.path):
        state = translator.request, system.config, memory, len(memory.corrections) if memory else 0
        if (entry := kept.pop(source, None)) is None or entry[0] != state:
            entry = state, Completer(translator, system, source)
        kept[source] = entry
        if len(kept) > REMEMBERED:
            del kept[next(iter(kept))]
        found = entry[1].completions(prefix)
        return [*islice(_distinct(found), count)]


class Completer:
    def __init__(self, translator: Translator, system: System, source: str) -> None:
        self.translator, self.system = translator.asking(confidence=False), system
        self.source, self.reader = source, pair_reader(system)
        (self.draft,) = self.translator.translate_texts([source])
        if self.draft.failure:
            raise TreemtError(f"{self.draft.place}: {self.draft.failure.message}")
        self._of_sentence = lru_cache(None)(self._sentence_completer)

    def completions(self, prefix: str) -> Iterator[str]:
        """Yields at least one. The draft comes first if it fits, since it was rescored."""
        if self.draft.text.startswith(prefix):
            yield self.draft.text
        found = False
        with suppress(Malformed):
            for completion in self._searched(prefix) if self._sentences else ():
                found = True
                yield completion
        if not found:
            yield prefix

    def _searched(self, prefix: str) -> Iterator[str]:
        number, start = self._place(prefix)
        text, (draft, *later) = prefix[start:], self._drafted[2 * number + 1 :]
        own = self._of_sentence(number).completions(text)
        for completion in chain([draft] if draft.startswith(text) else (), own):
            yield "".join([prefix[:start], completion, *later])

    def _place(self, prefix: str) -> tuple[int, int]:
        """The source sentence that is being translated, and where its translation starts."""
        number, start = 0, len(prefix) - len(prefix.lstrip())
        if len(self._sentences) > 1:  # a word is added, to see whether the last one has ended
            text = prefix + "A" * prefix[-1:].isspace()
            for sentence in sentences_of(text, self.reader.reader)[1:]:
                is_done = sentence.extent[0] - start >= FINISHED * len(
                    self._drafted[2 * number + 1]
                )
                if is_done and number + 1 < len(self._sentences):
                    number, start = number + 1, sentence.extent[0]
        return number, start

    @cached_property
    def _layout(self) -> list[Any]:
        return lay_out(self.source, self.translator.processor.reader)

    @property
    def _sentences(self) -> list[Sentence]:
        return self._layout[1::2]

    @cached_property
    def _drafted(self) -> list[str]:
        """The draft as fixed texts and sentences in turn, one for each of the source's."""
        if len(self.draft.sentences) != len(self._sentences):  # it was recalled as a whole
            parts, texts = [*self._layout], [sentence.text for sentence in self._sentences]
            parts[1::2] = [x.text for x in self.translator.translate_texts(texts)]
            return parts
        cuts = [0, *(at for x in self.draft.sentences for at in x.target_span), None]
        return [self.draft.text[a:b] for a, b in zip(cuts, cuts[1:], strict=False)]

    def _sentence_completer(self, number: int) -> "_SentenceCompleter":
        request, sentence = self.translator.request, self._sentences[number]
        terms = Terminology.of(self.system, request.glossary)
        trees = self.translator.processor.parse([sentence], terms)
        trees = with_domains(self.system, trees, request.domain) if self.system.domains else trees
        space = search_space(self.system, [*trees], [terms.uses(trees[0].words)])
        drafted = sentences_of(self._drafted[2 * number + 1], self.reader.reader)
        words = [word for some in drafted for word in self.reader.target_words(some)]
        return _SentenceCompleter(
            self.translator, self.system, sentence, Continuations(space, words)
        )


class _SentenceCompleter:
    def __init__(
        self, translator: Translator, system: System, sentence: Sentence, search: Continuations
    ) -> None:
        self.processor, self.system = translator.processor, system
        self.sentence, self.search = sentence, search
        self._mark = sentence.accelerator.mark if sentence.accelerator else ""
        self._folded = [text.casefold() for text in search.next_words.texts]
        self._is_spaced = np.array([*map(self._follows_a_space, search.next_words.texts)], bool)

    def completions(self, text: str) -> Iterator[str]:
        """Yields translations of the sentence that start with `text`."""
        text += rest_of_unit(text, self.sentence.text)
        bare = text.replace(self._mark, "", 1)  # once it is typed, the rest does without it
        if len((typed := Typed.of(bare, pair_reader(self.system))).words) <= MOST_TYPED:
            for found in self._completions(typed):
                rest = found[len(bare) :]
                yield text + (rest if bare == text else rest.replace(self._mark, "", 1))

    def _completions(self, typed: Typed) -> Iterator[str]:
        anything = np.ones(len(self._folded), bool)
        if not typed.begun:
            allowed = self._is_spaced if typed.wants_word else anything
            found = self.search.after(typed.words, allowed, may_end=typed.may_end)
            written = (self._written(x) for x in found if self._is_near(x, found[0]))
            if tag := typed.opened_tag:  # a word that starts this tag comes first
                written = (x for x in sorted(written, key=lambda x: tag not in x.gap))
            yield from map(typed.joined, written)
            return
        begun = typed.begun.casefold()
        fits = np.array([text.startswith(begun) for text in self._folded], bool)
        found = self.search.after(typed.words, fits, may_end=False)
        best = (
            self.search.after(typed.words, anything, may_end=False, rescores=False) if found else []
        )
        for rest in (self._written(x) for x in found if self._is_near(x, best[0])):
            yield typed.joined(replace(rest, first=rest.first.replace(self._mark, "", 1)))
        word = self._known_word(typed)
        finished = Typed(typed.text + rest_of(word, typed.begun), [*typed.words, word], "")
        yield from self._completions(finished)

    def _is_near(self, found: Continuation, best: Continuation) -> bool:
        return found.score > best.score - FAR * self.search.nat

    def _known_word(self, typed: Typed) -> str:
        """The likeliest word of the vocabulary that starts as the last typed one, or else that."""
        ids = _words_starting(self.system, typed.begun.casefold())
        if not len(ids):
            return typed.begun
        return self.system.target_words[self.search.likeliest(typed.words, ids)]

    def _written(self, found: Continuation) -> Rest:
        derivation, position = self.search.derivation(found)
        text, words = self.processor.write(self.sentence, derivation)
        placed = [(x.position, x.span) for x in words if x.position is not None]
        before = max((span[1] for at, span in placed if at < position), default=0)
        later = [(span, at) for at, span in placed if at >= position and span[0] >= before]
        (start, stop), at = min(later, default=((len(text), len(text)), -1))
        is_initial = not before and at == position
        first = found.word if is_initial else ""
        return Rest(text, text[before:start], text[start:stop], text[stop:], first)

    def _follows_a_space(self, word: str) -> bool:
        if word[:1].isalnum():
            return True
        sides = Spaced("a", Kind.WORD), Spaced(word, kind_of(word))
        gap = learned_gap(self.processor.tokenizer.spacing, *sides)
        return bool(usual_gap(*sides) if gap is None else gap)


def _words_starting(system: System, start: str) -> Array:
    """The target words that start so, in any letter case."""
    if _words_starting not in system.cache:
        words = enumerate(system.target_words.strings)
        system.cache[_words_starting] = sorted((word.casefold(), n) for n, word in words)
    words = system.cache[_words_starting]
    found = words[bisect_left(words, (start,)) : bisect_left(words, (start + "\U0010ffff",))]
    return np.array([n for _, n in found], np.uint32)


def _distinct(texts: Iterator[str]) -> Iterator[str]:
    seen = set()
    for text in texts:
        if text not in seen:
            seen.add(text)
            yield text
