"""Refuses a tuning set that would give bad weights: references of other sentences, or training
pairs. Both are told without translating anything."""

import logging

import numpy as np

from treemt.components.rules.examples import Examples
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, Ragged
from treemt.core.storage.vocabulary import keys_of
from treemt.model.system import System
from treemt.training.tuning.domains import TuningSet

LEAST_SENTENCES, SAMPLED = 30, 500
# These three are values of `own_share`, for which chance gives 0.5.
LEAST_OWN = 0.62  # a whole set must reach this
IN_STEP, OUT_OF_STEP = 0.85, 0.58  # its lines have slipped if it starts above one and ends below
PARTS = 4  # a set's start and end are the first and the last of this many equal parts
OTHERS = 4  # wrong references that each sentence's own is compared with
LEAST_KNOWN = 0.15  # the share of the references' words that the model must know
MOST_COPIED = 0.8  # the share of the references that may equal their source
MOST_TRAINED = 0.5
INSIST = "To tune on it all the same, give --force, or set `force = true` under [tune]."
Sentences = list[list[str]]
log = logging.getLogger("treemt")


def check_tuning_set(system: System, examples: Examples | None, data: TuningSet) -> None:
    if len(data) < LEAST_SENTENCES:
        log.info("these are too few sentences to check their references")
        return
    some = data[:: len(data) // SAMPLED + 1]
    sources, references = [tree.words for tree, _ in some], [texts[0] for _, texts in some]
    if fault := _wrong_language(system, sources, references) or _mismatch(
        system, sources, references
    ):
        raise TreemtError(f"{fault} {INSIST}")
    if examples and (share := _trained_share(system, examples, sources, references)) > MOST_TRAINED:
        raise TreemtError(
            f"The model was trained on {share:.0%} of these pairs, so weights that suit them would"
            f" not suit new text. Give pairs that were held out. {INSIST}"
        )


def _wrong_language(system: System, sources: Sentences, references: Sentences) -> str:
    """What shows that the references are not in the target language. Empty if nothing does."""
    words = [word for some in references for word in some if word.isalpha()]
    known = system.target_words.ids(keys_of(words)) >= 0
    if known.sum() < LEAST_KNOWN * len(words):
        return (
            f"The model knows only {known.mean():.0%} of the references' words. Check that they are"
            " in its target language, and tokenised as its corpus was."
        )
    copied = [
        "".join(a).lower() == "".join(b).lower() for a, b in zip(sources, references, strict=True)
    ]
    if np.mean(copied) > MOST_COPIED:
        return "The references are the source sentences themselves. Give their translations."
    return ""


def _mismatch(system: System, sources: Sentences, references: Sentences) -> str:
    """What shows that the references belong to other sentences. Empty if nothing does."""
    remedy = "Check that both files have the same sentences in the same order."
    if (share := own_share(system, sources, references)) is None:
        log.warning("the model links too few of these words to check the references.")
    elif share < LEAST_OWN:
        return (
            f"The references do not seem to translate these sentences: only {share:.0%} of them"
            " suit their own sentence better than another one does, where chance gives 50%."
            f" {remedy}"
        )
    elif (size := len(sources) // PARTS) >= 2 * LEAST_SENTENCES:
        first, last = (
            own_share(system, sources[part], references[part])
            for part in (slice(size), slice(-size, None))
        )
        if first and last is not None and first > IN_STEP and last < OUT_OF_STEP:
            return f"The first references fit their sentences, and the last do not. {remedy}"
    return ""


def own_share(system: System, sources: Sentences, references: Sentences) -> float | None:
    """How often the lexicon links a sentence more to its reference than to another sentence's. It
    is None if too few sentences have a link to tell."""
    case = str.lower if system.config.train.fold_case else str
    keys = [keys_of(map(case, words)) for words in sources]
    ids = [system.target_words.ids(keys_of(words)) for words in references]

    def strength(source: Array, target: Array) -> float:
        known = target[target >= 0]
        links = system.lexicon.strength(np.repeat(source, len(known)), np.tile(known, len(source)))
        table = np.sqrt(links.reshape(len(source), len(known)), dtype=float)
        return float(
            table.max(axis=1, initial=0).mean() + table.max(axis=0).sum() / max(len(target), 1)
        )

    own = np.array([*map(strength, keys, ids)])
    shifts = [len(ids) * n // (OTHERS + 1) for n in range(1, OTHERS + 1)]
    others = np.array([[*map(strength, keys, ids[n:] + ids[:n])] for n in shifts])
    decided = np.count_nonzero(others != own)
    return (
        float((own > others).sum() / decided) if decided >= OTHERS * LEAST_SENTENCES / 2 else None
    )


def _trained_share(
    system: System, examples: Examples, sources: Sentences, references: Sentences
) -> float:
    text = examples.target
    words = text.words[np.arange(text.offsets[-1])].astype(np.int64)
    trained, count = Ragged(text.offsets, words).keys(), 0
    ids = Ragged.of([system.target_words.ids(keys_of(x)).tolist() for x in references], np.int64)
    for source, key in zip(sources, ids.keys(), strict=True):
        rows = np.flatnonzero(trained == key)[:SAMPLED].tolist()
        known = ([examples.source_words[i].lower() for i in examples.source[row]] for row in rows)
        count += [word.lower() for word in source] in known
    return count / len(sources)
