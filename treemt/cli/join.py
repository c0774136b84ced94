"""`treemt join`"""

from pathlib import Path

import click

from treemt.cli import _options
from treemt.data.corpus.joining import join_corpora, join_preparations
from treemt.data.formats.labels import UNNAMED, fault_of_name


@click.command(
    epilog=_options.example(
        "treemt join --part ui ui.en ui.de --part help help.en help.de --out all",
        "treemt join --prepared train --prepared dev --out all",
    )
)
@click.option(
    "--part",
    "parts",
    nargs=3,
    metavar="NAME SOURCE TARGET",
    multiple=True,
    help=f"A corpus. In a tuning set, the name {UNNAMED} leaves its domain open.",
)
@_options.file_option("--held-out", "Source text that must not be kept. Repeatable.", multiple=True)
@click.option("--prepared", metavar="DIR", multiple=True, help="Or a preparation. Repeatable.")
@_options.file_option("--trees", "The parses of each preparation.", multiple=True)
@_options.encoding
@click.option("--out", type=Path, metavar="DIR", required=True, help="The folder to write.")
def command(
    parts: list[tuple[str, str, str]],
    held_out: list[str],
    prepared: list[str],
    trees: list[str],
    encoding: str | None,
    out: Path,
) -> None:
    """Put named corpora end to end, or preparations.

    DIR gets `source`, `target` and `domains`, which has each pair's name for the --domains of
    `prepare`, `extract` and `tune`. From preparations, it is a preparation.
    """
    if bool(parts) == bool(prepared) or (prepared and held_out):
        raise click.UsageError("Give --part with any --held-out, or else --prepared.")
    if trees and len(trees) != len(prepared):
        raise click.UsageError("Give --trees once for each --prepared, or not at all.")
    if prepared:
        join_preparations(prepared, trees, out)
        return
    for name, *_ in parts:
        if name != UNNAMED and (fault := fault_of_name(name)):
            raise click.UsageError(fault)
    join_corpora(parts, held_out, encoding, out)
