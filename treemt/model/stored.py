"""The model folder."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.questions import DECISIONS
from treemt.components.lm.expectation import Expectation
from treemt.components.lm.mixture import Components
from treemt.components.lm.target import TargetModel
from treemt.components.memory.lessons import Memory
from treemt.components.memory.segments import Segments
from treemt.components.parsing import stored as stored_parser
from treemt.components.parsing.learned import LearnedParser
from treemt.components.preordering.rewriting import Rewriter, read_rewriter, rewriter_contents
from treemt.components.rules.grammars.stored import Grammar
from treemt.components.rules.lexicon import Lexicon
from treemt.components.rules.mixture import CorpusCounts
from treemt.components.rules.source import SourceProfile
from treemt.components.rules.spellings import Spellings
from treemt.components.rules.table import RuleTable
from treemt.config import (
    CONFIG_VERSION,
    TREE_LABELING,
    Config,
    TrainSettings,
    load_config,
    updated,
)
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.encoder_decoder import EncoderDecoder
from treemt.core.learning.network import Network
from treemt.core.storage.arrays import Array, Counts, T, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    Pieces,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_bytes,
    write_manifest,
)
from treemt.core.storage.output import output_file
from treemt.core.storage.vocabulary import Vocabulary
from treemt.features.guesses.guesser import Guesser
from treemt.features.remembered import Dictionary
from treemt.model.corpora import SOURCE_LM, Corpora
from treemt.model.domain_file import Domain, read_domains
from treemt.settings.weights import DEFAULT_WEIGHTS, LANGUAGE_MODELS, NEURAL, OF_CORRECTIONS

KIND, VERSION = "model", 2  # docs/stored-formats.md says what 1 lacks
TUNED_WEIGHTS, TOKENIZER, SEGMENTS = "weights.toml", "habits.json", "segments.arrays"
_OLD_TABLE: dict[str, Array] = {"shared_bits": np.zeros(1, np.uint64)}


@dataclass(frozen=True)
class System:
    config: Config  # with a weight for every feature
    source: SourceProfile
    target_words: Vocabulary
    rules: Labeler | Grammar
    lexicon: Lexicon
    language_models: dict[str, TargetModel]
    spellings: Spellings | None = None
    expectation: Expectation | None = None
    tokenizer: bytes = (
        b""  # as data/text/tokenizer.py stores them; none unless the corpus was prepared
    )
    parser: LearnedParser | None = None
    rescorers: dict[str, EncoderDecoder] = field(default_factory=dict)
    guesser: Guesser | None = None
    dictionary: Dictionary | None = None
    segments: Segments | None = None
    rewriter: Rewriter | None = None  # of its parser's trees
    memory: Memory | None = None  # of its corrections, if it has any
    corpora: Corpora = field(default_factory=Corpora)
    domains: Mapping[str, Domain] = field(default_factory=dict)
    domain: Domain | None = None  # which the language models and the weights are those of
    cache: dict[object, Any] = field(default_factory=dict, compare=False)  # shared by its copies

    @property
    def labeler(self) -> Labeler | None:
        return self.rules if isinstance(self.rules, Labeler) else None

    @property
    def forest_parser(self) -> LearnedParser | None:
        """For further parses of a tree's words, which is no use once they are reordered."""
        return None if self.rewriter else self.parser

    @property
    def rule_count(self) -> Array | Counts:
        return (self.rules.table if isinstance(self.rules, Labeler) else self.rules).rule_count


def configured(system: System, config: Config) -> System:
    """The system with the settings that may still change once it is trained."""
    return replace(
        system, config=replace(config, extract=system.config.extract, train=system.config.train)
    )


def write_system(
    folder: Path, system: System, extras: Mapping[str, bytes | Mapping[str, Array | Pieces]]
) -> None:
    """`extras` are further files, which the system does not hold."""
    (rules, meta), corpora = _rule_contents(system.rules), system.corpora
    meta["corpora"] = corpora.names
    parser = stored_parser.parser_contents(system.parser) if system.parser else None
    rewriting, rewriter = rewriter_contents(system.rewriter)
    contents = {
        **rewriter,
        "source.arrays": to_arrays(system.source),
        "target.arrays": to_arrays(system.target_words),
        "lexicon.arrays": to_arrays(system.lexicon),
        **rules,
        **{f"{name}.arrays": to_arrays(model) for name, model in system.language_models.items()},
        **{f"{name}.arrays": to_arrays(network) for name, network in system.rescorers.items()},
        **({"expectation.arrays": to_arrays(system.expectation)} if system.expectation else {}),
        **({"spellings.arrays": to_arrays(system.spellings)} if system.spellings else {}),
        **({"guesses.arrays": to_arrays(system.guesser)} if system.guesser else {}),
        **({"dictionary.arrays": to_arrays(system.dictionary)} if system.dictionary else {}),
        **{
            f"{name}_{corpus}.arrays": to_arrays(network)
            for corpus, networks in enumerate(corpora.rescorers, 1)
            for name, network in networks.items()
        },
        **({"counts.arrays": to_arrays(corpora.counts)} if corpora.counts else {}),
        **({f"{SOURCE_LM}.arrays": to_arrays(corpora.source_lm)} if corpora.source_lm else {}),
        **{f"{name}_parts.arrays": to_arrays(x) for name, x in corpora.components.items()},
        **({TOKENIZER: system.tokenizer} if system.tokenizer else {}),
        **({stored_parser.FILE: parser[1]} if parser else {}),
        **extras,
    }
    files = [
        write_bytes(folder / name, data)
        if isinstance(data, bytes)
        else write_arrays(folder / name, data)
        for name, data in contents.items()
    ]
    meta |= {"config": asdict(system.config)} | ({stored_parser.KEY: parser[0]} if parser else {})
    write_manifest(folder, KIND, VERSION, meta | rewriting, files)


