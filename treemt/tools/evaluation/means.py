"""RIBES and the checks as metrics of sacrebleu's, so that its bootstrap works on them too."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from sacrebleu.metrics import BLEU
from sacrebleu.metrics.base import Metric, Score, Signature

from treemt.tools.evaluation import checks
from treemt.tools.evaluation.ribes import ribes

CHECKS = {"numbers": checks.numbers, "invented": checks.invented, "markup": checks.markup}
Measure = Callable[[str, Sequence[str]], tuple[float, float]]  # of an output and its references


class Mean(Metric):
    """A metric that is the ratio of two sums over the lines, in percent. It is 100 if the second
    sum is 0."""

    def __init__(
        self, name: str, measure: Measure, columns: Sequence[Sequence[str]], **signature: object
    ) -> None:
        super().__init__()
        self.name, self.measure, self.signature = name, measure, signature
        self._ref_cache = self._cache_references(columns)

    def get_signature(self) -> Signature:
        signature = super().get_signature()
        signature.info |= self.signature
        return signature

    def _preprocess_segment(self, sent: str) -> str:
        return sent

    def _extract_reference_info(self, refs: Sequence[str]) -> dict[str, Any]:
        return {"lines": refs}

    def _compute_segment_statistics(self, hypothesis: str, ref_kwargs: dict[str, Any]) -> list[Any]:
        return [*map(float, self.measure(hypothesis, ref_kwargs["lines"]))]

    def _aggregate_and_compute(self, stats: list[list[Any]]) -> Score:
        return self._compute_score_from_stats([*map(sum, zip(*stats, strict=True))])

    def _compute_score_from_stats(self, stats: list[Any]) -> Score:
        return Score(self.name, float(100 * stats[0] / stats[1]) if stats[1] else 100.0)


def ribes_metric(bleu: BLEU, references: Sequence[Sequence[str]]) -> Mean:
    """RIBES on the tokens of `bleu`'s tokeniser, in lower case, against the best reference."""

    def measure(output: str, lines: Sequence[str]) -> tuple[float, float]:
        words, *others = (bleu.tokenizer(line.lower()).split() for line in (output, *lines))
        return max(map(partial(ribes, words), others)), 1

    return Mean("RIBES", measure, references, case="lc", tok=bleu.tokenizer_signature)


def check_metric(name: str, references: Sequence[Sequence[str]], source: Sequence[str]) -> Mean:
    """One of CHECKS as a metric. In its signature, `of` is the number of cases that it checks."""

    def measure(output: str, lines: Sequence[str]) -> tuple[float, float]:
        return CHECKS[name](output, lines[:-1], lines[-1])

    due = (measure("", lines)[1] for lines in zip(*references, source, strict=True))
    return Mean(name, measure, [*references, source], nrefs=len(references), of=sum(due))
