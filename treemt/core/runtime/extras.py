"""Optional dependencies, and the command that installs one that is missing."""

import json
import shlex
import sys
from importlib import import_module
from typing import Any

from treemt.core.runtime.errors import TreemtError


def require(module: str, extra: str) -> Any:
    """Imports an optional dependency, or raises an error that says how to install `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise TreemtError(
            f"This needs {error.name or module}, which comes with treemt's `{extra}` extra."
            f" Install it:\n  {install_command(extra)}"
        ) from None


def install_command(extra: str) -> str:
    """The pip command that installs an extra.

    It names the extra's own packages, so it works however treemt itself was installed.
    """
    from importlib.metadata import requires

    parts = (line.partition(";") for line in requires("treemt") or [])
    packages = [name.strip() for name, _, marker in parts if json.dumps(extra) in marker]
    return shlex.join([sys.executable, "-m", "pip", "install", *packages])
