"""Our own word aligner: two hidden Markov models that are trained to agree.

It follows Liang, Taskar and Klein (2006), and draws no random numbers. In each direction a word is
unaligned, or aligned to a partner that lies a jump from the previous one. Both directions share one
table of counts, in which a link weighs about the product of its two posteriors. Each pair is
aligned without its own counts (leave-one-out), or a rare word would keep its first guess.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from treemt.components.alignment._aligner import JUMP_KINDS, WEIGHT_UNIT, Linker, correlated
from treemt.components.alignment.counts import Counts, Text, Words
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.arrays import Array, Ragged, offsets_of, owners

BLOCK_PAIRS, JUMP_BLOCKS = 1000, 20
LEAST_CORRELATION = 0.05
Partners = tuple[Ragged, Ragged]  # the partner of each source and each target word, or -1


@dataclass(frozen=True)
class Settings:
    rare: float = 60  # a word with fewer occurrences is also judged by its parts and its spelling
    smoothing: float = 0.5  # the weight of that judgement, in links
    novelty: float = 0.5  # the further weight that it gets for each distinct partner
    view_smoothing: float = 1.0
    alike: Sequence[float] = (1, 1, 1, 1, 5, 30, 100, 200, 300)  # by eighths of shared spelling
    unlinked: float = 0.3  # scales a word's share of occurrences without a link
    alone: float = 0.2  # the part of a link's weight that needs no agreement
    least: float = 0.04  # a lighter link is not counted
    sure: float = 0.3  # the posterior that a partner needs


SETTINGS = Settings()


class _Block(NamedTuple):
    offsets: Array  # of each pair's links
    links: Array  # rows of two positions and a weight
    partners: tuple[Array, Array]
    jumps: Array


def train_aligner(source: Text, target: Text, jobs: int) -> tuple[Counts, Partners]:
    """Trains by EM, and returns the model and the corpus's alignment in each direction.

    A small corpus needs more rounds, and can afford them.
    """
    texts, pairs = (source, target), len(source.sentences)
    rounds = int(np.clip(round(17 - 2.3 * math.log10(pairs)), 4, 10))
    jumps = np.full((2, JUMP_KINDS), 0.02, np.float32)
    jumps[:, JUMP_KINDS // 2], jumps[:, -1] = 0.1, 0.6  # of one word forward; anywhere
    counts, blocks = _counts(texts, *_correlated(source, target), jumps), list[_Block]()
    with progress_bar("align", "pairs", rounds * pairs) as advance:
        for _ in range(rounds):
            blocks = list(_link(counts, texts, blocks, jobs, advance))
            jumps = np.sum([block.jumps for block in blocks], axis=0) + 1
            jumps = (jumps / jumps.sum(axis=1, keepdims=True)).astype(np.float32)
            del counts
            counts = _counts(texts, *_summed(texts, blocks), jumps)
    return counts, _partners(texts, blocks)


def link(counts: Counts, source: Text, target: Text, jobs: int = 1) -> Partners:
    """Aligns pairs in each direction with a trained model, which need not have seen them."""
    texts = source, target
    return _partners(texts, list(_link(counts, texts, [], jobs, lambda _: None)))


def _link(
    counts: Counts,
    texts: Sequence[Text],
    before: Sequence[_Block],
    jobs: int,
    advance: Callable[[int], object],
) -> Iterator[_Block]:
    source = counts.source.describe(texts[0], counts.weights)
    target = counts.target.describe(texts[1], counts.weights)
    tables, total, pairs = counts.tables, float(counts.weights.sum()), len(texts[0].sentences)
    starts = range(0, pairs, BLOCK_PAIRS)

    def block(n: int) -> _Block:
        offsets, own = (before[n].offsets, before[n].links) if before else (None, None)
        tally = n % math.ceil(len(starts) / JUMP_BLOCKS) == 0
        linker = Linker(source, target, tables, total, SETTINGS)
        return _Block(
            *linker.link(starts[n], min(starts[n] + BLOCK_PAIRS, pairs), offsets, own, tally)
        )

    with ThreadPoolExecutor(jobs) as threads:  # the kernel does not hold the GIL
        for found in threads.map(block, range(len(starts))):
            advance(len(found.offsets) - 1)
            yield found


def _correlated(source: Text, target: Text) -> tuple[Array, Array, Array]:
    """Initial counts: (source ids, target ids, weights) of words that co-occur above chance."""

    def distinct(rows: Array, values: Array, size: int) -> Ragged:
        cells = np.sort(rows.astype(np.int64) << 32 | values)
        cells = cells[np.diff(cells, prepend=-1) != 0]
        return Ragged(offsets_of(np.bincount(cells >> 32, minlength=size)), cells.astype(np.int32))

    pairs = distinct(source.sentences.values, owners(source.sentences.offsets), len(source.keys))
    text = target.sentences
    text = distinct(owners(text.offsets), text.values, len(text))
    counts = np.bincount(text.values, minlength=len(target.keys))
    first, second, weights = correlated(
        pairs.offsets, pairs.values, text.offsets, text.values, counts, LEAST_CORRELATION
    )
    return first, second, weights


def _summed(texts: Sequence[Text], blocks: Sequence[_Block]) -> tuple[Array, Array, Array]:
    """The expected links of each pair of words, as (source ids, target ids, weights).

    Both words and the weight are packed into one integer, so that one sort groups them.
    """
    bounds = offsets_of([len(block.links) for block in blocks])
    packed, width = np.empty(bounds[-1], np.int64), len(texts[1].keys)
    for n, block in enumerate(blocks):
        pair = owners(block.offsets) + n * BLOCK_PAIRS
        source, target = (
            text.sentences.values[text.sentences.offsets[pair] + block.links[:, side]]
            for side, text in enumerate(texts)
        )
        packed[bounds[n] : bounds[n + 1]] = (source * np.int64(width) + target) << 12
        packed[bounds[n] : bounds[n + 1]] |= block.links[:, 2]
    packed.sort()
    weights = (packed & 4095).astype(np.int32)
    packed >>= 12
    starts = np.flatnonzero(np.append(len(packed) > 0, packed[1:] != packed[:-1]))
    first, second = np.divmod(packed[starts], width)
    return first, second, np.add.reduceat(weights, starts, dtype=np.int64)


def _counts(
    texts: Sequence[Text], source: Array, target: Array, weights: Array, jumps: Array
) -> Counts:
    first, second = (
        Words(
            text.keys,
            np.bincount(text.sentences.values, minlength=len(text.keys)),
            linked.astype(np.int32),
            own,
        )
        for text, linked, own in zip(texts, (source, target), jumps, strict=True)
    )
    return Counts(first, second, (weights / WEIGHT_UNIT).astype(np.float32))


def _partners(texts: Sequence[Text], blocks: Sequence[_Block]) -> Partners:
    first, second = (
        Ragged(text.sentences.offsets, np.concatenate([block.partners[n] for block in blocks]))
        for n, text in enumerate(texts)
    )
    return first, second
