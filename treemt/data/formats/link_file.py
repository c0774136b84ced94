"""A file of word alignments in any format, matched with the pairs of its corpus."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import chain

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name
from treemt.data.formats import giza, links, naacl
from treemt.data.formats.lines import Entry, ReadOptions, read_batches, unreadable
from treemt.data.formats.parallel import Row, zip_entries

LinkParser = Callable[[str, list[str], list[str], ReadOptions], list[int]]
NUMBER = "\0"  # stands for a pair's number in a record, until that has its place in a new file


class LinkFile:
    """An open file of word alignments, whose format is told from its first line.

    Pharaoh has a line for each pair, and is streamed. GIZA++ and NAACL number their pairs, and are
    read at once.
    """

    def __init__(self, path: str, encoding: str | None, resources: ExitStack) -> None:
        self._path, self._name = path, display_name(path)
        lines: Iterator[Entry] = enumerate(chain.from_iterable(read_batches(path, encoding)), 1)
        first = next((entry for entry in lines if entry[1]), None)
        if first is None:
            message = "the file has no links. Did the aligner fail, or is the corpus empty?"
            raise InputError(self._name, None, message, "no links")
        self._lines = chain(((line, "") for line in range(1, first[0])), [first], lines)
        self._numbered: Mapping[int, Entry] | None = None
        self.parse: LinkParser = links.parse_pharaoh
        if giza.HEADER.match(first[1]):
            pairs = resources.enter_context(closing(giza.GizaPairs(self._lines, self._name)))
            self.parse, self._numbered = giza.parse_giza, pairs
        elif naacl.LINK.match(first[1]):
            sentences = naacl.read_naacl(self._lines, self._name)
            self.parse, self._numbered = naacl.parse_naacl, sentences

    def beside(
        self, paths: Sequence[str], streams: Sequence[Iterator[Entry]], from_zero: bool = False
    ) -> Iterator[Row]:
        """The rows of `streams`, each with its links as the last entry.

        With `from_zero`, a Pharaoh file that looks 1-based is an error.
        """
        if self._numbered is not None:
            return self._match_numbers(zip_entries(paths, streams), self._numbered)
        checked = links.require_position_zero(self._lines, self._name) if from_zero else ()
        return zip_entries([*paths, self._path], [*streams, chain(checked, self._lines)])

    def record(self, entry: Entry) -> str:
        """What to write for a pair's links, in the format that they came in."""
        line, text = entry
        if "\0" in text:
            raise unreadable(text).at(self._name, line)
        if self.parse is naacl.parse_naacl:
            return naacl.format_naacl(text, NUMBER)
        is_giza = text and self.parse is giza.parse_giza
        return f"# Sentence pair ({NUMBER})\n{text}" if is_giza else text

    def _match_numbers(self, rows: Iterator[Row], numbered: Mapping[int, Entry]) -> Iterator[Row]:
        count = 0
        for count, row in enumerate(rows, 1):
            yield *row, numbered.get(count, (0, ""))
        if extra := [number for number in numbered if not 1 <= number <= count]:
            raise InputError(
                self._name,
                numbered[min(extra)][0],
                f"there are links for pair {min(extra)}, but the corpus has pairs 1 to {count}. "
                "Align the same sentences, numbered from 1.",
                "unequal lengths",
            )
