"""Plain sentences in and out, prepared as the model's training text was."""

from collections.abc import Sequence
from dataclasses import replace

from treemt.formats.limits import Malformed, check_words
from treemt.formats.lines import Entry, parse_sentence
from treemt.model.shared import SharedModel
from treemt.model.stored import System
from treemt.model.stream import Line, translate_sources
from treemt.model.translator import Request
from treemt.parsing import pretrained as parser
from treemt.runtime.errors import TreemtError
from treemt.syntax.dependencies import shallow_tree
from treemt.syntax.tree import Tree
from treemt.text import tokens


def parser_of(system: System) -> str:
    if not system.config.text.parser:
        raise TreemtError(
            "The model's trees did not come from `treemt parse`, so it knows no parser. Name a"
            " spaCy model with --parser, or parse as for training and use `treemt decode`."
        )
    parser.load_parser(system.config.text.parser)
    return system.config.text.parser


def translate_plain(
    model: SharedModel, request: Request, tokenized: bool, path: str, lines: Sequence[Entry]
) -> list[Line]:
    """With `tokenized`, input and output are the model's own tokens."""
    system = model.system()
    name, settings = parser_of(system), system.config.text
    sentences: list[list[str]] = []
    problems: dict[int, Line] = {}
    for i, (number, text) in enumerate(lines):
        try:
            sentences.append(_words(system, text, tokenized))
        except Malformed as problem:
            sentences.append([])
            problems[i] = Line(None, str(problem.at(path, number)), is_error=True)
    # The parser sees what it saw in training, and so makes the same kinds of mistake.
    seen = [
        [w.lower() for w in words] if system.source.lower_cased else words for words in sentences
    ]
    sources: list[tuple[str, Tree] | Line] = [
        problems.get(i)
        or ((f"{path}:{lines[i][0]}", shallow_tree(*parse)) if parse.words else Line(None))
        for i, parse in enumerate(parser.parse(name, seen))
    ]
    found = translate_sources(model, replace(request, derivation=not tokenized), sources)
    for i, (line, source) in enumerate(zip(found, sentences, strict=True)):
        if line.translation and line.translation.derivation:
            derivation = line.translation.derivation
            copied = (rule for rule in derivation.rules if rule.origin == "copied")
            copies = {rule.output_words[0]: rule.source_words[0] for rule in copied}
            words = tokens.restore_case(derivation.output, source, copies)
            found[i] = replace(line, text=tokens.detokenize(settings.target_language, words))
    return found


def _words(system: System, text: str, tokenized: bool) -> list[str]:
    words = parse_sentence(text)
    if not tokenized:
        knows = system.source.knows_word if system.config.text.tokenized else None
        check_words(len(words := parser.tokenize(system.config.text.parser, text, knows)))
    return words
