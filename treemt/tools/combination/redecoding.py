"""Translating a line again, with a model that has learned from the outputs for that line.

They make a second phrase table, as in Sennrich (2011). Or they count as the model's only
corrections, so that their rules and n-grams stand beside its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from treemt.components.memory.corrections import Memory
from treemt.components.parsing.interface import Words
from treemt.core.storage.arrays import Array, Ragged, offsets_of
from treemt.core.storage.tally import Totals
from treemt.core.storage.vocabulary import VocabularyBuilder
from treemt.data.formats.corrections import Correction
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import parse_sentence
from treemt.features.parses import Parses
from treemt.features.registry import active_features, rescoring_features
from treemt.model.system import System
from treemt.tools.combination.phrase_table import SECOND_WEIGHTS, SecondTable
from treemt.training.tuning.judge import Candidates
from treemt.translation.corrections import corpus_of, examples_of, passing_memory
from treemt.translation.forests import search_space
from treemt.translation.pairs import PairReader, TextPair
from treemt.translation.shared import SharedModel
from treemt.translation.translator import Form, Translator

# Another system's output deserves less trust than a correction.
FIRST_WEIGHTS = {"learned": 0.5, "obeyed": 1.0, "followed": 0.5, "overruled": 2.0, "unlinked": -1.0}
POP_LIMIT = 100


class TokenReader(PairReader):
    """A `PairReader` for pairs that are already tokenised as the model's training text was."""

    def read(self, source: str, target: str) -> list[TextPair]:
        words, translation = parse_sentence(source), parse_sentence(target)
        return [TextPair(Words(words), translation, None)] if words and translation else []


@dataclass(frozen=True)
class Redecoder:
    model: SharedModel
    systems: list[int]  # the worst first, since later pairs count more
    weights: dict[str, float]
    tokenized: bool  # the output is to be, as the reference was
    primary: Totals | None = None  # the counts that a second phrase table adds to, if it has one

    @staticmethod
    def untuned(
        model: SharedModel, systems: list[int], tokenized: bool, primary: Totals | None = None
    ) -> "Redecoder":
        weights = {**model.config.weights, **FIRST_WEIGHTS}
        config = replace(model.config, weights=weights)
        memory = None if primary else Memory(False)
        active = active_features(replace(model.system(), config=config, memory=memory))
        later = *rescoring_features(config), *Parses.weights
        names = [name for name in active if name not in later]
        tuned = {name: weights[name] for name in names} | (SECOND_WEIGHTS if primary else {})
        return Redecoder(model, systems, tuned, tokenized, primary)

    @cached_property
    def reader(self) -> PairReader:
        reader = PairReader(system := self.model.system())
        is_cut = self.tokenized and reader.processor.tokenizer.source.tokenized
        return TokenReader(system) if is_cut else reader

    def taught(self, source: str, outputs: Sequence[str]) -> System:
        """The model with some systems' outputs for one line as its only corrections."""
        system, config = self.model.system(), self.model.config
        decode = replace(config.decode, recall=False, rescore=0, parses=1, pop_limit=POP_LIMIT)
        decode = replace(decode, weigh_corrections=False)  # where systems agree, that counts too
        config = replace(config, decode=decode, weights={**config.weights, **self.weights})
        pairs = [(source, outputs[i]) for i in self.systems]
        if not self.primary:
            memory = passing_memory(system, self.reader, pairs)
            return replace(system, config=config, memory=memory, domains={})
        functions = dict(system.functions)
        if examples := examples_of(
            self.reader, [Correction(0, *pair, "", "") for pair in pairs], 0
        ):
            functions[SecondTable.name] = SecondTable.of(corpus_of(system, examples), self.primary)
        return replace(system, config=config, functions=functions, memory=None, domains={})

    def translate(self, source: str, outputs: Sequence[str]) -> str:
        """Translates a line with rules from its outputs. One that the model cannot read gets the
        best system's output."""
        system = self.taught(source, outputs)
        model = SharedModel(self.model.path, (), system.config, system)
        form: Form = "tokens" if isinstance(self.reader, TokenReader) else "plain"
        (found,) = Translator(model, form=form).translate_lines("", [(1, source)])
        if found.failure:
            return outputs[self.systems[-1]]
        return " ".join(found.derivation.output) if self.tokenized else found.text


class Forests:
    """The forests of a batch of the tuning set: one for each sentence, which has its own rules."""

    def __init__(self, redecoder: Redecoder, rows: Sequence[Sequence[str]]) -> None:
        """A row has the outputs, the reference and the source."""
        self.names, self.decoders, self.references = [*redecoder.weights], [], []
        for *outputs, reference, source in rows:
            system = redecoder.taught(source, outputs)
            reader, self.config = redecoder.reader, system.config
            try:
                pairs = reader.read(source, reference)
            except Malformed:
                continue
            for tree, pair in zip(reader.parse(pairs), pairs, strict=True):
                if tree.words:
                    self.decoders.append(search_space(system, [tree]).decoder)
                    self.references.append([pair.target])

    def candidates(self, weights: Array, nbest: int) -> Candidates:
        named = {**self.config.weights, **dict(zip(self.names, weights.tolist(), strict=True))}
        features, texts, words = [], [], VocabularyBuilder()
        for decoder in self.decoders:
            found = decoder.search(named, self.config.decode, nbest, proves=False)
            features.append(decoder.features(found, self.names))
            texts.append(
                Ragged(found.words.offsets, words.add([decoder.spell(found.words.values)]))
            )
        offsets, strings = offsets_of([*map(len, texts)]), words.build().strings
        return Candidates(offsets, np.vstack(features), Ragged.join(texts), strings)
