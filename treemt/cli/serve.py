"""`treemt serve`"""

import logging
from contextlib import closing
from dataclasses import replace
from functools import partial

import click

from treemt.cli import _options
from treemt.components.parsing.language import likeliest_language
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.glossary import read_glossary
from treemt.data.formats.languages import standard_tag
from treemt.data.formats.units import Languages
from treemt.translation.shared import SharedModel
from treemt.translation.translator import Translator
from treemt.web.dispatch import Dispatcher
from treemt.web.jobs import Jobs
from treemt.web.offers import Offer
from treemt.web.served import Opening
from treemt.web.server import open_access, run_server

COMMON_WORDS = 500


@click.command(epilog=_options.example("treemt serve work/en-de/model work/de-en/model --learn"))
@click.argument("paths", metavar="MODEL...", nargs=-1, required=True)
@_options.listening(5000)
@click.option("--learn", is_flag=True, help="Take corrections, through /suggest and on the page.")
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
@_options.glossary
@_options.parser
@_options.config
@_options.jobs
def command(
    paths: tuple[str, ...],
    listening: tuple[str, int, str | None, bool, tuple[str, ...]],
    learn: bool,
    timeout: int,
    source_language: str | None,
    target_language: str | None,
    proxies: tuple[str, ...],
    glossary: str | None,
    parser: str | None,
    config_path: str | None,
    jobs: int,
) -> None:
    """Translate over HTTP, for LibreTranslate's clients and on a page of its own."""
    access = open_access(*listening)
    from treemt.web.service import Service  # which needs the extra

    openings, offers = [], []
    for path in paths:
        translator = Translator.open(path, config_path)
        codes = _languages(path, translator.model, source_language, target_language)
        opening = Opening(path, config_path, {"parser": parser, **codes})
        terms = read_glossary(glossary, None, Languages(*codes.values())) if glossary else None
        openings.append(replace(opening, glossary=terms))
        offers.append(Offer(*Languages(*codes.values()), [*translator.model.system().domains]))
        del translator  # only the workers hold models
    if len({(offer.source, offer.target) for offer in offers}) < len(offers):
        raise TreemtError("Two models have the same languages. Serve each on a --port of its own.")
    with closing(Dispatcher(partial(Jobs, openings), jobs, timeout)) as dispatcher:
        service = Service(offers, dispatcher, access.keys, learn, proxies)
        run_server(service.application(), access, timeout)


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
