"""`treemt join`"""

from pathlib import Path

import click

from treemt.cli import _options
from treemt.data.corpus.joining import join_corpora
from treemt.data.formats.labels import UNNAMED, fault_of_name


@click.command(
    epilog=_options.example(
        "treemt join --part ui ui.en ui.de --part help help.en help.de --out all"
    )
)
@click.option(
    "--part",
    "parts",
    nargs=3,
    metavar="NAME SOURCE TARGET",
    required=True,
    multiple=True,
    help=f"A corpus. In a tuning set, the name {UNNAMED} leaves its domain open.",
)
@_options.file_option("--held-out", "Source text that must not be kept. Repeatable.", multiple=True)
@_options.encoding
@click.option("--out", type=Path, metavar="DIR", required=True, help="The folder to write.")
def command(
    parts: list[tuple[str, str, str]], held_out: list[str], encoding: str | None, out: Path
) -> None:
    """Put named corpora end to end.

    DIR gets `source`, `target` and `domains`, which has each pair's name for the --domains of
    `prepare`, `extract` and `tune`.
    """
    for name, *_ in parts:
        if name != UNNAMED and (fault := fault_of_name(name)):
            raise click.UsageError(fault)
    join_corpora(parts, held_out, encoding, out)