def _rule_contents(rules: Labeler | Grammar) -> tuple[dict[str, dict[str, Array]], dict[str, Any]]:
    """Files, and what goes in the manifest."""
    if isinstance(rules, Grammar):
        return {"grammar.arrays": to_arrays(rules)}, {}
    files = {"rules.arrays": to_arrays(rules.table), "network.arrays": to_arrays(rules.network)}
    files |= {f"{name}.arrays": c.arrays for name, c in rules.classifiers.items()}
    names = {name: c.names for name, c in rules.classifiers.items()}
    return files, {"rule_node_share": rules.rule_node_share, "classifiers": names}


def _read_rules(folder: Folder, config: Config) -> Labeler | Grammar:
    if config.extract.grammar != TREE_LABELING:
        return from_arrays(Grammar, folder.arrays("grammar.arrays"))
    names = folder.meta["classifiers"]
    labeler = Labeler(
        from_arrays(RuleTable, _OLD_TABLE | folder.arrays("rules.arrays")),
        from_arrays(Network, folder.arrays("network.arrays")),
        {d: Classifier.stored(names[d], folder.arrays(f"{d}.arrays")) for d in DECISIONS},
        float(folder.meta["rule_node_share"]),
    )
    if not len(labeler.table.prefixes):
        raise ValueError("it has no rules")
    return labeler


def open_model(path: str | Path) -> Folder:
    return open_folder(path, KIND, VERSION, oldest=1)


def read_system(folder: Folder, tuned: bool = True) -> System:
    with damaged_as_error(folder.path):
        # A feature that is newer than the model has no part in it, but any model can learn.
        weights = {name: w * (name in OF_CORRECTIONS) or 0 for name, w in DEFAULT_WEIGHTS.items()}
        off = Config(train=TrainSettings(fold_case=False), weights=weights)
        config = updated(off, folder.meta["config"])
        system = System(
            config,
            from_arrays(SourceProfile, folder.arrays("source.arrays")),
            from_arrays(Vocabulary, folder.arrays("target.arrays")),
            _read_rules(folder, config),
            from_arrays(Lexicon, folder.arrays("lexicon.arrays")),
            _named(folder, TargetModel, LANGUAGE_MODELS),
            _optional(folder, Spellings, "spellings.arrays"),
            _optional(folder, Expectation, "expectation.arrays"),
            folder.read_bytes(TOKENIZER) if TOKENIZER in folder.files else b"",
            stored_parser.read_parser(folder) if stored_parser.FILE in folder.files else None,
            _named(folder, EncoderDecoder, NEURAL),
            _optional(folder, Guesser, "guesses.arrays"),
            _optional(folder, Dictionary, "dictionary.arrays"),
            read_segments(folder),
            read_rewriter(folder),
        )
        corpora = _read_corpora(folder)
        domains = corpora.untuned_domains()
    domains |= read_domains(folder.path, corpora.sizes, len(corpora.names)) if tuned else {}
    system = replace(system, corpora=corpora, domains=domains)
    if tuned and (folder.path / TUNED_WEIGHTS).exists():
        system = replace(system, config=load_config(str(folder.path / TUNED_WEIGHTS), config))
    return system


def _read_corpora(folder: Folder) -> Corpora:
    parts = _named(folder, Components, (f"{name}_parts" for name in (*LANGUAGE_MODELS, SOURCE_LM)))
    names = [*map(str, folder.meta.get("corpora", ()))]
    rescorers = [
        {
            name: x
            for name in NEURAL
            if (x := _optional(folder, EncoderDecoder, f"{name}_{n}.arrays"))
        }
        for n in range(1, len(names))
    ]
    return Corpora(
        names,
        _optional(folder, CorpusCounts, "counts.arrays"),
        _optional(folder, TargetModel, f"{SOURCE_LM}.arrays"),
        {name.removesuffix("_parts"): found for name, found in parts.items()},
        rescorers,
    )


def read_segments(folder: Folder) -> Segments | None:
    return _optional(folder, Segments, SEGMENTS)


def _optional(folder: Folder, kind: type[T], name: str) -> T | None:
    return from_arrays(kind, folder.arrays(name)) if name in folder.files else None


def _named(folder: Folder, kind: type[T], names: Iterable[str]) -> dict[str, T]:
    return {name: part for name in names if (part := _optional(folder, kind, f"{name}.arrays"))}


def write_weights(
    folder: Folder, sections: Mapping[str, Mapping[str, float]], comment: str
) -> None:
    lines = [f"# {comment}", f"version = {CONFIG_VERSION}"]
    for section, values in sections.items():
        lines += ["", f"[{section}]"] if values else []
        lines += [f"{name} = {json.dumps(value)}" for name, value in values.items()]
    with output_file(str(folder.path / TUNED_WEIGHTS)) as file:
        file.write("".join(line + "\n" for line in lines).encode())
