"""The model folder.

The manifest's `meta` has all settings with the untuned weights (`config`), the names of the
corpora, and the names of each classifier's features. `meta.fitted` has what is known only after
training: the `settings` that `build` has added, `confidence`, `preferences`, digests of the
`corrections` that were trained on, and the scores on `dev` and `test`. A score has the checksum of
weights.toml, and counts only while that is unchanged. It has `pairs` if another model reached it.

Most files hold one dataclass, whose module describes the arrays:

    source, target, lexicon     `SourceProfile`, `Vocabulary` and `Lexicon`
    rules, DECISION             `RuleTable`, and a `Classifier` for each of DECISIONS
    grammar                     `Grammar`, in place of those if the model does no tree labeling
    network, left_templates, history        those of `_OPTIONAL_PARTS` that are used
    examples, segments          the training pairs: with their trees, and as they were written

Each feature function saves and loads its own files, by default NAME.arrays. So do a learned parser
and what reorders the source. A plug-in's code is never stored: the setting `plugins` only names it.
habits.json is the preparation's `TokenizerModel`. DECISION.lightgbm.txt has a classifier's trees
again, for `explain` alone. `core/storage/output.py` names the files that no manifest lists.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from xxhash import xxh3_64_hexdigest

from treemt.components.labeling.history import HistoryModel
from treemt.components.labeling.labeler import Labeler
from treemt.components.labeling.questions import DECISIONS
from treemt.components.memory.segments import Segments
from treemt.components.parsing import stored as stored_parser
from treemt.components.preordering.rewriting import read_rewriter, rewriter_contents
from treemt.components.rules.examples import Examples
from treemt.components.rules.grammars.stored import Grammar
from treemt.components.rules.left_templates import LeftTemplates
from treemt.components.rules.lexicon import Lexicon
from treemt.components.rules.source import SourceProfile
from treemt.components.rules.table import RuleTable
from treemt.config import TREE_LABELING, Config, DecodeSettings, TrainSettings
from treemt.core.learning.classifier import Classifier
from treemt.core.learning.network import Network
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_bytes,
    write_manifest,
)
from treemt.core.storage.manifest import FITTED, MANIFEST, manifest_bytes
from treemt.core.storage.output import (
    DOMAINS_FILE,
    GLOSSARY,
    PREVIOUS_WEIGHTS,
    TUNED_WEIGHTS,
    WORD_PAIRS_FILE,
    output_file,
    turn_to_correct,
)
from treemt.core.storage.pack import content_of, exists, is_pack
from treemt.core.storage.vocabulary import Vocabulary
from treemt.features.interface import Files
from treemt.features.language_models import SOURCE_LM, MixableModel
from treemt.features.plugins import PluginError, blaming_plugins
from treemt.features.registry import functions_of, weights_of_old_models
from treemt.model import confidence
from treemt.model.card import read_card
from treemt.model.config_file import load_config, updated
from treemt.model.domain_file import read_domains
from treemt.model.domains import untuned_domains
from treemt.model.glossary_file import kept_glossary
from treemt.model.system import System
from treemt.model.weights_file import check_weights, signed

# Version 2 adds class tokens, rules without letter case, guesses, attentional networks, other
# grammars, domains, a dictionary, the training lines and trees, habits.json, a parser and
# reordering, and has its rules and examples in parts.
# Version 3 adds left-hand templates, a history, traces, names, confidence, word forms, stems, the
# nearest pair, their settings and compressed arrays, and may lack the templates' network.
KIND, VERSION = "model", 3
TOKENIZER, SEGMENTS = "habits.json", "segments.arrays"
EXAMPLES = "examples.arrays"
_OPTIONAL_PARTS = {"network": Network, "left_templates": LeftTemplates, "history": HistoryModel}
_OLD_TABLE: dict[str, Array] = {"shared_bits": np.zeros(1, np.uint64)}


def write_system(folder: Path, system: System, extras: Files) -> None:
    """Writes a model into an empty folder. `extras` are files that the system does not hold."""
    rules, meta = _rule_contents(system.rules)
    rewriting, rewriter = rewriter_contents(system.rewriter)
    meta |= {"corpora": system.corpora, "config": asdict(system.config)} | rewriting
    contents: dict[str, Any] = {
        **rewriter,
        "source.arrays": to_arrays(system.source),
        "target.arrays": to_arrays(system.target_words),
        "lexicon.arrays": to_arrays(system.lexicon),
        **rules,
        **extras,
    }
    for function in system.functions.values():
        for name in contents.keys() & (own := function.save()):
            raise PluginError(f"the plug-in {function.name!r} stores {name}, a name that is taken.")
        contents |= own
    if system.source_lm:
        contents |= system.source_lm.files(SOURCE_LM)
    if system.tokenizer:
        contents[TOKENIZER] = system.tokenizer
    if system.parser:
        stored = stored_parser.parser_contents(system.parser)
        meta[stored_parser.KEY], contents[stored_parser.FILE] = stored
    files = [
        write_bytes(folder / name, data)
        if isinstance(data, bytes)
        else write_arrays(folder / name, data, system.config.train.compress)
        for name, data in contents.items()
    ]
    write_manifest(folder, KIND, VERSION, meta, files)


def open_model(path: str | Path) -> Folder:
    """Opens a model's folder, or its pack."""
    if is_pack(Path(path)):
        read_card(Path(path))  # which tells whether it is whole, and of a known version
    return open_folder(path, KIND, VERSION, oldest=1)


