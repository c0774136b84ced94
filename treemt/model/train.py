"""From an extraction to a model folder."""

import json
import logging
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np
from xxhash import xxh3_64_hexdigest

from treemt.labeling.labeler import Labeler, Sample, fit_classifiers, fold_examples
from treemt.labeling.lessons import Fold, train_network
from treemt.learning.boosting import Fitted, Report
from treemt.learning.network import Network
from treemt.lm.classes import word_classes
from treemt.lm.expectation import train_expectation
from treemt.lm.model import UNKNOWN, LanguageModel
from treemt.lm.parts import Text, estimate_in_parts
from treemt.lm.target import TargetModel
from treemt.model.budget import check_disk, plan
from treemt.model.counting import count_tables, read_text
from treemt.model.grammars import Counted, count_grammar
from treemt.model.guessing import train_guesser
from treemt.model.rescorers import train_rescorers
from treemt.model.stored import KIND, System, write_system
from treemt.model.survey import Survey, survey_of
from treemt.parsing.parsers import is_learned
from treemt.parsing.stored import open_learned
from treemt.rules.extraction import Extraction
from treemt.rules.grammars.stored import Grammar
from treemt.runtime.cluster import Compute
from treemt.runtime.parallel import chunks, side_thread
from treemt.runtime.version import __version__
from treemt.settings.config import TREE_LABELING, Config, DecodeSettings, TrainSettings, load_config
from treemt.settings.weights import DEFAULT_WEIGHTS, EXPECTATIONS, GRAMMAR_WEIGHTS
from treemt.storage.arrays import Ragged, offsets_of, ranges, to_arrays
from treemt.storage.filesystem import beside
from treemt.storage.output import output_folder
from treemt.storage.vocabulary import Vocabulary
from treemt.storage.workshop import Arrays, Step, Workshop, workshop

CONTEXT_WORDS = 500_000  # of a corpus in which every context is worth keeping
CLASS_WORDS = 5_000_000  # of the text, from which word classes are learned
UNKNOWN_SHARE = 0.1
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
    habits: bytes = b"",
) -> dict[str, Report]:
    is_labeling = config.extract.grammar == TREE_LABELING
    weights = DEFAULT_WEIGHTS | ({} if is_labeling else GRAMMAR_WEIGHTS)
    config = replace(config, weights={**weights, **config.weights})
    parser = open_learned(config.text.parser) if is_learned(config.text.parser) else None
    if parser:
        config = replace(config, text=replace(config.text, parser=""))
    size = sum(shard.target_words for shard in extraction.sizes)
    doublings = (size // CONTEXT_WORDS).bit_length()
    least = config.train.context_least or 1 + doublings * (doublings + 1) // 2
    config = replace(config, train=replace(config.train, context_least=least))
    used = plan(extraction.sizes, config)
    counting = replace(compute, jobs=min(compute.jobs, used.workers))
    run = [__version__, repr(extraction.folder.files), asdict(config)]
    digest = xxh3_64_hexdigest(json.dumps(run).encode())
    with (
        output_folder(out, KIND) as folder,
        workshop(beside(Path(out).resolve(), "work"), digest, counting) as shop,
    ):
        check_disk(extraction.sizes, config, shop.folder)
        survey = survey_of(shop, extraction, config)
        text, words = read_text(shop, survey), survey.target_words
        models = _language_models(shop, text, words, config, language_model)
        counted = (count_tables if is_labeling else count_grammar)(shop, survey, text, config)
        rescorers = train_rescorers(shop, survey, text, config)
        guesser = train_guesser(shop, survey, text, config)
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
            models,
            counted.spellings if config.weights["spelled"] else None,
            expected.result() if expected else None,
            habits,
            parser,
            rescorers,
            guesser,
        )
        boosters = {f"{name}.lightgbm.txt": f.text.encode() for name, f in fitted.items() if f.text}
        write_system(folder, system, {**boosters, "examples.arrays": to_arrays(counted.examples)})
    return {name: result.report for name, result in fitted.items()}


def _network(survey: Survey, lessons: Step, shards: list[int], seed: int, fold: Fold) -> Network:
    """`fold` counts among the pairs of `shards`."""
    firsts = offsets_of([size.pairs for size in survey.extraction.sizes])
    fold = replace(fold, pairs=ranges(firsts[shards], np.diff(firsts)[shards])[fold.pairs])
    starts = firsts[[section[0] for section in survey.sections]]
    return train_network(lessons, starts, survey.target_words.strings, seed, fold)


def _language_models(
    shop: Workshop, text: Step, words: Vocabulary, config: Config, given: LanguageModel | None
) -> dict[str, TargetModel]:
    models = {}
    if given and config.weights["lm"]:
        models["lm"] = TargetModel(given, ids := given.ids(words.strings))
        some = text.record(Ragged, "text.").values
        if (share := (ids[some] == UNKNOWN).mean()) > UNKNOWN_SHARE:
            log.warning(
                f"the language model does not know {share:.0%} of the words of the target text."
                " Is it of the same language, tokenisation and letter case?"
            )
    elif given:
        log.warning("the language model is not used, since the settings give `lm` the weight 0.")
    for name in "lm", "class_lm":
        if config.weights[name] and name not in models:
            work = partial(_language_model, shop, name, text, words, config.train)
            models[name] = shop.keep(name, work).record(TargetModel)
    return models


def _language_model(
    shop: Workshop, name: str, text: Step, words: Vocabulary, settings: TrainSettings
) -> Arrays:
    ids, names = np.arange(len(words), dtype=np.int32), words.strings
    order, limit = settings.lm_order, settings.ngrams
    if name == "class_lm":
        step = -(-sum(len(arrays["text.values"]) for arrays in text) // CLASS_WORDS)
        texts = text.records(Ragged, "text.")
        some = Ragged.join([t.take(np.arange(0, len(t), step)) for t in texts])
        some = Ragged(some.offsets, some.values.astype(np.int32))
        ids = word_classes(some, len(words), settings.classes)
        names = [str(number) for number in range(ids.max() + 1)]
        order, limit = settings.class_lm_order, limit // 3
    whole = Text(text, "text.", ids, names)
    model = estimate_in_parts(shop, name, whole, order, limit, warn=name == "lm")
    return to_arrays(TargetModel(model, model.ids(names)[ids]))
