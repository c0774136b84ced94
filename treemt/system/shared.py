"""A model that is cheap to send to a worker, which maps the same files for itself."""

from dataclasses import dataclass
from pathlib import Path
from threading import Lock

from treemt.config import Config
from treemt.errors import TreemtError
from treemt.formats.store import FileEntry
from treemt.system.stored import System, open_model, read_system
from treemt.system.translator import configured

Files = tuple[FileEntry, ...]

# The model that this process last used. Forked workers inherit it.
_loaded: dict[Files, System] = {}
_loading = Lock()


@dataclass(frozen=True)
class SharedModel:
    path: Path
    files: Files
    config: Config

    def system(self) -> System:
        with _loading:
            if self.files not in _loaded:
                try:
                    same = open_shared(self.path).files == self.files
                except TreemtError as error:
                    raise TreemtError(f"On a worker: {error} Is it on shared storage?") from None
                if not same:
                    raise TreemtError(
                        f"A worker finds another model at {self.path}. Was it replaced?"
                    )
            return configured(_loaded[self.files], self.config)


def open_shared(path: str | Path) -> SharedModel:
    folder = open_model(path)
    system, files = read_system(folder), tuple(folder.files.values())
    _loaded.clear()
    _loaded[files] = system
    return SharedModel(folder.path.absolute(), files, system.config)
