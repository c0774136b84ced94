"""From an extraction to a model folder."""

import json
import logging
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
from xxhash import xxh3_64_hexdigest

from treemt.components.labeling.labeler import Labeler, Sample, fit_classifiers, fold_examples
from treemt.components.labeling.network_examples import Fold, train_network
from treemt.components.lm.expectation import train_expectation
from treemt.components.lm.model import LanguageModel
from treemt.components.memory.segments import segment_arrays
from treemt.components.parsing.parsers import cut_of, is_learned
from treemt.components.parsing.stored import open_learned
from treemt.components.rules.extraction import Extraction
from treemt.components.rules.grammars.stored import Grammar
from treemt.components.rules.survey import Survey, survey_of
from treemt.config import TREE_LABELING, Config, DecodeSettings, load_config
from treemt.core.learning.boosting import Fitted, Report
from treemt.core.learning.network import Network
from treemt.core.runtime.cluster import Compute
from treemt.core.runtime.parallel import chunks, side_thread
from treemt.core.runtime.version import __version__
from treemt.core.storage.arrays import offsets_of, ranges, to_arrays
from treemt.core.storage.filesystem import beside
from treemt.core.storage.output import output_folder
from treemt.core.storage.tasks import Step, task_cache
from treemt.features.language_models import train_language_models
from treemt.features.networks import train_rescorers
from treemt.model.corpora import SOURCE_LM, Corpora
from treemt.model.guessing import train_guesser
from treemt.model.stored import KIND, SEGMENTS, System, write_system
from treemt.settings.weights import DEFAULT_WEIGHTS, EXPECTATIONS, GRAMMAR_WEIGHTS
from treemt.training.budget import check_disk, plan
from treemt.training.counting import count_tables, read_text
from treemt.training.grammars import Counted, count_grammar
from treemt.training.supplements import Supplements, dictionary_of

CONTEXT_WORDS = 500_000  # of a corpus in which every context is worth keeping
MORE_SHARDS = 4  # that are loaded at once
FIXED_BY_EXTRACTION = ("binarize", "grammar", "target_trees")
log = logging.getLogger("treemt")


def training_config(extraction: Extraction, path: str | None) -> Config:
    """The settings of a file, on top of those that the extraction was made with."""
    config = load_config(path, Config(text=extraction.text, extract=extraction.settings))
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
    is_labeling = config.extract.grammar == TREE_LABELING
    weights = DEFAULT_WEIGHTS | ({} if is_labeling else GRAMMAR_WEIGHTS)
    config = replace(config, weights={**weights, **config.weights})
    tokenizer, entries, cut = supplements.tokenizer, supplements.entries(), config.text.parser
    parser = open_learned(config.text.parser) if is_learned(config.text.parser) else None
    if parser:
        config = replace(config, text=replace(config.text, parser=""))
    size = sum(shard.target_words for shard in extraction.sizes)
    doublings = (size // CONTEXT_WORDS).bit_length()
    least = config.train.context_least or 1 + doublings * (doublings + 1) // 2
    config = replace(config, train=replace(config.train, context_least=least))
    used = plan(extraction.sizes, config)
    counting = replace(compute, jobs=min(compute.jobs, used.workers))
    run = [__version__, repr(extraction.folder.files), asdict(config), supplements.stamps]
    digest = xxh3_64_hexdigest(json.dumps(run).encode())
    with (
        output_folder(out, KIND) as folder,
        task_cache(beside(Path(out).resolve(), "work"), digest, counting) as tasks,
    ):
        check_disk(extraction.sizes, config, tasks.folder)
        survey = survey_of(tasks, extraction, config)
        text, words = read_text(tasks, survey), survey.target_words
        further = supplements.target_text(config.extract.protect, compute.jobs)
        trained = train_language_models(tasks, survey, text, config, language_model, further)
        source_lm = trained.models.pop(SOURCE_LM, None)
        counted = (count_tables if is_labeling else count_grammar)(tasks, survey, text, config)
        rescorers, *others = train_rescorers(tasks, survey, text, config)
        guesser = train_guesser(tasks, survey, text, config)
        labeled, fitted = survey.load(used.shards), dict[str, Fitted]()
        with side_thread(compute.jobs) as thread, side_thread(compute.jobs) as other:
            more = (survey.load(some).corpus for some in chunks(used.more, MORE_SHARDS))
            expects = any(config.weights[name] for name in EXPECTATIONS)
            expected = expects and other.submit(
                train_expectation, labeled.corpus, config.train.seed, more
            )
            if not isinstance(counted, Counted):
                settings = replace(config, train=replace(config.train, questions=used.questions))
                teach = partial(_network, survey, counted.lessons, used.shards, config.train.seed)
                examples, network = fold_examples(
                    Sample.of(labeled, survey.links, survey.sieve, config), teach, settings, thread
                )
        if isinstance(counted, Counted):
            rules: Labeler | Grammar = counted.grammar
            if config.decode.distortion == DecodeSettings.distortion:
                decode = replace(config.decode, distortion=counted.distortion)
                config = replace(config, decode=decode)
        else:
            fitted = fit_classifiers(examples, config.train, compute)  # which needs every core
            classifiers = {d: found.classifier(counted.contexts[d]) for d, found in fitted.items()}
            rules = Labeler(counted.table, network, classifiers, counted.rule_node_share)
        system = System(
            config,
            survey.source,
            words,
            rules,
            counted.lexicon,
            trained.models,
            counted.spellings if config.weights["spelled"] else None,
            expected.result() if expected else None,
            tokenizer,
            parser,
            rescorers,
            guesser,
            dictionary_of(entries, tokenizer, survey, config, cut_of(cut)) if entries else None,
            rewriter=supplements.rewriter,
            corpora=Corpora(
                extraction.corpora, counted.counts, source_lm, trained.components, others
            ),
        )
        boosters = {f"{name}.lightgbm.txt": f.text.encode() for name, f in fitted.items() if f.text}
        segments = segment_arrays(partial(supplements.pairs, extraction))
        evidence = to_arrays(counted.examples)
        write_system(folder, system, {**boosters, "examples.arrays": evidence, SEGMENTS: segments})
    return {name: result.report for name, result in fitted.items()}


def _network(survey: Survey, lessons: Step, shards: list[int], seed: int, fold: Fold) -> Network:
    """`fold` counts among the pairs of `shards`."""
    firsts = offsets_of([size.pairs for size in survey.extraction.sizes])
    fold = replace(fold, pairs=ranges(firsts[shards], np.diff(firsts)[shards])[fold.pairs])
    starts = firsts[[section[0] for section in survey.sections]]
    return train_network(lessons, starts, survey.target_words.strings, seed, fold)
