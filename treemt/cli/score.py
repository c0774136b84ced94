"""`treemt score`"""

import json
from dataclasses import asdict

import click

from treemt.cli import _options, _runs
from treemt.data.formats.lines import ReadOptions
from treemt.tools.evaluation.means import CHECKS
from treemt.tools.evaluation.scoring import METRICS, TOKENIZERS, Score, score_runs, score_texts
from treemt.tools.evaluation.tables import FORMATS, score_table
from treemt.tools.evaluation.texts import format_examples, read_texts

EXAMPLES = 3


@click.command(
    epilog=_options.example(
        "treemt score test.out --reference test.de",
        "treemt score test.out --reference test.de --tokenize auto --source test.en --examples 3",
        "treemt score baseline.out test.out --reference test.de",
        "treemt score --system 'old=old/*.out' --system 'new=new/*.out' --reference test.de",
    )
)
@_runs.systems
@_options.references
@click.option(
    "--metric",
    "metrics",
    type=click.Choice([*METRICS, *CHECKS]),
    multiple=True,
    default=METRICS[:3],
    help="Repeat for several. The last three need --source.",
)
@click.option(
    "--tokenize",
    type=click.Choice(TOKENIZERS),
    default="none",
    help="sacrebleu's tokeniser for BLEU and RIBES. auto chooses one from the text.",
)
@click.option("--lowercase", is_flag=True, help="Ignore letter case, as TER always does.")
@_options.number(
    "--samples", 10, "Of the bootstrap, and of the randomization.", most=10**5, default=1000
)
@_options.file_option("--source", "The source sentences, for the checks and the examples.")
@_options.number(
    "--examples", 0, f"Translations to show after the score.  [default: {EXAMPLES} with --source]"
)
@_options.text_reading
@_options.as_json
def command(
    outputs: tuple[str, ...],
    runs: dict[str, int],
    test: str,
    form: str,
    references: tuple[str, ...],
    metrics: tuple[str, ...],
    tokenize: str,
    lowercase: bool,
    samples: int,
    source: str | None,
    examples: int | None,
    options: ReadOptions,
    as_json: bool,
) -> None:
    """Score translations with sacrebleu.

    Given several files, test each later one against the first with the paired bootstrap. Given
    several runs of each system, print their mean and deviation, and test over all the runs.
    """
    if (checks := [name for name in metrics if name in CHECKS]) and not source:
        raise click.UsageError(f"--metric {checks[0]} needs --source.")
    if examples is None:
        examples = EXAMPLES if source and not (checks and as_json) and form == "text" else 0
    if examples and as_json:
        raise click.UsageError("Examples are printed as text. Leave out --json, or the examples.")
    texts = read_texts(outputs, references, source, options)
    if runs:
        scores = score_runs(texts, runs, metrics, tokenize, lowercase, samples, test)
    else:
        scores = score_texts(texts, metrics, tokenize, lowercase, samples, margins=form != "text")
    if as_json:
        click.echo(json.dumps([asdict(score) for score in scores], indent=2, ensure_ascii=False))
        return
    if runs or form != "text":
        names = [*runs] or [text.name for text in texts.outputs]
        by_system = [scores[n :: len(names)] for n in range(len(names))]
        click.echo(FORMATS[form](score_table(names, by_system)))
    else:
        _print_scores(scores)
    for example in format_examples(texts, examples):
        click.echo(f"\n{example}")


def _print_scores(scores: list[Score]) -> None:
    width = max(len(score.system) for score in scores)
    names = max(5, *(len(score.metric) for score in scores))
    for score in scores:
        line = f"{score.metric:{names}} {score.score:6.2f}"
        if score.margin is None:
            click.echo(f"{line}  {score.signature}")
        else:
            test = score.signature if score.p_value is None else f"p = {score.p_value:.4f}"
            click.echo(f"{line} ± {score.margin:.2f}  {score.system:{width}}  {test}")
