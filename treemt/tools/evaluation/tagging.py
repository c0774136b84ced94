"""Gives words a class, and with a tagger a lemma."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

from treemt.components.parsing.interface import Words
from treemt.components.parsing.parsers import open_parser
from treemt.data.text.scan import Kind, Token
from treemt.tools.evaluation.errors import MARK, Word
from treemt.tools.evaluation.words import keys_in, needs_cutting, words_of

FUNCTION_SHARE = 0.4  # the commonest words, up to this share of tokens, are function words


class Tagger:
    """Tokenises lines, and tags the words by a parser, or else as function or content words."""

    def __init__(self, references: Sequence[str], name: str | None = None) -> None:
        """`references` give the word frequencies, and `name` is the parser's, if there is one."""
        self.cuts, self.parser = needs_cutting(references), open_parser(name) if name else None
        words = [word for line in references for word in words_of(line, self.cuts)]
        counts = Counter(keys_in([word for word in words if word.kind is Kind.WORD]))
        ranked = [(key, count) for key, count in counts.most_common() if count > 1]
        totals = zip(ranked, accumulate(count for _, count in ranked), strict=True)
        most = FUNCTION_SHARE * counts.total()
        self.common = {key for (key, _), total in totals if total <= most}

    def __call__(self, lines: Sequence[str]) -> list[list[Word]]:
        sentences = [words_of(line, self.cuts) for line in lines]
        plain = [[*map(self._word, words, keys_in(words))] for words in sentences]
        if not self.parser:
            return plain
        parses = self.parser.parse([Words([word.form for word in some]) for some in sentences])
        return [
            [*_tagged(words, parse.upos, tree.annotations.lemmas if tree.annotations else [])]
            for words, parse in zip(plain, parses, strict=True)
            for tree in [parse.tree]
        ]

    def _word(self, token: Token, key: str) -> Word:
        tag = "function" if key in self.common else "content"
        return Word(token.gap, token.text, key, MARK if token.kind is Kind.MARK else tag)


def _tagged(words: list[Word], tags: list[str], lemmas: list[str]) -> Iterator[Word]:
    for i, word in enumerate(words):
        tag = tags[i] if tags and MARK not in (word.tag, tags[i]) else word.tag
        yield word._replace(tag=tag, lemma=lemmas[i].lower().strip("_") if lemmas else "")
