"""`treemt explain`"""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain

import click

from treemt.cli import _options
from treemt.cli._lines import write_lines
from treemt.config import load_config, with_flags
from treemt.core.runtime.progress import progress
from treemt.core.storage.folder import damaged_as_error
from treemt.core.storage.output import output_file
from treemt.core.storage.streams import display_name
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.lines import ReadOptions, read_batches, split_lines
from treemt.data.formats.trees import looks_like_trees, read_tree_records
from treemt.data.syntax.tree import Tree
from treemt.model.domains import check_domain
from treemt.model.stored import open_model
from treemt.translation.explanation.explainer import Explainer, Explanation
from treemt.translation.explanation.report import as_page, as_text
from treemt.translation.plain import read_line
from treemt.translation.processing import text_processor
from treemt.translation.search import Request
from treemt.translation.shared import open_shared
from treemt.translation.stream import Line, notices_of, read_source

Explained = tuple[str, Tree | None, Explanation]  # with its place


@click.command(
    epilog=_options.example(
        "echo 'Two dogs play in the snow.' | treemt explain model",
        "treemt explain model some.conllu --html why.html",
    )
)
@click.argument("model")
@click.argument("trees", default="-")
@_options.annotations
@click.option(
    "--text", "is_text", is_flag=True, help="It is plain text, though it looks like trees."
)
@_options.parser
@_options.output_option("--html", "Write a web page with every decision, in place of the text.")
@_options.glossary
@_options.domain
@_options.recall
@_options.config
@_options.text_reading
def command(
    model: str,
    trees: str,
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
    """
    terms = read_glossary(glossary, options.encoding) if glossary else None
    folder, opened = open_model(model), open_shared(model)
    config = load_config(config_path, opened.config)
    text, decode = with_flags(config.text, parser=parser), with_flags(config.decode, recall=recall)
    system = replace(opened, config=replace(config, text=text, decode=decode)).system()
    check_domain(system, domain)
    explainer = Explainer(folder, system, domain)
    batches = read_batches(trees, options.encoding, exact=True)
    head: list[list[str]] = []
    for batch in batches:
        head.append(batch)
        if any(map(str.strip, batch)):
            is_text = is_text or not (annotations or looks_like_trees(batch))
            break
    batches = chain(head, batches)

    def of_trees() -> Iterator[Explained | Line]:
        tidied = (split_lines("\n".join(batch)) if batch else [] for batch in batches)
        for source in map(read_source, read_tree_records(trees, annotations, options, tidied)):
            yield (
                (*source, explainer.explain(source[1], terms))
                if isinstance(source, tuple)
                else source
            )

    def of_text() -> Iterator[Explained | Line]:
        with damaged_as_error(folder.path):
            text_processor(system)
        name = display_name(trees)
        for entry in enumerate(chain.from_iterable(batches), 1):
            if isinstance(parts := read_line(system, name, entry, Request(glossary=terms)), Line):
                yield parts
                continue
            for tree, found in explainer.of_line(parts, terms):
                if not isinstance(found, str):
                    yield f"{name}:{entry[0]}", tree, found

    def lines() -> Iterator[Line]:
        explained: list[Explanation] = []
        with output_file(html) if html else nullcontext() as page:
            for item in of_text() if is_text else of_trees():
                if isinstance(item, tuple):
                    place, tree, found = item
                    explained += [found] if page else []
                    notices = notices_of(system, place, tree, found.translation)
                    item = Line(
                        found.translation, text="" if page else as_text(found), notices=notices
                    )
                yield item
            if page:
                page.write(as_page(explained).encode())

    write_lines(progress(lines(), "explain", "trees"), lambda _, line: [] if html else [line.text])
