"""`treemt rank`"""

import json
from dataclasses import asdict

import click

from treemt.cli import _options
from treemt.cli._plot import plotted
from treemt.data.formats.judgements import read_judgements
from treemt.tools.ranking import report
from treemt.tools.ranking.gibbs import CHAINS, DRAWS, chain_named
from treemt.tools.ranking.models import MODELS, gaussian, model_named
from treemt.tools.ranking.perplexity import learners, perplexities
from treemt.tools.ranking.standings import sampled_standings, standings
from treemt.tools.ranking.tally import Tally

SAMPLES = 1000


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
    help="Within which irt-gaussian's judges tie.  [default: fitted; with --gibbs, 0.4]",
)
@click.option("--gibbs", is_flag=True, help="Estimate the irt models by Gibbs sampling.")
@click.option("--perplexity", is_flag=True, help="Compare all the models on held-out judgements.")
@_options.file_option("--learn-from", "For --perplexity: other judgements to learn from.")
@_options.number(
    "--samples", 10, f"For the intervals.  [default: {SAMPLES}; with --gibbs, {DRAWS}]", most=10**4
)
@_options.seed
@_options.output_option("--plot", "Also draw the result, as .png, .svg or .pdf.")
@_options.encoding
@_options.as_json
def command(
    judgements: str,
    task: str | None,
    model: str,
    radius: float | None,
    gibbs: bool,
    perplexity: bool,
    learn_from: str | None,
    samples: int | None,
    seed: int | None,
    plot: str | None,
    encoding: str | None,
    as_json: bool,
) -> None:
    """Rank systems from human comparisons.

    JUDGEMENTS is one of WMT's ranking files, or a table with the columns system1, system2 and
    preference (1, 2 or tie), and if known segment and judge.
    """
    if radius and not perplexity and MODELS[model] is not gaussian:
        raise click.UsageError("--radius is only for irt-gaussian.")
    if gibbs and not perplexity and model not in CHAINS:
        raise click.UsageError(f"--gibbs is only for {' and '.join(CHAINS)}.")
    if learn_from and not perplexity:
        raise click.UsageError("--learn-from needs --perplexity.")
    with plotted(plot) as figure:
        read = read_judgements(judgements, task, encoding)
        if perplexity:
            others = Tally.of(read_judgements(learn_from, task, encoding)) if learn_from else None
            models = learners(gibbs, radius, seed or 0)
            curves = perplexities(Tally.of(read), seed or 0, models, others)
            record, lines = {"perplexity": curves}, report.perplexity_table(curves)
            if figure:
                report.draw_perplexities(curves, figure.subplots())
                figure.legend(loc="outside right upper")
        else:
            if gibbs:
                chain = chain_named(model, radius)
                found = sampled_standings(read, chain, samples or DRAWS, seed or 0)
            else:
                found = standings(read, model_named(model, radius), samples or SAMPLES, seed or 0)
            record, lines = asdict(found), report.standings_table(found)
            if figure:
                report.draw_standings(found, figure)
    click.echo(json.dumps(record, indent=2, ensure_ascii=False) if as_json else "\n".join(lines))
