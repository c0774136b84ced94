"""What the form classifier sees of a word: its source word, that word's governor and neighbours,
the stems around it, and the forms that were chosen before it. Training and search share this."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from treemt.components.morphology.paradigms import Paradigms
from treemt.core.learning.questions import Columns
from treemt.core.storage.arrays import Array, Ragged, combine, distinct, group, is_among
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.syntax.treebank import Treebank
from treemt.data.syntax.view import View

FUNCTION_WORDS = 150  # the commonest words of each side
OF_FUNCTION_WORD = 0.01  # how much its link counts, beside one to a content word
FORM = 0  # in a row of `spellings`, which goes on with the endings


@dataclass(frozen=True)
class FunctionWords:
    source: Array  # keys
    target: Array

    @staticmethod
    def of(source: Array, target: Array) -> "FunctionWords":
        """Finds them in two texts of keys."""
        counted = (np.unique(keys, return_counts=True) for keys in (source, target))
        return FunctionWords(
            *(x[np.argsort(-n, kind="stable")[:FUNCTION_WORDS]] for x, n in counted)
        )


@dataclass(frozen=True)
class Links:
    """Links from source words to output words, each numbered through all the sentences."""

    source: Array
    target: Array
    strength: Array


@dataclass(frozen=True)
class Outputs:
    """Some target sentences with their sources. As in `View`, a column has an extra last item, so
    that the pointer -1 leads to the key 0, or to -1 again."""

    trees: Treebank
    tree: Array  # for each sentence
    text: Ragged  # numbers in `words`
    words: Vocabulary
    links: Links
    paradigms: Paradigms
    function_words: FunctionWords
    # Output words that the user has put in. Their source words would suggest the forms that go
    # with the usual translation, so other words do not see them.
    taught: Array = field(default_factory=lambda: np.zeros(0, int))

    @cached_property
    def view(self) -> View:
        return View(self.trees)

    @cached_property
    def form(self) -> Array:
        """For each output word, its number among the paradigms' forms, or -1."""
        return self.paradigms.find(self.words.keys)[self.text.values]

    @cached_property
    def spellings(self) -> Array:
        """For each output word, a row with its key and those of its endings."""
        return _padded(spellings_of(self.words, self.paradigms)[self.text.values])

    @cached_property
    def stems(self) -> Array:
        """As `spellings`, for the first form of each word's paradigm."""
        paradigms, forms = self.paradigms, self.paradigms.find(self.words.keys)
        firsts = paradigms.offsets[paradigms.paradigm[forms[forms >= 0]]]
        rows = spellings_of(self.words, paradigms)
        rows[forms >= 0] = spellings_of(paradigms.forms.take(firsts), paradigms)
        return _padded(rows[self.text.values])

    @cached_property
    def previous(self) -> Array:
        places = np.arange(len(self.text.values))
        return np.append(np.where(places > self.text.offsets[self.text.owners], places - 1, -1), -1)

    @cached_property
    def next(self) -> Array:
        places = np.arange(len(self.text.values)) + 1
        return np.append(np.where(places < self.text.offsets[self.text.owners + 1], places, -1), -1)

    @cached_property
    def partner(self) -> Array:
        """For each output word, the source word with its strongest link, or -1."""
        links, found = self.links, np.full(len(self.text.values) + 1, -1)
        is_function = self.is_function_word[links.source]
        strength = links.strength * np.where(is_function, OF_FUNCTION_WORD, 1)
        order = np.lexsort((-links.source, -strength))
        best = order[group(links.target[order])[0]]
        found[links.target[best]] = links.source[best]
        return found

    @cached_property
    def anchor(self) -> Array:
        """As `partner`. A word with no link has the source word after that of the last link."""
        before = self.partner[_nearest(self.partner >= 0, self.previous, -1)][:-1]
        opening = self.trees.word_offsets[self.tree[self.text.owners]]
        after = np.where(before < 0, opening, np.maximum(self.view.next[before], before))
        return np.where(self.partner[:-1] < 0, after, self.partner[:-1])

    @cached_property
    def governor(self) -> Array:
        """For each output word, the first that translates the governor of its source word."""
        linked, sentence = np.flatnonzero(self.partner >= 0), self.text.owners
        above = self.view.governor[self.partner[linked]]
        keys = (combine(sentence[linked], x + 1) for x in (self.partner[linked], above))
        firsts, number = group(np.concatenate([*keys]))
        first, found = firsts[number[len(linked) :]], np.full(len(self.partner), -1)
        found[linked[first < len(linked)]] = linked[first[first < len(linked)]]
        return found

    @cached_property
    def is_function_word(self) -> Array:
        """A mask of the source words."""
        return is_among(self.view.form, self.function_words.source)


def spellings_of(words: Vocabulary, paradigms: Paradigms) -> Array:
    """For each word, a row with its key and those of its endings."""
    return np.column_stack([words.keys, paradigms.endings(words.strings)])


