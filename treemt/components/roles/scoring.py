"""Scores role analyses against a treebank, beside baselines that read Japanese particles.

A phrase is known by its last word that is no punctuation, so that a parser's trees can be scored.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from treemt.components.roles import clauses as c
from treemt.components.roles.inference import independent, joint
from treemt.components.roles.model import RoleModel
from treemt.core.storage.arrays import Array
from treemt.data.formats.empties import Spoken
from treemt.data.syntax.tree import Tree

_GA, _WA, _WO, _PRO = "が", "は", "を", "*pro*"


def role_scores(
    model: RoleModel, gold: Sequence[Spoken], trees: Sequence[Tree]
) -> dict[str, float]:
    """F1 in percent for zero subjects and for roles: joint, independent and baseline.

    `trees` must have the words of `gold`. Predicting no zero subject at all scores 0.
    """
    truth, clauses = model.clauses([one.tree for one in gold]), model.clauses(trees)
    zeros = c.zero_subjects(truth, gold)
    roles = c.annotated(truth, [""] * len(zeros), model.kinds).role
    wanted_zeros, wanted_roles = _zeros(truth, zeros), _roles(truth, roles)
    odds, scores = model.odds(clauses), {}
    for prefix, found in ("", joint(odds)), ("independent_", independent(odds)):
        words = [model.kinds[kind] if kind >= len(c.KINDS) else "" for kind in found.kind.tolist()]
        scores[f"{prefix}zero_f1"] = _f1(wanted_zeros, _zeros(clauses, words))
        scores[f"{prefix}role_f1"] = _f1(wanted_roles, _roles(clauses, found.role))
    marked = clauses.ends_in(_GA, _WA)
    words = ["" if has_one else _PRO for has_one in clauses.having(marked)]
    by_particle = c.SUBJECT * marked + c.OBJECT * clauses.ends_in(_WO)
    scores["baseline_zero_f1"] = _f1(wanted_zeros, _zeros(clauses, words))
    scores["baseline_role_f1"] = _f1(wanted_roles, _roles(clauses, by_particle))
    return scores


def _ends(clauses: c.Clauses, nodes: Array) -> list[int]:
    words = np.arange(len(clauses.view.trees.word))
    latest = np.maximum.accumulate(np.where(clauses.view.trees.is_wordlike, words, 0))
    return list(latest[clauses.view.last[nodes]])


def _zeros(clauses: c.Clauses, words: Sequence[str]) -> Counter[object]:
    return Counter(x for x in zip(_ends(clauses, clauses.nodes), words, strict=True) if x[1])


def _roles(clauses: c.Clauses, roles: Array) -> Counter[object]:
    ends = _ends(clauses, clauses.nodes[clauses.owner]), _ends(clauses, clauses.arguments)
    return Counter(x for x in zip(*ends, roles.tolist(), strict=True) if x[2] != c.OTHER)


def _f1(wanted: Counter[object], given: Counter[object]) -> float:
    return 200 * (wanted & given).total() / max(wanted.total() + given.total(), 1)
