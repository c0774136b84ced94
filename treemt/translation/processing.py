"""Pre- and post-processing: from sentences to their trees, and from derivations to plain text."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from treemt.components.parsing.interface import NoParser, Parser, Span, Words
from treemt.components.parsing.parsers import cut_of, open_parser
from treemt.core.runtime.errors import TreemtError
from treemt.data.syntax.constrain import word_spans
from treemt.data.syntax.tree import Markup, Tree
from treemt.data.text.casing import is_shouted
from treemt.data.text.classes import class_of, keeps_order
from treemt.data.text.enclosures import Origin
from treemt.data.text.forms import tidy
from treemt.data.text.joining import WrittenWord
from treemt.data.text.layout import Sentence
from treemt.data.text.scan import PROTECTED, Kind, Token
from treemt.data.text.tokenizer import Side, TokenizerModel
from treemt.data.text.writing import Output, Writer, write_sentence
from treemt.decoding.derivation import Derivation
from treemt.features.term_uses import binding
from treemt.model.system import System
from treemt.translation.terminology import Terminology

_SAMPLE_WORDS = 2000  # of the target, which tell whether it is lower-cased


class TextProcessor:
    """Tokenises and parses source text as in training, and detokenises translations."""

    def __init__(self, system: System, parser: Parser | None = None) -> None:
        settings, self.source = system.config.text, system.source
        name = "" if parser else settings.parser
        parser = parser or (open_parser(name) if name else system.parser)
        parser = parser or (None if system.labeler or system.rewriter else NoParser())
        if parser is None:
            raise TreemtError(
                "The model does not know which parser made its trees. Name it with --parser, here"
                " or in `treemt train`; or parse as for training, and use `treemt decode`."
            )
        self.parser, self.prepared, self.rewriter = parser, bool(system.tokenizer), system.rewriter
        # Without a tokeniser model, only the model's words tell how its text was cut.
        self.tokenizer = (
            TokenizerModel.from_bytes(system.tokenizer)
            if system.tokenizer
            else TokenizerModel(Side(True))
        )
        self.knows = lru_cache(maxsize=1 << 16)(self.source.knows_word)
        self.reader = self.tokenizer.source_reader(self.knows, cut_of(name))
        words = system.target_words
        sample = [words[i] for i in range(0, len(words), len(words) // _SAMPLE_WORDS + 1)]
        with_capitals = sum(word != word.lower() for word in sample)
        lower_cased = 200 * with_capitals < sum(map(str.islower, sample))
        self.writer = Writer(self.tokenizer, lower_cased, self.source.knows_exactly)

    def parse(self, sentences: Sequence[Sentence], terms: Terminology | None = None) -> list[Tree]:
        """A tree for each sentence, with its markup, and preordered if the model does that."""
        trees = zip(self._parsed(list(map(self.words, sentences))), sentences, strict=True)
        return self._rewritten([replace(tree, markup=_markup(s)) for tree, s in trees], terms)

    def words_in(self, text: str) -> list[str]:
        """The tokens of a text, which is not split into sentences."""
        return self.reader.words(text)

    def parse_words(
        self, sentences: Sequence[Words], terms: Terminology | None = None
    ) -> list[Tree]:
        """A tree for each tokenised sentence, preordered if the model does that."""
        return self._rewritten(self._parsed(sentences), terms)

    def _rewritten(self, trees: list[Tree], terms: Terminology | None) -> list[Tree]:
        if not self.rewriter:
            return trees
        some = [tree for tree in trees if tree.words]
        uses = (binding(terms.uses(tree.words)) if terms else () for tree in some)
        new = iter(self.rewriter.rewrite(some, [[(x.start, x.stop) for x in u] for u in uses]))
        return [next(new) if tree.words else tree for tree in trees]

    def _parsed(self, sentences: Sequence[Words]) -> list[Tree]:
        """The sentences' trees. The parser sees the letter case that it saw in training, and so
        makes the same kinds of mistake."""
        seen = [
            words._replace(forms=[form.lower() for form in words.forms])
            if self.source.lower_cased
            else words
            for words in sentences
        ]
        return [
            replace(parse.tree, words=words.forms)
            for parse, words in zip(self.parser.parse(seen), sentences, strict=True)
        ]

    def write(self, sentence: Sentence, derivation: Derivation) -> tuple[str, list[WrittenWord]]:
        """A derivation's output as plain text, and where each word lies in that text."""
        links: list[list[int]] = [[] for _ in derivation.output]
        for i, j in derivation.links:
            links[j] += derivation.written([i])
        tokens, spans, outputs, copied = sentence.tokens, word_spans(derivation.tree), {}, set()
        for rule in derivation.rules:
            own, home = derivation.written(rule.source_words), spans[rule.node]
            if derivation.origins and rule.output_words:
                under = derivation.written(home) or [0, len(tokens) - 1]
                home = range(min(under), max(under) + 1)
            for j in rule.output_words:
                word, is_term = derivation.output[j], rule.origin == "glossary"
                same = (
                    i for i in links[j] if tokens[i].kind in PROTECTED and tokens[i].form == word
                )
                copy = own[0] if rule.origin in ("copied", "kept") else next(same, None)
                origin = Origin(tuple(links[j]), home)
                outputs[j] = Output(word, origin, None if copy in copied else copy, is_term)
                copied.add(copy)
        return write_sentence(sentence, [outputs[j] for j in sorted(outputs)], self.writer)

    def words(self, sentence: Sentence) -> Words:
        """A sentence as the parser's input: its tokens, their spacing, and the spans of tags."""
        tokens = sentence.tokens
        forms = sentence.forms if self.prepared else list(map(self._known_form, tokens))
        if is_shouted(tokens) and sum(token.kind is Kind.WORD for token in tokens) > 1:
            forms = [
                w.lower() if t.kind is Kind.WORD else w for w, t in zip(forms, tokens, strict=True)
            ]
        spaces = [bool(token.gap) for token in tokens[1:]] + [False]
        as_tokens = self.prepared and self.tokenizer.source.tokenized
        tags = (e for e in sentence.whole.descendants() if e.is_tag and e.stop - e.start > 1)
        spans = [Span(tag.start, tag.stop) for tag in tags]
        return Words(forms, None if as_tokens else spaces, not as_tokens, spans)

    def _known_form(self, token: Token) -> str:
        """The spelling of a token that the model knows. A corpus that was not prepared has kept its
        typography."""
        if token.kind in PROTECTED or self.knows(token.form):
            return token.form
        others = token.form.replace("'", "’"), tidy(token.text)
        return next(filter(self.knows, others), token.form)


