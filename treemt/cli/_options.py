"""Options that several subcommands share."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from itertools import chain
from typing import Any

import click

from treemt.config import BINARIZATIONS, MIXINGS
from treemt.core.runtime.parallel import default_jobs
from treemt.core.storage.output import check_not_in_model
from treemt.data.formats.lines import ReadOptions

Command = Callable[..., Any]


def file_option(name: str, help: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(name, metavar="FILE", help=help, **settings)


def output_option(name: str, help: str, **settings: Any) -> Callable[[Command], Command]:
    """A file to write, which may not be one that the command reads."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def guarded(**values: Any) -> Any:
            others = dict(click.get_current_context().params)
            out = others.pop(name[2:].replace("-", "_"))
            given = chain(*(x if isinstance(x, tuple) else [x] for x in others.values()))
            inputs = [x for x in given if isinstance(x, str) and os.path.isfile(x)]
            if out and os.path.isfile(out) and any(os.path.samefile(out, x) for x in inputs):
                raise click.UsageError(f"{name} would replace the input {out}. Name another file.")
            if out:
                check_not_in_model(out)
            return command(**values)

        return file_option(name, help, **settings)(guarded)

    return decorate


def number(
    name: str, least: int, help: str, most: int = 10**9, **settings: Any
) -> Callable[[Command], Command]:
    return click.option(name, type=click.IntRange(least, most), metavar="N", help=help, **settings)


def binarize(
    help: str = "How to split wide nodes.", **settings: Any
) -> Callable[[Command], Command]:
    return click.option("--binarize", type=click.Choice(BINARIZATIONS), help=help, **settings)


