"""`treemt annotate`"""

from pathlib import Path

import click

from treemt.cli import _options
from treemt.components.parsing.stored import open_learned
from treemt.components.parsing.treebanks import read_treebank
from treemt.core.storage.filesystem import locked
from treemt.core.storage.output import full_disk_as_error
from treemt.core.storage.streams import display_name
from treemt.data.formats.lines import ReadOptions
from treemt.data.text.reading import read_plain
from treemt.tools.annotation.annotator import Annotator, doubtful_first
from treemt.tools.annotation.treebank_file import TreebankFile
from treemt.web.server import open_access, run_server

LAST_SECONDS = 10  # for a request that has begun when the server is stopped


@click.command(epilog=_options.example("treemt annotate news.txt --parser parser --out news.tree"))
@click.argument("text")
@click.option("--parser", metavar="DIR", required=True, help="From `treemt parser train`.")
@_options.output_option(
    "--out", "The finished trees. Work goes on from those there.", required=True
)
@_options.file_option("--treebank", "Further trees to show beside a sentence.")
@_options.tokenized
@_options.text_reading
@_options.listening(5001)
def command(
    text: str,
    parser: str,
    out: str,
    treebank: str | None,
    tokenized: bool | None,
    options: ReadOptions,
    listening: tuple[str, int, str | None, bool, tuple[str, ...]],
) -> None:
    """Correct the parser's trees of TEXT, which has a sentence a line, on a local page."""
    if out == "-" or (Path(out).exists() and not Path(out).is_file()):
        raise click.UsageError("--out is read again, so it must name a file.")
    access, learned = open_access(*listening), open_learned(parser)
    from treemt.web.annotation import Annotating  # which needs the extra

    entries = doubtful_first(learned, *read_plain(text, options, tokenized), display_name(text))
    others = read_treebank(treebank, options)[0] if treebank else []
    if others and bool(others[0].annotations) != learned.gives_heads:
        raise click.UsageError(
            "--treebank must have the parser's kind of tree: brackets or CoNLL-U."
        )
    finished = TreebankFile(out, learned.gives_heads, others)
    with full_disk_as_error(out), locked(Path(f"{Path(out).resolve()} in annotate")):
        run_server(
            Annotating(Annotator(learned, entries, finished), access.keys).application(),
            access,
            LAST_SECONDS,
        )
