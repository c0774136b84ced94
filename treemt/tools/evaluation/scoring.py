"""BLEU, chrF and TER from sacrebleu, our own metrics, and its paired bootstrap test."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from sacrebleu.metrics import BLEU, CHRF
from sacrebleu.metrics.base import Metric
from sacrebleu.significance import PairedTest

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array
from treemt.tools.evaluation.means import CHECKS, check_metric, ribes_metric
from treemt.tools.evaluation.runs import BOTH, summaries
from treemt.tools.evaluation.ter import TER
from treemt.tools.evaluation.texts import Texts
from treemt.tools.evaluation.tokenization import are_mixed, misfit, style_of, suitable_tokenizer

METRICS = ("bleu", "chrf", "ter", "ribes")
TOKENIZERS = ("none", "auto", "13a", "intl", "char", "zh", "ja-mecab", "ko-mecab")


@dataclass(frozen=True)
class Score:
    system: str
    metric: str
    score: float
    signature: str
    margin: float | None = None  # half the 95% confidence interval
    p_value: float | None = None  # of the difference from the first system


@dataclass(frozen=True, kw_only=True)
class ScoreOfRuns(Score):
    """Its `score` is the mean of a system's runs. runs.py says what the rest is."""

    deviation: float | None
    selection: float
    runs: list[float]


def score_texts(
    texts: Texts,
    metrics: Sequence[str],
    tokenize: str = "none",
    lowercase: bool = False,
    samples: int = 1000,
    margins: bool = False,
) -> list[Score]:
    """A score for each metric and system.

    With several systems, each later one is tested against the first by a paired bootstrap. A single
    one has a confidence interval only with `margins`.
    """
    names, outputs = [text.name for text in texts.outputs], [text.lines for text in texts.outputs]
    scores = []
    for name, metric in _metrics(texts, metrics, tokenize, lowercase).items():
        if len(outputs) == 1 and not margins:
            found = metric.corpus_score(outputs[0], None)
            scores.append(Score(names[0], found.name, found.score, str(metric.get_signature())))
            continue
        named: list[tuple[str, Sequence[str]]] = list(zip(names, outputs, strict=True))
        signatures, table = PairedTest(named, {name: metric}, None, "bs", samples)()
        ((title, signature),) = signatures.items()
        baseline = None
        for system, result in zip(names, list(table[title]), strict=True):
            assert not isinstance(result, str) and result.ci is not None
            margin, p_value = float(result.ci), result.p_value
            if baseline is None:
                baseline = result.score
            elif result.score == baseline:
                # sacrebleu counts the samples that differ by more than the systems do. Between
                # equal systems there are none, which it reports as the smallest p.
                p_value = 1.0
            scores.append(Score(system, title, result.score, str(signature), margin, p_value))
    return scores


def score_runs(
    texts: Texts,
    sizes: Mapping[str, int],
    metrics: Sequence[str],
    tokenize: str = "none",
    lowercase: bool = False,
    samples: int = 1000,
    test: str = BOTH,
) -> list[Score]:
    """A score for each metric and system. The outputs are the systems' runs in turn, and `sizes`
    has their number for each system."""
    outputs, scores = (text.lines for text in texts.outputs), list[Score]()
    systems = [[*islice(outputs, size)] for size in sizes.values()]
    for metric in _metrics(texts, metrics, tokenize, lowercase).values():
        title, signature = metric.corpus_score(systems[0][0], None).name, metric.get_signature()
        for name, found in zip(sizes, summaries(metric, systems, samples, test), strict=True):
            scores.append(
                ScoreOfRuns(
                    system=name,
                    metric=title,
                    score=found.mean,
                    signature=str(signature),
                    margin=1.96 * found.selection,
                    p_value=found.p_value,
                    deviation=found.deviation,
                    selection=found.selection,
                    runs=found.runs,
                )
            )
    return scores


def _metrics(
    texts: Texts, metrics: Sequence[str], tokenize: str, lowercase: bool
) -> dict[str, Metric]:
    """The metrics by name, each with the references."""
    files, truth = [*texts.references, *texts.outputs], [text.lines for text in texts.references]
    styles, normalize = [style_of(text.lines) for text in files], False
    if tokenize == "auto":
        tokenize = suitable_tokenizer(styles)
        normalize = are_mixed(styles) or any(style.unsegmented for style in styles)
    elif set(metrics) - {"chrf", *CHECKS}:  # which ignore spaces
        names = [text.name for text in files]
        if warning := misfit(names, styles, tokenize):
            logging.getLogger("treemt").warning(warning)
    logging.getLogger("sacrebleu").setLevel(logging.ERROR)
    return {
        name: check_metric(name, truth, texts.source.lines)
        if name in CHECKS and texts.source
        else _metric(name, truth, tokenize, lowercase, normalize)
        for name in dict.fromkeys(metrics)
    }


def mean_score(system: str, metric: str, values: Array) -> Score:
    """The mean of per-line `values` as a score, with a 95% confidence interval."""
    margin = 1.96 * values.std() / math.sqrt(max(len(values) - 1, 1))
    return Score(system, metric, float(values.mean()), "", float(margin))


def _metric(
    name: str, references: Sequence[Sequence[str]], tokenize: str, lowercase: bool, normalize: bool
) -> Metric:
    if name == "chrf":
        return CHRF(lowercase=lowercase, references=references)
    if name == "ter":
        return TER(normalize, asian_support=normalize and tokenize != "13a", references=references)
    try:
        if name == "ribes":
            return ribes_metric(BLEU(tokenize=tokenize), references)
        return BLEU(lowercase, force=True, tokenize=tokenize, references=references)
    except RuntimeError as error:  # it says which package to install
        raise TreemtError(" ".join(str(error).split())) from None
