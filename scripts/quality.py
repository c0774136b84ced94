"""Builds a model of each raw corpus, scores it, and rewrites the tables of the manual.

CORPORA is as for pipelines.py. A build that is done already, in --work, is not repeated.
"""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

import click
import sacrebleu
from common import RESULTS, ROOT, publish, table, treemt
from pipelines import Pipelines

from treemt.data.formats.lines import read_lines

# The other systems' figures are of their published output, scored in the same way.
NEURAL = {
    "en-sw": "24.4 / 52.5 (ByT5); 26.6 / 56.4 (M2M-100)",
    "sw-en": "27.2 / 50.6 (ByT5); 29.8 / 54.8 (M2M-100)",
    "KFTT": "24.9 / 30.4 (a Transformer)",
    **dict.fromkeys(["de-dsb", "fr-wo", "GNOME", "Koran"], ""),
}
HELSINKI = {
    "es-aym": "2.8 / 31.0",
    "es-bzd": "5.2 / 21.3",
    "es-cni": "6.1 / 33.2",
    "es-nah": "3.2 / 30.1",
}
HELSINKI_MEAN = "28.9"


@dataclass(frozen=True)
class Scores:
    bleu: float
    chrf: float
    length: float  # the output's characters, over the reference's

    def cells(self) -> list[str]:
        return [f"{self.bleu:.1f} / {self.chrf:.1f}", f"{self.length:.2f}"]


def built(texts: Pipelines, corpus: str) -> Scores:
    is_japanese, work = corpus == "KFTT", texts.work / corpus
    parser = ["--parser", texts.spacy, "--student"] if is_japanese else ["--parser", "learn"]
    final = "--final" if corpus in HELSINKI else "--no-final"
    treemt("build", *texts.flags(corpus), *parser, final, "--out", work)
    files = work / "test.out", texts.text(corpus, "test", 1)
    output, reference = ([*read_lines(str(file))] for file in files)
    if is_japanese:
        output, reference = ([*map(normalized_japanese, side)] for side in (output, reference))
    bleu = sacrebleu.corpus_bleu(output, [reference], tokenize="ja-mecab" if is_japanese else None)
    length = sum(map(len, output)) / sum(map(len, reference))
    return Scores(bleu.score, sacrebleu.corpus_chrf(output, [reference]).score, length)


def normalized_japanese(line: str) -> str:
    """A line in NFKC and lower case, without spaces. The neural baseline's output can be
    scored only in that form, so ours is too."""
    return "".join(unicodedata.normalize("NFKC", line).lower().split())


def raw(texts: Pipelines) -> str:
    rows = ([name, *built(texts, name).cells(), peers] for name, peers in NEURAL.items())
    return table(["BLEU / chrF", "treemt", "Length", "Neural"], rows)


def americas(texts: Pipelines) -> str:
    found = {name: built(texts, name) for name in HELSINKI}
    rows = [[name, *scores.cells(), HELSINKI[name]] for name, scores in found.items()]
    mean = sum(scores.chrf for scores in found.values()) / len(found)
    rows.append(["Mean chrF", f"{mean:.1f}", "", HELSINKI_MEAN])
    return table(["BLEU / chrF", "treemt", "Length", "Helsinki"], rows)


PARTS = {"raw": raw, "americas": americas}


@click.command(help=__doc__)
@click.argument("corpora", type=click.Path(exists=True, path_type=Path))
@click.option("--work", type=Path, default=ROOT / "work" / "quality", help="For what it makes.")
@click.option("--spacy", default="en_core_web_sm", help="The English model.")
@click.option("--part", "parts", type=click.Choice([*PARTS]), multiple=True, default=[*PARTS])
def main(corpora: Path, work: Path, spacy: str, parts: list[str]) -> None:
    texts = Pipelines(corpora, Path(), work.resolve(), spacy)
    for part in parts:
        publish(RESULTS / "quality.md", part, PARTS[part](texts))


if __name__ == "__main__":
    main()
