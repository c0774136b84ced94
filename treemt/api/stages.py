"""The functions that make a model, open one, or score translations."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from treemt.api.inputs import (
    ConfigLike,
    File,
    Links,
    TreeLike,
    Words,
    as_files,
    settings_of,
)
from treemt.api.model import Model
from treemt.components.lm.arpa import read_arpa
from treemt.components.rules.extract import extract_files
from treemt.components.rules.extraction import open_extraction
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.errors import TreemtError
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.formats.lines import ReadOptions
from treemt.model.config_file import load_config
from treemt.training.pipeline.from_python import build_model
from treemt.training.train import train_model, training_config


def build(
    sources: File | Iterable[str] | Iterable[os.PathLike[str]] | None = None,
    targets: File | Iterable[str] | Iterable[os.PathLike[str]] | None = None,
    out: File | None = None,
    **options: Any,
) -> Model:
    """As `treemt build` does, whose flags are the `options`, as in `dev_source` or `config`.

    Each side is a file, or a list of raw sentences. Without `targets`, `sources` is a corpus file
    or a folder. The model is stored in `out`/model.
    """
    if out is None:
        raise TypeError("build() needs `out`, the folder for all that is made")
    return Model(build_model(sources, targets, Path(out).expanduser(), options))


def extract(
    trees: File | Iterable[TreeLike],
    target: File | Iterable[Words],
    align: File | Iterable[Links],
    out: File,
    *,
    annotations: File | Iterable[str] | None = None,
    config: ConfigLike = None,
    skip_invalid: bool = False,
    jobs: int = 1,
) -> Path:
    """Extracts the rules of a word-aligned corpus into the folder `out`, and returns its path. Each
    input is a file, or has an item for each pair."""
    settings, options = (
        load_config(settings_of(config)).extract,
        ReadOptions(skip_invalid=skip_invalid),
    )
    with as_files(trees=trees, target=target, align=align, annotations=annotations) as files:
        extract_files(
            CorpusFiles(**files, is_text=False), Path(out), settings, options, Compute(jobs)
        )
    return Path(out)


def train(
    extraction: File,
    out: File,
    *,
    config: ConfigLike = None,
    lm: File | None = None,
    jobs: int = 1,
) -> Model:
    """Trains a model on an extraction, and writes it to `out`. `lm` is an ARPA file."""
    opened = open_extraction(Path(extraction))
    language_model = None if lm is None else read_arpa(os.fspath(lm))
    train_model(
        opened,
        Path(out),
        training_config(opened, settings_of(config)),
        Compute(jobs),
        language_model,
    )
    return Model(out)


def load(path: File, *, config: ConfigLike = None) -> Model:
    """Opens a model folder or a moses.ini. `config` overrides its settings: a TOML file, or a
    dict of its sections."""
    return Model(path, config=config)


def score(
    translations: File | Iterable[Words],
    reference: File | Iterable[Words],
    *more_references: File | Iterable[Words],
    metrics: Sequence[str] = ("bleu", "chrf", "ter"),
    tokenize: str = "none",
    lowercase: bool = False,
) -> dict[str, float]:
    """The scores that `treemt score` prints, by metric. Each text is a file, or has an item for
    each sentence."""
    from treemt.tools.evaluation import scoring, texts  # slow to import

    if not {*metrics} <= {*scoring.METRICS} or tokenize not in scoring.TOKENIZERS:
        raise TreemtError(
            f"Choose metrics from {', '.join(scoring.METRICS)}, and tokenize from"
            f" {', '.join(scoring.TOKENIZERS)}."
        )
    others = {f"reference {n}": text for n, text in enumerate(more_references, 2)}
    with as_files(translations=translations, reference=reference, **others) as files:
        output, *references = files.values()
        read = texts.read_texts([output], references)
    found = scoring.score_texts(read, metrics, tokenize, lowercase)
    return {name: one.score for name, one in zip(dict.fromkeys(metrics), found, strict=True)}
