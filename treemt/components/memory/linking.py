"""Word-aligns one new pair, by what a model and its corrections know.

The two directions are the aligner's hidden Markov models. Source and target words that nothing
explains are taken to belong together, which is how a new term is found.

The odds of a link come from the model's lexicon, for whole words and for known words at either end
of them; from like spelling; from earlier corrections; and from the tags that enclose both words.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from treemt.components.alignment._aligner import JUMP_KINDS, link_posteriors
from treemt.components.alignment.symmetrize import symmetrize
from treemt.components.lm.target import TargetModel
from treemt.components.memory.corrections import Memory
from treemt.components.rules.content import content_of
from treemt.components.rules.lexicon import Lexicon
from treemt.core.storage.arrays import Array, Ragged
from treemt.core.storage.vocabulary import Vocabulary, keys_of
from treemt.data.text.classes import class_of, value_of

PART_LETTERS, MOST_LETTERS, PART_TRUST = 4, 40, 0.3  # of a known word at either end of another
LEARNED_TRUST, ALIKE = 0.3, 0.6  # the second is a share of common letters
NOVEL, MATCHED, EXPLAINED, FLOOR = 0.1, 0.3, 0.01, 1e-5  # probabilities of a link
FREE = 0.1  # how unexplained two words must be, to be matched
FIT, MOST_FIT, MOST_PAIRS = 0.3, 4, 2000  # the weight of `_fits`; its limit; pairs that it is for
NEAR = 2  # words, within which two links of one word may belong to one phrase
CONTENT = 0.3  # from which a source word is linked to no mark
FUNCTION = 0.6  # below which a target word is no new translation of such a word
ACROSS_TAG, WITHIN_TAG = 0.03, 0.1  # a factor for a link out of a tag; a probability inside one
UNLINKED, COMMON, SURE = 0.004, 0.002, 0.4
Link = tuple[int, int]
_JUMPS = np.array([*(0.12 * 0.5 ** np.abs(np.arange(JUMP_KINDS - 1) - 8)), 0.2], np.float32)
_JUMPS[JUMP_KINDS // 2] = 0.45  # one word forward


@dataclass(frozen=True)
class Linker:
    lexicon: Lexicon
    source_words: Vocabulary  # commonest first
    target_words: Vocabulary
    language_model: TargetModel | None
    fold_case: bool
    usual: Callable[[Array], Ragged]  # the ids of some translations of each source word's key
    models: Sequence[TargetModel]  # all the language models

    def links(
        self,
        source: list[str],
        target: list[str],
        memory: Memory | None = None,
        tagged: Sequence[tuple[range, range]] = (),
    ) -> str:
        """The pair's alignment as Pharaoh links. `source` is spelt as the model knows it. `tagged`
        has the words that one tag encloses on each side."""
        odds = self._known(source, target) + _alike(source, target)
        odds += LEARNED_TRUST * self._learned(source, target, memory) if memory else 0
        is_new, apart = odds < FLOOR, np.ones(odds.shape)
        for own, other in tagged:
            inside = np.isin(range(len(source)), own)[:, None], np.isin(range(len(target)), other)
            apart[inside[0] != inside[1]] = ACROSS_TAG
        odds *= apart
        contents = self._content(source, target)
        free = _free(odds, contents) * apart
        odds = (odds + _novel(free, self._fits(source, target, free > FREE)) + FLOOR).astype("f")
        for own, other in tagged:
            odds[np.ix_(own, other)] += WITHIN_TAG / (len(own) * len(other))
        partners, posteriors = [], []
        for table, content in zip((odds, odds.T.copy()), contents, strict=True):
            unlinked = (UNLINKED * (1.02 - content)).astype(np.float32)
            found = link_posteriors(table, unlinked, _JUMPS)
            posteriors.append(found)
            best = np.where(found.max(1) > SURE, found.argmax(1), -1)
            partners.append(Ragged(np.array([0, len(best)]), best.astype(np.int32)))
        links = symmetrize(partners[0], partners[1], "grow-diag-final-and").decode().split()
        # A comma or a pronoun beside a corrected word is no part of it, and must not come back
        # with it, unless the model knows the two together.
        is_spurious = (is_new & (contents[1] < FUNCTION)) | ~_is_word(target)
        ends = [(int(i), int(j)) for i, _, j in (link.partition("-") for link in links)]
        ends = [(i, j) for i, j in ends if not (contents[0][i] > CONTENT and is_spurious[i, j])]
        return " ".join(
            f"{i}-{j}"
            for i, j in _without_strays(ends, posteriors[0] + posteriors[1].T, free > FREE)
        )

    def _keys(self, source: Sequence[str]) -> Array:
        return keys_of(map(str.lower, source) if self.fold_case else source)

    def _known(self, source: list[str], target: list[str]) -> Array:
        (first, i, a), (second, j, b) = (
            _forms(*side) for side in ((source, self.source_words), (target, self.target_words))
        )
        keys, ids = self._keys(first), self.target_words.ids(keys_of(second))
        strengths = self.lexicon.strength(np.repeat(keys, len(ids)), np.tile(ids, len(keys)))
        odds = np.zeros((len(source), len(target)))
        cells = np.sqrt(strengths).reshape(len(keys), len(ids)) * np.outer(a, b)
        np.maximum.at(odds, np.ix_(i, j), cells)
        return odds

    def _learned(self, source: list[str], target: list[str], memory: Memory) -> Array:
        found, odds = memory.rules.offers(self._keys(source)), np.zeros((len(source), len(target)))
        words = keys_of(memory.words[i] for i in found.sides.values.tolist())
        entry, j = np.nonzero(words[:, None] == keys_of(target))
        row = found.sides.owners[entry]
        np.add.at(odds, (found.query[row], j), (found.share / found.sides.lengths)[row])
        return odds

    def _fits(self, source: list[str], target: list[str], asked: Array) -> Array:
        """For the pairs in a mask: how much likelier the source word's usual translation is in the
        target word's place than anywhere, in nats."""
        fits, (rows, columns) = np.zeros(asked.shape), np.nonzero(asked)
        if not (1 < len(rows) <= MOST_PAIRS and self.models):
            return fits
        usual, best = self.usual(self._keys(source)).take(rows), np.full(len(rows), -np.inf)
        gains = [self._gains(x, target, usual.values, columns[usual.owners]) for x in self.models]
        np.maximum.at(best, usual.owners, np.log(10) * np.mean(gains, axis=0))
        fits[rows, columns] = np.where(np.isfinite(best), best, 0)
        return fits

    def _gains(self, model: TargetModel, target: list[str], words: Array, places: Array) -> Array:
        """What each of `words` and the word after it gain in log10 probability by their context,
        if it is put at its place in the target."""
        known, ids = self.target_words.ids(keys_of(target)), model.ids(target)
        text = ids[np.where(known < 0, len(model.known_ids) + np.arange(len(target)), known)]
        texts, own = np.tile(text, (len(words), 1)), model.known_ids[words]
        texts[np.arange(len(words)), places] = own
        found = model.model.word_scores(
            Ragged(np.arange(len(words) + 1) * len(text), texts.ravel())
        )
        at, alone = found.offsets[:-1] + places, model.model.scores[:, 0]
        following = np.append(text, ids[-1])[places + 1]
        return found.values[at] + found.values[at + 1] - alone[1 + own] - alone[1 + following]

    def _content(self, source: list[str], target: list[str]) -> tuple[Array, Array]:
        """For each side, a weight per word: near 0 for a function word or mark, 1 for a rare
        word."""
        first, common = content_of(keys_of(source), self.source_words), np.zeros(len(target))
        if self.language_model:
            model = self.language_model.model
            common = 10.0 ** model.scores[1 + model.ids(target), 0]
            common *= self.target_words.ids(keys_of(target)) >= 0
        return first * _is_word(source), COMMON / (COMMON + common) * _is_word(target)


