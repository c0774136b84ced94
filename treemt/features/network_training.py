"""Trains the networks that score rules and translations: one for each direction, side by side.

A round reads a few sections of the corpus, and is a cached task. So memory does not grow
with the corpus, and an interrupt loses one round.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from treemt.components.rules.examples import Sentences
from treemt.components.rules.survey import Survey
from treemt.config import Config, TrainSettings
from treemt.core.learning.attention import Pairs
from treemt.core.learning.encoder_decoder import END, EncoderDecoder, parts_of
from treemt.core.learning.trainer import JointVocabulary, Round, TrainingState, train_round
from treemt.core.runtime.parallel import chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, from_arrays, offsets_of, to_arrays
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.core.storage.vocabulary import Vocabulary

DIRECTIONS = FORWARD, REVERSE = "neural", "reverse_neural"
USUAL_WORDS, MOST_PASSES = 500_000, 4  # for which `neural_passes` holds; times that setting
ROUND_SECTIONS = 10
OWN_SHARE, OWN_START = 0.6, 0.4  # of the passes and of the schedule, for one corpus of several


@dataclass(frozen=True)
class _Setup:
    names: list[str]
    text: Step
    words: Step
    settings: TrainSettings


def train_networks(
    tasks: TaskCache, survey: Survey, text: Step, config: Config
) -> list[dict[str, EncoderDecoder]]:
    """Each corpus's networks, by direction. With several, those of the whole are fine-tuned."""
    names, settings = [name for name in DIRECTIONS if config.weights[name]], config.train
    size = sum(shard.target_words for shard in survey.extraction.sizes)
    if not (names and settings.neural_passes) or size < settings.neural_least:
        return []
    words = tasks.keep("neural-words", partial(_words, survey, text))
    setup = _Setup(names, text, words, settings)
    vocabulary = words.record(JointVocabulary, "vocabulary.")
    rounds = _rounds([*range(len(text))], _passes(size, settings), settings.seed)
    states = [whole := _trained(tasks, "neural", setup, None, [*rounds])]
    if survey.corpora > 1:
        states = []
        for corpus, sections in enumerate(survey.sections_by_corpus):
            size = sum(x.target_words for x in survey.extraction.sizes if x.corpus == corpus)
            passes = OWN_SHARE * _passes(size, settings)
            rounds = _rounds(sections, passes, settings.seed, OWN_START)
            states.append(_trained(tasks, f"neural-{corpus}", setup, whole, [*rounds]))
    return [
        {
            name: state.encoder_decoder(vocabulary, words[0][name])
            for name, state in zip(names, step.records(TrainingState), strict=True)
        }
        for step in states
    ]


def _passes(size: int, settings: TrainSettings) -> float:
    """The number of epochs for a corpus of `size` target words."""
    ratio = USUAL_WORDS / size
    passes = settings.neural_passes * min(ratio ** (0.5 if ratio > 1 else 0.3), MOST_PASSES)
    return float(min(passes, settings.neural_words / size))


def _trained(
    tasks: TaskCache,
    name: str,
    setup: _Setup,
    start: Step | None,
    rounds: list[tuple[list[int], Round]],
) -> Step:
    state = start
    for number, work in enumerate(progress(rounds, "neural", "rounds")):
        before, task = state, partial(_round, setup, state, number, *work)
        state = tasks.run(f"{name}-round-{number}", task, setup.names)
        if before and before is not start:
            before.discard()
    assert state
    return state


def _rounds(
    sections: list[int], passes: float, seed: int, start: float = 0
) -> Iterator[tuple[list[int], Round]]:
    """Yields each round's sections and schedule. Dropout grows with the number of passes, and the
    learning rate's schedule begins at the fraction `start`."""
    random, done, total = np.random.default_rng(seed), 0, passes * len(sections)
    size = math.ceil(len(sections) / math.ceil(len(sections) / ROUND_SECTIONS))
    while True:
        for some in chunks(random.permutation(sections).tolist(), size):
            stop = min(done + len(some), total)
            share, dropout = (stop - done) / len(some), 0.45 * passes / (passes + 12)
            first, last = (start + (1 - start) * (x / total) for x in (done, stop))
            yield some, Round(first, last, share, dropout)
            if (done := done + len(some)) >= total:
                return


def _words(survey: Survey, text: Step) -> Arrays:
    """Numbers the words of both languages together, with END as 0."""
    sides = Vocabulary.of([END]), survey.source.words, survey.target_words
    words, (_, source, target) = Vocabulary.merge(sides)
    found = {"source": source, "target": target}
    for name, side in zip(DIRECTIONS, ("target", "source"), strict=True):
        texts = (_sentences(arrays, side, found[side]).values for arrays in text)
        found[name] = sum((np.bincount(t, minlength=len(words)) for t in texts), np.zeros(1, int))
    vocabulary = JointVocabulary.of(parts_of(words.strings), found[FORWARD] + found[REVERSE])
    return found | to_arrays(vocabulary, "vocabulary.")


def _sentences(arrays: Arrays, side: str, ids: Array) -> Ragged:
    stored = from_arrays(Sentences, arrays, f"{side}.")
    words = ids[stored.words[np.arange(stored.offsets[-1])]]
    ends = stored.offsets + np.arange(len(stored.offsets))
    return Ragged(ends, np.insert(words, stored.offsets[1:], 0))


def _pairs(arrays: Arrays, words: Arrays, sides: tuple[str, str]) -> tuple[Ragged, ...]:
    """The given side, the wanted side, and the guide of `Pairs`."""
    given, wanted = (_sentences(arrays, side, words[side]) for side in sides)
    first, second = (arrays[f"links.{side}"] for side in sides)
    starts = arrays[f"{sides[0]}.offsets"]
    pair = np.searchsorted(starts, first, "right") - 1
    sizes = np.bincount(second + pair, minlength=len(wanted.values))
    places = (first - starts[pair])[np.argsort(second, kind="stable")].astype(np.int32)
    return given, wanted, Ragged(offsets_of(sizes), places)


def _round(
    setup: _Setup, last: Step | None, number: int, sections: list[int], plan: Round, name: str
) -> Arrays:
    words, settings = setup.words[0], setup.settings
    vocabulary = from_arrays(JointVocabulary, words, "vocabulary.")
    random = np.random.default_rng([settings.seed, number, DIRECTIONS.index(name)])
    if last:
        arrays = last[setup.names.index(name)]
        state = from_arrays(TrainingState, {key: array.copy() for key, array in arrays.items()})
    else:
        state = TrainingState.of(vocabulary, settings.neural_width // 2 * 2, random)
    sides = ("source", "target") if name == FORWARD else ("target", "source")
    columns = zip(*(_pairs(setup.text[section], words, sides) for section in sections), strict=True)
    given, wanted, guide = map(Ragged.join, columns)
    pairs = Pairs(given, wanted, np.arange(len(given)), guide)
    plan = replace(plan, glosses=name == FORWARD, in_bytes=settings.byte_products)
    train_round(state, vocabulary, words[name], pairs, plan, random)
    return to_arrays(state)
