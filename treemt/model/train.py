"""From an extraction to a model folder."""

import logging
from dataclasses import replace
from pathlib import Path

from treemt.labeling.labeler import train_labeler
from treemt.learning.boosting import Report
from treemt.lm.classes import word_classes
from treemt.lm.estimate import estimate
from treemt.lm.expectation import Expectation, train_expectation
from treemt.lm.model import UNKNOWN, LanguageModel
from treemt.lm.target import TargetModel
from treemt.model.budget import plan
from treemt.model.evidence import Examples
from treemt.model.source import SourceProfile
from treemt.model.stored import KIND, System, write_system
from treemt.parsing.parsers import is_learned
from treemt.parsing.stored import open_learned
from treemt.rules.extraction import Extraction
from treemt.runtime.cluster import Compute
from treemt.runtime.parallel import side_thread
from treemt.settings.config import Config, load_config
from treemt.settings.weights import DEFAULT_WEIGHTS, EXPECTATIONS
from treemt.storage.arrays import Ragged, to_arrays
from treemt.storage.output import output_folder
from treemt.syntax.treebank import Corpus

UNKNOWN_SHARE = 0.1
log = logging.getLogger("treemt")


def training_config(extraction: Extraction, path: str | None) -> Config:
    """The settings of a file, on top of those that the extraction was made with."""
    config = load_config(path, Config(text=extraction.text, extract=extraction.settings))
    binarize = extraction.settings.binarize
    if config.extract.binarize != binarize:
        log.warning(
            f"{extraction.folder.path} was extracted with --binarize {binarize}, which stays. To"
            " change it, give the config to `treemt extract`."
        )
    return replace(config, extract=replace(config.extract, binarize=binarize))


def train_model(
    extraction: Extraction,
    out: str | Path,
    config: Config,
    compute: Compute,
    language_model: LanguageModel | None = None,
    habits: bytes = b"",
) -> dict[str, Report]:
    config = replace(config, weights={**DEFAULT_WEIGHTS, **config.weights})
    parser = open_learned(config.text.parser) if is_learned(config.text.parser) else None
    if parser:
        config = replace(config, text=replace(config.text, parser=""))
    with output_folder(out, KIND) as folder, side_thread(compute.jobs) as beside:
        used = plan(extraction.sizes, config)
        labeled = extraction.load(used.shards)
        corpus = labeled.corpus
        language_models = beside.submit(_language_models, corpus, config, language_model)
        expectation = beside.submit(_expectation, corpus, config)
        settings = replace(config, train=replace(config.train, questions=used.questions))
        labeler, fitted, sightings = train_labeler(
            labeled, settings, used.composed_nodes, compute, beside
        )
        source = SourceProfile.of(corpus.trees)
        models = language_models.result(), expectation.result()
        system = System(config, source, corpus.target_words, labeler, *models, habits, parser)
        boosters = {f"{name}.lightgbm.txt": f.text.encode() for name, f in fitted.items() if f.text}
        examples = to_arrays(Examples.of(corpus, sightings))
        write_system(folder, system, {**boosters, "examples.arrays": examples})
    return {name: result.report for name, result in fitted.items()}


def _expectation(corpus: Corpus, config: Config) -> Expectation | None:
    wanted = any(config.weights[name] for name in EXPECTATIONS)
    return train_expectation(corpus, config.train.seed) if wanted else None


def _language_models(
    corpus: Corpus, config: Config, given: LanguageModel | None
) -> dict[str, TargetModel]:
    models, text, words = {}, corpus.target, corpus.target_words.strings
    if config.weights["lm"]:
        model = given or estimate(text, words, config.train.lm_order)
        models["lm"] = TargetModel(model, model.ids(words))
        if (share := (models["lm"].known_ids[text.values] == UNKNOWN).mean()) > UNKNOWN_SHARE:
            log.warning(
                f"the language model does not know {share:.0%} of the words of the target text."
                " Is it of the same language, tokenisation and letter case?"
            )
    elif given:
        log.warning("the language model is not used, since the settings give `lm` the weight 0.")
    if config.weights["class_lm"]:
        classes = word_classes(text, len(words), config.train.classes)
        names = [str(number) for number in range(classes.max() + 1)]
        text = Ragged(text.offsets, classes[text.values])
        model = estimate(text, names, config.train.class_lm_order, warn=False)
        models["class_lm"] = TargetModel(model, model.ids(names)[classes])
    return models
