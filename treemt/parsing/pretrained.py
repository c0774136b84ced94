"""Dependency parses from spaCy: exactly one for each line."""

import re
import shlex
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from treemt.formats.conllu import Sentence
from treemt.runtime.errors import TreemtError
from treemt.runtime.extras import require
from treemt.syntax.tree import Annotations


@cache
def load_parser(name: str) -> Any:
    """`name` is an installed pipeline or a folder. No other package is ever imported by it."""
    spacy = require("spacy", "parse")
    installed, package = spacy.util.get_installed_models(), name.replace("-", "_")
    if package not in installed and not (Path(name) / "config.cfg").is_file():
        command = shlex.join([sys.executable, "-m", "spacy", "download", name])
        raise TreemtError(
            f"There is no spaCy model {name}, installed or as a folder (installed:"
            f" {', '.join(installed) or 'none'}). If it is one of spaCy's own, install it:"
            f"\n  {command}"
        )
    try:
        nlp = spacy.load(package if package in installed else Path(name), exclude=["ner"])
    except Exception as error:  # a pipeline's own code may raise anything
        raise TreemtError(f"spaCy cannot load {name}: {error}") from None
    if not any("token.head" in nlp.get_pipe_meta(pipe).assigns for pipe in nlp.pipe_names):
        raise TreemtError(f"The spaCy model {name} has no dependency parser. Choose one that has.")
    return nlp


def tokenize(parser: str, line: str, knows: Callable[[str], bool] | None = None) -> list[str]:
    """With `knows`, the cuts go where they give known words: `isn 't` if the text had that."""
    tokenizer = load_parser(parser).tokenizer
    if knows is None:
        return [token.text for token in tokenizer(" ".join(line.split()))]
    words = []
    for chunk in line.split():
        usual = _joined([token.text for token in tokenizer(chunk)], knows)
        other = usual if all(map(knows, usual)) else _joined(re.findall(r"\w+|\W", chunk), knows)
        words += other if all(map(knows, other)) else usual
    return words


def _joined(pieces: list[str], knows: Callable[[str], bool]) -> list[str]:
    words = []
    while pieces:
        sizes = range(min(len(pieces), 20), 1, -1)
        size = next((n for n in sizes if knows("".join(pieces[:n]))), 1)
        words.append("".join(pieces[:size]))
        del pieces[:size]
    return words


def parse(parser: str, sentences: Sequence[list[str]]) -> list[Sentence]:
    """The words stay as they are. A line is never split into several sentences."""
    nlp = load_parser(parser)
    from spacy.tokens import Doc

    docs = (
        Doc(nlp.vocab, words, sent_starts=[i == 0 for i in range(len(words))])
        for words in sentences
    )
    return [
        Sentence(
            words,
            [token.tag_ or token.pos_ or "X" for token in doc],
            Annotations(
                [-1 if token.head.i == token.i else token.head.i for token in doc],
                ["root" if token.head.i == token.i else token.dep_ for token in doc],
                [token.lemma_ or token.text for token in doc],
                [str(token.morph) for token in doc],
            ),
        )
        for words, doc in zip(sentences, nlp.pipe(docs), strict=True)
    ]
