"""Measures what corrections do to other sentences: the model learns every other pair of a text,
and translates the rest before and after."""

import shutil
import tempfile
from pathlib import Path

import click
import sacrebleu

import treemt
from treemt.data.formats.lines import read_lines


@click.command(help=__doc__)
@click.argument("model")
@click.argument("source")
@click.argument("reference")
@click.option("--lines", default=600, show_default=True)
def main(model: str, source: str, reference: str, lines: int) -> None:
    sources, references = ([*read_lines(path)][:lines] for path in (source, reference))

    def report(name: str, path: Path, weighs: bool = True) -> None:
        loaded = treemt.load(path, config={"decode": {"weigh_corrections": weighs}})
        texts = [found.text for found in loaded.translate_texts(sources[1::2])]
        click.echo(f"{name}: BLEU {sacrebleu.corpus_bleu(texts, [references[1::2]]).score:.1f}")

    with tempfile.TemporaryDirectory() as work:
        report("before", copy := shutil.copytree(model, Path(work, "model")))
        treemt.load(copy).learn(sources[::2], references[::2])
        report("after", copy)
        report("with weigh_corrections = false", copy, weighs=False)


if __name__ == "__main__":
    main()
