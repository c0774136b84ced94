"""`treemt translate`"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, write_lines
from treemt.core.runtime.parallel import ordered_map, ready_chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.streams import count_lines, display_name
from treemt.data.documents.formats import SUFFIXES, is_named_as_document
from treemt.data.formats.escapes import places_before_unescaping, undo_moses_escapes
from treemt.data.formats.lines import Entry, ReadOptions, read_batches
from treemt.data.formats.translations import json_line
from treemt.translation.documents.translation import Options
from treemt.translation.search import BATCH_TREES, MOST_ALTERNATIVES
from treemt.translation.translator import Form, Translator


@click.command(
    epilog=_options.example(
        "echo 'Two dogs play in the snow.' | treemt translate model",
        "treemt translate model --document report.docx --out bericht.docx",
        "treemt translate model --document locales/en --out locales/de --report report.html",
    )
)
@click.argument("model")
@click.argument("text", default="-")
@click.option(
    "--document", metavar="PATH", help="A file or folder, in place of TEXT. Only text changes."
)
@_options.output_option("--out", "Where to write that.  [default: standard output]")
@click.option(
    "--format",
    "suffix",
    type=click.Choice(SUFFIXES),
    metavar="SUFFIX",
    help="Such as md.  [default: by its suffix or content]",
)
@click.option("--refresh", is_flag=True, help="Make the machine's earlier drafts again.")
@_options.output_option("--report", "Write a page of the drafts, the least confident first.")
@click.option(
    "--json", "as_json", is_flag=True, help="Print a JSON line each, with confidence and warnings."
)
@_options.number("--alternatives", 0, "Further translations, in that line.", most=MOST_ALTERNATIVES)
@_options.glossary
@_options.domain
@_options.recall
@_options.parser
@click.option("--tokenized", is_flag=True, help="Take and print tokens, with no change of case.")
@click.option(
    "--like-corpus", is_flag=True, help="Print tokens if the training corpus had tokens, to score."
)
@_options.target_language
@_options.config
@_options.text_reading
@_options.jobs
def command(
    model: str,
    text: str,
    document: str | None,
    out: str | None,
    suffix: str | None,
    refresh: bool,
    report: str | None,
    as_json: bool,
    alternatives: int | None,
    glossary: str | None,
    domain: str,
    recall: bool | None,
    parser: str | None,
    tokenized: bool,
    like_corpus: bool,
    target_language: str | None,
    config_path: str | None,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Translate TEXT (by default, standard input), line by line.

    A line may hold several sentences, cells, tags and placeholders. Its layout stays.
    """
    if (
        (text != "-" or tokenized or like_corpus)
        if document
        else (out or suffix or refresh or report)
    ):
        raise click.UsageError(
            "--out, --format, --refresh and --report go with --document. TEXT and tokens do not."
        )
    if as_json and document or (alternatives and not as_json):
        raise click.UsageError("--alternatives goes with --json, and --json with lines of TEXT.")
    settings = {"parser": parser, "target_language": target_language}
    translator = Translator.open(model, config_path, settings, {"recall": recall})
    translator = translator.with_glossary(glossary, options.encoding).asking(
        domain=domain,
        alternatives=alternatives or 0,
        derivation=as_json,
        confidence=as_json,
    )
    translator.check_text()
    if document:
        wishes = Options(suffix, options.encoding, refresh=refresh)
        translator.translate_document(document, out or "-", wishes, report, jobs)
        return
    if is_named_as_document(text):
        message = f"{text} is read line by line. To keep its format, give it as --document."
        logging.getLogger("treemt").warning(message)
    form: Form = "tokens" if tokenized else "corpus" if like_corpus else "plain"
    work = partial(
        _translated, replace(translator, form=form), display_name(text), options.unescape, as_json
    )
    lines = chain.from_iterable(read_batches(text, options.encoding, exact=True))
    batches = ordered_map(work, ready_chunks(enumerate(lines, 1), BATCH_TREES), jobs)
    outputs = chain.from_iterable(batches)
    remedy = "" if as_json else "--json gives them all."
    write_lines(progress(outputs, "translate", "lines", lambda: count_lines(text)), remedy)


def _translated(
    translator: Translator, name: str, unescape: bool, as_json: bool, lines: Sequence[Entry]
) -> list[Printed]:
    plain = [(number, undo_moses_escapes(line)) for number, line in lines] if unescape else lines
    outputs = []
    for (_, line), found in zip(lines, translator.translate_lines(name, plain), strict=True):
        if as_json and unescape:
            found = found.with_source_offsets(places_before_unescaping(line))
        outputs.append(Printed.of(found, [json_line(found.as_json()) if as_json else found.text]))
    return outputs
