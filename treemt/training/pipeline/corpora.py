"""The corpora that a build's options name, and their languages."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from treemt.config import STRING_TO_TREE
from treemt.core.runtime.errors import TreemtError
from treemt.data.corpus.corpus_file import read_corpus
from treemt.data.corpus.document_files import paired_files
from treemt.data.corpus.rows import is_document_pair, with_corpus_named
from treemt.data.documents.formats import SUFFIXES, suffix_of
from treemt.data.formats.labels import fault_of_name
from treemt.data.formats.languages import agreement, language_in_path, language_suffix, standard_tag
from treemt.data.formats.sentences import is_treebank
from treemt.data.formats.units import Languages
from treemt.training.pipeline.folders import Corpus, Files, read_folder
from treemt.training.pipeline.naming import PARTS, ROLES, Naming, Values, file_variable

_BESIDE_TEXT = ("trees", "annotations", "align")
_Paths = dict[str, dict[str, list[str]]]  # by part, then by role


@dataclass(frozen=True)
class Corpora:
    files: Files
    domains: dict[str, Files]
    languages: Languages
    folders: list[str] = field(default_factory=list)  # in which some of them were found


def values_in(values: Values, variable: str) -> list[str]:
    """What a variable was given, if anything. Not every shell expands the ~ of NAME=~/file."""
    given = values.get(variable, "")
    texts = [given.strip()] if isinstance(given, str) else given
    return [os.path.expanduser(text) for text in texts if text]


def check_file(path: str, option: str) -> None:
    if not os.path.exists(path):
        raise TreemtError(f"There is no file {path}, for {option}. Paths start from {Path.cwd()}")
    if os.path.isdir(path):
        raise TreemtError(f"{path} is a folder, and {option} takes a file. Name one in it.")
    if not os.path.isfile(path):
        raise TreemtError(f"{path} can be read only once, and a build needs more. Save it first.")


def find_corpora(
    values: Values, asked: Languages, encoding: str | None, naming: Naming
) -> Corpora | None:
    """None if the options name no text to train on."""
    listed = values.get("DOMAINS", "")
    names = listed.split() if isinstance(listed, str) else listed
    paths = {name: _paths_of(values, name) for name in ("", *names)}
    if not names and not paths[""]["train"].keys() & {"corpus", "source", "target", "trees"}:
        return None
    for roles in paths[""].values():
        sources = roles.get("source", ())
        if len(sources) == 1 and "trees" not in roles and is_treebank(sources[0], encoding):
            roles["trees"] = roles.pop("source")
    _check_domains(paths[""], {name: paths[name] for name in names}, naming)
    found, folders = {}, []
    for name, given in paths.items():
        found[name] = files = {
            part: _corpora_of(given[part], part, name, encoding, naming) for part in PARTS
        }
        wanted = [part for part in PARTS if part == "train" or not given[part]]
        for folder in filter(os.path.isdir, given["train"].get("corpus", ())):
            inside, asked = read_folder(Path(folder), asked, wanted, encoding, naming)
            folders.append(folder)
            for part in PARTS:
                files[part] += inside[part]
        for part in PARTS:
            _add_trees_and_links(files[part], given[part], part, naming)
    training = [corpus for files in found.values() for corpus in files["train"]]
    languages = _languages(training[0], asked, encoding, naming)
    _check_direction(training[1:], languages)
    return Corpora(found.pop(""), found, languages, folders)


def sample_corpora(folder: Path, grammar: str, asked: Languages, naming: Naming) -> Corpora:
    """The sample's tokenised text with its links and, if the grammar takes them, its trees."""
    source = {"trees": "en.tree", "annotations": "en.conllu"}
    suffixes = ({"source": "en"} if grammar == STRING_TO_TREE else source) | {"target": "de"}
    files = {
        part: [{role: str(folder / f"{part}.{suffix}") for role, suffix in suffixes.items()}]
        for part in PARTS
    }
    files["train"][0]["align"] = str(folder / "train.align")
    for (corpus,) in files.values():
        for path in corpus.values():
            check_file(path, naming("SAMPLE"))
    return Corpora(files, {}, _languages(files["train"][0], asked, None, naming))


def _paths_of(values: Values, domain: str) -> _Paths:
    return {
        part: {
            role: paths
            for role in ROLES
            if (paths := values_in(values, file_variable(part, role, domain)))
        }
        for part in PARTS
    }


