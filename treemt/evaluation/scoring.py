"""BLEU, chrF and TER from sacrebleu, and its paired bootstrap test between systems."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from sacrebleu.metrics import BLEU, CHRF, TER
from sacrebleu.metrics.base import Metric
from sacrebleu.significance import PairedTest

from treemt.formats.parallel import read_parallel_lines
from treemt.runtime.errors import InputError, TreemtError
from treemt.storage.streams import display_name


@dataclass(frozen=True)
class Score:
    system: str
    metric: str
    score: float
    signature: str
    margin: float | None = None  # half the 95% confidence interval
    p_value: float | None = None  # of the difference from the first system


def score_files(
    systems: Sequence[str],
    references: Sequence[str],
    metrics: Sequence[str],
    tokenize: str = "none",
    lowercase: bool = False,
    samples: int = 1000,
    encoding: str | None = None,
) -> list[Score]:
    """With several systems, each later one is tested against the first."""
    columns = list(zip(*read_parallel_lines([*systems, *references], encoding), strict=True))
    if not columns:
        raise InputError(display_name(references[0]), None, "there is no sentence to score.")
    outputs, truth = columns[: len(systems)], columns[len(systems) :]
    names = [display_name(path) for path in systems]
    logging.getLogger("sacrebleu").setLevel(logging.ERROR)
    scores = []
    for name in dict.fromkeys(metrics):
        metric = _metric(name, truth, tokenize, lowercase)
        if len(systems) == 1:
            found = metric.corpus_score(outputs[0], None)
            scores.append(Score(names[0], found.name, found.score, str(metric.get_signature())))
            continue
        named: list[tuple[str, Sequence[str]]] = list(zip(names, outputs, strict=True))
        signatures, table = PairedTest(named, {name: metric}, None, "bs", samples)()
        ((title, signature),) = signatures.items()
        for system, result in zip(names, list(table[title]), strict=True):
            assert not isinstance(result, str) and result.ci is not None
            margin, p_value = float(result.ci), result.p_value
            scores.append(Score(system, title, result.score, str(signature), margin, p_value))
    return scores


def _metric(
    name: str, references: Sequence[Sequence[str]], tokenize: str, lowercase: bool
) -> Metric:
    if name == "chrf":
        return CHRF(lowercase=lowercase, references=references)
    if name == "ter":
        return TER(references=references)
    try:
        return BLEU(lowercase, force=True, tokenize=tokenize, references=references)
    except RuntimeError as error:  # it says which package to install
        raise TreemtError(" ".join(str(error).split())) from None
