"""`treemt explain`"""

from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import Printed, write_lines
from treemt.core.runtime.progress import progress
from treemt.core.storage.output import output_file
from treemt.core.storage.streams import display_name
from treemt.data.corpus.pairs import CorpusFiles, parse_pair, read_pair_batches
from treemt.data.formats.lines import ReadOptions, read_batches, split_lines
from treemt.data.formats.trees import looks_like_trees, read_tree_records
from treemt.tools.ghkm_figure import Figure, figure_page
from treemt.translation.explanation.report import as_page, as_text
from treemt.translation.results import SentenceTranslation, Translation
from treemt.translation.translator import Translator


@click.command(
    epilog=_options.example(
        "echo 'Two dogs play in the snow.' | treemt explain model",
        "treemt explain model some.conllu --html why.html",
        "treemt explain one.tree --target one.fr --align one.links --html rules.html",
    )
)
@click.argument("model", required=False)
@click.argument("trees", required=False)
@_options.file_option("--target", "With no MODEL: the translations of TREES, as tokens.")
@_options.file_option("--align", "And their word links, as in 0-0 1-2.")
@_options.annotations
@click.option(
    "--text", "is_text", is_flag=True, help="It is plain text, though it looks like trees."
)
@_options.parser
@_options.output_option("--html", "Write a web page with every decision, in place of the text.")
@_options.rules
@_options.glossary
@_options.domain
@_options.recall
@_options.config
@_options.text_reading
def command(
    model: str | None,
    trees: str | None,
    target: str | None,
    align: str | None,
    rules: str | None,
    annotations: str | None,
    is_text: bool,
    parser: str | None,
    html: str | None,
    glossary: str | None,
    domain: str,
    recall: bool | None,
    config_path: str | None,
    options: ReadOptions,
) -> None:
    """Translate TREES or plain text (by default, standard input), and draw the rules used.

    The percentage beside a rule is the probability of its right-hand side: template and pushes.

    Given --target and --align in place of MODEL, draw each pair's spans, frontier nodes and minimal
    rules.
    """
    if target and align and not trees:
        return _draw_pairs(CorpusFiles(model or "-", target, align), options, html)
    if target or align or not model:
        raise click.UsageError("Give either MODEL, or --target and --align.")
    trees = trees or "-"
    translator = Translator.open(model, config_path, {"parser": parser}, {"recall": recall})
    translator = translator.with_rules(rules, options.encoding)
    translator = (
        translator.with_glossary(glossary, options.encoding).asking(domain=domain).explaining()
    )
    batches = read_batches(trees, options.encoding, exact=True)
    head: list[list[str]] = []
    for batch in batches:
        head.append(batch)
        if any(map(str.strip, batch)):
            is_text = is_text or not (annotations or looks_like_trees(batch))
            break
    batches = chain(head, batches)

    def translations() -> Iterator[Translation]:
        if is_text:
            translator.check_text()
            for entry in enumerate(chain.from_iterable(batches), 1):
                yield from translator.translate_lines(display_name(trees), [entry])
            return
        tidied = (split_lines("\n".join(batch)) if batch else [] for batch in batches)
        for record in read_tree_records(trees, annotations, options, tidied):
            yield from translator.translate_records([record])

    def outputs() -> Iterator[Printed]:
        sentences: list[SentenceTranslation] = []
        with output_file(html) if html else nullcontext() as page:
            for found in translations():
                if page:
                    sentences += found.sentences
                    yield Printed.of(found, [])
                else:
                    yield Printed.of(
                        found, [""] if found.failure else map(as_text, found.sentences)
                    )
            if page:
                page.write(as_page(sentences).encode())

    write_lines(progress(outputs(), "explain", "trees"))


def _draw_pairs(files: CorpusFiles, options: ReadOptions, html: str | None) -> None:
    records = (x for batch in read_pair_batches(files, options, 50) for x in batch.records())
    figures = (Figure.of(parse_pair(record)) for record in records)
    with output_file(html or "-") as file:
        if html:
            file.write(figure_page(figures).encode())
        else:
            file.writelines(f"{figure.as_text()}\n".encode() for figure in figures)
