"""A user's choices of heads and relations, and the CoNLL-U of the tree that they give."""

from collections.abc import Sequence
from dataclasses import replace

from xxhash import xxh32_hexdigest

from treemt.components.parsing.interface import Parse, Words
from treemt.core.runtime.errors import TreemtError
from treemt.data.formats.conllu import Sentence, format_sentence
from treemt.data.text.forms import is_unspaced
from treemt.tools.annotation.choices import HEAD, RELATION, Choice

ROOT, UNNAMED = "root", "dep"


def with_arcs(sentence: Sentence, choices: Sequence[Choice]) -> Sentence:
    """The tree under the choices, in their order. It has one root, and only that is called so."""
    heads, relations = [*sentence.annotations.governors], [*sentence.annotations.relations]
    root = heads.index(-1)
    name = relations[root] if relations[root].lower() == ROOT else ROOT
    heads = [root if head < 0 and word != root else head for word, head in enumerate(heads)]
    for kind, word, _, label in choices:
        if kind == RELATION:
            relations[word] = label
        elif kind == HEAD:
            if not (label.isascii() and label.isdigit() and int(label) <= len(heads)):
                raise TreemtError("That head is outside the sentence.")
            _attach(heads, word, int(label) - 1)
    relations = [
        name if head < 0 else UNNAMED if relation.lower() == ROOT else relation
        for head, relation in zip(heads, relations, strict=True)
    ]
    analysis = replace(sentence.annotations, governors=heads, relations=relations)
    return sentence._replace(annotations=analysis)


def _attach(heads: list[int], word: int, head: int) -> None:
    """A head from under the word takes the word's old place. An old root goes under the new one."""
    above = head
    while above not in (-1, word):
        above = heads[above]
    if head < 0:
        heads[heads.index(-1)] = word
    elif above == word:
        heads[head] = heads[word]
    if head != word:
        heads[word] = head


def conllu_record(parse: Parse, words: Words, text: str) -> str:
    """With an id, and with a range for each run of words that is written as one token."""
    assert isinstance(parse.found, Sentence)
    forms, spaces = words.forms, [*(words.spaces or [True] * len(words.forms))[:-1], True]
    tokens: list[list[int]] = []
    for n, form in enumerate(forms):
        sides = forms[n - 1][-1], form.lstrip("'’")[:1]
        is_joined = (
            n and not spaces[n - 1] and all(x.isalpha() and not is_unspaced(x) for x in sides)
        )
        tokens += [] if is_joined else [[]]
        tokens[-1].append(n)
    inside = {n for token in tokens if token[1:] for n in token}
    shown = [space or n in inside for n, space in enumerate(spaces)]
    name = xxh32_hexdigest(text.encode())
    record = format_sentence(
        parse.found, text, "", False, upos=parse.upos, space_after=shown, sent_id=name
    )
    lines = record.split("\n")[1:]  # without the comment that names a parser
    for token in reversed([token for token in tokens if token[1:]]):
        cells = f"{token[0] + 1}-{token[-1] + 1}", "".join(forms[n] for n in token), *"_" * 7
        misc = "_" if spaces[token[-1]] else "SpaceAfter=No"
        lines.insert(2 + token[0], "\t".join([*cells, misc]))
    return "\n".join(lines)


def revised_record(stored: str, new: str) -> str:
    """The stored record with the new one's tags and arcs, so that comments, lemmas and features
    that were typed into the file stay. It is the new one if their words differ."""
    rows, news = ([line.split("\t") for line in x.split("\n")] for x in (stored, new))
    words, others = ([x for x in some if x[0].isdigit() and len(x) == 10] for some in (rows, news))
    if [word[1] for word in words] != [word[1] for word in others]:
        return new
    for word, other in zip(words, others, strict=True):
        for tag in 3, 4:
            word[tag] = word[tag] if other[tag] == "_" else other[tag]
        if word[6:8] != other[6:8]:
            word[6:9] = *other[6:8], "_"  # its enhanced dependencies no longer hold
    return "\n".join(map("\t".join, rows))
