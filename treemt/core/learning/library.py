"""Loads LightGBM, whose compiled library needs an OpenMP runtime that pip does not install."""

import sys
from importlib import import_module
from typing import Any

from treemt.core.runtime.errors import TreemtError

_OPENMP = {
    "darwin": "`brew install libomp`",
    "win32": "Microsoft's Visual C++ Redistributable",
    "linux": "`apt install libgomp1` or `dnf install libgomp`",
}


def load_lightgbm() -> Any:
    try:
        return import_module("lightgbm")
    except OSError as error:
        raise TreemtError(
            f"LightGBM cannot be loaded: {' '.join(str(error).split())}\nIt needs an OpenMP"
            f" runtime. Install one with {_OPENMP.get(sys.platform, 'your package manager')}."
        ) from None
