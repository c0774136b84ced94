"""Dependency parses from a UDPipe 1 model."""

import re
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
from treemt.data.formats.languages import language_of_heading, primary_language
from treemt.data.syntax.tree import Annotations
from treemt.data.text.scan import scan


@cache
def load_model(path: str) -> Any:
    model = require("ufal.udpipe", "udpipe").Model.load(path)
    if model is None:
        raise TreemtError(f"{path} is no UDPipe 1 model. Give a .udpipe file, or a folder.")
    return model


@dataclass(frozen=True)
class UdpipeParser:
    path: str
    gives_heads = True

    def tokenize(self, line: str) -> Words:
        """UDPipe's tokens. A multiword token stays whole, since the words must spell the line."""
        udpipe, model = require("ufal.udpipe", "udpipe"), load_model(self.path)
        if (tokenizer := model.newTokenizer(model.TOKENIZER_PRESEGMENTED)) is None:
            return Words([token.text.replace(" ", "\xa0") for token in scan(line)[0]])
        tokenizer.setText(" ".join(line.split()))
        sentence, found = udpipe.Sentence(), []
        while tokenizer.nextSentence(sentence):
            joined = {token.idFirst: token for token in sentence.multiwordTokens}
            inside = {i for t in joined.values() for i in range(t.idFirst + 1, t.idLast + 1)}
            tokens = [joined.get(w.id, w) for w in list(sentence.words)[1:] if w.id not in inside]
            found += [(token.form.replace(" ", "\xa0"), token.getSpaceAfter()) for token in tokens]
        return Words([form for form, _ in found], [space for _, space in found])

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        return list(map(self._parse, sentences))

    def misfit(self, sentences: Sequence[Words]) -> str:
        """Why the text seems not to be in the language that starts the model's file name, or ""."""
        language = language_of_heading(re.split(r"[-_.]", Path(self.path).name)[0])
        return other_language(primary_language(language), sentences) if language else ""

    def _parse(self, given: Words) -> Parse:
        udpipe, model = require("ufal.udpipe", "udpipe"), load_model(self.path)
        sentence, error = udpipe.Sentence(), udpipe.ProcessingError()
        for form in given.shown:
            sentence.addWord(form)
        if not all(step(sentence, model.DEFAULT, error) for step in (model.tag, model.parse)):
            raise TreemtError(f"{self.path} cannot parse: {error.message} Choose another model.")
        words = list(sentence.words)[1:]
        annotations = Annotations(
            [word.head - 1 for word in words],
            [word.deprel for word in words],
            [word.lemma or word.form for word in words],
            [word.feats for word in words],
        )
        tags = [word.xpostag if word.xpostag not in ("", "_") else word.upostag for word in words]
        found = Sentence(given.forms, [tag or "X" for tag in tags], annotations)
        return Parse(found, [word.upostag or "X" for word in words])
