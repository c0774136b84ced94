"""The features of a translation, and their weights before tuning. Logarithms are natural."""

DEFAULT_WEIGHTS = {
    # The four classifiers' log-probabilities
    "rule_node": 0.42,  # yes, at each rule node
    "inner_node": 0.03,  # no, at each other node
    "template": 0.35,
    "push_right": 0.55,
    "push_left": 0.9,
    "network": 0.24,
    # Log relative frequencies and lexical weights
    "frequency": 0.03,
    "reverse_frequency": 0.12,
    "lexical": -0.05,
    "reverse_lexical": 0.18,
    # That each output word occurs in this sentence's translation: log-odds, and probability
    "expected_odds": 0.1,
    "expected": 0.7,
    # Counts
    "words": 0.45,
    "letters": 0.06,
    "dropped": -1.0,  # source content words that no word of their rule accounts for
    "rules": -0.6,
    "composed": -0.4,
    "singletons": -0.7,  # rules seen once
    "backoff": -0.4,  # rules not seen: guessed words, and nodes of unknown signature
    "unknown": -2.0,  # words copied
    # Words guessed from the letters of an unknown word, or of a rare one; a guess's log-chance
    "spelled": -2.0,
    "respelled": -1.5,
    "spelling": 0.5,
    # Other guesses, whose log-chance adds to `spelling`; see morphology/
    "reduced": -0.5,
    "split": -0.8,
    "transliterated": -1.2,
    "joined": -0.3,
    "kept": 0.3,
    "names": -1.5,  # capitals that are lost
    "figures": -2.0,  # numbers in digits that the source has in words
    # What the forward network makes of the source alone; see features/glosses.py
    "gloss": 0.3,
    "reverse_gloss": 0.07,
    "companion": 0.15,
    "order": 0.4,
    "parse": 0.3,  # log-probability of the parses that have a rule
    # What a domain's mixture adds to the feature of the same name; see features/domain_mixture.py
    "domain_frequency": 0.3,
    "domain_reverse_frequency": 0.1,
    "domain_lexical": 0.1,
    "domain_reverse_lexical": 0.1,
    "domain_count": 0.1,  # log-weight of the corpora that a rule comes from
    # From corrections and the dictionary; see memory/
    "learned": 0.8,  # source words in learned rules
    "obeyed": 2.0,  # content words that are translated as they were corrected, by any rule
    "followed": 1.0,  # the same for function words
    "overruled": 11.0,  # again, words whose translation is new to the model
    "unlinked": -4.0,  # content words that learned rules drop
    "listed": 0.5,
    "relisted": -1.0,
    "remembered_share": 1.0,  # log-share of a learned or listed rule among its rivals
    "unfit": -0.7,  # such phrases that are no constituent
    # Of synchronous grammars
    "glue": -0.3,
    "rareness": -0.3,  # 1 / a rule's count
    "unlabeled": -0.3,  # SAMT's rules without their labels
    "pcfg": 0.03,  # log-probability of a rule's piece of the target tree
    # Of phrases: minus the words jumped; log-probabilities of the orientations that are taken
    "distortion": 0.15,
    "monotone": 0.2,
    "swap": 0.2,
    "jump": 0.2,
    "next_monotone": 0.2,
    "next_swap": 0.2,
    "next_jump": 0.2,
    # Log-probabilities of the whole output
    "lm": 0.25,
    "class_lm": 0.12,
    # Outside the search: log-probabilities of the output given the source, and the reverse; words
    "neural": 0.2,
    "reverse_neural": 0.08,
    "rescored_words": 0.3,
}
# Where no classifier chooses the rules
GRAMMAR_WEIGHTS = {"frequency": 0.3, "reverse_frequency": 0.2, "lexical": 0.1, "lm": 0.4}
GRAMMAR_WEIGHTS |= {"words": 0.9, "rules": -0.1, "singletons": -0.2}
_OF_CLASSIFIERS = ("rule_node", "inner_node", "template", "push_right", "push_left", "network")
OF_LABELING = (*_OF_CLASSIFIERS, "composed", "backoff")
OF_PHRASES = ("distortion", "monotone", "swap", "jump", "next_monotone", "next_swap", "next_jump")
OF_GRAMMARS = ("glue", "rareness", "unlabeled", "pcfg", *OF_PHRASES)
LANGUAGE_MODELS = ("lm", "class_lm")
EXPECTATIONS = ("expected_odds", "expected")
GUESSES = ("reduced", "split", "transliterated", "joined", "kept")
GLOSSES = ("gloss", "reverse_gloss", "companion", "order")
OF_DOMAINS = tuple(name for name in DEFAULT_WEIGHTS if name.startswith("domain_"))
OF_DICTIONARY = ("listed", "relisted", "remembered_share", "unfit")
OF_CORRECTIONS = (
    "learned",
    "obeyed",
    "followed",
    "overruled",
    "unlinked",
    "remembered_share",
    "unfit",
)
# BLEU does not see the harm of a wrong number, and tuning has no corrections.
UNTUNED = ("figures", *OF_CORRECTIONS)
NEURAL = ("neural", "reverse_neural")
RESCORING = (*NEURAL, "rescored_words")
SPELLINGS = ("spelled", "respelled", "spelling")
