"""`treemt serve`"""

import logging
from contextlib import closing
from dataclasses import replace
from functools import partial

import click

from treemt.cli import _options
from treemt.components.parsing.language import likeliest_language
from treemt.config import with_flags
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.languages import standard_tag
from treemt.translation.translator import Translator
from treemt.web.dispatch import Dispatcher
from treemt.web.jobs import Jobs
from treemt.web.server import open_access, run_server

COMMON_WORDS = 500


@click.command(epilog=_options.example("treemt serve work/en-de/model work/de-en/model --learn"))
@click.argument("paths", metavar="MODEL...", nargs=-1, required=True)
@_options.listening(5000)
@click.option("--learn", is_flag=True, help="Take corrections, through /suggest and on the page.")
@_options.number("--timeout", 1, "Seconds that a request may take.", most=86_400, default=120)
@click.option("--source-language", metavar="CODE", help="Of a model that does not record it.")
@click.option("--target-language", metavar="CODE", help="Likewise.")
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
    glossary: str | None,
    parser: str | None,
    config_path: str | None,
    jobs: int,
) -> None:
    """Translate over HTTP, for LibreTranslate's clients and on a page of its own."""
    access = open_access(*listening)
    from treemt.web.service import Offer, Service  # which needs the extra

    translators = [
        _opened(path, config_path, parser, source_language, target_language).with_glossary(glossary)
        for path in paths
    ]
    models = [translator.model for translator in translators]
    offers = [
        Offer(x.config.text.source_language, x.config.text.target_language, [*x.system().domains])
        for x in models
    ]
    if len({(offer.source, offer.target) for offer in offers}) < len(offers):
        raise TreemtError("Two models have the same languages. Serve each on a --port of its own.")
    translators = [replace(x, model=replace(x.model, loaded=None)) for x in translators]
    with closing(Dispatcher(partial(Jobs, translators), jobs, timeout)) as dispatcher:
        run_server(Service(offers, dispatcher, access.keys, learn).application(), access, timeout)


def _opened(
    path: str, config_path: str | None, parser: str | None, *languages: str | None
) -> Translator:
    """A model whose settings name both its languages."""
    model = Translator.open(path, config_path).model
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
    config = replace(config, text=with_flags(config.text, parser=parser, **codes))
    translator = Translator(replace(model, config=config))
    translator.check_text()
    return translator
