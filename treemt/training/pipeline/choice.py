"""Which parser the pipeline uses, if it is not told."""

import logging
from importlib.metadata import entry_points
from itertools import accumulate, islice

from treemt.components.parsing.language import detect_language, same_language
from treemt.components.parsing.parsers import is_learned
from treemt.core.storage.streams import read_chunks
from treemt.data.formats.corpus_file import read_corpus
from treemt.data.formats.lines import read_lines
from treemt.training.pipeline.variables import LEARN, Variables

LARGE, SAMPLE_TREES = 20e6, 20_000  # bytes of source text; what a student learns from
_SAMPLE_LINES = 2000
log = logging.getLogger("treemt")


def choose_parser(given: Variables) -> str:
    """A name, or LEARN. An installed spaCy model must fit both the language's code and its text."""
    if given.parser and given.parser != LEARN:
        return given.parser
    is_asked = given.parser or given.treebank or given.preorder == "inversions"
    models = [] if is_asked else entry_points(group="spacy_models").names
    code = given.source_language
    fitting = [name for name in models if not code or same_language(_language(name), code)]
    if fitting:
        found = detect_language(_source_text(given)) or code
        fitting = [name for name in fitting if same_language(_language(name), found)]
    if fitting:
        name = min(fitting, key=lambda name: ("_trf" in name, name))  # transformers are slow
        other = given.naming("PARSER", LEARN)
        log.info(f"parser: spaCy's {name}, which fits the source. {other} learns one instead")
        return name
    reason = "" if is_asked else ", since no installed one fits the source"
    log.info(f"parser: learned from the corpus{' and the treebank' * bool(given.treebank)}{reason}")
    return LEARN


def wants_student(given: Variables, parser: str) -> bool:
    """Whether our own parser should learn from a sample of this one's trees, and do the rest."""
    if parser in ("", LEARN) or is_learned(parser) or given.student is False:
        return False
    if wanted := given.student or is_large(given):
        log.info(
            f"parser: {parser} parses up to {SAMPLE_TREES:,} sentences, and a faster one learns"
            f" from those. {given.naming('STUDENT', 'no')} has it parse them all"
        )
    return wanted


def is_large(given: Variables) -> bool:
    sizes = accumulate(
        len(chunk) / (1 if "source" in files else 3)
        for files in given.training_sets
        for chunk in read_chunks(files.get("source") or files["corpus"], allow_zip=True)
    )
    return any(size > LARGE for size in sizes)


def _language(model: str) -> str:
    return model.partition("_")[0]


def _source_text(given: Variables) -> list[str]:
    sets = *given.training_sets, *(files for some in given.files.values() for files in some)
    files = next(files for files in sets if files.keys() & {"source", "corpus"})
    if "source" in files:
        return list(islice(read_lines(files["source"], given.encoding), _SAMPLE_LINES))
    units = read_corpus(files["corpus"], *given.choice, given.encoding)
    return [unit.source for unit in islice(units, _SAMPLE_LINES)]
