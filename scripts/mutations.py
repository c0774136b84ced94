"""How fuzz.py damages bytes, and the arrays of a stored folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from random import Random
from unittest.mock import patch

import numpy as np

from treemt.core.storage.arrays import Array
from treemt.core.storage.folder import Folder

PIECES = [
    *rb"( ) (( )) - _ # 0 -1 1e99 nan 99999999999 \ <s> ||| 1-2 1.1 -NONE-".split(b" "),
    *rb'" , ; < & &#0; { [ \ud800 \x00 @ -x- </b> <b> %s ** ` \n'.split(b" "),
    *[b"\t", b"\n", b"\n\n", b" ", b"\r", b"\0", b"\xff", b"\xc2\xa0", b"\xef\xbb\xbf", b"#~ "],
]


def mutate_bytes(data: bytes, random: Random) -> bytes:
    for _ in range(random.randint(1, 4)):
        start, other = random.randint(0, len(data)), random.randint(0, len(data))
        piece = random.choice(
            [b"", random.choice(PIECES), data[other : other + 20], b"%d" % (other % 9)]
        )
        data = data[:start] + piece + data[start + random.choice([0, 1, 1, 2, 9, 99]) :]
    return data


def mutate_array(array: Array, random: Random) -> Array:
    kind = random.randrange(10)
    if kind == 0:
        return array[: random.choice([0, 1, len(array) // 2, len(array) - 1])].copy()
    if kind == 1:
        return array.astype(random.choice(["u1", "i2", "i4", "u4", "i8", "f4", "?"]))
    if kind == 2:
        return random.choice([array.reshape(-1), array.reshape(-1, 1), array.T.copy()])
    flat = array.reshape(-1).copy()
    for _ in range(random.choice([1, 1, 5, len(flat) // 3]) if len(flat) else 0):
        at = random.choice([0, -1, *(random.randrange(len(flat)) for _ in range(4))])
        values = [-1, 0, 2**31 - 1, 2**62, np.nan, float(flat[at]) + 1, float(random.choice(flat))]
        flat[at] = np.array(random.choice(values)).astype(flat.dtype)
    return flat.reshape(array.shape)


@contextmanager
def forged(folder: Folder, random: Random) -> Iterator[None]:
    """Alters one array behind the checksums. All are copied, since ASan guards no mapped file."""
    read = Folder.arrays
    victim = random.choice([name for name in folder.files if name.endswith(".arrays")])

    def arrays(self: Folder, name: str) -> dict[str, Array]:
        found = {key: array.copy() for key, array in read(self, name).items()}
        if name == victim:
            key = random.choice(list(found))
            found[key] = mutate_array(found[key], random)
        return found

    with patch.object(Folder, "arrays", arrays):
        yield
