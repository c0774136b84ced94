"""`treemt terms`"""

import logging
from dataclasses import asdict
from itertools import islice

import click

from treemt.cli import _options
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.folder import Folder, damaged_as_error
from treemt.data.formats.glossary import Glossary, read_glossary
from treemt.data.formats.tables import check_new_table, write_table
from treemt.data.formats.translations import json_line
from treemt.data.formats.units import Languages
from treemt.model.glossary_file import keep_glossary, kept_glossary
from treemt.model.stored import open_model, read_config, read_examples, read_system
from treemt.tools.terms import Proposed, propose_terms

HEADINGS = ("source", "target", "count", "translated as", "example", "its translation")


@click.command(
    epilog=_options.example(
        "treemt terms model --out proposed.xlsx",
        "treemt terms model --inconsistent",
        "treemt terms model --keep terms.tbx",
    )
)
@click.argument("model")
@_options.number("--top", 1, "Terms to propose.", default=200)
@_options.number("--least", 1, "Occurrences that a term needs.", default=3)
@click.option("--inconsistent", is_flag=True, help="Only those with several translations.")
@_options.as_json
@_options.file_option("--keep", "A term list for the model to keep, in place of any that it has.")
@click.option("--kept", is_flag=True, help="List the terms that it keeps.")
@click.option("--keep-none", is_flag=True, help="Take those away.")
@_options.encoding
@_options.output_option("--out", "An .xlsx, .csv or .tsv file.  [default: standard output]")
def command(
    model: str,
    top: int,
    least: int,
    inconsistent: bool,
    as_json: bool,
    keep: str | None,
    kept: bool,
    keep_none: bool,
    encoding: str | None,
    out: str | None,
) -> None:
    """Propose terms from the corpus of MODEL, with counts, other translations and an example.

    The table is a term list: edit it, and give it to --keep. The model then honours it wherever it
    translates.
    """
    if sum(map(bool, (keep, kept, keep_none, inconsistent or as_json))) > 1:
        raise click.UsageError("--keep, --kept and --keep-none each go alone.")
    if out and (as_json or keep or keep_none):
        raise click.UsageError("--out is for a table of terms.")
    check_new_table(out or "-")
    folder = open_model(model)
    if keep or keep_none:
        _keep(folder, keep, encoding)
    elif kept:
        terms = (kept_glossary(folder.path) or Glossary({})).terms
        rows = ((x.source, " ".join(x.target), x.status) for x in terms)
        write_table(out or "-", ("source", "target", "status"), rows)
    elif as_json:
        for term in _proposed(folder, least, inconsistent, top):
            click.echo(json_line(asdict(term)))
    else:
        write_table(out or "-", HEADINGS, map(_row, _proposed(folder, least, inconsistent, top)))


def _keep(folder: Folder, path: str | None, encoding: str | None) -> None:
    codes, glossary = read_config(folder).text, Glossary({})
    if path:
        languages = Languages(codes.source_language, codes.target_language)
        if not (glossary := read_glossary(path, encoding, languages)).terms:
            raise TreemtError(f"{path} has no terms. To take the model's away, give --keep-none.")
    keep_glossary(folder.path, glossary)
    logging.getLogger("treemt").info(f"{folder.path} keeps {len(glossary.terms):,} terms")


def _proposed(folder: Folder, least: int, inconsistent: bool, top: int) -> list[Proposed]:
    with damaged_as_error(folder.path):
        if not (examples := read_examples(folder)):
            raise TreemtError(
                f"{folder.path} was packed without text, so it has no corpus to read."
            )
        found = propose_terms(read_system(folder), examples, least)
        return [*islice((x for x in found if x.translations[1:] or not inconsistent), top)]


def _row(term: Proposed) -> tuple[str | int, ...]:
    first = term.translations[0]
    ways = "; ".join(f"{way.target} ({way.count:,})" for way in term.translations)
    return term.source, first.target, term.count, ways, *first.example
