"""Compares systems' outputs: by kind of error, by word frequency, by length, and line by line."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np

from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.vocabulary import keys_of
from treemt.tools.evaluation.aligned_errors import align_lines, aligned_errors
from treemt.tools.evaluation.errors import KINDS, Error, Word, errors_of
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.terrorcat import LOGISTIC, Rates, Table, rates_of
from treemt.tools.evaluation.texts import Texts
from treemt.training.tuning.bleu import References, bleu

FREQUENCIES, LENGTHS = (0, 1, 2, 5, 10, 100, 1000), (1, 10, 20, 30, 40, 60)  # where buckets start
Buckets = dict[str, float]


@dataclass(frozen=True)
class Judged:
    """An output line, beside the reference that it is nearest to."""

    words: list[Word]
    reference: list[Word]
    errors: list[Error]

    @property
    def rates(self) -> Rates:
        return rates_of(self.errors, self.words, self.reference)


@dataclass(frozen=True)
class Profile:
    """One system's results, broken down."""

    name: str
    errors: dict[str, float]  # for 100 words of the reference
    by_frequency: Buckets  # F1 of words
    by_length: Buckets  # BLEU without case


def judged_lines(texts: Texts, tagger: Tagger) -> list[list[Judged]]:
    """For each system, each output line with its errors against the nearest reference."""
    references = [*zip(*(tagger(text.lines) for text in texts.references), strict=True)]
    return [
        [
            min((Judged(words, x, errors_of(words, x)) for x in some), key=lambda x: len(x.errors))
            for words, some in zip(tagger(text.lines), references, strict=True)
        ]
        for text in progress(texts.outputs, "compare", "systems")
    ]


def rate_table(systems: Sequence[Sequence[Judged]], variant: str, jobs: int) -> Table:
    """The error rates that a variant of TerrorCat sees. The paper's have two analyses."""
    if variant == LOGISTIC:
        return [[line.rates for line in lines] for lines in systems]
    links = iter(align_lines([(x.words, x.reference) for x in chain(*systems)], jobs))

    def both(line: Judged) -> Rates:
        errors = aligned_errors(line.words, line.reference, next(links))
        rates = rates_of(errors, line.words, line.reference)
        return {**line.rates, **{f"aligned-{name}": rate for name, rate in rates.items()}}

    return [[*map(both, lines)] for lines in systems]


def system_names(paths: Sequence[str]) -> list[str]:
    """The files' names without the endings that all have; or the paths, if that is ambiguous."""
    files = [Path(Path(path).name) for path in paths]
    files = [x.with_suffix("") if x.suffix in (".gz", ".bz2", ".xz") else x for x in files]
    names = [x.stem if x.suffix == ".txt" else x.name for x in files]
    return names if len(set(names)) == len(names) else [*paths]


def profile(name: str, lines: Sequence[Judged], frequency: Counter[str]) -> Profile:
    counts = Counter(error.kind for line in lines for error in line.errors)
    words = max(sum(len(line.reference) for line in lines), 1)
    errors = {kind: round(100 * counts[kind] / words, 2) for kind in KINDS}
    return Profile(name, errors, _by_frequency(lines, frequency), _by_length(lines))


def most_different(systems: Sequence[Sequence[Judged]], count: int) -> list[int]:
    """The indices of up to `count` lines in which the systems' numbers of errors differ most.

    The difference is divided by the square root of the length. A single system is compared with a
    perfect one.
    """
    errors = np.array([[len(line.errors) for line in lines] for lines in systems])
    gaps = np.ptp(errors, axis=0) if len(systems) > 1 else errors[0]
    merits = gaps / np.sqrt([len(line.reference) + 1 for line in systems[0]])
    return [n for n in np.argsort(-merits, kind="stable")[:count].tolist() if gaps[n]]


def _by_frequency(lines: Sequence[Judged], frequency: Counter[str]) -> Buckets:
    right, everything = Counter[str](), Counter[str]()
    for line in lines:
        ours, theirs = (Counter(_keys(words)) for words in (line.words, line.reference))
        right.update(ours & theirs)
        everything.update(_keys(line.words + line.reference))
    table = np.array([(2 * right[key], count) for key, count in everything.items()]).reshape(-1, 2)
    sums = _sums(FREQUENCIES, [frequency[key] for key in everything], table)
    if "0" in sums and all(frequency[word.key] for line in lines for word in line.reference):
        sums["1"] = sums.pop("0") + sums.get("1", 0)  # alone, they could only be wrong
        sums = {"1": sums["1"]} | sums
    return {label: round(float(100 * part / whole), 2) for label, (part, whole) in sums.items()}


def _by_length(lines: Sequence[Judged]) -> Buckets:
    offsets = offsets_of([len(line.words) for line in lines])
    text = Ragged(offsets, keys_of(chain.from_iterable(_keys(line.words) for line in lines)))
    references = References([[_keys(line.reference)] for line in lines])
    table = references.statistics(text, np.arange(len(lines)))
    sums = _sums(LENGTHS, [len(line.reference) for line in lines], table)
    return {label: round(float(bleu(totals)), 2) for label, totals in sums.items()}


def _sums(starts: Sequence[int], values: Sequence[int], table: Array) -> dict[str, Array]:
    """The sum of the rows of `table` whose `values` fall into each bucket, by bucket label."""
    labels = [str(a) if a + 1 == b else f"{a}-{b - 1}" for a, b in pairwise(starts)]
    bucket = np.searchsorted(starts, values, "right") - 1
    named = enumerate([*labels, f"{starts[-1]}+"])
    return {label: table[bucket == n].sum(axis=0) for n, label in named if n in bucket}


def _keys(words: Iterable[Word]) -> list[str]:
    return [word.key for word in words]
