"""`treemt learn`"""

import logging
import shlex
from itertools import chain

import click

from treemt.cli import _options, _pairs
from treemt.core.runtime.progress import progress
from treemt.translation.correction_checks import doubt_about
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
    shared, log = open_shared(model), logging.getLogger("treemt")
    added = progress(chain.from_iterable(shared.learn(pairs)), "learn", "pairs", len(pairs))
    numbers = [entry.number for entry in added]
    known = f"; {len(pairs) - len(numbers):,} were known or repeated"
    log.info(
        f"learned {len(numbers):,} of {len(pairs):,} pairs{known if pairs[len(numbers) :] else ''}"
    )
    if numbers and (doubt := doubt_about(shared.system(), pairs)):
        undo = shlex.join(["treemt", "corrections", "forget", model, f"{numbers[0]}-{numbers[-1]}"])
        log.warning(f"{doubt} To take these pairs back: {undo}")
