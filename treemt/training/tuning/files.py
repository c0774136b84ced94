"""Tunes a model folder on files."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from treemt.config import PRO, Config, with_flags
from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.storage.filesystem import beside, locked
from treemt.core.storage.folder import Folder, damaged_as_error
from treemt.core.storage.output import output_file
from treemt.core.storage.pack import check_not_packed
from treemt.data.formats.labels import AUTO, labeled
from treemt.data.formats.lines import ReadOptions, parse_sentence
from treemt.data.formats.parallel import read_parallel_lines
from treemt.data.formats.sentences import read_sentence_lines
from treemt.data.formats.trees import parse_tree, read_tree_records
from treemt.features.context import Domain
from treemt.features.plugins import blaming_plugins
from treemt.features.preferences import Preferences
from treemt.features.word_pairs import WORD_PAIRS, WordPairs
from treemt.model import confidence
from treemt.model.config_file import settings_text
from treemt.model.domain_file import Cluster, read_domains, write_domains
from treemt.model.domains import GENERAL, clusters_of, with_domains
from treemt.model.stored import read_examples, read_system, store_fitted, write_weights
from treemt.model.system import System
from treemt.model.weights_file import signed
from treemt.training.tuning.checkpoint import Checkpoint, run_digest
from treemt.training.tuning.confidence import LEAST_SENTENCES, fit_confidence
from treemt.training.tuning.domains import (
    CLUSTER,
    TuningSet,
    by_domain,
    parts_of,
    with_mixtures,
    with_own_weights,
)
from treemt.training.tuning.suitability import check_tuning_set
from treemt.training.tuning.trials import with_function
from treemt.training.tuning.tune import Tuned, tune
from treemt.translation.corrections import Given
from treemt.translation.pairs import PairReader
from treemt.translation.processing import text_processor
from treemt.translation.tree_input import misfit

log = logging.getLogger("treemt")


def read_tuning_set(
    trees: str,
    annotations: str | None,
    references: Sequence[str],
    options: ReadOptions,
    may_be_text: bool = False,
    domains: str | None = None,
) -> TuningSet:
    """Each tree with its references. Failed parses and empty references are left out."""
    records = list(read_tree_records(trees, annotations, options, None, may_be_text))
    rows = list(read_parallel_lines(references, options.encoding, read_sentence_lines))
    if len(records) != len(rows):
        raise InputError(
            trees if len(records) > len(rows) else references[0],
            records[len(rows)].line if len(records) > len(rows) else len(records) + 1,
            f"this sentence has no partner: {trees} has {len(records)} trees, and {references[0]}"
            f" has {len(rows)} lines. Give the same sentences in the same order.",
        )
    pairs = [
        (
            replace(parse_tree(record), domain=name),
            [parse_sentence(x, options.unescape) for x in row],
        )
        for (record, row), name in labeled(zip(records, rows, strict=True), domains, None, False)
    ]
    usable = [(tree, texts) for tree, texts in pairs if tree.words and any(texts)]
    if not usable:
        raise InputError(trees, None, "there is no tree with a reference to tune on.")
    if len(usable) < len(pairs):
        log.warning(f"skipped {len(pairs) - len(usable)} pairs with a failed parse or no reference")
    return usable


def tune_model(folder: Folder, system: System, data: TuningSet, config: Config, jobs: int) -> Tuned:
    """Starts from the weights in `config`, and writes the best ones into the folder."""
    _check(folder, system.configured(config), data)
    if has_word_pairs := bool(config.weights.get(WORD_PAIRS)):
        system = with_function(system, _untuned_word_pairs(data, config))
        config = replace(config, weights={**config.weights, WORD_PAIRS: 1.0})
    system = with_function(system.configured(config), Preferences())
    with damaged_as_error(folder.path):
        data, centroids = by_domain(system, data)
    trees, references = [tree for tree, _ in data], [texts for _, texts in data]
    parts = parts_of(data)
    checkpoint = Checkpoint(folder.path / "tuning", run_digest(folder, data, config))
    check_not_packed(folder.path)
    with (
        locked(Path(folder.path).resolve()),
        damaged_as_error(folder.path),
        blaming_plugins(config),
    ):
        system = with_mixtures(system, parts)
        tuned = tune(system, trees, references, config.tune, jobs, checkpoint)
        system = with_function(system, tuned.word_pairs) if tuned.word_pairs else system
        own = {name: system.domains[name] for name in parts}
        own |= {name: Cluster(**vars(own[name]), centroid=x) for name, x in centroids.items()}
        for name, part in parts.items() if len(parts) > 1 and not centroids else ():
            decode = with_flags(config.decode, **tuned.decode)
            system = system.configured(replace(config, weights=tuned.weights, decode=decode))
            own[name], wider = with_own_weights(system, name, part, jobs)
            tuned = replace(tuned, decode=tuned.decode | wider)
        if own:
            _store(folder, system, own, replaces_clusters=True)
        if has_word_pairs and tuned.word_pairs:
            tuned.word_pairs.write(folder.path)
            log.info(
                f"{np.count_nonzero(tuned.word_pairs.pair_weights):,} word pairs have a weight"
            )
        if tuned.preferences:  # which `system` lacks: confidence is fitted as on new text
            store_fitted(folder.path, Preferences.name, tuned.preferences.as_stored())
        decode = with_flags(config.decode, **tuned.decode)
        system = system.configured(replace(config, weights=tuned.weights, decode=decode))
        if not _store_confidence(
            folder, replace(system, domains={**system.domains, **own}), data, jobs
        ):
            log.info(f"confidence is not fitted, since that takes {LEAST_SENTENCES} sentences")
        comment = f"Tuned to BLEU {tuned.bleu:.2f}. Delete this file to undo the tuning."
        text = settings_text({"decode": tuned.decode, "weights": tuned.weights}, comment)
        write_weights(folder, text, {"bleu": round(tuned.bleu, 2), "sentences": len(data)})
        checkpoint.clear()
    return tuned


def tune_beside(
    folder: Folder, system: System, data: TuningSet, config: Config, jobs: int, out: str, dev: str
) -> Tuned:
    """As `tune_model`, but the model stays as it is, and the weights go to a config of their own.
    `dev` names the tuning set."""
    if system.domains or config.weights.get(WORD_PAIRS) or config.tune.preferences:
        raise TreemtError(
            "A file of weights cannot hold domains, word pairs or preferences. Tune a copy of the"
            " model instead."
        )
    _check(folder, system := with_function(system.configured(config), Preferences()), data)
    trees, references = [tree for tree, _ in data], [texts for _, texts in data]
    checkpoint = Checkpoint(
        beside(Path(out).absolute(), "tuning"), run_digest(folder, data, config)
    )
    with output_file(out) as file, damaged_as_error(folder.path), blaming_plugins(config):
        tuned = tune(system, trees, references, config.tune, jobs, checkpoint)
        comment = (
            f"Tuned to BLEU {tuned.bleu:.2f}, with the seed {config.tune.seed}, on the"
            f" {len(data):,} sentences of {dev}.\nTo use these weights, give this file as --config."
        )
        decode = asdict(with_flags(config.decode, **tuned.decode))
        tables = {"tune": asdict(config.tune), "decode": decode, "weights": tuned.weights}
        file.write(signed(settings_text(tables, comment), folder).encode(errors="replace"))
    checkpoint.clear()
    return tuned


def _check(folder: Folder, system: System, data: TuningSet) -> None:
    longest = max((tree for tree, _ in data), key=lambda tree: len(tree.words))
    if system.labeler and (remark := misfit(system.source, longest)):
        log.warning(remark)
    check_references(folder, system, data)


def check_references(folder: Folder, system: System, data: TuningSet) -> None:
    """Refuses wrong references and training pairs as a tuning set, unless `force` is set."""
    if not system.config.tune.force:
        with damaged_as_error(folder.path):
            check_tuning_set(system, read_examples(folder), data)


def fit_model_confidence(folder: Folder, data: TuningSet, jobs: int) -> None:
    """Fits only the confidence of a model, with the weights that it has."""
    system = with_function(read_system(folder), Preferences())  # which may know these references
    check_not_packed(folder.path)
    with locked(Path(folder.path).resolve()), damaged_as_error(folder.path):
        trees = [tree for tree, _ in data]
        trees = [*with_domains(system, trees, AUTO)] if system.domains else trees
        pairs = [(tree, texts) for tree, (_, texts) in zip(trees, data, strict=True)]
        if not _store_confidence(folder, system, sorted(pairs, key=lambda x: x[0].domain), jobs):
            raise TreemtError(
                f"Confidence is fitted on at least {LEAST_SENTENCES} sentences. Give more."
            )


def _store_confidence(folder: Folder, system: System, data: TuningSet, jobs: int) -> bool:
    """Returns whether there were sentences enough."""
    if found := fit_confidence(system, data, jobs):
        store_fitted(folder.path, confidence.KEY, found.as_stored())
    return bool(found)


def _untuned_word_pairs(data: TuningSet, config: Config) -> WordPairs:
    """The pairs of the tuning set's commonest words."""
    if config.tune.method != PRO:
        raise TreemtError(
            f"Only PRO can tune the word pairs. Add --method pro, or set the weight {WORD_PAIRS}"
            " to 0."
        )
    source = (word for tree, _ in data for word in tree.words)
    return WordPairs.of_commonest(source, (w for _, texts in data for text in texts for w in text))


