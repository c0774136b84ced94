import numpy as np

from treemt.components.lm.classes import word_classes
from treemt.core.storage.arrays import Ragged


def test_planted_classes_are_found():
    """Each sentence is a word from 0-9, one from 10-19 and one from 20-29."""
    random = np.random.default_rng(0)
    text = Ragged.of(random.integers(10, size=(500, 3)) + [0, 10, 20])
    classes = word_classes(text, 30, 3).reshape(3, 10)
    assert (classes == classes[:, :1]).all() and set(classes[:, 0]) == {0, 1, 2}
