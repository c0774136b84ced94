"""From an extraction to a model folder.

Finished tasks are kept beside the model, in .MODEL.treemt-work, so the same command resumes after a
kill or a full disk. An earlier model stays until the new one is complete.

model/stored.py writes the folder. This module adds the training sentences and trees
(examples.arrays), the training lines as they were written (segments.arrays), and each classifier's
trees in LightGBM's own format (DECISION.lightgbm.txt), which only `explain` reads.
"""

import json
import logging
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
from xxhash import xxh3_64_hexdigest

from treemt.components.labeling.history import endings_of
from treemt.components.labeling.history_training import fit_history
from treemt.components.labeling.labeler import Labeler, Sample, fit_classifiers, fold_examples
from treemt.components.labeling.network_examples import Fold, train_network
from treemt.components.labeling.questions import TEMPLATE
from treemt.components.lm.model import LanguageModel
from treemt.components.memory.segments import segment_arrays
from treemt.components.parsing.parsers import cut_of, is_learned
from treemt.components.parsing.stored import open_learned
from treemt.components.rules.extraction import Extraction
from treemt.components.rules.grammars.stored import Grammar
from treemt.components.rules.left_templates import LeftTemplates
from treemt.components.rules.survey import survey_of
from treemt.config import TREE_LABELING, Config, DecodeSettings
from treemt.core.learning.boosting import Fitted, Report
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.parallel import ordered_map, side_thread
from treemt.core.runtime.version import __version__
from treemt.core.storage.arrays import offsets_of, ranges, to_arrays
from treemt.core.storage.filesystem import beside
from treemt.core.storage.output import output_folder
from treemt.core.storage.tasks import Step, TaskCache, task_cache
from treemt.data.formats.units import Languages
from treemt.data.syntax.view import View
from treemt.features.context import TrainingData
from treemt.features.history import wants_history
from treemt.features.interface import FeatureFunction
from treemt.features.language_models import WORDS, train_source_model
from treemt.features.plugins import blaming_plugins, check_storable
from treemt.features.registry import default_weights, functions_of
from treemt.model.config_file import Settings, load_config
from treemt.model.stored import EXAMPLES, KIND, SEGMENTS, write_system
from treemt.model.system import System
from treemt.training.budget import Plan, check_disk, plan
from treemt.training.counting import Tables, count_tables, read_text
from treemt.training.grammars import Counted, count_grammar
from treemt.training.supplements import Supplements, cut_entries

CONTEXT_WORDS = 200_000  # of a corpus in which every context is worth keeping
FIXED_BY_EXTRACTION = ("binarize", "grammar", "target_trees", "program")
log = logging.getLogger("treemt")


def training_config(extraction: Extraction, given: Settings) -> Config:
    """The settings of a file, on top of those that the extraction was made with."""
    config = load_config(given, Config(text=extraction.text, extract=extraction.settings))
    fixed = {name: getattr(extraction.settings, name) for name in FIXED_BY_EXTRACTION}
    for name, value in fixed.items():
        if getattr(config.extract, name) != value:
            log.warning(
                f"{extraction.folder.path} was extracted with --{name.replace('_', '-')} {value},"
                " which stays. To change it, give the config to `treemt extract`."
            )
    return replace(config, extract=replace(config.extract, **fixed))


def train_model(
    extraction: Extraction,
    out: str | Path,
    config: Config,
    compute: Compute,
    language_model: LanguageModel | None = None,
    supplements: Supplements = Supplements(),  # noqa: B008 (it is frozen)
) -> dict[str, Report]:
    """Writes the model to `out`. Returns how well each classifier does on held-out examples."""
    tokenizer, cut = supplements.tokenizer, config.text.parser
    entries = supplements.entries(
        Languages(config.text.source_language, config.text.target_language)
    )
    source_lexicon, target_lexicon = supplements.lexicons()
    parser = open_learned(config.text.parser) if is_learned(config.text.parser) else None
    config = _completed(config, extraction, keeps_parser=bool(parser))
    if language_model and not config.weights[WORDS]:
        log.warning("the language model is not used, since the settings give `lm` the weight 0.")
    used = plan(extraction.sizes, config)
    counting = replace(compute, jobs=min(compute.jobs, used.workers))
    run = [__version__, repr(extraction.folder.files), asdict(config), supplements.stamps]
    digest = xxh3_64_hexdigest(json.dumps(run).encode())
    with (
        output_folder(out, KIND) as folder,
        task_cache(beside(Path(out).resolve(), "work"), digest, counting) as tasks,
        blaming_plugins(config),
    ):
        check_disk(extraction.sizes, config, tasks.folder)
        survey = survey_of(tasks, extraction, config, used.held_out)
        text = read_text(tasks, survey)
        counted: Tables | Counted
        if config.extract.grammar == TREE_LABELING:
            counted = count_tables(tasks, survey, text, config, used.held_out)
        else:
            counted = count_grammar(tasks, survey, text, config)
        data = TrainingData(
            config=config,
            tasks=tasks,
            survey=survey,
            text=text,
            sample_shards=used.shards,
            further_shards=used.more,
            corpus_counts=counted.counts,
            language_model=language_model,
            monolingual=partial(supplements.target_text, config.extract.protect, compute.jobs),
            dictionary=cut_entries(entries, tokenizer, survey.source, cut_of(cut))
            if entries
            else [],
            source_lexicon=source_lexicon,
            target_lexicon=target_lexicon,
        )
        source_lm = train_source_model(data) if survey.corpora > 1 else None
        functions, rules, fitted = _learn(data, counted, used, compute)
        if isinstance(counted, Counted) and config.decode.distortion == DecodeSettings.distortion:
            config = replace(config, decode=replace(config.decode, distortion=counted.distortion))
        system = System(
            config=config,
            source=survey.source,
            target_words=survey.target_words,
            rules=rules,
            lexicon=counted.lexicon,
            functions={function.name: function for function in functions},
            tokenizer=tokenizer,
            parser=parser,
            rewriter=supplements.rewriter,
            corpora=extraction.corpora,
            source_lm=source_lm,
        )
        boosters = {f"{name}.lightgbm.txt": f.text.encode() for name, f in fitted.items() if f.text}
        segments = segment_arrays(partial(supplements.pairs, extraction))
        examples = to_arrays(counted.examples)
        write_system(folder, system, {**boosters, EXAMPLES: examples, SEGMENTS: segments})
    return {name: result.report for name, result in fitted.items()}


