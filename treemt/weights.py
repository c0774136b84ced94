"""The features of a translation, and their weights before tuning. Logarithms are natural."""

DEFAULT_WEIGHTS = {
    # The four classifiers' log-probabilities
    "rule_node": 0.5,  # yes, at each rule node
    "inner_node": 0.01,  # no, at each other node
    "template": 0.5,
    "push_right": 0.9,
    "push_left": 1.2,
    "network": 0.33,
    # Log relative frequencies and lexical weights
    "frequency": -0.05,
    "reverse_frequency": 0.17,
    "lexical": 0.02,
    "reverse_lexical": 0.22,
    # That each output word occurs in this sentence's translation: log-odds, and probability
    "expected_odds": 0.1,
    "expected": 0.7,
    # Counts
    "words": 0.8,
    "rules": -0.7,
    "composed": -0.55,
    "singletons": -0.8,  # rules seen once
    "backoff": -0.6,  # rules not seen: guessed words, and nodes of unknown signature
    "unknown": -3.0,  # words copied
    # Log-probabilities of the whole output
    "lm": 0.32,
    "class_lm": 0.15,
}
LANGUAGE_MODELS = ("lm", "class_lm")
EXPECTATIONS = ("expected_odds", "expected")
EDGE_FEATURES = tuple(name for name in DEFAULT_WEIGHTS if name not in LANGUAGE_MODELS)
