"""The options of a build, checked. `treemt build --help` and pipeline.mk say what each means."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from treemt.components.preordering.rewriting import open_rewriter
from treemt.config import GRAMMARS, STRING_TO_TREE, TREE_LABELING
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.languages import primary_language, standard_tag
from treemt.data.formats.units import Languages
from treemt.model.config_file import config_path, read_settings
from treemt.training.pipeline.corpora import (
    Corpora,
    check_file,
    find_corpora,
    sample_corpora,
    values_in,
)
from treemt.training.pipeline.folders import Corpus, Files
from treemt.training.pipeline.naming import Naming, Values, as_variable

ALIGNERS = ("treemt", "eflomal")
LEARN = "learn"  # as a parser or a role model: the build trains one


@dataclass(frozen=True, kw_only=True)
class Variables:
    naming: Naming
    work: Path
    files: Files  # a part with none is to be held out
    domains: dict[str, Files]
    is_sample: bool
    source_language: str  # a primary subtag, such as pt; empty if nothing tells
    target_language: str
    choice: Languages  # what picks the two sides out of a corpus file: codes in full, or columns
    tokenized: bool | None
    grammar: str
    aligner: str
    settings: Mapping[str, Any]  # the tables of the config file
    jobs: str
    scheduler: str
    share: Path | None  # under which other builds may have its stages
    both: bool
    with_corrections: bool
    final: bool | None  # None if the build is to choose
    read: list[str]
    clean: list[str]
    extract: list[str]
    source_lexicon: str
    target_lexicon: str
    # The rest suits only one direction of translation.
    parser: str  # empty if the build is to choose
    treebank: str
    student: bool | None
    lm: str
    monolingual: list[str]
    dictionary: str
    preorder: str
    roles: str
    zero_subjects: bool

    @property
    def encoding(self) -> str | None:
        return encoding_in(self.read)

    @property
    def training_sets(self) -> list[Corpus]:
        return [x for files in self.domains.values() or [self.files] for x in files["train"]]


def read_variables(values: Values, naming: Naming = as_variable) -> Variables:
    def value(name: str) -> str:
        given = values_in(values, name)
        if len(given) > 1:
            raise TreemtError(f"{naming(name)} takes one value, and has {len(given)}. Give one.")
        return given[0] if given else ""

    def flags(name: str) -> list[str]:
        try:
            return [flag for text in values_in(values, name) for flag in shlex.split(text)]
        except ValueError as error:
            message = f"{naming(name)} is not a list of flags: {error}. Pair its quotes."
            raise TreemtError(message) from None

    for name, choices in ("GRAMMAR", GRAMMARS), ("ALIGNER", ALIGNERS):
        if value(name) not in ("", *choices):
            known = ", ".join(choices)
            raise TreemtError(f"{naming(name, value(name))} is unknown. Choose from {known}.")
    if (jobs := value("JOBS")) and not (jobs.isdecimal() and int(jobs)):
        raise TreemtError(f"{naming('JOBS')} is a number of cores, from 1. It cannot be {jobs}.")
    for name in "LM", "TREEBANK", "MONOLINGUAL", "DICTIONARY", "SOURCE_LEXICON", "TARGET_LEXICON":
        for path in values_in(values, name):
            check_file(path, naming(name))
    if config := value("CONFIG"):
        check_file(config_path(config), naming("CONFIG"))
    settings = read_settings(config) if config else {}
    for name, section in ("SEED", "tune"), ("TRAIN_SEED", "train"):
        if (seed := value(name)) and not (seed.isdecimal() and int(seed[:11]) < 2**31):
            raise TreemtError(f"{naming(name)} is a whole number, from 0. It cannot be {seed}.")
        if seed:
            settings[section] = {**settings.get(section, {}), "seed": int(seed)}
    work, grammar = Path(value("WORK") or "work"), value("GRAMMAR") or TREE_LABELING
    asked = Languages(value("SOURCE_LANGUAGE"), value("TARGET_LANGUAGE"))
    named = find_corpora(values, asked, encoding_in(flags("READ")), naming)
    corpora = named or sample_corpora(Path(value("SAMPLE") or "sample"), grammar, asked, naming)
    _check_work(work, corpora, naming)
    has_links = any("align" in corpus for corpus in corpora.files["train"])
    given = Variables(
        naming=naming,
        work=work,
        files=corpora.files,
        domains=corpora.domains,
        is_sample=not named,
        source_language=primary_language(corpora.languages.source),
        target_language=primary_language(corpora.languages.target),
        choice=Languages(
            asked.source or standard_tag(corpora.languages.source),
            asked.target or standard_tag(corpora.languages.target),
        ),
        tokenized=not named or _answer(value("TOKENIZED") or ("yes" if has_links else "")),
        grammar=grammar,
        aligner=value("ALIGNER"),
        settings=settings,
        jobs=jobs,
        scheduler=value("SCHEDULER"),
        share=Path(value("SHARE")) if value("SHARE") else None,
        both=bool(_answer(value("BOTH"))),
        with_corrections=bool(_answer(value("WITH_CORRECTIONS"))),
        final=_answer(value("FINAL")),
        read=flags("READ"),
        clean=flags("CLEAN"),
        extract=flags("EXTRACT"),
        source_lexicon=value("SOURCE_LEXICON"),
        target_lexicon=value("TARGET_LEXICON"),
        parser=value("PARSER"),
        treebank=value("TREEBANK"),
        student=_answer(value("STUDENT")),
        lm=value("LM"),
        monolingual=values_in(values, "MONOLINGUAL"),
        dictionary=value("DICTIONARY"),
        preorder=value("PREORDER"),
        roles=value("ROLES"),
        zero_subjects=bool(_answer(value("ZERO_SUBJECTS"))),
    )
    _check_parsing(given)
    _check_preordering(given)
    return given


def _check_work(work: Path, corpora: Corpora, naming: Naming) -> None:
    if work.exists() and any(os.path.samefile(work, folder) for folder in corpora.folders):
        raise TreemtError(
            f"{work} holds the corpus, and the build would write among its files. Choose another"
            f" {naming('WORK')}."
        )


def _check_parsing(given: Variables) -> None:
    name = given.naming
    if given.treebank and given.parser not in ("", LEARN):
        raise TreemtError(
            f"{name('TREEBANK')} trains a parser, and {name('PARSER')} names one. Give only one of"
            " them."
        )
    if given.grammar == STRING_TO_TREE and any("trees" in x for x in given.files["train"]):
        raise TreemtError(
            f"{name('GRAMMAR', given.grammar)} parses the target, and needs {name('SOURCE')}, not"
            f" {name('TREES')}."
        )


def _check_preordering(given: Variables) -> None:
    name = given.naming
    if given.roles and not given.preorder:
        raise TreemtError(
            f"{name('ROLES')} marks phrases for a rule file. Give {name('PREORDER')} too."
        )
    if given.zero_subjects and not given.roles:
        raise TreemtError(f"{name('ZERO_SUBJECTS')} needs {name('ROLES')}. Give that too.")
    if given.preorder and given.grammar == STRING_TO_TREE:
        raise TreemtError(
            f"{name('GRAMMAR', given.grammar)} parses the target, and {name('PREORDER')} the"
            " source. Drop one."
        )
    if given.roles == LEARN and not given.treebank:
        raise TreemtError(
            f"{name('ROLES', LEARN)} needs a {name('TREEBANK')} that has roles. Give one."
        )
    if given.preorder:
        roles = None if given.roles == LEARN else given.roles
        open_rewriter(given.preorder, roles, False, given.encoding)


def _answer(text: str) -> bool | None:
    return text.lower() not in ("no", "n", "off", "0", "false") if text else None


def encoding_in(flags: list[str]) -> str | None:
    words = [word for flag in flags for word in flag.split("=", 1)]
    return dict(pairwise(words)).get("--encoding")
