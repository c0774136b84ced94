"""The memory and the disk that training needs.

Rules, contexts, lexical weights and n-grams are counted from every pair, on disk, and the networks
draw their examples from the whole corpus. The classifiers, word forms, meaning, names, stems and
the nearest pair learn from a sample that fits in memory.
"""

import logging
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from treemt.components.rules.extraction import ShardSize
from treemt.config import Config
from treemt.core.runtime.errors import TreemtError

# Bytes at the peak, with a margin. scripts/speed.py shows how near training comes to its budget.
FIXED, PER_NODE, PER_WORD, PER_RULE, PER_QUESTION = 350e6, 170, 270, 180, 2200
PER_WORKER = 700e6
EXPECTED_NODES, PER_EXPECTED_NODE = 16e6, 14  # that the expectation learns from, at most
DISK_PER_NODE, DISK_PER_WORD, DISK_PER_RULE, DISK_PER_EXAMPLE = 60, 160, 60, 150
RULES_A_QUESTION = 3  # minimal rules that are held out for each question, so that these are varied
log = logging.getLogger("treemt")


@dataclass(frozen=True)
class Plan:
    shards: list[int]  # a sample that fits in memory, for all that is not counted on disk
    held_out: list[int]  # if that is not the whole corpus, the shards of the classifiers' examples
    more: list[int]  # that the expectation learns from too
    questions: int  # for the template classifier
    workers: int  # that may count at once


def plan(sizes: list[ShardSize], config: Config) -> Plan:
    """Chooses how much of the corpus each learner gets, so that training fits in `train.memory`."""
    free = config.train.memory * 1e9 - FIXED
    workers = max(int(free // PER_WORKER), 1)
    questions = min(config.train.questions, int(free / 3 / PER_QUESTION))
    order = np.random.default_rng(config.train.seed).permutation(len(sizes))
    shuffled = [sizes[i] for i in order]
    rules = [s.minimal_rules if config.extract.minimal else s.rules for s in shuffled]
    rules = [count * pooled(config) for count in rules]
    needs = [PER_NODE * s.nodes + PER_WORD * s.target_words for s in shuffled]
    fits = np.cumsum(needs) + PER_RULE * np.cumsum(rules) <= 0.9 * free - questions * PER_QUESTION
    fits &= np.cumsum([s.target_words for s in shuffled]) <= config.train.sample
    shards = sorted(order[: max(fits.sum(), 1)].tolist())
    others = np.cumsum([s.nodes for s in shuffled[len(shards) :]])
    more = order[len(shards) :][others <= min(EXPECTED_NODES, free / 10 / PER_EXPECTED_NODE)]
    held_out = []
    if len(shards) < len(sizes):
        asked = np.cumsum([s.minimal_rules for s in shuffled[: min(len(shards), len(sizes) // 10)]])
        held_out = sorted(order[: max((asked <= RULES_A_QUESTION * questions).sum(), 1)].tolist())
        log.info(
            f"all {sum(size.pairs for size in sizes):,} pairs are counted, and word forms and"
            f" meaning are learned from {sum(sizes[i].pairs for i in shards):,} of them"
        )
    return Plan(shards, held_out, sorted(more.tolist()), questions, workers)


def pooled(config: Config) -> float:
    """About how many rules are counted for each one in the extraction, as alignments are pooled."""
    return 1.6 if config.train.pool_links else 1


def check_disk(sizes: list[ShardSize], config: Config, folder: Path) -> None:
    """Logs the disk space that training needs. The estimate is rough, so it raises TreemtError only
    if the disk is far too small."""
    rules = round(pooled(config) * sum(s.rules for s in sizes))
    needed = DISK_PER_EXAMPLE * min(config.train.lessons, rules) + DISK_PER_RULE * rules
    needed += sum(DISK_PER_NODE * s.nodes + DISK_PER_WORD * s.target_words for s in sizes)
    free = shutil.disk_usage(folder).free + sum(file.stat().st_size for file in folder.iterdir())
    need = f"training needs about {_size(needed)} of disk for a while"
    if free >= needed:
        log.info(need)
        return
    message = f"{need}, and {folder.parent} has {_size(free)}. Free some, or choose another output."
    if free < needed / 3:
        raise TreemtError(f"There is no room: {message}")
    log.warning(message)


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
