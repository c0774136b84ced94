"""`treemt rank`"""

import json
from dataclasses import asdict
from functools import partial

import click

from treemt.cli import _options
from treemt.cli._plot import plotted
from treemt.data.formats.judgements import read_judgements
from treemt.tools.ranking import report
from treemt.tools.ranking.models import MODELS, gaussian
from treemt.tools.ranking.perplexity import perplexities
from treemt.tools.ranking.standings import standings
from treemt.tools.ranking.tally import Tally


@click.command(
    epilog=_options.example(
        "treemt rank comparisons.csv --plot ranks.png",
        "treemt rank wmt12.RNK_results.csv --task de-en --perplexity",
    )
)
@click.argument("judgements")
@_options.task
@click.option(
    "--model",
    type=click.Choice([*MODELS]),
    default="irt-gaussian",
    metavar="NAME",
    help=f"One of {', '.join(MODELS)}.",
)
@click.option(
    "--radius",
    type=click.FloatRange(0.01, 10),
    metavar="X",
    help="Within which irt-gaussian's judges tie.  [default: fitted]",
)
@click.option("--perplexity", is_flag=True, help="Compare all the models on held-out judgements.")
@_options.number("--samples", 10, "Of the bootstrap.", most=10**4, default=1000)
@_options.seed
@_options.output_option("--plot", "Also draw the result, as .png, .svg or .pdf.")
@_options.encoding
@_options.as_json
def command(
    judgements: str,
    task: str | None,
    model: str,
    radius: float | None,
    perplexity: bool,
    samples: int,
    seed: int | None,
    plot: str | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Rank systems from human comparisons.

    JUDGEMENTS is one of WMT's ranking files, or a table with the columns system1, system2 and
    preference (1, 2 or tie), and if known segment and judge.
    """
    if radius and (perplexity or MODELS[model] is not gaussian):
        raise click.UsageError("--radius is only for a ranking by irt-gaussian.")
    with plotted(plot) as figure:
        read = read_judgements(judgements, task, encoding)
        if perplexity:
            curves = perplexities(Tally.of(read), seed or 0)
            record, lines = {"perplexity": curves}, report.perplexity_table(curves)
            if figure:
                report.draw_perplexities(curves, figure.subplots())
                figure.legend(loc="outside right upper")
        else:
            fit = partial(gaussian, radius=radius) if radius else MODELS[model]
            found = standings(read, fit, samples, seed or 0)
            record, lines = asdict(found), report.standings_table(found)
            if figure:
                report.draw_standings(found, figure)
    click.echo(json.dumps(record, indent=2, ensure_ascii=False) if as_json else "\n".join(lines))
