"""The tokeniser model: how a corpus writes its two sides. It is stored as habits.json."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from treemt.data.text.forms import fold, is_unspaced, tidy
from treemt.data.text.layout import Reader
from treemt.data.text.letters import Letters
from treemt.data.text.markup import VERBATIM
from treemt.data.text.segmenters import segmenter
from treemt.data.text.words import Cut, Knows, known_cut, plain_cut, remembered


@dataclass(frozen=True)
class Side:
    """How to tokenise one language."""

    tokenized: bool = False  # the corpus came as tokens, so nothing else was learned
    abbreviations: list[str] = field(default_factory=list)  # in lower case, with the full stop
    clitics: list[str] = field(default_factory=list)
    ordinals: bool = False
    segmenter: str = ""
    pieces: dict[str, float] = field(default_factory=dict)  # of the learned segmenter
    segment_all: bool = False  # and not only the scripts that are known to have no spaces
    letter_marks: dict[str, str] = field(default_factory=dict)  # these two are as in `Letters`
    parted_after: str = ""

    @property
    def letters(self) -> Letters:
        return Letters(self.letter_marks, self.parted_after)


@dataclass(frozen=True)
class TokenizerModel:
    """How to tokenise both languages, and how to detokenise and recase the target."""

    source: Side = field(default_factory=Side)
    target: Side = field(default_factory=Side)
    verbatim: list[str] = field(default_factory=list)  # tags whose content translators copied
    # The rest is about the target.
    spacing: dict[str, str] = field(default_factory=dict)
    marks: dict[str, str] = field(default_factory=dict)  # from a source's opening mark to a pair
    numbers: dict[str, str] = field(default_factory=dict)
    capitals: bool = True  # whether its sentences start with a capital
    titles: bool = False  # its headings have a capital on each word where the source's have
    dotted_i: bool = False

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=0, sort_keys=True).encode()

    @staticmethod
    def from_bytes(data: bytes) -> "TokenizerModel":
        """The inverse of `to_bytes`. Raises ValueError, KeyError or TypeError for bad data."""
        values = json.loads(data)
        sides = {name: _checked(Side, values[name]) for name in ("source", "target")}
        tokenizer: TokenizerModel = _checked(TokenizerModel, values | sides)
        return tokenizer

    def source_reader(self, knows: Knows | None = None, parser: Cut | None = None) -> Reader:
        """The tokeniser for source text. `parser` is a parser's own way of splitting words.

        If the model was trained on tokenised text, words are split so as to give ones it `knows`.
        """
        cut = _cut(self.source, parser, hyphens=True)
        cut = known_cut(cut, knows) if knows and self.source.tokenized else cut
        return self._reader(self.source, fold, cut, knows or _never)

    def target_reader(self, knows: Knows | None = None) -> Reader:
        cut = _cut(self.target, None, hyphens=False)
        return self._reader(self.target, tidy, known_cut(cut, knows) if knows else cut, _never)

    def _reader(self, side: Side, form_of: Callable[[str], str], cut: Cut, knows: Knows) -> Reader:
        verbatim = {*VERBATIM, *self.verbatim}
        return Reader(form_of, remembered(cut), verbatim, side.ordinals, knows, side.letters)


def _cut(side: Side, parser: Cut | None, hyphens: bool) -> Cut:
    plain = plain_cut(set(side.abbreviations), set(side.clitics), hyphens)
    segment = segmenter(side.segmenter, side.pieces) if side.segmenter else None

    def cut(word: str) -> Any:
        if word.endswith("."):
            pieces = plain(word)
            return parser(word) if parser and len(pieces) > 1 else pieces
        if segment and not parser and (side.segment_all or is_unspaced(word)):
            return segment(word)
        if parser and word != (core := word.strip("-")):
            return ["-"] * word.startswith("-") + [*parser(core)] + ["-"] * word.endswith("-")
        return (parser or plain)(word)

    return cut


def _never(word: str) -> bool:
    return False


def _checked(kind: Any, values: dict[str, Any]) -> Any:
    record, blank = kind(**values), kind()
    for name in (item.name for item in fields(kind)):
        value = getattr(record, name)
        items = (
            value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        )
        wanted = float if name == "pieces" else str
        if type(value) is not type(getattr(blank, name)) or any(
            type(x) is not wanted for x in items
        ):
            raise ValueError(f"the tokeniser's field {name} is of the wrong type")
    return record
