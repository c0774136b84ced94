"""PRO's iterations (Hopkins and May, 2011, Figure 2): decode, add to the pool, optimise.

A vector of weights has those of `Trials.names`, and then those of any word pairs.
"""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, hstack

from treemt.config import TuneSettings
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.arrays import Array, Ragged, join_rows, owners
from treemt.decoding.decoder import Decoder
from treemt.features.word_pairs import WORD_PAIRS, WordPairs
from treemt.training.tuning.bleu import bleu_plus_one
from treemt.training.tuning.checkpoint import Checkpoint, Progress
from treemt.training.tuning.pro import LEAST_DIFFERENCE, Pool, interpolated, optimise
from treemt.training.tuning.trials import Trials, candidates_of, with_function
from treemt.translation.forests import SearchSpace

log = logging.getLogger("treemt")


@dataclass(frozen=True)
class ProProgress(Progress):
    """Its `weights` are as the search has had them: see `_for_search`."""

    unscaled: Array  # the last iteration's weights, as the paper has them
    sizes: Array  # of the pool, after each iteration
    pool: Pool


def pro_iterations(
    trials: Trials,
    settings: TuneSettings,
    checkpoint: Checkpoint | None,
    report: Callable[[str, Array], float],
) -> tuple[Array, Array]:
    """The last iteration's weights of `trials.names`, and every iteration's BLEU.

    Word pairs that are on are learned too, and left in `trials.system`."""
    generator = CandidateGenerator(trials, settings.pro_nbest)
    start = np.append(trials.start, np.zeros(generator.sparse_size))
    with progress_bar("tune", "iterations", settings.pro_iterations + 1) as advance:
        if not (done := checkpoint.load(ProProgress) if checkpoint else None):
            parts, statistics = generator.candidates(start)
            pool, score = join_rows(parts), report("iteration 0", statistics)
            done = ProProgress(start[None], np.array([score]), start, np.array([len(pool)]), pool)
        advance(len(done.scores))
        for iteration in range(len(done.scores), settings.pro_iterations + 1):
            if iteration > 1 and done.sizes[-1] == done.sizes[-2]:
                log.info("the last iteration found no new candidate, so PRO stops")
                break
            random = np.random.default_rng([settings.seed, iteration])
            learned, differences = optimise(done.pool, len(start), random)
            if not differences.nnz:
                log.warning(
                    f"no two translations of a sentence differ by {LEAST_DIFFERENCE} in BLEU+1,"
                    " so PRO has nothing to learn from. Are the references right?"
                )
                break
            unscaled = interpolated(done.unscaled, learned)
            weights = _for_search(unscaled, trials.start, differences)
            parts, statistics = generator.candidates(weights)
            pool = done.pool.with_new(parts)
            done = ProProgress(
                weights=np.vstack([done.weights, weights]),
                scores=np.append(done.scores, report(f"iteration {iteration}", statistics)),
                unscaled=unscaled,
                sizes=np.append(done.sizes, len(pool)),
                pool=pool,
            )
            if checkpoint:
                checkpoint.save(done)
            advance(1)
    generator.set_sparse_weights(done.weights[-1])
    return done.weights[-1, : len(trials.names)].copy(), done.scores


def _for_search(weights: Array, start: Array, differences: csr_array) -> Array:
    """The weights, scaled so that the dense ones are as large as `start`. That changes no ranking,
    but the search's beam is a distance between scores, and some weights are not tuned.

    A dense feature in which no pair differs keeps its start, and does not fade away."""
    dense = differences[:, : len(start)].toarray()
    spread = np.sqrt(np.square(dense, dtype=float).mean(axis=0))
    size, wanted = (np.linalg.norm(x[: len(start)] * spread) for x in (weights, start))
    scaled = weights * wanted / size if size else weights.copy()
    scaled[: len(start)] = np.where(spread > 0, scaled[: len(start)], start)
    scaled = np.round(scaled, 4)
    scaled[np.flatnonzero(scaled[: len(start)] == 0)] = 1e-4  # 0 would turn a feature off
    return scaled


class CandidateGenerator:
    """Makes the n-best lists of the tuning set, with their features and their BLEU+1."""

    def __init__(self, trials: Trials, nbest: int) -> None:
        self.trials, self.nbest, system = trials, nbest, trials.system
        # All domains share the word pairs, so tuning for one of them leaves those alone.
        is_learned = system.config.weights.get(WORD_PAIRS) and not system.domain
        self.word_pairs = system.function(WordPairs) if is_learned else None
        self.sparse_size = len(self.word_pairs.pair_weights) if self.word_pairs else 0
        # Each forest's word pairs: a row for each edge. A chart's forests are replaced.
        self._pairs: WeakKeyDictionary[Decoder, csr_array] = WeakKeyDictionary()

    def candidates(self, weights: Array) -> tuple[list[Pool], Array]:
        """Each batch's candidates, and the summed BLEU statistics of the best translations."""
        trials, dense = self.trials, weights[: len(self.trials.names)]
        self.set_sparse_weights(weights)
        if (dense != trials.start).any():
            trials.follow(dense)
        search = partial(self._of_batch, trials.named(dense))
        found = [*chain(*trials.threads.map(search, range(len(trials.batches))))]
        return [pool for pool, _ in found], np.sum([best for _, best in found], axis=0)

    def set_sparse_weights(self, weights: Array) -> None:
        """Gives the word pairs their weights, in the system and in the forests that exist."""
        if not self.word_pairs:
            return
        trials, sparse = self.trials, weights[len(self.trials.names) :].copy()
        function = replace(self.word_pairs, pair_weights=sparse)
        trials.system = with_function(trials.system, function)

        def with_weights(_: int, space: SearchSpace) -> None:
            space.decoder.forest.edges.set_values({WORD_PAIRS: self._pairs_of(space) @ sparse})

        trials.spaces.adjust(with_weights)

    def _of_batch(self, weights: dict[str, float], batch: int) -> list[tuple[Pool, Array]]:
        trials, found = self.trials, []
        for space, results, first in trials.searched(batch, weights, trials.settings, self.nbest):
            dense = space.decoder.features(results, trials.names)
            features = csr_array(dense.astype(np.float32))
            if self.word_pairs:
                pairs = self._pairs_of(space)
                sparse = _count_matrix(results.derivations, pairs.shape[0]) @ pairs
                features = hstack([features, sparse], format="csr").sorted_indices()
            statistics = trials.judge.ngrams(candidates_of(space, results, dense), first)
            sentence = owners(results.offsets) + first
            best = statistics[results.offsets[:-1]].sum(axis=0)
            found.append((Pool.of(sentence, bleu_plus_one(statistics), features), best))
        return found

    def _pairs_of(self, space: SearchSpace) -> csr_array:
        assert self.word_pairs
        if space.decoder not in self._pairs:
            places = self.word_pairs.of_edges(space.decoder.forest, space.batch)
            self._pairs[space.decoder] = _count_matrix(places, self.sparse_size)
        return self._pairs[space.decoder]


def _count_matrix(rows: Ragged, width: int) -> csr_array:
    """How often each row has each of the numbers below `width`."""
    ones = np.ones(len(rows.values), np.float32)
    return csr_array((ones, rows.values, rows.offsets), shape=(len(rows), width))
