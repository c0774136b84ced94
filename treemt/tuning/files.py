"""Tunes a model folder on files."""

import json
import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from xxhash import xxh3_64_hexdigest

from treemt.formats.lines import ReadOptions, parse_sentence
from treemt.formats.parallel import read_parallel_lines
from treemt.formats.trees import parse_tree, read_tree_records
from treemt.model.stored import System, configured, write_weights
from treemt.model.stream import notice
from treemt.runtime.errors import InputError
from treemt.settings.config import Config
from treemt.storage.filesystem import locked
from treemt.storage.folder import Folder, damaged_as_error
from treemt.syntax.tree import Tree
from treemt.tuning.checkpoint import Checkpoint
from treemt.tuning.tune import Tuned, tune

TuningSet = list[tuple[Tree, list[list[str]]]]
log = logging.getLogger("treemt")


def read_tuning_set(
    trees: str,
    annotations: str | None,
    references: Sequence[str],
    options: ReadOptions,
    may_be_text: bool = False,
) -> TuningSet:
    """Each tree with its references. Failed parses and empty references are left out."""
    records = list(read_tree_records(trees, annotations, options, None, may_be_text))
    rows = list(read_parallel_lines(references, options.encoding))
    if len(records) != len(rows):
        raise InputError(
            trees if len(records) > len(rows) else references[0],
            records[len(rows)].line if len(records) > len(rows) else len(records) + 1,
            f"this sentence has no partner: {trees} has {len(records)} trees, and {references[0]}"
            f" has {len(rows)} lines. Give the same sentences in the same order.",
        )
    pairs = [
        (parse_tree(record), [parse_sentence(line, options.unescape) for line in row])
        for record, row in zip(records, rows, strict=True)
    ]
    usable = [(tree, texts) for tree, texts in pairs if tree.words and any(texts)]
    if not usable:
        raise InputError(trees, None, "there is no tree with a reference to tune on.")
    if len(usable) < len(pairs):
        log.warning(f"skipped {len(pairs) - len(usable)} pairs with a failed parse or no reference")
    return usable


def tune_model(folder: Folder, system: System, data: TuningSet, config: Config, jobs: int) -> Tuned:
    """Starts from the weights in `config`, and writes the best ones into the folder."""
    trees, references = [tree for tree, _ in data], [texts for _, texts in data]
    longest = max(trees, key=lambda tree: len(tree.words))
    if system.labeler and (remark := notice(system.source, longest)):
        log.warning(remark)
    # Only the settings that the model has, so that a later release finds the same checkpoint.
    settings: dict[str, object] = {
        name: {key: value for key, value in section.items() if key in folder.meta["config"][name]}
        for name, section in asdict(config).items()
    }
    settings["tune"] = [config.tune.seed, config.tune.nbest]
    run = json.dumps([repr(folder.files), repr(data), settings]).encode()
    checkpoint = Checkpoint(folder.path / "tuning", xxh3_64_hexdigest(run))
    with locked(Path(folder.path).resolve()), damaged_as_error(folder.path):
        tuned = tune(configured(system, config), trees, references, config.tune, jobs, checkpoint)
        comment = f"Tuned to BLEU {tuned.bleu:.2f}. Delete this file to undo the tuning."
        write_weights(folder, {"weights": tuned.weights, "decode": tuned.decode}, comment)
        checkpoint.clear()
    return tuned
