"""Which parts of an extraction training can use within its memory budget."""

import logging
from dataclasses import dataclass

import numpy as np

from treemt.rules.extraction import ShardSize
from treemt.runtime.errors import TreemtError
from treemt.settings.config import Config

# Bytes at the peak, with a margin. scripts/scaling.py shows how near training comes to its budget.
FIXED, PER_NODE, PER_WORD, PER_RULE, PER_QUESTION = 350e6, 170, 270, 180, 2200


@dataclass(frozen=True)
class Plan:
    shards: list[int]
    composed_nodes: int  # composed rules come from the first so many nodes of those shards
    questions: int  # for the template classifier


def plan(sizes: list[ShardSize], config: Config) -> Plan:
    """Minimal rules and the language model gain most from more data, so composed rules are
    sampled first, down to a fifth of the budget. After that, whole shards are left out."""
    free = config.train.memory * 1e9 - FIXED
    questions = min(config.train.questions, int(free / 3 / PER_QUESTION))
    free -= questions * PER_QUESTION
    basic = np.array(
        [PER_NODE * s.nodes + PER_WORD * s.target_words + PER_RULE * s.minimal_rules for s in sizes]
    )
    extra = np.array([PER_RULE * (s.rules - s.minimal_rules) for s in sizes])
    extra *= not config.extract.minimal
    if basic.sum() + extra.sum() <= free:
        return Plan(list(range(len(sizes))), sum(size.nodes for size in sizes), questions)
    order = np.random.default_rng(config.train.seed).permutation(len(sizes))
    shards = order[np.cumsum(basic[order]) <= free * (0.8 if extra.any() else 1)]
    if not len(shards):
        raise TreemtError(f"{config.train.memory:g} GB is too little memory. Raise --memory.")
    composed = shards[np.cumsum(extra[shards]) <= free - basic[shards].sum()]
    used, with_composed = (sum(sizes[i].pairs for i in some) for some in (shards, composed))
    logging.getLogger("treemt").warning(
        f"to stay within {config.train.memory:g} GB, training uses {used:,} of the"
        f" {sum(size.pairs for size in sizes):,} pairs"
        + (f", and the composed rules of {with_composed:,}" if extra.any() else "")
        + ". Raise --memory to use more."
    )
    return Plan(shards.tolist(), sum(sizes[i].nodes for i in composed), questions)
