"""Our own routes, for pages and other tools that help a person to translate."""

from collections.abc import Collection
from dataclasses import dataclass

from starlette.routing import Route

from treemt.data.formats.labels import AUTO
from treemt.web.dispatch import Job
from treemt.web.guards import Refusal
from treemt.web.models import Models
from treemt.web.requests import Given, limited, posted
from treemt.web.service import ALTERNATIVES, CHARACTERS, SMALL

EXPLAINED, PHRASE = 5000, 200  # characters to explain or complete; to search for, or of a term


@dataclass(frozen=True)
class Assistance:
    models: Models
    keys: Collection[str]

    def routes(self) -> list[Route]:
        reading = self.explain, self.complete, self.sentences, self.search
        return posted(
            [*reading, self.corrections, self.forget, self.term, self.remove_term], self.keys
        )

    async def explain(self, given: Given) -> object:
        text = limited(given.text("q"), EXPLAINED)
        arguments = await self.models.chosen(given, text), given.text("domain", AUTO), text
        return await self.models.run(Job("explain", arguments, is_large=len(text) > SMALL))

    async def complete(self, given: Given) -> object:
        text = limited(given.text("q"), EXPLAINED)
        prefix = limited(given.text("prefix", ""), 2 * EXPLAINED)
        model, count = (
            await self.models.chosen(given, text),
            given.number("alternatives", ALTERNATIVES),
        )
        arguments = model, given.text("domain", AUTO), text, prefix, 1 + count
        return {"completions": await self.models.run(Job("complete", arguments))}

    async def sentences(self, given: Given) -> object:
        text = limited(given.text("q"), CHARACTERS)
        arguments = await self.models.chosen(given, text), text
        return {"spans": await self.models.run(Job("sentences", arguments))}

    async def search(self, given: Given) -> object:
        text, translation = _phrase(given, "q"), limited(given.text("translation", ""), PHRASE)
        arguments = await self.models.chosen(given, text), text, translation.strip()
        return await self.models.run(Job("search", arguments))

    async def corrections(self, given: Given) -> object:
        job = Job("corrections", (await self.models.chosen(given, ""),))
        return {"corrections": await self.models.change(job)}  # only who may learn may list them

    async def forget(self, given: Given) -> object:
        source, target = (limited(given.text(name), CHARACTERS) for name in "qs")
        notices = await self.models.change(
            Job("forget", (await self.models.chosen(given, source), source, target))
        )
        return {"success": True} | ({"notices": notices} if notices else {})

    async def term(self, given: Given) -> object:
        source, target = _phrase(given, "q"), _phrase(given, "s")
        await self.models.change(
            Job("term", (await self.models.chosen(given, source), source, target))
        )
        return {"success": True}

    async def remove_term(self, given: Given) -> object:
        source, target = _phrase(given, "q"), _phrase(given, "s")
        model = await self.models.chosen(given, source)
        await self.models.change(Job("remove_term", (model, source, target)))
        return {"success": True}


def _phrase(given: Given, name: str) -> str:
    if not (text := " ".join(limited(given.text(name), PHRASE).split())):
        raise Refusal(400, f"Invalid request: missing {name} parameter")
    return text
