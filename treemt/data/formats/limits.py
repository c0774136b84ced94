"""The largest input that the readers accept, and how a parser reports a bad record."""

from collections.abc import Sequence

from treemt.core.runtime.errors import InputError

MOST_PARSES = 16  # parses of one sentence that are used
MAX_WORDS = 2_000  # in a sentence
MAX_DEPTH = 2_000  # nodes from the root down to a part of speech, both included
MAX_NODES = 20_000  # in a tree
MAX_BYTES = 1 << 20  # in a line, or in the lines of one record


class Malformed(Exception):
    """A bad record, as seen by a parser that does not know where the record came from."""

    def __init__(self, message: str, kind: str, offset: int = 0) -> None:
        super().__init__(message, kind, offset)
        self.message, self.kind = message, kind
        self.offset = offset  # lines past the record's first

    def at(self, path: str, line: int) -> InputError:
        return InputError(path, line + self.offset, self.message, self.kind)


def quote(text: str, width: int = 60) -> str:
    """Input as shown in a message: short, and with invisible characters spelled out."""
    return repr(text if len(text) <= width else text[:width] + "...")


def check_words(count: int) -> None:
    if count > MAX_WORDS:
        raise Malformed(
            f"the sentence has {count:,} words, and the limit is {MAX_WORDS:,}. Split or drop it.",
            "too many words",
        )


def check_shape(parents: list[int]) -> None:
    """Refuses a tree, given in preorder, that is too large or too deep."""
    if len(parents) > MAX_NODES:
        raise Malformed(
            f"the tree has {len(parents):,} nodes, and the limit is {MAX_NODES:,}. "
            "Split or drop the sentence.",
            "too many nodes",
        )
    if len(parents) > MAX_DEPTH:
        depths = [1]
        for parent in parents[1:]:
            depths.append(depths[parent] + 1)
        if max(depths) > MAX_DEPTH:
            raise Malformed(
                f"the tree is {max(depths):,} nodes deep, and the limit is {MAX_DEPTH:,}. "
                "Split or drop the sentence.",
                "tree too deep",
            )


def some_of(names: Sequence[str], most: int = 8) -> str:
    """The first names of a list, and the number of the others."""
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return ", ".join(names[:most]) + more
