"""The variables of `make pipeline`, checked. docs/pipeline.md says what each means."""

import logging
import os
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from treemt.components.preordering.rewriting import open_rewriter
from treemt.config import GRAMMARS, STRING_TO_TREE, TREE_LABELING
from treemt.core.runtime.errors import TreemtError
from treemt.data.corpus.rows import with_corpus_named
from treemt.data.formats.corpus_file import read_corpus
from treemt.data.formats.labels import fault_of_name
from treemt.data.formats.languages import language_suffix, primary_language, standard_tag
from treemt.data.formats.units import Languages

PARTS = ("train", "dev", "test")
ROLES = ("corpus", "source", "target", "trees", "annotations", "align")

Files = dict[str, dict[str, str]]  # by part, then by role
_SAMPLE = {"trees": "en.tree", "annotations": "en.conllu", "target": "de"}


@dataclass(frozen=True)
class Variables:
    files: Files  # a part with none is to be held out
    work: Path
    parser: str  # empty if the pipeline is to choose
    treebank: str
    student: bool | None
    aligner: str
    grammar: str
    source_language: str  # a primary subtag, such as pt; empty if nothing tells
    target_language: str
    choice: Languages  # what picks the two sides out of a corpus file: codes in full, or columns
    is_sample: bool
    tokenized: bool | None
    config: str
    lm: str
    jobs: str
    read: list[str]
    clean: list[str]
    extract: list[str]
    monolingual: str
    dictionary: str
    domains: dict[str, Files]
    preorder: str
    roles: str
    zero_subjects: bool

    @property
    def encoding(self) -> str | None:
        return _encoding(self.read)

    @property
    def training_sets(self) -> list[dict[str, str]]:
        return [files["train"] for files in self.domains.values() or [self.files]]


def read_variables(values: Mapping[str, str]) -> Variables:
    def value(name: str) -> str:
        return values.get(name, "").strip()

    def files_of(domain: str) -> Files:
        return {
            part: {role: _path(x) for role in ROLES if (x := value(_name(part, role, domain)))}
            for part in PARTS
        }

    files, domains = files_of(""), {name: files_of(name) for name in value("DOMAINS").split()}
    _check_domains(files, domains)
    tokenized = value("TOKENIZED") or ("yes" if "align" in files["train"] else "")
    is_sample = not (domains or files["train"].keys() & {"corpus", "source", "target", "trees"})
    if is_sample:
        files, tokenized = _sample(Path(value("SAMPLE") or "sample")), "yes"
    others = [
        _path(value(name)) for name in ("CONFIG", "LM", "TREEBANK", "MONOLINGUAL", "DICTIONARY")
    ]
    (config, lm, treebank, monolingual, dictionary), grammar = (
        others,
        value("GRAMMAR") or TREE_LABELING,
    )
    if grammar not in GRAMMARS:
        raise TreemtError(f"GRAMMAR={grammar} is unknown. Choose from {', '.join(GRAMMARS)}.")
    if treebank and value("PARSER") not in ("", "learn"):
        raise TreemtError("TREEBANK trains a parser, and PARSER names one. Give only one of them.")
    if grammar == STRING_TO_TREE and is_sample:
        files = _sample(Path(value("SAMPLE") or "sample"), {"source": "en", "target": "de"})
    if grammar == STRING_TO_TREE and "trees" in files["train"]:
        raise TreemtError(f"GRAMMAR={grammar} parses the target, and needs SOURCE, not TREES.")
    sets = [given for some in (files, *domains.values()) for given in some.values()]
    for path in [*(path for given in sets for path in given.values()), *others]:
        if path and not os.path.exists(path):
            raise TreemtError(f"There is no file {path}. Paths start from {Path.cwd()}")
    read = _flags("READ", value("READ"))
    encoding = _encoding(read)
    for name, some in ("", files), *domains.items():
        for part in PARTS:
            some[part] = with_corpus_named(some[part], encoding)
            _check_sides(part, some[part], name)
    asked = Languages(value("SOURCE_LANGUAGE"), value("TARGET_LANGUAGE"))
    codes = _languages(next(iter(domains.values()), files)["train"], asked, encoding)
    return Variables(
        files,
        Path(_path(value("WORK")) or "work"),
        _path(value("PARSER")),
        treebank,
        _answer(value("STUDENT")),
        value("ALIGNER"),
        grammar,
        primary_language(codes.source),
        primary_language(codes.target),
        Languages(
            asked.source or standard_tag(codes.source), asked.target or standard_tag(codes.target)
        ),
        is_sample,
        _answer(tokenized),
        config,
        lm,
        value("JOBS"),
        read,
        _flags("CLEAN", value("CLEAN")),
        _flags("EXTRACT", value("EXTRACT")),
        monolingual,
        dictionary,
        domains,
        *_rewriting(value, grammar, encoding),
    )


