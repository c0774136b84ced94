"""Translates a folder into a folder. One bad file does not stop the rest."""

import logging
import os
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.filesystem import locked
from treemt.core.storage.folder import describe_file
from treemt.core.storage.output import output_file
from treemt.data.documents import drafts
from treemt.data.documents.drafts import Drafted
from treemt.data.documents.formats import HEAD, format_of, read_file, suffix_of
from treemt.data.documents.prose.markdown import fragments_in
from treemt.data.formats.limits import some_of
from treemt.translation.documents.translation import Options, Outcome, Translate, lines_of
from treemt.translation.documents.updates import CURRENT, KEPT, Update
from treemt.translation.results import Translation

COPIED, IGNORED, FAILED = "copied", "ignored", "failed"
_EXPLAINED = {KEPT: "kept, as people's work", COPIED: "copied, as no document", IGNORED: "ignored"}
log = logging.getLogger("treemt")


def translate_folder(
    folder: Path, out: Path, translate: Translate, options: Options
) -> list[Outcome]:
    """All passages are translated as one stream, and each file is written as soon as it can be."""
    if out.resolve() in (folder.resolve(), *folder.resolve().parents):
        raise TreemtError(
            f"The translations would mix with the files of {folder}. Name another folder."
        )
    if out.exists() and not out.is_dir():
        raise TreemtError(
            f"{out} is a file, and the translation of a folder is a folder. Name one."
        )
    out.mkdir(parents=True, exist_ok=True)
    with locked(out.resolve() / drafts.KIND):
        work = _Folder(folder, out, options, drafts.read_drafts(out))
        names, outcomes = work.listed()
        stream = _Stream(translate, work.survey(names))
        try:
            for name in names:
                outcomes.append(work.translate(name, stream))
                if stream.failure:
                    raise stream.failure
            stream.finish()
        finally:
            drafts.write_drafts(out, work.records)
    return outcomes


def log_states(outcomes: list[Outcome]) -> None:
    for state, words in _EXPLAINED.items():
        if names := [outcome.name for outcome in outcomes if outcome.state == state]:
            log.info(f"{words}: {some_of(names)}")
    for outcome in (outcome for outcome in outcomes if outcome.error):
        log.error(outcome.error)
    counts = Counter(outcome.state for outcome in outcomes)
    log.info(
        "files: " + (", ".join(f"{n:,} {state}" for state, n in counts.most_common()) or "none")
    )


class _Stream:
    """A `Translate` that takes the lines that were foreseen from one run of another."""

    def __init__(self, translate: Translate, foreseen: list[str]) -> None:
        self._translate, self._foreseen = translate, set(foreseen)
        self._coming = zip(foreseen, translate(foreseen), strict=True)
        self._found: dict[str, Translation] = {}
        self.failure: TreemtError | None = None  # of the model, which no later file would escape

    def finish(self) -> None:
        """Lets the workers and the progress bar end."""
        self._found.update(self._coming)

    def __call__(self, lines: list[str]) -> Iterator[Translation]:
        if others := [line for line in lines if line not in self._foreseen]:  # a file has changed
            self._found.update(zip(others, self._translate(others), strict=True))
        for line in lines:
            while line not in self._found:
                try:
                    self._found.update([next(self._coming)])
                except TreemtError as error:
                    self.failure = error
                    raise
            yield self._found[line]


@dataclass
class _Folder:
    folder: Path
    out: Path
    options: Options
    records: dict[str, Drafted]
    linked: frozenset[str] = field(default_factory=frozenset)

    def listed(self) -> tuple[list[str], list[Outcome]]:
        """The paths of the files within the folder, and what is hidden or is no file."""
        names, ignored, unread = [], [], list[OSError]()
        for parent, folders, files in os.walk(self.folder, onerror=unread.append):
            for path in (Path(parent, name) for name in sorted([*folders, *files])):
                is_folder = (
                    path.name in folders
                    and not path.is_symlink()
                    and path.resolve() != self.out.resolve()
                )
                if path.name.startswith((".", "~$")) or not (is_folder or path.is_file()):
                    ignored.append(Outcome(str(path), IGNORED))
                    folders[:] = [name for name in folders if name != path.name]
                elif not is_folder:
                    names.append(path.relative_to(self.folder).as_posix())
        return sorted(names), ignored + [_failure(str(x.filename), x) for x in unread]

    def survey(self, names: list[str]) -> list[str]:
        """The distinct lines that the files need translated, in their order."""
        lines: dict[str, None] = {}
        for name in names:
            with suppress(TreemtError, OSError):  # `translate` reports it
                if update := self._update(name):
                    lines |= dict.fromkeys(lines_of(update.passages))
                if suffix_of(name) in ("md", "mdx", "markdown"):
                    self.linked |= fragments_in(
                        read_file(str(self.folder / name)).decode(errors="replace")
                    )
        return [*lines]

    def translate(self, name: str, translate: Translate) -> Outcome:
        try:
            before = self._state(name)
            if not (update := self._update(name)):
                return self._copy(name)
            data, record, outcome = update.finish(translate)
            if self._state(name) != before:
                raise TreemtError(
                    f"{self.out / name} was changed meanwhile. Run the command again."
                )
            if data is not None:
                (self.out / name).parent.mkdir(parents=True, exist_ok=True)
                with output_file(self.out / name) as file:
                    file.write(data)
            self.records[name] = record
            return outcome
        except (TreemtError, OSError) as error:
            return _failure(str(self.folder / name), error)

    def _update(self, name: str) -> Update | None:
        """None for a file that is no document."""
        path, old = self.folder / name, self.out / name
        with path.open("rb") as file:
            format = format_of(name, file.read(HEAD))
        if not format:
            return None
        source = replace(self.options.source(read_file(str(path)), str(path)), linked=self.linked)
        existing = (
            replace(source, data=read_file(str(old)), name=str(old)) if old.exists() else None
        )
        return Update(source, format, existing, self.records.get(name))

    def _copy(self, name: str) -> Outcome:
        """A file that a person has put in its place, such as a translated picture, stays."""
        path, copy = self.folder / name, self.out / name
        own, old = _file_digest(path), _file_digest(copy) if copy.exists() else None
        if old and old not in (own, self.records.get(name, Drafted()).whole):
            return Outcome(str(path), KEPT)
        if old != own:
            copy.parent.mkdir(parents=True, exist_ok=True)
            with path.open("rb") as original, output_file(copy, compress=False) as file:
                shutil.copyfileobj(original, file)
        self.records[name] = Drafted(own, own)
        return Outcome(str(path), CURRENT if old == own else COPIED)

    def _state(self, name: str) -> str:
        return _file_digest(self.out / name) if (self.out / name).exists() else ""


def _file_digest(path: Path) -> str:
    return describe_file(path).checksum


def _failure(name: str, error: Exception) -> Outcome:
    if isinstance(error, OSError):
        return Outcome(name, FAILED, error=f"{error.filename or name}: {error.strerror}.")
    return Outcome(name, FAILED, error=str(error))
