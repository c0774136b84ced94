"""The figures and the lists of `treemt assess`."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from treemt.data.formats.limits import Malformed
from treemt.data.text.classes import class_of
from treemt.data.text.forms import is_unspaced
from treemt.model.stored import open_model, read_examples
from treemt.model.system import System
from treemt.tools.assessment.segments import Segment
from treemt.tools.assessment.selection import by_gain
from treemt.translation.processing import TextProcessor
from treemt.translation.translator import Translator

SAMPLE = 400  # segments that are translated, to estimate the confidence
WORD_SHARE, LEAST_WORDS, MOST_WORDS = 0.03, 20, 500  # of the budget, for the list of words


@dataclass(frozen=True)
class CountedWord:
    word: str
    count: int
    place: Segment  # its first


@dataclass(frozen=True, kw_only=True)
class Assessment:
    segments: int
    size: int  # in words
    confidence: float  # the mean, by words
    sampled: int  # segments from which that is estimated
    recalled_rate: float  # the share of words in segments that come back whole
    unknown_rate: float  # the share of words that neither the corpus nor a correction has
    words: list[CountedWord]
    sentences: list[Segment]


def assess(
    translator: Translator,
    segments: Sequence[Segment],
    budget: int | None,
    most_sentences: int | None,
    jobs: int,
) -> Assessment:
    """`budget` limits the words of both lists together."""
    system, processor = translator.model.system(), translator.processor
    tokens = {text: _tokens(processor, text) for text in {x.text for x in segments}}
    sizes = {text: size_of(text, words) for text, words in tokens.items()}
    corrections = system.memory.corrections if system.memory else ()
    corrected = [_tokens(processor, x.source) for x in corrections]
    taught = {word.lower() for words in corrected for word in words}

    every = _words_by_count(segments, tokens)
    unknown = [x for x in every if not (x.word.lower() in taught or processor.knows(x.word))]
    words = unknown[: _words_to_list(budget)]

    recalled = {text for text in tokens if translator.recalls(text)}
    wanted, costs = set(tokens) - recalled, []
    for segment in segments:  # a repetition counts for its n-grams, and is never chosen
        costs.append(sizes[segment.text] if segment.text in wanted else 0)
        wanted.discard(segment.text)
    texts = [[*map(_folded, tokens[segment.text])] for segment in segments]
    known = ([*map(_folded, x)] for x in chain(corrected, _training_text(translator, system)))
    chosen = by_gain(texts, costs, known, sum(costs) if budget is None else budget - len(words))

    sample = random.Random(1).sample([x.text for x in segments], min(SAMPLE, len(segments)))
    drafts = translator.asking(confidence=True).translate_passages(jobs, sample)
    weighted = sum(
        (x.confidence or 0) * sizes[text] for x, text in zip(drafts, sample, strict=True)
    )
    size = sum(sizes[x.text] for x in segments)
    return Assessment(
        segments=len(segments),
        size=size,
        confidence=weighted / sum(sizes[text] for text in sample),
        sampled=len(sample),
        recalled_rate=sum(sizes[x.text] for x in segments if x.text in recalled) / size,
        unknown_rate=sum(x.count for x in unknown) / max(sum(x.count for x in every), 1),
        words=words,
        sentences=[segments[n] for n in islice(chosen, most_sentences)],
    )


def _words_by_count(
    segments: Sequence[Segment], tokens: Mapping[str, Sequence[str]]
) -> list[CountedWord]:
    """The words of the segments, commonest first, each in lower case if it ever occurs so."""
    counts, places = Counter[str](), dict[str, tuple[str, Segment]]()
    for segment in segments:
        for word in filter(_is_word, tokens[segment.text]):
            counts[folded := word.lower()] += 1
            if folded not in places or word == folded != places[folded][0]:
                places[folded] = word, segment
    return [CountedWord(places[x][0], count, places[x][1]) for x, count in counts.most_common()]


def _words_to_list(budget: int | None) -> int:
    if budget is None:
        return MOST_WORDS
    return max(round(WORD_SHARE * budget), min(LEAST_WORDS, budget // 2))


def size_of(text: str, tokens: Sequence[str]) -> int:
    """A segment's words: those between blanks or, in a script without them, its tokens."""
    return max(len(text.split()), sum(map(_is_word, tokens)) if is_unspaced(text) else 1)


def _tokens(processor: TextProcessor, text: str) -> list[str]:
    try:
        return processor.words_in(text)
    except Malformed:
        return text.split()


def _is_word(token: str) -> bool:
    return any(map(str.isalpha, token)) and not class_of(token)


def _folded(token: str) -> str:
    return class_of(token) or token.lower()


def _training_text(translator: Translator, system: System) -> Iterator[Sequence[str]]:
    """The model's source sentences. One that was packed without them has only its words."""
    examples = read_examples(open_model(translator.model.path)) if translator.model.files else None
    if not examples:
        yield from ([word] for word in system.source.words.strings)
        return
    words = examples.source_words.strings
    for row in range(len(examples.source.offsets) - 1):
        yield [words[i] for i in examples.source[row].tolist()]
