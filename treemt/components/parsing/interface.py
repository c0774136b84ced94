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
    start: int
    stop: int
    label: str = ""  # any, if empty
    kind: str = PHRASE


class Words(NamedTuple):
    forms: list[str]
    spaces: list[bool] | None = None  # after each word; None in tokenised text
    as_names: bool = False  # the parser sees a name for each placeholder and code
    spans: Sequence[Span] = ()  # that should be constituents. Only our own parser heeds them

    @property
    def shown(self) -> list[str]:
        if not self.as_names:
            return self.forms
        plain = Kind.WORD, Kind.MARK, Kind.NUMBER
        return [word if kind_of(word) in plain else _A_NAME for word in self.forms]


class Parse(NamedTuple):
    found: Sentence | Tree
    upos: list[str]
    score: float = 0.0

    @property
    def tree(self) -> Tree:
        return self.found if isinstance(self.found, Tree) else shallow_tree(*self.found)


class Parser(Protocol):
    @property
    def gives_heads(self) -> bool:
        """Or else brackets."""

    def tokenize(self, line: str) -> Words:
        """As the parser itself cuts a line."""

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        """One for each, whose words stay as they are. No words give a failed parse."""

    def misfit(self, sentences: Sequence[Words]) -> str:
        """Why the text seems to be in another language than the parser's, if it does."""


class NoParser:
    """For a model that needs only the words."""

    gives_heads = False

    def tokenize(self, line: str) -> Words:
        return Words(line.split())

    def parse(self, sentences: Sequence[Words]) -> list[Parse]:
        return [Parse(flat_tree(words.forms), []) for words in sentences]

    def misfit(self, sentences: Sequence[Words]) -> str:
        return ""
