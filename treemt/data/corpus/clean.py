"""Writes the pairs that are fit to train on, and an account of the others.

The folder holds plain text, and its manifest only marks it as one that may be replaced. The files
kept.ROLE are in UTF-8 with line feeds. dropped.tsv has the line, the reason, the source and the
target of all that was dropped or left out, and the file if there are several.
"""

import csv
import logging
import marshal
import os
import tempfile
from array import array
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import IO

import numpy as np

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.parallel import chunks
from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import describe_file, write_manifest
from treemt.core.storage.manifest import listed_files, read_manifest
from treemt.core.storage.output import output_folder
from treemt.data.corpus import verdicts
from treemt.data.corpus.corpus_file import corpus_format, read_corpus
from treemt.data.corpus.rows import Row, Rows, read_corpora, text_lines, tree_sentences, write_row
from treemt.data.corpus.sameness import sentence_key
from treemt.data.corpus.suspicions import find_slip
from treemt.data.corpus.unrelated import SAMPLE_BYTES, PairJudge
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import OVERSIZED
from treemt.data.formats.parallel import check_standard_input
from treemt.data.formats.spreadsheet import as_text_cell
from treemt.data.formats.units import Languages

KIND, VERSION = "cleaned corpus", 1
HELD_OUT, DROPPED, EXAMPLES = "held out", "dropped.tsv", 3
LONGEST_SAMPLED = 2000  # characters of a pair
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Cleaning:
    """The settings of `treemt clean`."""

    languages: Languages = Languages()
    encoding: str | None = None
    held_out: Sequence[str] = ()  # text or corpus files
    held_out_trees: Sequence[str] = ()
    keep: Collection[str] = ()  # of verdicts.KINDS
    max_words: int = verdicts.MAX_WORDS
    jobs: int = 1


@dataclass
class Account:
    """How many pairs were kept and dropped, with examples of each reason."""

    name: str
    kept: int = 0
    dropped: Counter[str] = field(default_factory=Counter)  # by reason
    examples: dict[str, list[Row]] = field(default_factory=dict)

    def __str__(self) -> str:
        total = self.kept + self.dropped.total()
        lines = [f"{self.name}: kept {self.kept:,} of {total:,} pairs"]
        for reason, count in self.dropped.most_common():
            lines.append(f"{reason}: {count:,}")
            for row in self.examples[reason]:
                place = f"{row.file}:{row.line}" if row.file else f"line {row.line}"
                lines.append(f"  {place}: {quote(row.source or '')} -> {quote(row.target)}")
        return "\n".join(lines)


def clean_corpus(corpora: Sequence[Mapping[str, str]], out: Path, settings: Cleaning) -> Account:
    """Writes kept.ROLE for each role that the files of `corpora` have, and dropped.tsv.

    The pairs wait in a temporary file until the corpus's ratio of lengths and its traces are known.
    """
    held = [*settings.held_out, *settings.held_out_trees]
    paths = [path for files in corpora for path in dict.fromkeys(files.values())]
    check_standard_input([*paths, *held])
    with text_folder(out, [*paths, *held]) as folder, ExitStack() as stack:
        given = read_corpora(corpora, settings.languages, settings.encoding)
        held_out = _held_out_keys(settings, given)
        spool = stack.enter_context(tempfile.TemporaryFile(dir=folder))
        proportions = _spool(given, spool)
        judges = verdicts.UNRELATED not in settings.keep
        judge = PairJudge.of(_sample(spool), settings.jobs) if judges else None
        kept = {x: stack.enter_context((folder / f"kept.{x}").open("wb")) for x in given.roles}
        stream = stack.enter_context((folder / DROPPED).open("w", encoding="utf-8", newline=""))
        dropped, account = csv.writer(stream, "excel-tab", lineterminator="\n"), Account(given.name)
        columns = ["line", "reason", "source", "target", *(["file"] if len(corpora) > 1 else [])]
        dropped.writerow(columns)
        for row in _spooled(spool):
            if reason := _reason(row, held_out, proportions, judge, settings):
                source, target = (
                    x.replace(OVERSIZED, "...") for x in (row.source or "", row.target)
                )
                cells = map(as_text_cell, (source, target, row.file))
                dropped.writerow([row.line, reason, *cells][: len(columns)])
                account.dropped[reason] += 1
                if account.dropped[reason] <= EXAMPLES:
                    example = row._replace(source=source, target=target)
                    account.examples.setdefault(reason, []).append(example)
            else:
                account.kept += 1
                write_row(kept, row, account.kept)
        _review(account, out)
    return account


@contextmanager
def text_folder(out: Path, inputs: Collection[str]) -> Iterator[Path]:
    """As `output_folder`, and lists in the manifest whatever the block has written."""
    for path in inputs:
        if out.resolve() in Path(path).resolve().parents and path != "-":
            raise TreemtError(
                f"{out} holds the input {path}, so it will not be replaced. Choose another output."
            )
    with output_folder(out, KIND) as folder:
        yield folder
        write_manifest(folder, KIND, VERSION, {}, map(describe_file, sorted(folder.iterdir())))


