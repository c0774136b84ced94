"""`treemt build`"""

import sys
from collections.abc import Sequence
from typing import Any

import click

from treemt.cli import _options
from treemt.config import GRAMMARS
from treemt.training.pipeline.naming import as_flag, values_of
from treemt.training.pipeline.plan import Plan
from treemt.training.pipeline.runner import locked_work, run_plans
from treemt.training.pipeline.stages import plan_build
from treemt.training.pipeline.summary import summary
from treemt.training.pipeline.variables import ALIGNERS, Variables, read_variables


def _files(name: str, help: str) -> Any:
    return _options.file_option(name, help, multiple=True)


@click.command(
    epilog=_options.example(
        "treemt build --source all.en --target all.de --out work",
        "treemt build corpora/news-en-de --config fast --both --out work",
        "treemt build memory.tmx strings.po --target-language de --out work",
    )
)
@click.argument("corpora", metavar="[CORPUS]...", nargs=-1)
@click.option("--out", metavar="WORK", required=True, help="The folder for all that is made.")
@_files("--corpus", "The same as a CORPUS. Repeatable, as are the options for texts below.")
@_files(
    "--source", "Text, a sentence a line, raw or tokenised; or a document, or a folder of them."
)
@_files("--target", "Its translation.")
@_files("--dev-source", "The set to tune on.  [default: held out of the corpus]")
@_files("--dev-target", "Its translations.")
@_files("--dev-corpus", "Or both its sides in one file.")
@_files("--test-source", "The set to score.  [default: held out of the corpus]")
@_files("--test-target", "Its translations.")
@_files("--test-corpus", "Or both its sides in one file.")
@click.option("--source-language", metavar="CODE", help="Such as en.  [default: from the files]")
@click.option("--target-language", metavar="CODE", help="Such as de.  [default: from the files]")
@click.option("--config", metavar="fast|best|paper|FILE", help="A preset, or settings in TOML.")
@click.option("--both", is_flag=True, help="Also make the opposite model, WORK/reverse/model.")
@click.option("--with-corrections", is_flag=True, help="Also train on those of WORK/model.")
@click.option(
    "--final/--no-final",
    default=None,
    help="Whether to train again after tuning, with the dev set too.  [default: if that is at least"
    " 3% of the training set]",
)
@click.option(
    "--parser",
    metavar="NAME",
    help="learn, a spaCy model, a UDPipe file, or a folder of `treemt parser`.  [default: an"
    " installed spaCy model that fits, or else learn]",
)
@click.option(
    "--student/--no-student",
    default=None,
    help="Whether a faster parser learns from that one.  [default: for a large corpus]",
)
@_options.file_option("--treebank", "Source-language trees, for the parser to learn from too.")
@click.option("--grammar", type=click.Choice(GRAMMARS), help="[default: tree-labeling]")
@click.option("--aligner", type=click.Choice(ALIGNERS), help="[default: treemt]")
@click.option(
    "--domain",
    "domains",
    metavar="NAME=CORPUS",
    multiple=True,
    help="A named corpus, in place of CORPUS. Or one of its files, as in ui.dev-source=FILE.",
)
@_files("--monolingual", "Further target text, for the language models.")
@_options.file_option("--dictionary", "Source phrase, tab, target phrase: for words that are rare.")
@_options.source_lexicon
@_options.target_lexicon
@_options.file_option("--lm", "An ARPA language model, in place of one of the target side.")
@click.option("--preorder", metavar="RULES", help="Put the source into the target's order first.")
@click.option("--roles", metavar="learn|DIR", help="Mark subjects and objects for those rules.")
@_options.zero_subjects
@_options.file_option("--trees", "Your own parses, beside --source or in its place.")
@_options.annotations
@_options.file_option("--align", "Your own word links. The text is then taken as tokenised.")
@_options.file_option("--dev-trees", "As --trees.")
@_options.file_option("--dev-annotations", "As --annotations.")
@_options.file_option("--test-trees", "As --trees.")
@_options.file_option("--test-annotations", "As --annotations.")
@click.option("--sample", metavar="DIR", help="In place of a corpus, the trees of `init`'s sample.")
@_options.tokenized
@_options.encoding
@click.option("--unescape", is_flag=True, help="Undo Moses escapes such as &apos;.")
@click.option("--clean", metavar="FLAGS", multiple=True, help="Further flags of `treemt clean`.")
@click.option("--extract", metavar="FLAGS", multiple=True, help="Further flags of `extract`.")
@_options.number("--seed", 0, "Of tuning.", most=2**31 - 1)
@_options.number("--train-seed", 0, "Of training.", most=2**31 - 1)
@click.option(
    "--share", metavar="DIR", help="Take a stage from any build under DIR that has run it."
)
@click.option("--until", metavar="STAGE", default="", help="Stop after this stage.")
@_options.jobs
@_options.scheduler
def command(corpora: tuple[str, ...], domains: tuple[str, ...], until: str, **options: Any) -> None:
    """Build a tuned and scored model, WORK/model, from parallel text.

    A CORPUS is a file with both languages, or a folder of files such as train.en, train.de and
    dev.en. Run again, the command goes on where it stopped, and redoes only what has changed.
    """
    options["corpus"] = (*corpora, *options["corpus"])
    has_text = domains or any(options[name] for name in ("corpus", "source", "target", "trees"))
    if not (has_text or options["sample"]):
        raise click.UsageError("Give a CORPUS, or --source and --target.")
    if has_text and options["sample"]:
        raise click.UsageError("--sample takes the place of a corpus. Give only one of them.")
    named = [text.partition("=")[::2] for text in domains]
    if not all(map(all, named)):
        raise click.UsageError("--domain takes NAME=CORPUS, as in --domain ui=ui.po.")
    given = read_variables(values_of(options, named), as_flag)
    with locked_work(given.work, as_flag):
        run_and_report(plan_build(given), given, until)


def run_and_report(plans: Sequence[Plan], given: Variables, until: str) -> None:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    outcomes = run_plans(plans, given, until, on_terminal)
    click.echo(summary(plans, outcomes))
