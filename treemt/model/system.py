"""A trained model in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from treemt.components.memory.segments import Segments
from treemt.components.parsing.learned import LearnedParser
from treemt.components.preordering.rewriting import Rewriter
from treemt.config import Config
from treemt.data.formats.glossary import Glossary
from treemt.features.context import Domain, ModelParts
from treemt.features.language_models import SOURCE_LM, MixableModel
from treemt.model.confidence import Confidence


@dataclass(frozen=True, kw_only=True)
class System(ModelParts):
    """A trained model: the parts that feature functions share, and those for plain text."""

    tokenizer: bytes = b""  # a stored `TokenizerModel`; none unless the corpus was prepared
    parser: LearnedParser | None = None
    rewriter: Rewriter | None = None  # which reorders its parser's trees
    segments: Segments | None = None  # the training pairs as they were written
    corpora: Sequence[str] = ()  # their names; none if its one corpus has no name
    source_lm: MixableModel | None = None  # tells a sentence's domain, if it has several corpora
    domains: Mapping[str, Domain] = field(default_factory=dict)
    confidence: Confidence | None = None  # none until it is tuned
    glossary: Glossary | None = None  # that it keeps
    cache: dict[object, Any] = field(default_factory=dict, compare=False)  # shared by its copies

    @property
    def forest_parser(self) -> LearnedParser | None:
        """The parser that can give n-best parses of a tree's words. None if they are preordered."""
        return None if self.rewriter else self.parser

    @property
    def mixture_sizes(self) -> dict[str, int]:
        """For each thing that a domain mixes, the number of its weights."""
        sizes: dict[str, int] = {}
        for function in self.functions.values():
            sizes |= function.mixture_sizes(len(self.corpora))
        return sizes | (self.source_lm.mixture_sizes(SOURCE_LM) if self.source_lm else {})

    def configured(self, config: Config) -> "System":
        """The system under `config`, but for the sections that training has fixed."""
        own = self.config
        return replace(self, config=replace(config, extract=own.extract, train=own.train))
