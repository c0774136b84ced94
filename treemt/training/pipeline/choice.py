"""What the pipeline chooses if it is not told: the parser, and whether to train on dev too."""

import logging
from collections.abc import Iterator, Sequence
from importlib.metadata import entry_points
from itertools import accumulate, islice

from treemt.components.parsing.language import detect_language, same_language
from treemt.components.parsing.parsers import is_learned
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.streams import read_chunks
from treemt.data.corpus.corpus_file import read_corpus
from treemt.data.corpus.rows import is_document_pair
from treemt.data.documents.formats import format_of, read_document, read_file
from treemt.data.documents.source import Source
from treemt.data.formats.lines import read_lines
from treemt.training.pipeline.folders import Corpus
from treemt.training.pipeline.variables import LEARN, Variables

LARGE, SAMPLE_TREES = 20e6, 20_000  # bytes of source text; what a student learns from
LEAST_DEV = 0.03  # its size beside the training set, from which it is worth a second training
HELD_OUT_BYTES = 80_000  # about the most that a dev set has which the build holds out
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


def warn_of_swapped_texts(given: Variables) -> None:
    """Only a text that is in the other side's language is remarked on: many have no detector."""
    codes = given.source_language, given.target_language
    has_text = any(files.keys() & {"source", "corpus"} for files in given.training_sets)
    if has_text and all(codes) and not same_language(*codes):
        found = detect_language(_source_text(given))
        if same_language(found, codes[1]):
            log.warning(
                f"the source should be in {codes[0]}, and seems to be in {found}."
                " Are the two files swapped?"
            )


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


def wants_final(given: Variables, is_from_text: bool) -> bool:
    """Whether the model is trained again, with the dev set, once it is tuned."""
    obstacle = ""
    if not is_from_text:
        obstacle = "a corpus of text, without your own trees or links"
    elif given.domains and given.files["dev"]:
        obstacle = "a dev set for each domain, and none for the whole"
    if given.final and obstacle:
        raise TreemtError(f"{given.naming('FINAL')} needs {obstacle}. Leave it out.")
    if given.final is not None or obstacle:
        return bool(given.final)
    sets = [files["dev"] for files in given.domains.values() or [given.files]]
    dev = sum(_sizes([corpus for some in sets for corpus in some]))
    most = dev / LEAST_DEV if dev else HELD_OUT_BYTES / LEAST_DEV
    if wanted := all(size <= most for size in accumulate(_sizes(given.training_sets))):
        log.info(
            "the dev set is worth learning from, so the model is trained again after tuning."
            f" {given.naming('FINAL', 'no')} saves that time"
        )
    return wanted


def is_large(given: Variables) -> bool:
    return any(size > LARGE for size in accumulate(_sizes(given.training_sets)))


def _sizes(corpora: Sequence[Corpus]) -> Iterator[float]:
    """Yields about how many bytes of source text there are, a chunk at a time."""
    for files in corpora:
        for chunk in read_chunks(files.get("source") or files["corpus"], allow_zip=True):
            yield len(chunk) / (1 if "source" in files else 3)


def _language(model: str) -> str:
    return model.partition("_")[0]


def _source_text(given: Variables) -> list[str]:
    sets = *given.training_sets, *(files for some in given.files.values() for files in some)
    files = next(files for files in sets if files.keys() & {"source", "corpus"})
    if is_document_pair(files, given.encoding):
        data, path = read_file(files["source"]), files["source"]
        document = read_document(Source(data, path, given.encoding), format_of(path, data) or "txt")
        return [passage.plain_line for passage in document.passages[:_SAMPLE_LINES]]
    if "source" in files:
        return list(islice(read_lines(files["source"], given.encoding), _SAMPLE_LINES))
    units = read_corpus(files["corpus"], *given.choice, given.encoding)
    return [unit.source for unit in islice(units, _SAMPLE_LINES)]
