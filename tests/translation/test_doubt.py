from types import SimpleNamespace

import numpy as np

from treemt.translation.explanation.doubt import doubtful_words

UNLIKELY, LIKELY = [-10, -6, 0.1, 0], [0, 3, 1, 5]


def test_only_an_unlikely_word_of_the_models_own_is_doubtful():
    derivation = SimpleNamespace(
        tree=SimpleNamespace(words=["oslo", "sleeps"]),
        output=["sure", "unsure", "Oslo", ",", "term"],
        rules=[
            SimpleNamespace(origin="seen", output_words=range(4)),
            SimpleNamespace(origin="glossary", output_words=[4]),
        ],
    )
    assert doubtful_words(np.array([LIKELY, *[UNLIKELY] * 4]), derivation) == {1}