def text_processor(system: System) -> TextProcessor:
    """The system's `TextProcessor`, which is made once for each choice of text settings."""
    if (key := (TextProcessor, system.config.text)) not in system.cache:
        system.cache[key] = TextProcessor(system)
    processor: TextProcessor = system.cache[key]
    return processor


def _markup(sentence: Sentence) -> Markup:
    tokens = sentence.tokens
    enclosures = [e for e in sentence.whole.descendants() if e.start < e.stop]
    classes = {i: class_of(t.form, t.kind) for i, t in enumerate(tokens) if t.kind in PROTECTED}
    ordered = [
        [i for i in classes if tokens[i].kind is Kind.PLACEHOLDER and keeps_order(tokens[i].form)]
    ]
    # Tags side by side, as the keys of a shortcut, are a sequence.
    for parent in [sentence.whole, *enclosures]:
        tags = [e for e in parent.children if e.is_tag and e.start < e.stop]
        for before, tag in zip([None, *tags], tags, strict=False):
            if (
                not before
                or before.stop != tag.start
                or not (parent.is_tag or _touch(before.closing, tag.opening))
            ):
                ordered.append([])
            ordered[-1].append(tag.start)
    spans = [(e.start, e.stop) for e in enclosures if e.is_tag]
    return Markup(classes, spans, [(e.start, e.stop) for e in enclosures if not e.is_tag], ordered)


def _touch(left: Token | None, right: Token | None) -> bool:
    return bool(left and right and left.end == right.at)
