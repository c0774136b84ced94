"""What `serve` and `edit` share."""

import logging
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from treemt.cli import _options
from treemt.cli._process import release_freed_memory
from treemt.components.parsing.language import likeliest_language
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.pack import is_pack
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.languages import standard_tag
from treemt.data.formats.units import Languages
from treemt.tools.editing.library import Library
from treemt.translation.shared import SharedModel
from treemt.translation.translator import Translator
from treemt.web.dispatch import Dispatcher
from treemt.web.editor_jobs import EditorJobs
from treemt.web.offers import Offer
from treemt.web.served import Opening
from treemt.web.server import Access, open_access, run_server

COMMON_WORDS = 500


@dataclass(frozen=True)
class Serving:
    """The options of a server, with its socket."""

    access: Access
    library: Library
    timeout: int
    source_language: str | None
    target_language: str | None
    proxies: tuple[str, ...]
    glossary: str | None
    parser: str | None
    config_path: str | None
    jobs: int

    def offered(self, path: str) -> tuple[Opening, Offer]:
        """Looks at a model, which only the workers go on to hold."""
        model = Translator.open(path, self.config_path).model
        codes = _languages(path, model, self.source_language, self.target_language)
        languages = Languages(*codes.values())
        terms = read_glossary(self.glossary, None, languages) if self.glossary else None
        opening = Opening(path, self.config_path, {"parser": self.parser, **codes}, terms)
        return opening, Offer(*languages, [*model.system().domains])

    def run(
        self,
        offered: Sequence[tuple[Opening, Offer]],
        learns: bool,
        page: str = "",
        shows: bool = False,
    ) -> None:
        from treemt.web.models import Models  # these two need the extra
        from treemt.web.site import site

        openings, offers = zip(*offered, strict=True)
        if len({(offer.source, offer.target) for offer in offers}) < len(offers):
            raise TreemtError(
                "Two models have the same languages. Serve each on a --port of its own."
            )
        packs = [x.path for x in openings if learns and is_pack(Path(x.path))]
        for path in packs:
            logging.getLogger("treemt").warning(
                f"{path} is a pack, and cannot learn. Unzip it for that."
            )
        learns = learns and len(packs) < len(openings)
        release_freed_memory()  # of the models that `offered` has looked at
        with closing(Dispatcher(partial(EditorJobs, openings), self.jobs, self.timeout)) as workers:
            app = site(
                Models(offers, workers, learns), self.access.keys, self.proxies, self.library
            )
            run_server(app, self.access, self.timeout, page, shows)


def serving(command: _options.Command) -> _options.Command:
    """Adds the options of a server, and passes them on as `server`."""

    @_options.listening(5000)
    @_options.number("--timeout", 1, "Seconds that a request may take.", most=86_400, default=120)
    @click.option("--source-language", metavar="CODE", help="Of a model that does not record it.")
    @click.option("--target-language", metavar="CODE", help="Likewise.")
    @click.option(
        "--trust-proxy",
        "proxies",
        metavar="ADDRESS",
        multiple=True,
        help="A proxy on another machine, whose Forwarded headers give the public address.",
    )
    @click.option(
        "--documents",
        metavar="DIR",
        help="For what is uploaded to the editor.  [default: among your application data]",
    )
    @_options.glossary
    @_options.parser
    @_options.config
    @_options.jobs
    @wraps(command)
    def gathered(listening: Any, documents: str | None, **values: Any) -> Any:
        uploads = Path(documents or Path(click.get_app_dir("treemt"), "documents"))
        own = {name: values.pop(name) for name in Serving.__annotations__ if name in values}
        return command(server=Serving(open_access(*listening), Library(uploads), **own), **values)

    return gathered


def _languages(path: str, model: SharedModel, *languages: str | None) -> dict[str, str]:
    """The settings that name a model's two languages: its own, the given ones, or guesses."""
    config, system, codes = model.config, model.system(), {}
    vocabularies = system.source.words, system.target_words
    for side, given, words in zip(("source", "target"), languages, vocabularies, strict=True):
        if not (code := getattr(config.text, f"{side}_language") or given):
            code = likeliest_language(
                " ".join(words[i] for i in range(min(len(words), COMMON_WORDS)))
            )[0]
            logging.getLogger("treemt").warning(
                f"{path} does not record its {side} language, which looks like {code}. If it is"
                f" not, give --{side}-language."
            )
        codes[f"{side}_language"] = standard_tag(code) or code
    return codes
