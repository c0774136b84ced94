"""The one way in which commands read an aligned corpus: in shards, with every check."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice
from typing import TypeVar

from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.streams import count_lines, display_name
from treemt.data.corpus.pairs import CorpusFiles, PairBatch, PairRecord, read_pair_batches
from treemt.data.corpus.survey import Survey, read_shard
from treemt.data.corpus.suspicions import LINK_FAULTS, suspicions
from treemt.data.formats.lines import ReadOptions
from treemt.data.syntax.tree import Pair
from treemt.data.syntax.treebank import Corpus

SHARD_PAIRS = 1000  # fixed, so that results do not depend on the number of jobs
Result = TypeVar("Result")
Work = Callable[[PairBatch], tuple[list[Result], Survey]]
log = logging.getLogger("treemt")


def map_corpus(
    function: Callable[[Corpus], Result],
    files: CorpusFiles,
    options: ReadOptions,
    compute: Compute,
    survey: Survey | None = None,
) -> Iterator[Result]:
    """Yields `function` of the usable pairs of each shard, and adds to `survey` if given.

    Some faults of whole files are raised only after the last result.
    """
    return _checked(partial(_on_corpus, function), files, options, compute, survey or Survey())


def map_named(
    function: Callable[[Corpus], Result],
    files: CorpusFiles,
    options: ReadOptions,
    compute: Compute,
    survey: Survey,
) -> Iterator[tuple[str, Result]]:
    """As `map_corpus`, but splits each shard by domain, and yields (domain, result)."""
    return _checked(partial(_on_named, function), files, options, compute, survey)


def map_records(
    function: Callable[[list[Pair | PairRecord]], Result],
    files: CorpusFiles,
    options: ReadOptions,
    compute: Compute,
) -> Iterator[Result]:
    """As `map_corpus`, for work that must output a line for every pair, usable or not.

    `function` gets an unusable pair as its `PairRecord`.
    """
    return _checked(partial(_on_records, function), files, options, compute, Survey())


def read_shards(files: CorpusFiles, options: ReadOptions, compute: Compute) -> Iterator[Corpus]:
    return map_corpus(_itself, files, options, compute)


def read_corpus(files: CorpusFiles, options: ReadOptions, compute: Compute) -> Corpus:
    return Corpus.join(list(read_shards(files, options, compute)))


def sample_corpus(files: CorpusFiles, options: ReadOptions, compute: Compute, words: int) -> Corpus:
    """Evenly spaced shards of the corpus, joined, with up to about `words` source words."""
    kept: list[Corpus] = []
    step = 1
    for number, shard in enumerate(read_shards(files, options, compute)):
        if number % step == 0:
            kept.append(shard)
        if len(kept) > 1 and sum(len(part.trees.word) for part in kept) > words:
            kept, step = kept[::2], 2 * step
    return Corpus.join(kept)


def _checked(
    work: Work[Result], files: CorpusFiles, options: ReadOptions, compute: Compute, survey: Survey
) -> Iterator[Result]:
    with closing(_shards(work, files, options, compute, survey)) as shards:
        for results in shards:
            if survey.errors and not options.skip_invalid:
                # The next shard may show why.
                causes = _faults(islice(shards, 1), survey, files, options)
                raise _with_cause(survey.errors[0], causes)
            yield from results
    for suspicion in suspicions(survey, files, options):
        if not options.force:
            message = f"{suspicion.message} If the files are right as they are, give --force."
            raise InputError(suspicion.path, suspicion.line, message, suspicion.kind)
        log.warning(suspicion)
    for kind, count in survey.problems.items():
        first = survey.examples[kind][0]
        log.warning(f"skipped {count:,} of the pairs: {kind}, first at {first.place}")
    if not survey.totals["pairs"]:
        raise _nothing_usable(files)


def check_corpus(
    files: CorpusFiles, options: ReadOptions, compute: Compute
) -> tuple[Survey, list[InputError]]:
    """Reads as far as it can. Returns what it found, and the faults of whole files."""
    survey = Survey()
    shards = _shards(partial(_on_corpus, len), files, options, compute, survey)
    faults = _faults(shards, survey, files, options)
    return survey, faults or ([] if survey.totals["pairs"] else [_nothing_usable(files)])


def _faults(
    shards: Iterator[object], survey: Survey, files: CorpusFiles, options: ReadOptions
) -> list[InputError]:
    """Reads the remaining `shards`, and returns the faults of whole files, one of each kind."""
    faults = []
    try:
        list(shards)
    except InputError as fault:
        faults.append(fault)
    return list(
        {fault.kind: fault for fault in faults + suspicions(survey, files, options)}.values()
    )


def _shards(
    work: Work[Result], files: CorpusFiles, options: ReadOptions, compute: Compute, survey: Survey
) -> Generator[list[Result], None, None]:
    batches = read_pair_batches(files, options, SHARD_PAIRS)
    with progress_bar("read", "pairs", partial(count_lines, files.target)) as advance:
        for results, found in compute.map(work, batches):
            survey.add(found)
            advance(len(found.blocks[0]))
            yield results


def _on_corpus(
    function: Callable[[Corpus], Result], batch: PairBatch
) -> tuple[list[Result], Survey]:
    _, corpus, survey = read_shard(batch.records())
    return [function(corpus)] if corpus else [], survey


def _on_named(
    function: Callable[[Corpus], Result], batch: PairBatch
) -> tuple[list[tuple[str, Result]], Survey]:
    pairs, whole, survey = read_shard(batch.records())
    parts: dict[str, list[Pair]] = {}
    for row, pair in pairs.items():
        parts.setdefault(batch.names[row], []).append(pair)
    corpora = [whole] if whole and len(parts) == 1 else map(Corpus.of, parts.values())
    return [*zip(parts, map(function, corpora), strict=True)], survey


def _on_records(
    function: Callable[[list[Pair | PairRecord]], Result], batch: PairBatch
) -> tuple[list[Result], Survey]:
    records = batch.records()
    pairs, _, survey = read_shard(records)
    return [function([pairs.get(row, record) for row, record in enumerate(records)])], survey


def _itself(corpus: Corpus) -> Corpus:
    return corpus


def _with_cause(error: InputError, causes: list[InputError]) -> InputError:
    message = (
        f"{error.message}\n`treemt check` lists all problems; --skip-invalid skips such pairs."
    )
    if causes and error.kind in LINK_FAULTS:  # a diagnosis of the whole file beats one line's
        message = "\n".join([error.message.partition(". ")[0] + ".", *map(str, causes)])
    return InputError(error.path, error.line, message, error.kind)


def _nothing_usable(files: CorpusFiles) -> InputError:
    message = "no pair has a tree, a translation and links. Check the files."
    return InputError(display_name(files.trees), None, message, "nothing usable")
