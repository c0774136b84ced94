"""`treemt translate`"""

from dataclasses import replace
from functools import partial
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import write_lines
from treemt.config import load_config, with_flags
from treemt.core.runtime.parallel import ordered_map, ready_chunks
from treemt.core.runtime.progress import progress
from treemt.core.storage.streams import count_lines, display_name
from treemt.data.formats.escapes import undo_moses_escapes
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.lines import ReadOptions, read_batches
from treemt.model.domains import check_domain
from treemt.translation.documents.translation import SUFFIXES, translate_file
from treemt.translation.plain import Form, processor_of, translate_plain, translate_texts
from treemt.translation.search import Request
from treemt.translation.shared import open_shared
from treemt.translation.stream import BATCH_TREES


@click.command(
    epilog=_options.example(
        "echo 'Two dogs play in the snow.' | treemt translate model",
        "treemt translate model --document report.docx --out bericht.docx",
    )
)
@click.argument("model")
@click.argument("text", default="-")
@_options.file_option("--document", "A whole file, in place of TEXT. Only its text changes.")
@_options.output_option("--out", "Where to write that.  [default: standard output]")
@click.option("--format", "suffix", type=click.Choice(SUFFIXES), help="[default: by its suffix]")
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
    if (text != "-" or tokenized or like_corpus) if document else (out or suffix):
        raise click.UsageError("--out and --format go with --document, and TEXT and tokens do not.")
    terms = read_glossary(glossary, options.encoding) if glossary else None
    request = Request(glossary=terms, domain=domain)
    opened = open_shared(model)
    config = load_config(config_path, opened.config)
    settings = with_flags(config.text, parser=parser, target_language=target_language)
    decode = with_flags(config.decode, recall=recall)
    opened = replace(opened, config=replace(config, text=settings, decode=decode))
    processor_of(opened)
    check_domain(opened.system(), domain)
    if document:
        translator = partial(translate_texts, opened, request, display_name(document), jobs)
        language = settings.target_language
        translate_file(document, out or "-", translator, suffix, options.encoding, language)
        return
    form: Form = "tokens" if tokenized else "corpus" if like_corpus else "plain"
    lines = chain.from_iterable(read_batches(text, options.encoding, exact=True))
    entries = ready_chunks(
        enumerate(map(undo_moses_escapes, lines) if options.unescape else lines, 1), BATCH_TREES
    )
    batches = ordered_map(
        partial(translate_plain, opened, request, form, display_name(text)), entries, jobs
    )
    write_lines(
        progress(chain.from_iterable(batches), "translate", "lines", lambda: count_lines(text)),
        lambda _, line: [line.text],
    )
