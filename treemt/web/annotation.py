"""The routes of `treemt annotate`. The page keeps a sentence's choices, and sends them all."""

from collections.abc import Collection
from dataclasses import dataclass

from starlette.applications import Starlette

from treemt.tools.annotation.annotator import MOST_WORDS, Annotator
from treemt.tools.annotation.choices import KINDS, Choice
from treemt.web.guards import Refusal
from treemt.web.requests import Given, application, pages, posted

MOST_CHOICES = 2000


@dataclass(frozen=True)
class Annotating:
    """The annotation page's routes. No handler awaits anything, so they need no lock."""

    annotator: Annotator
    keys: Collection[str]

    def application(self) -> Starlette:
        posts = self.following, self.view, self.accept, self.withdraw, self.finished, self.reopen
        return application([*pages({"/": "annotate.html"}), *posted(posts, self.keys)])

    async def following(self, given: Given) -> object:
        return self.annotator.following(given.number("start", len(self.annotator.entries)) - 1)

    async def view(self, given: Given) -> object:
        focus = given.number("start", MOST_WORDS), given.number("stop", MOST_WORDS)
        return self.annotator.view(self._sentence(given), _choices(given), focus)

    async def accept(self, given: Given) -> object:
        replaces = given.values.get("replaces") is True
        self.annotator.accept(number := self._sentence(given), _choices(given), replaces)
        return self.annotator.following(number)

    async def finished(self, given: Given) -> object:
        return {"sentences": self.annotator.finished_with(given.text("q", ""))}

    async def reopen(self, given: Given) -> object:
        choices = self.annotator.choices_of_finished(number := self._sentence(given))
        own = {"sentence": number, "key": given.text("key"), "choices": choices}
        return self.annotator.following(number) | own

    async def withdraw(self, given: Given) -> object:
        self.annotator.finished.withdraw(
            self.annotator.entries[number := self._sentence(given)].words
        )
        return self.annotator.following(number - 1)

    def _sentence(self, given: Given) -> int:
        """The number of the request's sentence, checked by its key: a page that was opened before a
        restart may have another sentence under that number."""
        number = given.number("sentence", len(self.annotator.entries) - 1)
        if given.text("key", "") != self.annotator.entries[number].key:
            raise Refusal(409, "The text or the parser has changed. Reload the page.")
        return number


def _choices(given: Given) -> list[Choice]:
    rows = given.values.get("choices", [])
    if not isinstance(rows, list) or len(rows) > MOST_CHOICES:
        raise Refusal(400, f"Invalid request: choices is no list of up to {MOST_CHOICES}")
    for row in rows:
        if (
            not isinstance(row, list)
            or [*map(type, row)] != [str, int, int, str]
            or row[0] not in KINDS
        ):
            raise Refusal(400, "Invalid request: a choice is a kind, a start, a stop and a label")
    return [
        Choice(kind, a, b, " ".join(given.checked("label", x).split())) for kind, a, b, x in rows
    ]
