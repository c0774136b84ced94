"""Finds the training, dev and test sets in a folder, from the names of its files."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.data.corpus.corpus_file import read_corpus
from treemt.data.formats.languages import agreement, language_suffix
from treemt.data.formats.limits import some_of
from treemt.data.formats.units import Languages
from treemt.training.pipeline.naming import PARTS, Naming

Corpus = dict[str, str]  # its files, by role
Files = dict[str, list[Corpus]]  # by part

_PART_OF_WORD = {
    **dict.fromkeys(["train", "training"], "train"),
    **dict.fromkeys(["dev", "devel", "development", "val", "valid", "validation", "tune"], "dev"),
    **dict.fromkeys(["test", "tst", "devtest", "newstest"], "test"),
}
_CORPUS_FILE = re.compile(
    r"\.(tsv|csv|xlsx|jsonl|bitext|tmx|po|xlf|xliff|sdlxliff|xcstrings)(\.(gz|bz2|xz))?$", re.I
)
log = logging.getLogger("treemt")


def read_folder(
    folder: Path, asked: Languages, parts: Collection[str], encoding: str | None, naming: Naming
) -> tuple[Files, Languages]:
    """The corpora of the wanted `parts` in a folder, and the languages to translate from and into.

    A language stays empty if it was not `asked` for and only a corpus file can tell it.
    """
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    texts: dict[str, dict[str, Path]] = defaultdict(dict)  # by stem, then by language
    found: list[tuple[str, Corpus]] = []  # each corpus after its stem
    for path in filter(Path.is_file, paths):
        if language := language_suffix(path.name):
            texts[path.name.rpartition(language)[0]].setdefault(language, path)
        elif _CORPUS_FILE.search(path.name):
            found.append((path.name.partition(".")[0], {"corpus": str(path)}))
    if codes := {code for sides in texts.values() if len(sides) > 1 for code in sides}:
        asked = _direction(folder, sorted(codes), asked, naming)
        for stem, sides in texts.items():
            source, target = (_nearest(code, sides) for code in asked)
            if source and target and source != target:
                found.append((stem, {"source": str(sides[source]), "target": str(sides[target])}))
    elif found and not any(asked):
        own = read_corpus(found[0][1]["corpus"], encoding=encoding).languages
        asked = _named_by(folder, own) or asked
    files = {part: some if part in parts else [] for part, some in _by_part(found).items()}
    if not files["train"]:
        raise TreemtError(
            f"{folder} has no text to train on. It needs a file for each language, such as train.en"
            " and train.de, or a corpus file such as train.tsv. Give one of another name by itself."
        )
    _report(folder, paths, files)
    return files, asked


def _by_part(found: list[tuple[str, Corpus]]) -> Files:
    """Corpora whose names tell no part are the training text, unless one is named so."""
    files: Files = {part: [] for part in (*PARTS, "")}
    for stem, corpus in found:
        words = re.findall("[a-z]+", stem.lower())
        named = [_PART_OF_WORD[word] for word in words if word in _PART_OF_WORD]
        files[named[-1] if named else ""].append(corpus)
    unnamed = files.pop("")
    return files | {"train": files["train"] or unnamed}


def _direction(folder: Path, codes: list[str], asked: Languages, naming: Naming) -> Languages:
    """The source and target among the languages `codes` of a folder's text files."""
    for side, code in asked._asdict().items():
        if code and not _nearest(code, codes):
            raise TreemtError(
                f"{folder} has pairs of files in {', '.join(codes)}, and none in {code}. Give one"
                f" of those as {naming(f'{side.upper()}_LANGUAGE')}."
            )
    if all(asked):
        return asked
    others = [code for code in codes if code != _nearest(asked.source or asked.target, codes)]
    if any(asked) and len(others) == 1:
        return Languages(asked.source or others[0], asked.target or others[0])
    if not any(asked) and (named := _named_by(folder, codes)):
        return named
    source, target = naming("SOURCE_LANGUAGE", codes[0]), naming("TARGET_LANGUAGE", codes[1])
    raise TreemtError(
        f"{folder} has text in {', '.join(codes)}, and nothing tells which to translate into which."
        f" Say so, as in: {source} {target}"
    )


def _named_by(folder: Path, codes: Collection[str]) -> Languages | None:
    """Two of `codes` in the order in which the folder's name has them, as in `news-en-de`."""
    words = re.findall("[a-z]+", folder.absolute().name.lower())
    named = [_nearest(word, codes) for word in words if word != "to" or "to" in codes]
    pairs = [Languages(a, b) for a, b in pairwise(named) if a and b and a != b]
    return pairs[-1] if pairs else None


def _nearest(code: str, codes: Collection[str]) -> str:
    """The one of `codes` that best stands for the language `code`; empty if none does."""
    best = max(codes, key=lambda other: agreement(code, other))
    return best if agreement(code, best) else ""


def _report(folder: Path, paths: list[Path], files: Files) -> None:
    used = set()
    for part, corpora in files.items():
        names = [Path(path).name for corpus in corpora for path in corpus.values()]
        if names:
            log.info(f"{part} set, in {folder}: {', '.join(names)}")
        used.update(names)
    if ignored := [path.name for path in paths if path.name not in used]:
        log.warning(f"ignored in {folder}: {some_of(ignored)}")
