"""`treemt lm`"""

import logging

import click

from treemt.cli import _options
from treemt.components.lm.arpa import write_arpa
from treemt.components.lm.model import MAX_ORDER
from treemt.components.lm.text import estimate_file, perplexity
from treemt.core.storage.output import output_file
from treemt.data.formats.lines import ReadOptions

log = logging.getLogger("treemt")


@click.command(epilog=_options.example("treemt lm news.de --order 5 --out news.arpa.gz"))
@click.argument("text", default="-")
@_options.number("--order", 1, "Longest n-gram.", most=MAX_ORDER, default=5)
@_options.file_option("--evaluate", "Report the perplexity of this text.")
@_options.text_reading
@_options.out_file
def command(text: str, order: int, evaluate: str | None, options: ReadOptions, out: str) -> None:
    """Estimate a modified Kneser-Ney model from tokenised TEXT, for `train --lm`."""
    with output_file(out) as file:
        model = estimate_file(text, order, options)
        log.info(f"n-grams of order 1 to {order}: {' / '.join(f'{n:,}' for n in model.counts)}")
        if evaluate:
            found = perplexity(model, evaluate, options)
            log.info(
                f"perplexity {found.with_unknown:.3f}, or {found.without_unknown:.3f} without"
                f" the {found.unknown:,} unknown words among {found.tokens:,} tokens"
            )
        write_arpa(model, file)
