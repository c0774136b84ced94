"""Pairs as their owner has them, with any trees and links in step, for `clean` and `split`."""

import logging
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import IO, NamedTuple

from treemt.core.runtime.errors import InputError
from treemt.core.storage.streams import display_name, read_chunks
from treemt.data.corpus.corpus_file import CorpusFile, corpus_format, read_corpus, require_one_side
from treemt.data.corpus.document_files import are_documents
from treemt.data.formats.lines import Entry, decode, exact_lines, unreadable
from treemt.data.formats.link_file import NUMBER, LinkFile
from treemt.data.formats.parallel import check_standard_input, zip_entries
from treemt.data.formats.sentences import is_treebank, tree_words
from treemt.data.formats.trees import TreeFile, TreeRecord, parse_tree
from treemt.data.formats.units import Languages

ROLES = ("source", "target", "trees", "annotations", "align")
RANGE = "<range>"


class Row(NamedTuple):
    line: int
    source: str | None  # the words of the tree if there is no text; None if that is unreadable
    target: str
    records: list[str]  # what to write for each role
    left_out: str = ""  # by the reader of a corpus file
    file: str = ""  # in which `line` counts, where several corpora are read


@dataclass(frozen=True)
class Rows:
    name: str  # of the file that `Row.line` counts in
    roles: list[str]
    rows: Iterator[Row]
    corpus: CorpusFile | None = None


def with_corpus_named(files: Mapping[str, str], encoding: str | None) -> dict[str, str]:
    """Moves a corpus file that is given as both sides, or as the only text, to the role "corpus".

    Refuses one that is given beside another text.
    """
    files = dict(files)
    source, target = files.get("source"), files.get("target")
    if target and (same_file(source, target) if source else corpus_format(target, encoding)):
        files.pop("source", None)
        return {"corpus": files.pop("target"), **files}
    for path in () if is_document_pair(files, encoding) else filter(None, (source, target)):
        require_one_side(path, encoding)
    return files


def is_document_pair(files: Mapping[str, str], encoding: str | None) -> bool:
    has_sides = files.keys() == {"source", "target"}
    return has_sides and are_documents(files["source"], files["target"], encoding)


def roles_of(files: Collection[str]) -> list[str]:
    """The roles that are written for inputs with these roles. A corpus file gives both sides."""
    return [x for x in ROLES if x in files or ("corpus" in files and x in ("source", "target"))]


def read_rows(files: Mapping[str, str], languages: Languages, encoding: str | None) -> Rows:
    """Reads files, given by role, in step. Trees and links go with the entries of a "corpus", one
    for one."""
    files = with_corpus_named(files, encoding)
    check_standard_input(list(files.values()))
    roles, align = roles_of(files), files.get("align")
    others = [role for role in roles if role in files and role != "align"]
    paths = [files[role] for role in others]
    streams = [_entries(role, files[role], encoding) for role in others]
    if is_document_pair(files, encoding):
        from treemt.data.corpus.document_pairs import read_pairs  # slow to import

        pairs = read_pairs(files["source"], files["target"], encoding)
        corpus = CorpusFile(files["source"], "a document", Languages(), pairs, may_be_empty=True)
        others, paths, streams = [], [], []
    elif "corpus" in files:
        corpus = read_corpus(files["corpus"], *languages, encoding)
    else:
        entries = _with_links(paths, streams, align, encoding)
        rows = (_row(dict(zip(roles, x, strict=True))) for x in entries)
        name = display_name(files.get("source", files["target"]))
        return Rows(name, roles, _with_ranges_joined(rows))
    message = f"reading {corpus.name} as {corpus.format}"
    if all(corpus.languages):
        message += f", from {corpus.languages.source} to {corpus.languages.target}"
    logging.getLogger("treemt").info(message)
    # No side holds a line feed, so the three fields can travel as one entry.
    units = ((x.line, "\n".join(x[1:])) for x in corpus.entries(divide=not (others or align)))

    def corpus_rows() -> Iterator[Row]:
        entries = _with_links([corpus.name, *paths], [units, *streams], align, encoding)
        for (line, unit), *rest in entries:
            source, target, left_out = unit.split("\n")
            yield Row(line, source, target, [source, target, *(x for _, x in rest)], left_out)

    return Rows(corpus.name, roles, corpus_rows(), corpus)