def model_stamp(path: str | Path) -> tuple[tuple[str, int, int, int], ...]:
    """What tells, at little cost, that a model must be opened again. Corrections do not count."""
    found = []
    for name in MANIFEST, TUNED_WEIGHTS, DOMAINS_FILE, WORD_PAIRS_FILE, GLOSSARY:
        with suppress(OSError):
            status = (Path(path) if Path(path).is_file() else Path(path, name)).stat()
            found.append((name, status.st_ino, status.st_size, status.st_mtime_ns))
    return tuple(found)


def read_system(folder: Folder, tuned: bool = True) -> System:
    """The model in a folder. Unless `tuned`, it has the weights and domains of before tuning."""
    config = read_config(folder, tuned)
    if tuned:
        check_weights(folder)
    with damaged_as_error(folder.path), blaming_plugins(config):
        loaded = (kind.load(folder) for kind in functions_of(config) if kind.applies_to(config))
        has_parser = stored_parser.FILE in folder.files
        system = System(
            config=config,
            source=from_arrays(SourceProfile, folder.arrays("source.arrays")),
            target_words=from_arrays(Vocabulary, folder.arrays("target.arrays")),
            rules=_read_rules(folder, config),
            lexicon=from_arrays(Lexicon, folder.arrays("lexicon.arrays")),
            functions={function.name: function for function in loaded if function},
            tokenizer=folder.read_bytes(TOKENIZER) if TOKENIZER in folder.files else b"",
            parser=stored_parser.read_parser(folder) if has_parser else None,
            rewriter=read_rewriter(folder),
            segments=read_segments(folder),
            corpora=[*map(str, folder.meta.get("corpora", ()))],
            source_lm=MixableModel.load(folder, SOURCE_LM),
            confidence=_read_confidence(folder) if tuned else None,
            glossary=kept_glossary(folder.path),
        )
        domains = untuned_domains(system)
    if tuned:
        domains |= read_domains(folder.path, system)
    return replace(system, domains=domains)


def read_config(folder: Folder, tuned: bool = True) -> Config:
    """A model's settings: those of training, then those that `build` has added, then tuning's."""
    with damaged_as_error(folder.path):
        try:
            config = updated(_settings_of_old_models(folder), folder.meta["config"])
        except PluginError as error:
            raise PluginError(f"{folder.path} was trained with a plug-in, but {error}") from None
        # The stored weights come first: a tuning checkpoint has its columns in their order.
        newer = {k: x for k, x in weights_of_old_models().items() if k not in config.weights}
        config = replace(config, weights={**config.weights, **newer})
        config = updated(config, fitted(folder).get("settings", {}))
    weights = folder.path / TUNED_WEIGHTS
    return load_config(str(weights), config) if tuned and exists(weights) else config


def _settings_of_old_models(folder: Folder) -> Config:
    """What stands in for each setting that did not exist when a model was trained."""
    shortlist = folder.meta["config"]["decode"]["template_beam"]
    train = TrainSettings(
        fold_case=False,
        shortlist=shortlist,
        left_templates=False,
        fixed_softmax=False,
        byte_products=False,
    )
    return Config(train=train, decode=DecodeSettings(orders=0, weigh_corrections=False))


