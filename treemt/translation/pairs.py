"""A pair of plain texts as a model would have had it in training: tokens, a tree and links."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from treemt.components.memory.corrections import Memory
from treemt.components.memory.linking import Linker
from treemt.components.parsing.interface import NoParser, Words
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.vocabulary import keys_of
from treemt.data.corpus.preparation import in_step
from treemt.data.formats.corrections import NOT_TEXT
from treemt.data.formats.limits import MAX_BYTES, Malformed, check_words
from treemt.data.formats.lines import OVERSIZED, unreadable
from treemt.data.syntax.tree import Tree
from treemt.data.text.accelerators import without_shared_accelerator
from treemt.data.text.casing import first_word, is_shouted
from treemt.data.text.layout import Sentence, sentences_of
from treemt.data.text.scan import Kind
from treemt.data.text.spans import Span, before_removal, removed_span
from treemt.features.language_models import word_model
from treemt.features.network_input import usual_translations
from treemt.model.system import System
from treemt.translation.processing import TextProcessor, text_processor

USUAL = 2  # translations of a source word, which show where a new one would stand


@dataclass(frozen=True)
class TextPair:
    """A tokenised sentence pair."""

    source: Words
    target: list[str]
    texts: tuple[str, str] | None  # if each side is one sentence, without an accelerator
    # Where the words lie in the two texts that were read
    source_spans: Sequence[Span] = ()
    target_spans: Sequence[Span] = ()
    tagged: Sequence[tuple[range, range]] = ()  # the words that one tag encloses on each side


class PairReader:
    """Tokenises, parses and word-aligns pairs of plain text, as the model's corpus was."""

    def __init__(self, system: System) -> None:
        self.system = system
        try:
            self.processor = text_processor(system)
        except TreemtError:  # phrases need no parser
            self.processor = TextProcessor(system, NoParser())
        self.has_parser = not isinstance(self.processor.parser, NoParser)
        self.linker = linker_of(system)
        self.knows = lru_cache(maxsize=1 << 16)(self._knows)
        tokenizer = self.processor.tokenizer
        was_tokens = tokenizer.target.tokenized or not self.processor.prepared
        self.reader = tokenizer.target_reader(self.knows if was_tokens else None)

    def checked(self, path: str, line: int | None, source: str, target: str) -> list[TextPair]:
        """The tokenised pairs of two texts. Raises InputError, at `path` and `line`, for bad
        text."""
        if not (source.strip() and target.strip()):
            raise InputError(
                path, line, "a side of this pair is empty. Fill it in, or leave it out."
            )
        try:
            for text in source, target:
                if len(text) > MAX_BYTES or NOT_TEXT.search(text):
                    raise unreadable(OVERSIZED if len(text) > MAX_BYTES else text + "\0")
            return self.read(source, target)
        except Malformed as problem:
            raise InputError(path, line, problem.message, problem.kind) from None

    def read(self, source: str, target: str) -> list[TextPair]:
        """Tokenises two texts: a pair for each sentence if their sentences pair up, and otherwise
        one for the whole. Raises Malformed."""
        bare = without_shared_accelerator(source, target)
        sources, targets = map(sentences_of, bare, (self.processor.reader, self.reader))
        if not (sources and targets):
            return []
        source_mark, target_mark = map(removed_span, (source, target), bare)
        texts = [x.text for x in sources], [x.text for x in targets]
        if len(sources) == len(targets) and in_step(*texts):
            is_bare = bare[0] == source
            return [
                TextPair(
                    self.processor.words(a),
                    self.target_words(b),
                    (a.text, b.text) if is_bare and not (a.accelerator or b.accelerator) else None,
                    _spans([a], source_mark),
                    _spans([b], target_mark),
                    _tagged(a, b),
                )
                for a, b in zip(sources, targets, strict=True)
            ]
        forms = [form for sentence in sources for form in self.processor.words(sentence).forms]
        check_words(len(forms))
        words = [word for sentence in targets for word in self.target_words(sentence)]
        spans = _spans(sources, source_mark), _spans(targets, target_mark)
        return [TextPair(Words(forms), words, None, *spans)]

    def parse(self, pairs: Sequence[TextPair]) -> list[Tree]:
        return self.processor.parse_words([pair.source for pair in pairs])

    def links(self, pair: TextPair, memory: Memory | None = None) -> str:
        """The pair's word alignment, in Pharaoh format."""
        source = self.system.source.respell(pair.source.forms)
        return self.linker.links(source, pair.target, memory, pair.tagged)

    def _knows(self, word: str) -> bool:
        return bool(self.system.target_words.ids(keys_of([word, word.lower()])).max() >= 0)

    def target_words(self, sentence: Sentence) -> list[str]:
        """A target sentence's tokens, truecased: the first word, or every word if all are in
        capitals."""
        words, first = sentence.forms, first_word(sentence.forms)
        places = range(len(words)) if is_shouted(sentence.tokens) else range(len(words))[first:][:1]
        for i in places:
            forms = [words[i], words[i].lower(), words[i].capitalize()]
            known = self.system.target_words.ids(keys_of(forms)) >= 0
            lm = self.linker.language_model
            scores = lm.model.scores[1 + lm.model.ids(forms), 0] if lm else 0
            words[i] = forms[(scores + 100.0 * known).argmax()] if known.any() else words[i]
        if self.processor.writer.lower_cased:
            is_word = (token.kind is Kind.WORD for token in sentence.tokens)
            return [w.lower() if plain else w for w, plain in zip(words, is_word, strict=True)]
        return words


def pair_reader(system: System) -> PairReader:
    """The system's `PairReader`, which is made once."""
    if PairReader not in system.cache:
        system.cache[PairReader] = PairReader(system)
    reader: PairReader = system.cache[PairReader]
    return reader


def linker_of(system: System) -> Linker:
    """The word aligner for new pairs, which goes by the model's lexicon and language model."""
    vocabularies = system.source.words, system.target_words
    usual = partial(usual_translations, system, count=USUAL)
    models = [
        x.target for f in system.functions.values() for x in f.language_models(system).values()
    ]
    lm, fold_case = word_model(system), system.config.train.fold_case
    return Linker(system.lexicon, *vocabularies, lm, fold_case, usual, models)


def _tagged(source: Sentence, target: Sentence) -> list[tuple[range, range]]:
    """Pairs the tags that are written alike, in their order, if both sides have as many."""
    first, second = sides = [defaultdict[str, list[range]](list) for _ in range(2)]
    for side, sentence in zip(sides, (source, target), strict=True):
        for tag in sentence.whole.descendants():
            if tag.is_tag and tag.opening and tag.stop > tag.start:
                side[tag.opening.text].append(range(tag.start, tag.stop))
    alike = (name for name in first if len(first[name]) == len(second[name]))
    return [pair for name in alike for pair in zip(first[name], second[name], strict=True)]


def _spans(sentences: Sequence[Sentence], removed: Span) -> list[Span]:
    return [before_removal(span, removed) for sentence in sentences for span in sentence.spans]
