"""`treemt compare`"""

import json
from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import asdict
from itertools import chain, islice

import click

from treemt.cli import _options, _runs
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.output import output_file, output_folder
from treemt.core.storage.streams import display_name
from treemt.data.formats.judgements import read_judgements
from treemt.data.formats.lines import ReadOptions, read_lines
from treemt.tools.evaluation import report, terrorcat
from treemt.tools.evaluation.comparison import (
    judged_lines,
    most_different,
    profile,
    rate_table,
    system_names,
)
from treemt.tools.evaluation.scoring import Score, mean_score, score_runs, score_texts
from treemt.tools.evaluation.tables import FORMATS
from treemt.tools.evaluation.tagging import Tagger
from treemt.tools.evaluation.texts import read_texts
from treemt.tools.evaluation.words import keys_in, words_of

METRICS = ("bleu", "chrf", "ribes")


@click.command(
    epilog=_options.example(
        "treemt compare old.out new.out --reference test.de --source test.en --html compare.html",
        "treemt compare systems/*.txt --reference test.de --judgements ranks.csv --learn metric",
        "treemt compare old.out new.out --reference test.de --terrorcat metric",
    )
)
@_runs.systems
@_options.plain_references
@_options.file_option("--source", "The source sentences, to show on the page.")
@_options.output_option("--html", "Also write a page, with the errors of some lines coloured.")
@_options.number("--examples", 0, "Lines on the page.", default=30)
@_options.file_option("--frequencies", "Text that tells which words are rare, as in training.")
@click.option("--tagger", metavar="NAME", help="A parser, for lemmas and parts of speech.")
@click.option("--terrorcat", "metric", metavar="DIR", help="Also score with this learned metric.")
@_options.file_option("--judgements", "Human comparisons of these outputs, as `rank` reads them.")
@_options.task
@click.option("--learn", metavar="DIR", help="Write a metric that is learned from --judgements.")
@click.option(
    "--variant",
    type=click.Choice(terrorcat.VARIANTS),
    help="Of the metric to --learn. The last three are the paper's.  [default: logistic]",
)
@_options.text_reading
@_options.as_json
@_options.jobs
def command(
    outputs: tuple[str, ...],
    runs: dict[str, int],
    test: str,
    form: str,
    references: tuple[str, ...],
    source: str | None,
    html: str | None,
    examples: int,
    options: ReadOptions,
    as_json: bool,
    jobs: int,
    **more: str,
) -> None:
    """Show how the outputs of any systems differ: scores, errors by kind, and examples.

    Of a system's several runs, the figures are means, and the examples are the first run's.
    """
    if runs and (more["learn"] or more["metric"]):
        raise click.UsageError("TerrorCat takes one OUTPUT for each system, and no --system.")
    if bool(more["judgements"]) != bool(more["learn"]) or (more["learn"] and more["metric"]):
        raise click.UsageError("Give --judgements with --learn, or else --terrorcat.")
    if more["variant"] and not more["learn"]:
        raise click.UsageError("--variant needs --learn. A learned metric knows its own.")
    if len(outputs) < 2 and (more["learn"] or more["metric"]):
        raise click.UsageError("TerrorCat compares outputs with each other. Give at least two.")
    metric = terrorcat.read_terrorcat(more["metric"]) if more["metric"] else None
    if metric and metric.is_tagged != bool(more["tagger"]):
        way = "with" if metric.is_tagged else "without"
        raise TreemtError(f"{more['metric']} was learned {way} --tagger. Use it {way} one.")
    with output_file(html) if html else nullcontext() as page:
        texts = read_texts(outputs, references, source, options)
        names = [*runs] or system_names([x.name for x in texts.outputs])
        truth = texts.references[0].lines
        systems = judged_lines(texts, tagger := Tagger(truth, more["tagger"]))
        text = read_lines(more["frequencies"], options.encoding) if more["frequencies"] else truth
        frequency = Counter(key for line in text for key in keys_in(words_of(line, tagger.cuts)))
        variant = metric.variant if metric else more["variant"] or terrorcat.LOGISTIC
        rates = rate_table(systems, variant, jobs) if metric or more["learn"] else []
        if more["learn"]:
            metric = _learned(rates, names, variant, more, options)
        judged = iter(systems)
        groups = [[*islice(judged, runs.get(name, 1))] for name in names]
        profiles = [
            profile(x, [*chain(*some)], frequency) for x, some in zip(names, groups, strict=True)
        ]
        systems = [some[0] for some in groups]
        if runs:
            flat = score_runs(texts, runs, METRICS, "auto", test=test)
        else:
            flat = score_texts(texts, METRICS, "auto", margins=True)
        if metric:
            each = zip(texts.outputs, 100 * metric.scores(rates), strict=True)
            flat += [mean_score(text.name, "TerrorCat", wins) for text, wins in each]
        scores: list[list[Score]] = [flat[n :: len(names)] for n in range(len(names))]
        tables, shown = report.tables_of(profiles, scores), most_different(systems, examples)
        if page:
            lines = texts.source.lines if texts.source else None
            page.write(report.as_page(tables, systems, lines, shown).encode())
    if as_json:
        records = [
            asdict(found) | {"scores": [*map(asdict, some)]}
            for found, some in zip(profiles, scores, strict=True)
        ]
        record = {"systems": records, "most_different": [n + 1 for n in shown]}
        click.echo(json.dumps(record, indent=2, ensure_ascii=False))
    elif html != "-":
        click.echo("\n\n".join(map(FORMATS[form], tables)))


def _learned(
    rates: terrorcat.Table,
    names: Sequence[str],
    variant: str,
    flags: dict[str, str],
    options: ReadOptions,
) -> terrorcat.TerrorCat:
    with output_folder(flags["learn"], terrorcat.KIND) as folder:
        read = read_judgements(flags["judgements"], flags["task"], options.encoding)
        known = [name + ".txt" if name + ".txt" in read.systems else name for name in names]
        place, is_tagged = display_name(flags["judgements"]), bool(flags["tagger"])
        metric = terrorcat.train_terrorcat(
            rates, known, read.comparisons, place, is_tagged, variant
        )
        terrorcat.write_terrorcat(folder, metric)
    return metric
