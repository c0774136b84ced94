"""Learns from the text and links of the whole corpus how to guess at words."""

from functools import partial

import numpy as np

from treemt.components.rules.examples import Sentences
from treemt.components.rules.survey import Survey
from treemt.config import Config
from treemt.core.storage.arrays import from_arrays, to_arrays
from treemt.core.storage.tasks import Arrays, Step, TaskCache
from treemt.features.guesses.bundles import Bundles
from treemt.features.guesses.guesser import Guesser, learn_guesser
from treemt.settings.weights import GUESSES

MOST_SECTIONS = 120  # that are read, since their bundles are held at once


def train_guesser(tasks: TaskCache, survey: Survey, text: Step, config: Config) -> Guesser | None:
    if not any(config.weights[name] for name in (*GUESSES, "names")):
        return None
    return tasks.keep("guesses", partial(_guesser, survey, text, config.train.seed)).record(Guesser)


def _guesser(survey: Survey, text: Step, seed: int) -> Arrays:
    sections = range(0, len(text), -(-len(text) // MOST_SECTIONS))
    forward, reverse = (
        Bundles.joined([_bundles(text[section], *sides) for section in sections])
        for sides in (("source", "target"), ("target", "source"))
    )
    return to_arrays(
        learn_guesser(forward, reverse, survey.source.words, survey.target_words, seed)
    )


def _bundles(arrays: Arrays, *sides: str) -> Bundles:
    stored = (from_arrays(Sentences, arrays, f"{side}.") for side in sides)
    words, others = (text.words[np.arange(text.offsets[-1])] for text in stored)
    return Bundles.of(words, others, *(arrays[f"links.{side}"] for side in sides))
