"""`treemt tokenize`"""

import logging
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.formats.lines import ReadOptions, read_lines, split_tokens
from treemt.runtime.parallel import chunks, ordered_map
from treemt.runtime.progress import progress
from treemt.storage.output import output_file
from treemt.text.tokens import read_plain, tokenize, truecase, usual_spellings


@click.command(
    epilog=_options.example(
        "treemt tokenize train.de --target-language de --out train.target",
        "treemt tokenize dev.de --target-language de --case-like train.target --out dev.target",
    )
)
@click.argument("text", default="-")
@_options.target_language
@_options.file_option("--case-like", "Tokenised text to learn spellings from, in place of TEXT.")
@_options.tokenized
@_options.text_reading
@_options.jobs
@_options.out_file
def command(
    text: str,
    target_language: str | None,
    case_like: str | None,
    tokenized: bool | None,
    options: ReadOptions,
    jobs: int,
    out: str,
) -> None:
    """Tokenise TEXT as Moses does, and spell each first word as it is spelled elsewhere.

    Text that is tokenised already stays as it is.
    """
    lines, tokenized = read_plain(text, options, tokenized)
    with output_file(out) as file:
        if tokenized:
            logging.getLogger("treemt").info("the text is tokenised, and stays as it is")
        else:
            batches = ordered_map(
                partial(_tokenize, target_language or ""), chunks(lines, 1000), jobs
            )
            held = list(progress(chain.from_iterable(batches), "tokenize", "lines"))
            spellings = usual_spellings(
                map(split_tokens, read_lines(case_like) if case_like else held)
            )
            lines = (" ".join(truecase(split_tokens(line), spellings)) for line in held)
        file.writelines(line.encode() + b"\n" for line in lines)


def _tokenize(language: str, lines: list[str]) -> list[str]:
    return [" ".join(tokenize(language, line)) for line in lines]
