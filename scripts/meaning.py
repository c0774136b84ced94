"""Measures on a test set how a model keeps negations, how often it warns, and its confidence."""

import json
import re
from pathlib import Path

import click
import sacrebleu
from common import table, treemt
from scipy.stats import spearmanr

from treemt.data.formats.lines import read_lines
from treemt.features.interface import LOST


@click.command(help=__doc__)
@click.argument("model", type=Path)
@click.argument("text", type=Path)
@click.argument("reference", type=Path)
@click.option("--negations", nargs=2, help="A pattern for those of the source, and of the target.")
def main(model: Path, text: Path, reference: Path, negations: tuple[str, str] | None) -> None:
    found = [*map(json.loads, treemt("translate", model, text, "--json").splitlines())]
    sources, wanted = ([*read_lines(str(path))] for path in (text, reference))
    outputs = [record["text"] for record in found]
    is_warned = [any(x["kind"] == LOST for x in record["warnings"]) for record in found]
    scores = [sacrebleu.sentence_chrf(a, [b]).score for a, b in zip(outputs, wanted, strict=True)]
    correlation = spearmanr([record["confidence"] for record in found], scores)[0]
    rows = [
        ["BLEU", f"{sacrebleu.corpus_bleu(outputs, [wanted]).score:.2f}"],
        ["chrF", f"{sacrebleu.corpus_chrf(outputs, [wanted]).score:.2f}"],
        ["Lines with a warning of lost meaning", f"{sum(is_warned) / len(found):.1%}"],
        ["Spearman of confidence with chrF", f"{correlation:.3f}"],
    ]
    if negations:
        patterns = negations[0], negations[1], negations[1]
        has = [
            [bool(re.search(pattern, line, re.IGNORECASE)) for line in lines]
            for pattern, lines in zip(patterns, (sources, wanted, outputs), strict=True)
        ]
        cases = [*zip(*has, is_warned, strict=True)]
        negated = [(kept, warned) for source, meant, kept, warned in cases if source and meant]
        lost = [warned for kept, warned in negated if not kept]
        rows += [
            ["Negations kept", f"{len(negated) - len(lost)} of {len(negated)}"],
            ["Of the others, warned of", f"{sum(lost)} of {len(lost)}"],
            ["Negated only in the output", str(sum(case[:3] == (0, 0, 1) for case in cases))],
        ]
    print(table([model.name, text.name], rows))


if __name__ == "__main__":
    main()
