"""A way to combine some systems: its use, and its folder.

The manifest's `meta` has the plain fields of `Combiner`, with the `weights` in the order that
networks.py gives. For redecoding it also has the `model`'s path, the systems `used`, the `tuned`
weights, and whether the output is `tokenized`. lm.arrays is the networks' `LanguageModel`. For a
second phrase table, counts.arrays has the `Totals` of the corpus's words and phrases.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from treemt.components.lm.estimate import estimate
from treemt.components.lm.model import LanguageModel
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Ragged, from_arrays, offsets_of, to_arrays
from treemt.core.storage.folder import damaged_as_error, open_folder, write_arrays, write_manifest
from treemt.core.storage.tally import Totals
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.tools.combination.networks import Networks, first_weights
from treemt.tools.combination.phrase_table import check_phrase_based
from treemt.tools.combination.redecoding import Redecoder
from treemt.tools.combination.selection import least_risky
from treemt.tools.combination.writing import is_sound, write
from treemt.tools.evaluation.words import keys_in, words_of
from treemt.translation.shared import open_shared

KIND, VERSION = "combination", 2  # 1 has no `has_own_lm` and no second phrase table
METHODS = BEST, MBR, NETWORK, REDECODE = "best", "mbr", "network", "redecode"
PHRASE_TABLE = "phrase-table"  # a method that is tried only if it is named
OWN_LM_ORDER = 3
BATCH, LONGEST = 25, 400  # lines; words of an output, past which the line is selected whole
TRIED = 50  # translations, for one that is sound
Row = Sequence[str]  # the outputs of a line, and then its source if that is needed


@dataclass(frozen=True)
class Combiner:
    """A trained system combination: its method, and what that method needs."""

    method: str
    systems: list[str]  # the names of their files in training
    trust: list[float]  # their shares of a vote
    cuts: bool  # see tools/evaluation/words.py
    weights: Sequence[float] = ()  # of the networks
    lm: LanguageModel | None = None
    redecoder: Redecoder | None = None
    has_own_lm: bool = False  # its language model is learned from the outputs that it combines

    def with_lm_for(self, rows: Sequence[Row]) -> "Combiner":
        """The combiner with a language model of these outputs, if that is the kind it uses."""
        if not (self.has_own_lm and rows):
            return self
        lines = [keys_in(words_of(x, self.cuts)) for row in rows for x in row[: len(self.trust)]]
        words = VocabularyBuilder()
        text = Ragged(offsets_of([*map(len, lines)]), words.add(lines))
        return replace(self, lm=estimate(text, words.build().strings, OWN_LM_ORDER, warn=False))

    def combine(self, rows: Sequence[Row], jobs: int) -> Iterator[str]:
        batches = ordered_map(
            partial(Combiner._batch, self.with_lm_for(rows)), chunks(rows, BATCH), jobs
        )
        return progress(chain.from_iterable(batches), self.method, "lines", len(rows))

    def _batch(self, rows: Sequence[Row]) -> list[str]:
        """The combined line of each row. Confusion networks give their best translation that is
        sound. If they have none, or the line is too long, minimum Bayes risk selects an output."""
        if self.redecoder:
            return [self.redecoder.translate(row[-1], row) for row in rows]
        if self.method == BEST:
            return [row[self.trust.index(max(self.trust))] for row in rows]
        words = [[words_of(line, self.cuts) for line in row[: len(self.trust)]] for row in rows]
        found = dict[int, str]()
        short = [n for n, outputs in enumerate(words) if max(map(len, outputs)) <= LONGEST]
        if short and self.method == NETWORK:
            networks = Networks([words[n] for n in short], self.lm)
            lists = networks.candidates(np.array(self.weights), TRIED)
            for n, start, stop in zip(short, lists.offsets, lists.offsets[1:], strict=False):
                texts = (write(lists.spell(i), words[n], self.trust) for i in range(start, stop))
                if text := next((x for x in texts if is_sound(words_of(x, False), words[n])), ""):
                    found[n] = text
        if rest := [n for n in range(len(rows)) if n not in found]:
            chosen = least_risky([words[n] for n in rest], self.trust)
            found |= {n: rows[n][system] for n, system in zip(rest, chosen, strict=True)}
        return [found[n] for n in range(len(rows))]


def write_combiner(folder: Path, combiner: Combiner) -> None:
    meta = {
        key: getattr(combiner, key)
        for key in ("method", "systems", "trust", "cuts", "weights", "has_own_lm")
    }
    if again := combiner.redecoder:
        meta |= {"model": str(again.model.path), "used": again.systems, "tuned": again.weights}
        meta["tokenized"] = again.tokenized
    files = [write_arrays(folder / "lm.arrays", to_arrays(combiner.lm))] if combiner.lm else []
    if again and again.primary:
        files.append(write_arrays(folder / "counts.arrays", to_arrays(again.primary)))
    write_manifest(folder, KIND, VERSION, meta, files)


def read_combiner(path: str, model: str | None = None) -> Combiner:
    """`model` takes the place of the one that it was trained with."""
    folder = open_folder(path, KIND, VERSION, oldest=1)
    with damaged_as_error(path):
        meta, lm, redecoder = folder.meta, None, None
        trust, weights = ([*map(float, meta[key])] for key in ("trust", "weights"))
        method, systems = meta["method"], [*map(str, meta["systems"])]
        if method not in (*METHODS, PHRASE_TABLE):
            raise ValueError("its method is unknown")
        if "lm.arrays" in folder.files:
            lm = from_arrays(LanguageModel, folder.arrays("lm.arrays"))
            lm.word_scores(Ragged.of([[*lm.ids(["a"])]]))  # which checks the arrays
        if method in (REDECODE, PHRASE_TABLE):
            used = [range(len(trust))[i] for i in meta["used"]]
            shared, tuned = open_shared(model or meta["model"]), dict(meta["tuned"])
            primary = None
            if method == PHRASE_TABLE:
                check_phrase_based(shared)
                primary = from_arrays(Totals, folder.arrays("counts.arrays"))
                if primary.keys.shape != primary.counts.shape:
                    raise ValueError("its counts do not fit their keys")
            redecoder = Redecoder(shared, used, tuned, bool(meta["tokenized"]), primary)
        size = len(first_weights(np.array(trust), False)) * (method == NETWORK)
        if (len(systems), size) != (len(trust), len(weights)) or not np.isfinite(weights).all():
            raise ValueError("its weights do not fit its systems")
        cuts, has_own_lm = bool(meta["cuts"]), bool(meta.get("has_own_lm"))
        return Combiner(method, systems, trust, cuts, weights, lm, redecoder, has_own_lm)