def adapt_model(
    folder: Folder, system: System, name: str, pairs: Sequence[Given], jobs: int
) -> None:
    """Fits the mixture and the weights of the domain `name` to some pairs, and stores it."""
    check_not_packed(folder.path)
    with locked(Path(folder.path).resolve()), damaged_as_error(folder.path):
        text_processor(system)  # which fails without a parser
        reader = PairReader(system)
        read = [found for pair in pairs for found in reader.checked(*pair)]
        trees = (replace(tree, domain=name) for tree in reader.parse(read))
        data = [(tree, [pair.target]) for tree, pair in zip(trees, read, strict=True) if tree.words]
        if not data:
            raise InputError(pairs[0][0], None, "there is no pair with words to adapt to.")
        if not system.domains:
            system = replace(system, domains={GENERAL: Domain(GENERAL, 0, {})})
            _store(folder, system, system.domains)
        system = with_mixtures(system, {name: data})
        _store(folder, system, {name: with_own_weights(system, name, data, jobs)[0]})
        if clusters_of(system):
            log.info(f"`auto` chooses among the model's clusters, so ask for {name} with --domain")


def _store(
    folder: Folder, system: System, new: Mapping[str, Domain], replaces_clusters: bool = False
) -> None:
    old = read_domains(folder.path, system)
    kept = {k: x for k, x in old.items() if not (replaces_clusters and k.startswith(CLUSTER))}
    write_domains(folder.path, kept | dict(new))
