"""`treemt tune`"""

from dataclasses import replace

import click

from treemt.cli import _options
from treemt.config import METRICS, PRO, TUNERS, with_flags
from treemt.data.formats.lines import ReadOptions
from treemt.features.word_pairs import WORD_PAIRS
from treemt.model.config_file import config_for
from treemt.model.stored import open_model, read_system
from treemt.training.tuning.adoption import adopt_tuning
from treemt.training.tuning.files import (
    check_references,
    fit_model_confidence,
    read_tuning_set,
    tune_beside,
    tune_model,
)
from treemt.training.tuning.filtering import filtered


@click.command(epilog=_options.example("treemt tune model --trees dev.tree --reference dev.de"))
@click.argument("model")
@click.option(
    "--trees",
    "--source",
    metavar="FILE",
    help="Source trees; or tokens, for a model that needs no trees.",
)
@_options.annotations
@_options.file_option("--reference", "Their translations, as tokens. Repeatable.", multiple=True)
@click.option("--like", metavar="MODEL", help="Or take the tuning of a model trained alike.")
@_options.domains
@_options.mixing
@_options.number(
    "--clusters", 0, "Split the sentences into N domains. 0 makes one for each corpus.", most=1000
)
@click.option(
    "--method",
    type=click.Choice(TUNERS),
    help="Minimum risk, or pairwise ranking optimisation.  [default: risk]",
)
@click.option(
    "--metric",
    type=click.Choice(METRICS),
    help="For minimum risk.  [default: auto, which is chrf where BLEU is very low]",
)
@click.option("--word-pairs", is_flag=True, help="With --method pro, tune sparse features too.")
@_options.number("--filter", 1, "Tune on the N short pairs that the model translates best.")
@click.option("--only-confidence", is_flag=True, help="Fit the confidence, and leave the weights.")
@_options.config
@_options.number("--iterations", 0, "Rounds of tuning.", most=1000)
@_options.seed
@click.option(
    "--force", "insists", is_flag=True, default=None, help="Tune on a set that seems wrong."
)
@_options.output_option("--out", "Write the weights here, for --config, and leave MODEL as it is.")
@_options.text_reading
@_options.jobs
def command(
    model: str,
    trees: str | None,
    annotations: str | None,
    reference: tuple[str, ...],
    like: str | None,
    domains: str | None,
    mixing: str | None,
    clusters: int | None,
    method: str | None,
    metric: str | None,
    word_pairs: bool,
    filter: int | None,
    only_confidence: bool,
    config_path: str | None,
    iterations: int | None,
    seed: int | None,
    insists: bool | None,
    out: str | None,
    options: ReadOptions,
    jobs: int,
) -> None:
    """Tune the weights of MODEL, on sentences that it was not trained on.

    Tuning starts from the untuned weights, and ends by fitting the model's confidence. After an
    interrupt, the same command resumes. For a model of several corpora, sentences without
    --domains are clustered. The weights of the tuning before are kept, as weights.previous.toml.
    """
    if out and (like or only_confidence):
        raise click.UsageError("--out is for new weights. Leave out --like and --only-confidence.")
    if like and not (trees or reference):
        adopt_tuning(open_model(model), open_model(like))
        click.echo(f"took the weights and the confidence of {like}")
        return
    if like or not (trees and reference):
        raise click.UsageError("Give --trees and --reference, or else --like.")
    folder = open_model(model)
    system = read_system(folder, tuned=False)
    config = config_for(system, config_path)
    settings = with_flags(config.tune, seed=seed, mixing=mixing, clusters=clusters, method=method)
    settings = with_flags(settings, metric=metric, force=insists)
    if is_pro := settings.method == PRO:
        config = replace(config, tune=with_flags(settings, pro_iterations=iterations))
    else:
        config = replace(config, tune=with_flags(settings, iterations=iterations))
    if word_pairs:
        config = replace(config, weights={**config.weights, WORD_PAIRS: 1.0})
    data = read_tuning_set(trees, annotations, reference, options, not system.labeler, domains)
    if only_confidence or filter:
        check_references(folder, system.configured(config), data)
    if only_confidence:
        fit_model_confidence(folder, data, jobs)
        click.echo(f"fitted the confidence on {len(data):,} sentences")
        return
    if filter:
        data = filtered(system.configured(config), data, filter)
    if out:
        tuned = tune_beside(folder, system, data, config, jobs, out, ", ".join([trees, *reference]))
    else:
        tuned = tune_model(folder, system, data, config, jobs)
    kept = f"iteration {tuned.iteration}"
    if tuned.iteration > 2 and not is_pro:
        kept += ", averaged with earlier ones"
    click.echo(f"kept the weights of {kept}: BLEU {tuned.bleu:.2f}")
