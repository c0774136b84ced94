"""Tokenising and truecasing the target side, and undoing both."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from typing import Any

from treemt.formats.escapes import undo_moses_escapes
from treemt.formats.lines import ReadOptions, read_lines, split_tokens
from treemt.runtime.extras import require

SAMPLE_LINES = 1000


def read_plain(
    path: str, options: ReadOptions, tokenized: bool | None
) -> tuple[Iterator[str], bool]:
    """The lines, and whether they are tokenised. If that is not given, their start tells."""
    lines = read_lines(path, options.encoding)
    lines = map(undo_moses_escapes, lines) if options.unescape else lines
    sample = list(islice(lines, SAMPLE_LINES))
    return chain(sample, lines), looks_tokenized(sample) if tokenized is None else tokenized


def looks_tokenized(lines: Iterable[str]) -> bool:
    """Whether punctuation at the end of a line mostly stands apart."""
    ends = [split_tokens(line)[-1] for line in lines if line and _is_punctuation(line[-1])]
    return 2 * sum(all(map(_is_punctuation, word)) for word in ends) > len(ends)


def tokenize(language: str, line: str) -> list[str]:
    words: list[str] = _moses("MosesTokenizer", language).tokenize(line, escape=False)
    return words


def detokenize(language: str, words: Sequence[str]) -> str:
    return str(_moses("MosesDetokenizer", language).detokenize(words, unescape=False))


def usual_spellings(sentences: Iterable[Sequence[str]]) -> dict[str, str]:
    """For each word in lower case, its commonest spelling away from the start of a sentence."""
    counts = Counter(word for words in sentences for word in words[_first_word(words) + 1 :])
    return {word.lower(): word for word, _ in reversed(counts.most_common())}


def truecase(words: list[str], spellings: dict[str, str]) -> list[str]:
    first = _first_word(words)
    return [spellings.get(w.lower(), w) if i == first else w for i, w in enumerate(words)]


def restore_case(words: Sequence[str], source: Sequence[str], copies: dict[int, int]) -> list[str]:
    """`copies` maps the position of each copied word to that of its original."""
    cased = [source[copies[i]] if i in copies else word for i, word in enumerate(words)]
    first, opening = _first_word(cased), "".join(source[_first_word(source) :][:1])
    if first < len(cased) and not opening[:1].islower() and cased[first].islower():
        cased[first] = cased[first][0].title() + cased[first][1:]
    return cased


def _first_word(words: Sequence[str]) -> int:
    return next((i for i, word in enumerate(words) if any(map(str.isalnum, word))), len(words))


def _is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P"


@cache
def _moses(tool: str, language: str) -> Any:
    return getattr(require("sacremoses", "parse"), tool)(language or "any")
