"""The small JSON files that treemt keeps beside a model or a build."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from treemt.core.runtime.errors import InputError
from treemt.data.formats.lines import read_text

_OF_WRONG_CONTENT = ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError


@contextmanager
def stored_json(path: Path, remedy: str) -> Iterator[Any]:
    """Gives the file's content. If that is no JSON, or the block trips over its shape, raises an
    InputError that calls the file damaged and ends with `remedy`."""
    try:
        yield json.loads(read_text(str(path)))
    except _OF_WRONG_CONTENT as error:
        message = f"it is damaged ({error}). {remedy}"
        raise InputError(str(path), getattr(error, "lineno", None), message) from None
