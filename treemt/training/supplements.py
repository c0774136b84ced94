"""What a model may learn from besides its extraction: target text, a dictionary and lexicons."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from treemt.components.preordering.rewriting import Rewriter
from treemt.components.rules.extraction import Extraction
from treemt.components.rules.source import SourceProfile
from treemt.core.runtime.errors import InputError
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.storage.streams import display_name
from treemt.data.corpus.preparation import stored_tokenizer, target_sentences, written_pairs
from treemt.data.corpus.sameness import sentence_key
from treemt.data.formats.lexicon import FormLexicon, read_lexicon
from treemt.data.formats.limits import Malformed
from treemt.data.formats.lines import read_lines, split_tokens
from treemt.data.formats.term_entries import FORBIDDEN
from treemt.data.formats.term_lists import read_terms
from treemt.data.formats.units import Languages
from treemt.data.text.casing import truecase, usual_spellings
from treemt.data.text.classes import class_of, is_class
from treemt.data.text.layout import Reader, sentences_of
from treemt.data.text.tokenizer import Side, TokenizerModel
from treemt.data.text.words import Cut

BATCH_LINES = 20_000


@dataclass(frozen=True)
class Supplements:
    """The paths of a model's further inputs. Without `prepared`, all text is taken as tokenised."""

    prepared: str | None = None
    monolingual: Sequence[str] = ()
    held_out: Sequence[str] = ()  # of `monolingual`
    dictionary: str | None = None
    source_lexicon: str | None = None
    target_lexicon: str | None = None
    encoding: str | None = None
    rewriter: Rewriter | None = None  # which made the extraction's trees

    @property
    def tokenizer(self) -> bytes:
        return stored_tokenizer(self.prepared) if self.prepared else b""

    @property
    def stamps(self) -> list[tuple[str, int, int]]:
        """The path, size and modification time of each text, which tell whether a run can
        resume."""
        paths = *self.monolingual, *self.held_out, self.source_lexicon, self.target_lexicon
        files = [path for path in paths if path and path != "-"]
        return [(path, os.stat(path).st_size, os.stat(path).st_mtime_ns) for path in files]

    def pairs(self, extraction: Extraction) -> Iterator[tuple[str, str]]:
        """The training pairs as they were written, for the translation memory. Without a
        preparation, those with protected words are left out: an extraction has lost their
        values."""
        if self.prepared:
            yield from written_pairs(self.prepared)
        if self.prepared or self.rewriter:
            return
        for corpus in (shard.corpus for shard in extraction.shards()):
            sources, targets = corpus.trees.symbols.strings, corpus.target_words.strings
            words, bounds = corpus.trees.word.tolist(), corpus.trees.word_offsets.tolist()
            for n in range(len(corpus)):
                source = [sources[i] for i in words[bounds[n] : bounds[n + 1]]]
                if not any(map(is_class, source)):
                    yield " ".join(source), " ".join(targets[i] for i in corpus.target[n].tolist())

    def target_text(self, protect: bool, jobs: int) -> Iterator[list[list[str]]]:
        """Yields the monolingual text as batches of tokenised sentences, without the held-out
        ones."""
        held = {sentence_key(line) for path in self.held_out for line in read_lines(path)}
        work = partial(_tokenized, self.tokenizer, protect)
        for path in self.monolingual:
            lines = (
                x for x in read_lines(path, self.encoding) if not (held and sentence_key(x) in held)
            )
            count = 0
            for batch in ordered_map(work, chunks(lines, BATCH_LINES), jobs):
                count += len(batch)
                yield batch
            if not count:
                raise InputError(display_name(path), None, "it has no sentence. Check the file.")
            logging.getLogger("treemt").info(f"{display_name(path)} adds {count:,} sentences")

    def lexicons(self) -> list[FormLexicon | None]:
        """The word forms of the source, and of the target."""
        paths = self.source_lexicon, self.target_lexicon
        return [read_lexicon(path, self.encoding) if path else None for path in paths]

    def entries(self, languages: Languages) -> list[tuple[str, str]]:
        """The dictionary's (source, target) phrases, as they are written."""
        if not self.dictionary:
            return []
        entries = read_terms(self.dictionary, self.encoding, languages)
        return [(x.source, x.target) for x in entries if x.status != FORBIDDEN]


def cut_entries(
    entries: Sequence[tuple[str, str]], tokenizer: bytes, profile: SourceProfile, cut: Cut | None
) -> list[tuple[list[str], list[str]]]:
    """The entries of a dictionary, cut into words as the corpus was."""
    known = (
        TokenizerModel.from_bytes(tokenizer)
        if tokenizer
        else TokenizerModel(Side(True), Side(True))
    )
    source = known.source_reader(profile.knows_word, cut)
    target = None if known.target.tokenized else known.target_reader()
    return [(_words(a, source), _words(b, target)) for a, b in entries]


def _words(text: str, reader: Reader | None) -> list[str]:
    try:
        return [w for x in sentences_of(text, reader) for w in x.forms] if reader else text.split()
    except Malformed:
        return []


def _tokenized(tokenizer: bytes, protect: bool, lines: Sequence[str]) -> list[list[str]]:
    sentences = [split_tokens(x) for line in lines for x in target_sentences(line, tokenizer) if x]
    if tokenizer and not TokenizerModel.from_bytes(tokenizer).target.tokenized:
        spellings = usual_spellings(sentences)
        sentences = [truecase(words, spellings) for words in sentences]
    return [[(protect and class_of(w)) or w for w in words] for words in sentences]
