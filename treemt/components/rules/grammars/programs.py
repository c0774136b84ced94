"""Extraction programs (Hopkins, Langmead and Vo, 2011, section 4), and how they are written.

A program is a primary, a secondary and a labeling protocol, and then any restrictions (section 7):
`RankPP(2) TrivSP PMapLP(fuzzy) max_length=10 apart`. evaluator.py runs it.

The methods of the paper's table 1 are these. Unrestricted, all but the first make a number of rules
that is exponential in a sentence's length.

    phrases                RankPP(0) TrivSP TrivLP
    Hiero                  RankPP(inf) TrivSP TrivLP
    GHKM                   MapPP(tree) TrivSP PMapLP(tree)
    SAMT                   RankPP(inf) TrivSP PMapLP(fuzzy)
    forest GHKM            MapPP(forest) TrivSP PMapLP(forest)
    tree-to-tree GHKM      MapPP(tree) MapSP(tree) IMapLP(tree, tree)
    forest-to-forest GHKM  MapPP(forest) MapSP(forest) IMapLP(forest, forest)
    fuzzy dual syntax      MapPP(fuzzy) MapSP(fuzzy) IMapLP(fuzzy, fuzzy)
"""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.limits import MAX_WORDS, quote

SPANMAPS = TREE, FOREST, FUZZY, SAMT_LABELS, NODES = ("tree", "forest", "fuzzy", "samt", "nodes")
# Of each stage, its protocols, and the fields of `Program` that their arguments fill.
PROTOCOLS: dict[str, dict[str, tuple[str, ...]]] = {
    "primary": {"RankPP": ("max_variables",), "MapPP": ("primary_spans",)},
    "secondary": {"TrivSP": (), "MapSP": ("secondary_spans",)},
    "labeling": {
        "TrivLP": (),
        "PMapLP": ("primary_labels",),
        "SMapLP": ("secondary_labels",),
        "IMapLP": ("primary_labels", "secondary_labels"),
    },
}
LEAST = {"max_length": 1, "max_symbols": 1, "max_variables": 0, "max_rules": 1, "max_scope": 0}
SWITCHES = ("apart", "linked", "tight", "narrowest", "highest", "target_primary")
_TERM = re.compile(r"(\w+)(?:\s*\(([^()]*)\)|\s*=\s*([^\s,]*))?[\s,]*")


class ProgramError(TreemtError):
    """A program that cannot be read, or whose parts do not go together."""


@dataclass(frozen=True)
class Program:
    """The protocols, each as the spanmaps that it consults, and the restrictions.

    No spanmap means any span (RankPP, TrivSP), or the label X (TrivLP). A limit of None is none.
    """

    primary_spans: str = ""
    secondary_spans: str = ""
    primary_labels: str = ""
    secondary_labels: str = ""
    max_length: int | None = None  # words of a span, on either side
    max_symbols: int | None = None  # words and variables of the primary side
    max_variables: int | None = None
    max_rules: int | None = None  # minimal rules in a rule over nodes
    max_scope: int | None = None  # of the source side
    apart: bool = False  # no two variables are neighbours on the primary side
    linked: bool = False  # a link is left between the rule's words
    tight: bool = False  # the words at the edges of all spans are aligned
    narrowest: bool = False  # only minimal projections, but a root takes the whole sentence
    highest: bool = False  # of nodes that translate the same words, only the highest
    target_primary: bool = False  # the primary side is the target language

    def __post_init__(self) -> None:
        if NODES in self.spanmaps(of_primary=False):
            raise ProgramError("`nodes` is only for the primary side. Use `tree` on the other.")
        if self.primary_spans == NODES:
            if self.max_rules is None:
                raise ProgramError("MapPP(nodes) needs a limit such as max_rules=1.")
            if self.apart or self.linked:
                raise ProgramError("`apart` and `linked` are not for MapPP(nodes). Use `tree`.")
        elif self.primary_labels == NODES or self.highest or self.max_rules is not None:
            raise ProgramError("max_rules, `highest` and labels from `nodes` need MapPP(nodes).")

    def spanmaps(self, of_primary: bool) -> set[str]:
        """The spanmaps that the protocols consult on one side."""
        if of_primary:
            return {self.primary_spans, self.primary_labels} - {""}
        return {self.secondary_spans, self.secondary_labels} - {""}

    @property
    def source_spanmaps(self) -> set[str]:
        return self.spanmaps(of_primary=not self.target_primary)

    @property
    def target_spanmaps(self) -> set[str]:
        return self.spanmaps(of_primary=self.target_primary)

    @property
    def is_labeled(self) -> bool:
        return bool(self.primary_labels or self.secondary_labels)

    @property
    def makes_phrases(self) -> bool:
        """Whether every rule is a phrase pair: it has neither a variable nor a label."""
        return self.max_variables == 0 and self.primary_spans != NODES and not self.is_labeled

    def with_target_trees(self) -> "Program":
        """The program that takes from the target's trees what this one takes from the source's.

        The source stays primary if it gave only labels, since the restrictions are meant for it.
        """
        if self.primary_spans:
            return replace(self, target_primary=True)
        return replace(self, primary_labels="", secondary_labels=self.primary_labels)

    def check_trees(self, has_source: bool, has_target: bool) -> None:
        """Raises ProgramError unless each side whose trees the program consults has some."""
        for side, wanted, has, has_other in (
            ("source", self.source_spanmaps, has_source, has_target),
            ("target", self.target_spanmaps, has_target, has_source),
        ):
            if wanted and not has:
                swap = "take out" if self.target_primary else "add"
                is_one_sided = not (self.source_spanmaps and self.target_spanmaps)
                other = f", or {swap} `target_primary`" if has_other and is_one_sided else ""
                raise ProgramError(
                    f"the program consults the trees of the {side} language, and there are none."
                    f" Give them with --trees or --target-trees{other}."
                )


