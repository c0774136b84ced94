from treemt.core.storage.arrays import Array

ABOVE: int

class History:
    def __init__(
        self,
        table: Array,
        names: Array,
        watched: Array,
        rule_facts: Array,
        place_facts: Array,
        rule_node: Array,
        variable_offsets: Array,
        variables: Array,
        word_offsets: Array,
        words: Array,
        word_count: int,
    ) -> None: ...
    def score_with(
        self,
        template_offsets: Array,
        scores: Array,
        facts: Array,
        rule_match: Array,
        rule_template: Array,
        weights: Array,
        unit: float,
    ) -> None: ...
    def contexts(self, offsets: Array, rules: Array) -> Array: ...
    def gains(self, offsets: Array, rules: Array) -> Array: ...

def learn(
    weights: Array,
    squares: Array,
    questions: Array,
    offsets: Array,
    contexts: Array,
    facts: Array,
    fact_of: Array,
    scores: Array,
    correct: Array,
    rate: float,
) -> float: ...
