"""The sample grammar's sentence pairs, and their text in each of the corpus's files."""

from collections.abc import Iterator
from dataclasses import dataclass, field

# Penn tag: universal tag and morphology.
TAGS = {
    "DT": ("DET", "PronType=Art"),
    "IN": ("ADP", "_"),
    "JJ": ("ADJ", "Degree=Pos"),
    "MD": ("AUX", "VerbForm=Fin"),
    "NN": ("NOUN", "Number=Sing"),
    "NNS": ("NOUN", "Number=Plur"),
    "PRP": ("PRON", "Case=Nom|PronType=Prs"),
    "RB": ("ADV", "_"),
    "RP": ("ADP", "_"),
    "TO": ("PART", "_"),
    "VB": ("VERB", "VerbForm=Inf"),
    "VBG": ("VERB", "Aspect=Prog|Tense=Pres|VerbForm=Part"),
    "VBN": ("VERB", "Aspect=Perf|Tense=Past|VerbForm=Part"),
    "VBP": ("VERB", "Tense=Pres|VerbForm=Fin"),
    "VBZ": ("VERB", "Number=Sing|Person=3|Tense=Pres|VerbForm=Fin"),
    "WP": ("PRON", "PronType=Rel"),
    ".": ("PUNCT", "_"),
}
UNIVERSAL_TAG_OF_RELATION = {"aux": "AUX", "mark": "SCONJ", "neg": "PART"}


@dataclass(eq=False)
class Node:
    """An English phrase or word. The one child of a phrase that has no relation is its head."""

    label: str
    children: list["Node"] = field(default_factory=list)
    relation: str = ""
    word: str = ""
    lemma: str = ""

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def leaves(self) -> list["Node"]:
        return [node for node in self.walk() if not node.children]

    def head(self) -> "Node":
        if not self.children:
            return self
        (child,) = (child for child in self.children if not child.relation)
        return child.head()


# German words, each with the English words that it is linked to.
German = list[tuple[str, list[Node]]]


def leaf(tag: str, word: str, relation: str = "", lemma: str = "") -> Node:
    return Node(tag, [], relation, word, lemma or word)


def render(tree: Node, german: German) -> dict[str, str]:
    """The pair's text by file suffix, without the final line end."""
    position = {node: index for index, node in enumerate(tree.leaves())}
    links = sorted((position[node], j) for j, (_, nodes) in enumerate(german) for node in nodes)
    return {
        "en": " ".join(node.word for node in position),
        "de": " ".join(word for word, _ in german),
        "en.tree": f"(ROOT {_brackets(tree)})",
        "en.conllu": _conllu(tree, position),
        "align": " ".join(f"{i}-{j}" for i, j in links),
    }


def _brackets(node: Node) -> str:
    return f"({node.label} {node.word or ' '.join(map(_brackets, node.children))})"


def _conllu(tree: Node, position: dict[Node, int]) -> str:
    arcs = {tree.head(): (0, "root")}
    for phrase in tree.walk():
        for child in phrase.children:
            if child.relation:
                arcs[child.head()] = position[phrase.head()] + 1, child.relation
    rows = []
    for node, index in position.items():
        governor, relation = arcs[node]
        universal, morphology = TAGS[node.label]
        if node.label != "TO":
            universal = UNIVERSAL_TAG_OF_RELATION.get(relation, universal)
        columns = index + 1, node.word, node.lemma, universal, node.label, morphology
        rows.append("\t".join(map(str, (*columns, governor, relation, "_", "_"))) + "\n")
    return "".join(rows)
