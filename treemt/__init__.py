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

    from treemt.api import Model, build, extract, load, score, train
    from treemt.components.memory.segments import Match
    from treemt.data.formats.corrections import Correction
    from treemt.decoding.derivation import Derivation, Rule
    from treemt.features.context import Proposal
    from treemt.features.interface import Evidence, FeatureFunction, Finding, Weight
    from treemt.tools.model_rules import ScoredRule
    from treemt.translation.results import Link, Translation, TranslationWarning, Word
    from treemt.translation.search import Hypothesis

__all__ = [
    "Correction",
    "Derivation",
    "Evidence",
    "FeatureFunction",
    "Finding",
    "Hypothesis",
    "InputError",
    "Link",
    "Match",
    "Model",
    "Proposal",
    "Rule",
    "ScoredRule",
    "Translation",
    "TranslationWarning",
    "TreemtError",
    "Weight",
    "Word",
    "__version__",
    "build",
    "extract",
    "load",
    "score",
    "train",
]
_MODULES = {  # of the names that are not in the package `api`
    "Correction": "data.formats.corrections",
    "Hypothesis": "translation.search",
    "Match": "components.memory.segments",
    "Proposal": "features.context",
    "ScoredRule": "tools.model_rules",
    **dict.fromkeys(["Evidence", "FeatureFunction", "Finding", "Weight"], "features.interface"),
    **dict.fromkeys(["Derivation", "Rule"], "decoding.derivation"),
    **dict.fromkeys(["Link", "Translation", "TranslationWarning", "Word"], "translation.results"),
}


def __getattr__(name: str) -> "Any":
    """The API loads on first use, so that the command starts fast."""
    if name not in __all__:
        raise AttributeError(f"module 'treemt' has no attribute {name!r}")
    return getattr(import_module(f"treemt.{_MODULES.get(name, 'api')}"), name)
