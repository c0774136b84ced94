"""The preparation folder: a raw corpus as tokens, a sentence a line, and its tokeniser model.

In `source`, a tab separates two tokens that had no space between them, since parsers use that.
`target` is truecased, unless it came as tokens. `written` has each pair as it was given, on two
lines, and `domains` any names of the prepared pairs. `habits.json` is a `TokenizerModel`.
"""

import logging
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import lru_cache, partial
from pathlib import Path

from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress_bar
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    describe_file,
    open_folder,
    write_bytes,
    write_manifest,
)
from treemt.core.storage.output import output_folder
from treemt.data.formats.labels import UNNAMED, labeled
from treemt.data.formats.limits import MAX_WORDS, Malformed
from treemt.data.formats.lines import read_lines, split_tokens
from treemt.data.text.accelerators import without_shared_accelerator
from treemt.data.text.casing import truecase, usual_spellings
from treemt.data.text.layout import Reader, sentences_of
from treemt.data.text.scan import Token
from treemt.data.text.tokenizer import Side, TokenizerModel
from treemt.data.text.training import SAMPLE_CHARACTERS, SAMPLE_PAIRS, looks_raw, train_tokenizer
from treemt.data.text.words import Cut

KIND, VERSION = "preparation", 2  # 1 knows no marks that are letters
SOURCE, TARGET, TOKENIZER, WRITTEN = "source", "target", "habits.json", "written"
DOMAINS = "domains"
Pair = tuple[str, str]
Known = tuple[frozenset[str] | None, frozenset[str] | None]  # by side
Spell = Callable[[list[Token]], str]
log = logging.getLogger("treemt")


def open_preparation(path: str | Path) -> Folder:
    return open_folder(path, KIND, VERSION, oldest=1)


def stored_tokenizer(path: str | Path) -> bytes:
    """The serialised `TokenizerModel` of a preparation folder, checked to be readable."""
    data = open_preparation(path).read_bytes(TOKENIZER)
    with damaged_as_error(path):
        TokenizerModel.from_bytes(data)
    return data


def written_pairs(path: str | Path) -> Iterator[Pair]:
    """The sentence pairs of a preparation folder as they were given, before tokenising."""
    with (open_preparation(path).path / WRITTEN).open(encoding="utf-8", newline="\n") as file:
        yield from ((a[:-1], b[:-1]) for a, b in zip(file, file, strict=False))


def prepare_corpus(
    pairs: Callable[[], Iterable[Pair]],
    out: str | Path,
    like: str | None,
    tokenized: bool | None,
    cut: Cut | None,
    jobs: int,
    domains: str | None = None,
) -> None:
    """Tokenises a corpus, truecases its target side, and writes the preparation folder `out`.

    `pairs` reads the corpus anew at each call. `like` is an earlier preparation whose tokeniser
    model and casing are reused. `cut` is a parser's own way of splitting words.
    """
    tokenizer = (
        stored_tokenizer(like) if like else train_tokenizer(_sample(pairs()), tokenized).to_bytes()
    )
    sides = TokenizerModel.from_bytes(tokenizer).source, TokenizerModel.from_bytes(tokenizer).target
    for name, side in zip((SOURCE, TARGET), () if like else sides, strict=False):
        if side.tokenized or side.segmenter:
            how = (
                "tokenised, and stays as it is"
                if side.tokenized
                else f"segmented ({side.segmenter})"
            )
            log.info(f"the {name} text is {how}")
    known: Known = None, None
    if like and not tokenized and any(side.tokenized for side in sides):
        known = _known_words(like, sides, _sample(pairs()))
    with output_folder(out, KIND) as folder:
        cased = folder / "cased"
        named = chunks(labeled(pairs(), domains, all_named=False), 1000)
        batches = ordered_map(partial(_prepare_batch, tokenizer, cut, known), named, jobs)
        with (
            (folder / SOURCE).open("wb") as source,
            cased.open("wb") as target,
            (folder / DOMAINS).open("wb") if domains else nullcontext() as names,
            progress_bar("prepare", "pairs", lambda: sum(1 for _ in pairs())) as advance,
        ):
            for size, batch in batches:
                source.writelines(a.encode() + b"\n" for a, _, _ in batch)
                target.writelines(b.encode() + b"\n" for _, b, _ in batch)
                if names:
                    names.writelines(name.encode() + b"\n" for _, _, name in batch)
                advance(size)
        model = Path(like) / TARGET if like else cased
        spellings = {} if sides[1].tokenized else usual_spellings(_words(model))
        with (folder / TARGET).open("wb") as target:
            target.writelines(
                " ".join(truecase(x, spellings)).encode() + b"\n" for x in _words(cased)
            )
        cased.unlink()
        with (folder / WRITTEN).open("wb") as written:
            written.writelines(f"{a}\n{b}\n".encode() for a, b in pairs())
        files = [*map(describe_file, sorted(folder.iterdir()))]
        write_manifest(
            folder, KIND, VERSION, {}, [*files, write_bytes(folder / TOKENIZER, tokenizer)]
        )


