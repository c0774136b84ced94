"""The state of an unfinished tuning run, kept in the model folder."""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import damaged_as_error, open_folder, write_arrays, write_manifest
from treemt.core.storage.output import output_folder

KIND, VERSION = "tuning checkpoint", 2  # 1 has n-best lists too


@dataclass(frozen=True)
class Progress:
    weights: Array  # a row for each iteration
    scores: Array


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    run: str  # a digest of the model, the data and the settings: only the same run resumes

    def load(self) -> Progress | None:
        if not self.path.exists():
            return None
        try:
            folder = open_folder(self.path, KIND, VERSION, oldest=1)
            with damaged_as_error(self.path):
                if folder.meta["run"] == self.run:
                    return from_arrays(Progress, folder.arrays("progress.arrays"))
        except TreemtError as error:
            logging.getLogger("treemt").warning(f"tuning starts afresh, since {error}")
            self.clear()
        return None

    def save(self, progress: Progress) -> None:
        with output_folder(self.path, KIND) as folder:
            entry = write_arrays(folder / "progress.arrays", to_arrays(progress))
            write_manifest(folder, KIND, VERSION, {"run": self.run}, [entry])

    def clear(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)
