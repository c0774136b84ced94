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
LEAST_OWN = (
    0.62  # of the sentences that suit their own reference better than another; chance is 0.5
)
MOST_TRAINED = 0.5
INSIST = "To tune on it all the same, give --force, or set `force = true` under [tune]."


def check_tuning_set(system: System, examples: Examples | None, data: TuningSet) -> None:
    if len(data) < LEAST_SENTENCES:
        logging.getLogger("treemt").info("these are too few sentences to check their references")
        return
    some = data[:: len(data) // SAMPLED + 1]
    sources, references = [tree.words for tree, _ in some], [texts[0] for _, texts in some]
    if (share := own_share(system, sources, references)) < LEAST_OWN:
        raise TreemtError(
            f"The references do not seem to translate these sentences: only {share:.0%} of them"
            " suit their own sentence better than another one does, where chance gives 50%. Check"
            f" that both files have the same sentences in the same order. {INSIST}"
        )
    if examples and (share := _trained_share(system, examples, sources, references)) > MOST_TRAINED:
        raise TreemtError(
            f"The model was trained on {share:.0%} of these pairs, so weights that suit them would"
            f" not suit new text. Give pairs that were held out. {INSIST}"
        )


def own_share(system: System, sources: list[list[str]], references: list[list[str]]) -> float:
    """How often the lexicon links a sentence more to its reference than to another sentence's. It
    is 1 if too few sentences have a link to tell."""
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
    shifts = [len(ids) * n // 5 for n in range(1, 5)]
    others = np.array([[*map(strength, keys, ids[n:] + ids[:n])] for n in shifts])
    decided = np.count_nonzero(others != own)
    return float((own > others).sum() / decided) if decided >= 4 * LEAST_SENTENCES * 0.9 else 1.0


def _trained_share(
    system: System, examples: Examples, sources: list[list[str]], references: list[list[str]]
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
