"""An open document: its segments, a person's edits, and the model's drafts of the rest."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from treemt.data.formats.glossary import atoms
from treemt.tools.editing.edits import (
    CONFIRMED,
    UNTOUCHED,
    Edit,
    Place,
    append_edits,
    new_key,
    read_edits,
)
from treemt.tools.editing.segments import Segment, Target, without_codes

Draft = dict[str, Any]  # with the text, confidence, origin and warnings of `Translation.as_json`
NEXT = 10  # segments after a confirmed one, which any correction has drafted again
COMMON, FEW = 0.05, 20  # a word in more than both this share and this many segments affects none


class Lesson(NamedTuple):
    """What the model must forget and learn for one segment. Either may be empty."""

    row: int
    source: str
    forget: str
    learn: str


class Workspace:
    """Each change to a row raises `revision`, so that a page can ask for what is new to it."""

    def __init__(self, path: Path, segments: Sequence[Segment], remarks: Sequence[str]) -> None:
        """`path` is the file of edits."""
        self.path, self.segments, self.remarks = path, segments, [*remarks]
        self.header, edits, unread = read_edits(path)
        self._rows_of, self._places = defaultdict[str, list[int]](list), list[Place]()
        seen = Counter[tuple[str, str]]()
        for row, segment in enumerate(segments):
            self._places.append((segment.source, segment.key, seen[segment.source, segment.key]))
            seen[segment.source, segment.key] += 1
            self._rows_of[segment.source].append(row)
        self.edits = {n: edits.pop(x) for n, x in enumerate(self._places) if x in edits}
        if others := sum(edit.state != UNTOUCHED for edit in edits.values()):
            self.remarks.append(
                f"{others:,} edits are of text that is gone. {path.name} keeps them."
            )
        if unread:
            self.remarks.append(
                f"{path.name}:{unread[0]}: lines that are no edits are ignored ({len(unread):,})."
            )
        self.drafts, self.stale = dict[str, Draft](), set[str]()  # both by source
        self.run, self.revision, self.lessons_given = new_key(), 1, 0
        self._changed = {n: 1 for x in self.edits for n in self._rows_of[segments[x].source]}

    def edit_of(self, row: int) -> Edit:
        return self.edits.get(row, _NO_EDIT)

    def draft_of(self, row: int) -> Draft | None:
        """A repetition of a confirmed segment has the latest such text."""
        source = self.segments[row].source
        if text := self._confirmed.get(source):
            return {"text": text, "confidence": 1.0, "origin": "repeated", "warnings": []}
        return self.drafts.get(source)

    def changes(self, since: int) -> list[dict[str, Any]]:
        return [
            {
                "row": row,
                "text": self.edit_of(row).text,
                "state": self.edit_of(row).state,
                "draft": self.draft_of(row),
                "stale": bool(self.undrafted([row])),
            }
            for row, revision in self._changed.items()
            if revision > since
        ]

    def save(self, changes: Mapping[int, tuple[str, str]]) -> None:
        """Stores the text and the state of some rows."""
        time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._store(
            {
                n: replace(self.edit_of(n), text=a, state=b, time=time)
                for n, (a, b) in changes.items()
            }
        )

    def undrafted(self, rows: Iterable[int]) -> list[str]:
        """The sources of those rows that want a draft, or a new one."""
        sources = (self.segments[n].source for n in rows if self.edit_of(n).state == UNTOUCHED)
        wanting = (x for x in sources if x not in self.drafts or x in self.stale)
        return [*dict.fromkeys(x for x in wanting if x not in self._confirmed)]

    def keep_drafts(self, drafts: Mapping[str, Draft], lessons_given: int) -> None:
        """`lessons_given` is from when they were begun. If it has risen, they are stale already."""
        self.drafts |= drafts
        self.stale -= drafts.keys()
        self.stale |= drafts.keys() if lessons_given != self.lessons_given else set()
        self._touch(drafts)

    def lessons(self) -> list[Lesson]:
        """What makes the model's corrections agree with the confirmed segments, oldest first."""
        found = []
        for row, edit in sorted(self.edits.items(), key=lambda item: item[1].time):
            if (wanted := edit.text if edit.state == CONFIRMED else "") != edit.taught:
                source = self.segments[row].source
                is_ours = edit.is_new and self._heir(row) is None
                found.append(Lesson(row, source, edit.taught if is_ours else "", wanted))
        return found

    def record_lessons(self, lessons: Sequence[Lesson], are_new: Sequence[bool]) -> None:
        for lesson, is_new in zip(lessons, are_new, strict=True):
            edit, changes = self.edit_of(lesson.row), {}
            if edit.is_new and not lesson.forget and (heir := self._heir(lesson.row)) is not None:
                changes[heir] = replace(self.edits[heir], is_new=True)
            self._store(changes | {lesson.row: replace(edit, taught=lesson.learn, is_new=is_new)})
            self.affect(lesson.source, range(lesson.row, lesson.row + NEXT + 1))

    def affect(self, text: str, rows: Iterable[int] = ()) -> None:
        """Has these rows drafted again, and those that share a word with a source text."""
        most = max(COMMON * len(self.segments), FEW)
        sharing = (self._sources_with.get(word, ()) for word in atoms(without_codes(text)))
        sources = {source for some in sharing if len(some) <= most for source in some}
        sources |= {self.segments[n].source for n in rows if n < len(self.segments)}
        self.stale |= sources & self.drafts.keys()
        self.lessons_given += 1
        self._touch(sources & self.drafts.keys())

    def targets(self) -> list[Target]:
        found = []
        for row in range(len(self.segments)):
            edit, draft = self.edit_of(row), self.draft_of(row)
            if edit.state == UNTOUCHED and draft:
                found.append(Target(draft["text"], False, draft["warnings"]))
            else:
                found.append(Target(edit.text, edit.state == CONFIRMED))
        return found

    def confirmed_pairs(self) -> list[tuple[str, str, str]]:
        """Each distinct one as plain text, with its time."""
        confirmed = ((n, x) for n, x in sorted(self.edits.items()) if x.state == CONFIRMED)
        times = {
            (without_codes(self.segments[row].source), without_codes(edit.text)): edit.time
            for row, edit in confirmed
        }
        return [(*pair, time.partition(".")[0] + "Z") for pair, time in times.items()]

    def _heir(self, row: int) -> int | None:
        """Another row that is confirmed with what this one has taught."""
        rows, text = self._rows_of[self.segments[row].source], self.edits[row].taught
        edits = ((n, self.edit_of(n)) for n in rows if n != row)
        return next((n for n, x in edits if (x.state, x.text) == (CONFIRMED, text)), None)

    def _store(self, edits: Mapping[int, Edit]) -> None:
        append_edits(self.path, ((self._places[row], edit) for row, edit in edits.items()))
        self.edits |= edits
        vars(self).pop("_confirmed", None)
        self._touch(self.segments[row].source for row in edits)

    def _touch(self, sources: Iterable[str]) -> None:
        self.revision += 1
        self._changed |= {n: self.revision for source in sources for n in self._rows_of[source]}

    @cached_property
    def _confirmed(self) -> dict[str, str]:
        edits = sorted(self.edits.items(), key=lambda item: item[1].time)
        return {self.segments[n].source: x.text for n, x in edits if x.state == CONFIRMED}

    @cached_property
    def _sources_with(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for source in self._rows_of:
            for word in filter(str.isalnum, {*atoms(source)}):
                found[word].append(source)
        return found


_NO_EDIT = Edit()