def _rewriting(
    value: Callable[[str], str], grammar: str, encoding: str | None
) -> tuple[str, str, bool]:
    rules, roles = _path(value("PREORDER")), _path(value("ROLES"))
    zeros = bool(_answer(value("ZERO_SUBJECTS")))
    if roles and not rules:
        raise TreemtError("ROLES marks phrases for a rule file. Give PREORDER too.")
    if zeros and not roles:
        raise TreemtError("ZERO_SUBJECTS needs ROLES. Give that too.")
    if rules and grammar == STRING_TO_TREE:
        raise TreemtError(
            f"GRAMMAR={grammar} parses the target, and PREORDER the source. Drop one."
        )
    if roles == "learn" and not value("TREEBANK"):
        raise TreemtError("ROLES=learn needs a TREEBANK that has roles. Give one.")
    if rules:
        open_rewriter(rules, None if roles == "learn" else roles, False, encoding)
    return rules, roles, zeros


def _answer(text: str) -> bool | None:
    return text not in ("no", "0", "false") if text else None


def _check_domains(common: Files, domains: Mapping[str, Files]) -> None:
    for name, files in domains.items():
        if fault := fault_of_name(name):
            raise TreemtError(f"In DOMAINS, {fault}")
        if not files["train"] or common["train"]:
            raise TreemtError(
                f"With DOMAINS, each has its own corpus, and there is no other. Give {name}.CORPUS,"
                f" or {name}.SOURCE and {name}.TARGET."
            )
        if any(given.keys() & ROLES[3:] for given in (*files.values(), *common.values())):
            raise TreemtError(
                "DOMAINS takes plain text. For your own trees or links, run the stages yourself,"
                " with the --domains of `extract` and `tune`."
            )


def _check_sides(part: str, given: Mapping[str, str], domain: str) -> None:
    corpus, source, target, trees = (_name(part, role, domain) for role in ROLES[:4])
    if "corpus" in given:
        if given.keys() & {"source", "target"}:
            raise TreemtError(f"Give either {corpus}, or {source} and {target}.")
    elif given and not ("target" in given and given.keys() & {"source", "trees"}):
        raise TreemtError(
            f"The {part} set needs both sides: give {source} (or {trees}) and {target}, or"
            f" {corpus} for a file that has both."
        )


def _languages(files: Mapping[str, str], asked: Languages, encoding: str | None) -> Languages:
    """As asked for; or else as the corpus file says, or the suffixes of the two texts."""
    if "corpus" in files:
        found = read_corpus(files["corpus"], *asked, encoding).languages
        # Whatever else was asked for may be a column, and is then no language's code.
        codes = [b or a * (a.isalpha() and len(a) <= 3) for a, b in zip(asked, found, strict=True)]
    else:
        suffixes = [language_suffix(files.get(side, "")) for side in Languages._fields]
        codes = [a or b for a, b in zip(asked, suffixes, strict=True)]
    for side, code in zip(Languages._fields, codes, strict=True):
        if code and not standard_tag(code):
            logging.getLogger("treemt").warning(
                f"{code} is not a known language code, so the {side} text gets no language's own"
                f" rules. Give {side.upper()}_LANGUAGE, such as ja, jpn or pt-BR."
            )
    return Languages(*codes)


def _encoding(flags: list[str]) -> str | None:
    words = [word for flag in flags for word in flag.split("=", 1)]
    return dict(pairwise(words)).get("--encoding")


def _name(part: str, role: str, domain: str) -> str:
    return f"{domain}." * bool(domain) + (role if part == "train" else f"{part}_{role}").upper()


def _path(text: str) -> str:
    """Not every shell expands the ~ of NAME=~/file."""
    return os.path.expanduser(text)


def _flags(name: str, text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise TreemtError(f"{name} is not a list of flags: {error}. Pair its quotes.") from None


def _sample(folder: Path, suffixes: Mapping[str, str] = _SAMPLE) -> dict[str, dict[str, str]]:
    files = {
        part: {role: str(folder / f"{part}.{suffix}") for role, suffix in suffixes.items()}
        for part in PARTS
    }
    files["train"]["align"] = str(folder / "train.align")
    return files
