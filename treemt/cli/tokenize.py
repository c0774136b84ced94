"""`treemt tokenize`"""

import logging
from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.formats.lines import ReadOptions, read_lines, split_tokens
from treemt.runtime.parallel import chunks, ordered_map
from treemt.runtime.progress import progress
from treemt.storage.output import output_file
from treemt.text.casing import truecase, usual_spellings
from treemt.text.forms import tidy
from treemt.text.habits import Habits
from treemt.text.reading import read_plain
from treemt.text.scan import scan
from treemt.text.study import SAMPLE_PAIRS, learn_side
from treemt.text.words import cut_words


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
    """Tokenise TEXT line by line, and spell each first word as it is spelled elsewhere.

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
            side = learn_side(held[:: len(held) // SAMPLE_PAIRS + 1], False, folded=False)
            if case_like:  # its abbreviations are the words that kept their full stop
                words = {word.lower() for line in known for word in split_tokens(line)}
                side = replace(side, abbreviations=[w for w in words if w.endswith(".")])
            work = partial(_tokenize, Habits(target=replace(side, clitics=[])))
            batches = ordered_map(work, chunks(held, 1000), jobs)
            held = list(progress(chain.from_iterable(batches), "tokenize", "lines"))
            spellings = usual_spellings(map(split_tokens, known if case_like else held))
            lines = (" ".join(truecase(split_tokens(line), spellings)) for line in held)
        file.writelines(line.encode() + b"\n" for line in lines)


def _tokenize(habits: Habits, lines: list[str]) -> list[str]:
    cut = habits.target_reader().cut
    tokens = (cut_words(scan(line, tidy)[0], cut, tidy) for line in lines)
    return [" ".join(token.form for token in some) for some in tokens]
