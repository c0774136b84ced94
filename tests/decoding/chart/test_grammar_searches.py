"""Chart parsing, phrase-based search and forced decoding, against every derivation there is."""

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st

from treemt.config import CUBE_PRUNINGS, EXACT, STANDARD
from treemt.core.storage.arrays import Ragged
from treemt.core.storage.vocabulary import keys_of
from treemt.data.syntax.tree import flat_tree
from treemt.decoding.chart import Estimates, parser_of
from treemt.model.moses import read_moses
from treemt.translation.forcing import force
from treemt.translation.search import Request, search

WORD, RULE, GLUE, COPY = 0.5, -0.25, -1, -3
seeds = st.integers(0, 2**32)


def chart_line(label, source, target, chance=1):
    """A variable is a label in the source, and its place there in the target."""
    left = [f"[X][{x}]" if x.isupper() else x for x in source]
    right = [left[x] if isinstance(x, int) else x for x in target]
    links = " ".join(f"{x}-{j}" for j, x in enumerate(target) if isinstance(x, int))
    sides = " ".join([*left, "[X] |||", *right, f"[{label}]"])
    return f"{sides} ||| {chance} 1 1 1 ||| {links}"


def some(random, symbols, least, most):
    return random.choice([*symbols], random.integers(least, most + 1)).tolist()


def best_of(found):
    best = {}
    for text, score in found:
        best[text] = max(score, best.get(text, -math.inf))
    return best


def chart_translations(rules, words, span):
    def matches(source, start, stop):
        if not source:
            yield from [()] * (start == stop)
            return
        for end in range(start + 1, stop - len(source) + 2):
            if source[0].isupper():
                firsts = (
                    cell(start, end).get(source[0], {}).items()
                    if len(source) > 1 or end == stop
                    else ()
                )
            else:
                firsts = [None] * (words[start:end] == source[:1])
            for first in firsts:
                yield from ((first, *rest) for rest in matches(source[1:], end, stop))

    @cache
    def cell(start, stop):
        found = {}
        for label, source, target, chance in rules if stop - start <= span else ():
            for parts in matches(source, start, stop):
                pieces = [parts[x] if isinstance(x, int) else ((x,), WORD) for x in target]
                score = RULE + math.log(chance) + sum(score for _, score in pieces)
                found.setdefault(label, []).append((sum((text for text, _ in pieces), ()), score))
        if stop == start + 1 and not found:
            found["X"] = [((words[start],), RULE + WORD + COPY)]
        return {label: best_of(texts) for label, texts in found.items()}

    glued = [{(): 0}]
    for stop in range(1, len(words) + 1):
        glued.append(
            best_of(
                (a + b, x + y + RULE + GLUE)
                for start in range(stop)
                for texts in cell(start, stop).values()
                for (a, x), (b, y) in product(glued[start].items(), texts.items())
            )
        )
    return glued[-1]


def phrase_translations(phrases, words, limit):
    def options(start, stop):
        found = [
            (t, math.log(p), turns)
            for (s, t), (p, turns) in phrases.items()
            if s == words[start:stop]
        ]
        return found or [(words[start:stop], COPY, [1] * 6)] * (stop == start + 1)

    def rest(left, old_start, old_stop, old_turns):
        if not left:
            yield (), 0
        for start, stop in product(left, range(1, len(words) + 1)):
            span, jump = set(range(start, stop)), abs(start - old_stop)
            cannot_return = start > min(left) and stop - min(left) > limit
            if not span or not span <= left or jump > limit or cannot_return:
                continue
            turn = 0 if start == old_stop else 1 if stop == old_start else 2
            for target, score, turns in options(start, stop):
                score += RULE + WORD * len(target) - 0.1 * jump
                score += (1 + turn) * math.log(turns[turn])
                score += (4 + turn) * math.log(old_turns[3 + turn])
                for text, more in rest(left - span, start, stop, turns):
                    yield target + text, score + more

    return best_of(rest(set(range(len(words))), -1, 0, [1] * 6))


def check(ini, model, words, truth, random, prunings=(STANDARD,)):
    for text in truth:
        scores = model.word_scores(Ragged.of([model.ids(text)], np.int32))
        truth[text] += 0.7 * math.log(10) * scores.values.sum()
    system, tree = read_moses(str(ini)), flat_tree([*words])
    found = []
    for pruning in prunings:
        unpruned = replace(system.config.decode, beam=math.inf, cube_pruning=pruning)
        system = replace(system, config=replace(system.config, decode=unpruned))
        best = next(search(system, [tree], Request(nbest=5)))[0].hypotheses
        assert [x.score for x in best] == pytest.approx(sorted(truth.values())[:-6:-1], abs=1e-3)
        found += best
    for x in found:
        total = sum(system.config.weights[name] * value for name, value in x.features.items())
        assert [x.score, total] == pytest.approx([truth[tuple(x.words)]] * 2, abs=1e-3)
        assert list(x.derivation.output) == x.words
        covered = [i for rule in x.derivation.rules for i in rule.source_words]
        assert sorted(covered) == [*range(len(words))]
    for text in [*truth][:3] + [tuple(some(random, "uvw", 1, 4)) for _ in range(3)]:
        forced = force(system, tree, [*text])
        assert bool(forced) == (text in truth)
        assert not forced or forced.score == pytest.approx(truth[text], abs=1e-3)