def _corpora_of(
    given: Mapping[str, list[str]], part: str, domain: str, encoding: str | None, naming: Naming
) -> list[Corpus]:
    """One part's pairs of texts, and then its corpus files. Folders are left to the caller."""
    names = {role: naming(file_variable(part, role, domain)) for role in ROLES}
    if len(given.get("source", ())) == len(given.get("target", ())) > 0:
        pairs = [x for some in map(paired_files, given["source"], given["target"]) for x in some]
        given = {**given, "source": [a for a, _ in pairs], "target": [b for _, b in pairs]}
    for role, paths in given.items():
        for path in paths:
            if not ((part, role) == ("train", "corpus") and os.path.isdir(path)):
                check_file(path, names[role])
    files = [{"corpus": path} for path in given.get("corpus", ()) if not os.path.isdir(path)]
    if "corpus" in given and ("source" in given) != ("target" in given):
        raise TreemtError("Give either {corpus}, or {source} and {target}.".format_map(names))
    texts = [
        with_corpus_named({role: x for role, x in (("source", a), ("target", b)) if x}, encoding)
        for a, b in zip_longest(given.get("source", ()), given.get("target", ()))
    ]
    has_both = [
        "corpus" in text or ("target" in text and ("source" in text or "trees" in given))
        for text in texts
    ]
    if not all(has_both) or (given and not texts and "corpus" not in given):
        raise TreemtError(
            f"The {part} set needs both sides: give {names['source']} (or {names['trees']}) and"
            f" {names['target']}, or {names['corpus']} for a file that has both."
        )
    return [*texts, *files]


def _add_trees_and_links(
    corpora: list[Corpus], given: Mapping[str, list[str]], part: str, naming: Naming
) -> None:
    for role in (role for role in _BESIDE_TEXT if role in given):
        if len(corpora) > 1 or len(given[role]) > 1:
            raise TreemtError(
                f"{naming(file_variable(part, role))} is one file, which goes with one corpus. Put"
                " the files end to end first."
            )
        corpora[0][role] = given[role][0]


def _check_domains(common: _Paths, domains: Mapping[str, _Paths], naming: Naming) -> None:
    option = naming("DOMAINS")
    for name, paths in domains.items():
        if fault := fault_of_name(name):
            raise TreemtError(f"In {option}, {fault}")
        if not paths["train"] or common["train"]:
            corpus, source, target = (naming(file_variable("train", x, name)) for x in ROLES[:3])
            raise TreemtError(
                f"With {option}, each domain has its own corpus, and there is no other. Give"
                f" {corpus}, or {source} and {target}."
            )
        if any(given.keys() & _BESIDE_TEXT for given in (*paths.values(), *common.values())):
            raise TreemtError(
                f"{option} takes plain text. For your own trees or links, run the stages yourself,"
                " with the --domains of `extract` and `tune`."
            )


def _languages(files: Corpus, asked: Languages, encoding: str | None, naming: Naming) -> Languages:
    """As asked for; or else as the corpus file says, or the suffixes of the two texts."""
    if "corpus" in files:
        found = read_corpus(files["corpus"], *asked, encoding).languages
        # Whatever else was asked for may be a column, and is then no language's code.
        codes = [b or a * (a.isalpha() and len(a) <= 3) for a, b in zip(asked, found, strict=True)]
    else:
        codes = [a or b for a, b in zip(asked, _suffixes(files), strict=True)]
    for side, code in zip(Languages._fields, codes, strict=True):
        if code and not standard_tag(code):
            logging.getLogger("treemt").warning(
                f"{code} is not a known language code, so the {side} text gets no language's own"
                f" rules. Give {naming(f'{side.upper()}_LANGUAGE')}, such as ja, jpn or pt-BR."
            )
    return Languages(*codes)


def _check_direction(corpora: list[Corpus], languages: Languages) -> None:
    """Refuses two texts whose suffixes are the build's languages the other way round."""
    for corpus in corpora:
        if not agreement(*languages) and all(map(agreement, _suffixes(corpus), languages[::-1])):
            raise TreemtError(
                f"The build is from {languages.source} into {languages.target}, but"
                f" {corpus['source']} is given as a source and {corpus['target']} as its"
                " translation. Swap them."
            )


def _suffixes(corpus: Corpus) -> list[str]:
    paths = [corpus.get(side, "") for side in Languages._fields]
    if not is_document_pair(corpus, None):
        return [*map(language_suffix, paths)]
    return [language_in_path(x) if suffix_of(x) in SUFFIXES else language_suffix(x) for x in paths]
