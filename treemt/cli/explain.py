"""`treemt explain`"""

from collections.abc import Iterator
from contextlib import nullcontext

import click

from treemt.analysis.explanation import Explainer, Explanation
from treemt.analysis.report import as_page, as_text
from treemt.cli import _options
from treemt.cli._lines import write_lines
from treemt.formats.glossary import read_glossary
from treemt.formats.lines import ReadOptions
from treemt.formats.trees import read_tree_records
from treemt.model.stored import configured, open_model, read_system
from treemt.model.stream import Line, notices_of, read_source
from treemt.runtime.progress import progress
from treemt.settings.config import load_config
from treemt.storage.output import output_file


@click.command(
    epilog=_options.example(
        "head -3 test.tree | treemt explain model",
        "treemt explain model some.conllu --html why.html",
    )
)
@click.argument("model")
@click.argument("trees", default="-")
@_options.annotations
@_options.output_option("--html", "Write a web page with every decision, in place of the text.")
@_options.glossary
@_options.config
@_options.text_reading
def command(
    model: str,
    trees: str,
    annotations: str | None,
    html: str | None,
    glossary: str | None,
    config_path: str | None,
    options: ReadOptions,
) -> None:
    """Translate TREES (by default, standard input), and draw each with its rules.

    The percentage beside a rule is the probability of its right-hand side: template and pushes.
    """
    terms = read_glossary(glossary, options.encoding) if glossary else None
    system = read_system(folder := open_model(model))
    explainer = Explainer(folder, configured(system, load_config(config_path, system.config)))

    def lines() -> Iterator[Line]:
        explained: list[Explanation] = []
        with output_file(html) if html else nullcontext() as page:
            for source in map(read_source, read_tree_records(trees, annotations, options)):
                if isinstance(source, tuple):
                    found = explainer.explain(source[1], terms)
                    explained += [found] if page else []
                    text = "" if page else as_text(found)
                    notices = notices_of(system, *source, found.translation)
                    source = Line(found.translation, text=text, notices=notices)
                yield source
            if page:
                page.write(as_page(explained).encode())

    write_lines(progress(lines(), "explain", "trees"), lambda _, line: [] if html else [line.text])
