"""The features of a translation, and their weights before tuning. Logarithms are natural."""

DEFAULT_WEIGHTS = {
    # The four classifiers' log-probabilities
    "rule_node": 0.7,  # yes, at each rule node
    "inner_node": 0.1,  # no, at each other node
    "template": 1.0,
    "push_right": 2.0,
    "push_left": 2.0,
    "network": 0.01,
    # Log relative frequencies and lexical weights
    "frequency": -0.2,
    "reverse_frequency": 0.2,
    "lexical": 0.15,
    "reverse_lexical": 0.2,
    # Counts
    "words": 2.0,
    "rules": -0.05,
    "composed": -0.05,
    "singletons": -0.5,  # rules seen once
    "backoff": -2.0,  # rules not seen: guessed words, and nodes of unknown signature
    "unknown": -8.0,  # words copied
    # Log-probabilities of the whole output
    "lm": 0.5,
    "class_lm": 0.25,
}
LANGUAGE_MODELS = ("lm", "class_lm")
EDGE_FEATURES = tuple(name for name in DEFAULT_WEIGHTS if name not in LANGUAGE_MODELS)
