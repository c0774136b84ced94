"""`treemt info`"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import click

from treemt.cli import _options
from treemt.config import Config
from treemt.data.formats.languages import language_name
from treemt.data.syntax.drawing import printable
from treemt.model.description import Description, describe_model

_METRICS = {"bleu": "BLEU", "chrf": "chrF", "ter": "TER"}


@click.command(epilog=_options.example("treemt info work/model"))
@click.argument("model")
@_options.as_json
def command(model: str, as_json: bool) -> None:
    """Show the languages, pairs, scores, size, corrections and settings of MODEL.

    The text has the settings that differ from the defaults. JSON has them all, and the weights.
    """
    found = describe_model(model)
    if as_json:
        click.echo(json.dumps(_finite(asdict(found)), indent=2, ensure_ascii=False))
        return
    for label, text in _rows(found):
        click.echo(f"{label:13}{printable(text)}")


def _rows(found: Description) -> Iterator[tuple[str, str]]:
    yield "languages", f"{_language(found.source_language)} to {_language(found.target_language)}"
    yield "grammar", found.grammar
    yield "parser", found.parser or "none"
    yield "pairs", f"{found.pairs:,}"
    if found.corpora:
        yield "corpora", ", ".join(found.corpora)
    yield "tuned", "yes" if found.tuned else "no"
    yield "confidence", "fitted" if found.confidence else "not fitted; see tune --only-confidence"
    for part, scores in found.scores.items():
        figures = [f"{name} {scores[key]:.2f}" for key, name in _METRICS.items() if key in scores]
        size = [f"on {scores['sentences']:,} sentences"] if "sentences" in scores else []
        other = [f"by the model of {scores['pairs']:,} pairs"] if "pairs" in scores else []
        yield f"{part} score", ", ".join([*figures, *size, *other])
    yield "size", f"{found.bytes / 1e6:,.1f} MB"
    yield "corrections", f"{found.corrections:,}"
    if found.terms:
        yield "glossary", f"{found.terms:,} terms"
    if not found.has_text:
        yield "text", "left out of the pack"
    yield from (x for x in (("licence", found.licence), ("credit", found.credit)) if x[1])
    for number, line in enumerate([*_changed(found.settings)] or ["the defaults"]):
        yield "" if number else "settings", line


def _language(code: str) -> str:
    name = language_name(code) if code else "an unnamed language"
    return f"{name} ({code})" if code not in ("", name) else name


def _changed(settings: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """A line for each section that differs from the defaults. [text] has rows of its own."""
    defaults = asdict(Config())
    for section in (name for name in settings if name not in ("text", "weights")):
        changed = {key: x for key, x in settings[section].items() if x != defaults[section][key]}
        if changed:
            yield f"[{section}] " + ", ".join(f"{k} = {json.dumps(x)}" for k, x in changed.items())


def _finite(value: Any) -> Any:
    """JSON has no infinity, which a beam may be. It becomes null."""
    if isinstance(value, dict):
        return {key: _finite(inner) for key, inner in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