def _read_confidence(folder: Folder) -> confidence.Confidence | None:
    record = fitted(folder).get(confidence.KEY)
    return confidence.Confidence.stored(record) if record else None


def read_segments(folder: Folder) -> Segments | None:
    return from_arrays(Segments, folder.arrays(SEGMENTS)) if SEGMENTS in folder.files else None


def read_examples(folder: Folder) -> Examples | None:
    """The training pairs, unless the model was packed without its text."""
    return Examples.stored(folder.arrays(EXAMPLES)) if EXAMPLES in folder.files else None


def fitted(folder: Folder) -> dict[str, Any]:
    """What has been added to a model's manifest since it was trained."""
    return dict(folder.meta.get(FITTED, {}))


def store_fitted(path: str | Path, key: str, value: Any) -> None:
    """Adds something to a model's manifest that is known only after training, such as a score."""
    with turn_to_correct(Path(path)):  # which training takes too, to replace the folder
        folder = open_model(path)
        meta = folder.meta | {FITTED: fitted(folder) | {key: value}}
        with output_file(folder.path / MANIFEST) as file:
            file.write(manifest_bytes(KIND, folder.version, meta, folder.files.values()))


def write_weights(folder: Folder, text: str, dev_score: Mapping[str, Any]) -> None:
    """Stores tuned weights, given as TOML, with their score on the tuning set. The weights before
    them are kept."""
    text, path = signed(text, folder), folder.path / TUNED_WEIGHTS
    if path.exists() and (old := path.read_bytes()) != text.encode():
        with output_file(folder.path / PREVIOUS_WEIGHTS) as file:
            file.write(old)
    # The score comes first, so that the weights are the folder's newest file for `make`.
    store_fitted(folder.path, "dev", {**dev_score, "weights": xxh3_64_hexdigest(text.encode())})
    with output_file(path) as file:
        file.write(text.encode())


def store_score(path: str | Path, key: str, score: Mapping[str, Any]) -> None:
    """Records a score that the model has reached with the weights that it has now."""
    store_fitted(path, key, {**score, "weights": _weights_digest(Path(path))})


def current_score(folder: Folder, key: str) -> dict[str, Any]:
    """The score on "dev" or "test". Empty if there is none, or if the weights have changed."""
    score = dict(fitted(folder).get(key, {}))
    return score if score.pop("weights", None) == _weights_digest(folder.path) else {}


def _weights_digest(path: Path) -> str:
    file = path / TUNED_WEIGHTS
    return xxh3_64_hexdigest(content_of(file) if exists(file) else b"")


def _rule_contents(rules: Labeler | Grammar) -> tuple[dict[str, dict[str, Array]], dict[str, Any]]:
    """The files of a model's rules, and what the manifest says of them."""
    if isinstance(rules, Grammar):
        return {"grammar.arrays": to_arrays(rules)}, {}
    parts = {"rules": rules.table, **{name: getattr(rules, name) for name in _OPTIONAL_PARTS}}
    files = {f"{name}.arrays": to_arrays(part) for name, part in parts.items() if part}
    files |= {f"{name}.arrays": c.arrays for name, c in rules.classifiers.items()}
    names = {name: c.names for name, c in rules.classifiers.items()}
    return files, {"rule_node_share": rules.rule_node_share, "classifiers": names}


def _read_rules(folder: Folder, config: Config) -> Labeler | Grammar:
    if config.extract.grammar != TREE_LABELING:
        return from_arrays(Grammar, folder.arrays("grammar.arrays"))
    names = folder.meta["classifiers"]
    optional: dict[str, Any] = {
        name: from_arrays(kind, folder.arrays(file)) if file in folder.files else None
        for name, kind in _OPTIONAL_PARTS.items()
        for file in [f"{name}.arrays"]
    }
    labeler = Labeler(
        table=from_arrays(RuleTable, _OLD_TABLE | folder.arrays("rules.arrays")),
        classifiers={
            d: Classifier.stored(names[d], folder.arrays(f"{d}.arrays")) for d in DECISIONS
        },
        rule_node_share=float(folder.meta["rule_node_share"]),
        **optional,
    )
    if not len(labeler.table.prefixes):
        raise ValueError("it has no rules")
    return labeler
