"""What a worker does for the pages: completion, the model's memory, and the editor's documents."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import accumulate
from typing import Any

from treemt.components.memory.concordance import concordance
from treemt.components.memory.segments import plain
from treemt.core.runtime.errors import InputError
from treemt.data.documents.source import Source
from treemt.data.formats.term_entries import TermEntry
from treemt.data.text.spans import Span, moved
from treemt.model.glossary_file import add_term, remove_term
from treemt.tools.editing.segments import Segment, Target, read_segments, sentence_spans, written
from treemt.tools.editing.workspace import Draft, Lesson
from treemt.translation.completion.completer import complete
from treemt.translation.translator import Translator
from treemt.web.jobs import NAME, Jobs

JOINED, SHOWN, LISTED = 8, 8, 50  # lines that one correction may join; pairs; corrections


class EditorJobs(Jobs):
    def complete(self, model: int, domain: str, source: str, prefix: str, count: int) -> list[str]:
        return complete(self.translators[model].asking(domain=domain), source, prefix, count)

    def sentences(self, model: int, text: str) -> list[Span]:
        """The parts of a text that are translated each by itself."""
        return [*_parts(self.translators[model], text)]

    def search(self, model: int, text: str, translation: str) -> dict[str, Any]:
        system = self.translators[model].model.system()
        corrections = system.memory.corrections if system.memory else []
        return asdict(concordance(text, translation, corrections, system.segments, SHOWN))

    def corrections(self, model: int) -> list[dict[str, Any]]:
        """The latest ones, latest first."""
        entries = self.translators[model].model.learner.journal.read()[: -LISTED - 1 : -1]
        return [{"number": x.number, "source": x.source, "target": x.target} for x in entries]

    def forget(self, model: int, source: str, target: str) -> list[str]:
        """It goes by the texts, since a number may have been given to another since. Returns any
        warnings."""
        learner, pair = self.translators[model].model.learner, (source.strip(), target.strip())
        numbers = [x.number for x in learner.journal.read() if (x.source, x.target) == pair]
        return learner.forget(numbers[-1:]) if numbers else []

    def term(self, model: int, source: str, target: str) -> None:
        add_term(self.translators[model].model.path, TermEntry(0, source, target))

    def remove_term(self, model: int, source: str, target: str) -> None:
        remove_term(self.translators[model].model.path, source, target)

    def teach(self, model: int, lessons: Sequence[Lesson]) -> tuple[list[bool], list[str]]:
        """Returns, for each lesson, whether it added a correction; and what to tell the user. A
        lesson that cannot be learned holds up no other."""
        are_new, notices = [], []
        for lesson in (x for x in lessons if x.forget):
            warnings = self.forget(model, lesson.source, lesson.forget)
            notices += [f"Segment {lesson.row + 1}: {warning}" for warning in warnings]
        learn = self.translators[model].model.learn
        for lesson in lessons:
            try:
                pair = NAME, None, lesson.source, lesson.learn
                are_new.append(bool(lesson.learn) and any([*learn([pair])]))
            except InputError as error:
                if error.path != NAME:  # the fault is not the lesson's
                    raise
                are_new.append(False)
                notices.append(
                    f"Segment {lesson.row + 1} is saved, but not learned: {error.message}"
                )
        return are_new, notices

    def drafts(self, model: int, domain: str, texts: list[str]) -> list[Draft]:
        translator = self.translators[model].asking(domain=domain, derivation=False)
        found = (x.brief().as_json() for x in translator.translate_texts(texts, NAME))
        return [
            {key: x[key] for key in ("text", "confidence", "origin", "warnings")} for x in found
        ]

    def segments(self, model: int, source: Source, format: str) -> tuple[list[Segment], list[str]]:
        return read_segments(source, format, self.translators[model].processor.reader)

    def written(
        self, source: Source, format: str, segments: Sequence[Segment], targets: Sequence[Target]
    ) -> tuple[bytes, list[int]]:
        return written(source, format, segments, targets)


def _parts(translator: Translator, text: str) -> Iterator[Span]:
    """Sentences; but a line that comes back whole is one part, as are lines that were corrected
    together."""
    lines, memory, done = text.split("\n"), translator.model.system().memory, 0
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    for n, line in enumerate(lines):
        if n < done or not line.strip():
            continue
        stops = (len(lines), *range(min(n + JOINED, len(lines)), n + 1, -1)) if memory else ()
        runs = ((stop, "\n".join(lines[n:stop])) for stop in stops if lines[stop - 1].strip())
        done, run = next((x for x in runs if memory and plain(x[1]) in memory.lines), (n + 1, line))
        is_whole = run != line or translator.recalls(line)
        spans = [(0, len(run))] if is_whole else sentence_spans(line, translator.processor.reader)
        yield from (moved(span, starts[n]) for span in spans)