def spaces_after(line: str) -> list[bool]:
    """For each token in a line of `source`, whether a space (rather than a tab) follows it."""
    return [not i for chunk in line.split(" ") if chunk for i in range(chunk.count("\t"), -1, -1)]


def _sample(pairs: Iterable[Pair]) -> list[Pair]:
    """A reservoir sample to train the tokeniser on, so that all parts of the corpus are in it."""
    chance, sample = random.Random(0), list[Pair]()
    for number, pair in enumerate(pairs):
        if number < SAMPLE_PAIRS:
            sample.append(pair)
        elif (at := chance.randrange(number + 1)) < SAMPLE_PAIRS:
            sample[at] = pair
    return sample[:: sum(len(a) + len(b) for a, b in sample) // SAMPLE_CHARACTERS + 1]


def _known_words(like: str, sides: Sequence[Side], sample: Sequence[Pair]) -> Known:
    """For each side that `like` got as tokens while this text is raw, the words of `like`. The raw
    text is then cut so as to give those, as `translate` cuts it."""

    def known(side: int) -> frozenset[str] | None:
        lines, name = [pair[side] for pair in sample], (SOURCE, TARGET)[side]
        if not sides[side].tokenized or not looks_raw(lines):
            return None
        log.info(f"the {name} text is raw, and is cut as that of {like} was given")
        return frozenset(word.lower() for words in _words(Path(like) / name) for word in words)

    return known(0), known(1)


def _words(path: Path) -> Iterator[list[str]]:
    return map(split_tokens, read_lines(str(path)))


@lru_cache(maxsize=1)
def _readers(
    tokenizer: bytes, cut: Cut | None, known: Known = (None, None)
) -> tuple[Reader | None, Reader | None]:
    model = TokenizerModel.from_bytes(tokenizer)
    source, target = (partial(_is_among, words) if words else None for words in known)
    return (
        model.source_reader(source, cut) if source or not model.source.tokenized else None,
        model.target_reader(target) if target or not model.target.tokenized else None,
    )


def _is_among(words: frozenset[str], word: str) -> bool:
    return word.lower() in words


def target_sentences(line: str, tokenizer: bytes) -> list[str]:
    """The sentences of a target line, each as space-separated tokens, not truecased.

    If `tokenizer` is empty, the line is taken to be tokenised already. A bad line has none.
    """
    try:
        return _sentences(line, _readers(tokenizer, None)[1] if tokenizer else None, _spaced)
    except Malformed:
        return []


def _prepare_batch(
    tokenizer: bytes, cut: Cut | None, known: Known, pairs: Sequence[tuple[Pair, str]]
) -> tuple[int, list[tuple[str, str, str]]]:
    readers = _readers(tokenizer, cut, known)
    spell = _spaced if known[0] else _glued
    return len(pairs), [
        (*x, name or UNNAMED) for pair, name in pairs for x in _prepared(pair, readers, spell)
    ]


def _prepared(
    pair: Pair, readers: tuple[Reader | None, Reader | None], spell_source: Spell
) -> list[Pair]:
    """Tokenises a pair. It is split into sentences if their number and lengths correspond."""
    pair = without_shared_accelerator(*pair) if all(readers) else pair
    try:
        sources, targets = map(_sentences, pair, readers, (spell_source, _spaced))
    except Malformed:
        sources = targets = []
    if len(sources) == len(targets) > 1 and in_step(sources, targets):
        return [*zip(sources, targets, strict=True)]
    if max(sum(map(len, map(split_tokens, side))) for side in (sources, targets)) > MAX_WORDS:
        return [("", "")]
    is_kept = (sources and targets) or not any(readers)
    return [(" ".join(sources), " ".join(targets))] if is_kept else []


def _sentences(line: str, reader: Reader | None, spell: Spell) -> list[str]:
    if reader is None:
        return [" ".join(split_tokens(line))]
    return [spell(sentence.tokens) for sentence in sentences_of(line, reader)]


def _glued(tokens: list[Token]) -> str:
    return "".join((" " if token.gap else "\t") + token.form for token in tokens)[1:]


def _spaced(tokens: list[Token]) -> str:
    return " ".join(token.form for token in tokens)


def in_step(sources: Sequence[str], targets: Sequence[str]) -> bool:
    """Whether each sentence is within a factor of 2 of the length that its partner predicts."""
    ratio = sum(map(len, targets)) / sum(map(len, sources))
    return all(
        0.5 < (len(b) + 10) / (ratio * len(a) + 10) < 2
        for a, b in zip(sources, targets, strict=True)
    )
