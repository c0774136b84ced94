"""Faults of whole files, such as reversed links or a missing line.

Skipping the pairs that they visibly break would not help: the other pairs are wrong too.
"""

from dataclasses import dataclass

import numpy as np

from treemt.core.runtime.errors import InputError
from treemt.core.storage.arrays import Array
from treemt.core.storage.streams import display_name
from treemt.data.corpus.pairs import CorpusFiles
from treemt.data.corpus.survey import SOURCE, SOURCE_REACH, TARGET, TARGET_REACH, Survey
from treemt.data.formats.lines import ReadOptions

SHIFTS = (1, -1, 2, -2, 3, -3)
DRIFT = 0.2  # a shift must improve this share of the pairs more than it worsens
MIN_MISFITS, MIN_WORD_PAIRS = 3, 50
LINK_FAULTS = ("0-based links", "1-based links", "reversed links", "link out of range")


@dataclass(frozen=True)
class Slip:
    """A stretch of pairs in which one file's lines are offset against another's."""

    start: int  # a pair, from 0
    stop: int
    shift: int  # pair i of the first file goes with pair i + shift of the second
    evidence: float


def suspicions(survey: Survey, files: CorpusFiles, options: ReadOptions) -> list[InputError]:
    """The likeliest fault of a whole file that the survey points to, as a list of one or none."""
    lengths, align = survey.lengths, display_name(files.align)
    if slipped := _slipped_file(lengths, files):
        return [slipped]
    source, target, source_reach, target_reach = lengths[lengths.all(axis=1)].T

    def misfits(first: Array, second: Array) -> int:
        return int(((first > source) | (second > target)).sum())

    turn = "Try without --reverse-links." if options.reverse_links else "Try --reverse-links."
    readings = {
        "reversed links": (target_reach, source_reach, f"the other way round. {turn}"),
        "1-based links": (source_reach - 1, target_reach - 1, "as 1-based. Try --index-base 1."),
    }
    count = misfits(source_reach, target_reach)
    for kind, (first, second, remedy) in readings.items():
        if count >= max(MIN_MISFITS, len(source) / 20, 10 * misfits(first, second)):
            cause = f"the links of {count:,} of {len(source):,} pairs do not fit, but do when read"
            return [InputError(align, None, f"{cause} {remedy}", kind)]
    straight, if_reversed = (
        survey.totals[name] for name in ("word_pairs", "word_pairs_if_reversed")
    )
    if straight >= MIN_WORD_PAIRS and if_reversed < 0.7 * straight:
        cause = "the links join words far more consistently when read the other way round."
        return [InputError(align, None, f"{cause} {turn}", "reversed links")]
    count = sum(survey.problems[kind] for kind in LINK_FAULTS)
    if count >= max(MIN_MISFITS, len(lengths) / 4):
        message = (
            f"the links of {count:,} of {len(lengths):,} pairs do not fit. Check --index-base and"
            " --reverse-links, and that the aligner saw these tokens."
        )
        return [InputError(align, None, message, "link out of range")]
    return []


def find_slip(first: Array, second: Array) -> Slip | None:
    """The stretch in which two columns of lengths agree best if one of them is shifted.

    Each pair votes for or against the shift. Where lengths tell nothing, the votes are a random
    walk, which passes the threshold in fewer than one such corpus in a thousand. So a slip shows
    only once it spans some hundreds of pairs. It shows even if the aligner ran on the offset files,
    and all links fit.
    """
    known = (first > 0) & (second > 0)
    if not known.any():
        return None
    a, b = (np.log(np.where(x > 0, x, np.nan), dtype=np.float32) for x in (first, second))
    b += np.median((a - b)[known])
    threshold, best = (np.log(3 * len(SHIFTS) * len(a)) + 7) / (2 * DRIFT), None
    for shift in SHIFTS:
        gain = np.nan_to_num(np.abs(a - b) - np.abs(a - np.roll(b, -shift)))
        votes = np.sign(gain) - DRIFT * np.where(gain == 0, 0.25, 1)
        running = np.append(0, np.cumsum(votes))
        stop = int(np.argmax(running - np.minimum.accumulate(running)))
        start = int(np.argmin(running[: stop + 1]))
        if (evidence := running[stop] - running[start]) > threshold:
            threshold, best = evidence, Slip(start, stop, shift, evidence)
    return best


def _slipped_file(lengths: Array, files: CorpusFiles) -> InputError | None:
    columns = (SOURCE, SOURCE_REACH), (TARGET_REACH, TARGET), (SOURCE, TARGET)
    source_links, links_target, source_target = (
        find_slip(lengths[:, a], lengths[:, b]) for a, b in columns
    )
    if source_links and not links_target:
        slip, path, other, shift = source_links, files.trees, files.align, -source_links.shift
    elif source_links:
        slip, path, other, shift = source_links, files.align, files.trees, source_links.shift
    elif found := links_target or source_target:
        slip, path, other, shift = found, files.target, files.trees, found.shift
    else:
        return None
    return InputError(
        display_name(path),
        None if path == files.trees else slip.start + 1,
        f"from about sentence {slip.start + 1} to {slip.stop}, this file seems to have slipped: its"
        f" sentences come {abs(shift)} {'later' if shift > 0 else 'earlier'} than their partners in"
        f" {display_name(other)}. Look for {'an extra' if shift > 0 else 'a missing'} line there,"
        " and align again if the aligner saw it too.",
        "slipped file",
    )
