"""Settings from a TOML file, which override the defaults or a model's own. Flags come last."""

import json
import logging
import math
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from treemt.config import (
    CONFIG_VERSION,
    HIERO,
    PHRASE,
    SAMT,
    STRING_TO_TREE,
    Config,
    SettingError,
    unknown_key,
    updated_section,
)
from treemt.core.runtime.errors import InputError
from treemt.data.formats.lines import OVERSIZED, read_batches, unreadable
from treemt.features.context import ModelParts
from treemt.features.plugins import PluginError
from treemt.features.registry import default_weights, present_features

Settings = str | Mapping[str, Any] | None  # a file or a preset; or the tables themselves
PRESETS = ("fast", "best", "paper")
_SECTIONS = [section.name for section in fields(Config) if section.name != "weights"]
_ONLY_IN = {"span": (HIERO, SAMT, STRING_TO_TREE), "distortion": (PHRASE,)}  # of [decode]
_BEFORE_COMMENT = re.compile(r"""(?:[^#"']|"(?:[^"\\]|\\.)*+"|'[^']*+')*+(?=#)""")


def config_path(name: str) -> str:
    """The file that --config means: one of that name, or else a preset that ships with treemt."""
    if name not in PRESETS or Path(name).is_file():
        return name
    package = Path(__file__).parents[1]
    folder = package / "configs"  # in a checkout it lies beside the package
    return str((folder if folder.is_dir() else package.with_name("configs")) / f"{name}.toml")


def load_config(given: Settings, base: Config | None = None) -> Config:
    """`base` with the settings of a TOML file, or of its tables, on top."""
    base = base or Config()
    return base if given is None else updated(base, read_settings(given, base))


def config_for(model: ModelParts, given: Settings) -> Config:
    """A trained model's settings with these on top. It warns of each change that cannot act, unless
    that is a preset's, which is meant for every stage."""
    config, own = load_config(given, model.config), model.config
    if isinstance(given, str) and config_path(given) != given:
        return config
    name = given if isinstance(given, str) else "<config>"
    lacking = [k for k, x in config.weights.items() if x and x != own.weights.get(k)]
    fixed = [
        f"[{section}] {key}"
        for section in ("extract", "train")
        for key, value in vars(getattr(config, section)).items()
        if value != getattr(getattr(own, section), key)
    ]
    log = logging.getLogger("treemt")
    if lacking := [feature for feature in lacking if feature not in present_features(model)]:
        log.warning(
            f"{name}: the model has no feature {', '.join(lacking)}, so that weight cannot act."
            " Train it with a weight other than 0, and with what the feature needs."
        )
    if fixed:
        log.warning(f"{name}: {', '.join(fixed)} cannot act on a trained model. Train it again.")
    for key, grammars in _ONLY_IN.items():
        is_changed = getattr(config.decode, key) != getattr(own.decode, key)
        if is_changed and own.extract.grammar not in grammars:
            log.warning(f"{name}: [decode] {key} cannot act on a {own.extract.grammar} model.")
    return replace(config, extract=own.extract, train=own.train)


def read_settings(given: str | Mapping[str, Any], base: Config | None = None) -> dict[str, Any]:
    """The tables of a TOML file, which are checked. They may weigh the plug-ins of `base`."""
    if isinstance(given, Mapping):
        try:
            updated(base or Config(), tables := _plain(given))
        except (SettingError, PluginError) as error:
            raise InputError("<config>", None, str(error)) from None
        return dict(tables)
    path = config_path(given)
    text = "".join(line + "\n" for line in _lines(path))
    try:
        updated(base or Config(), tables := tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(path, None, f"this is not valid TOML: {error}.") from None
    except (SettingError, PluginError) as error:
        key = error.key if isinstance(error, SettingError) else "plugins"
        lines = [line.split("=")[0].strip(" \t[]\"'") for line in text.split("\n")]
        raise InputError(path, lines.index(key) + 1 if key in lines else None, str(error)) from None
    return tables


def _plain(value: Any) -> Any:
    """With Python's numbers in place of NumPy's."""
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    return value.item() if isinstance(value, np.generic) else value


def updated(config: Config, tables: Mapping[str, Any]) -> Config:
    """`config` with the values of `tables`. Raises SettingError."""
    for name, table in tables.items():
        if name == "version":
            if table != CONFIG_VERSION:
                raise SettingError(name, f"version {table!r} is unknown. Upgrade treemt.")
        elif name not in (*_SECTIONS, "weights", "features"):
            keys = [f"{s}.{f.name}" for s in _SECTIONS for f in fields(getattr(config, s))]
            raise unknown_key(name, "section", [*_SECTIONS, "weights", "features", *keys])
        elif not isinstance(table, Mapping):
            raise SettingError(name, f"{name} is a section. Write [{name}] on a line of its own.")
        elif name in _SECTIONS:
            config = replace(config, **{name: updated_section(getattr(config, name), table)})
    known = default_weights(config)
    weights = _weights(tables.get("weights", {}), known)
    off = _features_off(tables.get("features", {}), weights, known)
    return replace(config, weights={**config.weights, **weights, **off})


def settings_text(tables: Mapping[str, Mapping[str, Any]], comment: str) -> str:
    """Some sections of settings as a TOML file."""
    lines = [*(f"# {line}" for line in comment.splitlines()), f"version = {CONFIG_VERSION}"]
    for section, values in tables.items():
        if values:
            lines += ["", f"[{section}]", *(f"{key} = {_toml(x)}" for key, x in values.items())]
    return "".join(line + "\n" for line in lines)


def _toml(value: Any) -> str:
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _lines(path: str) -> Iterator[str]:
    """A TOML file's lines. A comment may be in any encoding, since nothing reads it."""
    for number, line in enumerate(chain.from_iterable(read_batches(path)), 1):
        if OVERSIZED in line:
            raise unreadable(line).at(path, number)
        if "\0" in line and (setting := _BEFORE_COMMENT.match(line)):
            line = setting[0]
        if "\0" in line:
            message = "this line is not UTF-8, which TOML has to be. Save the file as UTF-8."
            raise InputError(path, number, message, "wrong encoding")
        yield line


def _weights(table: Mapping[str, Any], known: Collection[str]) -> dict[str, float]:
    for key, value in table.items():
        if key not in known:
            raise unknown_key(key, "weight", known)
        if type(value) not in (int, float) or not math.isfinite(value) or abs(value) > 1e6:
            raise SettingError(
                key, f"the weight {key} must be a number within ±1e6, not {value!r}."
            )
    return {key: float(value) for key, value in table.items()}


def _features_off(
    table: Mapping[str, Any], weights: Mapping[str, float], known: Collection[str]
) -> dict[str, float]:
    """A weight of 0 for every feature that `only` does not list, if the table has that key."""
    for key in table.keys() - {"only"}:
        raise unknown_key(key, "setting", ["only"])
    wanted = table.get("only", [*known])
    if not isinstance(wanted, list) or not all(isinstance(name, str) for name in wanted):
        raise SettingError("only", 'only must be a list of features, such as ["template", "lm"].')
    for name in wanted:
        if name not in known:
            raise SettingError("only", str(unknown_key(name, "feature", known)))
    for name, weight in weights.items():
        if weight and name not in wanted:
            raise SettingError(name, f"{name} has a weight, and is not in `only`. Add it there.")
    return {name: 0.0 for name in known if name not in wanted}
