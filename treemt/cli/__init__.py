"""The `treemt` command: finds the subcommand, and turns its failures into exit statuses."""

import gc
import logging
import os
import sys
from collections import Counter
from importlib import import_module
from typing import Any

import click

from treemt import __version__
from treemt.cli import _process
from treemt.core.runtime.child import die_with_parent
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.progress import print_message

# By the user's job. NAME is `command` in treemt/cli/NAME.py, which is imported only when it runs.
GROUPS = {
    "From a corpus to translations": {
        "build": "Build a tuned and scored model from parallel text.",
        "translate": "Translate plain text or a document with a model.",
        "info": "Show a model's languages, scores, size and settings.",
        "explain": "Show the rules and decisions behind translations.",
        "edit": "Translate a document in an editor, which learns as you go.",
        "serve": "Translate over HTTP, and on a page in the browser.",
        "pack": "Write a model as one file, to hand on.",
        "init": "Start a project: a Makefile, a config and a sample corpus.",
    },
    "Judge and combine any systems' output": {
        "score": "Measure BLEU, chrF, TER and RIBES, and test the differences.",
        "compare": "Sort the errors of some outputs, and show where they differ.",
        "rank": "Rank systems from human comparisons.",
        "combine": "Make one better translation of several systems' outputs.",
    },
    "Correct and adapt a model": {
        "learn": "Teach a model corrected translations, at once.",
        "corrections": "List, change, forget and export those corrections.",
        "terms": "Propose terms from the corpus, or give a model a glossary to keep.",
        "assess": "Tell how well a model will do on documents, and what would help it.",
        "matches": "Find near matches among corrections and training pairs.",
        "adapt": "Add a domain to a model, from a small tuning set.",
    },
    "Prepare a corpus": {
        "clean": "Read a corpus of any format, and drop its bad pairs.",
        "split": "Hold dev and test sets out of a parallel corpus.",
        "join": "Put the corpora of several domains end to end.",
        "prepare": "Cut raw text into sentences and tokens, and learn its spacing.",
        "tokenize": "Tokenise and truecase the target side.",
        "parser": "Train a parser on a treebank or on word links, and measure it.",
        "parse": "Parse the source side: with such a parser, spaCy or UDPipe.",
        "align": "Link the words of a parallel corpus.",
        "check": "Report the problems and statistics of a corpus.",
    },
    "Train and decode, stage by stage": {
        "plan": "Write the stages of `make pipeline`. make calls it.",
        "extract": "Extract rules from a parsed, word-aligned corpus.",
        "lm": "Estimate an n-gram language model, as an ARPA file.",
        "train": "Train a model on an extraction.",
        "tune": "Tune a model's weights on a development set.",
        "decode": "Translate parse trees with a model.",
        "force": "Find how a model can write given translations, if it can.",
    },
    "Work with treebanks": {
        "similar": "Find the trees that are most like a tree or a sentence.",
        "annotate": "Correct a parser's trees, on a page in the browser.",
        "roles": "Find subjects, objects and omitted subjects.",
    },
    "Study a language pair, and feed other decoders": {
        "coverage": "Measure how much of a corpus small rules explain.",
        "rules": "List, filter and sort the rules of an extraction or a model.",
        "grammar": "Write a GHKM, phrase, Hiero or SAMT table for other decoders.",
        "preorder": "Put source words into the order of the target language.",
    },
}
COMMANDS = {name: help for group in GROUPS.values() for name, help in group.items()}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"treemt.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            from difflib import get_close_matches

            for nearest in get_close_matches(args[0], COMMANDS, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {nearest!r}?")
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            for option in _repeated_options(command, ctx, rest):
                print_message(f"warning: {option} takes one value, so only the last is used.")
        return name, command, rest

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for heading, group in GROUPS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), help) for name, help in group.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return self._invoke_and_flush(ctx)
        except KeyboardInterrupt:
            ctx.exit(_process.INTERRUPTED)
        except BrokenPipeError:
            ctx.exit(_process.PIPE_CLOSED)
        except (TreemtError, OSError, MemoryError) as error:
            print_message(f"error: {_describe(error)}")
            ctx.exit(1)

    def _invoke_and_flush(self, ctx: click.Context) -> Any:
        # A full disk may show only at the flush, and then outweighs the command's own status.
        try:
            result = super().invoke(ctx)
        except (SystemExit, click.exceptions.Exit):
            sys.stdout.flush()
            raise
        sys.stdout.flush()
        return result


def _repeated_options(command: click.Command, parent: click.Context, args: list[str]) -> list[str]:
    """The options that `args` give several values, of which click keeps only the last."""
    ctx = click.Context(command, parent, resilient_parsing=True)
    _, rest, given = command.make_parser(ctx).parse_args([*args])
    if isinstance(command, click.Group) and rest and (inner := command.get_command(ctx, rest[0])):
        return _repeated_options(inner, ctx, rest[1:])
    return [
        option.opts[0]
        for option, times in Counter(given).items()
        if times > 1
        and isinstance(option, click.Option)
        and not (option.multiple or option.is_flag)
    ]


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Try fewer --jobs or a smaller input."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        print_message(prefix + record.getMessage())


@click.group(
    "treemt",
    cls=_Commands,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, message="treemt %(version)s")
def cli() -> None:
    """Syntax-based machine translation as tree labeling."""
    logger = logging.getLogger("treemt")
    handler, level = _Messages(), logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)

    @click.get_current_context().call_on_close
    def restore() -> None:
        logger.removeHandler(handler)
        logger.setLevel(level)


def main() -> None:
    """Run treemt as this process's program. To call it from Python or a test, use `cli`."""
    # OpenBLAS starts a thread per core when numpy loads, and treemt has no work for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # treemt makes many small objects, and next to no cycles.
    _process.keep_freed_memory()
    _process.use_utf8()
    die_with_parent()
    with _process.dying_of_interrupts():
        try:
            cli(prog_name="treemt")
        finally:
            _process.finish_output()
            gc.freeze()  # Spares the exit a search for garbage.
