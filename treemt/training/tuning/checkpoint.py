"""The state of an unfinished tuning run, kept in MODEL/tuning or beside the file of `--out`.

It is a stored folder. Its `meta.run` is the `run_digest`, and progress.arrays holds the fields of
`Progress`, or for PRO those of `ProProgress` in pro_loop.py.
"""

import json
import logging
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TypeVar

from xxhash import xxh3_64_hexdigest

from treemt.config import PRO, Config, TuneSettings
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)
from treemt.core.storage.output import output_folder
from treemt.data.syntax.tree import Tree
from treemt.features.word_pairs import WORD_PAIRS

# Version 1 also has n-best lists, which are not read. 2 drops them, and 3 adds the pool of PRO.
KIND, VERSION = "tuning checkpoint", 3
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Progress:
    weights: Array  # a row for each iteration
    scores: Array


P = TypeVar("P", bound=Progress)


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    run: str  # a digest of the model, the data and the settings: only the same run resumes

    def load(self, kind: type[P]) -> P | None:
        """The stored progress, if it is of this run."""
        if not self.path.exists():
            return None
        try:
            folder = open_folder(self.path, KIND, VERSION, oldest=1)
            with damaged_as_error(self.path):
                if folder.meta["run"] == self.run:
                    done = from_arrays(kind, folder.arrays("progress.arrays"))
                    log.info(f"resuming after iteration {len(done.scores) - 1}")
                    return done
        except TreemtError as error:
            log.warning(f"tuning starts afresh, since {error}")
            self.clear()
        return None

    def save(self, progress: Progress) -> None:
        with output_folder(self.path, KIND) as folder:
            entry = write_arrays(folder / "progress.arrays", to_arrays(progress))
            write_manifest(folder, KIND, VERSION, {"run": self.run}, [entry])

    def clear(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


def run_digest(folder: Folder, data: Sequence[tuple[Tree, list[list[str]]]], config: Config) -> str:
    """What identifies a tuning run: its model, its sentences with their references, its settings.

    The digested text is part of the stored format, since a later release must resume a checkpoint.
    So it is spelled out here, and has only the settings that the model itself knows."""
    files = (
        f"{name!r}: FileEntry(name={x.name!r}, size={x.size!r}, checksum={x.checksum!r})"
        for name, x in folder.files.items()
    )
    pairs = (f"({_tree_text(tree)}, {references!r})" for tree, references in data)
    stored = folder.meta["config"]
    settings: dict[str, object] = {
        name: {key: value for key, value in section.items() if key in stored[name]}
        for name, section in asdict(config).items()
    }
    settings["tune"] = [config.tune.seed, config.tune.nbest]
    if config.tune.metric != TuneSettings.metric:
        settings["metric"] = config.tune.metric
    if config.tune.method == PRO:
        settings["tune"] = [PRO, config.tune.seed, config.tune.pro_nbest]
        settings[WORD_PAIRS] = bool(config.weights.get(WORD_PAIRS))
    if any(domains := [tree.domain for tree, _ in data]):
        settings["domains"] = [config.tune.mixing, domains]
    run = ["{" + ", ".join(files) + "}", "[" + ", ".join(pairs) + "]", settings]
    return xxh3_64_hexdigest(json.dumps(run).encode())


def _tree_text(tree: Tree) -> str:
    annotations = "None"
    if x := tree.annotations:
        annotations = (
            f"Annotations(governors={x.governors!r}, relations={x.relations!r},"
            f" lemmas={x.lemmas!r}, morphology={x.morphology!r})"
        )
    return (
        f"Tree(labels={tree.labels!r}, parents={tree.parents!r}, words={tree.words!r},"
        f" annotations={annotations}, functions={tree.functions!r})"
    )
