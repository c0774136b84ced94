"""A way to combine some systems: its use, and its folder."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from treemt.components.lm.model import LanguageModel
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Ragged, from_arrays, to_arrays
from treemt.core.storage.folder import damaged_as_error, open_folder, write_arrays, write_manifest
from treemt.tools.combination.networks import Networks, first_weights
from treemt.tools.combination.redecoding import Redecoder
from treemt.tools.combination.selection import least_risky
from treemt.tools.combination.writing import is_sound, write
from treemt.tools.evaluation.words import words_of
from treemt.translation.shared import open_shared

KIND, VERSION = "combination", 1
METHODS = BEST, MBR, NETWORK, REDECODE = "best", "mbr", "network", "redecode"
BATCH, LONGEST = 25, 400  # lines; words of an output, past which the line is selected whole
TRIED = 50  # translations, for one that is sound
Row = Sequence[str]  # the outputs of a line, and then its source if that is needed


@dataclass(frozen=True)
class Combiner:
    method: str
    systems: list[str]  # the names of their files in training
    trust: list[float]  # their shares of a vote
    cuts: bool  # see tools/evaluation/words.py
    weights: Sequence[float] = ()  # of the networks
    lm: LanguageModel | None = None
    redecoder: Redecoder | None = None

    def combine(self, rows: Sequence[Row], jobs: int) -> Iterator[str]:
        batches = ordered_map(partial(Combiner._batch, self), chunks(rows, BATCH), jobs)
        return progress(chain.from_iterable(batches), self.method, "lines", len(rows))

    def _batch(self, rows: Sequence[Row]) -> list[str]:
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
        key: getattr(combiner, key) for key in ("method", "systems", "trust", "cuts", "weights")
    }
    if again := combiner.redecoder:
        meta |= {"model": str(again.model.path), "used": again.systems, "tuned": again.weights}
        meta["tokenized"] = again.tokenized
    files = [write_arrays(folder / "lm.arrays", to_arrays(combiner.lm))] if combiner.lm else []
    write_manifest(folder, KIND, VERSION, meta, files)


def read_combiner(path: str, model: str | None = None) -> Combiner:
    """`model` takes the place of the one that it was trained with."""
    folder = open_folder(path, KIND, VERSION)
    with damaged_as_error(path):
        meta, lm, redecoder = folder.meta, None, None
        trust, weights = ([*map(float, meta[key])] for key in ("trust", "weights"))
        method, systems = METHODS[METHODS.index(meta["method"])], [*map(str, meta["systems"])]
        if "lm.arrays" in folder.files:
            lm = from_arrays(LanguageModel, folder.arrays("lm.arrays"))
            lm.word_scores(Ragged.of([[*lm.ids(["a"])]]))  # which checks the arrays
        if method == REDECODE:
            used = [range(len(trust))[i] for i in meta["used"]]
            shared, tuned = open_shared(model or meta["model"]), dict(meta["tuned"])
            redecoder = Redecoder(shared, used, tuned, bool(meta["tokenized"]))
        size = len(first_weights(np.array(trust), False)) * (method == NETWORK)
        if (len(systems), size) != (len(trust), len(weights)) or not np.isfinite(weights).all():
            raise ValueError("its weights do not fit its systems")
        return Combiner(method, systems, trust, bool(meta["cuts"]), weights, lm, redecoder)
