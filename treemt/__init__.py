"""Syntax-based machine translation as tree labeling.

The names in `__all__` are the whole public API, and keep working in later releases.
"""

from importlib import import_module

from treemt.core.runtime.errors import InputError, TreemtError
from treemt.core.runtime.version import __version__

# Importing `typing` would lengthen the time before the command is ready for Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from treemt.api import Model, build, extract, load, train
    from treemt.components.memory.segments import Match
    from treemt.data.formats.corrections import Correction
    from treemt.decoding.derivation import Derivation, Rule
    from treemt.translation.results import Link, Translation, TranslationWarning, Word

__all__ = [
    "Correction",
    "Derivation",
    "InputError",
    "Link",
    "Match",
    "Model",
    "Rule",
    "Translation",
    "TranslationWarning",
    "TreemtError",
    "Word",
    "__version__",
    "build",
    "extract",
    "load",
    "train",
]
_MODULES = {  # of the names that are not in api.py
    **dict.fromkeys(["Derivation", "Rule"], "decoding.derivation"),
    **dict.fromkeys(["Link", "Translation", "TranslationWarning", "Word"], "translation.results"),
}


def __getattr__(name: str) -> "Any":
    """The API loads on first use, so that the command starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'treemt' has no attribute {name!r}")
    return getattr(import_module(f"treemt.{_MODULES.get(name, 'api')}"), name)