def _completed(config: Config, extraction: Extraction, keeps_parser: bool) -> Config:
    """The settings with all the weights, and with what follows from the corpus's size."""
    size = sum(shard.target_words for shard in extraction.sizes)
    doublings = (size // CONTEXT_WORDS).bit_length()
    least = config.train.context_least or 1 + doublings * (doublings + 1) // 2
    return replace(
        config,
        text=replace(config.text, parser="") if keeps_parser else config.text,
        train=replace(config.train, context_least=least),
        weights={**default_weights(config), **config.weights},
    )


def _learn(
    data: TrainingData, counted: Tables | Counted, used: Plan, compute: Compute
) -> tuple[list[FeatureFunction], Labeler | Grammar, dict[str, Fitted]]:
    """Trains the feature functions and, for tree labeling, the classifiers.

    Whatever starts processes goes first: a fork is not safe once there are threads."""
    config, survey = data.config, data.survey
    wanted = [
        kind
        for kind in functions_of(config)
        if kind.applies_to(config)
        and (not kind.weights or any(map(config.weights.get, kind.weights)))
    ]
    _run_beforehand([kind for kind in reversed(wanted) if kind.is_one_task], data)
    trained = [kind.train(data) for kind in wanted if not kind.trains_in_thread]
    for function in filter(None, trained):
        if function.name in config.train.plugins:
            check_storable(function)
    sample = data.sample
    with side_thread(compute.jobs) as thread, side_thread(compute.jobs) as other:
        pending = [other.submit(kind.train, data) for kind in wanted if kind.trains_in_thread]
        if isinstance(counted, Tables):
            questioned = survey.load(used.held_out) if used.held_out else sample
            indexed = Sample.of(questioned, survey.links, survey.sieve, config)
            left_templates = None
            if config.train.left_templates:
                view = View(sample.corpus.trees) if used.held_out else indexed.view
                left_templates = LeftTemplates.of(sample, view)
            endings = endings_of(survey.target_words.strings) if wants_history(config) else None
            settings = replace(config, train=replace(config.train, questions=used.questions))
            shards, others = used.held_out or used.shards, counted.without_held_out
            network_for = partial(_network, data, counted.network_examples, shards)
            examples = fold_examples(indexed, network_for, settings, endings, thread, others)
            del indexed
    functions = [*filter(None, [*trained, *(future.result() for future in pending)])]
    if isinstance(counted, Counted):
        return functions, counted.grammar, {}
    of_templates = examples.by_decision[TEMPLATE] if examples.of_history else []
    fitted = fit_classifiers(examples.by_decision, config.train, compute)  # which needs every core
    classifiers = {d: found.classifier(counted.contexts[d]) for d, found in fitted.items()}
    history = None
    if endings is not None:
        history = fit_history(
            examples.of_history, of_templates, classifiers[TEMPLATE], endings, config.train.seed
        )
    labeler = Labeler(
        table=counted.table,
        network=examples.network,
        classifiers=classifiers,
        rule_node_share=counted.rule_node_share,
        left_templates=left_templates,
        history=history,
    )
    return functions, labeler, fitted


def _run_beforehand(kinds: list[type[FeatureFunction]], data: TrainingData) -> None:
    """Has workers train these functions side by side. The task cache then has their results."""
    if (jobs := data.tasks.compute.jobs) > 1:
        tasks = TaskCache(data.tasks.folder, Compute())
        light = replace(data, tasks=tasks, corpus_counts=None, language_model=None)
        for _ in ordered_map(partial(_train_only, light), kinds, jobs):
            pass


def _train_only(data: TrainingData, kind: type[FeatureFunction]) -> None:
    kind.train(data)


def _network(
    data: TrainingData, examples: Step | None, shards: list[int], fold: Fold
) -> Network | None:
    """The template network without a fold, which counts among the pairs of `shards`."""
    if examples is None:
        return None
    survey, seed = data.survey, data.config.train.seed
    firsts = offsets_of([size.pairs for size in survey.extraction.sizes])
    fold = replace(fold, pairs=ranges(firsts[shards], np.diff(firsts)[shards])[fold.pairs])
    starts = firsts[[section[0] for section in survey.sections]]
    return train_network(examples, starts, survey.target_words.strings, seed, fold)