def example(*lines: str) -> str:
    """An epilog that click leaves unwrapped."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


jobs = click.option(
    "--jobs",
    type=click.IntRange(1),
    metavar="N",
    default=default_jobs,
    show_default="all cores",
    help="Cores to use. The result is the same.",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."
)
config = click.option("--config", "config_path", metavar="FILE", help="Settings, in TOML.")
annotations = file_option("--annotations", "CoNLL-U for the same sentences as the bracketed trees.")
_TREES = "Source trees: brackets, CoNLL-U or Moses XML."
trees = file_option("--trees", _TREES, required=True)
references, plain_references = (
    click.option("--reference", "references", metavar="FILE", required=True, multiple=True, help=x)
    for x in ("Tokenised reference translations. Repeat for several.", "Repeat for several.")
)
task = click.option("--task", metavar="NAME", help="Such as de-en, if the judgements have several.")
encoding = click.option("--encoding", metavar="NAME", help="Of input that is not UTF-8 or UTF-16.")
source_lexicon = file_option(
    "--source-lexicon", "Word forms: UniMorph's table, or Hunspell's .dic."
)
target_lexicon = file_option("--target-lexicon", "The same for the target language.")
glossary = file_option("--glossary", "Terms to fix: TBX, XLSX, CSV, or lines with a tab.")
rules = file_option("--rules", 'Your own rules, such as: VP ( "eats" x0:NP ) ||| x0 "isst"')
parser = click.option("--parser", metavar="NAME", help="In place of the one trained with.")
domains = file_option("--domains", "The name of each pair's corpus or domain, one a line.")
domain = click.option(
    "--domain", metavar="NAME", default="auto", help="One of the model's; auto chooses by sentence."
)
mixing = click.option(
    "--mixing",
    type=click.Choice(MIXINGS),
    help="Weighted counts of the corpora, or linear interpolation.  [default: counts]",
)
recall = click.option(
    "--recall/--no-recall",
    default=None,
    help="Whether a training sentence gets its one translation.  [default: recall]",
)
source_language = click.option(
    "--source-language", metavar="CODE", help="Such as en. A model records it."
)
target_language = click.option(
    "--target-language", metavar="CODE", help="Such as de. A model records it."
)
tokenized = click.option(
    "--tokenized/--raw",
    default=None,
    help="Whether the text is tokenised.  [default: told from its punctuation]",
)
out_file = output_option("--out", "The file to write; .gz, .bz2 and .xz compress.", default="-")
like = click.option(
    "--like", metavar="DIR", help="A preparation, whose segmenter cuts the treebank's words."
)
roles = click.option("--roles", metavar="DIR", help="From `treemt roles train`: mark roles first.")
zero_subjects = click.option(
    "--zero-subjects", is_flag=True, help="With --roles, add a word for each omitted subject."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
seed = number("--seed", 0, "For sampling.", most=2**31 - 1)


def listening(port: int) -> Callable[[Command], Command]:
    """The options of a server, passed on as `listening` for `open_access`."""

    def decorate(command: Command) -> Command:
        @click.option("--host", default="127.0.0.1", metavar="H", help="The address to listen on.")
        @number("--port", 0, "0 takes any that is free.", most=65535, default=port)
        @file_option("--api-key-file", "A key on each line, one of which a request must have.")
        @click.option("--public", is_flag=True, help="Allow another --host without keys.")
        @click.option(
            "--allow-origin", metavar="URL", multiple=True, help="A site whose pages may call it."
        )
        @wraps(command)
        def gathered(**values: Any) -> Any:
            names = "host", "port", "api_key_file", "public", "allow_origin"
            return command(listening=tuple(map(values.pop, names)), **values)

        return gathered

    return decorate


def _reading(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Adds options that are fields of ReadOptions, and passes them on as `options`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def gathered(**values: Any) -> Any:
            chosen = {
                name: values.pop(name) for name in ReadOptions.__annotations__ if name in values
            }
            return command(options=ReadOptions(**chosen), **values)

        decorated: Command = gathered
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


_TEXT = (
    encoding,
    click.option("--unescape", is_flag=True, help="Undo Moses escapes such as &apos;."),
)
_LINKS = (
    click.option(
        "--index-base",
        type=click.IntRange(0, 1),
        metavar="0|1",
        default=0,
        help="Where links count from.",
    ),
    click.option("--reverse-links", is_flag=True, help="The links name the target word first."),
    click.option(
        "--links", type=click.Choice(["sure", "all"]), default="all", help="Which links to use."
    ),
)
_LENIENCE = (
    click.option("--skip-invalid", is_flag=True, help="Skip and count bad pairs."),
    click.option("--force", is_flag=True, help="Go on though a file seems slipped or reversed."),
)
corpus_reading = _reading(*_LINKS, *_TEXT, *_LENIENCE)
treebank_reading = _reading(
    *_TEXT, click.option("--skip-invalid", is_flag=True, help="Skip and count bad trees.")
)


def text_reading(command: Command) -> Command:
    """For plain text. A --source or --target that holds both languages is refused."""

    @_reading(*_TEXT)
    @wraps(command)
    def guarded(**values: Any) -> Any:
        for path in filter(None, (values.get("source"), values.get("target"))):
            from treemt.data.corpus.corpus_file import require_one_side  # slow to import

            require_one_side(path, values["options"].encoding)
        return command(**values)

    return guarded


def _trees_or_text(command: Command) -> Command:
    text = file_option("--source", "Or tokenised source text, where no trees are needed.")
    return file_option("--trees", _TREES)(text(command))


def _corpus(
    source: Callable[[Command], Command],
    reading: Callable[[Command], Command],
    command: Command,
    either_trees: bool = False,
) -> Command:
    """The files of an aligned corpus, passed on as `files`, and how to read them, as `options`."""
    from treemt.data.corpus.pairs import CorpusFiles  # slow to import, and not for `decode`

    @source
    @file_option("--target", "Tokenised translations, one a line.", required=not either_trees)
    @file_option("--align", "Word links: Pharaoh (0-0 1-2), NAACL or GIZA++.", required=True)
    @annotations
    @reading
    @wraps(command)
    def gathered(
        trees: str | None, target: str | None, align: str, annotations: str | None, **values: Any
    ) -> Any:
        text = values.pop("source", None)
        if (trees is None) == (text is None):
            raise click.UsageError("Give either --trees or --source.")
        files = CorpusFiles(
            text or trees or "", target or "", align, annotations, is_text=not trees
        )
        if either_trees:
            if bool(target) == bool(parses := values["target_trees"]) or (parses and trees):
                raise click.UsageError("Give --target, or else --target-trees with --source.")
            if parses:  # read as the other direction
                files, given = CorpusFiles(parses, text, align, annotations), values["options"]
                values["options"] = replace(given, reverse_links=not given.reverse_links)
            values["target_trees"] = bool(parses)
        return command(files=files, **values)

    return gathered


corpus = partial(_corpus, trees, corpus_reading)
corpus_or_text = partial(_corpus, _trees_or_text, corpus_reading)
_target_trees = file_option(
    "--target-trees", "Their parses: in place of --target, or beside it for a --program."
)
corpus_with_either_trees = partial(
    _corpus,
    lambda command: _trees_or_text(_target_trees(command)),
    corpus_reading,
    either_trees=True,
)
corpus_as_it_is = partial(_corpus, trees, _reading(*_LINKS, *_TEXT))
