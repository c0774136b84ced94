"""CoNLL-U: a word a line in ten columns, and an empty line after each sentence."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from operator import itemgetter
from typing import NamedTuple
from urllib import parse as percent

from treemt.data.formats.escapes import real_words
from treemt.data.formats.limits import MAX_BYTES, MAX_WORDS, Malformed, check_words, quote
from treemt.data.formats.lines import OVERSIZED, Entry, split_tokens
from treemt.data.syntax.tree import Annotations

ID, FORM, LEMMA, UPOS, XPOS, FEATS, HEAD, DEPREL, DEPS, MISC = range(10)
COLUMNS = 10

_IDS = [str(number) for number in range(1, MAX_WORDS + 1)]
_POSITIONS = {str(number): number - 1 for number in range(MAX_WORDS + 1)}
_NOT_A_WORD = re.compile(r"[0-9]+[-.][0-9]+")  # a multiword token or an empty node
_SENTENCE_COMMENT = re.compile(r"^#[ \t]*(sent_id|text)\b", re.MULTILINE)
_PARSER_COMMENT = re.compile(r"^# treemt parse, of (raw|tokenised) text = (.+)$", re.MULTILINE)
_TEXT_COMMENT = re.compile(r"^#[ \t]*(?:unparsed|text)[ \t]*=[ \t]*(.*)$", re.MULTILINE)

# CoNLL-U has no empty sentence, so a failed parse is one word that says so.
_FAILED = "FailedParse=Yes"
_FAILED_ROW = f"1\t_\t_\tX\t_\t_\t0\troot\t_\t{_FAILED}"
# In MISC, percent-encoded: a word with white space that FORM cannot hold.
_EXACT_FORM = "ExactForm="


class Sentence(NamedTuple):
    words: list[str]
    tags: list[str]  # XPOS, else UPOS
    annotations: Annotations


def split_sentences(batches: Iterable[list[str]], first: int = 1) -> Iterator[Entry]:
    """An entry for each block of lines, counting lines from `first`."""
    held: list[str] = []  # the start of a block that the next batch continues
    number = start = first
    for batch in batches:
        position = 0
        while position < len(batch):
            try:
                end = batch.index("", position)
            except ValueError:
                held = _hold(held, batch[position:])
                break
            lines = _hold(held, batch[position:end]) if held else batch[position:end]
            if lines and _is_sentence(text := "\n".join(lines)):
                yield start, text
            held, position = [], end + 1
            start = number + position
        number += len(batch)
    if held and _is_sentence(text := "\n".join(held)):
        yield start, text


def parse_sentence(text: str) -> Sentence:
    """Parses one block. A failed parse, or comments alone, give no words. Raises Malformed."""
    cells = _word_cells(text)
    lemmas = cells[LEMMA::COLUMNS]
    if "_" in lemmas:
        lemmas = _blanked(lemmas)
    relations = cells[DEPREL::COLUMNS]
    annotations = Annotations(
        _governors(cells[HEAD::COLUMNS], text),
        _blanked(relations) if "_" in relations else relations,
        lemmas,
        _blanked(cells[FEATS::COLUMNS]),
    )
    return Sentence(_words(cells, text), _tags(cells), annotations)


def tagged_words(text: str) -> tuple[list[str], list[str]]:
    """The words and their tags, whatever is wrong with the heads. Raises Malformed."""
    cells = _word_cells(text)
    return _words(cells, text), _tags(cells)


def universal_tags(text: str) -> list[str]:
    """The UPOS tag of each word, with X for a missing one. Raises Malformed."""
    return [tag if tag not in ("_", "") else "X" for tag in _word_cells(text)[UPOS::COLUMNS]]


def unparsed_text(text: str) -> str:
    """What the comments of a failed parse give as its sentence."""
    return next((found for found in _TEXT_COMMENT.findall(text) if found != "_"), "")


def format_sentence(
    sentence: Sentence,
    text: str,
    parser: str,
    tokenized: bool,
    *,
    upos: Sequence[str] | None = None,
    space_after: Sequence[bool] | None = None,
    sent_id: int | str | None = None,
    score: float | None = None,
) -> str:
    """One CoNLL-U block, with the empty line that ends it.

    A comment records `parser` and `tokenized`, so that a model can parse its input the same way.
    `upos` and `space_after` have an item for each word.
    """
    words, tags, annotations = sentence
    lines = [f"# treemt parse, of {'tokenised' if tokenized else 'raw'} text = {parser}"]
    lines += [] if sent_id is None else [f"# sent_id = {sent_id}"]
    lines += [] if score is None else [f"# score = {score:.4f}"]
    text = _tidy(text)
    if words:
        lines.append(f"# text = {text}".rstrip())
    else:
        if text:
            lines.append(f"# unparsed = {text}")
        lines += ["# text = _", _FAILED_ROW]
    for i, (word, tag) in enumerate(zip(words, tags, strict=True)):
        form = _tidy(word)
        misc = [] if form == word else [_EXACT_FORM + percent.quote(word, safe="")]
        misc += [] if space_after is None or space_after[i] else ["SpaceAfter=No"]
        codes = [upos[i] if upos else "", tag, annotations.morphology[i]]
        codes += [str(annotations.governors[i] + 1), annotations.relations[i], "", "|".join(misc)]
        cells = [str(i + 1), form, _tidy(annotations.lemmas[i])]
        cells += ["_".join(code.split()) for code in codes]
        lines.append("\t".join(cell or "_" for cell in cells))
    return unicodedata.normalize("NFC", "\n".join(lines)) + "\n\n"


def parser_named(text: str) -> tuple[str, bool] | None:
    """The `parser` and `tokenized` that `format_sentence` recorded in `text`, or None."""
    found = _PARSER_COMMENT.search(text)
    return (found[2], found[1] == "tokenised") if found else None


def _tidy(text: str) -> str:
    """The text stripped, with each run of white space as one space, as cells must have it."""
    return " ".join(text.split())


def _word_cells(text: str) -> list[str]:
    cells = _ordinary_cells(text) or _cells(text)
    return [] if len(cells) == COLUMNS and cells[MISC] == _FAILED else cells


def _words(cells: list[str], text: str) -> list[str]:
    words = cells[FORM::COLUMNS]
    if _EXACT_FORM in text:
        for i, misc in enumerate(cells[MISC::COLUMNS]):
            exact = percent.unquote(misc.partition(_EXACT_FORM)[2].partition("|")[0])
            if (_tidy(exact) or "_") == words[i] and exact and not {"\t", "\n"} & set(exact):
                words[i] = exact
    return real_words(words) if "-" in text else words


def _tags(cells: list[str]) -> list[str]:
    tags = cells[XPOS::COLUMNS]
    if "_" not in tags and "" not in tags:
        return tags
    return [
        xpos if xpos not in ("_", "") else upos if upos not in ("_", "") else "X"
        for xpos, upos in zip(tags, cells[UPOS::COLUMNS], strict=True)
    ]


def _hold(held: list[str], lines: list[str]) -> list[str]:
    text = "\n".join(held + lines)
    if text.startswith(OVERSIZED) or len(text.encode(errors="replace")) > MAX_BYTES:
        return [OVERSIZED]
    return [text]


def _is_sentence(text: str) -> bool:
    """Comments alone are an empty sentence if they name one, and otherwise a mere header."""
    if text[0] != "#" or text[text.rfind("\n") + 1] != "#" or _SENTENCE_COMMENT.search(text):
        return True
    return not all(line.startswith("#") for line in text.split("\n"))


def _ordinary_cells(text: str) -> list[str] | None:
    """All cells, row after row, if the block is only comments and then well-formed words."""
    start = 0
    while text.startswith("#", start):
        start = text.find("\n", start) + 1
        if not start:
            return None
    rows = text.count("\n", start) + 1
    cells = text[start:].replace("\n", "\t").split("\t")
    ordinary = len(cells) == rows * COLUMNS and cells[ID::COLUMNS] == _IDS[:rows]
    padded = text.find(" ", start) >= 0 and (" \t" in text or "\t " in text)
    return cells if ordinary and not padded and all(cells[FORM::COLUMNS]) else None


def _cells(text: str) -> list[str]:
    cells: list[str] = []
    for offset, row in _word_rows(text):
        expected = len(cells) // COLUMNS + 1
        if len(row) != COLUMNS:
            problem = f"expected 10 columns, but found {len(row)}. Separate columns by tabs."
        elif row[ID] != str(expected):
            problem = (
                f"expected word {expected}, but found {quote(row[ID])}. "
                "Number words from 1, and put an empty line after each sentence."
            )
        elif not row[FORM]:
            problem = "the word is empty. Fill in the second column."
        else:
            cells += row
            continue
        raise Malformed(problem, "malformed CoNLL-U", offset)
    check_words(len(cells) // COLUMNS)
    return cells


def _word_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for offset, line in enumerate(text.split("\n")):
        line = line.lstrip(" \t")
        if line and not line.startswith("#"):
            row = line.split("\t") if "\t" in line else split_tokens(line)
            if " " in line:
                row = [cell.strip(" ") for cell in row]
            if not _NOT_A_WORD.fullmatch(row[ID]):
                yield offset, row


def _governors(heads: list[str], text: str) -> list[int]:
    count = len(heads)
    governors = list(map(_POSITIONS.get, heads, repeat(count)))
    if not governors:
        return governors
    if max(governors) >= count:
        word = next(word for word in range(count) if governors[word] >= count)
        message = f"the head {quote(heads[word])} is not a number from 0 to {count}."
        raise _bad_head(message, text, word)
    # Each round doubles how far up every word has climbed. The last item is its own governor,
    # and position -1 finds it, so climbs that reach a root stay there.
    reached = (*governors, -1)
    for _ in range(count.bit_length()):
        reached = itemgetter(*reached)(reached)
    if max(reached) >= 0:
        word = max(reached)
        raise _bad_head(f"the heads of word {word + 1} lead back to it in a cycle.", text, word)
    return governors


def _bad_head(message: str, text: str, word: int) -> Malformed:
    offsets = [offset for offset, _ in _word_rows(text)]
    return Malformed(f"{message} Parse the sentence again.", "bad head", offsets[word])


def _blanked(values: list[str]) -> list[str]:
    return ["" if value == "_" else value for value in values]
