"""Word segmentation for scripts without spaces, by a standard library or by learned pieces."""

import io
import logging
import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec

import regex

from treemt.core.runtime.extras import install_command, require
from treemt.data.text.forms import graphemes
from treemt.data.text.words import Cut

LEARNED = "learned"
# Each library's extra, and the script that calls for it. Japanese has Han too, so it comes first.
LIBRARIES = {
    "fugashi": ("japanese", r"[\p{Hiragana}\p{Katakana}]"),
    "jieba": ("chinese", r"\p{Han}"),
    "pythainlp": ("thai", r"\p{Thai}"),
}
_LONGEST = 12  # characters in a piece
_CHARACTERS_A_PIECE = 60


def choose_segmenter(runs: Sequence[str]) -> str:
    """The installed library that suits the script of these unspaced runs, or else LEARNED."""
    text = "".join(runs[:: len(runs) // 5000 + 1])
    for library, (extra, script) in LIBRARIES.items():
        if len(regex.findall(script, text)) > 0.15 * len(text):
            if find_spec(library):
                return library
            logging.getLogger("treemt").warning(
                f"the text looks {extra.title()}, and its words will be learned from it. A"
                f" dictionary finds them better:\n  {install_command(extra)}"
            )
            break
    return LEARNED


def learn_pieces(runs: Sequence[str]) -> dict[str, float]:
    """Trains SentencePiece's unigram model, and returns each piece's log-probability."""
    import sentencepiece

    model, text = io.BytesIO(), "".join(runs)
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=(run[:1000] for run in runs),
        model_writer=model,
        vocab_size=len(set(text)) + 10 + min(len(text) // _CHARACTERS_A_PIECE, 16_000),
        hard_vocab_limit=False,
        max_sentencepiece_length=_LONGEST,
        normalization_rule_name="identity",
        add_dummy_prefix=False,
        character_coverage=1.0,
        num_threads=1,
        minloglevel=2,
    )
    learned = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    ordinary = range(3, learned.get_piece_size())  # after <unk>, <s> and </s>
    return {learned.id_to_piece(i): round(learned.get_score(i), 2) for i in ordinary}


def segmenter(name: str, pieces: Mapping[str, float]) -> Cut:
    if name == LEARNED:
        return lambda run: _likeliest(graphemes(run), pieces)
    library = _library(name)
    return lambda run: words if "".join(words := library(run)) == run else [run]


def _likeliest(characters: list[str], pieces: Mapping[str, float]) -> list[str]:
    """The Viterbi segmentation. Unlike SentencePiece's own, it never splits a grapheme."""
    best = [(0.0, 0)]  # at each position: the score, and where the last piece starts
    for stop in range(1, len(characters) + 1):
        options = []
        for start in range(max(stop - _LONGEST, 0), stop):
            unknown = -30.0 if start == stop - 1 else -math.inf
            score = pieces.get("".join(characters[start:stop]), unknown)
            options.append((best[start][0] + score, start))
        best.append(max(options))
    words, stop = [], len(characters)
    while stop:
        words.append("".join(characters[best[stop][1] : stop]))
        stop = best[stop][1]
    return words[::-1]


@cache
def _library(name: str) -> Cut:
    module = require(name, LIBRARIES[name][0])
    if name == "fugashi":
        dictionary = require("unidic_lite", "japanese").DICDIR
        tagger = module.GenericTagger(f'-Owakati -r "{dictionary}/mecabrc" -d "{dictionary}"')
        return lambda run: tagger.parse(run).split()
    if name == "jieba":
        module.setLogLevel(logging.WARNING)
        return lambda run: module.lcut(run)
    return lambda run: module.word_tokenize(run, engine="newmm-safe")
