"""The rules of an extraction as lines of text."""

from collections.abc import Iterator

from treemt.extraction.counts import count_rules
from treemt.extraction.moses import MosesNotation
from treemt.extraction.stored import Extraction
from treemt.extraction.travatar import TravatarNotation
from treemt.formats.store import damaged_as_error

BLOCK_RULES = 10_000


def list_rules(extraction: Extraction, notation: str) -> Iterator[bytes]:
    """A line for each distinct rule, in the order of their bytes."""
    with damaged_as_error(extraction.folder.path):
        labeled = extraction.load()
        counts = count_rules(labeled, extraction.settings)
        writer = TravatarNotation(labeled) if notation == "travatar" else MosesNotation(labeled)
        totals: dict[bytes, int] = {}  # Moses' notation leaves inner nodes out, so rules merge
        for start in range(0, len(counts.first), BLOCK_RULES):
            block = slice(start, start + BLOCK_RULES)
            rules = writer.rules(counts.occurrences.take(counts.first[block]))
            for rule, count in zip(rules, counts.count[block].tolist(), strict=True):
                totals[rule] = totals.get(rule, 0) + count
    yield from sorted(b"%s ||| %d\n" % item for item in totals.items())
