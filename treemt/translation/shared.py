"""A model that is cheap to send to a worker, which maps the same files for itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from treemt.config import Config
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.folder import FileEntry, damaged_as_error
from treemt.data.formats.corrections import Correction
from treemt.model.stored import open_model, read_system
from treemt.model.system import System
from treemt.translation.corrections import Given, Learner

Files = tuple[FileEntry, ...]


@dataclass(frozen=True)
class SharedModel:
    """A model's folder with its settings. Pickling it leaves the arrays behind."""

    path: Path
    files: Files
    config: Config
    loaded: System | None = field(default=None, repr=False)  # forked workers inherit it

    def system(self) -> System:
        """The model under these settings, with all the corrections that are on disk by now."""
        system = self._trained()
        with damaged_as_error(self.path):
            memory = self.learner.memory(system) if self.files else system.memory
        return replace(system.configured(self.config), memory=memory)

    def learn(self, pairs: Sequence[Given]) -> Iterator[list[Correction]]:
        with damaged_as_error(self.path):
            yield from self.learner.learn(self._trained(), pairs)

    @property
    def learner(self) -> Learner:
        if not self.files:
            raise TreemtError(f"{self.path} cannot keep corrections. Train a model with treemt.")
        new = Learner(self.path, " ".join(file.checksum for file in self.files))
        learner: Learner = self._trained().cache.setdefault(Learner, new)
        return learner

    def _trained(self) -> System:
        return self.loaded or _load_on_worker(self.path, self.files)

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedModel, (self.path, self.files, self.config)


def open_shared(path: str | Path) -> SharedModel:
    """Loads a model folder, or the system that a moses.ini describes."""
    if Path(path).is_file() and Path(path).suffix == ".ini":
        from treemt.model.moses import read_moses  # slow to import

        system = read_moses(str(path))
        return SharedModel(Path(path).absolute(), (), system.config, system)
    system = read_system(folder := open_model(path))
    return SharedModel(folder.path.absolute(), tuple(folder.files.values()), system.config, system)


@lru_cache(maxsize=1)
def _load_on_worker(path: Path, files: Files) -> System:
    try:
        model = open_shared(path)
    except TreemtError as error:
        raise TreemtError(f"On a worker: {error} Is it on shared storage?") from None
    if model.files != files:
        raise TreemtError(f"A worker finds another model at {path}. Was it replaced?")
    assert model.loaded
    return model.loaded
