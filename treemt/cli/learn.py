"""`treemt learn`"""

import logging
from itertools import chain

import click

from treemt.cli import _options, _pairs
from treemt.core.runtime.progress import progress
from treemt.translation.corrections import Given
from treemt.translation.shared import open_shared


@click.command(
    epilog=_options.example(
        "treemt learn model --source fixed.en --target fixed.de",
        "treemt learn model --corpus fixed.tmx",
    )
)
@click.argument("model")
@_pairs.text_pairs
def command(model: str, pairs: list[Given]) -> None:
    """Teach MODEL corrected translations, in plain text. They count at once.

    Each sentence comes back as it was corrected, and its words and phrases are preferred in
    others. `treemt corrections` lists them, and takes them back.
    """
    added = progress(
        chain.from_iterable(open_shared(model).learn(pairs)), "learn", "pairs", len(pairs)
    )
    count = sum(1 for _ in added)
    known = f"; {len(pairs) - count:,} were known or repeated" * (count < len(pairs))
    logging.getLogger("treemt").info(f"learned {count:,} of {len(pairs):,} pairs{known}")