def read_corpora(
    corpora: Sequence[Mapping[str, str]], languages: Languages, encoding: str | None
) -> Rows:
    """The rows of several corpora, end to end. All must have the same roles.

    Without `languages`, the first file that names its own sets the direction for those after it.
    """
    first = read_rows(corpora[0], languages, encoding)
    if len(corpora) == 1:
        return first
    check_standard_input([path for files in corpora for path in dict.fromkeys(files.values())])

    def rows() -> Iterator[Row]:
        given, known = first, languages
        for number, files in enumerate(corpora):
            if number:
                given = read_rows(files, known, encoding)
            if given.corpus:
                found = zip(known, given.corpus.languages, strict=True)
                known = Languages(*(asked or own for asked, own in found))
            yield from (row._replace(file=given.name) for row in given.rows)

    return Rows(f"{first.name} and {len(corpora) - 1} more", first.roles, rows(), first.corpus)


def tree_sentences(path: str, encoding: str | None) -> Iterator[str]:
    return filter(None, (_words(text) for _, text in _entries("trees", path, encoding)))


def text_lines(path: str, encoding: str | None) -> Iterator[Entry]:
    name = display_name(path)
    return exact_lines(decode(read_chunks(path), name, encoding), name)


def write_row(files: Mapping[str, IO[bytes]], row: Row, number: int) -> None:
    """Writes a row as the pair of this number, each record to the file of its role."""
    for (role, file), text in zip(files.items(), row.records, strict=True):
        file.write(
            (text.replace(NUMBER, str(number)) if role == "align" else text).encode() + b"\n"
        )


def _with_links(
    paths: list[str], streams: list[Iterator[Entry]], align: str | None, encoding: str | None
) -> Iterator[tuple[Entry, ...]]:
    if align is None:
        yield from zip_entries(paths, streams)
        return
    with ExitStack() as resources:
        links = LinkFile(align, encoding, resources)
        for *row, last in links.beside(paths, streams):
            yield *row, (last[0], links.record(last))


def same_file(first: str, second: str) -> bool:
    return first == second or (
        os.path.exists(first) and os.path.exists(second) and os.path.samefile(first, second)
    )


def _row(entries: dict[str, Entry]) -> Row:
    line, target = entries["target"]
    source = entries["source"][1] if "source" in entries else _words(entries["trees"][1])
    return Row(line, source, target, [text for _, text in entries.values()])


def _with_ranges_joined(rows: Iterator[Row]) -> Iterator[Row]:
    """In the eBible corpus, a line `<range>` says that the line before has this verse too."""
    first, later = None, list[Row]()
    for row in chain(rows, [None]):
        if row and first and RANGE in ((row.source or "").strip(), row.target.strip()):
            later.append(row)
            continue
        if first and later and len(first.records) == 2 and first.source is not None:
            sides = zip(*(x.records for x in (first, *later)), strict=True)
            texts = [" ".join(x for x in side if x.strip() != RANGE) for side in sides]
            first = first._replace(source=texts[0], target=texts[1], records=texts)
        elif first and later:
            first = first._replace(left_out="part of a range of verses")
        yield from [first] if first else []
        yield from (x._replace(left_out="part of a range of verses") for x in later)
        first, later = row, []


def _words(record: str) -> str | None:
    try:
        tree = parse_tree(TreeRecord("", 0, record.removesuffix("\n"), record.endswith("\n")))
    except InputError:  # `extract` reports it, or skips it if told to
        return None
    return " ".join(tree.words)


def _entries(role: str, path: str, encoding: str | None) -> Iterator[Entry]:
    """A tree takes one line. A CoNLL-U sentence ends with the line feed of its empty line."""
    if role not in ("trees", "annotations"):
        read = tree_words if is_treebank(path, encoding) else text_lines
        for line, text in read(path, encoding):
            yield line, text if text.strip(" \t") else ""
        return
    file = TreeFile(path, encoding, keep_trailing=True)
    for line, text in file.entries:
        if "\0" in text:
            raise unreadable(text).at(file.name, line)
        yield line, text + "\n" if file.is_conllu else text.replace("\n", " ")
