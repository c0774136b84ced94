"""The Python API. `treemt/__init__.py` lists what is public, and the manual has examples."""

from treemt.api.model import Model
from treemt.api.stages import build, extract, load, score, train

__all__ = ["Model", "build", "extract", "load", "score", "train"]
