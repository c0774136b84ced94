"""Chooses the sentences whose translation would teach a model most about some documents.

It is greedy, by the gain for each word (Eck, Vogel and Waibel, 2005). An n-gram gains by how often
the documents have it and how seldom the model has seen it, and less each time that it is chosen
(Biçici and Yuret, 2011).
"""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

ORDER = 4
DECAY = 0.5  # of an n-gram's gain, each time that it is chosen
FAMILIAR = 1.0  # how fast it falls with the n-gram's count in training
OWN = 0.9  # is taken from its count in the documents, since a sentence gains nothing from itself
NGram = tuple[str, ...]


def ngrams_of(words: Sequence[str]) -> Iterator[NGram]:
    return (tuple(words[i : i + n]) for n in range(1, ORDER + 1) for i in range(len(words) - n + 1))


def by_gain(
    sentences: Sequence[Sequence[str]],
    costs: Sequence[int],
    known: Iterable[Sequence[str]],
    budget: int,
) -> Iterator[int]:
    """Yields the numbers of the best sentences, as long as their `costs` fit in the budget. `known`
    is the text that the model has learned from."""
    own = [[*dict.fromkeys(ngrams_of(words))] for words in sentences]
    counts = Counter(ngram for ngrams in own for ngram in ngrams)
    seen = Counter(ngram for words in known for ngram in _among(words, counts))
    gains = {x: (count - OWN) / (1 + FAMILIAR * seen[x]) for x, count in counts.items()}

    def cost(n: int) -> float:
        return -sum(gains[ngram] for ngram in own[n]) / costs[n]

    # A sentence's gain only falls, so it is worked out again only when it comes to the top.
    heap = [(cost(n), n) for n in range(len(own)) if costs[n]]
    heapq.heapify(heap)
    while heap and budget > 0:
        before, n = heapq.heappop(heap)
        if costs[n] > budget:
            continue
        if (now := cost(n)) > before:
            heapq.heappush(heap, (now, n))
            continue
        yield n
        budget -= costs[n]
        for ngram in own[n]:
            gains[ngram] *= DECAY


def _among(words: Sequence[str], wanted: Counter[NGram]) -> Iterator[NGram]:
    for start in range(len(words)):
        for stop in range(start + 1, min(start + ORDER, len(words)) + 1):
            if (ngram := tuple(words[start:stop])) not in wanted:
                break
            yield ngram
