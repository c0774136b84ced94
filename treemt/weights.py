"""The features of a translation, and their weights before tuning. Logarithms are natural."""

DEFAULT_WEIGHTS = {
    # The four classifiers' log-probabilities
    "rule_node": 0.3,  # yes, at each rule node
    "inner_node": 0.02,  # no, at each other node
    "template": 1.0,
    "push_right": 1.0,
    "push_left": 1.0,
    # Log relative frequencies and lexical weights
    "frequency": 0.1,
    "reverse_frequency": 0.2,
    "lexical": 0.1,
    "reverse_lexical": 0.2,
    # Counts
    "words": 1.0,
    "rules": -0.1,
    "composed": 0.1,
    "singletons": -0.1,  # rules seen once
    "backoff": -3.0,  # rules not seen: guessed words, and nodes of unknown signature
    "unknown": -10.0,  # words copied
    # Log-probabilities of the whole output
    "lm": 0.7,
    "class_lm": 0.2,
}
LANGUAGE_MODELS = ("lm", "class_lm")
EDGE_FEATURES = tuple(name for name in DEFAULT_WEIGHTS if name not in LANGUAGE_MODELS)