def _free(odds: Array, contents: tuple[Array, Array]) -> Array:
    """As [source, target], how far both are content words that nothing explains. A link explains a
    word less if the other word has a stronger one."""
    sides = []
    for axis, content in zip((1, 0), contents, strict=True):
        share = odds / (odds.max(1 - axis, keepdims=True) + FLOOR)
        sides.append(content**3 * EXPLAINED / (EXPLAINED + (odds * share**2).max(axis)))
    return np.outer(*sides)


def _novel(free: Array, fits: Array) -> Array:
    """Extra link odds between free words.

    They are matched one to one, however far apart. Otherwise a new term would go to whichever
    neighbour is free.
    """
    from scipy.optimize import linear_sum_assignment

    first, second = ((np.arange(size) + 0.5) / size for size in free.shape)
    merits = np.exp(FIT * fits.clip(-MOST_FIT, MOST_FIT) - np.abs(first[:, None] - second) / 2)
    pairs = linear_sum_assignment(free * merits, True)
    novel = NOVEL * free
    novel[pairs] += MATCHED * (free[pairs] > FREE)
    return novel


def _without_strays(links: list[Link], chances: Array, is_free: Array) -> list[Link]:
    """Leaves out a link of two free words, if one of them has a likelier link far from it."""

    def is_stray(i: int, j: int) -> bool:
        rivals = (x for x in links if (x[0] == i or x[1] == j) and abs(x[0] - i + x[1] - j) > NEAR)
        return bool(is_free[i, j]) and any(chances[x] > chances[i, j] for x in rivals)

    return [link for link in links if not is_stray(*link)]


def _is_word(words: list[str]) -> Array:
    return np.array([any(map(str.isalnum, word)) for word in words])


def _forms(words: list[str], known: Vocabulary) -> tuple[list[str], Array, Array]:
    """The words' known forms (other cases, prefixes, suffixes), each one's word, and its weight."""

    def parts(word: str) -> Iterator[tuple[str, int]]:
        yield from ((form, 0) for form in dict.fromkeys([word, word.lower(), word.capitalize()]))
        for size in range(min(len(word) - 1, MOST_LETTERS), PART_LETTERS - 1, -1):
            for end, part in enumerate((word[:size], word[-size:]), 1):
                yield from ((part.lower(), end), (part.capitalize(), end))

    tried = [(form, i, end) for i, word in enumerate(words) for form, end in parts(word)]
    longest: dict[tuple[int, int], int] = {}
    found = []
    for row in np.flatnonzero(known.ids(keys_of(form for form, _, _ in tried)) >= 0).tolist():
        form, i, end = tried[row]
        if not end or longest.setdefault((i, end), len(form)) == len(form):
            found.append((form, i, PART_TRUST if end else 1))
    return (
        [x[0] for x in found],
        np.array([x[1] for x in found], int),
        np.array([x[2] for x in found]),
    )


def _alike(source: list[str], target: list[str]) -> Array:
    from rapidfuzz.distance import Indel
    from rapidfuzz.process import cdist

    sides = [[value_of(w) if class_of(w) else w.lower() for w in ws] for ws in (source, target)]
    shared = cdist(sides[0], sides[1], scorer=Indel.normalized_similarity, score_cutoff=ALIKE)
    is_long = np.outer([len(word) > 3 for word in sides[0]], [len(word) > 3 for word in sides[1]])
    is_value = np.array([bool(class_of(word)) for word in source])[:, None]
    return np.where(shared == 1, 0.05 + 0.45 * (is_long | is_value), 0.3 * shared**4 * is_long)