def parse_program(text: str) -> Program:
    """The program that `text` spells. Names may be in any case. Raises ProgramError."""
    terms = _terms(text)
    values: dict[str, Any] = {}
    for stage, protocols in PROTOCOLS.items():
        if not terms:
            raise ProgramError(f"the program lacks a {stage} protocol. Add {_any_of(protocols)}.")
        name, arguments, value = terms.pop(0)
        known = next((known for known in protocols if known.lower() == name.lower()), None)
        if known is None:
            raise ProgramError(f"{quote(name)} is no {stage} protocol. Use {_any_of(protocols)}.")
        fields = protocols[known]
        given = (arguments or "").replace(",", " ").lower().split()
        if value is not None or len(given) != len(fields):
            usual = ", ".join("2" if field in LEAST else TREE for field in fields)
            raise ProgramError(f"write {known} like this: {known}{f'({usual})' if usual else ''}.")
        values |= {field: _value(field, x, known) for field, x in zip(fields, given, strict=True)}
    for name, arguments, value in terms:
        name = name.lower()
        if name not in (known_names := [*LEAST, *SWITCHES]):
            nearest = difflib.get_close_matches(name[:50], known_names, n=1, cutoff=0)[0]
            raise ProgramError(f"{quote(name)} is no restriction. Did you mean {nearest}?")
        if arguments is not None or (value is None) != (name in SWITCHES):
            raise ProgramError(f"write {name} like this: {name}{'=2' if name in LEAST else ''}.")
        if name in values:
            raise ProgramError(f"the program sets {name} twice. Take one out.")
        values[name] = True if value is None else _value(name, value.lower(), name)
    return Program(**values)


def _terms(text: str) -> list[tuple[str, str | None, str | None]]:
    """Each term's name, with what is in brackets after it, and what follows an equals sign."""
    text, position, terms = text.strip(), 0, []
    while position < len(text):
        if not (term := _TERM.match(text, position)):
            raise ProgramError(
                f"cannot read the program from {quote(text[position:])} on."
                " Write it like this: RankPP(2) TrivSP PMapLP(fuzzy) max_length=10."
            )
        terms.append((term[1], term[2], term[3]))
        position = term.end()
    return terms


def _value(field: str, text: str, owner: str) -> str | int | None:
    """A spanmap's name, or a limit. `owner` is the protocol or restriction that it was given to."""
    if field not in LEAST:
        if text not in SPANMAPS:
            raise ProgramError(f"{quote(text)} is no spanmap. Give {owner} {_any_of(SPANMAPS)}.")
        return text
    if text in ("inf", "∞"):
        return None
    if not re.fullmatch("[0-9]{1,9}", text) or not LEAST[field] <= int(text) <= MAX_WORDS:
        raise ProgramError(
            f"{owner} takes a number from {LEAST[field]} to {MAX_WORDS}, or inf, not {quote(text)}."
        )
    return int(text)


def _any_of(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} or {last}"


KINDS = {
    "ghkm": parse_program(
        "MapPP(nodes) TrivSP PMapLP(nodes) max_rules=6 max_symbols=6 max_variables=2 narrowest"
    ),
    "phrase": parse_program("RankPP(0) TrivSP TrivLP max_length=7"),
    "hiero": parse_program("RankPP(2) TrivSP TrivLP max_length=10 max_symbols=5 apart linked"),
    "samt": parse_program("RankPP(2) TrivSP PMapLP(samt) max_length=10 max_symbols=5 apart linked"),
}