def fixed_inputs(o: Outputs, at: Array) -> Columns:
    """The features of the output words `at` that no choice of a form changes."""
    v, word, is_linked = o.view, o.anchor[at], o.partner[at] >= 0
    texts = o.trees.symbols.strings
    used, which = distinct(o.trees.word)

    def of_source(part: Callable[[str], str]) -> Array:
        return _padded(keys_of(part(texts[i]) for i in used.tolist())[which])

    def endings(size: int) -> Array:
        return of_source(lambda text: text[-size:].lower())

    def unless_hidden(words: Array) -> Array:
        if not len(o.taught):
            return words
        hidden = combine(o.text.owners[o.taught], o.partner[o.taught] + 1)
        return np.where(is_among(combine(o.text.owners[at], words + 1), hidden), -1, words)

    one, two, three, five = map(endings, (1, 2, 3, 5))
    start = of_source(lambda x: x[:2].lower())
    has_capital = of_source(lambda x: str(x[:1].isupper())) == keys_of(["True"])
    before, after = v.previous[word], v.next[word]
    to_left = _nearest(o.is_function_word, v.previous, -1)
    to_right = _nearest(o.is_function_word, v.next, 1)
    left, right, governor = to_left[word], to_right[word], unless_hidden(v.governor[word])
    capital = unless_hidden(_nearest(has_capital, v.next, 1)[word])
    capital[capital > word + 3] = -1
    yield "source word", combine(v.form[unless_hidden(word)], is_linked)
    yield "its last letter", combine(one[word], has_capital[word], is_linked)
    yield "its last two", combine(two[word], has_capital[word], is_linked)
    yield "its last three", combine(three[word], is_linked)
    yield "its last five", five[unless_hidden(word)]
    yield "its two ends", combine(start[word], one[word])
    yield "its role", combine(v.relation[word], v.tag[word])
    yield "its morphology", v.morphology[word]
    yield "governor", v.form[governor]
    yield "governor's ending", combine(two[governor], v.relation[word])
    yield "governor's role", combine(v.relation[governor], v.morphology[governor])
    yield "first dependent", v.form[v.far_left[word]]
    for name, place in ("before", before), ("after", after):
        further = unless_hidden((v.previous if name == "before" else v.next)[place])
        place = unless_hidden(place)
        yield f"word {name}", v.form[place]
        yield f"ending {name}", combine(two[place], has_capital[place])
        yield f"second word {name}", v.form[further]
        yield f"second ending {name}", combine(two[further], has_capital[further])
    yield "third word before", v.form[v.previous[v.previous[before]]]
    yield "function words before", combine(v.form[left], v.form[to_left[left]])
    yield "function word before, ending", combine(v.form[left], two[word])
    for number in range(4):
        yield f"function word {number + 1} before", v.form[left]
        left = to_left[left]
    yield "function word after", v.form[right]
    yield "second function word after", v.form[to_right[right]]
    yield "capital after", v.form[capital]
    yield "its ending", three[capital]
    yield "opening word", v.form[v.opening[word]]
    yield "closing word", v.form[v.closing[word]]
    yield "ending before that", three[v.previous[v.closing[word]]]

    stems, is_function = o.stems, is_among(o.stems[:, FORM], o.function_words.target)
    yield "stem", stems[at, FORM]
    yield "its class", stems[at, 2]
    yield "its narrow class", stems[at, 3]
    for name, step in ("before", o.previous), ("after", o.next):
        yield f"stem {name}", stems[step[at], FORM]
        yield f"second stem {name}", stems[step[step[at]], FORM]
    yield "target function word", stems[_nearest(is_function, o.previous, -1)[at], FORM]


def stems_ahead(o: Outputs, at: Array, step: Array) -> Columns:
    """The classes of the words whose forms are still to be chosen. `step` leads to the next."""
    for size in (1, 2, 3):
        yield f"class ahead, {size}", o.stems[step[at], size]
    yield "second class ahead", o.stems[step[step[at]], 2]


def chosen_inputs(last: Array, second: Array, third: Array) -> Columns:
    """The features of the three forms that were chosen last, given their rows of `spellings`."""
    for name, rows in ("last", last), ("second last", second):
        for size in range(rows.shape[1]):
            yield f"{name} form, {size}", rows[:, size]
    yield "third last form", third[:, FORM]
    yield "third last ending", third[:, 2]
    yield "last two endings", combine(last[:, 2], second[:, 2])


def _padded(values: Array) -> Array:
    return np.concatenate([values, np.zeros((1, *values.shape[1:]), values.dtype)])


def _nearest(is_wanted: Array, step: Array, direction: int) -> Array:
    """For each word, the nearest wanted one of its sentence, in the `direction` of `step`."""
    places = np.arange(len(step))[::-direction]
    is_stop = (is_wanted[step] | (step < 0))[places]
    last_stop = np.maximum.accumulate(np.where(is_stop, np.arange(len(step)), 0))
    return step[places[last_stop]][::-direction]
