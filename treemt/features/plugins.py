"""Feature functions from other packages. A package offers one as an entry point, and a config or a
model gives only that entry point's name."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from traceback import walk_tb

import numpy as np

from treemt.config import Config
from treemt.core.runtime.errors import TreemtError
from treemt.core.storage.arrays import Array
from treemt.features.interface import FeatureFunction

GROUP = "treemt.features"
_OURS_ALONE = ("history", "requirements", "reword")  # a model has one function for each


class PluginError(TreemtError):
    """A plug-in is missing, or is no feature function."""


@cache
def plugin(name: str) -> type[FeatureFunction]:
    """The class that an installed package offers under this name."""
    from importlib.metadata import entry_points  # slow to import

    offered = entry_points(group=GROUP)
    if name not in offered.names:
        others = f" These are: {', '.join(sorted(offered.names))}." if offered else ""
        raise PluginError(
            f"the plug-in {name!r} is not installed. Install the package that has it.{others}"
        )
    try:
        kind = offered[name].load()
    except Exception as error:
        raise PluginError(f"the plug-in {name!r} cannot be imported: {error!r}.") from error
    if not (isinstance(kind, type) and issubclass(kind, FeatureFunction)):
        raise PluginError(f"the plug-in {name!r} is no subclass of treemt.FeatureFunction.")
    if getattr(kind, "name", None) != name or not all(map(str.isidentifier, [name, *kind.weights])):
        raise PluginError(
            f"the plug-in {name!r} needs that `name` in its class too. It and the names of its"
            " weights may have only letters, digits and _."
        )
    for method in _OURS_ALONE:
        if getattr(kind, method) is not getattr(FeatureFunction, method):
            raise PluginError(f"the plug-in {name!r} overrides `{method}`, which is not public.")
    return kind


def plugins_beside(
    own: Iterable[type[FeatureFunction]], config: Config
) -> list[type[FeatureFunction]]:
    """The plug-ins that the settings name. None may take a name that is in use."""
    if not (found := [*map(plugin, dict.fromkeys(config.train.plugins))]):
        return found
    taken = {name for kind in own for name in (kind.name, *kind.weights)}
    for kind in found:
        for name in taken & (names := {kind.name, *kind.weights}):
            raise PluginError(f"the plug-in {kind.name!r} uses {name!r}, a name that is taken.")
        taken |= names
    return found


def check_values(function: FeatureFunction, values: Mapping[str, Array]) -> None:
    """Refuses what a plug-in's `score` has returned, unless the search can use it."""
    for feature, each in values.items():
        if feature not in function.weights:
            raise PluginError(
                f"the plug-in {function.name!r} scores {feature!r}, which is not among its weights."
            )
        if not np.isfinite(each).all():
            raise PluginError(f"the plug-in {function.name!r} gives {feature!r} no finite value.")


def check_storable(function: FeatureFunction) -> None:
    for content in function.save().values():
        for name, value in content.items() if isinstance(content, Mapping) else ():
            if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
                raise PluginError(
                    f"the plug-in {function.name!r} cannot be stored: {name!r} is no NumPy array of"
                    " numbers. Make it one, as by np.array([0.5])."
                )


@contextmanager
def blaming_plugins(config: Config) -> Iterator[None]:
    """Turns an error in a plug-in's code into a message with its file and line."""
    try:
        yield
    except TreemtError:
        raise
    except Exception as error:
        names = {plugin(name).__module__: name for name in config.train.plugins}
        for frame, line in reversed([*walk_tb(error.__traceback__)]):
            if name := names.get(frame.f_globals.get("__name__", "")):
                place = f"{frame.f_code.co_filename}:{line}"
                raise PluginError(f"{place}: the plug-in {name!r} failed: {error!r}.") from error
        raise