@given(seeds, st.integers(2, 5))
def test_chart_search_equals_brute_force(moses, seed, span):
    random = np.random.default_rng(seed)
    rules = [(label, [word], some(random, "uvw", 1, 2), 0.5) for label, word in ("Xa", "Ab")]
    for _ in range(8):
        if (source := some(random, "abcXXAA", 1, 3)) not in (["X"], ["A"]):
            target = [i for i, x in enumerate(source) if x.isupper()] + some(random, "uvw", 0, 1)
            target = [target[i] for i in random.permutation(len(target))]
            rules.append((*some(random, "XA", 1, 1), source, target, random.uniform(0.1, 1)))
    words = some(random, "aabbcd", 1, 5)
    ini, model = moses([chart_line(*rule) for rule in rules], None, random, span)
    check(ini, model, words, chart_translations(rules, words, span), random, CUBE_PRUNINGS)


@given(seeds, st.integers(0, 5))
def test_phrase_search_equals_brute_force(moses, seed, limit):
    random = np.random.default_rng(seed)
    phrases = {
        (tuple(some(random, "ab", 1, 2)), tuple(some(random, "uvw", 1, 2))): (
            random.uniform(0.1, 1),
            random.uniform(0.5, 1, 6),
        )
        for _ in range(6)
    }
    sides = [f"{' '.join(s)} ||| {' '.join(t)} |||" for s, t in phrases]
    table = [f"{x} {p} 1 1 1" for x, (p, _) in zip(sides, phrases.values(), strict=True)]
    turns = [" ".join([x, *map(str, t)]) for x, (_, t) in zip(sides, phrases.values(), strict=True)]
    words = tuple(some(random, "aabbc", 1, 5))
    ini, model = moses(table, turns, random, distortion=limit)
    check(ini, model, words, phrase_translations(phrases, words, limit), random)


def test_the_trap_of_sennrich(moses):
    """Section 3.2: the rule of three variables is completed without a dot chart."""
    words = {"it": "NP es", "is": "V ist", "a": "ART eine", "trap": "NN Falle"}
    table = [chart_line(x.split()[0], [word], x.split()[1:]) for word, x in words.items()]
    table += [
        chart_line("S", ["NP", "V", "NP"], [0, 1, 2]),
        chart_line("NP", ["ART", "NN"], [0, 1]),
    ]
    printed = run("decode", moses(table)[0], "--format", "tree", stdin="it is a trap\n").stdout
    assert printed == "(ROOT (S (NP es) (V ist) (NP (ART eine) (NN Falle))))\n"


def parsed(moses, label, source, words, pop_limit, pruning=STANDARD):
    """With one rule, in a grammar in which every span can be an X."""
    table = [chart_line("X", [word], ["u"]) for word in sorted(set(words))]
    table += [chart_line("X", ["X", "X"], [0, 1])]
    table += [chart_line(label, source, [i for i, x in enumerate(source) if x == "X"])]
    system = read_moses(str(moses(table)[0]))
    settings = replace(system.config.decode, pop_limit=pop_limit, cube_pruning=pruning)
    config = replace(system.config, decode=settings)
    estimates = Estimates([0.0] * len(system.rules.names), rule=0, word=0, glue=0, copy=0)
    parser = parser_of(system.rules, system.target_words, {}, estimates, config)
    return parser, parser.parse(keys_of(words), math.inf, True)


@pytest.mark.parametrize("limits", [(10**6, STANDARD), (1, EXACT)])
def test_the_application_contexts_of_hopkins_and_langmead(moses, limits):
    """Figure 1: three variables in a row fit n words in (n + 1 choose 4) ways. Exact cube pruning
    gets them all, whatever its pop limit."""
    words = ["on", "the", "fast", "jet", "ski", "of", "mr", "smith"]
    _, (_, _, labels, _, nodes, *_) = parsed(moses, "S", ["X", "X", "X"], words, *limits)
    assert (labels[nodes] == 1).sum() == math.comb(len(words) + 1, 4)


def test_scope_3_takes_cubic_time_and_quadratic_memory(moses):
    """Twice the words take at most 8 times the steps and 4 times the edges, give or take a tenth.
    A rule of scope 4 does not pass."""

    def growth(source):
        sentences = ([f"w{i - n // 2}" for i in range(n)] for n in (40, 80))
        short, long = (parsed(moses, "X", source, words, 3)[0] for words in sentences)
        return long.steps / short.steps, long.stored / short.stored

    steps, stored = growth(["X", "w0", "X", "X"])
    assert steps <= 8 * 1.1 and stored <= 4 * 1.1
    assert growth(["X", "X", "X"])[0] > 8 * 1.1
