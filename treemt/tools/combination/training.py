"""Tries the ways of combining on a tuning set, and keeps the best."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from sacrebleu.metrics import BLEU

from treemt.components.lm.model import LanguageModel
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.tally import Totals
from treemt.tools.combination.combiner import (
    BEST,
    LONGEST,
    MBR,
    NETWORK,
    PHRASE_TABLE,
    REDECODE,
    Combiner,
    Row,
)
from treemt.tools.combination.fitting import RISK, fit
from treemt.tools.combination.networks import Networks, first_weights
from treemt.tools.combination.redecoding import Forests, Redecoder
from treemt.tools.evaluation.texts import Texts
from treemt.tools.evaluation.tokenization import style_of, suitable_tokenizer
from treemt.tools.evaluation.words import keys_in, needs_cutting, words_of
from treemt.training.tuning.trials import batch_size
from treemt.translation.shared import SharedModel

SHARPNESS = 10  # at first, a system's vote goes with this power of its BLEU
COUNTS = (2, 3, 5, 8)  # of the best systems, that a model may learn from
log = logging.getLogger("treemt")


def train_combiner(
    texts: Texts,
    methods: Sequence[str],
    lm: LanguageModel | None,
    model: SharedModel | None,
    jobs: int,
    *,
    tuner: str = RISK,
    has_own_lm: bool = False,
    primary: Totals | None = None,
) -> Combiner:
    """The best of `methods` on the tuning set. PHRASE_TABLE needs the `primary` counts."""
    trial = _Trial(texts, jobs, tuner)
    scores = np.array([trial.bleu(text.lines) for text in texts.outputs])
    votes = ((scores + 1) / (scores.max() + 1)) ** SHARPNESS
    names, cuts = [text.name for text in texts.outputs], needs_cutting(texts.references[0].lines)
    plain = Combiner(BEST, names, (votes / votes.sum()).tolist(), cuts)

    def tried() -> Iterator[Combiner]:
        yield from (replace(plain, method=method) for method in (BEST, MBR) if method in methods)
        if NETWORK in methods:
            yield trial.with_networks(replace(plain, method=NETWORK, lm=lm, has_own_lm=has_own_lm))
        if REDECODE in methods and model:
            yield trial.with_model(replace(plain, method=REDECODE), model, None)
        if PHRASE_TABLE in methods and model:
            yield trial.with_model(replace(plain, method=PHRASE_TABLE), model, primary)

    def reported(combiner: Combiner) -> float:
        score = trial.score(combiner)
        best = f" ({names[scores.argmax()]})" if combiner.method == BEST else ""
        log.info(f"{combiner.method}{best}: BLEU {score:.2f}")
        return score

    return max(tried(), key=reported)


class _Trial:
    def __init__(self, texts: Texts, jobs: int, tuner: str) -> None:
        self.texts, self.jobs, self.tuner = texts, jobs, tuner
        truth = [text.lines for text in texts.references]
        styles = [style_of(text.lines) for text in texts.references + texts.outputs]
        self.tokenized = bool(styles[0].tokenized)
        self.metric = BLEU(force=True, tokenize=suitable_tokenizer(styles), references=truth)
        columns = [text.lines for text in [*texts.outputs, *filter(None, [texts.source])]]
        self.rows: list[Row] = [*zip(*columns, strict=True)]
        self.truth = [*zip(*truth, strict=True)]

    def bleu(self, lines: Sequence[str]) -> float:
        return self.metric.corpus_score(lines, None).score

    def score(self, combiner: Combiner) -> float:
        return self.bleu([*combiner.combine(self.rows, self.jobs)])

    def with_networks(self, combiner: Combiner) -> Combiner:
        read, width = partial(words_of, cuts=combiner.cuts), len(combiner.trust)
        lines = [
            (outputs, references)
            for row, truth in zip(self.rows, self.truth, strict=True)
            if 0 < max(map(len, outputs := [*map(read, row[:width])])) <= LONGEST
            if all(references := [keys_in(read(line)) for line in truth])
        ]
        self._require(lines)
        parts = [[*zip(*some, strict=True)] for some in chunks(lines, batch_size(len(lines)))]
        lm = combiner.with_lm_for(self.rows).lm
        start = first_weights(np.array(combiner.trust), bool(lm))
        with ThreadPoolExecutor(self.jobs) as threads:
            built = threads.map(lambda part: Networks(part[0], lm), parts)
            batches = [*progress(built, "align", "batches", len(parts))]
            weights = fit(batches, [part[1] for part in parts], start, threads, self.tuner)
        return replace(combiner, weights=weights.tolist())

    def with_model(
        self, combiner: Combiner, model: SharedModel, primary: Totals | None
    ) -> Combiner:
        """More systems are taken for as long as that helps."""
        order, best, chosen = np.argsort(combiner.trust, kind="stable").tolist(), -1.0, []
        for count in sorted({min(count, len(order)) for count in COUNTS}):
            redecoder = Redecoder.untuned(model, order[-count:], self.tokenized, primary)
            score = self.score(replace(combiner, redecoder=redecoder))
            log.info(f"with rules from {count} systems, untuned: BLEU {score:.2f}")
            if score <= best:
                break
            best, chosen = score, redecoder.systems
        redecoder = Redecoder.untuned(model, chosen, self.tokenized, primary)
        rows = [[*x[:-1], truth[0], x[-1]] for x, truth in zip(self.rows, self.truth, strict=True)]
        parts = progress([*chunks(rows, batch_size(len(rows)))], "extract", "batches")
        batches = [batch for part in parts if (batch := Forests(redecoder, part)).decoders]
        self._require(batches)
        start = np.array([*redecoder.weights.values()])
        with ThreadPoolExecutor(self.jobs) as threads:
            weights = fit(
                batches, [batch.references for batch in batches], start, threads, self.tuner
            )
        named = dict(zip(redecoder.weights, weights.tolist(), strict=True))
        return replace(combiner, redecoder=replace(redecoder, weights=named))

    def _require(self, usable: Sequence[object]) -> None:
        if not usable:
            raise InputError(
                self.texts.references[0].name,
                None,
                f"no line can be tuned on. Give lines with a reference and 1 to {LONGEST} words.",
            )
