"""The classifiers of subjects, voices and roles: their training, their files, and their use.

They depart from Kudo, Ichikawa and Kazawa (2014), whose annotations and table of penalties we lack:

- All three are small networks that learn from a treebank written as Keyaki is. So they read its
  phrases, and not dependencies between chunks.
- The voice classifier judges every clause, so that it needs no list of suffixes.
- An omitted subject is inserted under its name in the treebank, such as `*speaker*`, whose
  translations are then learned from the corpus. The paper inserts one token for all, or a real
  pronoun. Keyaki's kinds do not all name a person: `*pro*` may be he, she, it or they.

`roles.arrays` has the fields of a `Network` under each of `kind.`, `voice.` and `role.`. The
manifest has the `labels` of clauses and the `kinds` of subject.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from treemt.components.roles import clauses as c
from treemt.components.roles.features import argument_inputs, clause_inputs, voice_inputs
from treemt.components.roles.inference import Odds, joint
from treemt.core.learning.answers import answer_scores, fit_answers
from treemt.core.learning.network import Network
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, from_arrays, to_arrays
from treemt.core.storage.folder import (
    Folder,
    damaged_as_error,
    open_folder,
    write_arrays,
    write_manifest,
)
from treemt.data.formats.empties import Spoken
from treemt.data.syntax.editing import Node, nodes_of, tree_of
from treemt.data.syntax.tree import Tree
from treemt.data.syntax.treebank import Treebank

KIND, VERSION = "role model", 1
FILE, KEY = "roles.arrays", "roles"
PASSES, LEAST_EXAMPLES = 8, 20_000
ZERO_LABEL = "NP"
_DECISIONS = "kind", "voice", "role"


@dataclass(frozen=True)
class RoleModel:
    labels: list[str]  # of clauses
    kinds: list[str]
    kind: Network
    voice: Network
    role: Network

    def clauses(self, trees: Sequence[Tree]) -> c.Clauses:
        return c.Clauses.of(Treebank.of([replace(t, annotations=None) for t in trees]), self.labels)

    def odds(self, clauses: c.Clauses) -> Odds:
        def ask(network: Network, inputs: Sequence[tuple[str, Array]], count: int) -> Array:
            if not count:
                return np.zeros((0, len(network.words)))
            scores = answer_scores(network, iter(inputs), count)
            return np.asarray(scores - np.logaddexp.reduce(scores, axis=1, keepdims=True))

        count, rows = len(clauses.nodes), np.arange(len(clauses.arguments))
        inputs = [*clause_inputs(clauses, np.arange(count))]
        facts, roles = dict(argument_inputs(clauses, rows, np.zeros_like(rows))), []
        for number in range(len(c.VOICES)):
            facts.update(voice_inputs(facts["case"], np.full_like(rows, number)))
            roles.append(ask(self.role, [*facts.items()], len(rows)))
        kind, voice = (ask(network, inputs, count) for network in (self.kind, self.voice))
        return Odds(clauses.offsets, kind, voice, np.array(roles))

    def marked(self, trees: Sequence[Tree], zeros: bool) -> list[Tree]:
        """The trees with a function tag on each argument.

        With `zeros`, a zero pronoun for each omitted subject is inserted before its verb.
        """
        clauses = self.clauses(trees)
        found, linked = joint(self.odds(clauses)), list(map(nodes_of, trees))
        nodes = [node for some in linked for node in some]
        for at, role in zip(clauses.arguments.tolist(), found.role.tolist(), strict=True):
            nodes[at].function = c.FUNCTIONS[role]
        for n in np.flatnonzero(zeros & (found.kind >= len(c.KINDS))).tolist():
            children, verb = nodes[clauses.nodes[n]].children, clauses.verb[n]
            at = children.index(nodes[clauses.view.trees.leaves[verb]]) if verb >= 0 else 0
            children.insert(at, Node(ZERO_LABEL, c.FUNCTIONS[c.SUBJECT], self.kinds[found.kind[n]]))
        return [tree_of(some[0]) for some in linked]


def train_roles(gold: Sequence[Spoken], labels: list[str], seed: int, jobs: int) -> RoleModel:
    trees = Treebank.of([one.tree for one in gold])
    clauses = c.Clauses.of(trees, labels)
    zeros = c.zero_subjects(clauses, gold)
    kinds = [*c.KINDS, *(word for word, _ in Counter(filter(None, zeros)).most_common())]
    truth = c.annotated(clauses, zeros, kinds)
    voices = truth.voice[clauses.owner]

    def of_arguments(rows: Array) -> Columns:
        return argument_inputs(clauses, rows, voices[rows])

    def learn(inputs: Callable[[Array], Columns], right: Array, names: Sequence[str]) -> Network:
        count = max(PASSES * len(right), LEAST_EXAMPLES) if len(right) else 0
        rows = np.resize(np.arange(len(right)), count)
        return fit_answers(inputs, right, rows, names, len(trees.word), seed)

    of_clauses = partial(clause_inputs, clauses)
    with ThreadPoolExecutor(jobs) as threads:  # the kernel does not hold the GIL
        kind, voice, role = threads.map(
            learn,
            (of_clauses, of_clauses, of_arguments),
            (truth.kind, truth.voice, truth.role),
            (kinds, c.VOICES, c.FUNCTIONS),
        )
    return RoleModel(labels, kinds, kind, voice, role)


def role_contents(model: RoleModel) -> tuple[dict[str, Any], dict[str, Array]]:
    """What goes under KEY in a manifest, and what goes in FILE."""
    parts = (to_arrays(getattr(model, name), f"{name}.") for name in _DECISIONS)
    arrays = {name: array for part in parts for name, array in part.items()}
    return {"labels": model.labels, "kinds": model.kinds}, arrays


def write_roles(folder: Path, model: RoleModel) -> None:
    meta, arrays = role_contents(model)
    write_manifest(folder, KIND, VERSION, {KEY: meta}, [write_arrays(folder / FILE, arrays)])


def open_roles(path: str | Path) -> RoleModel:
    return read_roles(open_folder(path, KIND, VERSION))


def read_roles(folder: Folder) -> RoleModel:
    with damaged_as_error(folder.path):
        labels, kinds = ([*map(str, folder.meta[KEY][name])] for name in ("labels", "kinds"))
        arrays = folder.arrays(FILE)
        networks = [from_arrays(Network, arrays, f"{name}.") for name in _DECISIONS]
        sizes = [max(len(kinds), len(c.KINDS)), len(c.VOICES), len(c.FUNCTIONS)]
        if [len(network.words) for network in networks] != sizes:
            raise ValueError("the classifiers do not fit their answers")
        return RoleModel(labels, kinds, *networks)
