"""ARPA files, the text format that every n-gram toolkit reads and writes."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from treemt.components.lm.model import MARKERS, MAX_ORDER, UNKNOWN, LanguageModel, NGrams
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.progress import progress
from treemt.core.storage.arrays import Array, combine, find, group, owners
from treemt.core.storage.streams import display_name
from treemt.core.storage.vocabulary import Vocabulary
from treemt.data.formats.limits import quote
from treemt.data.formats.lines import read_lines, split_tokens

IMPOSSIBLE = -99.0  # ARPA's log10 of zero, and the score of unknown words if <unk> is missing
_COUNT = re.compile(r"ngram\s+([0-9]{1,9})\s*=\s*([0-9]{1,15})")
_BLOCK = 50_000


@dataclass(frozen=True)
class _Section:
    words: Array  # a row for each n-gram
    scores: Array  # probability (NaN if the file leaves it to backing off) and back-off


def write_arpa(model: LanguageModel, file: BinaryIO) -> None:
    counts = "".join(f"ngram {n}={count}\n" for n, count in enumerate(model.counts, 1))
    file.write(f"\\data\\\n{counts}".encode())
    words = np.array(model.words.strings, object)
    context = np.append(0, owners(model.children))
    for order in range(1, model.order + 1):
        file.write(f"\n\\{order}-grams:\n".encode())
        first, stop = model.starts[order : order + 2].tolist()
        for start in range(first, stop, _BLOCK):
            entries = np.arange(start, min(start + _BLOCK, stop))
            scores, columns = model.scores[entries, :2].tolist(), []
            for _ in range(order):
                columns.append(words[model.word[entries]])
                entries = context[entries]
            grams = map(" ".join, zip(*reversed(columns), strict=True))
            form = "{0:.8g}\t{2}\t{1:.8g}\n" if order < model.order else "{0:.8g}\t{2}\n"
            lines = (form.format(*pair, gram) for pair, gram in zip(scores, grams, strict=True))
            file.write("".join(lines).encode())
    file.write(b"\n\\end\\\n")


def read_arpa(path: str, encoding: str | None = None) -> LanguageModel:
    reader = _Reader(path, encoding)
    sections = [reader.section(n, count) for n, count in enumerate(reader.header(), 1)]
    reader.expect("\\end\\")
    return _model(list(reader.ids), sections)


class _Reader:
    def __init__(self, path: str, encoding: str | None) -> None:
        self.path, self.number, self.line = display_name(path), 0, ""
        self.lines = progress(read_lines(path, encoding), "language model", "lines")
        self.ids = {marker: i for i, marker in enumerate(MARKERS)}

    def header(self) -> list[int]:
        if not any(line == "\\data\\" for line in self._rest()):
            message = "this is no ARPA file: it has no \\data\\ line. `treemt lm` writes one."
            raise InputError(self.path, None, message)
        counts: list[int] = []
        for line in self._rest():
            found = _COUNT.fullmatch(line)
            if not found or int(found[1]) != len(counts) + 1:
                break
            counts.append(int(found[2]))
        if not 1 <= len(counts) <= MAX_ORDER:
            raise self._error(f"the header lists {len(counts)} orders, not 1 to {MAX_ORDER}")
        return counts

    def section(self, order: int, count: int) -> _Section:
        self.expect(f"\\{order}-grams:")
        words, scores, ids = array("i"), array("f"), self.ids
        for line in self._rest():
            if line[0] == "\\":
                break
            fields = split_tokens(line)
            if len(fields) - order not in (1, 2):
                raise self._error(f"{quote(line)} is not a score, {order} words and a back-off")
            if order == 1:
                ids.setdefault(fields[1], len(ids))
            try:
                words.extend([ids[word] for word in fields[1 : order + 1]])
                probability = max(float(fields[0]), IMPOSSIBLE)
                backoff = max(float(fields[-1]), IMPOSSIBLE) if len(fields) > order + 1 else 0.0
            except KeyError as error:
                raise self._error(f"the word {error} is not among the 1-grams") from None
            except ValueError:
                probability = backoff = math.nan
            if not (probability <= 1e-4 and backoff <= -IMPOSSIBLE):
                raise self._error(f"{quote(line)} does not have log10 probabilities at its ends")
            scores.extend((probability, backoff))
        found = len(scores) // 2
        if found != count:
            raise self._error(f"there are {found:,} {order}-grams, and the header says {count:,}")
        return _Section(
            np.array(words, np.int32).reshape(-1, order),
            np.array(scores, np.float32).reshape(-1, 2),
        )

    def expect(self, line: str) -> None:
        if self.line != line:
            found = quote(self.line) if self.line else "the end of the file"
            raise self._error(f"expected {line}, but found {found}")

    def _rest(self) -> Iterator[str]:
        for line in self.lines:
            self.number += 1
            self.line = line.lstrip(" \t")
            if self.line:
                yield self.line
        self.line = ""

    def _error(self, cause: str) -> InputError:
        remedy = "Is the file whole? Copy it, or estimate the model, again."
        return InputError(self.path, self.number, f"{cause}. {remedy}", "malformed ARPA")


def _model(words: list[str], sections: list[_Section]) -> LanguageModel:
    """Builds a model from the sections of an ARPA file.

    Pruned models lack some prefixes and suffixes of their n-grams. These are put back, with the
    scores that backing off gives them.
    """
    needed = np.zeros((0, len(sections)), np.int32)
    for n in range(len(sections) - 1, -1, -1):
        needed = np.arange(len(words), dtype=np.int32)[:, None] if n == 0 else needed
        grams = np.concatenate([sections[n].words, needed])
        blank = np.tile(np.array([np.nan, 0], np.float32), (len(needed), 1))
        rows = group(combine(*grams.T))[0]
        sections[n] = _Section(grams[rows], np.concatenate([sections[n].scores, blank])[rows])
        needed = np.concatenate([sections[n].words[:, :-1], sections[n].words[:, 1:]])

    orders: list[NGrams] = []
    keys: list[Array] = []  # of each order's rows: context and word, sorted

    def rows_of(grams: Array) -> Array:
        row = np.zeros(len(grams), np.int64)
        for known, word in zip(keys, grams.T, strict=False):
            row = find(known, row * len(words) + word)
        return row

    for section in sections:
        context = rows_of(section.words[:, :-1])
        key = context * len(words) + section.words[:, -1]
        order = np.argsort(key)
        grams, context, (probability, backoff) = (
            section.words[order],
            context[order],
            section.scores[order].T,
        )
        suffix, blank = rows_of(grams[:, 1:]), np.isnan(probability)
        if orders:
            implied = orders[-1].backoff[context] + orders[-1].probability[suffix]
            probability = np.where(blank, implied, probability)
        else:
            probability = np.where(blank, IMPOSSIBLE, probability)
            if blank[UNKNOWN] and "<UNK>" in words:
                probability[UNKNOWN] = probability[words.index("<UNK>")]
        keys.append(key[order])
        orders.append(NGrams(context, grams[:, -1], suffix, probability, backoff))
    return LanguageModel.of(Vocabulary.of(words), orders)
