"""Word alignment by eflomal, in both directions."""

import logging
import math
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from treemt.components.alignment.aligner import Partners
from treemt.core.runtime.errors import TreemtError
from treemt.core.runtime.extras import require
from treemt.core.storage.arrays import Ragged

Sides = list[list[str]]  # the lines that eflomal reads


def link_by_eflomal(source: Ragged, target: Ragged, jobs: int) -> Partners:
    """Aligns sentences of word ids in each direction.

    eflomal cannot be seeded, so two runs differ a little. It leaves sentences of over 1,023 words
    unaligned.
    """
    eflomal = require("eflomal", "align")
    sides = [
        [" ".join(map(str, text[i].tolist())) for i in range(len(text))]
        for text in (source, target)
    ]
    logging.getLogger("treemt").info(f"aligning {len(source):,} pairs, which may take minutes")
    os.environ["OMP_NUM_THREADS"] = str(jobs)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder, name)) for name in ("forward", "reverse")]
        try:
            eflomal.Aligner().align(*sides, *paths)
        except (subprocess.CalledProcessError, OSError) as error:
            raise _failure(error, sides) from None
        # eflomal does not check its writes, so on a full disk it may succeed with lines missing.
        if any(_whole_lines(path) != len(source) for path in paths):
            raise _no_room(sides)
        return _partners(paths[1], source, 0), _partners(paths[0], target, 1)


def _failure(error: subprocess.CalledProcessError | OSError, sides: Sides) -> Exception:
    """The error to raise after eflomal has failed.

    eflomal reports a full disk as bad input and removes its files, so the disk is probed here.
    """
    try:
        with tempfile.TemporaryFile() as probe:
            for _ in range(0, _room_needed(sides), len(block := os.urandom(1 << 16))):
                probe.write(block)
    except OSError:
        return _no_room(sides)
    if isinstance(error, OSError):
        return error
    return TreemtError(f"eflomal failed (status {error.returncode}). Did memory run out?")


def _no_room(sides: Sides) -> TreemtError:
    return TreemtError(
        f"{tempfile.gettempdir()}: there is no room for eflomal's temporary files, which need about"
        f" {math.ceil(_room_needed(sides) / 1e6):,} MB. Free some, or set TMPDIR to another folder."
    )


def _room_needed(sides: Sides) -> int:
    """The bytes of eflomal's temporary files: the text, and a link like `12-14 ` per word."""
    return sum(len(line) + 4 + 6 * (line.count(" ") + 1) for lines in sides for line in lines)


def _whole_lines(path: str) -> int:
    if not os.path.exists(path):
        return 0
    with open(path, "rb") as file:
        return sum(line.endswith(b"\n") for line in file)


def _partners(path: str, text: Ragged, side: int) -> Ragged:
    partners = Ragged(text.offsets, np.full(len(text.values), -1, np.int32))
    with open(path) as file:
        for pair, line in enumerate(file):
            ends = list(map(int, line.replace("-", " ").split()))
            partners[pair][ends[side::2]] = ends[1 - side :: 2]
    return partners