def _held_out_keys(settings: Cleaning, given: Rows) -> set[str]:
    """The keys of the held-out sentences of both languages, since either side may have one."""
    found = given.corpus.languages if given.corpus else Languages()
    languages = [a or b for a, b in zip(settings.languages, found, strict=True)]
    sentences = [tree_sentences(x, _encoding_of(x, settings)) for x in settings.held_out_trees]
    for path in settings.held_out:
        encoding = _encoding_of(path, settings)
        if corpus_format(path, encoding):
            pairs = read_corpus(path, languages[0], languages[1], encoding)
            sentences.append(text for pair in pairs for text in (pair.source, pair.target))
        else:
            sentences.append(text for _, text in text_lines(path, encoding))
    return set(map(sentence_key, chain.from_iterable(sentences))) - {""}


def _encoding_of(path: str, settings: Cleaning) -> str | None:
    """The encoding to read a file in. What `clean` has written is UTF-8, whatever the user's other
    files are."""
    with suppress(OSError, KeyError, TypeError, ValueError):
        if Path(path).name in listed_files(read_manifest(Path(path).parent)):
            return None
    return settings.encoding


def _spool(given: Rows, spool: IO[bytes]) -> verdicts.Proportions:
    columns = array("q"), array("q"), array("q")
    starts: list[tuple[str, int]] = []  # each file's name, and the number of rows before it
    for batch in chunks(given.rows, 1000):
        data = marshal.dumps([tuple(row) for row in batch])
        spool.write(len(data).to_bytes(8) + data)
        for row in batch:
            if not starts or starts[-1][0] != row.file:
                starts.append((row.file, len(columns[0])))
            columns[0].append(row.line)
            columns[1].append(0 if row.left_out else verdicts.size(row.source or ""))
            columns[2].append(verdicts.size(row.target))
    lines, sources, targets = map(np.array, columns)
    for (name, start), (_, stop) in pairwise([*starts, ("", len(lines))]):
        part = slice(start, stop)
        _warn_of_slip(name or given.name, lines[part], sources[part], targets[part])
    return verdicts.measure_proportions(sources, targets)


def _warn_of_slip(name: str, lines: Array, sources: Array, targets: Array) -> None:
    if slip := find_slip(sources, targets):
        when = "later" if slip.shift > 0 else "earlier"
        log.warning(
            f"{name}:{lines[slip.start]}: from about here to line {lines[slip.stop - 1]}, the"
            f" translations seem to come {abs(slip.shift)} {when}"
            " than their sources. Look for an extra or missing line there: few of those pairs"
            " can be told from good ones."
        )


def _spooled(spool: IO[bytes]) -> Iterator[Row]:
    spool.seek(0)
    while length := spool.read(8):
        yield from map(Row._make, marshal.loads(spool.read(int.from_bytes(length))))


def _sample(spool: IO[bytes]) -> Iterator[tuple[str, str]]:
    """Yields pairs from all over the corpus, as many as a `PairJudge` learns from."""
    step = spool.seek(0, os.SEEK_END) // (2 * SAMPLE_BYTES) + 1
    for row in islice(_spooled(spool), 0, None, step):
        if row.source and not row.left_out and len(row.source) + len(row.target) < LONGEST_SAMPLED:
            yield row.source, row.target


def _reason(
    row: Row,
    held_out: set[str],
    proportions: verdicts.Proportions,
    judge: PairJudge | None,
    settings: Cleaning,
) -> str:
    if row.left_out:
        return row.left_out
    sides = row.source or "", row.target
    if held_out and not held_out.isdisjoint(map(sentence_key, sides)):
        return HELD_OUT
    if any(side.endswith(OVERSIZED) for side in sides):  # the rest of it was never read
        return verdicts.LONG
    if row.source is None:
        return ""
    found = verdicts.faults(*sides, proportions, settings.max_words)
    if judge and not found and judge.is_unrelated(*sides):
        return verdicts.UNRELATED
    return next((kind for kind in found if kind not in settings.keep), "")


def _review(account: Account, out: Path) -> None:
    if not account.kept:
        counts = ", ".join(f"{count:,} {reason}" for reason, count in account.dropped.items())
        remedy = "Check that the files are the two languages of one text. --keep keeps a kind."
        if account.dropped[HELD_OUT]:
            remedy = "Give other dev and test sets, or none."
        elif 2 * account.dropped[verdicts.LONG] > account.dropped.total():
            remedy = "For paragraphs, `treemt clean --align-sentences` pairs the sentences."
        message = f"no pair is left ({counts or 'there are none'}). {remedy}"
        raise InputError(account.name, None, message, "nothing usable")
    if count := account.dropped[HELD_OUT]:
        log.warning(
            f"{count:,} of the training pairs have a held-out sentence, and are not trained on."
            f" They are in {out / DROPPED}."
        )
    bad = sum(account.dropped[kind] for kind in verdicts.KINDS)
    if bad >= 10 and 4 * bad > account.kept + bad:
        log.warning(
            f"{bad:,} pairs are dropped as faulty, and only {account.kept:,} kept. Check in"
            f" {out / DROPPED} that the two sides belong together."
        )
