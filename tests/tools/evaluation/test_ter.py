import sacrebleu.metrics
from hypothesis import example, given, settings
from hypothesis import strategies as st

from treemt.tools.evaluation.ter import TER

lines = st.lists(st.sampled_from("abcdefg"), max_size=40).map(" ".join)
LONG = [str(n * n % 23) for n in range(90)]


@settings(max_examples=100)
@given(lines, lines, lines)
@example(" ".join(LONG[40:] + LONG[:30]), " ".join(LONG), "")
@example("3", " ".join(LONG), " ".join(LONG[1:]))
def test_the_edits_are_sacrebleus(output, first, second):
    ours, theirs = (
        kind().sentence_score(output, [first, second]) for kind in (TER, sacrebleu.metrics.TER)
    )
    assert (ours.num_edits, ours.ref_length) == (theirs.num_edits, theirs.ref_length)
