"""What every kind of parser takes and gives."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from treemt.data.formats.conllu import Sentence
from treemt.data.syntax.dependencies import shallow_tree
from treemt.data.syntax.tree import Tree, flat_tree
from treemt.data.text.scan import Kind, kind_of

# What a span must be: a constituent or none; or all that depends on a word, or not that.
PHRASE, NO_PHRASE, SUBTREE, NO_SUBTREE = "phrase", "no phrase", "subtree", "no subtree"
_A_NAME = "Xyz"  # a pretrained parser knows what to do with an unknown name, and not with %s


class Span(NamedTuple):
    """A constraint on the parse of the words start .. stop - 1."""

    start: int
    stop: int
    label: str = ""  # any, if empty
    kind: str = PHRASE


class Words(NamedTuple):
    """A parser's input: one tokenised sentence."""

    forms: list[str]
    spaces: list[bool] | None = None  # after each word; None in tokenised text
    as_names: bool = False  # the parser sees a name for each placeholder and code
    spans: Sequence[Span] = ()  # that should be constituents. Only our own parser heeds them

    @property
    def shown(self) -> list[str]:
        """The words as the parser is to see them; see `as_names`."""
        if not self.as_names:
            return self.forms
        plain = Kind.WORD, Kind.MARK, Kind.NUMBER
        return [word if kind_of(word) in plain else _A_NAME for word in self.forms]


class Parse(NamedTuple):
    found: Sentence | Tree
    upos: list[str]
    score: float = 0.0
    optimal: bool = False  # the search proved that no derivation scores higher

    @property
    def tree(self) -> Tree:
        return self.found if isinstance(self.found, Tree) else shallow_tree(*self.found)


class Parser(Protocol):
    @property
    def gives_heads(self) -> bool:
        """Whether it gives dependencies rather than constituents."""

    def tokenize(self, line: str) -> Words:
        """Splits a raw line into words, in the parser's own way."""

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        """A parse for each sentence, over the same words. An empty one gives a failed parse."""

    def misfit(self, sentences: Sequence[Words]) -> str:
        """Why the text seems not to be in the parser's language, or ""."""


class NoParser:
    """A stand-in that gives flat trees, for a model that needs only the words."""

    gives_heads = False

    def tokenize(self, line: str) -> Words:
        return Words(line.split())

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        return [Parse(flat_tree(words.forms), []) for words in sentences]

    def misfit(self, sentences: Sequence[Words]) -> str:
        return ""
