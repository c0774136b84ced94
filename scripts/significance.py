"""How often the test over runs rejects at 0.05, in simulation.

A run's output for a sentence has BLEU's statistics. The share of its n-grams that match depends on
the sentence, and on noise of two kinds: a seed changes some sentences, and it moves the whole run.
"""

import click
import numpy as np
from sacrebleu.metrics import BLEU

from treemt.core.storage.arrays import Array
from treemt.tools.evaluation.runs import BOTH, RANDOMIZATION, p_value

PRECISIONS = np.array([0.62, 0.36, 0.22, 0.14])
CHANGED = 0.3  # the share of sentences whose output depends on the seed
PER_POINT = 1 / 28  # of the precisions, for one point of BLEU


def bleu(totals: Array) -> float:
    counts = totals.astype(int).tolist()
    return BLEU.compute_bleu(counts[2:6], counts[6:], counts[0], counts[1]).score


def trial(random: np.random.Generator, shape: tuple[int, int], drift: float, gain: float) -> Array:
    """Two systems' statistics. `drift` is the deviation of whole runs, and `gain` is how much
    better the second system is, both in BLEU."""
    runs, sentences = shape
    words = random.integers(6, 30, sentences)
    ngrams, ease = words[:, None] - np.arange(4), random.uniform(0.5, 1.4, (sentences, 1))
    shifts = (
        random.normal(np.array([[0], [gain]]), drift, (2, runs))[..., None, None]
        * PER_POINT
        / CHANGED
    )
    usual = random.binomial(ngrams, ease * PRECISIONS)
    own = random.binomial(ngrams, np.clip(ease * PRECISIONS * (1 + shifts), 0, 1))
    matches = np.where(random.random((2, runs, sentences, 1)) < CHANGED, own, usual)
    fixed = (np.broadcast_to(x, (2, runs, *x.shape)) for x in (np.c_[words, words], ngrams))
    return np.concatenate([next(fixed), matches, next(fixed)], axis=-1).astype(float)


@click.command(help=__doc__)
@click.option("--trials", default=400)
@click.option("--runs", default=3)
@click.option("--sentences", default=1000)
@click.option("--samples", default=199)
def main(trials: int, runs: int, sentences: int, samples: int) -> None:
    click.echo("| Drift of whole runs | True gain | `both` | `randomization` |\n|---|---|---|---|")
    for drift, gain in (0, 0), (0.3, 0), (0, 0.5), (0, 1), (0.3, 1):
        random, rejected = np.random.default_rng(1), np.zeros(2)
        for _ in range(trials):
            first, second = trial(random, (runs, sentences), drift, gain)
            if (
                p_value(first, second, bleu, samples, RANDOMIZATION) < 0.05
            ):  # which `both` needs too
                rejected += p_value(first, second, bleu, samples, BOTH) < 0.05, 1
        click.echo("| {} | {} | {:.1%} | {:.1%} |".format(drift, gain, *rejected / trials))


if __name__ == "__main__":
    main()
