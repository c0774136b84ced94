"""Dependency parses from spaCy: exactly one for each line."""

import shlex
import sys
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from treemt.components.parsing.interface import Parse, Words
from treemt.components.parsing.language import other_language
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.extras import require
from treemt.data.formats.conllu import Sentence
from treemt.data.syntax.tree import Annotations
from treemt.data.text.forms import is_unspaced


@cache
def load_parser(name: str) -> Any:
    """Loads a spaCy pipeline that is installed or in a folder. `name` imports nothing else."""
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


@dataclass(frozen=True)
class SpacyParser:
    name: str
    gives_heads = True

    def tokenize(self, line: str) -> Words:
        doc = load_parser(self.name).tokenizer(" ".join(line.split()))
        return Words([token.text for token in doc], [bool(token.whitespace_) for token in doc])

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        """A parse for each sentence, which spaCy is kept from splitting into several."""
        nlp = load_parser(self.name)
        docs = [_doc(nlp, words) for words in sentences]
        starts = [[token.idx for token in doc] for doc in docs]
        return list(map(_parse_of, (words.forms for words in sentences), starts, nlp.pipe(docs)))

    def misfit(self, sentences: Sequence[Words]) -> str:
        return other_language(load_parser(self.name).lang, sentences)


def _doc(nlp: Any, words: Words) -> Any:
    """A one-sentence spaCy document of the given words.

    Where spaCy's tokeniser gives the same word, what it knows of it, such as its lemma, is kept.
    """
    import numpy as np
    from spacy.tokenizer import Tokenizer
    from spacy.tokens import Doc

    forms, spaces = words.shown, words.spaces
    if spaces is None and not isinstance(nlp.tokenizer, Tokenizer):
        spaces = [not is_unspaced(form[-1]) for form in forms]
    doc: Any = Doc(nlp.vocab, forms, spaces)
    if spaces:
        own = nlp.make_doc("".join(w + " " * space for w, space in zip(forms, spaces, strict=True)))
        if [token.text for token in own] == forms:
            doc = own
        else:
            known = {(token.idx, token.text): token for token in own}
            for token in doc:
                if (other := known.get((token.idx, token.text))) is not None:
                    token.norm_, token.lemma, token.tag = other.norm_, other.lemma, other.tag
                    token.pos, token.morph = other.pos, other.morph
    starts = np.full(len(doc), -1)
    starts[:1] = 1
    return doc.from_array("SENT_START", starts.astype(np.uint64)) if len(doc) else doc


def _parse_of(words: list[str], starts: list[int], doc: Any) -> Parse:
    """Converts a parsed spaCy document to a `Parse` of `words`, which begin at `starts`.

    A pipeline may merge or split tokens, so each word is found by its place in the text. Of words
    that were merged, the last heads the others.
    """
    tokens = list(doc)
    if len(tokens) != len(words):
        offsets = [token.idx for token in doc]
        tokens = [doc[bisect_right(offsets, start) - 1] for start in starts]
    word_of = {token.i: i for i, token in enumerate(tokens)}
    governors, relations, lemmas = [], [], []
    for i, token in enumerate(tokens):
        if word_of[token.i] != i:
            governor = word_of[token.i]
        elif (governor := word_of.get(token.head.i, i)) == i:
            governor = next((word_of[t.i] for t in token.ancestors if t.i in word_of), -1)
        governors.append(governor)
        relations.append(
            "root" if governor < 0 else token.dep_ if word_of[token.i] == i else "flat"
        )
        is_whole = len(doc) == len(words) or token.text == words[i]
        lemmas.append(token.lemma_ if is_whole and token.lemma_ else words[i])
    annotations = Annotations(governors, relations, lemmas, [str(token.morph) for token in tokens])
    tags = [token.tag_ or token.pos_ or "X" for token in tokens]
    return Parse(Sentence(words, tags, annotations), [token.pos_ or "X" for token in tokens])
