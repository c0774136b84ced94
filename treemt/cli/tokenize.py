"""`treemt tokenize`"""

import logging
from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.core.runtime.extras import require
from treemt.core.runtime.parallel import chunks, ordered_map
from treemt.core.runtime.progress import progress
from treemt.core.storage.output import output_file
from treemt.data.formats.lines import ReadOptions, read_lines, split_tokens
from treemt.data.text.casing import truecase, usual_spellings
from treemt.data.text.reading import read_plain
from treemt.data.text.tokenizer import TokenizerModel
from treemt.data.text.training import SAMPLE_PAIRS, learn_side


@click.command(
    epilog=_options.example(
        "treemt tokenize train.de --target-language de --out train.target",
        "treemt tokenize dev.de --target-language de --case-like train.target --out dev.target",
    )
)
@click.argument("text", default="-")
@_options.target_language
@_options.file_option("--case-like", "Tokenised text to learn spellings from, in place of TEXT.")
@click.option(
    "--learn", is_flag=True, help="Learn how to cut it from the text itself, as `prepare` does."
)
@_options.tokenized
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    text: str,
    target_language: str | None,
    case_like: str | None,
    learn: bool,
    tokenized: bool | None,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Tokenise TEXT as Moses does, and spell each first word as it is spelled elsewhere.

    Text that is tokenised already stays as it is. For both sides of a raw corpus, `prepare` does
    more.
    """
    lines, tokenized = read_plain(text, options, tokenized)
    with output_file(out) as file:
        if tokenized:
            logging.getLogger("treemt").info("the text is tokenised, and stays as it is")
        else:
            held = list(lines)
            known = list(read_lines(case_like)) if case_like else []
            work = (
                partial(_by_tokenizer, _learned_tokenizer(held, known))
                if learn
                else partial(_as_moses, target_language or "any")
            )
            batches = ordered_map(work, chunks(held, 1000), jobs)
            held = list(progress(chain.from_iterable(batches), "tokenize", "lines"))
            spellings = usual_spellings(map(split_tokens, known if case_like else held))
            lines = (" ".join(truecase(split_tokens(line), spellings)) for line in held)
        file.writelines(line.encode() + b"\n" for line in lines)


def _as_moses(language: str, lines: list[str]) -> list[str]:
    tokenizer = require("sacremoses", "parse").MosesTokenizer(language)
    return [" ".join(tokenizer.tokenize(line, escape=False)) for line in lines]


def _learned_tokenizer(lines: list[str], tokenized: list[str]) -> TokenizerModel:
    """A tokeniser model of `lines`. Any `tokenized` text lends its abbreviations, which have kept
    their full stop, and its clitics, which have kept their apostrophe."""
    side = learn_side(lines[:: len(lines) // SAMPLE_PAIRS + 1], False, folded=False)
    if tokenized:
        found = {word for line in tokenized for word in split_tokens(line) if len(word) > 1}
        words = {word.lower().replace("’", "'") for word in found}
        side = replace(
            side,
            abbreviations=[word for word in words if word.endswith(".")],
            clitics=side.clitics if side.letter_marks else [*filter(_is_clitic, words)],
        )
    return TokenizerModel(target=side)


def _is_clitic(word: str) -> bool:
    return "'" in (word[0], word[-1])


def _by_tokenizer(tokenizer: TokenizerModel, lines: list[str]) -> list[str]:
    reader = tokenizer.target_reader()
    return [" ".join(reader.words(line)) for line in lines]
